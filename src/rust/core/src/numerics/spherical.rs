//! The standard normal and Student laws in the plane, as one family.

use std::f64::consts::{PI, SQRT_2, TAU};

use statrs::function::beta::beta_reg;
use statrs::function::erf::erfc;
use statrs::function::gamma::ln_gamma;

use super::lanes;
use crate::random::{Generator, exponential, normal, uniform};

/// Student's law with `df` degrees of freedom, which is the normal law if they are infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Spherical {
    pub df: f64,
}

impl Spherical {
    pub const NORMAL: Self = Self { df: f64::INFINITY };

    #[inline(always)]
    pub fn is_normal(self) -> bool {
        self.df == f64::INFINITY
    }

    /// The logarithm of the chance of a squared length above `q`.
    #[inline(always)]
    pub fn ln_beyond(self, q: f64) -> f64 {
        if self.is_normal() { -0.5 * q } else { -0.5 * self.df * lanes::ln_1p(q * self.df.recip()) }
    }

    /// The density at squared length `q`.
    #[inline(always)]
    pub fn density(self, q: f64) -> f64 {
        lanes::exp(self.ln_beyond(q) * (1.0 + 2.0 / self.df)) * (1.0 / TAU)
    }

    /// The distribution function of one coordinate.
    pub fn cdf(self, x: f64) -> f64 {
        let square = x * x;
        let tail = if square.is_nan() {
            f64::NAN
        } else if self.is_normal() {
            erfc(x.abs() / SQRT_2)
        } else if square < self.df.min(1.0) {
            1.0 - beta_reg(0.5, 0.5 * self.df, square / (self.df + square))
        } else {
            beta_reg(0.5 * self.df, 0.5, self.df / (self.df + square))
        };
        if x < 0.0 { 0.5 * tail } else { 1.0 - 0.5 * tail }
    }

    /// The mean of one coordinate, given that it is above `floor`. It needs `df > 1`.
    pub fn mean_above(self, floor: f64) -> f64 {
        let df = self.df;
        let partial_mean = if self.is_normal() {
            (-0.5 * floor * floor).exp() / TAU.sqrt()
        } else {
            let peak = (ln_gamma(0.5 * (df + 1.0)) - ln_gamma(0.5 * df)).exp() / (PI * df).sqrt();
            peak * df / (df - 1.0) * (1.0 + floor * floor / df).powf(-0.5 * (df - 1.0))
        };
        partial_mean / self.cdf(-floor)
    }

    /// One coordinate, given that it is above `floor`.
    pub fn sample_above(self, floor: f64, rng: &mut Generator) -> f64 {
        // Proposals come from the half plane outside the disc that touches the floor.
        let least = floor.max(0.0).powi(2);
        loop {
            let x = if self.is_normal() && floor <= 0.0 {
                normal(rng).abs()
            } else {
                let depth = 2.0 * exponential(rng);
                let excess = if self.is_normal() {
                    depth
                } else {
                    (self.df + least) * (depth / self.df).exp_m1()
                };
                (least + excess).sqrt() * (0.5 * PI * uniform(rng)).cos()
            };
            let x = if floor < 0.0 && uniform(rng) < 0.5 { -x } else { x };
            if x >= floor {
                return x;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Streams;
    use crate::testing::Mean;

    #[test]
    fn truncated_draws_have_their_mean() {
        let rng = &mut Streams::new(11).get(0);
        for law in [Spherical::NORMAL, Spherical { df: 5.0 }] {
            for floor in [-1.5, 0.0, 0.4, 3.0] {
                let mut mean = Mean::default();
                (0..40_000).for_each(|_| mean.push(law.sample_above(floor, rng)));
                mean.assert_near(law.mean_above(floor));
            }
        }
    }
}
