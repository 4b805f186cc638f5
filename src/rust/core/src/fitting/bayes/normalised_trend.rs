//! A trend with mean one, and its mean where a parent's offspring land.
//!
//! That mean sums over blocks of pixels which hold all of the trend's mass. With scattered nodes in
//! their place, a chain finds the parents whose nodes miss the peaks, and steepens the trend.

use super::observed::{DensityBuffers, ObservedPattern};
use crate::geometry::{Frame, Point, Raster};
use crate::numerics::lanes::{self, vectorised};
use crate::process::{Form, Law};

/// A kernel is summed over at most about this many blocks, and at least a quarter as many.
const MOST_BLOCKS: f64 = 500.0;

pub(super) struct NormalisedTrend {
    /// The standardised coefficients. The first, the intercept, is zero.
    pub slopes: Vec<f64>,
    pub mean: f64,
    /// The sum of its logarithm over the points.
    pub ln_total: f64,
    /// The pixels, and then blocks whose sides double.
    levels: Vec<Blocks>,
}

/// The window's area in each block and the trend's integral there, in units of a pixel.
struct Blocks {
    raster: Raster,
    areas: Vec<f32>,
    masses: Vec<f32>,
}

impl NormalisedTrend {
    pub fn new(observed: &ObservedPattern, mut slopes: Vec<f64>) -> Option<Self> {
        let trend = observed.trend?;
        slopes[0] = 0.0;
        let surface = trend.design.surface(&trend.coefficients(&slopes));
        let mean = surface.mean();
        let linear =
            slopes.iter().zip(&observed.totals).map(|(slope, total)| slope * total).sum::<f64>();
        let raster = trend.design.raster;
        let per_pixel = (raster.step().x * raster.step().y).recip();
        let [mut areas, mut masses] = [(); 2].map(|()| vec![0.0; raster.count()]);
        trend.design.for_each_piece(|pixel, class, area| {
            areas[pixel] += (area * per_pixel) as f32;
            masses[pixel] += (area * surface.values[class] * (per_pixel / mean)) as f32;
        });
        let levels = std::iter::successors(Some(Blocks { raster, areas, masses }), Blocks::coarser)
            .collect();
        Some(Self { slopes, mean, ln_total: linear - observed.count as f64 * mean.ln(), levels })
    }

    /// Its mean over the window, weighted by the kernel of a parent.
    pub fn mean_around(
        &self,
        law: &dyn Law,
        form: &Form,
        parent: Point,
        buffers: &mut DensityBuffers,
    ) -> f64 {
        let origin = form.origin(parent);
        let extent = form.axes.extent() * form.reach.min(2.0 * form.margin);
        let near = Frame { low: origin - extent, high: origin + extent };
        let is_few =
            |own: &&Blocks| near.area() < MOST_BLOCKS * own.raster.step().x * own.raster.step().y;
        let first =
            self.levels.iter().take_while(|own| !is_few(own)).count().min(self.levels.len() - 1);
        let [area, mass] = weighted_sums(&self.levels[first], law, form, near, buffers);
        if area > 1e-30 {
            return mass / area;
        }
        // The kernel is narrower than a pixel, or hardly reaches the window.
        let nearest = |own: &Blocks| {
            let block = own.raster.pixel(origin);
            (own.areas[block] > 0.0).then(|| f64::from(own.masses[block] / own.areas[block]))
        };
        self.levels[first..].iter().find_map(nearest).unwrap_or(1.0)
    }
}

impl Blocks {
    fn coarser(&self) -> Option<Self> {
        let Raster { frame, columns, rows, .. } = self.raster;
        let shape = [columns, rows].map(|count| count.div_ceil(2));
        let step = self.raster.step() * 2.0;
        let high = frame.low + Point::new(step.x * shape[0] as f64, step.y * shape[1] as f64);
        let pooled = |values: &[f32]| {
            let mut sums = vec![0.0; shape[0] * shape[1]];
            for (column, values) in values.chunks(rows).enumerate() {
                for (sum, pair) in sums[column / 2 * shape[1]..].iter_mut().zip(values.chunks(2)) {
                    *sum += pair.iter().sum::<f32>();
                }
            }
            sums
        };
        (columns * rows > 1).then(|| Self {
            raster: Raster::new(Frame { high, ..frame }, shape[0], shape[1]),
            areas: pooled(&self.areas),
            masses: pooled(&self.masses),
        })
    }
}

vectorised! {
    /// The areas and the masses of the blocks in a frame, times the density of a kernel at its centre.
    fn weighted_sums(blocks: &Blocks, law: &dyn Law, form: &Form, near: Frame, buffers: &mut DensityBuffers) -> [f64; 2] {
        let raster = blocks.raster;
        let (left, bottom) = raster.column_and_row(near.low);
        let (right, top) = raster.column_and_row(near.high);
        let height = top + 1 - bottom;
        let count = (right + 1 - left) * height;
        let DensityBuffers { xs, ys, weights, .. } = buffers;
        for values in [&mut *xs, &mut *ys, &mut *weights] {
            values.resize(count.next_multiple_of(32), 0.0);
        }
        let corner = form.axes.standardise(raster.centre(left * raster.rows + bottom) - near.centre());
        let across = form.axes.standardise(Point::new(raster.step().x, 0.0));
        let up = form.axes.standardise(Point::new(0.0, raster.step().y));
        for (column, (xs, ys)) in xs[..count].chunks_mut(height).zip(ys.chunks_mut(height)).enumerate() {
            let start = corner + across * column as f64;
            for (row, (x, y)) in (0_i32..).zip(xs.iter_mut().zip(ys)) {
                (*x, *y) = (start.x as f32 + row as f32 * up.x as f32, start.y as f32 + row as f32 * up.y as f32);
            }
        }
        law.densities(xs, ys, weights);
        xs[count..].fill(0.0);
        ys[count..].fill(0.0);
        for (column, weights) in weights[..count].chunks(height).enumerate() {
            let own = (left + column) * raster.rows + bottom;
            for (products, values) in [(&mut *xs, &blocks.areas), (&mut *ys, &blocks.masses)] {
                for ((product, weight), value) in products[column * height..].iter_mut().zip(weights).zip(&values[own..]) {
                    *product = weight * value;
                }
            }
        }
        [lanes::total(xs), lanes::total(ys)]
    }
}
