//! A process with a trend.

use std::sync::Arc;

use super::pcf_shape::PcfShape;
use super::retention::Retention;
use super::simulators::{Simulator, from_fn};
use super::space_time::Level;
use super::traits::{
    ConditionalIntensity, Intensity, Moment, Moments, ParentDraw, Process, Refined, Simulation,
    Source,
};
use super::trend::Surface;
use crate::data::Domain;
use crate::geometry::Point;
use crate::{Result, Task};

/// A stationary process, made to follow a surface.
#[derive(Clone)]
pub struct Trended {
    /// At the surface's mean level, and at its peak.
    pub typical: Arc<dyn Process>,
    pub peak: Arc<dyn Process>,
    pub surface: Arc<Surface>,
}

impl Intensity for Trended {
    fn intensity(&self) -> f64 {
        self.typical.intensity()
    }

    fn true_intensity(&self, task: &Task) -> Result<f64> {
        self.typical.true_intensity(task)
    }

    /// That at the mean activity.
    fn conditional_intensity(&self) -> Option<&dyn ConditionalIntensity> {
        self.typical.conditional_intensity()
    }
}

impl Moments for Trended {
    fn source(&self) -> Source {
        self.typical.source()
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        self.typical.moment(moment, radii, out);
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        self.typical.pcf_at(lags, out);
    }

    fn refined(&self, task: &Task) -> Result<Option<Refined>> {
        Ok(self.typical.refined(task)?.map(|Refined { process, route }| Refined {
            process: Arc::new(Self { typical: process, ..self.clone() }),
            route,
        }))
    }

    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        None
    }
}

impl Simulation for Trended {
    fn range(&self) -> f64 {
        self.typical.range()
    }

    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        if let Some(gibbs) = self.peak.conditional_intensity() {
            return gibbs.simulator_under(&self.surface, domain, task);
        }
        if let Some(model) = self.peak.space_time().filter(|_| domain.period.is_some()) {
            let level = Level::new(Some(self.surface.clone()), domain)?;
            return model.simulator_under(level, domain, task);
        }
        let inner = self.peak.simulator(domain, task)?;
        let retention = Retention::new(&self.surface);
        Ok(from_fn(move |rng, task, pattern| {
            inner.simulate_thinned(&retention, rng, task, pattern)
        }))
    }

    fn parent_draw(&self, _: f64) -> ParentDraw<'_> {
        ParentDraw::ThenThin
    }
}
