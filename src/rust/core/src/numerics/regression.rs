//! Linear regressions of many responses on the same predictors.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use crate::numerics::lanes::{self, vectorised};

/// Predictors are cut off at so many standard deviations, so that no odd one decides a result.
const FARTHEST: f64 = 6.0;
/// The least ridge, as a share of a predictor's variance.
const LEAST_RIDGE: f64 = 1e-4;
/// The share of the simulations whose leverage the data must not exceed.
const TYPICAL: f64 = 0.995;

vectorised! {
    pub fn dot(a: &[f64], b: &[f64]) -> f64 {
        lanes::sum(a, b, b, |a, b, _| a * b)
    }
}

vectorised! {
    pub fn add_multiple(sums: &mut [f64], terms: &[f64], factor: f64) {
        for (sum, term) in sums.iter_mut().zip(terms) {
            *sum += factor * term;
        }
    }
}

/// The sum of some columns, each times its factor.
pub fn combination(columns: &[Vec<f64>], factors: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![0.0; columns[0].len()];
    columns
        .iter()
        .zip(factors)
        .for_each(|(column, factor)| add_multiple(&mut sums, column, factor));
    sums
}

/// The mean product of each pair of columns.
pub fn products(columns: &[Vec<f64>]) -> DMatrix<f64> {
    let product = |i: usize, j: usize| dot(&columns[i], &columns[j]) / columns[i].len() as f64;
    let count = columns.len();
    let mut all = DMatrix::from_fn(count, count, |i, j| if j <= i { product(i, j) } else { 0.0 });
    all.fill_upper_triangle_with_lower_triangle();
    all
}

pub fn transposed(rows: &[Vec<f64>]) -> Vec<Vec<f64>> {
    (0..rows[0].len()).map(|k| rows.iter().map(|row| row[k]).collect()).collect()
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The standard deviation, with the count as its divisor.
pub fn spread(values: &[f64]) -> f64 {
    let centre = mean(values);
    (values.iter().map(|x| (x - centre).powi(2)).sum::<f64>() / values.len() as f64).sqrt()
}

/// A quadratic's terms in some standardised coordinates, with or without their products. Its
/// curvature fades far out, where nothing is known of it.
pub fn quadratic_terms(standard: &[f64], is_crossed: bool) -> Vec<f64> {
    let bounded: Vec<f64> = standard.iter().map(|z| z / (1.0 + z * z / 25.0).sqrt()).collect();
    let mut terms = [&[1.0], standard].concat();
    for (k, a) in bounded.iter().enumerate() {
        terms.extend(bounded[if is_crossed { 0 } else { k }..=k].iter().map(|b| a * b));
    }
    terms
}

pub struct LeastSquares {
    /// A list of columns.
    pub terms: Vec<Vec<f64>>,
    factor: Cholesky<f64, Dyn>,
}

impl LeastSquares {
    /// The `ridge` is added to the mean square of each term from `first_shrunk` on.
    pub fn new(terms: Vec<Vec<f64>>, first_shrunk: usize, ridge: f64) -> Option<Self> {
        let mut normal = products(&terms);
        (first_shrunk..terms.len()).for_each(|k| normal[(k, k)] += ridge);
        Some(Self { factor: normal.cholesky()?, terms })
    }

    pub fn coefficients(&self, response: &[f64]) -> Vec<f64> {
        let moments = self.terms.iter().map(|term| dot(term, response) / response.len() as f64);
        self.factor.solve(&DVector::from_vec(moments.collect())).data.into()
    }

    pub fn fitted(&self, response: &[f64]) -> Vec<f64> {
        combination(&self.terms, self.coefficients(response))
    }
}

/// A ridge regression on standardised predictors.
#[derive(Clone, Default)]
pub struct Regression {
    pub means: Vec<f64>,
    /// The reciprocal of each predictor's standard deviation, or zero if it is constant.
    pub scales: Vec<f64>,
    /// For each response in turn: its intercept, and then its slopes.
    pub coefficients: Vec<f64>,
}

impl Regression {
    fn standard(&self, index: usize, value: f64) -> f64 {
        ((value - self.means[index]) * self.scales[index]).clamp(-FARTHEST, FARTHEST)
    }

    fn standardised(&self, predictors: &[f64]) -> Vec<f64> {
        predictors.iter().enumerate().map(|(index, &value)| self.standard(index, value)).collect()
    }

    pub fn predict(&self, predictors: &[f64]) -> Vec<f64> {
        let standard = self.standardised(predictors);
        let each = self.coefficients.chunks(standard.len() + 1);
        each.map(|row| row[0] + dot(&row[1..], &standard)).collect()
    }

    /// The fit, and for each response what each prediction gains from its own simulation. Both
    /// arguments are lists of columns.
    ///
    /// Real data differ from any model. The best weights for the model would read much into small
    /// differences between similar summaries. So the ridge grows until the `observed` predictors
    /// are no odder than a simulation's.
    pub fn new(
        mut predictors: Vec<Vec<f64>>,
        responses: &[Vec<f64>],
        observed: &[f64],
    ) -> (Self, Vec<Vec<f64>>) {
        let (mut fit, count) = (Self::default(), predictors[0].len() as f64);
        for (index, column) in predictors.iter_mut().enumerate() {
            fit.means.push(mean(column));
            fit.scales.push(Some(spread(column)).filter(|&x| x > 1e-9).map_or(0.0, f64::recip));
            column.iter_mut().for_each(|value| *value = fit.standard(index, *value));
        }
        let eigen = products(&predictors).symmetric_eigen();
        let axes: Vec<Vec<f64>> =
            eigen.eigenvectors.column_iter().map(|axis| axis.iter().copied().collect()).collect();
        let scores: Vec<_> =
            axes.iter().map(|axis| combination(&predictors, axis.clone())).collect();
        let squares: Vec<Vec<f64>> =
            scores.iter().map(|column| column.iter().map(|x| x * x).collect()).collect();
        let observed = fit.standardised(observed);
        let observed: Vec<f64> = axes.iter().map(|axis| dot(axis, &observed).powi(2)).collect();

        let mut ridge = LEAST_RIDGE;
        let (weights, leverages) = loop {
            let weight = |variance: &f64| (count * (variance + ridge)).recip();
            let weights: Vec<f64> = eigen.eigenvalues.iter().map(weight).collect();
            let leverages = combination(&squares, weights.clone());
            let of_data = dot(&observed, &weights);
            let below = leverages.iter().filter(|&&h| h / (1.0 - h) < of_data).count() as f64;
            if below <= TYPICAL * count || ridge > 0.3 {
                break (weights, leverages);
            }
            ridge *= 3.0;
        };

        let mut optimism = Vec::new();
        for response in responses {
            let centre = mean(response);
            let centred: Vec<f64> = response.iter().map(|y| y - centre).collect();
            let slopes = scores.iter().zip(&weights).map(|(score, w)| w * dot(score, &centred));
            let slopes: Vec<f64> = slopes.collect();
            let mut fitted = combination(&scores, slopes.clone());
            for ((value, y), h) in fitted.iter_mut().zip(centred).zip(&leverages) {
                *value = (y - *value) * h / (1.0 - h);
            }
            optimism.push(fitted);
            fit.coefficients.push(centre);
            fit.coefficients.extend(combination(&axes, slopes));
        }
        (fit, optimism)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Streams, normal};

    #[test]
    fn odd_data_get_weights_that_ignore_their_oddness() {
        let rng = &mut Streams::new(1).get(0);
        let [signal, noise] = [(); 2].map(|()| (0..4000).map(|_| normal(rng)).collect::<Vec<_>>());
        // The difference of the two predictors is a tenth of the response, without any noise.
        let predictors =
            [1.0, 1.1].map(|slope| combination(&[signal.clone(), noise.clone()], [slope, 0.5]));
        let at = |observed: [f64; 2]| {
            let (fit, _) =
                Regression::new(predictors.to_vec(), std::slice::from_ref(&signal), &observed);
            fit.predict(&observed)[0]
        };
        assert!((at([1.5, 1.6]) - 1.0).abs() < 0.05, "{}", at([1.5, 1.6]));
        // Least squares would give 10.
        assert!(at([0.0, 1.0]) < 1.5, "{}", at([0.0, 1.0]));
    }
}
