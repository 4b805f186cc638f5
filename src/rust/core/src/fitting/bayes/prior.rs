//! The coordinates in which parameters are sampled, and their priors, which are normal there.
//!
//! A positive parameter's coordinate is its logarithm. A skew's two are the components of a vector
//! in its direction, as long as the inverse hyperbolic sine of its length.

use super::{KAPPA, MU};
use crate::geometry::{Point, Window};
use crate::models::{Family, Role};
use crate::random::{Generator, normal, uniform};

#[derive(Debug, Clone, Copy)]
pub struct Prior {
    pub mean: f64,
    pub sd: f64,
}

impl Prior {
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

pub(super) struct Priors<'a> {
    pub each: &'a [Prior],
    /// NaN for the open parameters.
    pub fixed: Vec<f64>,
    roles: Vec<Role>,
    /// The first component of the skew, if both are open.
    free_skew: Option<usize>,
    /// Longer kernels would need parents from all over the plane.
    longest: f64,
    /// The scale at which the kernel is as wide as a normal one of unit scale.
    per_sigma: f64,
}

impl<'a> Priors<'a> {
    pub fn new(family: &Family, each: &'a [Prior], window: &Window) -> Self {
        let (fixed, roles): (Vec<f64>, Vec<Role>) =
            family.parameters().iter().map(|p| (p.value.unwrap_or(f64::NAN), p.role)).unzip();
        let skew = roles.iter().position(|role| matches!(role, Role::Skew { .. }));
        let free_skew = skew.filter(|&first| fixed[first].is_nan() && fixed[first + 1].is_nan());
        Self {
            each,
            fixed,
            roles,
            free_skew,
            longest: 0.5 * window.area().sqrt(),
            per_sigma: if family.parts[1].kind == "disc" { 2.0 } else { 1.0 },
        }
    }

    pub fn is_open(&self, place: usize) -> bool {
        self.fixed[place].is_nan()
    }

    fn open_in_kernel(&self) -> impl Iterator<Item = usize> {
        (KAPPA + 1..self.fixed.len()).filter(|&place| self.is_open(place))
    }

    pub fn values(&self, x: &[f64]) -> Vec<f64> {
        let value = |place: usize| match self.roles[place] {
            _ if !self.is_open(place) => self.fixed[place],
            Role::Angle | Role::Extension => x[place],
            Role::Skew { .. } => {
                let length = self
                    .free_skew
                    .map_or(x[place].abs(), |first| x[first].hypot(x[first + 1]))
                    .max(1e-100);
                x[place] * length.sinh() / length
            }
            _ => x[place].exp(),
        };
        (0..self.fixed.len()).map(value).collect()
    }

    /// The kernel's log prior density, or `None` beyond the ranges that a fit keeps to.
    pub fn of_kernel(&self, x: &[f64], values: &[f64]) -> Option<f64> {
        let own = |place: usize| {
            let is_allowed = match self.roles[place] {
                Role::Angle => return Some(0.0),
                Role::Skew { most } => values[place].abs() <= most,
                Role::DegreesOfFreedom => (1.0..=200.0).contains(&values[place]),
                Role::Extension => (-3.0..=10.0).contains(&values[place]),
                _ => (1e-6 * self.longest..=self.longest).contains(&values[place]),
            };
            is_allowed.then(|| self.each[place].ln_density(x[place]))
        };
        self.open_in_kernel().map(own).sum()
    }

    pub fn changes(&self) -> Vec<Change> {
        let can_flip = self.roles.iter().any(|role| matches!(role, Role::Skew { .. }))
            && self
                .open_in_kernel()
                .any(|place| matches!(self.roles[place], Role::Skew { .. } | Role::Angle));
        let change = |place: usize| {
            if self.roles[place] == Role::Angle {
                Change::Turn(place)
            } else {
                Change::Shift(place)
            }
        };
        self.open_in_kernel()
            .map(change)
            .chain(self.free_skew.map(|_| Change::Swing))
            .chain(can_flip.then_some(Change::Flip))
            .collect()
    }

    pub fn apply(&self, change: Change, step: f64, x: &mut [f64]) {
        if let Change::Shift(place) | Change::Turn(place) = change {
            x[place] += step;
        }
        if let Change::Flip = change {
            let skews: Vec<usize> = self
                .open_in_kernel()
                .filter(|&place| matches!(self.roles[place], Role::Skew { .. }))
                .collect();
            skews.iter().for_each(|&place| x[place] = -x[place]);
            let angles = self
                .open_in_kernel()
                .filter(|&place| skews.is_empty() && self.roles[place] == Role::Angle);
            angles.for_each(|place| x[place] += std::f64::consts::PI.copysign(step));
        }
        if let (Change::Turn(_) | Change::Swing, Some(first)) = (change, self.free_skew) {
            let turned = Point::new(x[first], x[first + 1]).rotated(Point::direction(-step));
            (x[first], x[first + 1]) = (turned.x, turned.y);
        }
    }

    /// Coordinates near those of a Thomas fit, drawn in to where the priors have mass.
    fn near(&self, thomas: &[f64], mut noise: impl FnMut() -> f64) -> Vec<f64> {
        let coordinate = |place: usize| {
            let prior = self.each[place];
            match self.roles[place] {
                Role::Angle => 0.0,
                Role::Length | Role::Width => {
                    let guess = prior
                        .restrain((self.per_sigma * thomas[2]).ln().min((0.3 * self.longest).ln()));
                    (guess + 0.3 * noise())
                        .clamp((1e-5 * self.longest).ln(), (0.9 * self.longest).ln())
                }
                Role::DegreesOfFreedom => (prior.mean + 0.5 * prior.sd * noise()).clamp(0.5, 5.0),
                // A strong skew could not turn round if it pointed the wrong way.
                Role::Skew { .. } | Role::Extension => {
                    prior.restrain(0.5 * noise()).clamp(-2.5, 2.5)
                }
                _ => prior.restrain(thomas[place].ln() + 0.5 * noise()),
            }
        };
        (MU..self.fixed.len()).map(coordinate).collect()
    }

    /// The values about which starts are scattered.
    pub fn centre(&self, thomas: &[f64]) -> Vec<f64> {
        self.values(&self.near(thomas, || 0.0))
    }

    pub fn start(&self, thomas: &[f64], rng: &mut Generator) -> Vec<f64> {
        let mut x = self.near(thomas, || normal(rng));
        if let Some(angle) = self.roles.iter().position(|&role| role == Role::Angle) {
            x[angle] = std::f64::consts::PI * uniform(rng);
        }
        x
    }
}
