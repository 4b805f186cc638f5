//! Skewness by hidden truncation, which the normal and t kernels share.
//!
//! Along the direction of the shape vector `alpha`, a standard offset is
//! `delta * U + sqrt(1 - delta^2) * N`, where `U` is kept only above a floor and
//! `delta = |alpha| / sqrt(1 + |alpha|^2)`. This gives the skew-normal law of Azzalini and Dalla
//! Valle (1996), and the extended skew-t law of Arellano-Valle and Genton (2010).

use crate::description::Part;
use std::f64::consts::FRAC_2_PI;

use crate::geometry::{Axes, Point};
use crate::random::{Generator, normal};
use crate::{Error, Result};

/// Below this, so little of the hidden variable's law is left that the moments lose accuracy.
const MIN_TAU: f64 = -3.0;

#[derive(Debug, Clone, Copy)]
pub struct Skew {
    /// The length of `alpha`.
    pub shape: f64,
    pub direction: Point,
    pub tau: f64,
}

impl Skew {
    pub const NONE: Self = Self { shape: 0.0, direction: Point::new(1.0, 0.0), tau: 0.0 };

    pub fn new(alpha: Point, tau: f64) -> Result<Self> {
        let shape = alpha.norm();
        if !(shape <= 1e6 && tau >= MIN_TAU && tau.is_finite()) {
            return Err(Error::input("The skew must be at most 1e6, and `tau` at least -3."));
        }
        let direction = if shape > 0.0 { alpha * shape.recip() } else { Self::NONE.direction };
        Ok(Self { shape, direction, tau })
    }

    /// A part without a skew's parameters has none.
    pub fn of(part: Part) -> Result<Self> {
        let [x, y, tau] = ["alpha1", "alpha2", "tau"].map(|name| part.find(name).unwrap_or(0.0));
        Self::new(Point::new(x, y), tau)
    }

    /// `sqrt(1 - delta^2)`.
    pub fn residual(&self) -> f64 {
        (1.0 + self.shape * self.shape).sqrt().recip()
    }

    pub fn delta(&self) -> f64 {
        self.shape * self.residual()
    }

    /// The floor of the hidden variable.
    pub fn floor(&self) -> f64 {
        -self.tau * self.residual()
    }

    /// See [`crate::process::Kernel::skew_axes`]. The truncation narrows the first of the kernel's `axes`.
    pub fn axes(&self, axes: Axes) -> Option<Axes> {
        (self.shape > 0.0).then(|| axes.squeezed((1.0 - FRAC_2_PI * self.delta().powi(2)).sqrt()))
    }

    /// A standard offset, given its hidden variable and the spread of its normal parts.
    #[inline]
    pub fn offset(&self, hidden: f64, spread: f64, rng: &mut Generator) -> Point {
        let along = (self.shape * hidden + spread * normal(rng)) * self.residual();
        Point::new(along, spread * normal(rng))
    }
}
