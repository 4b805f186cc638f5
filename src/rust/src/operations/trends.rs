//! Inference on a trend. Matrices are in its orthonormal covariates, whatever the user's units.

use coppice_core::data::Pattern;
use coppice_core::fitting::{Sandwich, Trend, interaction_factors};
use coppice_core::inference::Iterated;
use coppice_core::numerics::Precision;
use coppice_core::summaries::IntensityMap;
use coppice_core::{Result, Task};
use serde::Deserialize;

use super::results::replicated;
use crate::requests::{
    BootstrapSpec, DomainSpec, Indices, ModelSpec, PatternSpec, ProcessSpec, TrendSpec,
};
use crate::value::{Value, record};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PoissonRequest {
    domain: DomainSpec,
    pattern: PatternSpec,
    trend: TrendSpec,
}

pub fn poisson(request: PoissonRequest) -> Result<Value> {
    let layout = &request.domain.layout()?;
    let patterns = request.pattern.split_within(layout)?;
    let trend = Trend::new(request.trend.strata(layout, Some(&vec![0; patterns.len()]))?)?;
    let sample = &trend.strata.sample(layout.dataset(&patterns)?);
    let fitted = trend.fit(sample);
    Ok(record! {
        information: trend.information(sample, &fitted.surfaces).as_slice().to_vec(),
        basis: trend.basis.as_slice().to_vec(),
        log_likelihood: fitted.log_likelihood,
        is_steep: fitted.surfaces.iter().any(|surface| surface.is_steep()),
        coefficients: fitted.coefficients,
    })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SandwichRequest {
    domain: DomainSpec,
    process: ProcessSpec,
    is_rough: bool,
}

pub fn sandwich(request: SandwichRequest, task: &Task) -> Result<Value> {
    let (family, strata, values) = request.process.parts(&request.domain.layout()?)?;
    let precision = if request.is_rough { Precision::Rough } else { Precision::Full };
    let covariance =
        Sandwich::new(&Trend::new(strata)?)?.covariance(&family, &values, precision, task)?;
    Ok(covariance.as_slice().to_vec().into())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SandwichesRequest {
    bootstrap: BootstrapSpec,
    indices: Indices,
}

/// The rough sandwich of each refit, and then that of a refit of its own simulation.
pub fn sandwiches(
    SandwichesRequest { bootstrap, indices }: SandwichesRequest,
    task: &Task,
) -> Result<Value> {
    let BootstrapSpec { simulation, estimator } = &bootstrap;
    let (family, trend) =
        (&estimator.model.build()?, estimator.trend(&simulation.domain.layout()?)?);
    let sandwich = Sandwich::new(&trend)?;
    let rows = bootstrap.with(task, |bootstrap| {
        bootstrap.iterated_measures(indices.range(), task, |refit, task| {
            Ok(sandwich
                .covariance(family, &refit.values, Precision::Rough, task)?
                .as_slice()
                .to_vec())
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
