//! Fits that allow for the duplicates which rounded coordinates have lost.
//!
//! Such a pattern lacks its closest pairs, so its fit has wider clusters and fewer points than the
//! truth.

use super::estimator::{Diagnostics, Estimate, Estimator};
use crate::data::{Dataset, Domain, Pattern};
use crate::geometry::Recording;
use crate::{Result, Task};

/// Fits each pattern with an estimate of its lost duplicates put back.
pub struct RestoringDuplicates<'a> {
    pub estimator: Box<dyn Estimator + 'a>,
    pub recording: Recording,
}

impl Estimator for RestoringDuplicates<'_> {
    fn estimate(&self, data: Dataset, task: &Task) -> Result<Estimate> {
        let restore = |(domain, pattern): (&Domain, &Pattern)| {
            let lost = self.recording.lost_duplicates(&pattern.points);
            (domain.clone(), pattern.select(&(0..pattern.len()).chain(lost).collect::<Vec<_>>()))
        };
        let (domains, patterns): (Vec<_>, Vec<_>) = data.iter().map(restore).unzip();
        self.estimator.estimate(Dataset::new(&domains, &patterns)?, task)
    }

    fn diagnose(&self, data: Dataset, estimate: &Estimate, task: &Task) -> Result<Diagnostics> {
        self.estimator.diagnose(data, estimate, task)
    }

    fn confounded(&self) -> &[usize] {
        self.estimator.confounded()
    }
}
