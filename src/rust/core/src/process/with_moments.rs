//! A process whose second-order moments were found apart from it.

use std::sync::Arc;

use super::pcf_shape::PcfShape;
use super::simulators::Simulator;
use super::traits::{
    ConditionalIntensity, Intensity, Moment, Moments, ParentDraw, Process, Refined, Simulation,
    Source,
};
use crate::data::Domain;
use crate::geometry::Point;
use crate::{Result, Task};

pub struct WithMoments<M> {
    pub process: Arc<dyn Process>,
    /// The intensity, if it was found along with the moments.
    pub simulated_intensity: Option<f64>,
    pub moments: M,
}

impl<M: Moments> Intensity for WithMoments<M> {
    fn intensity(&self) -> f64 {
        self.simulated_intensity.unwrap_or_else(|| self.process.intensity())
    }

    fn true_intensity(&self, task: &Task) -> Result<f64> {
        self.simulated_intensity.map_or_else(|| self.process.true_intensity(task), Ok)
    }

    fn conditional_intensity(&self) -> Option<&dyn ConditionalIntensity> {
        self.process.conditional_intensity()
    }
}

impl<M: Moments> Moments for WithMoments<M> {
    fn source(&self) -> Source {
        self.moments.source()
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        self.moments.moment(moment, radii, out);
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        self.moments.pcf_at(lags, out);
    }

    fn refined(&self, task: &Task) -> Result<Option<Refined>> {
        self.moments.refined(task)
    }

    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        self.moments.one_minus_pcf()
    }
}

impl<M: Moments> Simulation for WithMoments<M> {
    fn range(&self) -> f64 {
        self.process.range()
    }

    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        self.process.simulator(domain, task)
    }

    fn parent_draw(&self, kept: f64) -> ParentDraw<'_> {
        self.process.parent_draw(kept)
    }
}
