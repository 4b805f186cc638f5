//! Log-linear trends, with covariates that are constant on each pixel.

use std::sync::Arc;

use crate::geometry::{Point, Raster, Window};
use crate::summaries::PointIntensity;
use crate::{Result, Task};

/// The covariates. Pixels that have the same values form one class, so that a trend in one
/// coordinate or in a factor costs a few hundred terms to refit.
pub struct Design {
    pub raster: Raster,
    pub classes: Vec<u32>,
    /// Each covariate's value in every class.
    pub columns: Vec<Vec<f64>>,
    pub offsets: Vec<f64>,
    /// The window's area in each pixel, and in each class.
    pub pixel_areas: Vec<f64>,
    pub areas: Vec<f64>,
}

impl Design {
    /// `covariates` holds a value for every pixel, for each covariate in turn.
    pub fn new(raster: Raster, covariates: &[f64], offsets: &[f64], pixel_areas: &[f64]) -> Self {
        let count = raster.count();
        let all: Vec<&[f64]> = covariates.chunks(count).chain([offsets]).collect();
        let mut hashes = vec![0_u64; count];
        for column in &all {
            for (hash, value) in hashes.iter_mut().zip(*column) {
                *hash =
                    (hash.rotate_left(29) ^ value.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            }
        }
        // Open addressing. Each slot holds the first pixel of a class.
        let bits = (2 * count).next_power_of_two().ilog2();
        let mut slots = vec![u32::MAX; 1 << bits];
        let mut firsts = Vec::new();
        let mut classes: Vec<u32> = Vec::with_capacity(count);
        let mut areas = Vec::new();
        for (pixel, &hash) in hashes.iter().enumerate() {
            let mut slot = (hash >> (64 - bits)) as usize;
            let is_alike = |other: usize| {
                hashes[other] == hash
                    && all.iter().all(|own| own[other].to_bits() == own[pixel].to_bits())
            };
            while slots[slot] != u32::MAX && !is_alike(slots[slot] as usize) {
                slot = (slot + 1) & (slots.len() - 1);
            }
            if slots[slot] == u32::MAX {
                slots[slot] = pixel as u32;
                classes.push(firsts.len() as u32);
                firsts.push(pixel);
                areas.push(0.0);
            } else {
                classes.push(classes[slots[slot] as usize]);
            }
            areas[classes[pixel] as usize] += pixel_areas[pixel];
        }
        let by_class = |column: &[f64]| firsts.iter().map(|&pixel| column[pixel]).collect();
        Self {
            raster,
            classes,
            columns: covariates.chunks(count).map(by_class).collect(),
            offsets: by_class(offsets),
            pixel_areas: pixel_areas.to_vec(),
            areas,
        }
    }

    /// An intercept alone, or with `log_level` given, only that offset.
    pub fn constant(window: &Window, log_level: Option<f64>) -> Self {
        let intercept: &[f64] = if log_level.is_some() { &[] } else { &[1.0] };
        Self::new(
            Raster::new(window.frame(), 1, 1),
            intercept,
            &[log_level.unwrap_or(0.0)],
            &[window.area()],
        )
    }

    #[inline]
    pub fn class(&self, p: Point) -> usize {
        self.classes[self.raster.pixel(p)] as usize
    }

    /// The surface's value in each pixel.
    pub fn by_pixel(self: &Arc<Self>, coefficients: &[f64]) -> Vec<f64> {
        let values = self.surface(coefficients).values;
        self.classes.iter().map(|&class| values[class as usize]).collect()
    }

    pub fn surface(self: &Arc<Self>, coefficients: &[f64]) -> Surface {
        let mut values = self.offsets.clone();
        for (column, coefficient) in self.columns.iter().zip(coefficients) {
            values.iter_mut().zip(column).for_each(|(value, x)| *value += coefficient * x);
        }
        values.iter_mut().for_each(|value| *value = value.exp());
        Surface {
            design: self.clone(),
            peak: crate::numerics::lanes::largest(&values),
            values,
            season: vec![1.0],
        }
    }
}

/// An intensity or an activity. Beyond its raster it has the value of the nearest pixel.
pub struct Surface {
    pub design: Arc<Design>,
    /// The value in each class.
    pub values: Vec<f64>,
    pub peak: f64,
    /// If points have times: the further factor in each of some equal spells of the period.
    pub season: Vec<f64>,
}

impl Surface {
    #[inline]
    pub fn at(&self, p: Point) -> f64 {
        self.values[self.design.class(p)]
    }

    #[inline]
    pub fn relative(&self, p: Point) -> f64 {
        self.at(p) / self.peak
    }

    /// The mean over the window.
    pub fn mean(&self) -> f64 {
        let areas = &self.design.areas;
        self.values.iter().zip(areas).map(|(value, area)| value * area).sum::<f64>()
            / areas.iter().sum::<f64>()
    }
}

impl PointIntensity for Surface {
    fn at_points(&self, points: &[Point], _: &Task) -> Result<Vec<f64>> {
        Ok(points.iter().map(|&p| self.at(p)).collect())
    }
}
