//! Interactions that are no product over pairs. Their factors are bounded, so they may attract.

use super::factor::{Factor, Neighbour};
use std::f64::consts::PI;

use crate::Result;
use crate::error::positive;
use crate::geometry::{Coverage, Point, coverage_bounds};

/// Such a term in outline: a point's log factor nears `ln_saturated` as its neighbours, in a region
/// of the given volume, pass `enough`.
#[derive(Debug, Clone, Copy)]
pub struct BoundedTerm {
    pub ln_saturated: f64,
    volume: f64,
    enough: f64,
}

impl BoundedTerm {
    pub fn saturating_intensity(&self) -> f64 {
        2.0 * (self.enough + 1.0) / self.volume
    }

    /// Roughly the mean log factor of a new point among independent ones.
    pub fn mean_ln_factor(&self, intensity: f64) -> f64 {
        -self.ln_saturated * (-intensity * self.volume / self.enough).exp_m1()
    }
}

/// Each point has the factor `gamma^min(sat, its neighbours)` (Geyer 1999). In space and time, the
/// neighbours are those in a cylinder (Raeisi, Bonneu and Gabriel 2021).
#[derive(Debug, Clone, Copy)]
pub struct Geyer {
    pub ln_gamma: f64,
    pub r: f64,
    /// Infinite if there are no times.
    pub duration: f64,
    pub saturation: f64,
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

    pub fn outline(&self) -> BoundedTerm {
        let height = if self.duration.is_finite() { 2.0 * self.duration } else { 1.0 };
        let volume = PI * self.r * self.r * height;
        BoundedTerm {
            ln_saturated: self.ln_gamma * self.saturation,
            volume,
            enough: self.saturation,
        }
    }

    #[inline]
    pub fn links(&self, squared: f64, wait: f64) -> bool {
        (squared <= self.r * self.r) & (wait <= self.duration)
    }
}

impl Factor for Geyer {
    /// The neighbours, and what the point adds to their exponents.
    type Tally = (u32, f64);
    const ALONE: Self::Tally = (0, 0.0);

    #[inline]
    fn add(&self, (count, gains): Self::Tally, neighbour: Neighbour) -> Self::Tally {
        if !self.links(neighbour.squared, neighbour.wait) {
            return (count, gains);
        }
        (count + 1, gains + (self.saturation - f64::from(neighbour.others)).clamp(0.0, 1.0))
    }

    #[inline]
    fn value(&self, (count, gains): Self::Tally) -> f64 {
        if count == 0 {
            1.0
        } else {
            (self.ln_gamma * (self.saturation.min(f64::from(count)) + gains)).exp()
        }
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

    pub fn outline(&self) -> BoundedTerm {
        BoundedTerm { ln_saturated: self.ln_eta, volume: PI * self.r * self.r, enough: 1.0 }
    }

    pub fn ln_factor(&self, lags: impl Iterator<Item = Point>, coverage: &mut Coverage) -> f64 {
        self.ln_eta * coverage.share(lags.map(|lag| lag * self.r.recip()))
    }

    /// A lower and an upper bound on that, at a small share of its cost.
    pub fn ln_factor_bounds(&self, lags: impl Iterator<Item = Point>) -> [f64; 2] {
        let [a, b] = coverage_bounds(lags.map(|lag| lag * self.r.recip())).map(|s| self.ln_eta * s);
        [a.min(b), a.max(b)]
    }
}
