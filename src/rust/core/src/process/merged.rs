//! A process of several types, for code that takes any process.

use std::sync::Arc;

use super::cross_moments::type_intensities;
use super::multitype::merged_moment;
use super::simulators::Simulator;
use super::timed::no_moments;
use super::traits::{
    AnyProcess, ConditionalIntensity, Intensity, Moment, Moments, Multitype, Process, Refined,
    Simulation, Source, isotropic_pcf,
};
use super::trend::Surface;
use crate::data::Domain;
use crate::geometry::Point;
use crate::{Result, Task};

/// Its moments are those of all its points together. With times it has none in space alone, so it
/// is no [`Process`].
pub struct Merged<const HAS_TIME: bool = false> {
    pub process: Arc<dyn Multitype>,
    pub surfaces: Vec<Arc<Surface>>,
}

impl Merged {
    fn exact(&self, moment: Moment, radii: &[f64]) -> Option<Vec<f64>> {
        let all: Vec<usize> = (0..self.process.levels().len()).collect();
        merged_moment(&*self.process, [&all, &all], moment, radii)
    }
}

impl AnyProcess for Merged<true> {
    fn require_moments(&self) -> Result<&dyn Process> {
        Err(no_moments())
    }
}

impl<const HAS_TIME: bool> Intensity for Merged<HAS_TIME> {
    fn intensity(&self) -> f64 {
        self.process.levels().iter().sum()
    }

    fn true_intensity(&self, task: &Task) -> Result<f64> {
        type_intensities(&*self.process, task).map(|intensities| intensities.0.iter().sum())
    }

    fn conditional_intensity(&self) -> Option<&dyn ConditionalIntensity> {
        None
    }

    fn multitype(&self) -> Option<&dyn Multitype> {
        Some(&*self.process)
    }
}

impl Moments for Merged {
    fn source(&self) -> Source {
        self.exact(Moment::K, &[]).map_or(Source::Simulated, |_| Source::Exact)
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        match self.exact(moment, radii) {
            Some(values) => out.copy_from_slice(&values),
            None => out.fill(f64::NAN),
        }
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        isotropic_pcf(self, lags, out);
    }

    fn refined(&self, _: &Task) -> Result<Option<Refined>> {
        Ok(None)
    }
}

impl<const HAS_TIME: bool> Simulation for Merged<HAS_TIME> {
    fn range(&self) -> f64 {
        self.process.range()
    }

    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        self.process.simulator(domain, &self.surfaces, task)
    }
}
