//! Interactions that are no product over pairs. Their factors are bounded, so they may attract.

use super::factor::{Factor, Neighbour};
use std::f64::consts::PI;

use crate::Result;
use crate::error::positive;
use crate::geometry::{Coverage, Point, coverage_bounds};
use crate::numerics::lanes;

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
    pub fn links(&self, squared: f64, time_lag: f64) -> bool {
        (squared <= self.r * self.r) & (time_lag <= self.duration)
    }

    /// The log of [`Factor::value`].
    #[inline]
    pub fn ln_value(&self, (count, gains): (u32, f64)) -> f64 {
        self.ln_gamma * (lanes::min(self.saturation, f64::from(count)) + gains)
    }
}

impl Factor for Geyer {
    /// The neighbours, and what the point adds to their exponents.
    type Tally = (u32, f64);
    const ALONE: Self::Tally = (0, 0.0);

    #[inline]
    fn add(&self, (count, gains): Self::Tally, neighbour: Neighbour) -> Self::Tally {
        let links = self.links(neighbour.squared, neighbour.time_lag);
        let room = lanes::min(self.saturation - f64::from(neighbour.others), 1.0);
        (count + u32::from(links), gains + f64::from(u8::from(links)) * lanes::max(room, 0.0))
    }

    #[inline]
    fn value(&self, tally: Self::Tally) -> f64 {
        if tally.0 == 0 { 1.0 } else { self.ln_value(tally).exp() }
    }
}

/// A new point has the factor `eta^s`, where `s` is the share of its disc of radius `r` that the
/// others' discs cover (Baddeley and van Lieshout 1995, in spatstat's canonical form). In space and
/// time they are cylinders, which reach `duration` each way (Iftimi, van Lieshout and Montes 2018).
#[derive(Debug, Clone, Copy)]
pub struct Area {
    pub ln_eta: f64,
    pub r: f64,
    /// Infinite if there are no times.
    pub duration: f64,
}

/// The lag to a neighbour in space, and in time.
pub type Lag = (Point, f64);

impl Area {
    pub fn new(eta: f64, r: f64, duration: f64) -> Result<Self> {
        Ok(Self { ln_eta: positive("eta", eta)?.ln(), r: positive("r", r)?, duration })
    }

    pub fn outline(&self) -> BoundedTerm {
        let height = if self.duration.is_finite() { 2.0 * self.duration } else { 1.0 };
        BoundedTerm {
            ln_saturated: self.ln_eta,
            volume: PI * self.r * self.r * height,
            enough: 1.0,
        }
    }

    pub fn ln_factor(&self, lags: impl Iterator<Item = Lag>, coverage: &mut Coverage) -> f64 {
        let [share] = if self.duration.is_finite() {
            self.over_time(lags, |centres| [coverage.share(centres)])
        } else {
            [coverage.share(self.in_radii(lags))]
        };
        self.ln_eta * share
    }

    /// A lower and an upper bound on that, at a small share of its cost.
    pub fn ln_factor_bounds(&self, lags: impl Iterator<Item = Lag>) -> [f64; 2] {
        let shares = if self.duration.is_finite() {
            self.over_time(lags, |centres| coverage_bounds(centres))
        } else {
            coverage_bounds(self.in_radii(lags))
        };
        let [a, b] = shares.map(|share| self.ln_eta * share);
        [a.min(b), a.max(b)]
    }

    fn in_radii(&self, lags: impl Iterator<Item = Lag>) -> impl Iterator<Item = Point> {
        let per_radius = self.r.recip();
        lags.map(move |(lag, _)| lag * per_radius)
    }

    /// The mean over the cylinder's height of a measure of the unit discs that are there.
    fn over_time<const N: usize>(
        &self,
        lags: impl Iterator<Item = Lag>,
        mut measure: impl FnMut(&mut dyn Iterator<Item = Point>) -> [f64; N],
    ) -> [f64; N] {
        let scaled =
            lags.map(|(lag, time_lag)| (lag * self.r.recip(), 0.5 * time_lag / self.duration));
        // The height runs from 0 to 1. A later neighbour covers it from its shift up, and an earlier
        // one up to one more than its shift.
        let near: Vec<Lag> = scaled
            .filter(|(centre, shift)| shift.abs() < 1.0 && centre.norm_squared() < 4.0)
            .collect();
        let mut ends: Vec<f64> =
            near.iter().map(|(_, shift)| shift.rem_euclid(1.0)).chain([0.0, 1.0]).collect();
        ends.sort_unstable_by(f64::total_cmp);
        let mut means = [0.0; N];
        for slab in ends.windows(2).filter(|_| !near.is_empty()) {
            let middle = slab[0].midpoint(slab[1]);
            let present = near.iter().filter(|(_, shift)| (0.0..=1.0).contains(&(middle - shift)));
            let values = measure(&mut present.map(|&(centre, _)| centre));
            means
                .iter_mut()
                .zip(values)
                .for_each(|(mean, value)| *mean += value * (slab[1] - slab[0]));
        }
        means
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Frame;
    use crate::random::{Streams, uniform};
    use crate::testing::Mean;

    #[test]
    fn a_cylinder_is_covered_as_random_places_in_it_are() {
        let rng = &mut Streams::new(5).get(0);
        let area = Area::new(std::f64::consts::E, 2.0, 3.0).unwrap();
        for count in 0..14 {
            let frame = Frame::new([-4.0, 4.0], [-4.0, 4.0]);
            let lags: Vec<Lag> =
                (0..count).map(|_| (frame.sample(rng), 14.0 * uniform(rng) - 7.0)).collect();
            let mut covered = Mean::default();
            for _ in 0..40_000 {
                let (p, time) = (Point::in_disc(rng) * 2.0, 6.0 * uniform(rng) - 3.0);
                covered.push(f64::from(
                    lags.iter().any(|&(q, time_lag)| {
                        (p - q).norm() < 2.0 && (time - time_lag).abs() < 3.0
                    }),
                ));
            }
            let share = area.ln_factor(lags.iter().copied(), &mut Coverage::default());
            covered.assert_within(share, 1e-4);
            let [least, most] = area.ln_factor_bounds(lags.iter().copied());
            assert!(least <= share + 1e-9 && share <= most + 1e-9);
        }
    }
}
