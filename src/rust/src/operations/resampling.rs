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
    let (window, spec) = (&requests::window(request)?, request.get("estimator")?);
    let contrast = Arc::new(requests::contrast(spec, window, task)?);
    let bootstrap = MarkedBootstrap {
        window,
        contrast: &contrast,
        minimiser: &requests::minimiser(spec, window, contrast.clone())?,
        blocks: request.pair("blocks")?.map(|count| count as usize),
        streams: requests::streams(request)?,
    };
    bootstrap
        .estimates(&requests::points(request, window)?, requests::indices(request)?, task)
        .map(replicated)
}

pub fn candidate_models(operation: &str, request: &Value, task: &Task) -> Result<Value> {
    let window = requests::window(request)?;
    let method = requests::method(request.get("estimator")?, &window, task)?;
    let models =
        request.items("rivals")?.map(|spec| requests::minimiser(spec, &window, method.clone()));
    let candidate_models = CandidateModels {
        simulator: &*requests::simulator(request, &window, task)?,
        streams: requests::streams(request)?,
        method: &*method,
        models: &models.collect::<Result<Vec<_>>>()?,
    };
    let measure =
        if operation == "losses" { CandidateModels::losses } else { CandidateModels::optimism };
    measure(&candidate_models, request.count("nsim")?, task).map(replicated)
}
