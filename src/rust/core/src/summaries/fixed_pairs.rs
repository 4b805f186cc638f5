//! The close pairs of some places, found and weighed once, for any number of shuffles of their marks.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::pairs::BatchBuffers;
use super::second_order::{Curve, SecondOrder};
use super::{PairCorrection, Smoothing};
use crate::geometry::{Grid, Point};
use crate::{Result, Task};

/// So many shuffles go through the pairs side by side.
pub(super) const SHUFFLES: usize = 8;
/// More entries than this would take over 320 MB. The rest are then found again for each batch.
const MAX_ENTRIES: usize = 20_000_000;
/// A block has about so many entries, so that its points' marks stay in the cache.
const BLOCK_ENTRIES: f64 = 1e5;
/// How many shuffles share one pass at most, if it must find pairs again.
const FOUND_BATCH: usize = 64;
const BATCH_BYTES: usize = 100_000_000;

/// What a pair adds at one distance, seen from its first point and from its second.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub slots: [u32; 2],
    pub weights: [f32; 2],
}

/// The entries of a run of slots, for each bin.
type Block = Vec<Vec<Entry>>;

pub(super) struct FixedPairs {
    pub plain: SecondOrder,
    is_symmetric: bool,
    grid: Grid,
    count: usize,
    block_length: usize,
    kept: Vec<Option<Block>>,
}

impl FixedPairs {
    pub fn new(
        plain: SecondOrder,
        correction: PairCorrection,
        points: &[Point],
        task: &Task,
    ) -> Result<Self> {
        let (mut grid, count) = (Grid::default(), points.len());
        plain.search.fill(&mut grid, points);
        let neighbours = plain.search.mean_neighbours(count);
        let block_length = (2.0 * BLOCK_ENTRIES / neighbours.max(1.0)).ceil() as usize;
        let is_symmetric = correction != PairCorrection::Isotropic;
        let mut pairs = Self { plain, is_symmetric, grid, count, block_length, kept: Vec::new() };
        let total = AtomicUsize::new(0);
        pairs.kept = task.quiet().map(count.div_ceil(block_length), |index, task| {
            if total.load(Relaxed) > MAX_ENTRIES {
                return Ok(None);
            }
            let mut block = pairs.find(index, task)?;
            block.iter_mut().for_each(Vec::shrink_to_fit);
            total.fetch_add(block.iter().map(Vec::len).sum(), Relaxed);
            Ok(Some(block))
        })?;
        Ok(pairs)
    }

    #[cfg(test)]
    pub fn forget(&mut self) {
        self.kept.fill(None);
    }

    pub fn bins(&self) -> usize {
        self.plain.radii.values().len()
    }

    /// How many shuffles should share a pass, if each takes so many bytes.
    pub fn batch(&self, bytes: usize) -> usize {
        let most = if self.kept.iter().all(Option::is_some) { SHUFFLES } else { FOUND_BATCH };
        (BATCH_BYTES / bytes).clamp(SHUFFLES, most) / SHUFFLES * SHUFFLES
    }

    /// Each slot's marks in up to [`SHUFFLES`] shuffles.
    pub fn side_by_side<T: Copy + Default>(&self, shuffles: &[Vec<T>]) -> Vec<[T; SHUFFLES]> {
        let mut rows = vec![[T::default(); SHUFFLES]; self.count];
        for (lane, marks) in shuffles.iter().enumerate() {
            for (slot, row) in rows.iter_mut().enumerate() {
                row[lane] = marks[self.grid.source(slot)];
            }
        }
        rows
    }

    /// Visits runs of entries, each with its bin.
    pub fn visit(&self, task: &Task, mut each: impl FnMut(usize, &[Entry])) -> Result<()> {
        for (index, kept) in self.kept.iter().enumerate() {
            task.check()?;
            let block = match kept {
                Some(block) => block,
                None => &self.find(index, task)?,
            };
            block.iter().enumerate().for_each(|(bin, entries)| each(bin, entries));
        }
        Ok(())
    }

    /// A pair's entry is made from its earlier slot, which supposes that the other end needs no
    /// edge correction of its own. If that end does, a further entry adds the excess.
    fn find(&self, index: usize, task: &Task) -> Result<Block> {
        let (Self { plain, grid, .. }, buffers) = (self, &mut BatchBuffers::default());
        let (mut block, mut others) = (vec![Vec::new(); self.bins()], Vec::new());
        for slot in index * self.block_length..self.count.min((index + 1) * self.block_length) {
            task.check()?;
            let (centre, reach) = (grid.point(slot), plain.search.reach);
            let is_plain =
                self.is_symmetric || plain.window.border_distance_within(centre, reach) >= reach;
            let found = if is_plain {
                buffers.search_later(grid, slot, reach)
            } else {
                buffers.search(grid, centre, reach)
            };
            found.slots().clone_into(&mut others);
            let batch = plain.search.ordered_batch(centre, buffers);
            for ((&other, &distance), &edge) in
                others.iter().zip(batch.distances).zip(batch.weights)
            {
                let weights = match other as usize {
                    other if other > slot => [edge, if self.is_symmetric { edge } else { 1.0 }],
                    other if other < slot && edge != 1.0 => [edge - 1.0, 0.0],
                    _ => continue,
                };
                for bin in bins_of(plain, distance) {
                    let share = share(plain, distance, bin);
                    let weights = weights.map(|weight| (weight * share) as f32);
                    block[bin].push(Entry { slots: [slot as u32, other], weights });
                }
            }
        }
        Ok(block)
    }
}

/// The bins to which a pair at this distance adds.
pub(super) fn bins_of(plain: &SecondOrder, distance: f64) -> Range<usize> {
    let radii = &plain.radii;
    match plain.curve {
        Curve::Pcf(smoothing) => {
            radii.bin(distance - smoothing.half_width)..radii.bin(distance + smoothing.half_width)
        }
        _ => {
            let bin = radii.bin(distance);
            bin..radii.values().len().min(bin + 1)
        }
    }
}

/// What it adds to one of them, for each unit of weight.
pub(super) fn share(plain: &SecondOrder, distance: f64, bin: usize) -> f64 {
    let Curve::Pcf(Smoothing { half_width, divide_by_distance, .. }) = plain.curve else {
        return 1.0;
    };
    let z = (plain.radii.values()[bin] - distance) / half_width;
    let height = 0.75 * (1.0 - z * z).max(0.0) / half_width;
    match distance {
        _ if !divide_by_distance => height,
        0.0 => 0.0,
        _ => height / distance,
    }
}
