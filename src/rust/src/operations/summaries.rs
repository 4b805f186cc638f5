//! Summary functions.
use coppice_core::summaries::distances_beyond_pixels;

use crate::requests::{DomainSpec, PatternSpec, RasterSpec, SummarySpec};
use coppice_core::{Result, Task};
use serde::Deserialize;

use crate::value::Value;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SummaryRequest {
    domain: DomainSpec,
    pattern: PatternSpec,
    summary: SummarySpec,
}

pub fn summary(request: SummaryRequest, task: &Task) -> Result<Value> {
    let domain = request.domain.build()?;
    let pattern = request.pattern.within(&domain)?;
    Ok(request.summary.build(&domain, task)?.curve(&pattern, task)?.into())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CurvesRequest {
    domain: DomainSpec,
    patterns: Vec<PatternSpec>,
    summaries: Vec<SummarySpec>,
}

/// For each summary, the data sets' curves end to end.
pub fn curves(request: CurvesRequest, task: &Task) -> Result<Value> {
    let layout = request.domain.layout()?;
    let curves = |spec: &SummarySpec| {
        let summary = spec.over(&layout, request.domain.is_several(), task)?;
        let curves = task.quiet().map(request.patterns.len(), |index, task| {
            summary.curve(layout.dataset(&request.patterns[index].split()?)?, task)
        })?;
        Ok(curves.concat().into())
    };
    request.summaries.iter().map(curves).collect::<Result<Vec<_>>>().map(Value::sequence)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ConstructedRequest {
    raster: RasterSpec,
    pattern: PatternSpec,
}

pub fn constructed(request: ConstructedRequest, task: &Task) -> Result<Value> {
    Ok(distances_beyond_pixels(&request.pattern.points()?, request.raster.build(), task)?.into())
}
