//! Several summaries of one pattern, end to end.

use super::summary::{CurveEstimator, Summary};

pub struct Combined(pub Vec<Box<dyn Summary>>);

impl Summary for Combined {
    fn quadrature(&self) -> Vec<f64> {
        self.0.iter().flat_map(|part| part.quadrature()).collect()
    }

    fn estimator(&self) -> CurveEstimator<'_> {
        let mut parts: Vec<_> =
            self.0.iter().map(|part| (part.quadrature().len(), part.estimator())).collect();
        Box::new(move |pattern, task, mut out| {
            for (length, estimate) in &mut parts {
                let (curve, rest) = out.split_at_mut(*length);
                estimate(pattern, task, curve)?;
                out = rest;
            }
            Ok(())
        })
    }
}
