//! Summaries of offspring together with their known parents.

use crate::geometry::Point;
use crate::summaries::summary::{CurveEstimator, Summary};

/// Shows a summary the parents as the first type, and each pattern's points as the second.
pub struct WithParents {
    pub summary: Box<dyn Summary>,
    pub parents: Vec<Point>,
}

impl Summary for WithParents {
    fn quadrature(&self) -> Vec<f64> {
        self.summary.quadrature()
    }

    fn estimator(&self) -> CurveEstimator<'_> {
        let mut estimate = self.summary.estimator();
        Box::new(move |offspring, task, out| {
            estimate(&offspring.with_parents(&self.parents), task, out)
        })
    }
}
