//! Refitting replicates.

use coppice_core::inference::{CandidateModels, MarkedBootstrap};
use coppice_core::{Result, Task};
use serde::Deserialize;

use super::results::{incidents, replicated};
use crate::requests::{
    BootstrapSpec, DomainSpec, EstimatorSpec, Indices, PatternSpec, Seed, SimulationSpec,
    candidates,
};
use crate::value::{Value, record};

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
    let (contrast, minimiser) = &request.estimator.contrast(&request.domain.layout()?, task)?;
    let (blocks, streams) = (request.blocks, request.seed.streams());
    let bootstrap = MarkedBootstrap { domain, contrast, minimiser, blocks, streams };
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
    /// The data, if the models' losses on them are wanted.
    pattern: Option<PatternSpec>,
    measure: Comparison,
    nsim: usize,
}

pub fn candidate_models(request: CandidatesRequest, task: &Task) -> Result<Value> {
    let layout = &request.simulation.domain.layout()?;
    let models = CandidateModels {
        ladder: candidates(&request.candidates, layout, task)?,
        simulator: &request.simulation.simulator(layout, task)?,
        streams: request.simulation.seed.streams(),
    };
    let mut observed = Vec::new();
    if let Some(pattern) = &request.pattern {
        let (fits, _) =
            models.fits(layout.dataset(&pattern.split_within(layout)?)?, &task.quiet())?;
        observed.extend(fits.iter().map(|fit| fit.loss));
    }
    let found = match request.measure {
        Comparison::Losses => models.losses(request.nsim, task)?,
        Comparison::Optimism => models.optimism(request.nsim, task)?,
    };
    Ok(
        record! { rows: found.rows.concat(), incidents: incidents(&found.incidents), observed: observed },
    )
}
