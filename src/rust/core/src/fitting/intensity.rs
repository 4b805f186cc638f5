//! The maximum likelihood estimate of a homogeneous Poisson process.

use super::estimator::Estimate;
use super::one_pattern::PatternEstimator;
use crate::data::Pattern;
use crate::description::Family;
use crate::numerics::Precision;
use crate::{Result, Task};

/// Sets the one parameter, if it is open, to the number of points per unit area.
pub struct IntensityOnly {
    pub family: Family,
    /// That of the domain.
    pub volume: f64,
}

impl PatternEstimator for IntensityOnly {
    fn estimate(&self, pattern: &Pattern, _: &Task) -> Result<Estimate> {
        let (count, volume) = (pattern.len() as f64, self.volume);
        let values: Vec<f64> =
            self.family.parameters().iter().map(|p| p.fixed().unwrap_or(count / volume)).collect();
        let process = self.family.build(&values, Precision::Full)?;
        let log_term = if count > 0.0 { count * process.intensity().ln() } else { 0.0 };
        let loss = process.intensity() * volume - log_term;
        Ok(Estimate::new(values, process, loss))
    }
}
