//! Interactions that are no product over pairs. Their factors are bounded, so they may attract.

use crate::Result;
use crate::geometry::{Coverage, Point};
use crate::models::family::positive;

/// Each point has the factor `gamma^min(sat, its neighbours)` (Geyer 1999). In space and time, the
/// neighbours are those in a cylinder (Raeisi, Bonneu and Gabriel 2021).
#[derive(Debug, Clone, Copy)]
pub struct Geyer {
    pub ln_gamma: f64,
    pub r: f64,
    /// Infinite if there are no times.
    pub duration: f64,
    saturation: f64,
}

impl Geyer {
    pub fn new(gamma: f64, r: f64, duration: f64, saturation: f64) -> Result<Self> {
        Ok(Self {
            ln_gamma: positive("gamma", gamma)?.ln(),
            r: positive("r", r)?,
            duration,
            saturation: positive("sat", saturation)?,
        })
    }

    #[inline]
    pub fn links(&self, squared: f64, wait: f64) -> bool {
        (squared <= self.r * self.r) & (wait <= self.duration)
    }

    /// What one more neighbour adds to the exponent of a point that has `count`.
    #[inline]
    pub fn gain(&self, count: u32) -> f64 {
        (self.saturation - f64::from(count)).clamp(0.0, 1.0)
    }

    /// The log factor of a new point with `count` neighbours, which gain `gains` together.
    #[inline]
    pub fn ln_factor(&self, count: u32, gains: f64) -> f64 {
        self.ln_gamma * (self.saturation.min(f64::from(count)) + gains)
    }
}

/// A new point has the factor `eta^s`, where `s` is the share of its disc of radius `r` that the
/// others' discs cover (Baddeley and van Lieshout 1995, in spatstat's canonical form).
#[derive(Debug, Clone, Copy)]
pub struct Area {
    pub ln_eta: f64,
    pub r: f64,
}

impl Area {
    pub fn new(eta: f64, r: f64) -> Result<Self> {
        Ok(Self { ln_eta: positive("eta", eta)?.ln(), r: positive("r", r)? })
    }

    pub fn ln_factor(&self, lags: impl Iterator<Item = Point>, coverage: &mut Coverage) -> f64 {
        self.ln_eta * coverage.share(lags.map(|lag| lag * self.r.recip()))
    }
}
