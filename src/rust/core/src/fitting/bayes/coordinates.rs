//! The coordinates in which parameters are sampled, and their priors, which are normal there.
//!
//! A positive parameter's coordinate is its logarithm. A skew's two are the components of a vector
//! in its direction, as long as the inverse hyperbolic sine of its length. After the parameters come
//! the slopes of any covariates at the parents, each times its covariate's standard deviation.
//!
//! A prior is for a parameter as it is reported, with the longer axis first and the angle in
//! `[0, pi)`. A skew whose priors favour a direction has them on each component's own `asinh`.

use crate::fitting::shape::Shape;
use std::f64::consts::{FRAC_PI_2, LN_2};
use std::ops::Range;

use crate::description::{Family, OFFSPRING, PARENTS, ParameterId, Role};
use crate::fitting::estimator::Estimate;
use crate::fitting::minimiser::Minimiser;
use crate::fitting::prior::Prior;
use crate::geometry::{Point, Window};
use crate::models::ParentCovariates;
use crate::numerics::convergence::median;
use crate::random::{Generator, normal, uniform};
use crate::{Error, Result};

const MU: ParameterId = ParameterId { path: &[], name: "mu" };
const KAPPA: ParameterId = ParameterId { path: &[PARENTS], name: "lambda" };
const SIGMA: ParameterId = ParameterId { path: &[OFFSPRING], name: "sigma" };

pub(super) fn no_likelihood() -> Error {
    Error::input("A likelihood fit needs a cluster model with Poisson parents.")
}

/// Half the length of a window, or of its longest piece. It cannot show a longer kernel.
pub(super) fn longest_scale(window: &Window) -> f64 {
    let side = window.area().sqrt();
    let lengths = window.pieces(8.0 * side).into_iter().map(|piece| piece.size());
    0.5 * lengths.fold(side, |most, size| most.max(size.x).max(size.y))
}

/// The estimates about which the chains' starts are scattered.
#[derive(Clone, Copy)]
pub(super) struct ThomasFit {
    mu: f64,
    kappa: f64,
    sigma: f64,
}

impl ThomasFit {
    pub fn new(pilot: &Minimiser, estimate: &Estimate) -> Result<Self> {
        let value = |id| pilot.value(estimate, id).ok_or_else(no_likelihood);
        Ok(Self { mu: value(MU)?, kappa: value(KAPPA)?, sigma: value(SIGMA)? })
    }

    /// The finest clusters that could explain the `points`: pairs of nearest neighbours.
    pub fn of_pairs(self, points: &[Point]) -> Self {
        let nearest = |&p: &Point| {
            let squares = points.iter().map(|&q| (q - p).norm_squared());
            squares.filter(|&square| square > 0.0).fold(f64::MAX, f64::min)
        };
        let squares: Vec<f64> =
            points.iter().step_by(1 + points.len() / 200).map(nearest).collect();
        // The squared distance between siblings is exponential, with mean `4 sigma^2`.
        let sigma = (median(&squares) / (4.0 * LN_2)).sqrt().min(self.sigma);
        Self { mu: 2.0, kappa: 0.5 * self.kappa * self.mu, sigma }
    }
}

/// A symmetric random change of the kernel's coordinates.
#[derive(Clone, Copy)]
pub(super) enum Change {
    Shift(usize),
    /// Turns the axes, and leaves a free skew pointing where it did.
    Turn(usize),
    /// Turns a free skew.
    Swing,
    /// Reverses the skew. No small steps could, as they would have to pass through a rounder
    /// kernel.
    Flip,
    /// Shifts the slope of a covariate at the parents.
    Slope(usize),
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
    roles: Vec<Role>,
    /// The skew's components, if both are open.
    free_skew: Option<[usize; 2]>,
    /// Whether their priors are not both one that is centred on zero.
    is_directed: bool,
    shapes: Vec<Shape>,
    /// Longer kernels would need parents from all over the plane.
    longest: f64,
    /// The scale at which the kernel is as wide as a normal one of unit scale.
    per_sigma: f64,
    /// The index of the kernel's first scale.
    scale: usize,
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
    fn outer(&self) -> Option<usize> {
        self.roles.iter().position(|&role| role == Role::OuterLength)
    }

    fn open_in_kernel(&self) -> impl Iterator<Item = usize> {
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

    pub fn changes(&self) -> Vec<Change> {
        let can_flip = self.is_skewed()
            && self
                .open_in_kernel()
                .any(|position| matches!(self.roles[position], Role::Skew { .. } | Role::Angle));
        let change = |position: usize| {
            if self.roles[position] == Role::Angle {
                Change::Turn(position)
            } else {
                Change::Shift(position)
            }
        };
        self.open_in_kernel()
            .map(change)
            .chain(self.free_skew.map(|_| Change::Swing))
            .chain(can_flip.then_some(Change::Flip))
            .chain((self.fixed.len()..self.each.len()).map(Change::Slope))
            .collect()
    }

    pub fn is_skewed(&self) -> bool {
        self.roles.iter().any(|role| matches!(role, Role::Skew { .. }))
    }

    pub fn apply(&self, change: Change, step: f64, x: &mut [f64]) {
        if let Change::Shift(position) | Change::Turn(position) | Change::Slope(position) = change {
            x[position] += step;
        }
        if let Change::Flip = change {
            let skews: Vec<usize> = self
                .open_in_kernel()
                .filter(|&position| matches!(self.roles[position], Role::Skew { .. }))
                .collect();
            skews.iter().for_each(|&position| x[position] = -x[position]);
            let angles = self
                .open_in_kernel()
                .filter(|&position| skews.is_empty() && self.roles[position] == Role::Angle);
            angles.for_each(|position| x[position] += std::f64::consts::PI.copysign(step));
        }
        if let (Change::Turn(_) | Change::Swing, Some([first, second])) = (change, self.free_skew) {
            let turned = Point::new(x[first], x[second]).rotated(Point::direction(-step));
            x[first] = turned.x;
            x[second] = turned.y;
        }
    }

    /// Reflects the open coordinates of a normal kernel about the values that best fit some `lags`.
    /// That is its own inverse, and keeps volumes.
    pub fn reflect(&self, lags: &[Point], x: &mut [f64]) {
        let values = self.values(x);
        let find = |role| self.kernel.clone().find(|&position| self.roles[position] == role);
        let back = Point::direction(-find(Role::Angle).map_or(0.0, |angle| values[angle]));
        let [mut along, mut across, mut product] = [0.0; 3];
        for lag in lags.iter().map(|lag| lag.rotated(back)) {
            along += lag.x * lag.x;
            across += lag.y * lag.y;
            product += lag.x * lag.y;
        }
        for position in self.open_in_kernel() {
            let squares = match self.roles[position] {
                Role::Angle => {
                    x[position] += (2.0 * product).atan2(along - across);
                    continue;
                }
                Role::Width => across,
                _ if find(Role::Width).is_some() => along,
                _ => along.midpoint(across),
            };
            x[position] = (squares / lags.len() as f64).ln() - x[position];
        }
    }

    /// Coordinates near those of a Thomas fit, drawn in to where the priors have mass.
    fn near(&self, thomas: ThomasFit, mut noise: impl FnMut() -> f64) -> Vec<f64> {
        let coordinate = |position: usize| {
            let prior = self.each[position];
            match self.roles[position] {
                Role::Angle => 0.0,
                Role::Weight => prior.restrain(0.5 * noise()),
                Role::Length | Role::Width | Role::OuterLength => {
                    let guess = prior.restrain(
                        (self.per_sigma * thomas.sigma).ln().min((0.3 * self.longest).ln()),
                    );
                    (guess + 0.3 * noise())
                        .clamp((1e-5 * self.longest).ln(), (0.9 * self.longest).ln())
                }
                Role::DegreesOfFreedom => (prior.mean + 0.5 * prior.sd * noise()).clamp(0.5, 5.0),
                // A strong skew could not turn round if it pointed the wrong way.
                Role::Skew { .. } | Role::Extension => {
                    prior.restrain(0.5 * noise()).clamp(-2.5, 2.5)
                }
                Role::Size => prior.restrain(thomas.mu.ln() + 0.5 * noise()),
                _ => prior.restrain(thomas.kappa.ln() + 0.5 * noise()),
            }
        };
        let mut x: Vec<f64> = (0..self.fixed.len()).map(coordinate).collect();
        if let Some([first, second]) = self.free_skew.filter(|_| self.is_directed) {
            let skew = Point::new(x[first].sinh(), x[second].sinh());
            let length = skew.norm().max(1e-100);
            [x[first], x[second]] =
                [skew.x, skew.y].map(|component| component * length.asinh() / length);
        }
        if let Some(outer) = self.outer() {
            let values = self.values(&x);
            x[outer] = (values[outer].max(values[self.scale]).ln() + 0.5)
                .min((0.9 * self.longest).ln())
                .max(values[self.scale].ln());
            x[self.scale] = values[outer].min(values[self.scale]).ln() - 0.5;
        }
        x
    }

    /// The kernel's scale about which starts are scattered.
    pub fn typical_scale(&self, thomas: ThomasFit) -> f64 {
        self.values(&self.near(thomas, || 0.0))[self.scale]
    }

    pub fn start(&self, thomas: ThomasFit, rng: &mut Generator) -> Vec<f64> {
        let mut x = self.near(thomas, || normal(rng));
        if let Some(angle) = self.roles.iter().position(|&role| role == Role::Angle) {
            x[angle] = std::f64::consts::PI * uniform(rng);
        }
        let slopes = &self.each[self.fixed.len()..];
        x.extend(slopes.iter().map(|prior| prior.restrain(0.05 * normal(rng))));
        x
    }
}
