//! Fits that allow for the duplicates which rounded coordinates have lost.
//!
//! Such a pattern lacks its closest pairs, so its fit has wider clusters and fewer points than the
//! truth.

use super::estimator::{Diagnostics, Estimate, Estimator};
use crate::data::{Dataset, Pattern};
use crate::geometry::Recording;
use crate::{Result, Task};

/// Fits each pattern with an estimate of its lost duplicates put back.
pub struct RestoringDuplicates {
    pub estimator: Box<dyn Estimator>,
    pub recording: Recording,
}

impl Estimator for RestoringDuplicates {
    fn estimate(&self, data: Dataset, task: &Task) -> Result<Estimate> {
        let restore = |pattern: &Pattern| {
            let lost = self.recording.lost_duplicates(&pattern.points);
            pattern.select(&(0..pattern.len()).chain(lost).collect::<Vec<_>>())
        };
        let patterns = &data.patterns.iter().map(restore).collect::<Vec<_>>();
        self.estimator.estimate(Dataset { patterns, ..data }, task)
    }

    fn diagnose(&self, data: Dataset, estimate: &Estimate, task: &Task) -> Result<Diagnostics> {
        self.estimator.diagnose(data, estimate, task)
    }
}
