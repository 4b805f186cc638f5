//! Processes whose points repel, as the parents of clusters see them.

use std::f64::consts::PI;

use super::{Process, Simulator};
use crate::geometry::Frame;
use crate::numerics::lanes;
use crate::{Result, Task};

pub trait Repelling: Process {
    fn repulsion(&self) -> Repulsion;

    /// A torus that holds `frame` with `margin` all round, and is too large for the frame's
    /// opposite sides to feel each other across it.
    fn torus(&self, frame: Frame, margin: f64) -> Frame;

    /// Simulates on the torus, and keeps each point with probability `kept`.
    fn scatter(&self, torus: Frame, kept: f64, task: &Task) -> Result<Box<dyn Simulator>>;

    /// Whether that takes far longer than drawing `offspring` points.
    fn is_costly(&self, torus: Frame, kept: f64, offspring: f64) -> bool;
}

/// The function `1 - g`.
#[derive(Debug, Clone, Copy)]
pub enum Repulsion {
    /// `depth` up to `radius`.
    Step { depth: f64, radius: f64 },
    /// `exp(-r^2 / width^2)`.
    Bell { width: f64 },
    /// `(2 J1(x) / x)^2` at `x = 2 r / beta`.
    Jinc { beta: f64 },
}

impl Repulsion {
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
