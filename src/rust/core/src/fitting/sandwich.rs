//! The asymptotic covariance of a trend's coefficients (Waagepetersen 2007).
//!
//! It is `H^-1 (H + E) H^-1`, where `H` is the Poisson information and `E` is the double integral
//! of `z(u) z(v)' lambda(u) lambda(v) (g(u - v) - 1)`.

use nalgebra::DMatrix;

use super::Trend;
use crate::geometry::{Point, Raster};
use crate::process::{Moment, Moments};
use crate::{Error, Result, Task};

/// The double integral is taken over about this many cells.
const CELLS: f64 = 6400.0;

impl Trend {
    pub fn covariance(
        &self,
        coefficients: &[f64],
        process: &dyn Moments,
        task: &Task,
    ) -> Result<Vec<f64>> {
        let design = &self.design;
        let columns = &self.problem.columns;
        let surface = design.surface(coefficients);
        let fine = design.raster;
        let count = columns.len();
        let information = DMatrix::from_fn(count, count, |i, j| {
            (0..design.areas.len())
                .map(|k| design.areas[k] * surface.values[k] * columns[i][k] * columns[j][k])
                .sum::<f64>()
        });
        // Cells are whole blocks of pixels, or their masses would ripple.
        let block = (fine.count() as f64 / CELLS).sqrt().ceil() as usize;
        let across = fine.columns.div_ceil(block);
        let up = fine.rows.div_ceil(block);
        let mut masses = DMatrix::<f64>::zeros(count, across * up);
        for (pixel, &class) in design.classes.iter().enumerate() {
            let cell = pixel / fine.rows / block * up + pixel % fine.rows / block;
            let class = class as usize;
            (0..count).for_each(|i| {
                masses[(i, cell)] +=
                    design.pixel_areas[pixel] * surface.values[class] * columns[i][class]
            });
        }
        let links = cell_links(process, fine, block, [across, up]);
        let smoothed = task.quiet().map(across * up, |cell, _| {
            let mut sums = vec![0.0; count];
            for &(columns, rows, link) in &links {
                let column = (cell / up).wrapping_add_signed(columns);
                let row = (cell % up).wrapping_add_signed(rows);
                if column < across && row < up {
                    sums.iter_mut()
                        .zip(&masses.column(column * up + row))
                        .for_each(|(sum, mass)| *sum += link * mass);
                }
            }
            Ok(sums)
        })?;
        let excess = &masses * DMatrix::from_vec(count, across * up, smoothed.concat()).transpose();
        let singular =
            || Error::Numerical("The trend's information is singular. Drop a term.".into());
        let bread = &self.basis * information.clone().try_inverse().ok_or_else(singular)?;
        let covariance: DMatrix<f64> = &bread * (information + excess) * bread.transpose();
        Ok(covariance.as_slice().to_vec())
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
