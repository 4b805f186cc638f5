//! Inference on a trend. Matrices are in its orthonormal covariates, whatever the user's units.

use coppice_core::data::Pattern;
use coppice_core::fitting::{FittedTrend, Sandwich, Trend, interaction_factors};
use coppice_core::inference::Iterated;
use coppice_core::numerics::Precision;
use coppice_core::summaries::IntensityMap;
use coppice_core::{Error, Result, Task};
use serde::Deserialize;

use super::results::replicated;
use crate::requests::{
    BootstrapSpec, DesignSpec, DomainSpec, Indices, ModelSpec, PatternSpec, ProcessSpec,
    TypedDesignSpec,
};
use crate::value::{Value, record};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PoissonRequest {
    trend: Option<DesignSpec>,
    typed_trend: Option<TypedDesignSpec>,
    pattern: PatternSpec,
}

pub fn poisson(request: PoissonRequest) -> Result<Value> {
    if let Some(designs) = request.typed_trend {
        let trend = designs.trend()?;
        return Ok(packed(&trend.joint, trend.fit(&request.pattern.build()?)?));
    }
    let trend = request.trend.ok_or_else(no_trend)?.trend()?;
    Ok(packed(&trend, trend.fit(&request.pattern.points()?)))
}

fn no_trend() -> Error {
    Error::input("The fit has no trend.")
}

fn packed(trend: &Trend, fitted: FittedTrend) -> Value {
    record! {
        information: trend.information(&fitted.surface).as_slice().to_vec(),
        basis: trend.basis.as_slice().to_vec(),
        coefficients: fitted.coefficients,
        log_likelihood: fitted.log_likelihood,
        is_steep: fitted.surface.is_steep(),
    }
}

/// Does something with the sandwich of whichever trend is given.
fn with_sandwich<T>(
    trend: Option<&DesignSpec>,
    typed_trend: Option<&TypedDesignSpec>,
    body: impl FnOnce(Sandwich) -> Result<T>,
) -> Result<T> {
    match typed_trend {
        Some(designs) => body(designs.trend()?.sandwich()),
        None => body(trend.ok_or_else(no_trend)?.trend()?.sandwich()),
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SandwichRequest {
    process: ProcessSpec,
    is_rough: bool,
}

pub fn sandwich(
    SandwichRequest { process, is_rough }: SandwichRequest,
    task: &Task,
) -> Result<Value> {
    let (plain, typed) = (process.trend.as_ref(), process.typed_trend.as_ref());
    let coefficients = typed.map(|fit| &fit.coefficients).or(plain.map(|fit| &fit.coefficients));
    let precision = if is_rough { Precision::Rough } else { Precision::Full };
    with_sandwich(plain.map(|fit| &fit.design), typed.map(|fit| &fit.designs), |sandwich| {
        let coefficients = coefficients.ok_or_else(no_trend)?;
        let covariance = sandwich.covariance(
            coefficients,
            process.build()?.require_moments()?,
            precision,
            task,
        )?;
        Ok(covariance.as_slice().to_vec().into())
    })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SandwichesRequest {
    bootstrap: BootstrapSpec,
    trend: Option<DesignSpec>,
    typed_trend: Option<TypedDesignSpec>,
    indices: Indices,
}

/// The rough sandwich of each refit, and then that of a refit of its own simulation.
pub fn sandwiches(request: SandwichesRequest, task: &Task) -> Result<Value> {
    let rows = with_sandwich(request.trend.as_ref(), request.typed_trend.as_ref(), |sandwich| {
        request.bootstrap.with(task, |bootstrap| {
            bootstrap.iterated_measures(request.indices.range(), task, |refit, task| {
                let process = refit.process.process_of(0).require_moments()?;
                let covariance =
                    sandwich.covariance(&refit.values, process, Precision::Rough, task)?;
                Ok(covariance.as_slice().to_vec())
            })
        })
    });
    rows.map(replicated)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct IteratedRequest {
    bootstrap: BootstrapSpec,
    count: usize,
}

/// The `first` patterns from a fit, the `values` of their refits, and a `second` from each refit.
pub fn iterated_patterns(request: IteratedRequest, task: &Task) -> Result<Value> {
    let places = |patterns: &[Pattern]| {
        let points = patterns.iter().flat_map(|pattern| &pattern.points);
        let (x, y): (Vec<f64>, Vec<f64>) = points.map(|p| (p.x, p.y)).unzip();
        record! { x: x, y: y }
    };
    let packed = |(values, [first, second]): Iterated| {
        record! { values: values, first: places(&first), second: places(&second) }
    };
    let all = request
        .bootstrap
        .with(task, |bootstrap| bootstrap.iterated_patterns(request.count, task))?;
    Ok(Value::sequence(all.into_iter().map(packed).collect::<Vec<_>>()))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FactorsRequest {
    domain: DomainSpec,
    pattern: PatternSpec,
    model: ModelSpec,
    places: PatternSpec,
}

pub fn factors(request: FactorsRequest, task: &Task) -> Result<Value> {
    let domain = request.domain.build()?;
    let family = request.model.build()?;
    let values = family.fixed_values()?;
    let (pattern, places) = (request.pattern.within(&domain)?, request.places.build()?);
    Ok(interaction_factors(family.with(&values), &domain, &pattern, &places, task)?.into())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SidesRequest {
    domain: DomainSpec,
    places: PatternSpec,
}

/// For each place: one inside a polygon, minus one outside it, and zero at its boundary.
pub fn sides(request: SidesRequest, task: &Task) -> Result<Value> {
    let window = request.domain.build()?.window;
    let sign = |is_inside| if is_inside { 1.0 } else { -1.0 };
    let side = |p| task.check().map(|()| window.side(p).map_or(0.0, sign));
    Ok(request.places.points()?.into_iter().map(side).collect::<Result<Vec<f64>>>()?.into())
}
