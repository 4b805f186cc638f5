//! The normal kernel of the Thomas process.

use std::f64::consts::{PI, TAU};

use super::Kernel;
use crate::Result;
use crate::geometry::Point;
use crate::models::Moment;
use crate::models::family::positive;
use crate::numerics::lanes::{self, vectorised};
use crate::random::{Generator, normal};

/// Independent `N(0, sigma^2)` coordinates. The lag of two siblings has twice that variance.
#[derive(Debug, Clone, Copy)]
pub struct Normal {
    sigma: f64,
}

impl Normal {
    pub fn new(sigma: f64) -> Result<Self> {
        Ok(Self { sigma: positive("sigma", sigma)? })
    }
}

impl Kernel for Normal {
    fn sample(&self, rng: &mut Generator) -> Point {
        Point::new(normal(rng), normal(rng)) * self.sigma
    }

    fn density(&self, offset: Point) -> f64 {
        self.density_bound() * (-0.5 * offset.norm_squared() / self.sigma.powi(2)).exp()
    }

    fn density_bound(&self) -> f64 {
        (TAU * self.sigma.powi(2)).recip()
    }

    fn siblings(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        siblings(0.25 / self.sigma.powi(2), moment, radii, out);
    }
}

vectorised! {
    fn siblings(decay: f64, moment: Moment, radii: &[f64], out: &mut [f64]) {
        for (value, r) in out.iter_mut().zip(radii) {
            *value = match moment {
                Moment::K => -lanes::exp_m1(-decay * r * r),
                Moment::Pcf => decay / PI * lanes::exp(-decay * r * r),
            };
        }
    }
}
