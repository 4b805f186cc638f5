//! Pairwise interactions.

use crate::error::positive;
use crate::numerics::lanes;
use crate::process::Interaction;
use crate::{Error, Result};

/// A factor of `gamma` up to the distance `r`. A hard core has `gamma = 0`.
pub struct Strauss {
    gamma: f64,
    r: f64,
}

impl Strauss {
    pub fn new(gamma: f64, r: f64) -> Result<Self> {
        if !(gamma >= 0.0 && gamma.is_finite()) {
            return Err(Error::input(format!("`gamma` must be at least 0, not {gamma}.")));
        }
        Ok(Self { gamma, r: positive("r", r)? })
    }
}

impl Interaction for Strauss {
    fn breaks(&self) -> Vec<f64> {
        vec![self.r]
    }

    fn factor(&self, squared: f64) -> f64 {
        if squared <= self.r * self.r { self.gamma } else { 1.0 }
    }

    fn has_core(&self) -> bool {
        self.gamma == 0.0
    }
}

/// `((d - delta) / (rho - delta))^kappa` between `delta` and `rho`, and zero below (Diggle and
/// Gratton 1984).
pub struct DiggleGratton {
    delta: f64,
    rho: f64,
    kappa: f64,
}

impl DiggleGratton {
    pub fn new(delta: f64, rho: f64, kappa: f64) -> Result<Self> {
        if !(delta >= 0.0 && delta < rho && kappa >= 0.0 && (rho + kappa).is_finite()) {
            return Err(Error::input(
                "A Diggle-Gratton interaction needs 0 <= `delta` < `rho` and `kappa` >= 0.",
            ));
        }
        Ok(Self { delta, rho, kappa })
    }
}

impl Interaction for DiggleGratton {
    fn breaks(&self) -> Vec<f64> {
        vec![self.delta, self.rho]
    }

    fn factor(&self, squared: f64) -> f64 {
        match (squared.sqrt() - self.delta) / (self.rho - self.delta) {
            ..=0.0 => 0.0,
            1.0.. => 1.0,
            rise if self.kappa == 1.0 => rise,
            rise => lanes::exp(self.kappa * lanes::ln(rise)),
        }
    }

    fn has_core(&self) -> bool {
        self.delta > 0.0
    }

    fn is_stepped(&self) -> bool {
        false
    }
}

/// One band of a step function: a factor of `gamma` beyond `inner` and up to `outer`.
pub struct StepBand {
    inner: f64,
    outer: Strauss,
}

impl StepBand {
    /// From each band's `gamma` and outer radius in turn.
    pub fn series(values: &[f64]) -> Result<Vec<Self>> {
        let mut inner = 0.0;
        let band = |&[gamma, r]: &[f64; 2]| {
            if r <= inner {
                return Err(Error::input("The radii of a step interaction must increase."));
            }
            Ok(Self { inner: std::mem::replace(&mut inner, r), outer: Strauss::new(gamma, r)? })
        };
        values.as_chunks().0.iter().map(band).collect()
    }
}

impl Interaction for StepBand {
    fn breaks(&self) -> Vec<f64> {
        vec![self.inner, self.outer.r]
    }

    fn factor(&self, squared: f64) -> f64 {
        if squared > self.inner * self.inner || self.inner == 0.0 {
            self.outer.factor(squared)
        } else {
            1.0
        }
    }

    fn has_core(&self) -> bool {
        self.inner == 0.0 && self.outer.has_core()
    }
}

/// `exp(-4 epsilon ((sigma / d)^12 - (sigma / d)^6))`, up to [`LennardJones::CUTOFF`] times
/// `sigma`.
pub struct LennardJones {
    epsilon: f64,
    sigma: f64,
}

impl LennardJones {
    /// The well is there 0.5% of its greatest depth.
    pub const CUTOFF: f64 = 3.0;

    pub fn new(epsilon: f64, sigma: f64) -> Result<Self> {
        if !(0.0..=100.0).contains(&epsilon) {
            return Err(Error::input("`epsilon` must be between 0 and 100."));
        }
        Ok(Self { epsilon, sigma: positive("sigma", sigma)? })
    }
}

impl Interaction for LennardJones {
    fn breaks(&self) -> Vec<f64> {
        vec![self.sigma, Self::CUTOFF * self.sigma]
    }

    fn factor(&self, squared: f64) -> f64 {
        let sixth = (self.sigma * self.sigma / squared).min(1e30).powi(3);
        if sixth < Self::CUTOFF.powi(-6) {
            1.0
        } else {
            (4.0 * self.epsilon * sixth * (1.0 - sixth)).exp()
        }
    }

    /// Its factor is never quite zero, but no attraction can outweigh it.
    fn has_core(&self) -> bool {
        self.epsilon > 0.0
    }

    fn is_stepped(&self) -> bool {
        false
    }
}
