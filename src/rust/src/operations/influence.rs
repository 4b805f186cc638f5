//! The influence of events.
use coppice_core::data::Dataset;
use coppice_core::process::Moment;

use crate::requests::{DesignSpec, DomainSpec, EstimatorSpec, PatternSpec, SummarySpec};
use coppice_core::inference::influence::{self, CurveDiscrepancy, Discrepancy, RefitDiscrepancy};
use coppice_core::summaries::Statistic;
use coppice_core::{Result, Task};
use serde::Deserialize;

use crate::value::Value;

/// What is compared after each move.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum DiscrepancySpec {
    /// The pattern's curve, with a fixed one.
    Curve { summary: SummarySpec, reference: Vec<f64> },
    /// The curve of the refitted model, or without a summary its parameters.
    Refit { estimator: Box<EstimatorSpec>, summary: Option<SummarySpec> },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HairsRequest {
    domain: DomainSpec,
    pattern: PatternSpec,
    discrepancy: DiscrepancySpec,
    weights: Vec<f64>,
    radii: Vec<f64>,
    angles: usize,
}

/// The mean and the largest discrepancy, for each radius, for each event.
pub fn hairs(request: HairsRequest, task: &Task) -> Result<Value> {
    let domain = &request.domain.build()?;
    let pattern = request.pattern.within(domain)?;
    let run = |discrepancy: &dyn Discrepancy| {
        let hairs = influence::hairs(
            &pattern.points,
            &domain.window,
            &request.radii,
            request.angles,
            discrepancy,
            task,
        )?;
        Ok(hairs.concat().concat().into())
    };
    let weights = request.weights;
    let (spec, summary) = match request.discrepancy {
        DiscrepancySpec::Curve { summary, ref reference } => {
            let summary = &*summary.build(domain, task)?;
            return run(&CurveDiscrepancy { summary, reference, weights: &weights });
        }
        DiscrepancySpec::Refit { estimator, summary } => (estimator, summary),
    };
    let estimator = &*spec.build(domain, task)?;
    let original = &estimator.estimate(Dataset::one(domain, &pattern), &task.quiet())?;
    if let Some(summary) = summary {
        let moment =
            if matches!(summary.statistic(), Statistic::Pcf(..)) { Moment::Pcf } else { Moment::K };
        let as_l = matches!(summary.statistic(), Statistic::L(_));
        let change = &influence::curve_change(original, moment, as_l, summary.r, weights);
        return run(&RefitDiscrepancy { domain, estimator, original, change });
    }
    let design = spec.trend.as_ref().map(DesignSpec::build).transpose()?;
    let change = &influence::coefficient_change(original, &spec.model.build()?, weights, design);
    run(&RefitDiscrepancy { domain, estimator, original, change })
}
