//! What only a fit to several patterns has.

use coppice_core::inference::{DeviationRule, Misfit, Simulations, misfits};
use coppice_core::process::recorded;
use coppice_core::{Error, Result, Task};
use serde::Deserialize;

use crate::requests::{
    DomainSpec, EstimatorSpec, PatternSpec, RecordingSpec, SimulationSpec, SummarySpec, combined,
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
    let domain = request.domain.build()?;
    let joined = request.pattern.within(&domain)?;
    if request.blocks.len() != joined.ends.len() {
        return Err(Error::input("The fit's subjects do not match its patterns. Fit it again."));
    }
    let estimator = request.estimator.pooled(&domain, task)?;
    Ok(estimator.jackknife(&joined, &request.blocks, task)?.concat().into())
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
    let domain = simulation.domain.build()?;
    let joined = request.pattern.within(&domain)?;
    let process = simulation.process.stratified(&domain)?;
    let mut members = vec![Vec::new(); process.strata.len()];
    for (index, (&stratum, points)) in process.of_pattern.iter().zip(joined.parts()).enumerate() {
        members[stratum].push((index, points));
    }
    let domains = &domain.layout()?.domains;
    let found = task.map(members.len(), |stratum, task| {
        let (stratum_process, window) = &process.strata[stratum];
        let domain = &domains[*window];
        let recording = simulation.resolution.map(RecordingSpec::build);
        let simulator = &*recorded(stratum_process.simulator(domain, task)?, domain, recording);
        let simulations =
            Simulations { simulator, streams: simulation.seed.streams().nested(stratum) };
        let patterns: Vec<_> = members[stratum].iter().map(|&(_, points)| points).collect();
        misfits(&patterns, &combined(summaries, domain, task)?, simulations, *nsim, *rule, task)
    })?;
    let mut rows: Vec<_> = members.iter().flatten().zip(found.iter().flatten()).collect();
    rows.sort_by_key(|((index, _), _)| *index);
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
