//! The shapes in which a pair correlation falls short of one, as clusters' parents show them.

use std::f64::consts::PI;

use crate::numerics::lanes;

/// The function `1 - g`.
#[derive(Debug, Clone, Copy)]
pub enum PcfShape {
    /// `depth` up to `radius`.
    Step { depth: f64, radius: f64 },
    /// `exp(-r^2 / width^2)`.
    Bell { width: f64 },
    /// `(2 J1(x) / x)^2` at `x = 2 r / beta`.
    Jinc { beta: f64 },
}

impl PcfShape {
    #[inline]
    pub fn at(self, r: f64) -> f64 {
        match self {
            Self::Step { depth, radius } => {
                if r <= radius {
                    depth
                } else {
                    0.0
                }
            }
            Self::Bell { width } => lanes::exp(-(r / width).powi(2)),
            Self::Jinc { beta } => {
                let x = (2.0 * r / beta).max(1e-100);
                (2.0 * libm::j1(x) / x).powi(2)
            }
        }
    }

    /// Its integral over the disc of radius `r`.
    pub fn within(self, r: f64) -> f64 {
        match self {
            Self::Step { depth, radius } => depth * PI * r.min(radius).powi(2),
            Self::Bell { width } => -PI * width * width * (-(r / width).powi(2)).exp_m1(),
            Self::Jinc { beta } => {
                let x = 2.0 * r / beta;
                // Rayleigh's closed form cancels to nothing near zero.
                let series = x * x / 4.0 * (1.0 - x * x / 8.0 + 5.0 * x.powi(4) / 576.0);
                PI * beta
                    * beta
                    * if x < 0.05 {
                        series
                    } else {
                        1.0 - libm::j0(x).powi(2) - libm::j1(x).powi(2)
                    }
            }
        }
    }
}
