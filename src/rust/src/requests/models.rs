//! Models and trends.

use std::sync::Arc;

use coppice_core::Result;
use coppice_core::fitting::Trend;
use coppice_core::geometry::{Frame, Raster};
use coppice_core::models::{Family, Parameter, Role};
use coppice_core::process::{Design, Moment, Process, Surface};

use crate::value::{Value, damaged};

pub fn family(spec: &Value) -> Result<Family> {
    let switches = spec.texts("switches")?;
    let fields = spec.texts("names")?.iter().zip(spec.texts("roles")?).zip(spec.numbers("values")?);
    let own = fields.map(|((name, role), &value)| {
        let role = match role.as_str() {
            "intensity" => Role::Intensity,
            "size" => Role::Size,
            "length" => Role::Length,
            "width" => Role::Width,
            "angle" => Role::Angle,
            // The approximate skew-t moments exist only below one.
            "skew" if spec.text("kind")? == "t" && switches.iter().any(|s| s == "approx") => {
                Role::Skew { most: 0.999 }
            }
            "skew" => Role::Skew { most: 50.0 },
            "spacing" => Role::Spacing { tied: switches.iter().any(|s| s == "tied") },
            "activity" => Role::Activity,
            "strength" => Role::Strength,
            "range" => Role::Range,
            "exponent" => Role::Exponent,
            "core" => Role::Core,
            "soft_core" => Role::SoftCore,
            "factor" => Role::Factor,
            "saturation" => Role::Saturation,
            "duration" => Role::Duration,
            "variance" => Role::Variance,
            "retention" => Role::Retention,
            "branching" => Role::Branching,
            "dispersion" => Role::Dispersion,
            "spread" => Role::Spread,
            "freedom" => Role::DegreesOfFreedom,
            "extension" => Role::Extension,
            _ => return Err(damaged("roles")),
        };
        let grid = spec.get("grids")?.numbers(name).unwrap_or_default().into();
        Ok(Parameter { name: name.clone(), role, grid, value: (!value.is_nan()).then_some(value) })
    });
    Ok(Family {
        kind: spec.text("kind")?.into(),
        switches: switches.into(),
        own: own.collect::<Result<_>>()?,
        parts: spec.items("parts")?.map(family).collect::<Result<_>>()?,
    })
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
        Some(surface) => family.build_trended(&family.fixed_values()?, surface),
    }
}
