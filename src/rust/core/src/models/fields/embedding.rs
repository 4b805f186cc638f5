//! A Gaussian field on pixels, by circulant embedding (Wood and Chan 1994).
//!
//! The torus is wider than the frame by the correlation's range. Its correlation is the sum over
//! the ways round, which unlike the shortest way alone is always valid.

use std::sync::Arc;

use rustfft::algorithm::Dft;
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftDirection, FftPlanner, FftPlannerSse};

use super::correlation::FieldCorrelation;
use crate::geometry::{Axes, Frame, Point};
use crate::process::{CircularLaw, StretchedLaw};
use crate::random::{Generator, uniform};
use crate::{Result, Task};

/// The most pixels that a pattern of so many points is worth.
pub fn pixel_budget(points: f64) -> f64 {
    (500.0 * points).clamp(2.6e5, 1.6e7)
}

pub struct Embedding {
    low: Point,
    pub pixel: f64,
    /// The columns and rows that cover the frame, and those of the torus.
    used: [usize; 2],
    size: [usize; 2],
    transforms: [Arc<dyn Fft<f32>>; 2],
    roots: Vec<f32>,
}

/// One field of unit variance, column by column.
pub struct Pixels {
    pub low: Point,
    pub pixel: f64,
    pub rows: usize,
    pub values: Vec<f32>,
}

impl Pixels {
    pub fn at(&self, p: Point) -> f64 {
        let location = (p - self.low) * self.pixel.recip();
        f64::from(self.values[location.x as usize * self.rows + location.y as usize])
    }
}

impl Embedding {
    /// The pixel that resolves the correlation, when what matters changes `sharpness` times faster.
    pub fn ideal_pixel(correlation: &FieldCorrelation, frame: Frame, sharpness: f64) -> f64 {
        let scale = correlation.shortest();
        // A field as wide as the frame still varies within it.
        (frame.area().sqrt() / 64.0).max(scale / 24.0).min(scale / (5.0 * sharpness.max(1.0)))
    }

    /// The smallest pixel with which the torus keeps to `budget` pixels.
    pub fn affordable_pixel(correlation: &FieldCorrelation, frame: Frame, budget: f64) -> f64 {
        let sides = frame.size() + correlation.extent();
        (sides.x * sides.y / budget).sqrt().max(4.0 * sides.x.max(sides.y) / budget)
    }

    pub fn new(
        correlation: &FieldCorrelation,
        frame: Frame,
        pixel: f64,
        task: &Task,
    ) -> Result<Self> {
        let sides = frame.size();
        let extent = correlation.extent();
        let used = [sides.x, sides.y].map(|side| (side / pixel) as usize + 2);
        let size = [(used[0], extent.x), (used[1], extent.y)]
            .map(|(used, extent)| fast_length(used + (extent / pixel) as usize));
        let transforms = size.map(forward_transform);
        let mut embedding =
            Self { low: frame.low, pixel, used, size, transforms, roots: Vec::new() };
        let mut table = Vec::with_capacity(size[0] * size[1]);
        let mut lags = vec![Point::ORIGIN; 2 * size[1]];
        let mut values = vec![0.0; lags.len()];
        for column in 0..size[0] {
            task.check()?;
            let start = table.len();
            table.resize(start + size[1], Complex32::ZERO);
            for x in [column as f64, column as f64 - size[0] as f64] {
                for (row, lag) in lags.iter_mut().enumerate() {
                    *lag = Point::new(x, row as f64 - size[1] as f64) * pixel;
                }
                correlation.at(&lags, &mut values);
                let (below, above) = values.split_at(size[1]);
                for ((entry, below), above) in table[start..].iter_mut().zip(below).zip(above) {
                    entry.re += (below + above) as f32;
                }
            }
        }
        let mut spectrum = Vec::with_capacity(table.len());
        embedding.transform(table, size, task, |value| spectrum.push(value.re.max(0.0)))?;
        let total: f64 = spectrum.iter().map(|&value| f64::from(value)).sum();
        embedding.roots =
            spectrum.iter().map(|&value| (f64::from(value) / total).sqrt() as f32).collect();
        Ok(embedding)
    }

    /// Visits the first columns and rows of the table's Fourier transform, column by column.
    fn transform(
        &self,
        mut table: Vec<Complex32>,
        [columns, rows]: [usize; 2],
        task: &Task,
        visit: impl FnMut(Complex32),
    ) -> Result<()> {
        const BAND: usize = 8;
        let [width, height] = self.size;
        let [across, up] = &self.transforms;
        let mut scratch = vec![
            Complex32::ZERO;
            across.get_inplace_scratch_len().max(up.get_inplace_scratch_len())
        ];
        for column in table.chunks_mut(height) {
            task.check()?;
            up.process_with_scratch(column, &mut scratch);
        }
        // Rows are gathered a few at a time, so that each cache line is fetched once.
        let mut band = vec![Complex32::ZERO; BAND * width];
        for first in (0..rows).step_by(BAND) {
            task.check()?;
            let members = first..(first + BAND).min(rows);
            for (i, column) in table.chunks(height).enumerate() {
                column[members.clone()]
                    .iter()
                    .enumerate()
                    .for_each(|(j, &value)| band[j * width + i] = value);
            }
            across.process_with_scratch(&mut band[..members.len() * width], &mut scratch);
            for (i, column) in table.chunks_mut(height).take(columns).enumerate() {
                column[members.clone()]
                    .iter_mut()
                    .enumerate()
                    .for_each(|(j, value)| *value = band[j * width + i]);
            }
        }
        table
            .chunks(height)
            .take(columns)
            .flat_map(|column| &column[..rows])
            .copied()
            .for_each(visit);
        Ok(())
    }

    /// The pixels are shifted at random, which makes the field stationary.
    pub fn sample(&self, rng: &mut Generator, task: &Task) -> Result<Pixels> {
        let standard = StretchedLaw { law: CircularLaw::Normal, axes: Axes::circle(1.0)? };
        let mut pairs = [Point::ORIGIN; StretchedLaw::BATCH];
        let mut noise = Vec::with_capacity(self.roots.len());
        for roots in self.roots.chunks(2 * pairs.len()) {
            standard.offsets(rng, &mut pairs);
            let scaled = |root: &f32, normal: f64| Complex32::from(root * normal as f32);
            let (first, second) = roots.split_at(roots.len() / 2);
            noise.extend(first.iter().zip(&pairs).map(|(root, pair)| scaled(root, pair.x)));
            noise.extend(second.iter().zip(&pairs).map(|(root, pair)| scaled(root, pair.y)));
        }
        let mut values = Vec::with_capacity(self.used[0] * self.used[1]);
        // As the spectrum is symmetric, Hartley's transform of real noise has the right covariance.
        self.transform(noise, self.used, task, |value| values.push(value.re + value.im))?;
        let low = self.low - Point::new(uniform(rng), uniform(rng)) * self.pixel;
        Ok(Pixels { low, pixel: self.pixel, rows: self.used[1], values })
    }
}

/// The general planner would add 250 kB of code for the x86 processors that lack SSE 4.1.
fn forward_transform(length: usize) -> Arc<dyn Fft<f32>> {
    if !cfg!(target_arch = "x86_64") {
        return FftPlanner::new().plan_fft_forward(length);
    }
    match FftPlannerSse::new() {
        Ok(mut planner) => planner.plan_fft_forward(length),
        Err(()) => Arc::new(Dft::new(length, FftDirection::Forward)),
    }
}

/// The least length of at least `wanted` that is a power of two times a small number.
fn fast_length(wanted: usize) -> usize {
    let lengths = [1, 3, 5, 9, 15].map(|odd: usize| odd * wanted.div_ceil(odd).next_power_of_two());
    lengths.into_iter().min().unwrap_or(wanted)
}
