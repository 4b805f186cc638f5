//! The trend's part in the likelihood, in coordinates whose priors are independent and centred.
//!
//! The likelihood is that of the cells' counts, times that of the points' places within their
//! cells. The second has no field in it, and keeps what the covariates say below a cell's size.

use nalgebra::{DMatrix, DVector};

use super::cells::Cells;
use crate::Result;
use crate::fitting::prior::Prior;
use crate::fitting::trend::orthonormal_basis;
use crate::geometry::Point;
use crate::process::Design;

pub(super) struct Regression {
    /// The coefficients are `base + basis * coordinates`.
    base: DVector<f64>,
    basis: DMatrix<f64>,
    /// A column for each row of the design, and its log intensity at the base.
    rows: DMatrix<f64>,
    offsets: Vec<f64>,
    /// The standard deviation of each coordinate, or the smooth whose penalty sets it.
    spreads: Vec<Spread>,
}

#[derive(Clone, Copy)]
enum Spread {
    Known(f64),
    OfSmooth(usize),
}

/// A pattern's counts in the cells, and the sum of its points' covariates.
pub(super) struct Counts {
    pub counts: Vec<f64>,
    totals: DVector<f64>,
}

/// The likelihood expanded about some coordinates.
pub(super) struct Expansion<'a> {
    pub counts: &'a [f64],
    /// A cell's log expected count is its offset, plus its row times the coordinates, plus the field.
    pub rows: DMatrix<f64>,
    pub offsets: DVector<f64>,
    /// The places' log-likelihood is `score' x - x' information x / 2`.
    pub score: DVector<f64>,
    pub information: DMatrix<f64>,
}

impl Regression {
    /// `smooths` gives each column's smooth, if it is penalised. The first is the intercept, whose
    /// prior is on the window's mean log intensity.
    pub fn new(
        design: &Design,
        smooths: &[Option<usize>],
        level: Prior,
        slope: Prior,
    ) -> Result<Self> {
        let count = smooths.len();
        let plain: Vec<usize> = (0..count).filter(|&k| smooths[k].is_none()).collect();
        let columns: Vec<_> = plain.iter().map(|&k| design.columns[k].clone()).collect();
        let orthonormal =
            orthonormal_basis(&[(&columns, design.areas.clone())], design.areas.iter().sum())?;
        let mut basis = DMatrix::identity(count, count);
        let mut means = DVector::zeros(count);
        let mut spreads = Vec::new();
        for (column, smooth) in smooths.iter().enumerate() {
            let prior = if column == 0 { level } else { slope };
            spreads.push(smooth.map_or(Spread::Known(prior.sd), Spread::OfSmooth));
            match plain.binary_search(&column) {
                Ok(position) => {
                    means[column] = prior.mean;
                    for (&row, &weight) in plain.iter().zip(orthonormal.column(position)) {
                        basis[(row, column)] = weight;
                    }
                }
                Err(_) => basis[(0, column)] = -design.mean_of(&design.columns[column]),
            }
        }
        means[0] -= design.mean_of(&design.offsets);
        let base = &basis * means;
        let raw = DMatrix::from_fn(count, design.areas.len(), |k, design_row| {
            design.columns[k][design_row]
        });
        let offsets = raw.tr_mul(&base).iter().zip(&design.offsets).map(|(a, b)| a + b).collect();
        Ok(Self { rows: basis.transpose() * raw, base, basis, offsets, spreads })
    }

    pub fn coefficients(&self, coordinates: &DVector<f64>) -> DVector<f64> {
        &self.base + &self.basis * coordinates
    }

    /// The coefficients' standard deviations, from the lower Cholesky factor of the coordinates'
    /// precision.
    pub fn errors(&self, root: &DMatrix<f64>) -> DVector<f64> {
        let mut spread = self.basis.transpose();
        root.solve_lower_triangular_mut(&mut spread);
        DVector::from_fn(spread.ncols(), |k, _| spread.column(k).norm())
    }

    /// The coordinates' prior precisions, given each smooth's standard deviation.
    pub fn precisions(&self, smooths: &[f64]) -> DVector<f64> {
        DVector::from_fn(self.spreads.len(), |k, _| match self.spreads[k] {
            Spread::Known(sd) => sd.powi(-2),
            Spread::OfSmooth(smooth) => smooths[smooth].powi(-2),
        })
    }

    pub fn counts(&self, design: &Design, cells: &Cells, points: &[Point]) -> Counts {
        let mut counts = vec![0.0; cells.count()];
        let mut totals = DVector::zeros(self.spreads.len());
        for &p in points {
            counts[cells.of(p)] += 1.0;
            totals += self.rows.column(design.row(p));
        }
        Counts { counts, totals }
    }

    pub fn expand<'a>(
        &self,
        cells: &Cells,
        data: &'a Counts,
        about: &DVector<f64>,
    ) -> Expansion<'a> {
        let count = about.len();
        let linear = self.rows.tr_mul(about);
        let mut rows = DMatrix::zeros(cells.count(), count);
        let mut offsets = DVector::zeros(cells.count());
        let mut score = data.totals.clone();
        let mut information = DMatrix::zeros(count, count);
        for pieces in cells.pieces.chunk_by(|a, b| a.cell == b.cell) {
            let cell = pieces[0].cell;
            let logs = pieces.iter().map(|piece| {
                piece.area.ln() + self.offsets[piece.design_row] + linear[piece.design_row]
            });
            let logs: Vec<f64> = logs.collect();
            let peak = logs.iter().copied().fold(f64::MIN, f64::max);
            let ln_total =
                peak + logs.iter().map(|ln_mass| (ln_mass - peak).exp()).sum::<f64>().ln();
            let shares =
                || pieces.iter().zip(logs.iter().map(|ln_mass| (ln_mass - ln_total).exp()));
            let mut mean = DVector::zeros(count);
            shares().for_each(|(piece, share)| {
                mean.axpy(share, &self.rows.column(piece.design_row), 1.0)
            });
            let points = data.counts[cell];
            for (piece, share) in shares().filter(|_| points > 0.0) {
                let gap = self.rows.column(piece.design_row) - &mean;
                information.ger(points * share, &gap, &gap, 1.0);
            }
            score.axpy(-points, &mean, 1.0);
            offsets[cell] = ln_total - mean.dot(about);
            rows.set_row(cell, &mean.transpose());
        }
        score += &information * about;
        Expansion { counts: &data.counts, rows, offsets, score, information }
    }
}
