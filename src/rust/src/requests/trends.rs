//! Trends and their designs.

use std::sync::Arc;

use coppice_core::data::{Domain, Layout};
use coppice_core::description::Family;
use coppice_core::fitting::{Strata, Trend};
use coppice_core::geometry::{Frame, Point, Raster};
use coppice_core::process::{Design, PixelPart, Rows};
use coppice_core::{Error, Result};
use serde::Deserialize;

use super::data::DomainSpec;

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
    time: Option<TimeSpec>,
}

/// A row for each of some equal spells of the period.
#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
struct TimeSpec {
    covariates: Vec<f64>,
    offset: Vec<f64>,
    /// Each spell's slice from zero, unless there is only one.
    slice: Option<Vec<usize>>,
    /// The designs in space of the slices after the first.
    slices: Option<Vec<DesignSpec>>,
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
        if let Some(TimeSpec { covariates, offset, slice, slices }) = &self.time {
            let slice_of =
                slice.clone().filter(|slice| !slice.is_empty()).unwrap_or(vec![0; offset.len()]);
            let slices = slices.iter().flatten().map(Self::build).collect::<Result<Vec<_>>>()?;
            let is_sound = slice_of.iter().max().is_some_and(|&last| last <= slices.len())
                && slices.iter().all(|slice| slice.columns.len() == width);
            let rows = rows(covariates, offset, [slice_of.len(); 2]).ok().filter(|_| is_sound);
            design = design.with_time(rows.ok_or_else(mismatch)?, slice_of, slices);
        }
        Ok(design)
    }
}

/// Places are counted from zero.
#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct TrendSpec {
    /// For each stratum in turn, one for each type.
    designs: Vec<DesignSpec>,
    /// Each pattern's stratum.
    of_pattern: Vec<usize>,
    is_followed: bool,
}

impl TrendSpec {
    pub fn has_types(&self) -> bool {
        self.designs.len() > 1
    }

    /// `groups` are the patterns', if the fit is pooled.
    pub fn strata(&self, layout: &Arc<Layout>, groups: Option<&[usize]>) -> Result<Strata> {
        let designs = self.designs.iter().map(DesignSpec::build).collect::<Result<_>>()?;
        Strata::new(layout, groups, self.of_pattern.clone(), designs, self.is_followed)
    }

    /// The trend of one pattern.
    pub fn build(&self, domain: &Domain) -> Result<Arc<Trend>> {
        Trend::new(self.strata(&Arc::new(domain.clone().into()), None)?).map(Arc::new)
    }
}

/// Those of a family's trend, or without one those of its constant levels.
pub fn strata(
    trend: Option<&TrendSpec>,
    layout: &Arc<Layout>,
    groups: Option<&[usize]>,
    family: &Family,
) -> Result<Strata> {
    let Some(trend) = trend else { return Strata::constant(layout, groups, family) };
    let strata = trend.strata(layout, groups)?;
    let unmatched = || Error::input("The trend does not match the model's types. Fit it again.");
    (strata.types == family.type_count()).then_some(strata).ok_or_else(unmatched)
}
