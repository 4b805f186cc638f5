//! The distribution of distances that the window's boundary may cut short.

use super::Censoring;

/// Counts of distances by bin, from which the distribution function follows.
#[derive(Default, Clone)]
pub(super) struct Tally {
    /// For each bin: the distances that end in it, and those that the boundary ends first.
    counts: Vec<[i32; 2]>,
    /// Under the border method: the change in the number of distances at most `r` that count.
    changes: Vec<i32>,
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
        for (value, [ended, lost]) in out.iter_mut().zip(&self.counts) {
            survival *= 1.0 - f64::from(*ended) / f64::from(at_risk.max(1));
            at_risk -= ended + lost;
            *value = 1.0 - survival;
        }
    }
}
