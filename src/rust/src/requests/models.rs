//! Models and trends.

use coppice_core::geometry::Point;
use coppice_core::process::{PixelPart, Rows};
use std::collections::BTreeMap;
use std::sync::Arc;

use coppice_core::data::Layout;
use coppice_core::description::{Family, KnownParents, Value};
use coppice_core::fitting::{Strata, Trend, TypedTrend};
use coppice_core::geometry::{Frame, Raster};
use coppice_core::models::{CovaryingClusters, ParentCovariates, description};
use coppice_core::process::{AnyProcess, Design, Stratified, Surface};
use coppice_core::{Error, Result};
use serde::Deserialize;

use super::data::{DomainSpec, PatternSpec};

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

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct RasterSpec {
    /// The rows and the columns.
    dim: [usize; 2],
    xrange: [f64; 2],
    yrange: [f64; 2],
}

impl RasterSpec {
    pub fn build(&self) -> Raster {
        Raster::new(Frame::new(self.xrange, self.yrange), self.dim[1], self.dim[0])
    }
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct DesignSpec {
    dim: [usize; 2],
    xrange: [f64; 2],
    yrange: [f64; 2],
    /// A value for every pixel, for each covariate in turn.
    covariates: Vec<f64>,
    offset: Vec<f64>,
    areas: Vec<f64>,
    parts: Option<PartsSpec>,
    places: Option<PlacesSpec>,
}

/// The parts of the pixels that are split. Pixels are counted from one.
#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
struct PartsSpec {
    pixel: Vec<usize>,
    area: Vec<f64>,
    /// Each part's place among the `regions` from one, or zero. Empty if there are none.
    #[serde(default)]
    region: Vec<usize>,
    #[serde(default)]
    regions: Vec<DomainSpec>,
    covariates: Vec<f64>,
    offset: Vec<f64>,
}

/// The data points whose values are not those of their pixels.
#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
struct PlacesSpec {
    x: Vec<f64>,
    y: Vec<f64>,
    covariates: Vec<f64>,
    offset: Vec<f64>,
}

fn mismatch() -> Error {
    Error::input("The trend does not match its pixels. Fit the model again.")
}

impl PartsSpec {
    fn build(&self, pixels: usize) -> Result<Vec<PixelPart>> {
        let regions = self.regions.iter().map(DomainSpec::build).collect::<Result<Vec<_>>>()?;
        let part = |(index, (&pixel, &area)): (usize, (&usize, &f64))| {
            let region = match self.region.get(index).and_then(|number| number.checked_sub(1)) {
                Some(position) => Some(regions.get(position).ok_or_else(mismatch)?.window.clone()),
                None => None,
            };
            let pixel =
                pixel.checked_sub(1).filter(|&position| position < pixels).ok_or_else(mismatch)?;
            Ok(PixelPart { pixel, area, region })
        };
        self.pixel.iter().zip(&self.area).enumerate().map(part).collect()
    }
}

impl DesignSpec {
    pub fn build(&self) -> Result<Design> {
        let Self { dim, xrange, yrange, .. } = *self;
        let raster = RasterSpec { dim, xrange, yrange }.build();
        let width = self.covariates.len() / raster.count();
        let rows = |covariates, offsets, lengths: [usize; 2]| {
            let rows = Rows { covariates, offsets };
            let fits = lengths == [offsets.len(); 2] && covariates.len() == width * offsets.len();
            fits.then_some(rows).ok_or_else(mismatch)
        };
        rows(&self.covariates, &self.offset, [self.areas.len(), raster.count()])?;
        let mut design = Design::new(raster, &self.covariates, &self.offset, &self.areas);
        if let Some(parts) = &self.parts {
            let lengths = [parts.pixel.len(), parts.area.len()];
            let rows = rows(&parts.covariates, &parts.offset, lengths)?;
            design = design.with_parts(parts.build(raster.count())?, rows);
        }
        if let Some(PlacesSpec { x, y, covariates, offset }) = &self.places {
            let places: Vec<_> = x.iter().zip(y).map(|(&x, &y)| Point::new(x, y)).collect();
            design = design.with_places(&places, rows(covariates, offset, [x.len(), y.len()])?);
        }
        Ok(design)
    }

    pub fn trend(&self) -> Result<Arc<Trend>> {
        Trend::new(self.build()?).map(Arc::new)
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

/// A design for each type.
#[derive(Deserialize, Clone)]
#[serde(transparent)]
pub struct TypedDesignSpec(Vec<DesignSpec>);

impl TypedDesignSpec {
    pub fn trend(&self) -> Result<Arc<TypedTrend>> {
        TypedTrend::new(self.0.iter().map(DesignSpec::build).collect::<Result<_>>()?).map(Arc::new)
    }
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct FittedTypedTrendSpec {
    pub designs: TypedDesignSpec,
    pub coefficients: Vec<f64>,
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct FittedTrendSpec {
    pub design: DesignSpec,
    pub coefficients: Vec<f64>,
    /// The factor in each of some equal spells of the period.
    season: Vec<f64>,
}

/// The trend of several patterns. Places are counted from zero.
#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct StrataSpec {
    /// Each stratum's.
    designs: Vec<DesignSpec>,
    groups: Vec<usize>,
    of_pattern: Vec<usize>,
    is_followed: bool,
}

impl StrataSpec {
    pub fn group_count(&self) -> usize {
        self.groups.iter().max().map_or(1, |last| last + 1)
    }

    pub fn build(&self, layout: &Arc<Layout>) -> Result<Strata> {
        let designs = self.designs.iter().map(DesignSpec::build).collect::<Result<_>>()?;
        Strata::new(designs, &self.groups, self.of_pattern.clone(), layout, self.is_followed)
    }
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
struct FittedStrataSpec {
    strata: StrataSpec,
    /// The model's for each group in turn, and then the trend's coefficients.
    values: Vec<f64>,
}

/// A model with every parameter, and any trend that was fitted with it.
#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct ProcessSpec {
    model: ModelSpec,
    pub trend: Option<FittedTrendSpec>,
    pub typed_trend: Option<FittedTypedTrendSpec>,
    pooled: Option<FittedStrataSpec>,
    varying: Option<FittedVaryingSpec>,
}

impl ProcessSpec {
    /// The model of a data set, which has one pattern unless the fit is pooled.
    pub fn stratified(&self, layout: &Arc<Layout>) -> Result<Stratified> {
        let Some(FittedStrataSpec { strata, values }) = &self.pooled else {
            return self.build().map(Stratified::one);
        };
        strata.build(layout)?.process(&self.model.build()?, values)
    }

    /// The process of a fit with covariates at the parents.
    pub fn covarying(&self) -> Result<CovaryingClusters> {
        let FittedVaryingSpec { designs, slopes } = self.varying.as_ref().ok_or_else(mismatch)?;
        let family = self.model.build()?;
        CovaryingClusters::new(
            &family,
            &family.fixed_values()?,
            designs.build()?.covariation(slopes),
        )
    }

    pub fn build(&self) -> Result<Arc<dyn AnyProcess>> {
        if self.varying.is_some() {
            return Ok(Arc::new(self.covarying()?));
        }
        let family = self.model.build()?;
        if let Some(FittedTypedTrendSpec { designs, coefficients }) = &self.typed_trend {
            let surface =
                |spec: &DesignSpec| Ok(Arc::new(Arc::new(spec.build()?).surface(coefficients)));
            let surfaces = designs.0.iter().map(surface).collect::<Result<_>>()?;
            return family.build_pooled(&family.fixed_values()?, surfaces);
        }
        let Some(trend) = &self.trend else { return family.build_any(&family.fixed_values()?) };
        let in_space = Arc::new(trend.design.build()?).surface(&trend.coefficients);
        let surface = Arc::new(Surface { season: trend.season.clone(), ..in_space });
        let values = family.fixed_values()?;
        family.with_trend().build_trended(&values, surface)
    }
}
