//! Summary functions.
use coppice_core::summaries::{Radii, distances_beyond_pixels, neighbour_counts};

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

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NeighboursRequest {
    domain: DomainSpec,
    places: PatternSpec,
    sources: PatternSpec,
    r: f64,
}

pub fn neighbours(request: NeighboursRequest, task: &Task) -> Result<Value> {
    let window = request.domain.build()?.window;
    let (places, sources) = (request.places.points()?, request.sources.points()?);
    let radii = Radii::new(&[request.r], window.resolution());
    Ok(neighbour_counts(&places, &sources, window.frame(), &radii, task)?.concat().into())
}
