//! Cross-type curves that allow for the types' trends by one factor for each pair of types.
//!
//! Dividing each pair of points by its own intensities lets a few points in sparse places swamp the
//! curve. The overlap of the two trends, the integral of their product, has no such noise. It is the
//! global reweighting of Shaw, Møller and Waagepetersen (2020) at a lag of zero.

use std::f64::consts::PI;

use super::types::{CrossStatistic, TypePair};
use crate::Result;
use crate::data::Pattern;
use crate::summaries::Statistic;
use crate::summaries::summary::{CurveEstimator, Summary};

/// Trends that are fitted again to each pattern, on one raster.
pub trait TypeTrends: Send + Sync {
    /// The window's area in each pixel.
    fn pixel_areas(&self) -> &[f64];

    /// For each of `count` types, its intensity in each pixel.
    fn by_pixel(&self, pattern: &Pattern, count: u32) -> Result<Vec<Vec<f64>>>;
}

pub struct OverlapScaled {
    /// That of `cross`, which is K, L or the pair correlation. The curve of a type with itself is
    /// not scaled but loses the trend's part, so that its excess still counts a point's siblings.
    pub summary: Box<dyn Summary>,
    pub cross: CrossStatistic,
    pub types: u32,
    pub trends: std::sync::Arc<dyn TypeTrends>,
}

impl Summary for OverlapScaled {
    fn quadrature(&self) -> Vec<f64> {
        self.summary.quadrature()
    }

    fn estimator(&self) -> CurveEstimator<'_> {
        let mut estimate = self.summary.estimator();
        let power = if matches!(self.cross.statistic, Statistic::L(_)) { 0.5 } else { 1.0 };
        let areas = self.trends.pixel_areas();
        let area: f64 = areas.iter().sum();
        Box::new(move |pattern, task, out| {
            estimate(pattern, task, out)?;
            let values = self.trends.by_pixel(pattern, self.types)?;
            let counts = pattern.type_counts(self.types);
            let curves = out.chunks_mut(self.cross.radii.len());
            for (&TypePair { from, to }, curve) in self.cross.pairs.iter().zip(curves) {
                let [a, b] = [from, to].map(|kind| kind.unwrap_or_default() as usize);
                let products =
                    areas.iter().zip(&values[a]).zip(&values[b]).filter(|pixel| *pixel.0.0 > 0.0);
                let overlap: f64 =
                    products.map(|((area, first), second)| area * first * second).sum();
                let ratio = area * overlap / (counts[a] as f64 * counts[b] as f64);
                let factor = ratio.powf(-power);
                for (value, &r) in curve.iter_mut().zip(&self.cross.radii) {
                    *value = match self.cross.statistic {
                        _ if a != b => *value * factor,
                        Statistic::K(_) => *value - (ratio - 1.0) * PI * r * r,
                        Statistic::L(_) => (value.powi(2) - (ratio - 1.0) * r * r).max(0.0).sqrt(),
                        _ => *value - (ratio - 1.0),
                    };
                }
            }
            Ok(())
        })
    }
}
