//! From a cross-type statistic to its summary.

use std::sync::Arc;

use super::intensity::TypedIntensity;
use super::second_order::CrossSecondOrder;
use super::spacing::CrossSpacing;
use super::types::CrossStatistic;
use crate::data::Domain;
use crate::summaries::Summary;
use crate::{Result, Task};

impl CrossStatistic {
    /// With an `intensity`, K, L and the pair correlation are the inhomogeneous ones.
    pub fn prepare(
        &self,
        domain: &Domain,
        intensity: Option<Arc<dyn TypedIntensity>>,
        task: &Task,
    ) -> Result<Box<dyn Summary>> {
        Ok(match self.statistic.second_order() {
            Some(_) => Box::new(CrossSecondOrder::new(self, domain, intensity, task)?),
            None => Box::new(CrossSpacing::new(self, domain)?),
        })
    }
}
