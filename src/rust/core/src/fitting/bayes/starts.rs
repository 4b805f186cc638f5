//! The coordinates from which the chains start.

use std::f64::consts::LN_2;

use super::coordinates::{Priors, no_likelihood};
use crate::Result;
use crate::description::{Family, OFFSPRING, PARENTS, ParameterId, Role};
use crate::geometry::Point;
use crate::numerics::convergence::median;
use crate::random::{Generator, normal, uniform};

const MU: ParameterId = ParameterId { path: &[], name: "mu" };
const KAPPA: ParameterId = ParameterId { path: &[PARENTS], name: "lambda" };
const SIGMA: ParameterId = ParameterId { path: &[OFFSPRING], name: "sigma" };

/// The estimates about which the chains' starts are scattered.
#[derive(Clone, Copy)]
pub(super) struct ThomasFit {
    mu: f64,
    kappa: f64,
    sigma: f64,
}

impl ThomasFit {
    pub fn new(family: &Family, values: &[f64]) -> Result<Self> {
        let value = |id| family.index_of(id).map(|index| values[index]).ok_or_else(no_likelihood);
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

impl Priors {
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
