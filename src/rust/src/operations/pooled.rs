//! What only a fit to several patterns has.

use std::sync::Arc;

use coppice_core::inference::{DeviationRule, Misfit, Simulations, misfits};
use coppice_core::numerics::order::sort_by_value;
use coppice_core::process::Stratified;
use coppice_core::{Error, Result, Task};
use serde::Deserialize;

use crate::requests::{
    DomainSpec, EstimatorSpec, PatternSpec, RecordingSpec, SimulationSpec, SummarySpec,
};
use crate::value::{Value, record};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct JackknifeRequest {
    domain: DomainSpec,
    pattern: PatternSpec,
    estimator: EstimatorSpec,
    /// Each pattern's block, counted from zero.
    blocks: Vec<usize>,
}

pub fn jackknife(request: JackknifeRequest, task: &Task) -> Result<Value> {
    let layout = request.domain.layout()?;
    let patterns = request.pattern.split_within(&layout)?;
    if request.blocks.len() != patterns.len() {
        return Err(Error::input("The fit's subjects do not match its patterns. Fit it again."));
    }
    let estimator = request.estimator.settled(&layout, task)?;
    Ok(estimator.jackknife(layout.dataset(&patterns)?, &request.blocks, task)?.concat().into())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MisfitsRequest {
    simulation: SimulationSpec,
    summaries: Vec<SummarySpec>,
    pattern: PatternSpec,
    nsim: usize,
    rule: DeviationRule,
}

pub fn each_misfit(request: MisfitsRequest, task: &Task) -> Result<Value> {
    let MisfitsRequest { simulation, summaries, nsim, rule, .. } = &request;
    let layout = simulation.domain.layout()?;
    let patterns = request.pattern.split_within(&layout)?;
    let process = simulation.process.stratified(&layout)?;
    let mut members = vec![Vec::new(); process.strata.len()];
    for (index, (&stratum, pattern)) in process.of_pattern.iter().zip(&patterns).enumerate() {
        members[stratum].push((index, pattern));
    }
    let found = task.map(members.len(), |stratum, task| {
        let (stratum_process, window) = &process.strata[stratum];
        let alone = &Arc::new(layout.domains[*window].clone().into());
        let recording = simulation.resolution.map(RecordingSpec::build);
        let simulator =
            &Stratified::one(stratum_process.clone()).simulator(alone, recording, task)?;
        let simulations =
            Simulations { simulator, streams: simulation.seed.streams().nested(stratum) };
        let patterns: Vec<_> = members[stratum].iter().map(|&(_, pattern)| pattern).collect();
        let summaries = summaries.iter().map(|spec| spec.pooled(alone, task));
        misfits(&patterns, &summaries.collect::<Result<Vec<_>>>()?, simulations, *nsim, *rule, task)
    })?;
    let mut rows: Vec<_> = members.iter().flatten().zip(found.iter().flatten()).collect();
    sort_by_value(&mut rows, |((index, _), _)| *index as f64);
    let column = |value: fn(&Misfit) -> f64| {
        rows.iter().map(|(_, misfit)| value(misfit)).collect::<Vec<_>>()
    };
    Ok(record! {
        expected: column(|misfit| misfit.expected),
        p_count: column(|misfit| misfit.p_count),
        ratio: column(|misfit| misfit.ratio),
        p_value: column(|misfit| misfit.p_value),
    })
}
