//! The maximum likelihood estimate of a homogeneous Poisson process.

use super::{Estimate, Estimator};
use crate::geometry::Point;
use crate::models::Family;
use crate::numerics::Precision;
use crate::{Result, Task};

/// Sets the one parameter, if it is open, to the number of points per unit area.
pub struct IntensityOnly {
    pub family: Family,
    pub area: f64,
}

impl Estimator for IntensityOnly {
    fn estimate(&self, points: &[Point], _: &Task) -> Result<Estimate> {
        let count = points.len() as f64;
        let values: Vec<f64> =
            self.family.parameters().iter().map(|p| p.value.unwrap_or(count / self.area)).collect();
        let process = self.family.build(&values, Precision::Full)?;
        let log_term = if count > 0.0 { count * process.intensity().ln() } else { 0.0 };
        let loss = process.intensity() * self.area - log_term;
        Ok(Estimate::new(values, process, loss))
    }
}
