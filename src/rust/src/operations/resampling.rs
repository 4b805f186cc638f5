//! Refitting replicates.

use std::sync::Arc;

use coppice_core::inference::{CandidateModels, MarkedBootstrap};
use coppice_core::{Result, Task};

use super::{replicated, with_bootstrap};
use crate::requests;
use crate::value::Value;

pub fn bootstrap(request: &Value, task: &Task) -> Result<Value> {
    with_bootstrap(request, task, |bootstrap| {
        bootstrap.estimates(requests::indices(request)?, task)
    })
    .map(replicated)
}

pub fn marked(request: &Value, task: &Task) -> Result<Value> {
    let (domain, spec) = (&requests::domain(request)?, request.get("estimator")?);
    let contrast = Arc::new(requests::contrast(spec, domain, task)?);
    let bootstrap = MarkedBootstrap {
        window: &domain.window,
        contrast: &contrast,
        minimiser: &requests::minimiser(spec, domain, contrast.clone())?,
        blocks: request.pair("blocks")?.map(|count| count as usize),
        streams: requests::streams(request)?,
    };
    bootstrap
        .estimates(&requests::points(request, domain)?, requests::indices(request)?, task)
        .map(replicated)
}

pub fn candidate_models(operation: &str, request: &Value, task: &Task) -> Result<Value> {
    let domain = requests::domain(request)?;
    let method = requests::method(request.get("estimator")?, &domain, task)?;
    let models =
        request.items("rivals")?.map(|spec| requests::minimiser(spec, &domain, method.clone()));
    let candidate_models = CandidateModels {
        simulator: &*requests::simulator(request, &domain, task)?,
        streams: requests::streams(request)?,
        method: &*method,
        models: &models.collect::<Result<Vec<_>>>()?,
    };
    let measure =
        if operation == "losses" { CandidateModels::losses } else { CandidateModels::optimism };
    measure(&candidate_models, request.count("nsim")?, task).map(replicated)
}
