//! The tests that compare each replicate with its own refit.

use coppice_core::inference::{self, Contrast, Finding, Refits};
use coppice_core::{Result, Task};
use serde::Deserialize;

use super::results::replicated;
use crate::requests::{BootstrapSpec, Indices, PatternSpec, SummarySpec};
use crate::value::{Value, record};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RefittedRequest {
    bootstrap: BootstrapSpec,
    summaries: Vec<SummarySpec>,
    inner: usize,
    indices: Indices,
    /// If given, the only row is that of these data, which take the first index.
    pattern: Option<PatternSpec>,
}

pub fn refitted(request: RefittedRequest, task: &Task) -> Result<Value> {
    let (inner, indices) = (request.inner, request.indices.range());
    request.bootstrap.with(task, |bootstrap| {
        let layout = &bootstrap.simulator.layout;
        let summary = &request.bootstrap.simulation.summaries(&request.summaries, layout, task)?;
        let Some(pattern) = &request.pattern else {
            return bootstrap.refitted_rows(summary, inner, indices, task).map(replicated);
        };
        let patterns = pattern.split_within(layout)?;
        let data = layout.dataset(&patterns)?;
        let fitted = (data, bootstrap.estimator.estimate(data, task)?);
        Ok(bootstrap.refitted_row(fitted, summary, inner, indices.start, task)?.0.into())
    })
}

pub fn recentred(refits: Refits, task: &Task) -> Result<Value> {
    Ok(refits.recentred(&task.quiet())?.into())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DiagnosisRequest {
    refits: Refits,
    aspects: Vec<Vec<Contrast>>,
    alpha: f64,
}

pub fn diagnosis(request: DiagnosisRequest, task: &Task) -> Result<Value> {
    let DiagnosisRequest { refits, aspects, alpha } = request;
    let packed = |Finding { contrasts, severity, p_value, adjusted, limit }| {
        record! { contrasts: contrasts, severity: severity, p_value: p_value, adjusted: adjusted, limit: limit }
    };
    let findings = inference::diagnose(&refits, &aspects, alpha, &task.quiet())?;
    Ok(Value::sequence(findings.into_iter().map(packed)))
}
