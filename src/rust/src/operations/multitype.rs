//! The moments of models with several types, or with known parents.

use coppice_core::description::OFFSPRING;
use coppice_core::process::{CrossMoments, Moment, type_intensities};
use coppice_core::{Error, Result, Task};
use serde::Deserialize;

use super::moments::packed;
use crate::requests::{DomainSpec, ModelSpec, PairsSpec, PatternSpec};
use crate::value::Value;

pub fn intensities(model: ModelSpec, task: &Task) -> Result<Value> {
    let family = model.build()?;
    let (values, route) =
        type_intensities(&*family.build_multitype(&family.fixed_values()?)?, task)?;
    Ok(packed(values, route))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CrossMomentRequest {
    model: ModelSpec,
    statistic: Moment,
    r: Vec<f64>,
    pairs: PairsSpec,
    /// Where the offspring of known parents are seen.
    domain: Option<DomainSpec>,
}

pub fn cross_moment(request: CrossMomentRequest, task: &Task) -> Result<Value> {
    let family = request.model.build()?;
    let process = family.build_fixed()?;
    let process = process.multitype().ok_or_else(|| Error::input("The model has no types."))?;
    let pairs = &request.pairs.build();
    let moments = CrossMoments { pairs, moment: request.statistic, radii: &request.r };
    let (values, route) = match request.pairs.parents.zip(request.domain) {
        Some((parents, domain)) => {
            moments.around(&parents.points()?, process, &domain.build()?, task)?
        }
        None => moments.of(process, task)?,
    };
    Ok(packed(values, route))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OffspringRequest {
    model: ModelSpec,
    places: PatternSpec,
}

/// The intensity at some places of the offspring of known parents.
pub fn offspring_intensity(request: OffspringRequest, task: &Task) -> Result<Value> {
    let family = request.model.build()?;
    let values = family.fixed_values()?;
    let model = family.with(&values);
    let (size, background) = (model.get("mu")?, model.find("background").unwrap_or(0.0));
    let kernel = model.part(OFFSPRING)?.kernel()?;
    let parents = family.known_parents()?;
    let places = request.places.points()?;
    let at = |k: usize| background + size * parents.density(&*kernel, places[k]);
    let found = task.quiet().map(places.len(), |k, _| Ok(at(k)));
    found.map(Value::from)
}
