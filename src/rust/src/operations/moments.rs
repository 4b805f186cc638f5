//! Intensities, second-order moments and kernels.
use coppice_core::models::kernels::Outline;

use std::sync::Mutex;

use crate::requests::{ModelSpec, PatternSpec, ProcessSpec, RasterSpec};
use coppice_core::description::{APPROXIMATE, Family};
use coppice_core::numerics::lanes::largest;
use coppice_core::process::{Moment, Refined, Route, Source, with_moments, with_true_moments};
use coppice_core::{Error, Result, Task};

use crate::value::{Value, record};
use serde::Deserialize;

/// The last model whose approximate moments were replaced. That takes a fixed simulation, and
/// `integrate()` or `curve()` asks for the same model many times.
static LAST: Mutex<Option<(Family, Refined)>> = Mutex::new(None);

fn process_with_moments(family: Family, reach: f64, task: &Task) -> Result<Refined> {
    let process = family.build_fixed()?;
    let wants_approximation = family.is(APPROXIMATE);
    if wants_approximation || process.source() != Source::Approximate {
        return with_moments(process, reach, task);
    }
    let last = LAST.lock().ok().and_then(|last| last.clone());
    if let Some((_, refined)) = last.filter(|(known, _)| *known == family) {
        return Ok(refined);
    }
    let refined = with_true_moments(process, reach, task)?;
    if let Ok(mut last) = LAST.lock() {
        *last = Some((family, refined.clone()));
    }
    Ok(refined)
}

pub fn packed(values: Vec<f64>, route: Route) -> Value {
    record! { values: values, unsettled: route == Route::Unsettled }
}

pub fn rough_intensity(model: ModelSpec) -> Result<Value> {
    let family = model.build()?;
    Ok(family.build_any(&family.fixed_values()?)?.intensity().into())
}

pub fn intensity(model: ModelSpec, task: &Task) -> Result<Value> {
    let family = model.build()?;
    Ok(family.build_any(&family.fixed_values()?)?.true_intensity(task)?.into())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CovaryingRequest {
    process: ProcessSpec,
    raster: RasterSpec,
}

/// The mean intensity in each pixel, of clusters with covariates at their parents.
pub fn covarying_intensity(request: CovaryingRequest, task: &Task) -> Result<Value> {
    Ok(request.process.covarying()?.intensities(request.raster.build(), task)?.into())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MomentRequest {
    model: ModelSpec,
    statistic: Moment,
    r: Vec<f64>,
}

pub fn moment(MomentRequest { model, statistic, r }: MomentRequest, task: &Task) -> Result<Value> {
    let Refined { process, route } = process_with_moments(model.build()?, largest(&r), task)?;
    let mut values = vec![0.0; r.len()];
    process.moment(statistic, &r, &mut values);
    Ok(packed(values, route))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LagRequest {
    model: ModelSpec,
    lags: PatternSpec,
}

pub fn pcf_at(request: LagRequest, task: &Task) -> Result<Value> {
    let family = request.model.build()?;
    let lags = request.lags.points()?;
    if family.source()? == Source::Simulated {
        return Err(Error::input(
            "This model's moments are simulated, and only as averages over directions.",
        ));
    }
    let Refined { process, route } = process_with_moments(family, 0.0, task)?;
    let mut values = vec![0.0; lags.len()];
    process.pcf_at(&lags, &mut values);
    Ok(packed(values, route))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct KernelRequest {
    kernel: ModelSpec,
    shares: Vec<f64>,
    /// As fractions of the outermost contour's reach.
    offsets: PatternSpec,
}

/// The levels of a kernel's contours, and the heights from which to draw them.
pub fn kernel(request: KernelRequest) -> Result<Value> {
    let family = request.kernel.build()?;
    let outline = Outline::new(family.with(&family.fixed_values()?).kernel()?, &request.shares);
    let heights: Vec<f64> =
        request.offsets.points()?.into_iter().map(|p| outline.height(p * outline.reach)).collect();
    Ok(record! { levels: outline.levels, reach: outline.reach, heights: heights })
}
