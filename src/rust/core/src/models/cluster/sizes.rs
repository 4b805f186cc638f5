//! The weights of clusters. Given its weight, a cluster has a Poisson number of points.

use rand::RngExt;
use rand_distr::Gamma;

use crate::error::positive;
use crate::random::{Generator, uniform};
use crate::{Error, Result};

/// Gamma weights, which make the sizes negative binomial.
#[derive(Debug, Clone, Copy)]
pub struct Sizes {
    pub mean: f64,
    /// The weights' variance over their squared mean.
    pub dispersion: f64,
}

impl Sizes {
    pub fn new(mean: f64, dispersion: f64) -> Result<Self> {
        if !(0.0..=1e4).contains(&dispersion) {
            return Err(Error::input("`dispersion` must be between 0 and 10000."));
        }
        Ok(Self { mean: positive("mu", mean)?, dispersion })
    }

    pub fn equal(mean: f64) -> Self {
        Self { mean, dispersion: 0.0 }
    }

    /// The weight of the cluster that a typical point belongs to.
    #[inline]
    pub fn of_member(self, rng: &mut Generator) -> f64 {
        if self.dispersion < 1e-12 {
            return self.mean;
        }
        Gamma::new(1.0 + self.dispersion.recip(), self.mean * self.dispersion)
            .map_or(self.mean, |law| rng.sample(law))
    }

    /// The chance that a cluster has any point.
    pub fn non_empty(self) -> f64 {
        let Self { mean, dispersion } = self;
        -(if dispersion > 0.0 { -(mean * dispersion).ln_1p() / dispersion } else { -mean }).exp_m1()
    }

    /// The weight of a cluster that has some point, or `None` if this attempt failed.
    pub fn of_non_empty(self, rng: &mut Generator) -> Option<f64> {
        let weight = self.of_member(rng);
        (self.dispersion == 0.0 || uniform(rng) * weight < -(-weight).exp_m1()).then_some(weight)
    }
}
