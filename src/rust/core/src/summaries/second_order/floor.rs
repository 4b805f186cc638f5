//! Inhomogeneous curves whose weights are bounded.
//!
//! Dividing each pair by its points' intensities lets a few pairs decide the curve where the
//! intensity is tiny. So the intensity is raised to a floor. A place under the floor then counts
//! only by a share, and the pairs at each distance are divided by the points' exposure to those
//! shares. A floor of zero gives the local reweighting of Baddeley, Møller and Waagepetersen
//! (2000), and an infinite one a form of the global one of Shaw, Møller and Waagepetersen (2021).

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::{Curve, Scale, SecondOrder};
use crate::geometry::{Point, Window};
use crate::{Result, Task};

/// An intensity that varies by more than this factor is steep. Any other needs no floor.
const STEEP: f64 = 20.0;
/// The exposure is found at so many distances, from at least so many places at each.
const KNOTS: usize = 12;
const PROBES: usize = 2048;
const LEAST_DIRECTIONS: usize = 6;

/// An intensity that is known everywhere in its window.
pub trait IntensityMap: Send + Sync {
    fn at(&self, p: Point) -> f64;

    /// The least and the greatest value in the window.
    fn extremes(&self) -> (f64, f64);

    fn is_steep(&self) -> bool {
        let (least, greatest) = self.extremes();
        greatest > STEEP * least
    }

    /// The integral over the window of the lesser of the intensity and `cap`.
    fn capped_integral(&self, cap: f64) -> f64;
}

/// An intensity with a floor, which is zero unless the intensity is steep.
pub struct Floored {
    map: Arc<dyn IntensityMap>,
    level: f64,
    /// Whether the intensity is anywhere under the floor.
    pub binds: bool,
}

impl Floored {
    /// The floor is `ratio` times the median of the intensity at the points.
    pub fn new(map: Arc<dyn IntensityMap>, points: &[Point], ratio: f64) -> Self {
        let mut values: Vec<f64> = points.iter().map(|&p| map.at(p)).collect();
        let middle = values.len() / 2;
        let (least, greatest) = map.extremes();
        let level = if values.is_empty() || !map.is_steep() {
            0.0
        } else {
            // Any floor above the peak gives the same curve.
            (ratio * *values.select_nth_unstable_by(middle, f64::total_cmp).1).min(greatest)
        };
        Self { map, level, binds: least < level }
    }

    /// The factor of a point's pairs.
    pub fn factor(&self, p: Point) -> f64 {
        self.map.at(p).max(self.level).max(f64::MIN_POSITIVE.sqrt()).recip()
    }

    pub fn factors(&self, points: &[Point]) -> Vec<f64> {
        points.iter().map(|&p| self.factor(p)).collect()
    }

    /// The share by which a place counts.
    pub fn share(&self, p: Point) -> f64 {
        (self.map.at(p) / self.level).min(1.0)
    }

    /// The integral of that share.
    pub fn area(&self) -> f64 {
        self.map.capped_integral(self.level) / self.level
    }

    /// The same in a window, all of which counts unless the floor binds.
    pub fn area_in(&self, window: &Window) -> f64 {
        if self.binds { self.area() } else { window.area() }
    }
}

/// An angle that is as good as random. It comes from the place, so that neither the points' order
/// nor the units change it.
pub fn scattered_angle(p: Point, window: &Window) -> f64 {
    let frame = window.frame();
    (p - frame.low).dot(Point::new(317.0, 563.0)) / frame.size().norm()
}

/// The weighted pairs that some points would have at each knot, for each unit of a Poisson K.
pub type Exposure = [f64; KNOTS];

impl SecondOrder {
    /// The knots are closer together at short distances, where a rough trend changes the exposure.
    fn knots(&self) -> [f64; KNOTS] {
        std::array::from_fn(|k| self.radii.reach() * (k as f64 / (KNOTS - 1) as f64).powi(2))
    }

    /// The exposure of `centres` with these factors to neighbours of the `target` intensity.
    pub fn exposure(
        &self,
        centres: &[Point],
        factors: &[f64],
        target: &Floored,
        task: &Task,
    ) -> Result<Exposure> {
        if !target.binds {
            return Ok([factors.iter().sum(); KNOTS]);
        }
        let count = PROBES.div_ceil(centres.len().max(1)).max(LEAST_DIRECTIONS);
        let step = TAU / count as f64;
        let spokes: Vec<Point> = (0..count).map(|k| Point::direction(step * k as f64)).collect();
        let knots = self.knots();
        let mut exposure = [0.0; KNOTS];
        let (mut dx, mut dy, mut distances, mut seen) = (vec![], vec![], vec![], vec![]);
        let mut weights = Vec::new();
        for (&centre, factor) in centres.iter().zip(factors) {
            task.check()?;
            let turn = Point::direction(scattered_angle(centre, &self.window));
            let clear = self.window.border_distance(centre);
            [&mut dx, &mut dy, &mut distances].into_iter().for_each(Vec::clear);
            seen.clear();
            for (knot, &r) in knots.iter().enumerate() {
                for lag in spokes.iter().map(|spoke| spoke.rotated(turn) * r) {
                    if r <= clear || self.window.contains(centre + lag) {
                        dx.push(lag.x);
                        dy.push(lag.y);
                        distances.push(r);
                        seen.push((knot, target.share(centre + lag)));
                    }
                }
            }
            weights.resize(seen.len(), 0.0);
            self.search.weigh_one_end(centre, (&dx, &dy), &distances, &mut weights);
            for (&(knot, share), weight) in seen.iter().zip(&weights) {
                exposure[knot] += factor * share * weight / count as f64;
            }
        }
        Ok(exposure)
    }

    /// Turns the totals of pairs into the curve, given what they are to be divided by.
    pub fn finish_exposed(&self, totals: &[f64], exposure: &Exposure, out: &mut [f64]) {
        if self.border {
            // This correction has no floor, and divides by the centres that it keeps.
            let neighbours = Some(self.window.area() / exposure[0]);
            return self.finish_scaled(totals, Scale { pairs: 1.0, neighbours }, out);
        }
        self.finish_scaled(totals, Scale { pairs: 1.0, neighbours: None }, out);
        let knots = self.knots();
        let at = |r: f64| {
            let k = knots.partition_point(|&knot| knot <= r).clamp(1, KNOTS - 1);
            let along = (r - knots[k - 1]) / (knots[k] - knots[k - 1]);
            exposure[k - 1] + along * (exposure[k] - exposure[k - 1])
        };
        let (mut before, mut sum) = (0.0, 0.0);
        for (value, &r) in out.iter_mut().zip(self.radii.values()) {
            let pairs = if self.curve == Curve::L { PI * *value * *value } else { *value };
            sum += (pairs - before) / at(r);
            before = pairs;
            *value = match self.curve {
                Curve::K => sum,
                Curve::L => (sum / PI).sqrt(),
                Curve::Pcf(_) => pairs / at(r),
            };
        }
    }
}
