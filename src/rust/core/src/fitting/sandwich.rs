//! The asymptotic covariance of a trend's coefficients (Waagepetersen 2007).
//!
//! It is `H^-1 (H + E) H^-1`, where `H` is the Poisson information and `E` is the double integral
//! of `z(u) z(v)' lambda(u) lambda(v) (g(u - v) - 1)`. With types, it is summed over their pairs.

use nalgebra::DMatrix;
use rustfft::FftPlannerScalar;
use rustfft::num_complex::Complex64;

use super::{Trend, TypedTrend};
use crate::geometry::{Point, Raster};
use crate::numerics::{Precision, lanes};
use crate::process::{Design, Moment, Process, Surface};
use crate::{Error, Result, Task};

impl Trend {
    /// `H`, in the orthonormal covariates.
    pub fn information(&self, surface: &Surface) -> DMatrix<f64> {
        let columns = &self.problem.columns;
        let masses: Vec<f64> = self
            .design
            .areas
            .iter()
            .zip(&surface.values)
            .map(|(area, value)| area * value)
            .collect();
        DMatrix::from_fn(columns.len(), columns.len(), |i, j| {
            lanes::sum(&masses, &columns[i], &columns[j], |mass, a, b| mass * a * b)
        })
    }

    pub fn sandwich(&self) -> Sandwich<'_> {
        Sandwich { trend: self, layers: vec![Layer::new(self, &self.design, 0)] }
    }
}

impl TypedTrend {
    pub fn sandwich(&self) -> Sandwich<'_> {
        let layer = |k: usize| Layer::new(&self.joint, &self.designs[k], self.joint_class(k, 0));
        Sandwich { trend: &self.joint, layers: (0..self.designs.len()).map(layer).collect() }
    }
}

/// What all the sandwiches of a trend share.
pub struct Sandwich<'a> {
    trend: &'a Trend,
    /// One for each type, or one for all the points.
    layers: Vec<Layer<'a>>,
}

/// The covariates of one type. They span few of a joint trend's directions, and only those are
/// transformed.
struct Layer<'a> {
    design: &'a Design,
    /// Where its classes start among the trend's.
    start: usize,
    /// Those directions, as orthonormal columns.
    span: DMatrix<f64>,
    /// The covariates along them, with a row for each class.
    columns: DMatrix<f64>,
}

impl<'a> Layer<'a> {
    fn new(trend: &Trend, design: &'a Design, start: usize) -> Self {
        let all = &trend.problem.columns;
        let rows = DMatrix::from_fn(design.areas.len(), all.len(), |i, j| all[j][start + i]);
        let area: f64 = design.areas.iter().sum();
        let weighted =
            DMatrix::from_fn(rows.nrows(), all.len(), |i, j| rows[(i, j)] * design.areas[i] / area);
        let span = if all.is_empty() {
            DMatrix::zeros(0, 0)
        } else {
            let spectrum = rows.tr_mul(&weighted).symmetric_eigen();
            let seen = (0..all.len()).filter(|&k| spectrum.eigenvalues[k] > 1e-10);
            spectrum.eigenvectors.select_columns(&seen.collect::<Vec<_>>())
        };
        Self { design, start, columns: rows * &span, span }
    }
}

impl Sandwich<'_> {
    /// `E`, in the orthonormal covariates.
    fn excess(
        &self,
        surface: &Surface,
        process: &dyn Process,
        precision: Precision,
        task: &Task,
    ) -> Result<DMatrix<f64>> {
        let fine = self.trend.design.raster;
        // Cells are whole blocks of pixels, or their masses would ripple.
        let cells: f64 = precision.pick(1100.0, 25_000.0);
        let block = (fine.count() as f64 / cells).sqrt().ceil() as usize;
        let shape = [fine.columns, fine.rows].map(|count| count.div_ceil(block));
        // The padding keeps the convolution from wrapping round.
        let [across, up] = shape.map(|count| (2 * count + 1).next_multiple_of(8));
        let mut planner = FftPlannerScalar::new();
        let mut transformed = |mut values: Vec<Complex64>| -> Result<Vec<Complex64>> {
            task.check()?;
            planner.plan_fft_forward(up).process(&mut values);
            values = (0..across * up).map(|k| values[k % across * up + k / across]).collect();
            planner.plan_fft_forward(across).process(&mut values);
            Ok(values)
        };
        let mut masses = Vec::new();
        for Layer { design, start, columns, .. } in &self.layers {
            let mut sums = vec![vec![Complex64::ZERO; across * up]; columns.ncols()];
            design.for_each_piece(|pixel, class, area| {
                let cell = pixel / fine.rows / block * up + pixel % fine.rows / block;
                for (k, sums) in sums.iter_mut().enumerate() {
                    sums[cell].re += area * surface.values[start + class] * columns[(class, k)];
                }
            });
            masses.push(sums.into_iter().map(&mut transformed).collect::<Result<Vec<_>>>()?);
        }
        let mut excess = DMatrix::zeros(self.trend.basis.ncols(), self.trend.basis.ncols());
        for (a, b) in (0..masses.len()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            task.check()?;
            let table = pair_links(process, [a, b], fine, block, shape);
            if table.is_empty() {
                continue;
            }
            let mut links = vec![Complex64::ZERO; across * up];
            let wrapped = |offset: isize, count: usize| offset.rem_euclid(count as isize) as usize;
            for (column, row, link) in table {
                links[wrapped(column, across) * up + wrapped(row, up)].re = link;
            }
            let links = transformed(links)?;
            // By Parseval's identity.
            let sums = DMatrix::from_fn(masses[a].len(), masses[b].len(), |i, j| {
                let terms = masses[a][i].iter().zip(&masses[b][j]).zip(&links);
                terms.map(|((x, y), link)| (x.conj() * y).re * link.re).sum::<f64>()
            });
            let part = &self.layers[a].span * sums * self.layers[b].span.transpose();
            excess += if a == b { part } else { part.transpose() + part };
        }
        Ok(excess / (across * up) as f64)
    }

    /// `H^-1 (H + E) H^-1`, in the orthonormal covariates. The coefficients end the `values`.
    pub fn covariance(
        &self,
        values: &[f64],
        process: &dyn Process,
        precision: Precision,
        task: &Task,
    ) -> Result<DMatrix<f64>> {
        let start = values.len().checked_sub(self.trend.basis.ncols());
        let start = start.ok_or_else(|| Error::input("The trend lacks coefficients."))?;
        let surface = self.trend.design.surface(&values[start..]);
        let singular =
            || Error::Numerical("The trend's information is singular. Drop a term.".into());
        let information = self.trend.information(&surface);
        let bread = information.clone().try_inverse().ok_or_else(singular)?;
        Ok(&bread * (information + self.excess(&surface, process, precision, task)?) * &bread)
    }
}

/// [`cell_links`] between two types, or among all the points of a process that has none.
fn pair_links(
    process: &dyn Process,
    [a, b]: [usize; 2],
    fine: Raster,
    block: usize,
    shape: [usize; 2],
) -> Vec<(isize, isize, f64)> {
    let within = |process: &dyn Process| {
        let k = |radii: &[f64], out: &mut [f64]| process.moment(Moment::K, radii, out);
        cell_links(&k, &|lags, out| process.pcf_at(lags, out), fine, block, shape)
    };
    let Some(types) = process.multitype() else { return within(process) };
    match types.independent_type(a) {
        Some(alone) if a == b => within(alone),
        Some(_) => Vec::new(),
        None => {
            let k = |radii: &[f64], out: &mut [f64]| {
                types.cross_moment([a, b], Moment::K, radii, out);
            };
            // Types that depend on each other have no direction.
            cell_links(&k, &|_, out| out.fill(1.0), fine, block, shape)
        }
    }
}

/// The mean of `g - 1` between two cells, by their offset. Each ring's mass comes from K, so
/// clusters far smaller than a cell count in full. The pair correlation only shares it among
/// directions.
fn cell_links(
    k_at: &dyn Fn(&[f64], &mut [f64]),
    pcf_at: &dyn Fn(&[Point], &mut [f64]),
    fine: Raster,
    block: usize,
    [across, up]: [usize; 2],
) -> Vec<(isize, isize, f64)> {
    let cell = fine.step() * block as f64;
    let width = 0.25 * cell.x.min(cell.y);
    let edges: Vec<f64> =
        (0..=(fine.frame.size().norm() / width) as usize).map(|k| k as f64 * width).collect();
    let mut k = edges.clone();
    k_at(&edges, &mut k);
    let columns = 2 * across + 1;
    let rows = 2 * up + 1;
    let mut table = vec![0.0; columns * rows];
    for ring in 1..edges.len() {
        let poisson = Moment::K.poisson(edges[ring]) - Moment::K.poisson(edges[ring - 1]);
        let excess = k[ring] - k[ring - 1] - poisson;
        if excess.abs() < 1e-9 * poisson {
            continue;
        }
        let count = 8 * ring.min(64);
        let lags: Vec<Point> = (0..count)
            .map(|i| {
                Point::direction(std::f64::consts::TAU * (i as f64 + 0.5) / count as f64)
                    * (edges[ring] - 0.5 * width)
            })
            .collect();
        let mut pcf = vec![0.0; count];
        pcf_at(&lags, &mut pcf);
        let mean = pcf.iter().sum::<f64>() / count as f64;
        for (lag, g) in lags.iter().zip(pcf) {
            let share = (excess + poisson * (g - mean)) / (count as f64 * cell.x * cell.y);
            let x = lag.x / cell.x + across as f64;
            let y = lag.y / cell.y + up as f64;
            if x > 0.0 && y > 0.0 && x < (columns - 1) as f64 && y < (rows - 1) as f64 {
                for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                    let tent =
                        (1.0 - (x.fract() - i as f64).abs()) * (1.0 - (y.fract() - j as f64).abs());
                    table[(x as usize + i) * rows + y as usize + j] += share * tent;
                }
            }
        }
    }
    let link = |(index, &value): (usize, &f64)| {
        ((index / rows) as isize - across as isize, (index % rows) as isize - up as isize, value)
    };
    table.iter().enumerate().filter(|(_, value)| **value != 0.0).map(link).collect()
}
