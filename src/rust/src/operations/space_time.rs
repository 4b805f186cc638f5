//! Events in space and time.

use coppice_core::fitting::HawkesLikelihood;
use coppice_core::inference::{Measure, Ranking, Shuffles};
use coppice_core::summaries::{PairCells, TimedPairs};
use coppice_core::{Result, Task};
use serde::Deserialize;

use super::testing::Adjustment;
use crate::requests::{DomainSpec, EstimatorSpec, PatternSpec, Seed};
use crate::value::{Value, record};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AncestryRequest {
    domain: DomainSpec,
    pattern: PatternSpec,
    estimator: EstimatorSpec,
    /// The model's for each group, and then the trend's coefficients.
    values: Vec<f64>,
}

/// Each event's chance of being an immigrant, and its likeliest parent from one with that one's.
pub fn ancestry(request: AncestryRequest, task: &Task) -> Result<Value> {
    let AncestryRequest { domain, pattern, estimator, values } = &request;
    let layout = &domain.layout()?;
    let likelihood = HawkesLikelihood::new(estimator.model.build()?, estimator.trend(layout)?)?;
    let found =
        likelihood.ancestry(layout.dataset(&pattern.split_within(layout)?)?, values, task)?;
    let parents = found.iter().map(|event| {
        event.parent.map_or((0.0, 0.0), |(index, chance)| (index as f64 + 1.0, chance))
    });
    let (parent, probability): (Vec<f64>, Vec<f64>) = parents.unzip();
    Ok(record! {
        immigrant: found.iter().map(|event| event.immigrant).collect::<Vec<_>>(),
        parent: parent,
        probability: probability,
    })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PcfRequest {
    domain: DomainSpec,
    pattern: PatternSpec,
    /// The cells' outer edges.
    radii: Vec<f64>,
    time_lags: Vec<f64>,
    /// The intensity at each event.
    rates: Vec<f64>,
}

/// The pair correlation in each cell, by time lag for each radius in turn.
pub fn pcf(request: PcfRequest, task: &Task) -> Result<Value> {
    let domain = request.domain.build()?;
    let pattern = request.pattern.within(&domain)?;
    let cells = PairCells::new(&domain, &request.radii, &request.time_lags, task)?;
    let sums = cells.sums(&pattern, &request.rates, task)?;
    Ok(sums
        .into_iter()
        .zip(cells.volumes())
        .map(|(sum, volume)| sum / volume)
        .collect::<Vec<_>>()
        .into())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PermutationRequest {
    domain: DomainSpec,
    pattern: PatternSpec,
    radii: Vec<f64>,
    durations: Vec<f64>,
    measure: Measure,
    adjustment: Adjustment,
    seed: Seed,
}

/// Ranks the events among the same places with their times in other orders.
pub fn permuted(request: PermutationRequest, task: &Task) -> Result<Value> {
    let domain = &request.domain.build()?;
    let pattern = request.pattern.within(domain)?;
    let pairs = TimedPairs::new(domain, &pattern, &request.radii, &request.durations, task)?;
    let rows =
        Shuffles::new(request.adjustment.nsim, request.seed.streams()).curves(&pairs, task)?;
    let ranking = Ranking::new(rows.concat(), rows[0].len(), request.measure, &task.quiet())?;
    Ok(request.adjustment.band(&ranking))
}
