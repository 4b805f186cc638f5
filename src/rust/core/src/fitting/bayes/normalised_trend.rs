//! A trend with mean one, and its mean where a parent's offspring land.
//!
//! That mean sums over blocks of pixels which hold all of the trend's mass. With scattered nodes in
//! their place, a chain finds the parents whose nodes miss the peaks, and steepens the trend. For the
//! same reason, a block that the kernel reaches must have weight, even if its centre is out of reach.

use super::observed::{DensityBuffers, ObservedPattern};
use crate::geometry::{Frame, Point, Raster};
use crate::numerics::lanes::{self, vectorised};
use crate::process::{Form, Law};

/// A kernel is summed over at most about this many blocks, and at least a quarter as many.
const MOST_BLOCKS: f64 = 500.0;

#[derive(Clone)]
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
#[derive(Clone)]
struct Blocks {
    raster: Raster,
    areas: Vec<f32>,
    masses: Vec<f32>,
}

impl NormalisedTrend {
    pub fn new(observed: &ObservedPattern, mut slopes: Vec<f64>) -> Option<Self> {
        let trend = observed.trend?;
        slopes[0] = 0.0;
        let surface = trend.design().surface(&trend.coefficients(&slopes));
        let mean = surface.mean();
        let linear =
            slopes.iter().zip(&observed.totals).map(|(slope, total)| slope * total).sum::<f64>();
        let raster = trend.design().raster;
        let per_pixel = (raster.step().x * raster.step().y).recip();
        let [mut areas, mut masses] = [(); 2].map(|()| vec![0.0; raster.count()]);
        trend.design().for_each_piece(|pixel, design_row, area| {
            areas[pixel] += (area * per_pixel) as f32;
            masses[pixel] += (area * surface.values[design_row] * (per_pixel / mean)) as f32;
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
        let is_few = |blocks: &&Blocks| {
            near.area() < MOST_BLOCKS * blocks.raster.step().x * blocks.raster.step().y
        };
        let first = self
            .levels
            .iter()
            .take_while(|blocks| !is_few(blocks))
            .count()
            .min(self.levels.len() - 1);
        let finer = if first == 0 { self.levels[0].finer(near) } else { None };
        let blocks = finer.as_ref().unwrap_or(&self.levels[first]);
        let [area, mass] = blocks.kernel_sums(law, form, near, buffers);
        if area > 1e-30 {
            return mass / area;
        }
        // The kernel hardly reaches the window.
        let nearest = |blocks: &Blocks| {
            let block = blocks.raster.pixel(origin);
            (blocks.areas[block] > 0.0)
                .then(|| f64::from(blocks.masses[block] / blocks.areas[block]))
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

    /// Equal parts of the blocks, within a frame that holds too few blocks but more than one.
    fn finer(&self, near: Frame) -> Option<Self> {
        let frame = self.raster.frame;
        let step = self.raster.step();
        let split = |step: f64, size: f64| (0.5 * MOST_BLOCKS.sqrt() * step / size).ceil();
        let splits = [split(step.x, near.size().x), split(step.y, near.size().y)];
        if splits == [1.0; 2] || self.raster.pixel(near.low) == self.raster.pixel(near.high) {
            return None;
        }
        let side = |step: f64, of: fn(Point) -> f64| {
            let low = of(frame.low);
            let first = ((of(near.low).max(low) - low) / step).floor();
            let count = ((of(near.high).min(of(frame.high)) - low) / step).ceil() - first;
            let ends = [first, first + count].map(|k| low + k * step);
            (count > 0.0).then_some((ends, count as usize))
        };
        let (x, columns) = side(step.x / splits[0], |p| p.x)?;
        let (y, rows) = side(step.y / splits[1], |p| p.y)?;
        let raster = Raster::new(Frame::new(x, y), columns, rows);
        let block_row = |row| self.raster.column_and_row(raster.centre(row)).1;
        let block_rows: Vec<usize> = (0..rows).map(block_row).collect();
        let [mut areas, mut masses] = [(); 2].map(|()| Vec::with_capacity(raster.count()));
        for column in 0..columns {
            let start =
                self.raster.column_and_row(raster.centre(column * rows)).0 * self.raster.rows;
            areas.extend(block_rows.iter().map(|row| self.areas[start + row]));
            masses.extend(block_rows.iter().map(|row| self.masses[start + row]));
        }
        Some(Self { raster, areas, masses })
    }

    /// The areas and the masses in a frame, weighted by roughly the kernel's mass in each block.
    ///
    /// A bell is widened by the variance of a block. An edge is moved out until it covers the centre
    /// of every block that it touches, and is also moved as far in.
    fn kernel_sums(
        &self,
        law: &dyn Law,
        form: &Form,
        near: Frame,
        buffers: &mut DensityBuffers,
    ) -> [f64; 2] {
        let step = self.raster.step();
        let [across, up] = [Point::new(step.x, 0.0), Point::new(0.0, step.y)]
            .map(|side| form.axes.standardise(side));
        let squares = [across.x * across.x + up.x * up.x, across.y * across.y + up.y * up.y];
        let mut sums = |factors| weighted_sums(self, law, form, factors, near, buffers);
        if !form.has_edge {
            return sums(squares.map(|square| (1.0 + square / 12.0).sqrt().recip()));
        }
        let factors = squares.map(|square| 1.0 + (0.5 * square).sqrt());
        let [inner, outer] = [factors, factors.map(f64::recip)].map(sums);
        [inner[0] + outer[0], inner[1] + outer[1]]
    }
}

vectorised! {
    /// The areas and the masses of the blocks in a frame, times the density of a kernel at its centre.
    /// The standard coordinates are first multiplied by the `factors`.
    fn weighted_sums(blocks: &Blocks, law: &dyn Law, form: &Form, factors: [f64; 2], near: Frame, buffers: &mut DensityBuffers) -> [f64; 2] {
        let raster = blocks.raster;
        let (left, bottom) = raster.column_and_row(near.low);
        let (right, top) = raster.column_and_row(near.high);
        let height = top + 1 - bottom;
        let count = (right + 1 - left) * height;
        let DensityBuffers { xs, ys, weights, .. } = buffers;
        for values in [&mut *xs, &mut *ys, &mut *weights] {
            values.resize(count.next_multiple_of(32), 0.0);
        }
        let standard = |lag: Point| {
            let z = form.axes.standardise(lag);
            Point::new(z.x * factors[0], z.y * factors[1])
        };
        let corner = standard(raster.centre(left * raster.rows + bottom) - near.centre());
        let across = standard(Point::new(raster.step().x, 0.0));
        let up = standard(Point::new(0.0, raster.step().y));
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
            let first_block = (left + column) * raster.rows + bottom;
            for (products, values) in [(&mut *xs, &blocks.areas), (&mut *ys, &blocks.masses)] {
                for ((product, weight), value) in
                    products[column * height..].iter_mut().zip(weights).zip(&values[first_block..])
                {
                    *product = weight * value;
                }
            }
        }
        [lanes::total(xs), lanes::total(ys)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Axes;
    use crate::models::kernels::{Disc, Normal, Skew};
    use crate::process::{ClusterScale, Kernel};
    use crate::random::{Streams, uniform};

    /// Unit pixels, of which a fifth have the trend one and the rest zero. The mean is then the
    /// share of a parent's offspring that land in those.
    #[test]
    fn the_mean_is_that_of_simulated_offspring_however_narrow_the_kernel() {
        let rng = &mut Streams::new(31).get(0);
        let raster = Raster::new(Frame::new([0.0, 60.0], [0.0, 40.0]), 60, 40);
        let masses: Vec<f32> = (0..raster.count()).map(|_| f32::from(uniform(rng) < 0.2)).collect();
        let pixels = Blocks { raster, areas: vec![1.0; raster.count()], masses: masses.clone() };
        let levels = std::iter::successors(Some(pixels), Blocks::coarser).collect();
        let trend = NormalisedTrend { slopes: Vec::new(), mean: 1.0, ln_total: 0.0, levels };
        let buffers = &mut DensityBuffers::default();
        for (scale, ratio) in
            [0.02, 0.1, 0.3, 1.0, 3.0].into_iter().flat_map(|s| [(s, 1.0), (s, 0.3)])
        {
            let axes = |scale| Axes::new([scale, ratio * scale], 0.7).unwrap();
            let normal = Normal::new(axes(scale), Skew::NONE, false);
            for kernel in [&normal as &dyn Kernel, &Disc { axes: axes(2.0 * scale) }] {
                let law = kernel.law().unwrap();
                let (mut error, mut least) = (0.0_f64, 1.0_f64);
                for _ in 0..300 {
                    let parent = raster.frame.sample(rng);
                    let landed: Vec<f32> = (0..4000)
                        .map(|_| parent + kernel.sample(ClusterScale::FIXED, rng))
                        .filter(|&p| raster.frame.contains(p))
                        .map(|p| masses[raster.pixel(p)])
                        .collect();
                    let share = f64::from(landed.iter().sum::<f32>()) / landed.len() as f64;
                    let mean = trend.mean_around(&*law, &law.form(), parent, buffers);
                    error = error.max((mean - share).abs());
                    // A chain exploits any pixel that offspring reach and the sum leaves out. Fewer
                    // than five offspring say too little of the share.
                    least = least.min(if share > 1.1e-3 { mean / share } else { 1.0 });
                }
                assert!(error < 0.06 && least > 0.1, "{scale} {ratio}: {error} {least}");
            }
        }
    }
}
