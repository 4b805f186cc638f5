//! The maximum likelihood estimate of a homogeneous Poisson process.

use super::estimator::{Estimate, Estimator};
use crate::data::Dataset;
use crate::description::Family;
use crate::numerics::Precision;
use crate::{Result, Task};

/// Sets the one parameter, if it is open, to the number of points per unit area.
pub struct IntensityOnly {
    pub family: Family,
}

impl Estimator for IntensityOnly {
    fn estimate(&self, data: Dataset, _: &Task) -> Result<Estimate> {
        let count: f64 = data.iter().map(|(_, pattern)| pattern.len() as f64).sum();
        let volume: f64 = data.iter().map(|(domain, _)| domain.volume()).sum();
        let values: Vec<f64> =
            self.family.parameters().iter().map(|p| p.fixed().unwrap_or(count / volume)).collect();
        let process = self.family.build(&values, Precision::Full)?;
        let log_term = if count > 0.0 { count * process.intensity().ln() } else { 0.0 };
        let loss = process.intensity() * volume - log_term;
        Ok(Estimate::new(values, process, loss))
    }
}
