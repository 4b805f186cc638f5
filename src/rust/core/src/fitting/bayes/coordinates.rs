//! The coordinates in which parameters are sampled, and their priors, which are normal there.
//!
//! A positive parameter's coordinate is its logarithm. A skew's two are the components of a vector
//! in its direction, as long as the inverse hyperbolic sine of its length. After the parameters come
//! the slopes of any covariates at the parents, each times its covariate's standard deviation.
//!
//! A prior is for a parameter as it is reported, with the longer axis first and the angle in
//! `[0, pi)`. A skew whose priors favour a direction has them on each component's own `asinh`.

use crate::fitting::shape::Shape;
use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use crate::description::{Family, OFFSPRING, PARENTS, Role};
use crate::fitting::prior::Prior;
use crate::geometry::Window;
use crate::models::ParentCovariates;
use crate::{Error, Result};

pub(super) fn no_likelihood() -> Error {
    Error::input("A likelihood fit needs a cluster model with Poisson parents.")
}

/// Half the length of a window, or of its longest piece. It cannot show a longer kernel.
pub(super) fn longest_scale(window: &Window) -> f64 {
    let side = window.area().sqrt();
    let lengths = window.pieces(8.0 * side).into_iter().map(|piece| piece.size());
    0.5 * lengths.fold(side, |most, size| most.max(size.x).max(size.y))
}

pub(super) struct Priors {
    /// One for each coordinate.
    pub each: Vec<Prior>,
    /// That of each of a trend's standardised coefficients.
    pub slope: Prior,
    /// The indices of the cluster size, the parents' intensity and the kernel's parameters.
    pub mu: usize,
    pub kappa: usize,
    pub kernel: Range<usize>,
    pub background: Option<usize>,
    /// The coordinates of the slopes of the parents' intensity, the cluster size and the scale.
    pub slopes: [Range<usize>; 3],
    spreads: Vec<f64>,
    /// NaN for the open parameters.
    pub fixed: Vec<f64>,
    pub roles: Vec<Role>,
    /// The skew's components, if both are open.
    pub free_skew: Option<[usize; 2]>,
    /// Whether their priors are not both one that is centred on zero.
    pub is_directed: bool,
    shapes: Vec<Shape>,
    /// Longer kernels would need parents from all over the plane.
    pub longest: f64,
    /// The scale at which the kernel is as wide as a normal one of unit scale.
    pub per_sigma: f64,
    /// The index of the kernel's first scale.
    pub scale: usize,
}

impl Priors {
    pub fn new(
        family: &Family,
        priors: &[Prior],
        varying: &ParentCovariates,
        window: &Window,
    ) -> Result<Self> {
        let parameters = family.parameters();
        let fixed: Vec<f64> =
            parameters.iter().map(|parameter| parameter.fixed().unwrap_or(f64::NAN)).collect();
        let roles: Vec<Role> = parameters.iter().map(|parameter| parameter.role).collect();
        let (cluster, background) = family.clusters_and_background().ok_or_else(no_likelihood)?;
        let kernel = cluster.child(OFFSPRING).ok_or_else(no_likelihood)?;
        let scale = kernel.find(Role::Length).ok_or_else(no_likelihood)?;
        let spreads = varying.spreads();
        if priors.len() != roles.len() + 1 + usize::from(!varying.is_empty()) {
            return Err(no_likelihood());
        }
        let mut each = priors[..roles.len()].to_vec();
        let slopes = varying.counts().map(|count| {
            each.resize(each.len() + count, priors[priors.len() - 1]);
            each.len() - count..each.len()
        });
        let shapes = Shape::all(family, &fixed);
        let free_skew = shapes.iter().find_map(|shape| shape.free_skew);
        let is_directed = free_skew
            .map(|skew| skew.map(|k| each[k]))
            .is_some_and(|[a, b]| a.mean.abs().max(b.mean.abs()).max((a.sd - b.sd).abs()) > 1e-9);
        Ok(Self {
            each,
            slope: priors[roles.len()],
            mu: cluster.level().ok_or_else(no_likelihood)?,
            kappa: cluster
                .child(PARENTS)
                .and_then(|parents| parents.level())
                .ok_or_else(no_likelihood)?,
            background,
            slopes,
            spreads,
            kernel: kernel.own_indices(),
            free_skew,
            is_directed,
            shapes,
            longest: longest_scale(window),
            per_sigma: 2.0 / parameters[scale].declared.radius,
            scale,
            fixed,
            roles,
        })
    }

    pub fn is_open(&self, position: usize) -> bool {
        self.fixed[position].is_nan()
    }

    /// The index of a scale that must be at least the first.
    pub fn outer(&self) -> Option<usize> {
        self.roles.iter().position(|&role| role == Role::OuterLength)
    }

    pub fn open_in_kernel(&self) -> impl Iterator<Item = usize> {
        self.kernel.clone().filter(|&position| self.is_open(position))
    }

    /// Gives equivalent draws the same values.
    pub fn align(&self, rows: &mut [Vec<f64>]) {
        self.shapes.iter().for_each(|shape| shape.align(rows));
    }

    pub fn values(&self, x: &[f64]) -> Vec<f64> {
        let value = |position: usize| match self.roles[position] {
            _ if !self.is_open(position) => self.fixed[position],
            Role::Angle | Role::Extension => x[position],
            Role::Weight => (1.0 + (-x[position]).exp()).recip(),
            Role::Skew { .. } => {
                let length = self
                    .free_skew
                    .map_or(x[position].abs(), |[first, second]| x[first].hypot(x[second]))
                    .max(1e-100);
                x[position] * length.sinh() / length
            }
            _ => x[position].exp(),
        };
        (0..self.fixed.len()).map(value).collect()
    }

    /// The slopes on the covariates' own scales.
    pub fn slope_values(&self, x: &[f64]) -> Vec<f64> {
        x[self.fixed.len()..]
            .iter()
            .zip(&self.spreads)
            .map(|(coordinate, spread)| coordinate / spread)
            .collect()
    }

    /// The log of the prior's odds on moving a coordinate by `step`.
    #[inline]
    pub fn ln_odds(&self, position: usize, x: &[f64], step: f64) -> f64 {
        self.each[position].ln_density(x[position] + step)
            - self.each[position].ln_density(x[position])
    }

    /// Whether the kernel stays short enough when it is stretched so much.
    pub fn allows_stretch(&self, values: &[f64], stretch: f64) -> bool {
        stretch == 1.0 || values[self.scale] * stretch <= self.longest
    }

    /// The coordinates along which modes lie apart, if they are open: the log of the kernel's mean
    /// scale, and that of the `background` over `mu`.
    pub fn place(&self, x: &[f64], background: f64) -> Vec<f64> {
        let is_scale =
            |&position: &usize| matches!(self.roles[position], Role::Length | Role::Width);
        let scales: Vec<f64> = self.open_in_kernel().filter(is_scale).map(|k| x[k]).collect();
        let scale = (!scales.is_empty()).then(|| scales.iter().sum::<f64>() / scales.len() as f64);
        let open = self.background.filter(|&position| self.is_open(position));
        scale.into_iter().chain(open.map(|_| background.ln())).collect()
    }

    /// The range to which a parameter of the kernel is kept.
    pub fn limits(&self, position: usize) -> [f64; 2] {
        match self.roles[position] {
            Role::Length | Role::Width | Role::OuterLength => [1e-6 * self.longest, self.longest],
            Role::Skew { most } => [-most, most],
            // A skewed kernel is centred on its mean, which it loses at one degree of freedom.
            Role::DegreesOfFreedom => [if self.is_skewed() { 1.0 } else { 0.25 }, 200.0],
            Role::Extension => [-3.0, 10.0],
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    /// The kernel's log prior density, or `None` beyond the ranges that a fit keeps to.
    pub fn of_kernel(&self, x: &[f64], values: &[f64]) -> Option<f64> {
        let mut values = values.to_vec();
        for shape in &self.shapes {
            shape.straighten(&mut values, false);
            shape.turn_towards(&mut values, FRAC_PI_2);
        }
        let ln_density = |position: usize| {
            let (prior, value) = (self.each[position], values[position]);
            match self.roles[position] {
                Role::Skew { .. } if self.is_directed => {
                    prior.ln_density(value.asinh()) - 0.5 * (value * value).ln_1p()
                }
                Role::Length | Role::Width => prior.ln_density(value.ln()),
                _ => prior.ln_density(x[position]),
            }
        };
        // The area of the skews that a unit of their coordinates covers.
        let ln_area = self.free_skew.filter(|_| self.is_directed).map_or(0.0, |[first, second]| {
            let length = x[first].hypot(x[second]).max(1e-100);
            (length.cosh() * length.sinh() / length).ln()
        });
        let ln_prior = |position: usize| {
            let [least, most] = self.limits(position);
            let is_allowed = (least..=most).contains(&values[position]);
            is_allowed.then(|| {
                if self.roles[position] == Role::Angle { 0.0 } else { ln_density(position) }
            })
        };
        let is_ordered = self.outer().is_none_or(|outer| values[self.scale] <= values[outer]);
        self.open_in_kernel()
            .map(ln_prior)
            .sum::<Option<f64>>()
            .filter(|_| is_ordered)
            .map(|total| total + ln_area)
    }

    pub fn is_skewed(&self) -> bool {
        self.roles.iter().any(|role| matches!(role, Role::Skew { .. }))
    }
}
