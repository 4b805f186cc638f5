//! Models, and the processes that were fitted with them.

use std::collections::BTreeMap;
use std::sync::Arc;

use coppice_core::data::{Domain, Layout};
use coppice_core::description::{Family, KnownParents, Value};
use coppice_core::fitting::Strata;
use coppice_core::models::{CovaryingClusters, ParentCovariates, description};
use coppice_core::process::{AnyProcess, Stratified};
use coppice_core::{Error, Result};
use serde::Deserialize;

use super::data::PatternSpec;
use super::trends::{DesignSpec, TrendSpec, strata};

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct ModelSpec {
    kind: String,
    names: Vec<String>,
    /// NaN for those to be estimated.
    values: Vec<f64>,
    #[serde(default)]
    switches: Vec<String>,
    grids: BTreeMap<String, Vec<f64>>,
    parts: Vec<ModelSpec>,
    parents: Option<ParentsSpec>,
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
struct ParentsSpec {
    points: PatternSpec,
    area: f64,
}

impl ModelSpec {
    pub fn build(&self) -> Result<Family> {
        if self.names.len() != self.values.len() {
            return Err(Error::input(
                "The model's parameters have lost their names. Build it again.",
            ));
        }
        let parameter = |(name, &value): (&String, &f64)| match self.grids.get(name) {
            Some(grid) => (name.clone(), Value::Profiled(grid.clone())),
            None if value.is_nan() => (name.clone(), Value::Free),
            None => (name.clone(), Value::Fixed(value)),
        };
        let family = Family::new(
            description(&self.kind)?,
            self.names.iter().zip(&self.values).map(parameter).collect(),
            self.switches.clone(),
            self.parts.iter().map(Self::build).collect::<Result<_>>()?,
        )?;
        let known = |spec: &ParentsSpec| {
            spec.points.points().map(|points| Arc::new(KnownParents { points, area: spec.area }))
        };
        Ok(Family { known_parents: self.parents.as_ref().map(known).transpose()?, ..family })
    }
}

/// The covariates at the parents of each parameter that has some.
#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct VaryingSpec {
    intensity: Option<DesignSpec>,
    size: Option<DesignSpec>,
    length: Option<DesignSpec>,
}

impl VaryingSpec {
    pub fn build(&self) -> Result<ParentCovariates> {
        let design = |spec: &Option<DesignSpec>| {
            spec.as_ref().map(|spec| spec.build().map(Arc::new)).transpose()
        };
        Ok(ParentCovariates([design(&self.intensity)?, design(&self.size)?, design(&self.length)?]))
    }
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
struct FittedVaryingSpec {
    designs: VaryingSpec,
    slopes: Vec<f64>,
}

/// Models with every parameter, and any trend that was fitted with them.
#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct ProcessSpec {
    /// One for each group.
    models: Vec<ModelSpec>,
    /// Each pattern's group, if the fit is pooled.
    groups: Option<Vec<usize>>,
    trend: Option<TrendSpec>,
    coefficients: Option<Vec<f64>>,
    varying: Option<FittedVaryingSpec>,
}

fn incomplete() -> Error {
    Error::input("The fit has lost some of its parts. Fit it again.")
}

impl ProcessSpec {
    /// Its first model and its strata, with the values as an estimate has them.
    pub fn parts(&self, layout: &Arc<Layout>) -> Result<(Family, Strata, Vec<f64>)> {
        let family = self.models.first().ok_or_else(incomplete)?.build()?;
        let strata = strata(self.trend.as_ref(), layout, self.groups.as_deref(), &family)?;
        let values = self.models.iter().map(|model| model.build()?.fixed_values());
        let values = values.chain(self.coefficients.clone().map(Ok)).collect::<Result<Vec<_>>>()?;
        Ok((family, strata, values.concat()))
    }

    pub fn stratified(&self, layout: &Arc<Layout>) -> Result<Stratified> {
        if self.varying.is_some() {
            return Ok(Stratified::one(Arc::new(self.covarying()?)));
        }
        let (family, strata, values) = self.parts(layout)?;
        strata.process(&family, &values)
    }

    /// The process of one pattern.
    pub fn build(&self, domain: &Domain) -> Result<Arc<dyn AnyProcess>> {
        Ok(self.stratified(&Arc::new(domain.clone().into()))?.process_of(0).clone())
    }

    /// The process of a fit with covariates at the parents.
    pub fn covarying(&self) -> Result<CovaryingClusters> {
        let FittedVaryingSpec { designs, slopes } = self.varying.as_ref().ok_or_else(incomplete)?;
        let family = self.models.first().ok_or_else(incomplete)?.build()?;
        CovaryingClusters::new(
            &family,
            &family.fixed_values()?,
            designs.build()?.covariation(slopes),
        )
    }
}
