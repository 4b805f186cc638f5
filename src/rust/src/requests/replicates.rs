//! What it takes to simulate a fit, and to refit its simulations.

use std::ops::Range;
use std::sync::Arc;

use coppice_core::data::Layout;
use coppice_core::inference::{Bootstrap, Simulations};
use coppice_core::process::{DatasetSimulator, HeldCounts};
use coppice_core::random::Streams;
use coppice_core::summaries::Combined;
use coppice_core::{Result, Task};
use serde::Deserialize;

use super::data::{DomainSpec, RecordingSpec};
use super::estimators::EstimatorSpec;
use super::models::ProcessSpec;
use super::summaries::{SummarySpec, combined};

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
    /// For each pattern of a Poisson model: its count, or that of each type, if these are held.
    counts: Option<Vec<Vec<usize>>>,
    pub seed: Seed,
}

impl SimulationSpec {
    pub fn with<T>(
        &self,
        task: &Task,
        body: impl FnOnce(&Arc<Layout>, Simulations) -> Result<T>,
    ) -> Result<T> {
        let layout = &self.domain.layout()?;
        let simulator = &self.simulator(layout, task)?;
        body(layout, Simulations { simulator, streams: self.seed.streams() })
    }

    pub fn simulator(&self, layout: &Arc<Layout>, task: &Task) -> Result<DatasetSimulator> {
        let recording = self.resolution.map(RecordingSpec::build);
        let mut simulator = self.process.stratified(layout)?.simulator(layout, recording, task)?;
        simulator.held = self.counts.clone().map(|counts| HeldCounts { counts, recording });
        Ok(simulator)
    }

    /// Some summaries of its data sets, as one.
    pub fn summaries(
        &self,
        specs: &[SummarySpec],
        layout: &Layout,
        task: &Task,
    ) -> Result<Combined> {
        combined(specs, layout, self.domain.is_several(), task)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BootstrapSpec {
    pub simulation: SimulationSpec,
    pub estimator: EstimatorSpec,
}

impl BootstrapSpec {
    pub fn with<T>(&self, task: &Task, body: impl FnOnce(Bootstrap) -> Result<T>) -> Result<T> {
        let layout = &self.simulation.domain.layout()?;
        body(Bootstrap {
            estimator: &*self.estimator.build(layout, task)?,
            simulator: &self.simulation.simulator(layout, task)?,
            recording: self.simulation.resolution.map(RecordingSpec::build),
            streams: self.simulation.seed.streams(),
        })
    }
}
