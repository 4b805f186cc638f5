//! The posterior of the field and the trend under one covariance, by expectation propagation
//! (Minka 2001).
//!
//! Each cell's Poisson likelihood is replaced by the normal curve, its site, that gives the right
//! mean and variance. A Laplace approximation matches the mode instead, which is far from the mean
//! where most cells are empty.

use nalgebra::{DMatrix, DVector};

use super::regression::Expansion;
use super::vecchia::FieldPrior;
use crate::numerics::band::Band;
use crate::{Result, Task};

const MAX_SWEEPS: usize = 60;
/// The sweeps end when the log evidence changes by less than this. Its error is far smaller.
const TOLERANCE: f64 = 0.03;
/// A cell's quadrature ends where the density is this share of its peak.
const FAINT: f64 = 1e-7;

/// `exp(shift * t - precision * t^2 / 2)` in a cell's log expected count `t`.
#[derive(Clone, Copy)]
pub(super) struct Site {
    precision: f64,
    shift: f64,
}

/// The moments of the field in a cell, of the log of its expected count, and of that count.
#[derive(Clone, Copy, Default)]
pub struct CellMoments {
    pub field: [f64; 2],
    pub log_count: [f64; 2],
    pub count: [f64; 2],
}

pub(super) struct Conditional {
    /// The log marginal likelihood, up to a constant.
    pub ln_evidence: f64,
    pub sites: Vec<Site>,
    /// Each holds a mean and a variance.
    pub cells: Vec<CellMoments>,
    /// The mean of the trend's coordinates, and the lower Cholesky factor of their precision.
    pub mean: DVector<f64>,
    pub root: DMatrix<f64>,
    pub converged: bool,
}

/// The covariance of near cells' log expected counts is `given_trend` plus the product of their
/// columns in `of_trend`.
struct Covariance {
    given_trend: Band,
    of_trend: DMatrix<f64>,
}

impl Covariance {
    /// What pairs of cells add to the log evidence, through the skewness and the excess kurtosis
    /// that their sites leave out (Opper, Paquet and Winther 2013). Without it, a variance at the
    /// scale of the cells comes out too small.
    fn correction(&self, cells: &[CellMoments], cumulants: &[[f64; 2]]) -> f64 {
        let scales: Vec<f64> = cells.iter().map(|cell| cell.log_count[1].sqrt().recip()).collect();
        let mut sum = 0.0;
        for (i, of_cell) in cumulants.iter().enumerate() {
            for (entry, j) in self.given_trend.column(i).iter().zip(i..).skip(1) {
                let shared = self.of_trend.column(i).dot(&self.of_trend.column(j));
                let rho = (entry + shared) * scales[i] * scales[j];
                let [third, fourth] = [0, 1].map(|order| of_cell[order] * cumulants[j][order]);
                sum += rho.powi(3) * (third / 6.0 + rho * fourth / 24.0);
            }
        }
        sum
    }
}

impl Site {
    /// The second-order expansion of a count's log-likelihood where its expectation is `mean`.
    pub fn about(count: f64, mean: f64) -> Self {
        Self { precision: mean, shift: mean * mean.ln() + count - mean }
    }
}

/// `precisions` are those of the trend's coordinates. `None` if the arithmetic breaks down.
pub(super) fn propagate(
    likelihood: &Expansion,
    prior: &FieldPrior,
    precisions: &DVector<f64>,
    start: &[Site],
    task: &Task,
) -> Result<Option<Conditional>> {
    let mut sites = start.to_vec();
    let mut last = f64::NAN;
    let mut last_change = f64::INFINITY;
    let mut step = 1.0;
    let mut cumulants = vec![[0.0; 2]; sites.len()];
    for sweep in 1.. {
        task.check()?;
        let Some((mut found, covariance)) = normal_posterior(likelihood, prior, precisions, &sites)
        else {
            break;
        };
        for (k, cell) in found.cells.iter_mut().enumerate() {
            let gain;
            (gain, cumulants[k]) = update(&mut sites[k], cell, likelihood.counts[k], step);
            found.ln_evidence += gain;
        }
        if !found.ln_evidence.is_finite() {
            break;
        }
        let change = (found.ln_evidence - last).abs();
        let converged = change < step * TOLERANCE;
        if converged || sweep == MAX_SWEEPS {
            found.ln_evidence += covariance.correction(&found.cells, &cumulants);
            return Ok(Some(Conditional { sites, converged, ..found }));
        }
        // Sites that all move at once can overshoot.
        step = if change > last_change { f64::max(0.7 * step, 0.3) } else { step };
        (last, last_change) = (found.ln_evidence, change);
    }
    Ok(None)
}

/// The posterior if the sites were the likelihood. The trend is eliminated last, as it is dense.
fn normal_posterior(
    likelihood: &Expansion,
    prior: &FieldPrior,
    precisions: &DVector<f64>,
    sites: &[Site],
) -> Option<(Conditional, Covariance)> {
    let Expansion { rows, score, information, .. } = likelihood;
    // The trend is the mean intensity, so the field's exponential has mean one.
    let offsets = likelihood.offsets.add_scalar(-0.5 * prior.variance);
    let mut precision = prior.precision.clone();
    sites.iter().enumerate().for_each(|(cell, site)| precision.add(cell, cell, site.precision));
    let factor = precision.factor()?;

    let pulls =
        DVector::from_fn(sites.len(), |k, _| sites[k].shift - sites[k].precision * offsets[k]);
    let weighted = rows.map_with_location(|cell, _, value| sites[cell].precision * value);
    let mut absorbed = weighted.clone();
    absorbed.as_mut_slice().chunks_mut(sites.len()).for_each(|column| factor.solve(column));
    let mut field = pulls.clone();
    factor.solve(field.as_mut_slice());
    let left = rows - &absorbed;
    let joint = weighted.tr_mul(&left) + information + DMatrix::from_diagonal(precisions);
    let target = left.tr_mul(&pulls) + score;
    let joint = joint.cholesky()?;
    let mean = joint.solve(&target);
    let root = joint.l();

    let at_offsets =
        sites.iter().zip(&offsets).map(|(site, t)| t * (site.shift - 0.5 * site.precision * t));
    let determinants = prior.ln_determinant - factor.ln_determinant()
        + precisions
            .zip_map(&root.diagonal(), |precision, root| (precision / (root * root)).ln())
            .sum();
    let ln_evidence =
        0.5 * (determinants + pulls.dot(&field) + target.dot(&mean)) + at_offsets.sum::<f64>();

    field -= &absorbed * &mean;
    let log_counts = &field + rows * &mean + offsets;
    let in_field = root.solve_lower_triangular(&absorbed.transpose())?;
    let in_count = root.solve_lower_triangular(&left.transpose())?;
    let cell = |(k, variance): (usize, f64)| CellMoments {
        field: [field[k], variance + in_field.column(k).norm_squared()],
        log_count: [log_counts[k], variance + in_count.column(k).norm_squared()],
        count: [0.0; 2],
    };
    let given_trend = factor.inverse();
    let cells = given_trend.diagonal().enumerate().map(cell).collect();
    let found = Conditional { ln_evidence, sites: Vec::new(), cells, mean, root, converged: false };
    Some((found, Covariance { given_trend, of_trend: in_count }))
}

/// Moves a site the share `step` of the way to the one that matches the cell's moments. Returns
/// what the true likelihood adds to the log evidence of the old site, and the cell's cumulants.
fn update(site: &mut Site, cell: &mut CellMoments, count: f64, step: f64) -> (f64, [f64; 2]) {
    let [mean, variance] = cell.log_count;
    // The cavity is what the prior and all other cells say of this one.
    let precision = (variance.recip() - site.precision).max(1e-3 * site.precision.min(1.0));
    let centre = (mean / variance - site.shift) / precision;
    let tilted = Tilted::new(count, centre, precision);
    let wanted = (tilted.variance.recip() - precision).max(0.0);
    let shift = tilted.mean * (wanted + precision) - centre * precision;
    let at_mean = mean * (site.shift - 0.5 * site.precision * mean);
    let normal_mass = 0.5 * (variance.ln() - precision * (mean - centre).powi(2)) + at_mean;
    site.precision += step * (wanted - site.precision);
    site.shift += step * (shift - site.shift);
    cell.count = tilted.count;
    (tilted.ln_mass - normal_mass, tilted.cumulants)
}

/// The law whose density is proportional to `exp(count * t - e^t - precision * (t - centre)^2 / 2)`.
struct Tilted {
    /// The log of that function's integral, over the root of `2 pi`.
    ln_mass: f64,
    mean: f64,
    variance: f64,
    /// The skewness and the excess kurtosis.
    cumulants: [f64; 2],
    /// The mean and the variance of `e^t`.
    count: [f64; 2],
}

impl Tilted {
    fn new(count: f64, centre: f64, precision: f64) -> Self {
        // Newton's steps fall steadily from any start above the mode.
        let above = (count + precision * (centre + 1.0).max(0.0) + 1.0).ln();
        let mut mode = above.min(centre + count / precision);
        for _ in 0..100 {
            let change =
                (count - mode.exp() - precision * (mode - centre)) / (mode.exp() + precision);
            mode += change;
            if change.is_nan() || change.abs() < 1e-4 {
                break;
            }
        }
        let rate = mode.exp();
        let slope = count - precision * (mode - centre);
        let spacing = f64::min(0.8 / (rate + precision).sqrt(), 0.6);
        let mut sums = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
        for side in [-spacing, spacing] {
            for gap in (1..400).map(|k| side * f64::from(k)) {
                let growth = gap.exp_m1();
                let density = (gap * (slope - 0.5 * precision * gap) - rate * growth).exp();
                let terms =
                    [1.0, gap, gap * gap, gap.powi(3), gap.powi(4), growth, growth * growth];
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += density * term);
                if density.is_nan() || density < FAINT {
                    break;
                }
            }
        }
        let [_, gap, square, cube, fourth, growth, squared_growth] = sums.map(|sum| sum / sums[0]);
        let variance = square - gap * gap;
        let third = cube - gap * (3.0 * variance + gap * gap);
        let fourth = fourth - gap * (4.0 * third + gap * (6.0 * variance + gap * gap));
        let peak = count * mode - rate - 0.5 * precision * (mode - centre).powi(2);
        Self {
            ln_mass: peak + (spacing * sums[0] / std::f64::consts::TAU.sqrt()).ln(),
            mean: mode + gap,
            variance,
            cumulants: [third / (variance * variance.sqrt()), fourth / (variance * variance) - 3.0],
            count: [rate * (1.0 + growth), rate * rate * (squared_growth - growth * growth)],
        }
    }
}
