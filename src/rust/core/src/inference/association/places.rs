//! Nulls of independence for cells, which cannot overlap and lie only where there is tissue.
//!
//! A shifted or simulated type lands in holes and on top of other cells, so the data would seem
//! repelled at short range and attracted beyond it. Shuffled labels keep to the real places, but
//! ignore each type's own clustering. So the centre comes from those, and the spread from the null.

use super::Replicates;
use crate::numerics::regression::{mean, spread};
use crate::summaries::Statistic;

impl Replicates {
    /// Moves the replicates to the mean of some `shuffles`, whose rows may have further curves.
    pub fn centred_on(mut self, shuffles: &Self, statistic: Statistic) -> Self {
        // The variance of a count's root does not follow its mean.
        let power =
            if matches!(statistic, Statistic::K(_) | Statistic::Pcf(..)) { 0.5 } else { 1.0 };
        let length = self.length();
        for k in 0..length {
            let column =
                |all: &Self| all.rows().skip(1).map(|row| row[k].powf(power)).collect::<Vec<_>>();
            let (values, wanted) = (column(&self), column(shuffles));
            let (from, to) = (mean(&values), mean(&wanted));
            // Within a cell's width, pairs are too few for any but the shuffles' own distribution.
            let has_pairs = wanted.iter().all(|&value| value > 0.0);
            let scale =
                if has_pairs { (spread(&wanted) / spread(&values)).max(1.0) } else { f64::NAN };
            for (row, value) in values.iter().enumerate() {
                let moved = to + scale * (value - from);
                self.curves[(row + 1) * length + k] =
                    if moved < 0.0 { 0.0 } else { moved.powf(power.recip()) };
            }
        }
        self
    }
}
