//! Summarising, simulating and fitting.

use coppice_core::data::{Dataset, Pattern};
use coppice_core::fitting::{Diagnostics, Estimate, Estimator};
use coppice_core::geometry::Point;
use coppice_core::models::kernels::Outline;
use coppice_core::process::{ClusterScale, Route};
use coppice_core::summaries::distances_beyond_pixels;
use coppice_core::{Result, Task};

use crate::requests;
use crate::value::{Value, damaged, record};

pub fn summary(request: &Value, task: &Task) -> Result<Value> {
    let domain = requests::domain(request)?;
    let points = requests::points(request, &domain)?;
    Ok(requests::summary(request.get("summary")?, &domain, task)?.curve(&points, task)?.into())
}

/// The joined curves of each of several patterns, end to end.
pub fn curves(request: &Value, task: &Task) -> Result<Value> {
    let domain = requests::domain(request)?;
    let patterns: Vec<&Value> = request.items("patterns")?.collect();
    let mut columns = Vec::new();
    for spec in request.items("summaries")? {
        let summary = requests::summary(spec, &domain, task)?;
        columns.push(task.quiet().map(patterns.len(), |index, task| {
            summary.curve(&requests::pattern(patterns[index])?, task)
        })?);
    }
    Ok(Value::sequence(columns.iter().map(|curves| curves.concat().into())))
}

pub fn constructed(request: &Value, task: &Task) -> Result<Value> {
    let points = requests::coordinates(request.get("points")?)?;
    Ok(distances_beyond_pixels(&points, requests::raster(request)?, task)?.into())
}

/// A kernel's contour levels, and its density at offsets given as fractions of its reach.
pub fn kernel(request: &Value) -> Result<Value> {
    let family = requests::family(request.get("model")?)?;
    let kernel = family.with(&family.fixed_values()?).kernel()?;
    let Outline { levels, reach } = Outline::new(&*kernel, request.numbers("shares")?);
    let density = |p: Point| kernel.density(ClusterScale(1.0), p * reach);
    let density: Vec<f64> = requests::coordinates(request)?.into_iter().map(density).collect();
    Ok(record! { levels: levels, reach: reach, density: density })
}

pub fn simulate(request: &Value, task: &Task) -> Result<Value> {
    let domain = requests::domain(request)?;
    let (simulator, streams) =
        (requests::simulator(request, &domain, task)?, requests::streams(request)?);
    let (indices, is_rounded) = (requests::indices(request)?, request.find("resolution").is_some());
    let patterns = task.map(indices.len(), |index, task| {
        let mut points = Pattern::default();
        let route =
            simulator.simulate(&mut streams.get(indices.start + index), task, &mut points)?;
        if is_rounded {
            points.points.iter_mut().for_each(|p| *p = domain.window.off_the_edge(*p));
        }
        Ok(pattern(&points.points, points.times.unwrap_or_default(), route))
    })?;
    Ok(Value::sequence(patterns))
}

pub(super) fn pattern(points: &[Point], times: Vec<f64>, route: Route) -> Value {
    let (x, y): (Vec<f64>, Vec<f64>) = points.iter().map(|&Point { x, y }| (x, y)).unzip();
    let method = match route {
        Route::Exact => "exact",
        Route::Grid => "grid",
        Route::Chain => "chain",
        Route::StandIn => "stand_in",
        Route::Coarse => "coarse",
        Route::Unsettled => "unsettled",
    };
    record! { x: x, y: y, times: times, method: method }
}

pub fn fit(request: &Value, task: &Task) -> Result<Value> {
    let domain = requests::domain(request)?;
    let points = requests::points(request, &domain)?;
    let estimator = requests::estimator(request, &domain, task)?;
    let data = Dataset::one(&domain, &points);
    fitted(&*estimator, data, estimator.estimate(data, task)?, task)
}

pub(super) fn fitted(
    estimator: &dyn Estimator,
    data: Dataset,
    estimate: Estimate,
    task: &Task,
) -> Result<Value> {
    let flags = |places: &[usize]| {
        (0..estimate.values.len()).map(|place| places.contains(&place)).collect::<Vec<_>>()
    };
    let Diagnostics { clustering, flat, count } = estimator.diagnose(data, &estimate, task)?;
    let points = data.only()?;
    let far_count = count.filter(|own| own.is_far_from(points.len() as f64)).map(|own| own.mean);
    Ok(record! {
        clustering: clustering,
        flat: flags(&flat),
        far_count: far_count,
        unsettled: count.is_some_and(|own| !own.is_settled),
        weakened: estimate.is_weakened,
        on_bound: flags(&estimate.on_bound),
        confounded: flags(estimator.confounded()),
        values: estimate.values,
        loss: estimate.loss,
        converged: estimate.converged,
        discrepancy: estimate.discrepancy,
        profile: estimate.profile,
    })
}

pub fn covariance(request: &Value, task: &Task) -> Result<Value> {
    let trend = requests::trend(request)?.ok_or_else(|| damaged("trend"))?;
    Ok(trend
        .covariance(request.numbers("coefficients")?, &*requests::process(request)?, task)?
        .into())
}
