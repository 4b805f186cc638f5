//! The asymptotic covariance of a trend's coefficients (Waagepetersen 2007).
//!
//! It is `H^-1 (H + E) H^-1`, where `H` is the Poisson information and `E` is the double integral
//! of `z(u) z(v)' lambda(u) lambda(v) (g(u - v) - 1)`.

use nalgebra::DMatrix;
use rustfft::FftPlannerScalar;
use rustfft::num_complex::Complex64;

use super::Trend;
use crate::geometry::{Point, Raster};
use crate::numerics::{Precision, lanes};
use crate::process::{Moment, Moments, Surface};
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

    /// `H + E`, the covariance of the score, in the orthonormal covariates.
    fn score_covariance(
        &self,
        surface: &Surface,
        process: &dyn Moments,
        precision: Precision,
        task: &Task,
    ) -> Result<DMatrix<f64>> {
        let columns = &self.problem.columns;
        let fine = self.design.raster;
        // Cells are whole blocks of pixels, or their masses would ripple.
        let cells: f64 = precision.pick(1100.0, 25_000.0);
        let block = (fine.count() as f64 / cells).sqrt().ceil() as usize;
        let shape = [fine.columns, fine.rows].map(|count| count.div_ceil(block));
        // The padding keeps the convolution from wrapping round.
        let [across, up] = shape.map(|count| (2 * count + 1).next_multiple_of(8));
        let mut masses = vec![vec![Complex64::ZERO; across * up]; columns.len()];
        self.design.for_each_piece(|pixel, class, area| {
            let cell = pixel / fine.rows / block * up + pixel % fine.rows / block;
            for (masses, column) in masses.iter_mut().zip(columns) {
                masses[cell].re += area * surface.values[class] * column[class];
            }
        });
        let mut links = vec![Complex64::ZERO; across * up];
        for (column, row, link) in cell_links(process, fine, block, shape) {
            let wrapped = |offset: isize, count: usize| offset.rem_euclid(count as isize) as usize;
            links[wrapped(column, across) * up + wrapped(row, up)].re = link;
        }
        let mut planner = FftPlannerScalar::new();
        for values in masses.iter_mut().chain([&mut links]) {
            task.check()?;
            planner.plan_fft_forward(up).process(values);
            *values = (0..across * up).map(|k| values[k % across * up + k / across]).collect();
            planner.plan_fft_forward(across).process(values);
        }
        // By Parseval's identity.
        let excess = DMatrix::from_fn(columns.len(), columns.len(), |i, j| {
            let terms = masses[i].iter().zip(&masses[j]).zip(&links);
            terms.map(|((a, b), link)| (a.conj() * b).re * link.re).sum::<f64>()
        });
        Ok(self.information(surface) + excess / (across * up) as f64)
    }

    /// `H^-1 (H + E) H^-1`, in the orthonormal covariates.
    pub fn covariance(
        &self,
        coefficients: &[f64],
        process: &dyn Moments,
        precision: Precision,
        task: &Task,
    ) -> Result<DMatrix<f64>> {
        let surface = self.design.surface(coefficients);
        let singular =
            || Error::Numerical("The trend's information is singular. Drop a term.".into());
        let bread = self.information(&surface).try_inverse().ok_or_else(singular)?;
        Ok(&bread * self.score_covariance(&surface, process, precision, task)? * &bread)
    }
}

/// The mean of `g - 1` between two cells, by their offset. Each ring's mass comes from K, so
/// clusters far smaller than a cell count in full.
fn cell_links(
    process: &dyn Moments,
    fine: Raster,
    block: usize,
    [across, up]: [usize; 2],
) -> Vec<(isize, isize, f64)> {
    let cell = fine.step() * block as f64;
    let width = 0.25 * cell.x.min(cell.y);
    let edges: Vec<f64> =
        (0..=(fine.frame.size().norm() / width) as usize).map(|k| k as f64 * width).collect();
    let mut k = edges.clone();
    process.moment(Moment::K, &edges, &mut k);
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
        process.pcf_at(&lags, &mut pcf);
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
