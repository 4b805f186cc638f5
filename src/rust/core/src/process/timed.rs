//! A model in space and time, as something to simulate.

use std::sync::Arc;

use super::simulators::Simulator;
use super::space_time::{Level, SpaceTime};
use super::traits::{AnyProcess, ConditionalIntensity, Intensity, Process, Simulation};
use super::trend::Surface;
use crate::data::Domain;
use crate::{Error, Result, Task};

/// Such a model with any trend. It has no moments in space alone, so it is no [`Process`].
pub struct Timed {
    pub model: Box<dyn SpaceTime>,
    pub trend: Option<Arc<Surface>>,
}

pub fn no_moments() -> Error {
    Error::input("A space-time model has no moments in space alone.")
}

impl AnyProcess for Timed {
    fn require_moments(&self) -> Result<&dyn Process> {
        Err(no_moments())
    }
}

impl Intensity for Timed {
    fn intensity(&self) -> f64 {
        self.model.rate()
    }

    fn true_intensity(&self, _: &Task) -> Result<f64> {
        Ok(self.model.rate())
    }

    fn conditional_intensity(&self) -> Option<&dyn ConditionalIntensity> {
        None
    }

    fn space_time(&self) -> Option<&dyn SpaceTime> {
        Some(&*self.model)
    }
}

impl Simulation for Timed {
    fn range(&self) -> f64 {
        f64::INFINITY
    }

    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        self.model.simulator_under(Level::new(self.trend.clone(), domain)?, domain, task)
    }
}
