//! The grid on which coordinates were recorded, and the steps of times.

use crate::requests::{DomainSpec, PatternSpec, RecordingSpec};
use coppice_core::geometry::{Recording, Rounding};
use coppice_core::random::Streams;
use coppice_core::{Result, Task};

use crate::value::{Value, record};
use serde::Deserialize;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ResolutionRequest {
    domain: DomainSpec,
    pattern: PatternSpec,
    step: Option<[f64; 2]>,
    angle: Option<f64>,
}

/// The recording with the given `step`, or else the one detected. Nothing, for exact coordinates.
pub fn resolution(request: ResolutionRequest) -> Result<Value> {
    let domain = request.domain.build()?;
    let points = request.pattern.points()?;
    let recording = match request.step {
        Some(step) => Recording::with_steps(step, request.angle, &points, &domain.window),
        None => Recording::detect(&points, &domain.window),
    };
    Ok(recording.map_or(Value::Null, |Recording { axes, angle, keeps_duplicates }| {
        record! {
            step: axes.map(|axis| axis.step).to_vec(),
            origin: axes.map(|axis| axis.origin).to_vec(),
            duplicates: keeps_duplicates,
            angle: angle,
        }
    }))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RecordRequest {
    domain: DomainSpec,
    patterns: Vec<PatternSpec>,
    resolution: RecordingSpec,
}

/// Each of some patterns, as recorded.
pub fn record(request: RecordRequest, task: &Task) -> Result<Value> {
    let domain = request.domain.build()?;
    let recorded = |pattern: &PatternSpec| {
        task.check()?;
        let mut points = pattern.points()?;
        request.resolution.build().apply(&mut points, &domain.window);
        let (x, y): (Vec<f64>, Vec<f64>) = points.iter().map(|p| (p.x, p.y)).unzip();
        Ok(record! { x: x, y: y })
    };
    request.patterns.iter().map(recorded).collect::<Result<Vec<_>>>().map(Value::sequence)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DuplicatesRequest {
    pattern: PatternSpec,
    resolution: RecordingSpec,
}

/// The indices, from one, of the points whose duplicates were probably removed.
pub fn lost_duplicates(request: DuplicatesRequest) -> Result<Value> {
    let lost = request.resolution.build().lost_duplicates(&request.pattern.points()?);
    Ok(lost.into_iter().map(|index| index as f64 + 1.0).collect::<Vec<_>>().into())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EvenStepsRequest {
    values: Vec<f64>,
    finest: f64,
}

/// The step to which some values were rounded, and one of its nodes. Nothing, if they are exact.
pub fn even_steps(request: EvenStepsRequest) -> Value {
    Rounding::detect(&request.values, request.finest)
        .map_or(Value::Null, |Rounding { step, origin }| record! { step: step, node: origin })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SpreadRequest {
    domain: DomainSpec,
    times: Vec<f64>,
}

/// The times, spread over their steps as those of simulations are, but the same way on every call.
pub fn spread_times(request: SpreadRequest) -> Result<Value> {
    let mut times = request.times;
    let rng = &mut Streams::new(times.len() as u64).get(0);
    request.domain.build()?.time_steps.iter().for_each(|steps| steps.spread(&mut times, rng));
    Ok(times.into())
}
