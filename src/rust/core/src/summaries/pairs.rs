//! The close pairs of a pattern with their edge-correction weights, one point at a time.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

use super::corrections::PairCorrection;
use crate::geometry::{Frame, Grid, Neighbours, Point, SetCovariance, Window};
use crate::numerics::lanes::{self, vectorised};
use crate::{Result, Task};

/// No pair counts for more than this, as in spatstat: a weight is infinite at a corner.
pub(super) const MAX_WEIGHT: f64 = 100.0;
/// Patterns are summed in blocks of at least this many points, whatever the number of threads.
const BLOCK_POINTS: usize = 2048;
const MAX_BLOCKS: usize = 64;

/// Finds and weighs the pairs within a fixed distance.
pub struct PairSearch {
    window: Arc<Window>,
    pub reach: f64,
    weighting: Weighting,
    /// If given, only the ordered pairs that start in it count.
    pub block: Option<Frame>,
}

enum Weighting {
    /// No weights, but every pair is met from each end.
    Ordered,
    Unordered,
    Translation(SetCovariance),
    Isotropic,
}

/// The pairs that start at one point. A pair that is met only once carries both ends' weight.
pub struct Batch<'a> {
    pub centre: Point,
    /// The centre's own factor, which is already in the weights.
    pub factor: f64,
    components: (&'a [f64], &'a [f64]),
    pub distances: &'a [f64],
    pub weights: &'a [f64],
    /// Room for the caller's bin numbers.
    pub bins: &'a mut [u32],
}

impl Batch<'_> {
    pub fn lags(&self) -> impl Iterator<Item = Point> {
        self.components.0.iter().zip(self.components.1).map(|(&x, &y)| Point::new(x, y))
    }
}

/// The area over the number of ordered pairs, which estimates `1 / (lambda^2 |W|)`.
pub(super) fn pair_scale(area: f64, count: usize) -> f64 {
    area / (count as f64 * (count as f64 - 1.0))
}

/// Writes the running sums of `bins`, times `scale`.
pub(super) fn accumulate(bins: &[f64], scale: f64, out: &mut [f64]) {
    let mut running = 0.0;
    for (value, bin) in out.iter_mut().zip(bins) {
        running += bin;
        *value = scale * running;
    }
}

#[derive(Default)]
pub struct PairBuffers {
    /// A factor for each point, by which its pairs are weighted. Empty for none.
    pub factors: Vec<f64>,
    pub grid: Grid,
    pub batch: BatchBuffers,
}

#[derive(Default)]
pub struct BatchBuffers {
    neighbours: Neighbours,
    distances: Vec<f64>,
    weights: Vec<f64>,
    bins: Vec<u32>,
}

impl BatchBuffers {
    /// Finds the points of the grid within `reach` of a place.
    pub fn search(&mut self, grid: &Grid, centre: Point, reach: f64) -> &mut Neighbours {
        grid.neighbours_of(centre, reach, &mut self.neighbours);
        &mut self.neighbours
    }

    /// The same for a point of the grid, among those in later slots.
    pub fn search_later(&mut self, grid: &Grid, slot: usize, reach: f64) -> &mut Neighbours {
        grid.later_neighbours(slot, reach, &mut self.neighbours);
        &mut self.neighbours
    }

    /// The neighbours with their distances, and room for their weights and bins.
    fn measure(&mut self) -> (&Neighbours, &[f64], &mut [f64], &mut [u32]) {
        let (dx, dy) = self.neighbours.lags();
        let count = dx.len();
        if self.bins.len() < count {
            self.distances.resize(count, 0.0);
            self.weights.resize(count, 0.0);
            self.bins.resize(count, 0);
        }
        lengths(dx, dy, &mut self.distances[..count]);
        (
            &self.neighbours,
            &self.distances[..count],
            &mut self.weights[..count],
            &mut self.bins[..count],
        )
    }
}

impl PairSearch {
    pub fn new(
        window: &Arc<Window>,
        reach: f64,
        correction: PairCorrection,
        task: &Task,
    ) -> Result<Self> {
        let weighting = match correction {
            PairCorrection::None => Weighting::Unordered,
            PairCorrection::Border => Weighting::Ordered,
            PairCorrection::Isotropic => Weighting::Isotropic,
            PairCorrection::Translation => {
                Weighting::Translation(SetCovariance::new(window, reach, task)?)
            }
        };
        Ok(Self { window: window.clone(), reach, weighting, block: None })
    }

    /// Those of a point among so many that are spread evenly.
    pub fn mean_neighbours(&self, count: usize) -> f64 {
        count as f64 * (PI * self.reach * self.reach / self.window.area()).min(1.0)
    }

    /// Finer cells follow the circle more closely, which pays if it holds many points.
    pub fn fill(&self, grid: &mut Grid, points: &[Point]) {
        let across = (0.2 * self.mean_neighbours(points.len()).sqrt()).clamp(2.0, 8.0);
        grid.fill(points, self.window.frame(), self.reach / across);
    }

    /// Lets `tally` add every batch to `totals`. No pair is ever stored.
    pub fn sum(
        &self,
        points: &[Point],
        buffers: &mut PairBuffers,
        task: &Task,
        totals: &mut [f64],
        tally: impl Fn(Batch, &mut [f64]) + Sync,
    ) -> Result<()> {
        let PairBuffers { factors, grid, batch } = buffers;
        self.fill(grid, points);
        let factors: Vec<f64> = (0..factors.len()).map(|slot| factors[grid.source(slot)]).collect();
        let grid = (&*grid, &factors[..]);
        totals.fill(0.0);
        let blocks = (points.len() / BLOCK_POINTS).min(MAX_BLOCKS);
        if blocks < 2 {
            return self.visit(grid, 0..points.len(), batch, task, |batch| tally(batch, totals));
        }
        let sums = task.map_with(blocks, BatchBuffers::default, |buffers, block, task| {
            let slots = block * points.len() / blocks..(block + 1) * points.len() / blocks;
            let mut sums = vec![0.0; totals.len()];
            self.visit(grid, slots, buffers, task, |batch| tally(batch, &mut sums))?;
            Ok(sums)
        })?;
        for block in sums {
            totals.iter_mut().zip(block).for_each(|(total, sum)| *total += sum);
        }
        Ok(())
    }

    fn visit(
        &self,
        (grid, factors): (&Grid, &[f64]),
        slots: Range<usize>,
        buffers: &mut BatchBuffers,
        task: &Task,
        mut each: impl FnMut(Batch),
    ) -> Result<()> {
        for slot in slots {
            task.check()?;
            let centre = grid.point(slot);
            if self.block.is_some_and(|block| !block.holds(centre)) {
                continue;
            }
            if self.is_ordered() {
                grid.all_neighbours(slot, self.reach, &mut buffers.neighbours);
            } else {
                grid.later_neighbours(slot, self.reach, &mut buffers.neighbours);
            }
            let (neighbours, distances, weights, bins) = buffers.measure();
            self.weigh(centre, neighbours.lags(), distances, weights);
            let factor = factors.get(slot).copied().unwrap_or(1.0);
            if !factors.is_empty() {
                weights
                    .iter_mut()
                    .zip(neighbours.slots())
                    .for_each(|(weight, &other)| *weight *= factor * factors[other as usize]);
            }
            each(Batch { centre, factor, components: neighbours.lags(), distances, weights, bins });
        }
        Ok(())
    }

    /// Visits the pairs, from both ends, of a point `p` with those of the grid. Each batch comes
    /// with the slots of those points.
    pub fn visit_newcomer(
        &self,
        grid: &Grid,
        p: Point,
        buffers: &mut BatchBuffers,
        mut each: impl FnMut(Batch, &[u32]),
    ) {
        grid.neighbours_of(p, self.reach, &mut buffers.neighbours);
        let (neighbours, distances, weights, bins) = buffers.measure();
        let slots = neighbours.slots();
        let components = neighbours.lags();
        self.weigh(p, components, distances, weights);
        for (k, &slot) in slots.iter().enumerate().filter(|_| self.is_ordered()) {
            let centre = grid.point(slot as usize);
            let one = k..k + 1;
            let mut back = [1.0];
            if matches!(self.weighting, Weighting::Isotropic) {
                self.window.circle_fractions(centre, distances[k], &distances[one], &mut back);
                weights[k] += lanes::max(back[0], MAX_WEIGHT.recip()).recip();
            } else {
                // The neighbour was counted as a centre already, so its factor here is nil.
                let distances = &distances[one.clone()];
                let bins = &mut bins[one.clone()];
                each(
                    Batch {
                        centre,
                        factor: 0.0,
                        components: (&[], &[]),
                        distances,
                        weights: &back,
                        bins,
                    },
                    &slots[one],
                );
            }
        }
        each(Batch { centre: p, factor: 1.0, components, distances, weights, bins }, slots);
    }

    /// The pairs from `centre` to the neighbours that [`BatchBuffers::search`] found, each seen from
    /// that end alone.
    pub fn ordered_batch<'a>(&self, centre: Point, buffers: &'a mut BatchBuffers) -> Batch<'a> {
        self.weighted_batch(centre, buffers, 1.0, |_| 1.0)
    }

    /// The same times the centre's `factor`, and the factor of each neighbour's slot.
    #[inline]
    pub fn weighted_batch<'a>(
        &self,
        centre: Point,
        buffers: &'a mut BatchBuffers,
        factor: f64,
        factor_of: impl Fn(usize) -> f64,
    ) -> Batch<'a> {
        let (neighbours, distances, weights, bins) = buffers.measure();
        self.weigh(centre, neighbours.lags(), distances, weights);
        let centre_factor = if self.is_ordered() { factor } else { 0.5 * factor };
        for (weight, &slot) in weights.iter_mut().zip(neighbours.slots()) {
            *weight *= centre_factor * factor_of(slot as usize);
        }
        Batch { centre, factor, components: neighbours.lags(), distances, weights, bins }
    }

    /// The edge-correction weights of pairs with these lags, each seen from `centre` alone.
    pub fn weigh_one_end(
        &self,
        centre: Point,
        lags: (&[f64], &[f64]),
        distances: &[f64],
        weights: &mut [f64],
    ) {
        self.weigh(centre, lags, distances, weights);
        if !self.is_ordered() {
            weights.iter_mut().for_each(|weight| *weight *= 0.5);
        }
    }

    fn is_ordered(&self) -> bool {
        self.block.is_some() || matches!(self.weighting, Weighting::Ordered | Weighting::Isotropic)
    }

    fn weigh(&self, centre: Point, lags: (&[f64], &[f64]), distances: &[f64], weights: &mut [f64]) {
        let ends = if self.is_ordered() { 1.0 } else { 2.0 };
        match &self.weighting {
            Weighting::Ordered | Weighting::Unordered => weights.fill(ends),
            Weighting::Isotropic => {
                self.window.circle_fractions(centre, self.reach, distances, weights);
                invert_fractions(weights, 1.0, 1.0);
            }
            Weighting::Translation(covariance) => {
                let slots = weights.iter_mut().zip(lags.0.iter().zip(lags.1));
                if let Some(size) = covariance.rectangle() {
                    let shared = |side: f64, lag: &f64| lanes::max(side - lag.abs(), 0.0);
                    slots.for_each(|(area, (x, y))| *area = shared(size.x, x) * shared(size.y, y));
                } else {
                    slots.for_each(|(area, (&x, &y))| *area = covariance.at(Point::new(x, y)));
                }
                invert_fractions(weights, self.window.area(), ends);
            }
        }
    }
}

vectorised! {
    fn lengths(dx: &[f64], dy: &[f64], out: &mut [f64]) {
        for (length, (x, y)) in out.iter_mut().zip(dx.iter().zip(dy)) {
            *length = (x * x + y * y).sqrt();
        }
    }
}

vectorised! {
    /// Turns the visible parts of `whole` into the weights of pairs that stand for `ends` ends.
    fn invert_fractions(parts: &mut [f64], whole: f64, ends: f64) {
        for part in parts {
            *part = ends * whole / lanes::max(*part, whole / MAX_WEIGHT);
        }
    }
}
