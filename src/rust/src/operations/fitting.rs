//! Fits.
use coppice_core::data::{Dataset, OnePattern};
use coppice_core::fitting::{
    Diagnostics, Estimate, Estimator, FieldPosterior, Membership, Posterior,
};

use crate::requests::{DomainSpec, EstimatorSpec, PatternSpec};
use coppice_core::{Result, Task};
use serde::Deserialize;

use crate::value::{Value, record};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FitRequest {
    domain: DomainSpec,
    pattern: PatternSpec,
    estimator: EstimatorSpec,
}

pub fn fit(request: FitRequest, task: &Task) -> Result<Value> {
    let layout = request.domain.layout()?;
    let patterns = request.pattern.split_within(&layout)?;
    let estimator = request.estimator.build(&layout, task)?;
    let data = layout.dataset(&patterns)?;
    fitted(&*estimator, data, estimator.estimate(data, task)?, task)
}

pub fn learn(request: FitRequest, task: &Task) -> Result<Value> {
    let layout = request.domain.layout()?;
    let patterns = request.pattern.split_within(&layout)?;
    let learned = request.estimator.learn(&layout, layout.dataset(&patterns)?, task)?;
    Ok(Value::sequence(learned.0.into_iter().map(Value::from)))
}

fn fitted(
    estimator: &dyn Estimator,
    data: Dataset,
    estimate: Estimate,
    task: &Task,
) -> Result<Value> {
    let flags = |positions: &[usize]| {
        (0..estimate.values.len()).map(|position| positions.contains(&position)).collect::<Vec<_>>()
    };
    let Diagnostics { clustering, confounded, flat, count } =
        estimator.diagnose(data, &estimate, task)?;
    let far_count =
        count.filter(|count| count.is_far_from(data.point_count() as f64)).map(|count| count.mean);
    Ok(record! {
        clustering: clustering,
        flat: flags(&flat),
        far_count: far_count,
        unsettled: count.is_some_and(|count| !count.is_settled),
        weakened: estimate.is_weakened,
        no_interior: estimate.lacks_interior,
        on_bound: flags(&estimate.on_bound),
        confounded: flags(&confounded),
        values: estimate.values,
        loss: estimate.loss,
        converged: estimate.converged,
        discrepancy: estimate.discrepancy,
        profile: estimate.profile,
        widenings: estimate.widenings.map(|count| count as f64).to_vec(),
    })
}

pub fn posterior(request: FitRequest, task: &Task) -> Result<Value> {
    let domain = request.domain.build()?;
    let pattern = request.pattern.within(&domain)?;
    let bayes = request.estimator.bayes(&domain, task)?;
    let Posterior { estimate, draws, convergence, tail_sizes, snapshots } =
        bayes.sample(&pattern, task)?;
    let Membership { labels, probabilities } = Membership::new(&snapshots, task)?;
    let (x, y): (Vec<f64>, Vec<f64>) =
        snapshots.iter().flat_map(|snapshot| &snapshot.parents).map(|p| (p.x, p.y)).unzip();
    let labels = labels.into_iter().map(|label| label.map_or(f64::NAN, f64::from));
    let data = Dataset::one(&domain, &pattern);
    Ok(record! {
        fit: fitted(&OnePattern(bayes), data, estimate, task)?,
        draws: draws.concat(),
        rhat: convergence.iter().map(|parameter| parameter.rhat).collect::<Vec<_>>(),
        ess: convergence.iter().map(|parameter| parameter.ess).collect::<Vec<_>>(),
        ess_tail: tail_sizes,
        parents: record! { x: x, y: y },
        clusters: snapshots.iter().map(|snapshot| snapshot.clusters() as f64).collect::<Vec<_>>(),
        labels: labels.collect::<Vec<_>>(),
        probabilities: probabilities,
    })
}

pub fn field(request: FitRequest, task: &Task) -> Result<Value> {
    let domain = request.domain.build()?;
    let pattern = request.pattern.within(&domain)?;
    let bayes = request.estimator.field(&domain)?;
    let FieldPosterior { estimate, draws, grid, cells, drift } =
        bayes.sample(&pattern.points, task)?;
    let raster = grid.raster;
    let moments = cells.iter().flat_map(|cell| [cell.field, cell.log_count, cell.count]).flatten();
    let data = Dataset::one(&domain, &pattern);
    Ok(record! {
        fit: fitted(&OnePattern(bayes), data, estimate, task)?,
        draws: draws.concat(),
        grid: record! {
            dim: vec![raster.rows as f64, raster.columns as f64],
            xrange: vec![raster.frame.low.x, raster.frame.high.x],
            yrange: vec![raster.frame.low.y, raster.frame.high.y],
        },
        cells: grid.blocks.iter().map(|&block| block as f64 + 1.0).collect::<Vec<_>>(),
        drift: drift.map_or(Vec::new(), Vec::from),
        moments: moments.collect::<Vec<_>>(),
    })
}
