//! The chance with which a trend keeps each point of a stationary pattern.

use std::sync::Arc;

use super::trend::Surface;
use crate::data::Pattern;
use crate::geometry::Point;
use crate::numerics::lanes::vectorised;
use crate::random::{Generator, Words};

const BATCH: usize = 256;
/// In place of the chance of a pixel that has parts.
const SPLIT: f32 = -1.0;

/// A surface over its peak.
pub struct Retention {
    surface: Arc<Surface>,
    /// By pixel.
    chances: Vec<f32>,
    has_splits: bool,
}

impl Retention {
    pub fn new(surface: &Arc<Surface>) -> Self {
        let Surface { design, values, peak, .. } = &**surface;
        let chance = |(pixel, &design_row): (usize, &u32)| {
            if design.is_split(pixel) { SPLIT } else { (values[design_row as usize] / peak) as f32 }
        };
        let chances: Vec<f32> = design.pixel_rows.iter().enumerate().map(chance).collect();
        Self { surface: surface.clone(), has_splits: chances.contains(&SPLIT), chances }
    }

    /// Writes whether each point is kept.
    pub fn decide(&self, points: &[Point], rng: &mut Generator, kept: &mut [bool]) {
        for (points, kept) in points.chunks(BATCH).zip(kept[..points.len()].chunks_mut(BATCH)) {
            decide(self, points, Words::new(rng), kept);
        }
    }

    /// Thins a pattern, but for its first `settled` points.
    pub fn thin(&self, pattern: &mut Pattern, settled: usize, rng: &mut Generator) {
        let mut kept = vec![true; pattern.len()];
        self.decide(&pattern.points[settled..], rng, &mut kept[settled..]);
        let mut kept = kept.into_iter();
        pattern.retain(|_| kept.next() == Some(true));
    }
}

vectorised! {
    widest
    fn decide(retention: &Retention, points: &[Point], words: Words, kept: &mut [bool]) {
        let mut pixels = [0; BATCH];
        let mut uniforms = [0.0; BATCH];
        let raster = retention.surface.design.raster;
        let slots = pixels.iter_mut().zip(&mut uniforms);
        for (index, ((pixel, uniform), &p)) in slots.zip(points).enumerate() {
            *pixel = raster.pixel(p) as u32;
            *uniform = (words.get(index) >> 33) as i32 as f32 * 0.5_f32.powi(31);
        }
        let chances = &retention.chances[..];
        for ((kept, &pixel), &uniform) in kept.iter_mut().zip(&pixels).zip(&uniforms) {
            *kept = uniform < chances[pixel as usize];
        }
        if retention.has_splits {
            for (index, kept) in kept.iter_mut().enumerate() {
                if chances[pixels[index] as usize] == SPLIT {
                    *kept = f64::from(uniforms[index]) < retention.surface.relative(points[index]);
                }
            }
        }
    }
}
