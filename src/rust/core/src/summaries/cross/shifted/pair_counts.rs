//! K, L and the pair correlation after a shift.

use std::f64::consts::PI;

use super::lag_tables::LagTable;
use crate::geometry::{Point, SetCovariance};
use crate::summaries::cross::types::{Groups, TypePair};
use crate::summaries::pairs::BatchBuffers;
use crate::summaries::second_order::{Curve, Scale, SecondOrder};
use crate::{Result, Task};

/// The nodes of the spiral on which means over discs of lags are taken.
const NODES: usize = 1024;
const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;

pub(super) struct PairCounts {
    plain: SecondOrder,
    covariance: SetCovariance,
    area: LagTable,
    /// For each type.
    counts: Vec<LagTable>,
    /// For each pair of types: the count that is expected without a shift.
    pub unshifted: Vec<Vec<f64>>,
}

impl PairCounts {
    pub fn new(
        plain: SecondOrder,
        groups: &Groups,
        (types, pairs): (usize, &[TypePair]),
        shifts: &[Point],
        task: &Task,
    ) -> Result<Self> {
        let window = &plain.window;
        let farthest = |along: fn(&Point) -> f64| {
            plain.search.reach + shifts.iter().map(|shift| along(shift).abs()).fold(0.0, f64::max)
        };
        let extent = Point::new(farthest(|p| p.x), farthest(|p| p.y));
        let covariance = SetCovariance::new(window, extent.norm(), task)?;
        let area = LagTable::of_area(&covariance, extent, task)?;
        let counts = (0..types as u32)
            .map(|kind| LagTable::of_points(&groups.of(Some(kind)).points, window, extent, task))
            .collect::<Result<_>>()?;
        let mut pair_counts = Self { plain, covariance, area, counts, unshifted: Vec::new() };
        pair_counts.unshifted = pair_counts.expected(Point::ORIGIN, pairs);
        Ok(pair_counts)
    }

    /// For each radius, the mean of a function over the lags that count there.
    fn means(&self, lags: &[Point], value: impl Fn(Point) -> f64) -> Vec<f64> {
        // The nodes are even in distance, so each stands for a ring as large as its distance.
        let mut sums = vec![0.0];
        for (k, &lag) in lags.iter().enumerate() {
            sums.push(sums[k] + (2 * k + 1) as f64 * value(lag));
        }
        let node = |distance: f64| (distance / self.plain.search.reach * NODES as f64) as usize;
        let mean = |&r: &f64| {
            let (from, to) = match self.plain.curve {
                Curve::Pcf(smoothing) => {
                    (r - 0.75 * smoothing.half_width, r + 0.75 * smoothing.half_width)
                }
                _ => (0.0, r),
            };
            let from = node(from).min(NODES - 1);
            let to = node(to).clamp(from + 1, NODES);
            (sums[to] - sums[from]) / (to * to - from * from) as f64
        };
        self.plain.radii.values().iter().map(mean).collect()
    }

    /// For each pair of types and radius: the pairs that independence would give, for each unit
    /// area of lags.
    pub fn expected(&self, shift: Point, pairs: &[TypePair]) -> Vec<Vec<f64>> {
        let step = self.plain.search.reach / NODES as f64;
        let lags: Vec<Point> = (0..NODES)
            .map(|k| shift + Point::direction(GOLDEN_ANGLE * k as f64) * (step * (k as f64 + 0.5)))
            .collect();
        let exact = self.means(&lags, |lag| self.covariance.at(lag));
        // The same interpolation in the counts and the area leaves their ratio right.
        let area = self.means(&lags, |lag| self.area.at(lag));
        let counts = |sign: f64| -> Vec<Vec<f64>> {
            self.counts.iter().map(|table| self.means(&lags, |lag| table.at(lag * sign))).collect()
        };
        let [moved, fixed] = [1.0, -1.0].map(counts);
        let of_pair = |pair: &TypePair| {
            let [from, to] = [pair.from, pair.to].map(|kind| kind.unwrap_or_default() as usize);
            let at = |k: usize| exact[k] * moved[from][k] * fixed[to][k] / (area[k] * area[k]);
            (0..exact.len()).map(at).collect()
        };
        pairs.iter().map(of_pair).collect()
    }

    /// The plain curve's sum over the pairs, with no weights and no divisor.
    pub fn count(
        &self,
        pair: TypePair,
        groups: &Groups,
        shift: Point,
        task: &Task,
    ) -> Result<Vec<f64>> {
        let plain = &self.plain;
        let reach = plain.search.reach;
        let centres = groups.of(pair.from);
        let mut buffers = BatchBuffers::default();
        let mut totals = vec![0.0; plain.total_count()];
        for slot in 0..centres.points.len() {
            task.check()?;
            let centre = centres.grid.point(slot) + shift;
            if plain.window.frame().squared_range(centre).0 <= reach * reach {
                buffers.search(&groups.of(pair.to).grid, centre, reach);
                plain.tally(plain.search.ordered_batch(centre, &mut buffers), &mut totals);
            }
        }
        let mut sums = vec![0.0; plain.radii.values().len()];
        plain.finish_scaled(&totals, Scale { pairs: 1.0, neighbours: None }, &mut sums);
        Ok(sums)
    }

    /// Deviations are scaled as square roots, whose variance does not follow their mean. No pair
    /// stays no pair, or the data would be the lowest wherever most counts are zero.
    pub fn corrected(&self, sums: &[f64], expected: &[f64], unshifted: &[f64]) -> Vec<f64> {
        let value = |(k, &r): (usize, &f64)| {
            let (root, centre) = match self.plain.curve {
                Curve::K => (sums[k].sqrt(), PI.sqrt() * r),
                Curve::L => (sums[k], r),
                Curve::Pcf(_) => (sums[k].sqrt(), 1.0),
            };
            let scaled = centre + (root - centre * expected[k].sqrt()) / unshifted[k].sqrt();
            let scaled = if root == 0.0 || scaled < 0.0 { 0.0 } else { scaled };
            if self.plain.curve == Curve::L { scaled } else { scaled * scaled }
        };
        self.plain.radii.values().iter().enumerate().map(value).collect()
    }
}
