//! Groups' means without covariates, between subjects or within them.

use super::units::{PRIOR_DF, Units, group_sums};
use super::{Comparison, Contrast, Design};
use crate::numerics::lanes;

/// Welch's test. Every group needs two units with a curve.
pub(super) struct Between<'a> {
    pub design: &'a Design,
    pub units: Units,
}

impl Comparison for Between<'_> {
    fn contrasts(&self, labels: &[f64], out: &mut Vec<Contrast>) {
        let Self { design, units } = self;
        let (sums, length) = (group_sums(units, labels, design.levels()), units.length);
        // The variance of each mean, and its degrees of freedom.
        let error = |place: usize| {
            let (k, squared_total) = (place % length, sums.weights[place].powi(2));
            let (df, count) = (squared_total / sums.squares[place] - 1.0, sums.counts[place]);
            let blend =
                (df * sums.spreads[place] + PRIOR_DF * units.noise[k] * count) / (df + PRIOR_DF);
            let least = units.least_noise[k] * count;
            (lanes::max(blend, least) / squared_total, df + PRIOR_DF)
        };
        let errors: Vec<(f64, f64)> = (0..sums.counts.len()).map(error).collect();
        let is_defined = |k: usize| sums.counts[k..].iter().step_by(length).all(|&n| n >= 2.0);
        for (a, b) in design.pairs() {
            out.extend((0..length).map(|k| {
                let places = [a * length + k, b * length + k];
                let [(u, m), (v, n)] = places.map(|place| errors[place]);
                let df = (u + v).powi(2) / (u * u / m + v * v / n);
                let means = places.map(|place| sums.means[place]);
                let contrast = Contrast { means, variances: [u, v], covariance: 0.0, df };
                if is_defined(k) { contrast } else { Contrast::UNDEFINED }
            }));
        }
    }
}

/// The weighted sum of the subjects' own differences, over its root sum of squares. Two subjects
/// must have a curve in both groups.
pub(super) struct Within<'a> {
    pub design: &'a Design,
    pub units: Units,
}

impl Comparison for Within<'_> {
    fn contrasts(&self, labels: &[f64], out: &mut Vec<Contrast>) {
        let Units { length, values, weights, .. } = &self.units;
        for (a, b) in self.design.pairs() {
            let mut sums = vec![[0.0; 7]; *length];
            let mut end = 0;
            for units in self.design.subjects.chunk_by(|a, b| a == b) {
                end += units.len();
                let find = |group| (end - units.len()..end).find(|&k| labels[k] as usize == group);
                let Some((first, second)) = find(a).zip(find(b)) else { continue };
                for (k, sums) in sums.iter_mut().enumerate() {
                    let places = [first * length + k, second * length + k];
                    let [u, v] = places.map(|place| weights[place]);
                    let weight = u * v / lanes::max(u * u + v * v, f64::MIN_POSITIVE).sqrt();
                    let [x, y] = places.map(|place| weight * values[place]);
                    let terms = [f64::from(weight > 0.0), weight, x, y, x * x, y * y, x * y];
                    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
                }
            }
            out.extend(sums.iter().map(|&[count, total, x, y, xx, yy, xy]| {
                let [u, v, covariance] = [xx, yy, xy].map(|sum| sum / (total * total));
                let means = [x / total, y / total];
                let contrast = Contrast { means, variances: [u, v], covariance, df: f64::INFINITY };
                if count >= 2.0 { contrast } else { Contrast::UNDEFINED }
            }));
        }
    }
}
