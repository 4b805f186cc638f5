//! Goodness-of-fit tests: whole, or step by step for loops that must run in R.

use coppice_core::inference::{
    self, Agof, DeviationRule, Deviations, Envelope, EnvelopeBand, Measure, Nesting, Ranking,
    Verdict,
};
use coppice_core::{Result, Task};
use serde::Deserialize;

use super::results::{incidents, replicated};
use crate::requests::{BootstrapSpec, Indices, PatternSpec, SummarySpec, combined};
use crate::value::{Value, record};

/// The data's own test, or some of the refits.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum AgofStage {
    First(PatternSpec),
    /// Given the data's `plugin` p-values, a sequential test stops once it is decided.
    Second {
        indices: Indices,
        plugin: Vec<f64>,
    },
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
    stage: AgofStage,
}

pub fn agof(request: AgofRequest, task: &Task) -> Result<Value> {
    let AgofRequest { nsim, nsimsub, nesting, rule, .. } = request;
    request.bootstrap.with(task, |bootstrap| {
        let summaries = &combined(&request.summaries, bootstrap.domain, task)?;
        let agof = Agof { bootstrap, summaries, outer: nsim, inner: nsimsub, nesting, rule };
        match &request.stage {
            AgofStage::First(pattern) => {
                let test = agof.first_stage(&pattern.within(bootstrap.domain)?, task)?;
                Ok(record! {
                    deviations: packed(&test.deviations),
                    observed: test.observed,
                    simulated: test.simulated,
                    incidents: incidents(&[test.incidents]),
                })
            }
            AgofStage::Second { indices, plugin } => {
                agof.second_stage(indices.range(), Some(plugin), task).map(replicated)
            }
        }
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
struct Adjustment {
    nested: Vec<f64>,
    nsim: usize,
    alpha: f64,
}

impl Adjustment {
    fn decide(&self, plugin: f64) -> Verdict {
        match self.nested[..] {
            [] => Verdict { p_value: plugin, adjusted_level: self.alpha },
            _ => Verdict::new(plugin, self.nsim, &self.nested, self.alpha),
        }
    }

    fn band(&self, ranking: &Ranking) -> Value {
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

/// Some of the refits, or the data's band.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum EnvelopeStage {
    Refits(Indices),
    Band { pattern: PatternSpec, adjustment: Adjustment },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EnvelopeRequest {
    bootstrap: BootstrapSpec,
    summaries: Vec<SummarySpec>,
    measure: Measure,
    nsim: usize,
    stage: EnvelopeStage,
}

pub fn envelope(request: EnvelopeRequest, task: &Task) -> Result<Value> {
    request.bootstrap.with(task, |bootstrap| {
        let summary = &combined(&request.summaries, bootstrap.domain, task)?;
        let test =
            Envelope { bootstrap, summary, measure: request.measure, simulations: request.nsim };
        match &request.stage {
            EnvelopeStage::Refits(indices) => test.nested(indices.range(), task).map(replicated),
            EnvelopeStage::Band { pattern, adjustment } => {
                let (ranking, drawing) = test.rank(&pattern.within(bootstrap.domain)?, task)?;
                Ok(record! { band: adjustment.band(&ranking), incidents: incidents(&[drawing]) })
            }
        }
    })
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
