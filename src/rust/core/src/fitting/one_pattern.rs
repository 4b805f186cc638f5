//! Estimators that cannot pool patterns, and how they serve for a data set of one.

use super::estimator::{Diagnostics, Estimate, Estimator};
use crate::data::{Dataset, Domain, OnePattern, Pattern};
use crate::geometry::Point;
use crate::process::Stratified;
use crate::summaries::{OneMore, appending};
use crate::{Result, Task};

/// As an [`Estimator`], for patterns in one domain.
pub trait PatternEstimator: Send + Sync {
    fn estimate(&self, pattern: &Pattern, task: &Task) -> Result<Estimate>;

    fn with_one_more<'a>(
        &'a self,
        others: &'a [Point],
        _near: &'a [f64],
        task: &'a Task,
    ) -> Result<OneMore<'a, Option<Estimate>>> {
        Ok(appending(others, move |pattern, out| {
            self.estimate(pattern, task).map(|estimate| *out = Some(estimate))
        }))
    }

    fn diagnose(&self, _: &Pattern, _: &Estimate, _: &Task) -> Result<Diagnostics> {
        Ok(Diagnostics::default())
    }

    fn confounded(&self) -> &[usize] {
        &[]
    }
}

impl<E: PatternEstimator + ?Sized> Estimator for OnePattern<Box<E>> {
    fn estimate(&self, data: Dataset, task: &Task) -> Result<Estimate<Stratified>> {
        let (estimator, pattern) = self.with(data)?;
        Ok(estimator.estimate(pattern, task)?.map(Stratified::one))
    }

    fn with_one_more<'a>(
        &'a self,
        _: &'a Domain,
        others: &'a [Point],
        near: &'a Estimate<Stratified>,
        task: &'a Task,
    ) -> Result<OneMore<'a, Option<Estimate<Stratified>>>> {
        let mut refit = self.0.with_one_more(others, &near.values, task)?;
        Ok(Box::new(move |p, out| {
            let mut found = None;
            refit(p, &mut found).map(|()| *out = found.map(|fit| fit.map(Stratified::one)))
        }))
    }

    fn diagnose(
        &self,
        data: Dataset,
        estimate: &Estimate<Stratified>,
        task: &Task,
    ) -> Result<Diagnostics> {
        let (estimator, pattern) = self.with(data)?;
        let estimate = estimate.clone().map(|model| model.process_of(0).clone());
        estimator.diagnose(pattern, &estimate, task)
    }

    fn confounded(&self) -> &[usize] {
        self.0.confounded()
    }
}
