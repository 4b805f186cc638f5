//! The coordinates in which parameters are sampled, and their priors, which are normal there.
//!
//! A positive parameter's coordinate is its logarithm. A skew's two are the components of a vector
//! in its direction, as long as the inverse hyperbolic sine of its length.

use crate::fitting::shape::Shape;
use std::ops::Range;

use crate::description::{Family, OFFSPRING, PARENTS, ParameterId, Role};
use crate::fitting::estimator::Estimate;
use crate::fitting::minimiser::Minimiser;
use crate::geometry::{Point, Window};
use crate::random::{Generator, normal, uniform};
use crate::{Error, Result};

const MU: ParameterId = ParameterId { path: &[], name: "mu" };
const KAPPA: ParameterId = ParameterId { path: &[PARENTS], name: "lambda" };
const SIGMA: ParameterId = ParameterId { path: &[OFFSPRING], name: "sigma" };
/// The 97.5% quantile of the standard normal law.
const NORMAL_QUANTILE: f64 = 1.959_963_984_540_054;

fn no_likelihood() -> Error {
    Error::input("A likelihood fit needs a cluster model with Poisson parents.")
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
}

#[derive(Debug, Clone, Copy)]
pub struct Prior {
    pub mean: f64,
    pub sd: f64,
}

impl Prior {
    /// The default central 95% of a trend's standardised coefficients.
    pub const COEFFICIENT_RANGE: [f64; 2] = [-3.0, 3.0];

    /// The prior with this central 95%, for a parameter with the role, or else for a coefficient.
    pub fn spanning(role: Option<Role>, range: [f64; 2]) -> Self {
        let [low, high] = range.map(|end| role.map_or(end, |role| role.prior_scale(end)));
        Self { mean: low.midpoint(high), sd: (high - low) / (2.0 * NORMAL_QUANTILE) }
    }

    #[inline]
    pub(super) fn ln_density(self, x: f64) -> f64 {
        -0.5 * ((x - self.mean) / self.sd).powi(2)
    }

    fn restrain(self, x: f64) -> f64 {
        x.clamp(self.mean - 2.5 * self.sd, self.mean + 2.5 * self.sd)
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
}

pub(super) struct Priors {
    /// One for each parameter.
    pub each: Vec<Prior>,
    /// That of each of a trend's standardised coefficients.
    pub slope: Prior,
    /// The indices of the cluster size, the parents' intensity and the kernel's parameters.
    pub mu: usize,
    pub kappa: usize,
    pub kernel: Range<usize>,
    /// NaN for the open parameters.
    pub fixed: Vec<f64>,
    roles: Vec<Role>,
    /// The skew's components, if both are open.
    free_skew: Option<[usize; 2]>,
    /// Longer kernels would need parents from all over the plane.
    longest: f64,
    /// The scale at which the kernel is as wide as a normal one of unit scale.
    per_sigma: f64,
    /// The index of the kernel's first scale.
    scale: usize,
}

impl Priors {
    pub fn new(family: &Family, priors: &[Prior], window: &Window) -> Result<Self> {
        let parameters = family.parameters();
        let fixed: Vec<f64> =
            parameters.iter().map(|own| own.fixed().unwrap_or(f64::NAN)).collect();
        let roles: Vec<Role> = parameters.iter().map(|own| own.role).collect();
        let kernel = family.root().child(OFFSPRING).ok_or_else(no_likelihood)?;
        let scale = kernel.find(Role::Length).ok_or_else(no_likelihood)?;
        let (&slope, each) = priors
            .split_last()
            .filter(|(_, each)| each.len() == roles.len())
            .ok_or_else(no_likelihood)?;
        Ok(Self {
            each: each.into(),
            slope,
            mu: family.index_of(MU).ok_or_else(no_likelihood)?,
            kappa: family.index_of(KAPPA).ok_or_else(no_likelihood)?,
            kernel: kernel.own(),
            free_skew: Shape::all(family, &fixed).iter().find_map(|shape| shape.free_skew),
            longest: 0.5 * window.area().sqrt(),
            per_sigma: 2.0 / parameters[scale].declared.radius,
            scale,
            fixed,
            roles,
        })
    }

    pub fn is_open(&self, position: usize) -> bool {
        self.fixed[position].is_nan()
    }

    fn open_in_kernel(&self) -> impl Iterator<Item = usize> {
        self.kernel.clone().filter(|&position| self.is_open(position))
    }

    pub fn values(&self, x: &[f64]) -> Vec<f64> {
        let value = |position: usize| match self.roles[position] {
            _ if !self.is_open(position) => self.fixed[position],
            Role::Angle | Role::Extension => x[position],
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

    /// The kernel's log prior density, or `None` beyond the ranges that a fit keeps to.
    pub fn of_kernel(&self, x: &[f64], values: &[f64]) -> Option<f64> {
        let own = |position: usize| {
            let is_allowed = match self.roles[position] {
                Role::Angle => return Some(0.0),
                Role::Skew { most } => values[position].abs() <= most,
                Role::DegreesOfFreedom => (1.0..=200.0).contains(&values[position]),
                Role::Extension => (-3.0..=10.0).contains(&values[position]),
                _ => (1e-6 * self.longest..=self.longest).contains(&values[position]),
            };
            is_allowed.then(|| self.each[position].ln_density(x[position]))
        };
        self.open_in_kernel().map(own).sum()
    }

    pub fn changes(&self) -> Vec<Change> {
        let can_flip = self.roles.iter().any(|role| matches!(role, Role::Skew { .. }))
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
            .collect()
    }

    pub fn apply(&self, change: Change, step: f64, x: &mut [f64]) {
        if let Change::Shift(position) | Change::Turn(position) = change {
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

    /// Coordinates near those of a Thomas fit, drawn in to where the priors have mass.
    fn near(&self, thomas: ThomasFit, mut noise: impl FnMut() -> f64) -> Vec<f64> {
        let coordinate = |position: usize| {
            let prior = self.each[position];
            match self.roles[position] {
                Role::Angle => 0.0,
                Role::Length | Role::Width => {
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
        (0..self.fixed.len()).map(coordinate).collect()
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
        x
    }
}
