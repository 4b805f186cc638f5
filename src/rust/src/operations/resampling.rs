//! Refitting replicates.
use coppice_core::inference::{CandidateModels, Candidates, MarkedBootstrap};

use std::sync::Arc;

use crate::requests::{
    BootstrapSpec, DomainSpec, EstimatorSpec, Indices, PatternSpec, Seed, SimulationSpec,
};
use coppice_core::data::OnePattern;
use coppice_core::fitting::Ladder;
use coppice_core::{Error, Result, Task};
use serde::Deserialize;

use super::results::replicated;
use crate::value::Value;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BootstrapRequest {
    bootstrap: BootstrapSpec,
    indices: Indices,
}

pub fn bootstrap(request: BootstrapRequest, task: &Task) -> Result<Value> {
    request
        .bootstrap
        .with(task, |bootstrap| bootstrap.estimates(request.indices.range(), task))
        .map(replicated)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MarkedRequest {
    domain: DomainSpec,
    pattern: PatternSpec,
    estimator: EstimatorSpec,
    blocks: [usize; 2],
    seed: Seed,
    indices: Indices,
}

pub fn marked(request: MarkedRequest, task: &Task) -> Result<Value> {
    let domain = &request.domain.build()?;
    let contrast = Arc::new(request.estimator.contrast(domain, task)?);
    let bootstrap = MarkedBootstrap {
        window: &domain.window,
        contrast: &contrast,
        minimiser: &request.estimator.minimiser(domain, contrast.clone())?,
        blocks: request.blocks,
        streams: request.seed.streams(),
    };
    bootstrap
        .estimates(&request.pattern.within(domain)?, request.indices.range(), task)
        .map(replicated)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum Comparison {
    Losses,
    Optimism,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CandidatesRequest {
    simulation: SimulationSpec,
    /// They share the criterion of the last.
    candidates: Vec<EstimatorSpec>,
    measure: Comparison,
    nsim: usize,
}

pub fn candidate_models(request: CandidatesRequest, task: &Task) -> Result<Value> {
    let layout = &request.simulation.domain.layout()?;
    let domain = &layout.domains[0];
    let last = request.candidates.last().ok_or_else(|| Error::input("There is no model."))?;
    let build = |rung: usize, task: &Task| {
        let method = last.on_rung(rung).method(domain, task)?;
        let models = request.candidates.iter().map(|spec| spec.minimiser(domain, method.clone()));
        Ok(Candidates { models: models.collect::<Result<_>>()?, method })
    };
    let candidates = CandidateModels {
        simulator: &request.simulation.simulator(layout, task)?,
        streams: request.simulation.seed.streams(),
        ladder: OnePattern(Ladder::new(last.reaches()?, build, task)?),
    };
    match request.measure {
        Comparison::Losses => candidates.losses(request.nsim, task).map(replicated),
        Comparison::Optimism => candidates.optimism(request.nsim, task).map(replicated),
    }
}
