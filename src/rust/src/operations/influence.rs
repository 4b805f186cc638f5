//! The influence of events.
use std::sync::Arc;

use coppice_core::data::{Dataset, Layout, Pattern};
use coppice_core::inference::influence::{self, CurveDiscrepancy, Discrepancy, RefitDiscrepancy};
use coppice_core::process::Moment;
use coppice_core::summaries::Statistic;
use coppice_core::{Result, Task};
use serde::Deserialize;

use super::results::incidents;
use crate::requests::{
    DesignSpec, DomainSpec, EstimatorSpec, PatternSpec, SimulationSpec, SummarySpec,
};
use crate::value::{Value, record};

/// What is compared after each move.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum DiscrepancySpec {
    /// The pattern's curve, with the unmoved pattern's less `misfit`.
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

/// Gives a pattern's mean and largest discrepancy, for each radius, for each event.
type Hairs<'a> = Box<dyn Fn(&Pattern, &Task) -> Result<Vec<f64>> + Sync + 'a>;

impl Moves {
    fn prepare<'a>(&'a self, layout: &'a Arc<Layout>, task: &Task) -> Result<Hairs<'a>> {
        let domain = &layout.domains[0];
        let Self { discrepancy, weights, radii, angles } = self;
        let run = move |pattern: &Pattern, discrepancy: &dyn Discrepancy, task: &Task| {
            influence::hairs(&pattern.points, &domain.window, radii, *angles, discrepancy, task)
                .map(|hairs| hairs.concat().concat())
        };
        let (spec, summary) = match discrepancy {
            DiscrepancySpec::Curve { summary, misfit } => {
                let summary = summary.build(domain, task)?;
                return Ok(Box::new(move |pattern, task| {
                    let mut reference = summary.curve(pattern, &task.quiet())?;
                    reference.iter_mut().zip(misfit).for_each(|(value, gap)| *value -= gap);
                    let (summary, reference) = (&*summary, &reference);
                    run(pattern, &CurveDiscrepancy { summary, reference, weights }, task)
                }));
            }
            DiscrepancySpec::Refit { estimator, summary } => (estimator, summary),
        };
        let estimator = spec.build(layout, task)?;
        Ok(Box::new(move |pattern, task| {
            let estimator = &*estimator;
            let original = &estimator.estimate(Dataset::one(domain, pattern), &task.quiet())?;
            let weights = weights.clone();
            if let Some(summary) = summary {
                let statistic = summary.statistic();
                let moment =
                    if matches!(statistic, Statistic::Pcf(..)) { Moment::Pcf } else { Moment::K };
                let as_l = matches!(statistic, Statistic::L(_));
                let change =
                    &influence::curve_change(original, moment, as_l, summary.r.clone(), weights)?;
                return run(
                    pattern,
                    &RefitDiscrepancy { domain, estimator, original, change },
                    task,
                );
            }
            let design = spec.trend.as_ref().map(DesignSpec::build).transpose()?;
            let change =
                influence::coefficient_change(original, &spec.model.build()?, weights, design);
            let change = &|estimate: &_| Ok(change(estimate));
            run(pattern, &RefitDiscrepancy { domain, estimator, original, change }, task)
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
    let domain = &request.domain.build()?;
    let layout = &Arc::new(domain.clone().into());
    let hairs = request.moves.prepare(layout, task)?;
    Ok(hairs(&request.pattern.within(domain)?, task)?.into())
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
        influence::simulated(simulations, request.nsim, task, request.moves.prepare(layout, task)?)
    })?;
    Ok(record! {
        hairs: Value::sequence(found.rows.into_iter().map(Value::from)),
        incidents: incidents(&found.incidents),
    })
}
