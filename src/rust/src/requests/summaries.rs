//! Summary functions, and the ways of comparing their curves.

use std::sync::Arc;

use coppice_core::data::Domain;
use coppice_core::fitting::Trend;
use coppice_core::geometry::Point;
use coppice_core::inference::{DeviationRule, Measure};
use coppice_core::summaries::{
    Censoring, Combined, LeaveOneOut, PairCorrection, PointIntensity, Smoothing, Statistic, Summary,
};
use coppice_core::{Result, Task};

use super::models::design;
use crate::value::{Value, damaged};

pub fn statistic(spec: &Value) -> Result<Statistic> {
    let correction = spec.text("correction")?;
    let pairs = || match correction {
        "none" => Ok(PairCorrection::None),
        "border" => Ok(PairCorrection::Border),
        "translation" => Ok(PairCorrection::Translation),
        "isotropic" => Ok(PairCorrection::Isotropic),
        _ => Err(damaged("correction")),
    };
    let censoring = || match correction {
        "none" => Ok(Censoring::None),
        "border" => Ok(Censoring::Border),
        "km" => Ok(Censoring::KaplanMeier),
        _ => Err(damaged("correction")),
    };
    let pixel = || spec.pair("eps").map(|[x, y]| Point::new(x, y));
    Ok(match spec.text("statistic")? {
        "K" => Statistic::K(pairs()?),
        "L" => Statistic::L(pairs()?),
        "pcf" => {
            let half_width = spec.number("half_width")?;
            let divide_by_distance = spec.text("divisor")? == "d";
            Statistic::Pcf(pairs()?, Smoothing { half_width, divide_by_distance })
        }
        "Ksector" => Statistic::SectorK(spec.count("sectors")?),
        "pcf2d" => Statistic::PcfImage,
        "Kst" => Statistic::SpaceTimeK(spec.number("duration")?),
        "G" => Statistic::G(censoring()?),
        "F" => Statistic::F(censoring()?, pixel()?),
        "J" => Statistic::J(censoring()?, pixel()?),
        _ => return Err(damaged("statistic")),
    })
}

fn intensity(spec: &Value, domain: &Domain) -> Result<Arc<dyn PointIntensity>> {
    Ok(match spec.text("source")? {
        "values" => Arc::new(spec.numbers("values")?.to_vec()),
        "kernel" => {
            Arc::new(LeaveOneOut { window: domain.window.clone(), sigma: spec.number("sigma")? })
        }
        "image" => Arc::new(Arc::new(design(spec.get("trend")?)?).surface(&[])),
        "fit" => Arc::new(Trend::new(design(spec.get("trend")?)?)?),
        _ => return Err(damaged("source")),
    })
}

pub fn summary(spec: &Value, domain: &Domain, task: &Task) -> Result<Box<dyn Summary>> {
    let intensity = spec.find("lambda").map(|spec| intensity(spec, domain)).transpose()?;
    statistic(spec)?.prepare_reweighted(domain, spec.numbers("r")?, intensity, task)
}

/// Several summaries as one.
pub fn summaries(request: &Value, domain: &Domain, task: &Task) -> Result<Combined> {
    request
        .items("summaries")?
        .map(|spec| summary(spec, domain, task))
        .collect::<Result<_>>()
        .map(Combined)
}

pub fn measure(request: &Value) -> Result<Measure> {
    match request.text("type")? {
        "erl" => Ok(Measure::ExtremeRankLength),
        "area" => Ok(Measure::Area),
        "studentised" => Ok(Measure::Studentised),
        _ => Err(damaged("type")),
    }
}

pub fn rule(request: &Value) -> Result<DeviationRule> {
    Ok(DeviationRule {
        maximum: request.text("deviation")? == "maximum",
        interpolate: request.text("method")? == "interpolated",
    })
}
