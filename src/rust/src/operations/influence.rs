//! The influence of events.
use std::sync::Arc;

use coppice_core::data::{Dataset, Layout};
use coppice_core::inference::influence::{self, CurveDiscrepancy, Discrepancy, RefitDiscrepancy};
use coppice_core::inference::{coefficient_change, curve_change};
use coppice_core::{Result, Task};
use serde::Deserialize;

use super::results::incidents;
use crate::requests::{DomainSpec, EstimatorSpec, PatternSpec, SimulationSpec, SummarySpec};
use crate::value::{Value, record};

/// What is compared after each move.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum DiscrepancySpec {
    /// The data's curve, with the unmoved data's less `misfit`.
    Curve { summary: SummarySpec, misfit: Vec<f64> },
    /// The curve of the refitted model, or without a summary its parameters.
    Refit { estimator: Box<EstimatorSpec>, summary: Option<SummarySpec> },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Moves {
    discrepancy: DiscrepancySpec,
    weights: Vec<f64>,
    radii: Vec<f64>,
    angles: usize,
}

/// Gives a data set's mean and largest discrepancy, for each radius, for each event.
type Hairs<'a> = Box<dyn Fn(Dataset, &Task) -> Result<Vec<f64>> + Sync + 'a>;

impl Moves {
    fn prepare<'a>(
        &'a self,
        layout: &'a Arc<Layout>,
        is_pooled: bool,
        task: &Task,
    ) -> Result<Hairs<'a>> {
        let Self { discrepancy, weights, radii, angles } = self;
        let run = move |data: Dataset, discrepancy: &dyn Discrepancy, task: &Task| {
            Ok(influence::hairs(data, radii, *angles, discrepancy, task)?.concat().concat())
        };
        let (spec, summary) = match discrepancy {
            DiscrepancySpec::Curve { summary, misfit } => {
                let summary = summary.over(layout, is_pooled, task)?;
                return Ok(Box::new(move |data, task| {
                    let quiet = &task.quiet();
                    run(
                        data,
                        &CurveDiscrepancy::new(&*summary, data, misfit, weights, quiet)?,
                        task,
                    )
                }));
            }
            DiscrepancySpec::Refit { estimator, summary } => (estimator, summary),
        };
        let (estimator, family) = (spec.build(layout, task)?, spec.model.build()?);
        let trend = spec.trend(layout)?;
        Ok(Box::new(move |data, task| {
            let original = &estimator.estimate(data, &task.quiet())?;
            let (groups, basis) =
                (trend.strata.groups, trend.strata.is_given.then_some(&trend.basis));
            let change = match summary {
                Some(summary) => {
                    let (statistic, pairs) = (summary.statistic(), summary.type_pairs());
                    curve_change(original, statistic, pairs, &summary.r, weights)?
                }
                None => coefficient_change(&original.values, &family, groups, basis, weights),
            };
            run(data, &RefitDiscrepancy { estimator: &*estimator, original, change }, task)
        }))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HairsRequest {
    domain: DomainSpec,
    pattern: PatternSpec,
    moves: Moves,
}

pub fn hairs(request: HairsRequest, task: &Task) -> Result<Value> {
    let layout = &request.domain.layout()?;
    let hairs = request.moves.prepare(layout, request.domain.is_several(), task)?;
    Ok(hairs(layout.dataset(&request.pattern.split_within(layout)?)?, task)?.into())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SimulatedHairsRequest {
    simulation: SimulationSpec,
    nsim: usize,
    moves: Moves,
}

pub fn simulated_hairs(request: SimulatedHairsRequest, task: &Task) -> Result<Value> {
    let found = request.simulation.with(task, |layout, simulations| {
        let hairs = request.moves.prepare(layout, request.simulation.domain.is_several(), task)?;
        influence::simulated(simulations, request.nsim, task, hairs)
    })?;
    Ok(record! {
        hairs: Value::sequence(found.rows.into_iter().map(Value::from)),
        incidents: incidents(&found.incidents),
    })
}
