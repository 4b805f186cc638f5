//! A trend by type. The types have one set of coefficients, and each its own covariates.

use std::sync::Arc;

use super::trend::{FittedTrend, Trend, WithFloor};
use crate::data::Pattern;
use crate::geometry::{Raster, Window};
use crate::process::{Design, Surface};
use crate::summaries::{Floored, TypeTrends, TypedIntensity, types_of};
use crate::{Error, Result, Task};

pub struct TypedTrend {
    pub designs: Vec<Arc<Design>>,
    /// It has the classes of each type in turn.
    pub joint: Trend,
    /// Where each type's classes start in it.
    starts: Vec<usize>,
}

impl TypedTrend {
    pub fn new(designs: Vec<Design>) -> Result<Self> {
        if designs.is_empty()
            || designs.iter().any(|design| design.columns.len() != designs[0].columns.len())
        {
            return Err(Error::input("The trend does not match the types. Fit the model again."));
        }
        let joint = Trend::new(Design::stacked(&designs))?;
        let starts = designs
            .iter()
            .scan(0, |next, design| Some(std::mem::replace(next, *next + design.areas.len())));
        Ok(Self {
            joint,
            starts: starts.collect(),
            designs: designs.into_iter().map(Arc::new).collect(),
        })
    }

    /// A constant for each type. One that is given is an offset.
    pub fn constant(window: &Window, levels: &[Option<f64>]) -> Result<Self> {
        let open = || (0..levels.len()).filter(|&kind| levels[kind].is_none());
        let design = |(kind, level): (usize, &Option<f64>)| {
            let indicators: Vec<f64> = open().map(|other| f64::from(other == kind)).collect();
            let raster = Raster::new(window.frame(), 1, 1);
            Design::new(raster, &indicators, &[level.map_or(0.0, f64::ln)], &[window.area()])
        };
        Self::new(levels.iter().enumerate().map(design).collect())
    }

    /// The class in the joint trend of a type's own class.
    pub fn joint_class(&self, kind: usize, class: usize) -> usize {
        self.starts[kind] + class
    }

    pub(super) fn classes(&self, pattern: &Pattern) -> Result<Vec<usize>> {
        let typed = pattern.points.iter().zip(types_of(pattern)?);
        Ok(typed
            .map(|(&p, &kind)| {
                self.joint_class(kind as usize, self.designs[kind as usize].class(p))
            })
            .collect())
    }

    /// The Poisson fit. Its surface is the joint trend's.
    pub fn fit(&self, pattern: &Pattern) -> Result<FittedTrend> {
        Ok(self.joint.fit_classes(&self.classes(pattern)?))
    }

    pub fn surfaces(&self, coefficients: &[f64]) -> Vec<Arc<Surface>> {
        self.designs.iter().map(|design| Arc::new(design.surface(coefficients))).collect()
    }
}

impl TypedIntensity for TypedTrend {
    fn at_typed_points(&self, pattern: &Pattern, _: &Task) -> Result<Vec<f64>> {
        let classes = self.classes(pattern)?;
        let surface = self.joint.fit_classes(&classes).surface;
        Ok(classes.iter().map(|&class| surface.values[class]).collect())
    }
}

impl TypedIntensity for WithFloor<TypedTrend> {
    fn at_typed_points(&self, pattern: &Pattern, task: &Task) -> Result<Vec<f64>> {
        self.0.at_typed_points(pattern, task)
    }

    fn floored(&self, pattern: &Pattern) -> Result<Option<Vec<Floored>>> {
        let surfaces = self.0.surfaces(&self.0.fit(pattern)?.coefficients);
        let floored = |(label, surface): (u32, Arc<Surface>)| {
            Floored::new(surface, &pattern.of_type(label).points, self.1)
        };
        Ok(Some((0..).zip(surfaces).map(floored).collect()))
    }
}

impl TypeTrends for TypedTrend {
    fn pixel_areas(&self) -> &[f64] {
        &self.designs[0].pixel_areas
    }

    fn by_pixel(&self, pattern: &Pattern, _: u32) -> Result<Vec<Vec<f64>>> {
        let coefficients = self.fit(pattern)?.coefficients;
        Ok(self.designs.iter().map(|design| design.by_pixel(&coefficients)).collect())
    }
}

/// Each type has coefficients of its own.
impl TypeTrends for Trend {
    fn pixel_areas(&self) -> &[f64] {
        &self.design.pixel_areas
    }

    fn by_pixel(&self, pattern: &Pattern, count: u32) -> Result<Vec<Vec<f64>>> {
        let fitted =
            |kind| self.design.by_pixel(&self.fit(&pattern.of_type(kind).points).coefficients);
        Ok((0..count).map(fitted).collect())
    }
}
