//! A rate of events that is a trend in space times a trend in time.

use std::sync::Arc;

use crate::data::{Domain, Pattern};
use crate::description::Family;
use crate::fitting::{Estimate, Trend};
use crate::geometry::Point;
use crate::numerics::Precision;
use crate::process::{Design, Level, Surface};
use crate::{Error, Result};

/// Its coefficients are those in space, and then those in time but for their intercept.
pub struct Separable {
    pub(super) domain: Domain,
    pub(super) length: f64,
    space: Arc<Trend>,
    /// Over the period, on equal spells.
    season: Option<Arc<Trend>>,
    /// Whether the user asked for a trend. If not, it is an intercept.
    pub(super) is_given: bool,
}

impl Separable {
    /// Each trend's first column is its intercept.
    pub fn new(
        domain: &Domain,
        space: Option<Arc<Trend>>,
        season: Option<Arc<Trend>>,
    ) -> Result<Self> {
        let length = Level::new(None, domain)?.length;
        let is_given = space.is_some();
        let constant = || Trend::new(Design::constant(&domain.window, None)).map(Arc::new);
        let space = space.map_or_else(constant, Ok)?;
        let season = season.filter(|_| is_given);
        Ok(Self { domain: domain.clone(), length, space, season, is_given })
    }

    pub(super) fn times(pattern: &Pattern) -> Result<&[f64]> {
        pattern
            .times
            .as_deref()
            .ok_or_else(|| Error::input("A space-time model needs events with times."))
    }

    /// The coefficients of a Poisson process, whose likelihood is a product too.
    pub(super) fn fit(&self, pattern: &Pattern) -> Result<Vec<f64>> {
        let mut coefficients = self.space.fit(&pattern.points).coefficients;
        if let Some(season) = &self.season {
            let moments: Vec<Point> =
                Self::times(pattern)?.iter().map(|&time| Point::new(time, 0.5)).collect();
            coefficients.extend(&season.fit(&moments).coefficients[1..]);
        }
        coefficients[0] -= (self.length * mean(&self.surface(&coefficients).season)).ln();
        Ok(coefficients)
    }

    pub(super) fn surface(&self, coefficients: &[f64]) -> Arc<Surface> {
        let (in_space, in_time) = coefficients.split_at(self.space.design.columns.len());
        let factors = |own: &Arc<Trend>| own.design.by_pixel(&[&[0.0], in_time].concat());
        let season = self.season.as_ref().map_or(vec![1.0], factors);
        Arc::new(Surface { season, ..self.space.design.surface(in_space) })
    }

    /// The rate at each of some events, and its mean over the domain.
    pub(super) fn rates(
        &self,
        coefficients: &[f64],
        points: &[Point],
        times: &[f64],
    ) -> Result<(Vec<f64>, f64)> {
        let surface = self.surface(coefficients);
        let mean = surface.mean() * mean(&surface.season);
        let level = Level::new(Some(surface), &self.domain)?;
        Ok((
            points.iter().zip(times).map(|(&p, &time)| level.at(p, time, f64::NAN)).collect(),
            mean,
        ))
    }

    /// The coefficients after steps along orthonormal covariates, the first of which is the level.
    pub(super) fn moved(&self, coefficients: &[f64], steps: &[f64]) -> Vec<f64> {
        let (in_space, in_time) = steps.split_at(self.space.design.columns.len());
        let mut changes = self.space.coefficients(in_space);
        if let Some(season) = &self.season {
            let own = season.coefficients(&[&[0.0], in_time].concat());
            changes[0] += own[0];
            changes.extend(&own[1..]);
        }
        coefficients.iter().zip(changes).map(|(own, change)| own + change).collect()
    }

    pub(super) fn estimate(
        &self,
        family: &Family,
        values: Vec<f64>,
        coefficients: &[f64],
        loss: f64,
    ) -> Result<Estimate> {
        if !self.is_given {
            let process = family.build(&values, Precision::Full)?;
            return Ok(Estimate::new(values, process, loss));
        }
        let process =
            family.clone().with_trend().build_trended(&values, self.surface(coefficients))?;
        Ok(Estimate::new([&values, coefficients].concat(), process, loss))
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
