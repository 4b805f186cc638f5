//! The asymptotic covariance of a trend's coefficients (Waagepetersen 2007).
//!
//! It is `H^-1 (H + E) H^-1`, where `H` is the Poisson information and `E` is the double integral
//! of `z(u) z(v)' lambda(u) lambda(v) (g(u - v) - 1)`. With types, it is summed over their pairs.

use std::f64::consts::TAU;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector, SymmetricEigen};
use rustfft::algorithm::Radix4;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftDirection};

use super::{Block, Trend};
use crate::data::Domain;
use crate::description::Family;
use crate::fitting::moments::ModelMoments;
use crate::geometry::{Point, Raster};
use crate::numerics::Precision;
use crate::process::{Moment, Surface};
use crate::random::Streams;
use crate::{Error, Result, Task};

/// With times, lags are drawn from so many cells along distance and along time lag. The first ends
/// at this share of the whole range.
const LAG_CELLS: i32 = 80;
const FIRST_LAG: f64 = 1e-7;
/// No direction counts as having less than this share of the greatest information.
const LEAST_INFORMATION: f64 = 1e-11;

/// What all the sandwiches of one pattern's trend share.
pub struct Sandwich<'a> {
    trend: &'a Trend,
    /// One for each type.
    layers: Vec<Layer>,
}

/// The covariates of one type. They span few of a joint trend's directions, and only those are
/// transformed.
struct Layer {
    /// Those directions, as orthonormal columns.
    span: DMatrix<f64>,
    /// The covariates along them, with a row for each of the design's.
    columns: DMatrix<f64>,
}

impl Layer {
    fn new(Block { design, slices, .. }: &Block) -> Self {
        let all = &slices[0].factors[0].columns;
        let rows = DMatrix::from_fn(design.areas.len(), all.len(), |i, j| all[j][i]);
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
        Self { columns: rows * &span, span }
    }
}

impl<'a> Sandwich<'a> {
    pub fn new(trend: &'a Trend) -> Result<Self> {
        if trend.strata.is_pooled || !trend.strata.is_given {
            return Err(Error::input("A sandwich needs the trend of one pattern."));
        }
        Ok(Self { trend, layers: trend.blocks.iter().map(Layer::new).collect() })
    }

    /// `E` without times, in the orthonormal covariates.
    fn excess(
        &self,
        surfaces: &[Arc<Surface>],
        model: &ModelMoments,
        precision: Precision,
        task: &Task,
    ) -> Result<DMatrix<f64>> {
        let fine = self.trend.design().raster;
        // Cells are whole blocks of pixels, or their masses would ripple.
        let cells: f64 = precision.pick(1100.0, 25_000.0);
        let block = (fine.count() as f64 / cells).sqrt().ceil() as usize;
        let shape = [fine.columns, fine.rows].map(|count| count.div_ceil(block));
        // The padding keeps the convolution from wrapping round. A planner for any length
        // would add 250 kB of code.
        let [across, up] = shape.map(|count| (2 * count + 1).next_power_of_two());
        let [along_rows, along_columns] =
            [across, up].map(|length| Radix4::new(length, FftDirection::Forward));
        let mut transformed = |mut values: Vec<Complex64>| -> Result<Vec<Complex64>> {
            task.check()?;
            along_columns.process(&mut values);
            values = (0..across * up).map(|k| values[k % across * up + k / across]).collect();
            along_rows.process(&mut values);
            Ok(values)
        };
        let mut masses = Vec::new();
        for (Layer { columns, .. }, surface) in self.layers.iter().zip(surfaces) {
            let mut sums = vec![vec![Complex64::ZERO; across * up]; columns.ncols()];
            surface.design.for_each_piece(|pixel, row, area| {
                let cell = pixel / fine.rows / block * up + pixel % fine.rows / block;
                for (k, sums) in sums.iter_mut().enumerate() {
                    sums[cell].re += area * surface.values[row] * columns[(row, k)];
                }
            });
            masses.push(sums.into_iter().map(&mut transformed).collect::<Result<Vec<_>>>()?);
        }
        let mut excess = DMatrix::zeros(self.trend.width(), self.trend.width());
        for (a, b) in (0..masses.len()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            task.check()?;
            let links = |_| cell_links(model, [a, b], fine, block, shape);
            let table = model.between([a, b]).map(links).unwrap_or_default();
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

    /// `H^-1 (H + E) H^-1`, in the orthonormal covariates, given an estimate's values.
    pub fn covariance(
        &self,
        family: &Family,
        values: &[f64],
        precision: Precision,
        task: &Task,
    ) -> Result<DMatrix<f64>> {
        let Trend { strata, blocks, .. } = self.trend;
        let [values, coefficients] = strata.split(family, values)?;
        let model = &ModelMoments::new(family, values, Precision::Full)?;
        let (surfaces, domain) = (strata.surfaces(coefficients), strata.domain_of(0));
        let each = || blocks.iter().zip(&surfaces);
        let information: DMatrix<f64> =
            each().map(|(block, surface)| block.information(surface)).sum();
        let excess = match domain.period {
            None => self.excess(&surfaces, model, precision, task)?,
            Some(_) => {
                let of_type = |(label, (block, surface)): (usize, (_, &Arc<Surface>))| {
                    let model = model.between([label; 2]).unwrap_or(model);
                    excess_in_time(block, surface, model, domain, precision.pick(4000, 20_000))
                };
                each().enumerate().map(of_type).sum()
            }
        };
        if excess.iter().any(|value| value.is_nan()) {
            return Err(Error::input("The model has no formula for its K, so it has no sandwich."));
        }
        if !(information.trace() > 0.0 && information.trace().is_finite()) {
            return Err(Error::Numerical(
                "The trend's information is singular. Drop a term.".into(),
            ));
        }
        // An unbounded coefficient has all but no information, and a plain inverse would spread its
        // rounding errors to the others.
        let SymmetricEigen { eigenvectors: axes, eigenvalues } = information.symmetric_eigen();
        let along = eigenvalues.map(|value| value.max(LEAST_INFORMATION * eigenvalues.max()));
        let meat = DMatrix::from_diagonal(&along) + axes.tr_mul(&excess) * &axes;
        Ok(&axes * meat.component_div(&(&along * along.transpose())) * axes.transpose())
    }
}

/// One type's `E` with times, from so many fixed `pairs` of events. The first of a pair is uniform,
/// and the lag to the second is drawn in proportion to `g - 1`.
fn excess_in_time(
    block: &Block,
    surface: &Surface,
    model: &ModelMoments,
    domain: &Domain,
    pairs: usize,
) -> DMatrix<f64> {
    let (window, period, width) = (&domain.window, domain.duration(), block.design.columns.len());
    let edges = |end: f64| -> Vec<f64> {
        let edge =
            |k: i32| end * FIRST_LAG.powf(f64::from(LAG_CELLS - k) / f64::from(LAG_CELLS - 1));
        [0.0].into_iter().chain((1..=LAG_CELLS).map(edge)).collect()
    };
    let (radii, time_lags) = (edges(window.frame().size().norm()), edges(period));
    let mut masses = Vec::new();
    model.excess_in_cells(&radii[1..], &time_lags[1..], 0.0, &mut masses);
    let mut total = 0.0;
    for mass in &mut masses {
        total += mass.abs();
        *mass = total;
    }
    let mut sum = DMatrix::zeros(width, width);
    let rng = &mut Streams::new(0).get(0);
    for pair in (0..pairs).filter(|_| total > 0.0) {
        // The roots of primes step evenly through the unit cube.
        let [when, along, later, turn] =
            [2.0, 3.0, 5.0, 7.0].map(|prime: f64| (prime.sqrt() * pair as f64).fract());
        let cell =
            masses.partition_point(|&mass| mass < total * (pair as f64 + 0.5) / pairs as f64);
        let within =
            |edges: &[f64], k: usize, share: f64| edges[k] + share * (edges[k + 1] - edges[k]);
        let (p, time) = (window.sample(rng), when * period);
        let q = p + Point::direction(TAU * turn) * within(&radii, cell / LAG_CELLS as usize, along);
        let then = time + within(&time_lags, cell % LAG_CELLS as usize, later);
        if then < period && window.contains(q) {
            let [first, second] = [(p, time), (q, then)].map(|(p, time)| {
                DVector::from_iterator(width, block.covariates(block.site(p, time)))
                    * surface.at_time(p, time / period)
            });
            sum.ger(1.0, &first, &second, 1.0);
        }
    }
    (sum.transpose() + sum) * (0.5 * total * domain.volume() / pairs as f64)
}

/// The mean of `g - 1` between two cells, by their offset. Each ring's mass comes from K, so
/// clusters far smaller than a cell count in full. The pair correlation only shares it among
/// directions.
fn cell_links(
    model: &ModelMoments,
    pair: [usize; 2],
    fine: Raster,
    block: usize,
    [across, up]: [usize; 2],
) -> Vec<(isize, isize, f64)> {
    let cell = fine.step() * block as f64;
    let width = 0.25 * cell.x.min(cell.y);
    let edges: Vec<f64> =
        (0..=(fine.frame.size().norm() / width) as usize).map(|k| k as f64 * width).collect();
    let mut k = edges.clone();
    model.moment(pair, Moment::K, &edges, &mut k);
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
                Point::direction(TAU * (i as f64 + 0.5) / count as f64)
                    * (edges[ring] - 0.5 * width)
            })
            .collect();
        let mut pcf = vec![0.0; count];
        model.pcf_at(pair, &lags, &mut pcf);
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
