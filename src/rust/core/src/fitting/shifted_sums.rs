//! The weighted sum of an intensity over some places, when they are all moved by one lag.

use crate::geometry::{Point, Raster, Window};
use crate::numerics::lanes::{self, vectorised};
use crate::process::Surface;

const BATCH: usize = 256;

pub(super) struct ShiftedSums<'a> {
    surface: &'a Surface,
    window: &'a Window,
    xs: Vec<f64>,
    ys: Vec<f64>,
    weights: Vec<f64>,
    /// In a rectangle whose pixels are all whole: the intensity in each, and then a zero.
    pixels: Option<Vec<f64>>,
}

impl<'a> ShiftedSums<'a> {
    pub fn new(surface: &'a Surface, window: &'a Window, sources: &[(Point, f64)]) -> Self {
        let count = surface.design.raster.count();
        // A table of the pixels pays only if there are many places.
        let is_plain = window.is_rectangle()
            && 100 * sources.len() > count
            && !(0..count).any(|pixel| surface.design.is_split(pixel));
        let pixels = is_plain.then(|| {
            let mut values = vec![0.0; count + 1];
            surface.design.for_each_piece(|pixel, row, _| values[pixel] = surface.values[row]);
            values
        });
        let (xs, ys, weights) = sources.iter().map(|&(p, weight)| (p.x, p.y, weight)).collect();
        Self { surface, window, xs, ys, weights, pixels }
    }

    /// A place that leaves the window adds nothing.
    pub fn at(&self, lag: Point) -> f64 {
        match &self.pixels {
            // A point may have a value of its own, which only its exact place finds.
            Some(pixels) if lag != Point::ORIGIN => from_pixels(self, pixels, lag),
            _ => {
                let inside = |q| if self.window.contains(q) { self.surface.at(q) } else { 0.0 };
                let value = |k: usize| inside(Point::new(self.xs[k], self.ys[k]) + lag);
                self.weights.iter().enumerate().map(|(k, weight)| weight * value(k)).sum()
            }
        }
    }
}

vectorised! {
    fn from_pixels(sums: &ShiftedSums, pixels: &[f64], lag: Point) -> f64 {
        let (raster, frame): (Raster, _) = (sums.surface.design.raster, sums.window.frame());
        let (mut indices, mut values, mut total) = ([0; BATCH], [0.0; BATCH], 0.0);
        let places = sums.xs.chunks(BATCH).zip(sums.ys.chunks(BATCH));
        for ((xs, ys), weights) in places.zip(sums.weights.chunks(BATCH)) {
            for k in 0..xs.len().min(ys.len()).min(BATCH) {
                let q = Point::new(xs[k], ys[k]) + lag;
                let (column, row) = raster.column_and_row(q);
                let pixel = column as u32 * raster.rows as u32 + row as u32;
                indices[k] = if frame.contains(q) { pixel } else { raster.count() as u32 };
            }
            for (value, &index) in values.iter_mut().zip(&indices[..weights.len()]) {
                *value = pixels[index as usize];
            }
            total += lanes::sum(weights, &values, weights, |weight, value, _| weight * value);
        }
        total
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::process::Design;
    use crate::random::{Streams, normal};
    use crate::testing::{binomial, unit_square};

    #[test]
    fn the_table_gives_the_plain_sums() {
        let (rng, window) = (&mut Streams::new(1).get(0), unit_square());
        let covariate: Vec<f64> = (0..35).map(|_| normal(rng)).collect();
        let raster = Raster::new(window.frame(), 5, 7);
        let design = Design::new(raster, &covariate, &[0.0; 35], &[1.0 / 35.0; 35]);
        let surface = Arc::new(design).surface(&[1.0]);
        let sources: Vec<_> = binomial(&window, 700, rng).into_iter().map(|p| (p, p.x)).collect();
        let quick = ShiftedSums::new(&surface, &window, &sources);
        let plain = ShiftedSums { pixels: None, ..ShiftedSums::new(&surface, &window, &sources) };
        assert!(quick.pixels.is_some());
        for lag in [Point::new(0.3, -0.1), Point::new(-0.02, 0.6)] {
            assert!((quick.at(lag) / plain.at(lag) - 1.0).abs() < 1e-12);
        }
    }
}
