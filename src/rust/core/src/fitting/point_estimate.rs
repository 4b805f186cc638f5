//! The point estimate of a posterior.

use crate::numerics::convergence::median;

/// The medians of the draws of so many `parameters`, and the means of the coefficients after them.
///
/// Only means follow a linear change of the covariates. The separate medians of correlated
/// coefficients, such as those of map coordinates, can give a trend that is far from every draw's.
pub(super) fn point_estimate(draws: &[Vec<f64>], parameters: usize) -> Vec<f64> {
    let (parameters, coefficients) = draws.split_at(parameters);
    let means = coefficients.iter().map(|column| column.iter().sum::<f64>() / column.len() as f64);
    parameters.iter().map(|column| median(column)).chain(means).collect()
}

/// Whether one of two `limits` sets the end of a 95% interval, as 2.5% of the draws are within a
/// tenth of it.
pub(super) fn meets_limit(draws: &[f64], limits: [f64; 2]) -> bool {
    let is_near = |draw: &&f64| limits.iter().any(|limit| (*draw / limit - 1.0).abs() < 0.1);
    40 * draws.iter().filter(is_near).count() > draws.len()
}
