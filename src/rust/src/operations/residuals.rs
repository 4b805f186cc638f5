//! The tests that compare each replicate with its own refit.

use std::sync::Arc;

use coppice_core::data::Dataset;
use coppice_core::fitting::Estimate;
use coppice_core::inference::{self, Contrast, Finding, Refits};
use coppice_core::summaries::{ClusterScale, Combined};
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
        let prepare = |spec: &SummarySpec, task: &Task| {
            let specs = std::slice::from_ref(spec);
            request.bootstrap.simulation.summaries(specs, layout, task).map(Arc::new)
        };
        let fixed = request
            .summaries
            .iter()
            .map(|spec| spec.scale.is_none().then(|| prepare(spec, task)).transpose());
        let fixed: Vec<_> = fixed.collect::<Result<_>>()?;
        let row = |data: Dataset, fit: Estimate, index: usize, task: &Task| {
            let mut summary = Combined(Vec::new());
            for (spec, fixed) in request.summaries.iter().zip(&fixed) {
                let part =
                    fixed.clone().map_or_else(|| prepare(&spec.at(&fit.values), task), Ok)?;
                summary.0.push(Box::new(part));
            }
            bootstrap.refitted_row((data, fit), &summary, inner, index, task)
        };
        let Some(pattern) = &request.pattern else {
            return bootstrap.refitted_rows(indices, task, row).map(replicated);
        };
        let patterns = pattern.split_within(layout)?;
        let data = layout.dataset(&patterns)?;
        Ok(row(data, bootstrap.estimator.estimate(data, task)?, indices.start, task)?.0.into())
    })
}

pub fn cluster_radii((scale, values): (ClusterScale, Vec<f64>)) -> Value {
    scale.radii(&values).to_vec().into()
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
