//! A sparse precision for the field's means in the cells, under any covariance.
//!
//! Each cell is regressed on the near ones that come before it (Vecchia 1988). That needs no margin
//! round the window, and cells whose neighbours lie alike share one regression.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector};

use super::cells::Cells;
use crate::description::Family;
use crate::numerics::band::Band;
use crate::process::Moments;

/// Neighbours are at most this many cells away along the longer side and along the shorter. Only the
/// first widens the band.
const REACH: [isize; 2] = [3, 5];
/// Under a nugget the nearest cells say less of those beyond, so more are needed.
const NOISY_REACH: [isize; 2] = [4, 6];
/// A cell's mean is that of this many places along each side. Few would overstate its own
/// variance, and so understate a nugget. A rule of higher order need not give a valid covariance.
const PLACES: isize = 12;
/// This share of independent noise keeps a very smooth field's regressions regular.
const JITTER: f64 = 1e-3;

pub(super) struct Neighbourhoods {
    reach: [isize; 2],
    /// The distinct sets of steps to a cell's neighbours.
    shapes: Vec<Vec<[isize; 2]>>,
    /// Each cell's shape, and its neighbours followed by itself.
    members: Vec<(usize, Vec<usize>)>,
    pub width: usize,
}

pub(super) struct FieldPrior {
    pub precision: Band,
    pub ln_determinant: f64,
    /// That of a cell's mean.
    pub variance: f64,
}

impl Neighbourhoods {
    pub fn new(cells: &Cells, family: &Family) -> Self {
        let reach = if family.parameter("nugget").is_some() { NOISY_REACH } else { REACH };
        let steps: Vec<_> = rectangle(reach).filter(|&step| step < [0, 0]).collect();
        let mut known = BTreeMap::new();
        let mut shapes = Vec::new();
        let mut width = 0;
        let member = |cell: usize| {
            let (shape, mut neighbours): (Vec<_>, Vec<_>) =
                steps.iter().filter_map(|&step| Some((step, cells.beside(cell, step)?))).unzip();
            neighbours.push(cell);
            width = width.max(cell - neighbours[0]);
            let index = *known.entry(shape).or_insert_with_key(|shape| {
                shapes.push(shape.clone());
                shapes.len() - 1
            });
            (index, neighbours)
        };
        let members = (0..cells.count()).map(member).collect();
        Self { reach, shapes, members, width }
    }

    /// The prior with `factor` times the covariance of the `process`. `None` if rounding has made a
    /// regression singular.
    pub fn prior(&self, process: &dyn Moments, factor: f64, cells: &Cells) -> Option<FieldPrior> {
        let mut covariance =
            CellCovariance::new(process, cells, [self.reach[0], 2 * self.reach[1]]);
        covariance.table.iter_mut().for_each(|entry| *entry *= factor);
        let rows: Vec<Vec<f64>> =
            self.shapes.iter().map(|shape| covariance.residual(shape)).collect::<Option<_>>()?;
        let mut precision = Band::new(self.members.len(), self.width);
        let mut ln_determinant = 0.0;
        for (shape, cells) in &self.members {
            let weights = &rows[*shape];
            for (k, (&row, weight)) in cells.iter().zip(weights).enumerate() {
                for (&column, other) in cells[..=k].iter().zip(weights) {
                    precision.add(row, column, weight * other);
                }
            }
            ln_determinant += 2.0 * weights[weights.len() - 1].ln();
        }
        Some(FieldPrior { precision, ln_determinant, variance: covariance.at([0, 0]) })
    }
}

/// The covariance between the means of two cells, by the steps between them.
pub(super) struct CellCovariance {
    reach: [isize; 2],
    table: Vec<f64>,
}

impl CellCovariance {
    /// The field's covariance is the logarithm of the process's pair correlation.
    pub fn new(process: &dyn Moments, cells: &Cells, reach: [isize; 2]) -> Self {
        let end = reach.map(|steps| PLACES * (steps + 1) - 1);
        let lag = |steps: [isize; 2]| cells.lag(steps.map(|k| k as f64 / PLACES as f64));
        let lags: Vec<_> = half_rectangle(end).map(lag).collect();
        let mut fine = vec![0.0; lags.len()];
        process.pcf_at(&lags, &mut fine);
        let fine = mirrored(fine.into_iter().map(f64::ln).collect());
        let mean = |[a, b]: [isize; 2]| {
            let term = |[i, j]: [isize; 2]| {
                let pairs = (PLACES - i.abs()) * (PLACES - j.abs());
                pairs as f64 * fine[index([PLACES * a + i, PLACES * b + j], end)]
            };
            let noise = if [a, b] == [0, 0] { JITTER } else { 0.0 };
            rectangle([PLACES - 1; 2]).map(term).sum::<f64>() * (1.0 + noise) / PLACES.pow(4) as f64
        };
        Self { reach, table: mirrored(half_rectangle(reach).map(mean).collect()) }
    }

    pub fn at(&self, steps: [isize; 2]) -> f64 {
        self.table[index(steps, self.reach)]
    }

    /// The weights, on the neighbours and then on the cell, of its standardised residual.
    fn residual(&self, shape: &[[isize; 2]]) -> Option<Vec<f64>> {
        let count = shape.len() + 1;
        let step = |k: usize| shape.get(k).copied().unwrap_or([0, 0]);
        let joint = DMatrix::from_fn(count, count, |i, j| {
            self.at([step(i)[0] - step(j)[0], step(i)[1] - step(j)[1]])
        });
        let last = DVector::from_fn(count, |k, _| f64::from(k == shape.len()));
        Some(joint.cholesky()?.l().tr_solve_lower_triangular(&last)?.data.into())
    }
}

/// The steps that are at most `ends` from zero each way.
fn rectangle(ends: [isize; 2]) -> impl Iterator<Item = [isize; 2]> {
    (-ends[0]..=ends[0]).flat_map(move |a| (-ends[1]..=ends[1]).map(move |b| [a, b]))
}

/// The first of those, up to no step at all. The rest are their opposites in reverse order.
fn half_rectangle(ends: [isize; 2]) -> impl Iterator<Item = [isize; 2]> {
    rectangle(ends).take_while(|&step| step <= [0, 0])
}

/// An even function on a whole rectangle, from its values on half.
fn mirrored(half: Vec<f64>) -> Vec<f64> {
    half.iter().chain(half.iter().rev().skip(1)).copied().collect()
}

fn index([a, b]: [isize; 2], ends: [isize; 2]) -> usize {
    ((a + ends[0]) * (2 * ends[1] + 1) + b + ends[1]) as usize
}
