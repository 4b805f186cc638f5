//! Summarising, simulating and fitting.

use coppice_core::geometry::Point;
use coppice_core::models::Route;
use coppice_core::models::kernels::{Brood, Outline};
use coppice_core::{Result, Task};

use crate::requests;
use crate::value::{Value, damaged, record};

pub fn summary(request: &Value, task: &Task) -> Result<Value> {
    let window = requests::window(request)?;
    let points = requests::points(request, &window)?;
    Ok(requests::summary(request.get("summary")?, &window, task)?.curve(&points, task)?.into())
}

pub fn moment(request: &Value) -> Result<Value> {
    let process = requests::process(request)?;
    let radii = request.numbers("r")?;
    let mut values = vec![0.0; radii.len()];
    process.moment(requests::moment(request)?, radii, &mut values);
    Ok(values.into())
}

pub fn pcf_at(request: &Value) -> Result<Value> {
    let lags = requests::coordinates(request)?;
    let mut values = vec![0.0; lags.len()];
    requests::process(request)?.pcf_at(&lags, &mut values);
    Ok(values.into())
}

/// A kernel's contour levels, and its density at offsets given as fractions of its reach.
pub fn kernel(request: &Value) -> Result<Value> {
    let kernel = requests::family(request.get("model")?)?.build_kernel()?;
    let Outline { levels, reach } = Outline::new(&*kernel, request.numbers("shares")?);
    let density = |p: Point| kernel.density(Brood(1.0), p * reach);
    let density: Vec<f64> = requests::coordinates(request)?.into_iter().map(density).collect();
    Ok(record! { levels: levels, reach: reach, density: density })
}

pub fn simulate(request: &Value, task: &Task) -> Result<Value> {
    let window = requests::window(request)?;
    let process = requests::process(request)?;
    let (simulator, streams) = (process.simulator(&window, task)?, requests::streams(request)?);
    let patterns = task.map(request.count("nsim")?, |index, task| {
        let mut points = Vec::new();
        let route = simulator.simulate(&mut streams.get(index), task, &mut points)?;
        let (x, y): (Vec<f64>, Vec<f64>) = points.iter().map(|&Point { x, y }| (x, y)).unzip();
        let method = match route {
            Route::Exact => "exact",
            Route::Chain => "chain",
            Route::StandIn => "stand_in",
        };
        Ok(record! { x: x, y: y, method: method })
    })?;
    Ok(Value::sequence(patterns))
}

pub fn fit(request: &Value, task: &Task) -> Result<Value> {
    let window = requests::window(request)?;
    let points = requests::points(request, &window)?;
    let estimator = requests::estimator(request, &window, task)?;
    let estimate = estimator.estimate(&points, task)?;
    let on_bound = (0..estimate.values.len()).map(|place| estimate.on_bound.contains(&place));
    Ok(record! {
        clustering: estimator.clustering(&points, &estimate, task)?,
        on_bound: on_bound.collect::<Vec<_>>(),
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
