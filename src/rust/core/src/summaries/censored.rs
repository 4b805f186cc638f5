//! The distribution of distances that the window's boundary may cut short.

use super::Radii;
use super::corrections::Censoring;
use crate::geometry::{Point, Window};
use crate::numerics::lanes::vectorised;

/// How many test locations are handled at once.
pub(super) const BLOCK: usize = 64;
const COUNTERS: usize = 4;

/// How far a block of test locations is from the boundary.
#[derive(Clone)]
pub(super) struct Borders {
    /// A bit for each position that holds a location.
    present: u64,
    squared: [f64; BLOCK],
    bins: [u32; BLOCK],
}

impl Borders {
    pub const NONE: Self = Self { present: 0, squared: [0.0; BLOCK], bins: [0; BLOCK] };

    pub fn new(locations: &[Point], window: &Window, radii: &Radii) -> Self {
        let mut borders = Self::NONE;
        for (position, &p) in locations.iter().enumerate() {
            let distance = window.border_distance(p);
            borders.present |= 1 << position;
            borders.squared[position] = (distance + window.resolution()).powi(2);
            borders.bins[position] = radii.bin(distance) as u32;
        }
        borders
    }

    pub fn is_empty(&self) -> bool {
        self.present == 0
    }

    pub fn copy(&mut self, position: usize, other: &Self, its_position: usize) {
        self.present |= 1 << position;
        (self.squared[position], self.bins[position]) =
            (other.squared[its_position], other.bins[its_position]);
    }

    /// What [`Tally::add`] needs to know of a location.
    #[inline(always)]
    pub fn case(&self, position: usize, bin: u32, squared: f64) -> (u32, u32, bool) {
        (bin, self.bins[position], squared > self.squared[position])
    }
}

/// Counts of distances by bin, from which the distribution function follows.
#[derive(Default, Clone)]
pub(super) struct Tally {
    /// For each bin: the distances that end in it, and those that the boundary ends first.
    counts: Vec<[i32; 2]>,
    /// Under the border method: the change in the number of distances at most `r` that count.
    changes: Vec<i32>,
    /// Counts from whole blocks, until [`Tally::settle`]. Adjacent locations often share a bin, and
    /// with a counter each they need not wait for one another.
    pending: Vec<i32>,
}

impl Tally {
    pub fn reset(&mut self, bins: usize, censoring: Censoring) {
        self.counts.clear();
        self.counts.resize(bins + 1, [0; 2]);
        self.changes.clear();
        if censoring == Censoring::Border {
            self.changes.resize(bins + 1, 0);
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.counts.clone_from(&other.counts);
        self.changes.clone_from(&other.changes);
    }

    /// Counts distances `times` times, which can be negative. Each is given by its bin, the bin of
    /// its border distance, and whether the boundary is nearer.
    #[inline(always)]
    pub fn add(
        &mut self,
        censoring: Censoring,
        times: i32,
        cases: impl Iterator<Item = (u32, u32, bool)>,
    ) {
        let counts = self.counts.as_mut_slice();
        match censoring {
            Censoring::None => cases.for_each(|(bin, _, _)| counts[bin as usize][0] += times),
            Censoring::KaplanMeier => cases.for_each(|(bin, border, censored)| {
                counts[bin.min(border) as usize][usize::from(censored)] += times;
            }),
            Censoring::Border => cases.for_each(|(bin, border, _)| {
                self.changes[bin.min(border) as usize] += times;
                self.changes[border as usize] -= times;
                counts[border as usize][1] += times;
            }),
        }
    }

    /// Ends a run of [`Tally::add_block`].
    pub fn settle(&mut self) {
        let pending = self.pending.as_chunks::<COUNTERS>().0;
        for (count, pending) in self.counts.as_flattened_mut().iter_mut().zip(pending) {
            *count += pending.iter().sum::<i32>();
        }
        self.pending.clear();
    }

    /// Counts a block of locations, given their squared distances.
    pub fn add_block(
        &mut self,
        squared: &[f64; BLOCK],
        borders: &Borders,
        radii: &Radii,
        censoring: Censoring,
    ) {
        tally_block(self, squared, borders, radii, censoring);
    }

    /// Writes the distribution function at the end of each bin.
    pub fn distribution(&self, censoring: Censoring, out: &mut [f64]) {
        let mut at_risk: i32 = self.counts.iter().map(|[ended, lost]| ended + lost).sum();
        if at_risk == 0 {
            return out.fill(f64::NAN);
        }
        if censoring == Censoring::Border {
            let mut within = 0;
            for ((value, change), [_, lost]) in out.iter_mut().zip(&self.changes).zip(&self.counts)
            {
                within += change;
                at_risk -= lost;
                *value = f64::from(within) / f64::from(at_risk);
            }
            return;
        }
        let mut survival = 1.0;
        let mut bin = 0;
        while at_risk > 0 && bin < out.len() {
            let [ended, lost] = self.counts[bin];
            survival *= 1.0 - f64::from(ended) / f64::from(at_risk);
            at_risk -= ended + lost;
            out[bin] = 1.0 - survival;
            bin += 1;
        }
        out[bin..].fill(1.0 - survival);
    }
}

vectorised! {
    widest
    fn tally_block(
        tally: &mut Tally,
        squared: &[f64; BLOCK],
        borders: &Borders,
        radii: &Radii,
        censoring: Censoring,
    ) {
        if borders.is_empty() {
            return;
        }
        let mut bins = [0; BLOCK];
        radii.bins(squared, f64::sqrt, &mut bins);
        if censoring != Censoring::KaplanMeier || borders.present != u64::MAX {
            let positions = (0..BLOCK).filter(|position| borders.present >> position & 1 == 1);
            return tally.add(censoring, 1, positions.map(|i| borders.case(i, bins[i], squared[i])));
        }
        // The usual case leaves only the increments outside vector registers.
        for position in 0..BLOCK {
            let (bin, border, censored) = borders.case(position, bins[position], squared[position]);
            let slot = 2 * bin.min(border) + u32::from(censored);
            bins[position] = slot * COUNTERS as u32 + (position % COUNTERS) as u32;
        }
        if tally.pending.is_empty() {
            tally.pending.resize(2 * COUNTERS * tally.counts.len(), 0);
        }
        let pending = &mut tally.pending[..];
        for &slot in &bins {
            pending[slot as usize] += 1;
        }
    }
}
