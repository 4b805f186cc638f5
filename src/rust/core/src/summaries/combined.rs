//! Several summaries of one data set, end to end.

use std::sync::Arc;

use super::dataset_summary::{DatasetCurve, DatasetSummary};

pub struct Combined(pub Vec<Box<dyn DatasetSummary>>);

impl DatasetSummary for Combined {
    fn quadrature(&self) -> Vec<f64> {
        self.0.iter().flat_map(|part| part.quadrature()).collect()
    }

    fn estimator(&self) -> DatasetCurve<'_> {
        let mut parts: Vec<_> =
            self.0.iter().map(|part| (part.quadrature().len(), part.estimator())).collect();
        Box::new(move |data, task, mut out| {
            for (length, estimate) in &mut parts {
                let (curve, rest) = out.split_at_mut(*length);
                estimate(data, task, curve)?;
                out = rest;
            }
            Ok(())
        })
    }
}

/// So that several combinations can share some parts.
impl DatasetSummary for Arc<Combined> {
    fn quadrature(&self) -> Vec<f64> {
        Combined::quadrature(self)
    }

    fn estimator(&self) -> DatasetCurve<'_> {
        Combined::estimator(self)
    }
}
