//! What it takes to simulate a fit, and to refit its simulations.

use std::ops::Range;

use coppice_core::data::Domain;
use coppice_core::inference::{Bootstrap, Simulations};
use coppice_core::process::{Simulation, Simulator, recorded};
use coppice_core::random::Streams;
use coppice_core::{Result, Task};
use serde::Deserialize;

use super::data::{DomainSpec, RecordingSpec};
use super::estimators::EstimatorSpec;
use super::models::ProcessSpec;

#[derive(Deserialize, Clone, Copy)]
#[serde(transparent)]
pub struct Seed([u32; 2]);

impl Seed {
    pub fn streams(self) -> Streams {
        Streams::from_words(self.0)
    }
}

/// The first replicate to run, counted from zero, and the end.
#[derive(Deserialize, Clone, Copy)]
#[serde(transparent)]
pub struct Indices([usize; 2]);

impl Indices {
    pub fn range(self) -> Range<usize> {
        self.0[0]..self.0[1]
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SimulationSpec {
    pub domain: DomainSpec,
    pub process: ProcessSpec,
    /// How the patterns are recorded, unless their coordinates are exact.
    pub resolution: Option<RecordingSpec>,
    pub seed: Seed,
}

impl SimulationSpec {
    pub fn with<T>(
        &self,
        task: &Task,
        body: impl FnOnce(&Domain, Simulations) -> Result<T>,
    ) -> Result<T> {
        let domain = &self.domain.build()?;
        body(
            domain,
            Simulations {
                simulator: &*self.simulator(domain, task)?,
                streams: self.seed.streams(),
            },
        )
    }

    pub fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        let exact = match domain.layout {
            Some(_) => self.process.stratified(domain)?.simulator(domain, task)?,
            None => self.process.build()?.simulator(domain, task)?,
        };
        Ok(recorded(exact, domain, self.resolution.map(RecordingSpec::build)))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BootstrapSpec {
    simulation: SimulationSpec,
    estimator: EstimatorSpec,
}

impl BootstrapSpec {
    pub fn with<T>(&self, task: &Task, body: impl FnOnce(Bootstrap) -> Result<T>) -> Result<T> {
        let domain = &self.simulation.domain.build()?;
        body(Bootstrap {
            domain,
            estimator: &*self.estimator.build(domain, task)?,
            simulator: &*self.simulation.simulator(domain, task)?,
            recording: self.simulation.resolution.map(RecordingSpec::build),
            streams: self.simulation.seed.streams(),
        })
    }
}
