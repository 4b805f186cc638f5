//! Goodness-of-fit tests: whole, or step by step for loops that must run in R.

use coppice_core::inference::{
    self, Agof, DeviationRule, Deviations, Envelope, EnvelopeBand, Measure, Nesting, PluginTest,
    Ranking, Verdict,
};
use coppice_core::{Result, Task};
use serde::Deserialize;

use super::results::{incidents, replicated};
use crate::requests::{BootstrapSpec, Indices, PatternSpec, SimulationSpec, SummarySpec};
use crate::value::{Value, record};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PluginRequest {
    simulation: SimulationSpec,
    summaries: Vec<SummarySpec>,
    pattern: PatternSpec,
    nsim: usize,
    rule: DeviationRule,
}

pub fn plugin(request: PluginRequest, task: &Task) -> Result<Value> {
    let test = request.simulation.with(task, |layout, simulations| {
        let summaries = &request.simulation.summaries(&request.summaries, layout, task)?;
        let patterns = &request.pattern.split_within(layout)?;
        PluginTest::new(
            layout.dataset(patterns)?,
            summaries,
            simulations,
            request.nsim,
            request.rule,
            task,
        )
    })?;
    Ok(record! {
        deviations: packed(&test.deviations),
        observed: test.observed,
        simulated: test.simulated,
        incidents: incidents(&[test.incidents]),
    })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AgofRequest {
    bootstrap: BootstrapSpec,
    summaries: Vec<SummarySpec>,
    nsim: usize,
    nsimsub: usize,
    nesting: Nesting,
    rule: DeviationRule,
    /// The data's p-values, at which a sequential test is decided.
    plugin: Vec<f64>,
    indices: Indices,
}

pub fn agof(request: AgofRequest, task: &Task) -> Result<Value> {
    let AgofRequest { nsim, nsimsub, nesting, rule, .. } = request;
    request.bootstrap.with(task, |bootstrap| {
        let layout = &bootstrap.simulator.layout;
        let summaries =
            &request.bootstrap.simulation.summaries(&request.summaries, layout, task)?;
        let agof = Agof { bootstrap, summaries, outer: nsim, inner: nsimsub, nesting, rule };
        agof.second_stage(request.indices.range(), &request.plugin, task).map(replicated)
    })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DeviationsRequest {
    observed: Vec<f64>,
    simulated: Vec<f64>,
    quadratures: Vec<Vec<f64>>,
    rule: DeviationRule,
}

pub fn deviations(request: DeviationsRequest) -> Result<Value> {
    let DeviationsRequest { observed, simulated, quadratures, rule } = request;
    Ok(packed(&Deviations::of_parts(&observed, &simulated, &quadratures, rule)?))
}

fn packed(parts: &[Deviations]) -> Value {
    Value::sequence(
        parts
            .iter()
            .map(|part| record! { u: part.observed, p: part.p_value(), used: part.used.clone() }),
    )
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DecidingRequest {
    plugin: Vec<f64>,
    nested: Vec<f64>,
    stop_after: usize,
}

/// How many of the refits a sequential test needs, or nothing if they do not decide it.
pub fn deciding_count(DecidingRequest { plugin, nested, stop_after }: DecidingRequest) -> Value {
    let nested: Vec<Vec<f64>> = nested.chunks(plugin.len()).map(<[f64]>::to_vec).collect();
    let count = (1..=nested.len())
        .find(|&count| inference::is_decided(&plugin, &nested[..count], stop_after));
    count.map(|count| count as f64).into()
}

/// What turns a plug-in p-value into a decision.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Adjustment {
    nested: Vec<f64>,
    pub nsim: usize,
    alpha: f64,
}

impl Adjustment {
    fn decide(&self, plugin: f64) -> Verdict {
        match self.nested[..] {
            [] => Verdict { p_value: plugin, adjusted_level: self.alpha },
            _ => Verdict::new(plugin, self.nsim, &self.nested, self.alpha),
        }
    }

    pub fn band(&self, ranking: &Ranking) -> Value {
        let verdict = self.decide(ranking.p_value());
        let EnvelopeBand { lower, upper, mean } = ranking.band(verdict.adjusted_level);
        record! {
            obs: ranking.observed().to_vec(),
            lo: lower,
            hi: upper,
            mmean: mean,
            plugin: ranking.p_value(),
            nested: self.nested.clone(),
            p_value: verdict.p_value,
            adjusted_level: verdict.adjusted_level,
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct VerdictRequest {
    plugin: f64,
    adjustment: Adjustment,
}

pub fn verdict(request: VerdictRequest) -> Value {
    let verdict = request.adjustment.decide(request.plugin);
    record! { p_value: verdict.p_value, adjusted_level: verdict.adjusted_level }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EnvelopeRequest {
    bootstrap: BootstrapSpec,
    summaries: Vec<SummarySpec>,
    measure: Measure,
    nsim: usize,
    indices: Indices,
}

pub fn envelope(request: EnvelopeRequest, task: &Task) -> Result<Value> {
    request.bootstrap.with(task, |bootstrap| {
        let layout = &bootstrap.simulator.layout;
        let summary = &request.bootstrap.simulation.summaries(&request.summaries, layout, task)?;
        let test =
            Envelope { bootstrap, summary, measure: request.measure, simulations: request.nsim };
        test.nested(request.indices.range(), task).map(replicated)
    })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BandRequest {
    simulation: SimulationSpec,
    summaries: Vec<SummarySpec>,
    pattern: PatternSpec,
    measure: Measure,
    adjustment: Adjustment,
}

pub fn band(request: BandRequest, task: &Task) -> Result<Value> {
    let (ranking, drawing) = request.simulation.with(task, |layout, simulations| {
        let summary = &request.simulation.summaries(&request.summaries, layout, task)?;
        let patterns = &request.pattern.split_within(layout)?;
        inference::rank_among(
            layout.dataset(patterns)?,
            summary,
            simulations,
            request.adjustment.nsim,
            request.measure,
            task,
        )
    })?;
    Ok(record! { band: request.adjustment.band(&ranking), incidents: incidents(&[drawing]) })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RankingRequest {
    observed: Vec<f64>,
    simulated: Vec<f64>,
    measure: Measure,
    adjustment: Adjustment,
}

pub fn ranking(request: RankingRequest, task: &Task) -> Result<Value> {
    let length = request.observed.len();
    let curves = [request.observed, request.simulated].concat();
    Ok(request.adjustment.band(&Ranking::new(curves, length, request.measure, &task.quiet())?))
}
