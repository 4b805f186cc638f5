//! A model in space and time, as a process.

use super::pcf_shape::PcfShape;
use super::simulators::Simulator;
use super::space_time::{Level, SpaceTime};
use super::traits::{
    ConditionalIntensity, Intensity, Moment, Moments, ParentDraw, Refined, Simulation, Source,
};
use crate::data::Domain;
use crate::geometry::Point;
use crate::{Result, Task};

/// Such a model as a process. It has no moments in space alone.
pub struct Timed<T>(pub T);

impl<T: SpaceTime> Intensity for Timed<T> {
    fn intensity(&self) -> f64 {
        self.0.rate()
    }

    fn true_intensity(&self, _: &Task) -> Result<f64> {
        Ok(self.0.rate())
    }

    fn conditional_intensity(&self) -> Option<&dyn ConditionalIntensity> {
        None
    }

    fn space_time(&self) -> Option<&dyn SpaceTime> {
        Some(&self.0)
    }
}

impl<T: SpaceTime> Moments for Timed<T> {
    fn source(&self) -> Source {
        Source::Simulated
    }

    fn moment(&self, _: Moment, _: &[f64], out: &mut [f64]) {
        out.fill(f64::NAN);
    }

    fn pcf_at(&self, _: &[Point], out: &mut [f64]) {
        out.fill(f64::NAN);
    }

    fn refined(&self, _: &Task) -> Result<Option<Refined>> {
        Ok(None)
    }

    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        None
    }
}

impl<T: SpaceTime> Simulation for Timed<T> {
    fn range(&self) -> f64 {
        f64::INFINITY
    }

    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        self.0.simulator_under(Level::new(None, domain)?, domain, task)
    }

    fn parent_draw(&self, _: f64) -> ParentDraw<'_> {
        ParentDraw::ThenThin
    }
}
