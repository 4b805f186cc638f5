//! Models and trends.

use coppice_core::{description, models};
use std::sync::Arc;

use coppice_core::Result;
use coppice_core::description::Family;
use coppice_core::fitting::Trend;
use coppice_core::geometry::{Frame, Raster};
use coppice_core::process::{Design, Moment, Process, Surface};

use crate::value::{Value, damaged};

pub fn family(spec: &Value) -> Result<Family> {
    let grids = spec.get("grids")?;
    let value = |(name, &value): (&String, &f64)| {
        let value = match grids.numbers(name) {
            Ok(grid) => description::Value::Profiled(grid.into()),
            Err(_) if value.is_nan() => description::Value::Free,
            Err(_) => description::Value::Fixed(value),
        };
        (name.clone(), value)
    };
    Family::new(
        models::description(spec.text("kind")?)?,
        spec.texts("names")?.iter().zip(spec.numbers("values")?).map(value).collect(),
        spec.texts("switches")?.into(),
        spec.items("parts")?.map(family).collect::<Result<_>>()?,
    )
}

pub fn moment(spec: &Value) -> Result<Moment> {
    match spec.text("statistic")? {
        "K" => Ok(Moment::K),
        "pcf" => Ok(Moment::Pcf),
        _ => Err(damaged("statistic")),
    }
}

pub fn raster(spec: &Value) -> Result<Raster> {
    let [rows, columns] = spec.pair("dim")?.map(|count| count as usize);
    Ok(Raster::new(Frame::new(spec.pair("xrange")?, spec.pair("yrange")?), columns, rows))
}

pub fn design(spec: &Value) -> Result<Design> {
    Ok(Design::new(
        raster(spec)?,
        spec.numbers("covariates")?,
        spec.numbers("offset")?,
        spec.numbers("areas")?,
    ))
}

/// The trend of an estimator or a summary, if it has one.
pub fn trend(spec: &Value) -> Result<Option<Arc<Trend>>> {
    spec.find("trend").map(|spec| Trend::new(design(spec)?).map(Arc::new)).transpose()
}

/// The request's fitted trend, if it has one.
pub fn surface(request: &Value) -> Result<Option<Arc<Surface>>> {
    let surface = |spec| {
        let in_space = Arc::new(design(spec)?).surface(request.numbers("coefficients")?);
        Ok(Arc::new(Surface { season: request.numbers("season")?.into(), ..in_space }))
    };
    request.find("trend").map(surface).transpose()
}

/// The request's model, following its fitted trend if it has one.
pub fn process(request: &Value) -> Result<Arc<dyn Process>> {
    let family = family(request.get("model")?)?;
    match surface(request)? {
        None => family.build_fixed(),
        Some(surface) => {
            family.clone().with_trend().build_trended(&family.fixed_values()?, surface)
        }
    }
}
