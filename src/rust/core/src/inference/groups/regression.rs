//! Groups' means at the same covariates, or a curve's means at two values of an amount.
//!
//! Each distance has a weighted regression with a sandwich error. The labels are permuted alone,
//! which breaks their link with the covariates. A studentised statistic has about the same
//! distribution with or without that link (DiCiccio and Romano 2017).

use super::units::{PRIOR_DF, Units};
use super::{Comparison, Contrast, Design};
use crate::numerics::lanes;
use crate::numerics::regression::{add_multiple, dot, mean, spread};

/// A column that keeps less than this share of its square is a combination of the earlier ones.
const COLLINEAR: f64 = 1e-9;

pub(super) struct Adjusted<'a> {
    design: &'a Design,
    units: Units,
    /// Those of the covariates alone, and the variance of a residual from them times its weight.
    fits: Vec<Fit>,
    noise: Vec<f64>,
    /// The two amounts that are compared, which are a standard deviation apart.
    amounts: [f64; 2],
}

/// A regression at one distance, with every unit's row times the root of its weight. Each column
/// has a further row for each level, at which the mean is wanted, and which takes no part in the fit.
#[derive(Clone, Default)]
struct Fit {
    roots: Vec<f64>,
    /// Orthonormal columns, end to end.
    basis: Vec<f64>,
    /// In the levels' rows, they are the fitted values with the opposite sign.
    residuals: Vec<f64>,
    leverages: Vec<f64>,
}

impl Fit {
    /// Adds a column, unless it is a combination of the others.
    fn add(&mut self, column: impl Iterator<Item = f64>) -> bool {
        let (count, start) = (self.leverages.len(), self.basis.len());
        self.basis.extend(column.zip(&self.roots).map(|(value, root)| value * root));
        let (earlier, new) = self.basis.split_at_mut(start);
        let before = dot(&new[..count], &new[..count]);
        for other in earlier.chunks(self.roots.len()) {
            add_multiple(new, other, -dot(&new[..count], &other[..count]));
        }
        let square = dot(&new[..count], &new[..count]);
        if square <= COLLINEAR * before {
            self.basis.truncate(start);
            return false;
        }
        let scale = square.sqrt().recip();
        new.iter_mut().for_each(|value| *value *= scale);
        let slope = dot(&new[..count], &self.residuals[..count]);
        add_multiple(&mut self.residuals, new, -slope);
        self.leverages.iter_mut().zip(&*new).for_each(|(sum, value)| *sum += value * value);
        true
    }

    /// The units that have a curve.
    fn present(&self) -> impl Iterator<Item = usize> {
        (0..self.leverages.len()).filter(|&unit| self.roots[unit] > 0.0)
    }

    /// A heavy unit pulls the fit towards itself, so its residual is too small.
    fn squared_residual(&self, unit: usize) -> f64 {
        self.residuals[unit].powi(2) / lanes::max(1.0 - self.leverages[unit], 1e-9)
    }

    fn noise(&self) -> f64 {
        let each =
            self.present().map(|unit| self.roots[unit].powi(2) * self.squared_residual(unit));
        each.sum::<f64>() / self.present().count() as f64
    }

    /// For each level in turn, what each unit's row adds to its mean.
    fn shares(&self, levels: usize) -> Vec<f64> {
        let count = self.leverages.len();
        let mut shares = vec![0.0; levels * count];
        for (level, shares) in shares.chunks_mut(count).enumerate() {
            for column in self.basis.chunks(count + levels) {
                add_multiple(shares, column, column[count + level]);
            }
        }
        shares
    }
}

impl<'a> Adjusted<'a> {
    pub fn new(design: &'a Design, units: Units) -> Self {
        let (count, levels) = (design.labels.len(), design.levels());
        let fit = |k: usize| {
            let at =
                |all: &[f64]| all[k..].iter().step_by(units.length).copied().collect::<Vec<_>>();
            let mut roots: Vec<f64> = at(&units.weights).into_iter().map(f64::sqrt).collect();
            let mut residuals: Vec<f64> =
                at(&units.values).iter().zip(&roots).map(|(y, root)| y * root).collect();
            roots.resize(count + levels, 1.0);
            residuals.resize(count + levels, 0.0);
            let mut fit = Fit { roots, residuals, basis: Vec::new(), leverages: vec![0.0; count] };
            fit.add(std::iter::repeat(1.0));
            let weights = at(&units.weights);
            for column in &design.covariates {
                let centre =
                    dot(column, &weights) / weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
                fit.add(column.iter().map(|value| value - centre).chain(std::iter::repeat(0.0)));
            }
            fit
        };
        let amounts = [-0.5, 0.5].map(|side| mean(&design.labels) + side * spread(&design.labels));
        let fits: Vec<Fit> = (0..units.length).map(fit).collect();
        Self { design, noise: fits.iter().map(Fit::noise).collect(), fits, units, amounts }
    }

    /// Adds the labels to a fit, and says whether they can be tested.
    fn add_labels(&self, fit: &mut Fit, labels: &[f64]) -> bool {
        let terms = fit.basis.len() / fit.roots.len() + self.design.levels() - 1;
        let has_two = |group: usize| {
            fit.present().filter(|&unit| labels[unit] as usize == group).count() >= 2
        };
        if fit.present().count() < terms + 2 || !(0..self.design.groups.unwrap_or(0)).all(has_two) {
            return false;
        }
        match self.design.groups {
            Some(groups) => (1..groups).all(|group| {
                let rows = labels.iter().map(|&label| label as usize).chain(0..groups);
                fit.add(rows.map(|label| f64::from(label == group)))
            }),
            None => {
                let rows = labels.iter().chain(&self.amounts);
                fit.add(rows.map(|amount| amount - self.amounts[0]))
            }
        }
    }

    fn contrast(&self, fit: &Fit, k: usize, shares: &[f64], (a, b): (usize, usize)) -> Contrast {
        let count = fit.leverages.len();
        // The sandwich and the prior each give both variances and the covariance.
        let (mut sandwich, mut prior) = ([0.0; 3], [0.0; 3]);
        let (mut present, mut sizes, mut squares) = (0.0, 0.0, 0.0);
        for unit in fit.present() {
            let (x, y, root) =
                (shares[a * count + unit], shares[b * count + unit], fit.roots[unit]);
            let square = fit.squared_residual(unit);
            let (weight, gap) = (root * root, (x - y) * root);
            for (place, product) in [x * x, y * y, x * y].into_iter().enumerate() {
                sandwich[place] += product * square;
                prior[place] += product / weight;
            }
            (present, sizes, squares) = (present + 1.0, sizes + gap.abs(), squares + gap * gap);
        }
        let df =
            sizes * sizes / squares * (1.0 - (fit.basis.len() / fit.roots.len()) as f64 / present);
        let trust = df / (df + 2.0 * PRIOR_DF);
        let blend =
            [0, 1, 2].map(|j| trust * sandwich[j] + (1.0 - trust) * self.noise[k] * prior[j]);
        let least = prior.map(|sum| self.units.least_noise[k] * sum);
        let of_gap = |[u, v, covariance]: [f64; 3]| u + v - 2.0 * covariance;
        let [u, v, covariance] = if of_gap(blend) >= of_gap(least) { blend } else { least };
        let means = [a, b].map(|level| -fit.residuals[count + level]);
        Contrast { means, variances: [u, v], covariance, df: df + 2.0 * PRIOR_DF }
    }
}

impl Comparison for Adjusted<'_> {
    fn contrasts(&self, labels: &[f64], out: &mut Vec<Contrast>) {
        let (start, length) = (out.len(), self.units.length);
        out.resize(start + self.design.pairs().count() * length, Contrast::UNDEFINED);
        for (k, fit) in self.fits.iter().enumerate() {
            let mut fit = fit.clone();
            if self.add_labels(&mut fit, labels) {
                let shares = fit.shares(self.design.levels());
                for (place, pair) in self.design.pairs().enumerate() {
                    out[start + place * length + k] = self.contrast(&fit, k, &shares, pair);
                }
            }
        }
    }
}
