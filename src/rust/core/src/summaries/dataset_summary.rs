//! The trait of a summary of data sets, which is what the tests compare.

use super::moving_event::MovingEvent;
use super::summary::{OneMore, Summary};
use crate::data::{Dataset, OnePattern};
use crate::{Result, Task};

/// Something that turns data sets in one layout into curves, as a [`Summary`] does patterns.
pub trait DatasetSummary: Send + Sync {
    fn quadrature(&self) -> Vec<f64>;

    fn estimator(&self) -> DatasetCurve<'_>;

    fn curve(&self, data: Dataset, task: &Task) -> Result<Vec<f64>> {
        let mut curve = vec![0.0; self.quadrature().len()];
        self.estimator()(data, task, &mut curve)?;
        Ok(curve)
    }

    /// The curves that [`Self::with_moved`] would otherwise find again for every event.
    fn kept_curves(&self, _: Dataset, _: &Task) -> Result<Vec<Vec<f64>>> {
        Ok(Vec::new())
    }

    /// A function from an event's new place to the curve of the whole data set.
    fn with_moved<'a>(
        &'a self,
        event: MovingEvent<'a>,
        _kept_curves: &[Vec<f64>],
        task: &'a Task,
    ) -> Result<OneMore<'a, [f64]>> {
        let mut estimate = self.estimator();
        Ok(event.recomputing(move |data, out| estimate(data, task, out)))
    }
}

/// Writes a data set's curve, and keeps its buffers between calls.
pub type DatasetCurve<'a> = Box<dyn FnMut(Dataset, &Task, &mut [f64]) -> Result<()> + 'a>;

impl DatasetSummary for OnePattern<Box<dyn Summary>> {
    fn quadrature(&self) -> Vec<f64> {
        self.0.quadrature()
    }

    fn estimator(&self) -> DatasetCurve<'_> {
        let mut estimate = self.0.estimator();
        Box::new(move |data, task, out| estimate(self.with(data)?.1, task, out))
    }

    fn with_moved<'a>(
        &'a self,
        event: MovingEvent<'a>,
        _: &[Vec<f64>],
        task: &'a Task,
    ) -> Result<OneMore<'a, [f64]>> {
        event.curve(&**self.with(event.data)?.0, task)
    }
}
