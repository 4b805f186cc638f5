//! One curve of each unit, and its sums over groups.

use crate::numerics::lanes::{self, vectorised};

/// A variance is shrunk towards what the counts predict from all the units' spread, by so many
/// degrees of freedom for each group. Otherwise a sparse group with no close pairs would seem to have little error.
pub(super) const PRIOR_DF: f64 = 4.0;

pub(super) struct Units {
    /// The number of distances.
    pub length: usize,
    /// For each unit in turn. Both are zero where its curve is undefined.
    pub values: Vec<f64>,
    pub weights: Vec<f64>,
    /// At each distance, the variance of a value times its weight, over all the units.
    pub noise: Vec<f64>,
    /// The same if the pairs were Poisson counts, which no group's is taken to be under. With few
    /// units, a spread that is small by chance would otherwise make the largest deviate.
    pub least_noise: Vec<f64>,
}

/// Each group's sums at each distance, for one group after another.
pub(super) struct Sums {
    pub counts: Vec<f64>,
    pub weights: Vec<f64>,
    pub squares: Vec<f64>,
    pub means: Vec<f64>,
    pub spreads: Vec<f64>,
}

impl Units {
    pub fn new(sums: Vec<f64>, information: Vec<f64>, length: usize, clump: f64) -> Self {
        let ratio = |(sum, weight): (&f64, &f64)| if *weight > 0.0 { sum / weight } else { 0.0 };
        let total = |all: &[f64], k: usize| all[k..].iter().step_by(length).sum::<f64>();
        let mut units = Self {
            values: sums.iter().zip(&information).map(ratio).collect(),
            weights: information.iter().map(|information| information.sqrt()).collect(),
            least_noise: (0..length)
                .map(|k| clump * total(&sums, k) / total(&information, k))
                .collect(),
            noise: Vec::new(),
            length,
        };
        let all = group_sums(&units, &vec![0.0; sums.len() / length], 1);
        units.noise = all.spreads.iter().zip(&all.counts).map(|(sum, count)| sum / count).collect();
        units
    }
}

vectorised! {
    pub(super) fn group_sums(units: &Units, labels: &[f64], groups: usize) -> Sums {
        let length = units.length;
        let [mut counts, mut weights, mut squares, mut means, mut spreads] =
            [(); 5].map(|()| vec![0.0; groups * length]);
        for (unit, &label) in labels.iter().enumerate() {
            let (y, w) = (&units.values[unit * length..][..length], &units.weights[unit * length..][..length]);
            let start = label as usize * length;
            let (counts, weights) = (&mut counts[start..][..length], &mut weights[start..][..length]);
            let (squares, means) = (&mut squares[start..][..length], &mut means[start..][..length]);
            for k in 0..length {
                counts[k] += f64::from(w[k] > 0.0);
                weights[k] += w[k];
                squares[k] += w[k] * w[k];
                means[k] += w[k] * y[k];
            }
        }
        for (mean, weight) in means.iter_mut().zip(&weights) {
            *mean /= weight;
        }
        for (unit, &label) in labels.iter().enumerate() {
            let (y, w) = (&units.values[unit * length..][..length], &units.weights[unit * length..][..length]);
            let start = label as usize * length;
            let (weights, means) = (&weights[start..][..length], &means[start..][..length]);
            let spreads = &mut spreads[start..][..length];
            for k in 0..length {
                // A heavy unit pulls the mean towards itself, so its residual is too small.
                let rest = lanes::max(weights[k] - w[k], 1e-9 * weights[k]);
                spreads[k] += (w[k] * (y[k] - means[k])).powi(2) * weights[k] / rest;
            }
        }
        Sums { counts, weights, squares, means, spreads }
    }
}
