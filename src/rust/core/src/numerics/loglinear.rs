//! The maximum of `theta . t - sum_k w_k exp(theta . x_k)`, which is the log-likelihood of a
//! Poisson process and the log-pseudolikelihood of a Gibbs process. In the logistic form, each term
//! of the sum is `n_k ln(1 + w_k exp(theta . x_k))`.

use nalgebra::{DMatrix, DVector};

use super::lanes::{
    vectorised, {self},
};
use super::minimise::Bounds;

#[derive(Default, Clone)]
pub struct LogLinear {
    /// Each coefficient's covariate at every quadrature node.
    pub columns: Vec<Vec<f64>>,
    pub weights: Vec<f64>,
    /// Each covariate's sum over the data.
    pub totals: Vec<f64>,
    /// For the logistic form, the number of times that each node counts. Otherwise empty.
    pub trials: Vec<f64>,
}

pub struct Maximum {
    pub theta: Vec<f64>,
    pub value: f64,
    pub converged: bool,
}

vectorised! {
    fn masses(problem: &LogLinear, theta: &[f64], out: &mut Vec<f64>) {
        out.clear();
        out.resize(problem.weights.len(), 0.0);
        for (column, theta) in problem.columns.iter().zip(theta) {
            out.iter_mut().zip(column).for_each(|(sum, x)| *sum += theta * x);
        }
        out.iter_mut().zip(&problem.weights).for_each(|(value, w)| *value = w * lanes::exp(*value));
    }
}

vectorised! {
    fn weighted_product(weights: &[f64], a: &[f64], b: &[f64]) -> f64 {
        lanes::sum(weights, a, b, |weight, a, b| weight * a * b)
    }
}

/// A smooth concave function.
pub trait Concave {
    /// What a value leaves for the derivatives at the same place.
    type Masses: Default;

    fn value(&self, theta: &[f64], masses: &mut Self::Masses) -> f64;

    /// The gradient, and at least the lower triangle of the information.
    fn derivatives(&self, masses: &Self::Masses) -> (DVector<f64>, DMatrix<f64>);

    /// Whether the user has interrupted. Only a function whose steps are slow needs to say.
    fn is_abandoned(&self) -> bool {
        false
    }
}

impl Concave for LogLinear {
    type Masses = Vec<f64>;

    fn value(&self, theta: &[f64], mass: &mut Vec<f64>) -> f64 {
        masses(self, theta, mass);
        let linear: f64 = theta.iter().zip(&self.totals).map(|(theta, total)| theta * total).sum();
        if self.trials.is_empty() {
            return linear - lanes::sum(mass, mass, mass, |m, _, _| m);
        }
        let value = linear
            - lanes::sum(mass, &self.trials, mass, |odds, trials, _| trials * lanes::ln_1p(odds));
        mass.iter_mut()
            .zip(&self.trials)
            .for_each(|(odds, trials)| *odds = trials * *odds / (1.0 + *odds));
        value
    }

    fn derivatives(&self, mass: &Vec<f64>) -> (DVector<f64>, DMatrix<f64>) {
        let count = self.columns.len();
        let slope =
            |i: usize| self.totals[i] - lanes::sum(mass, &self.columns[i], mass, |m, x, _| m * x);
        let spreads: Vec<f64> = mass
            .iter()
            .zip(&self.trials)
            .map(|(mean, trials)| mean * (1.0 - mean / trials))
            .collect();
        let spreads = if spreads.is_empty() { mass } else { &spreads };
        let curvature =
            |i: usize, j: usize| weighted_product(spreads, &self.columns[i], &self.columns[j]);
        (
            DVector::from_fn(count, |i, _| slope(i)),
            DMatrix::from_fn(count, count, |i, j| if j <= i { curvature(i, j) } else { 0.0 }),
        )
    }
}

impl LogLinear {
    pub fn maximise(&self, theta: Vec<f64>, bounds: &[Bounds]) -> Maximum {
        newton(self, theta, bounds)
    }
}

/// Newton's method with step halving. Each coefficient stays within its bounds.
pub fn newton(function: &impl Concave, mut theta: Vec<f64>, bounds: &[Bounds]) -> Maximum {
    let masses = &mut Default::default();
    let mut value = function.value(&theta, masses);
    for _ in (0..200).take_while(|_| !function.is_abandoned()) {
        let (gradient, information) = function.derivatives(masses);
        let Some(step) = ascent(&information, &gradient, &theta, bounds) else {
            break;
        };
        let promised = step.dot(&gradient);
        // With many coefficients, a step that stopped at the first bound would hardly move the rest.
        let clamped =
            |(i, (least, most)): (usize, &Bounds)| (theta[i] + step[i]).clamp(*least, *most);
        let mut projected = Some(bounds.iter().enumerate().map(clamped).collect::<Vec<f64>>())
            .filter(|whole| promised >= 1e-9 && *whole != stepped(&theta, &step, 1.0, bounds));
        let mut length = if projected.is_some() { 2.0 } else { 1.0 };
        loop {
            let trial = projected.take().unwrap_or_else(|| stepped(&theta, &step, length, bounds));
            let trial_value = function.value(&trial, masses);
            if trial_value > value || trial_value == value && length <= 1.0 || promised < 1e-9 {
                (theta, value) = (trial, trial_value);
                break;
            }
            length *= 0.5;
            if length < 1e-12 {
                return Maximum { theta, value, converged: promised < 1e-6 };
            }
        }
        if promised < 1e-9 {
            return Maximum { theta, value, converged: true };
        }
    }
    Maximum { theta, value, converged: false }
}

/// `theta` plus `length` times `step`, or as much of that as stays within the bounds.
pub fn stepped(theta: &[f64], step: &DVector<f64>, length: f64, bounds: &[Bounds]) -> Vec<f64> {
    let room = |i: usize| {
        ((if step[i] < 0.0 { bounds[i].0 } else { bounds[i].1 } - theta[i]) / step[i]).abs()
    };
    // The excess lands a blocked coefficient on its bound, not a rounding error short of it.
    let length =
        (0..theta.len()).map(room).fold(length, |least, room| least.min(room * (1.0 + 1e-12)));
    (0..theta.len())
        .map(|i| (theta[i] + length * step[i]).clamp(bounds[i].0, bounds[i].1))
        .collect()
}

/// Newton's step, from the lower triangle of `information`. A coefficient that is at a bound and
/// would pass it stays, and so does one about which there is no information.
pub fn ascent(
    information: &DMatrix<f64>,
    gradient: &DVector<f64>,
    theta: &[f64],
    bounds: &[Bounds],
) -> Option<DVector<f64>> {
    let count = gradient.len();
    let is_blocked = |i: usize, way: f64| {
        (theta[i] <= bounds[i].0 && way < 0.0) || (theta[i] >= bounds[i].1 && way > 0.0)
    };
    // Each round costs a factorisation, so coefficients are held many at a time.
    let stays = |i: usize| {
        information[(i, i)] <= 0.0 || bounds[i].0 == bounds[i].1 || is_blocked(i, gradient[i])
    };
    let mut held: Vec<bool> = (0..count).map(stays).collect();
    loop {
        let entry = |i: usize, j: usize| match (held[i] || held[j], i == j) {
            (true, diagonal) => f64::from(diagonal),
            (false, true) => information[(i, i)] * (1.0 + 1e-12),
            (false, false) => information[(i.max(j), i.min(j))],
        };
        let slopes = DVector::from_fn(count, |i, _| if held[i] { 0.0 } else { gradient[i] });
        let step = DMatrix::from_fn(count, count, entry).cholesky()?.solve(&slopes);
        let blocked: Vec<usize> = (0..count).filter(|&i| is_blocked(i, step[i])).collect();
        if blocked.is_empty() {
            return Some(step);
        }
        blocked.into_iter().for_each(|i| held[i] = true);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::minimise::UNBOUNDED;

    #[test]
    fn two_groups_get_their_own_rates_unless_a_floor_binds() {
        let problem = LogLinear {
            trials: Vec::new(),
            columns: vec![vec![1.0, 1.0], vec![0.0, 1.0]],
            weights: vec![2.0, 5.0],
            totals: vec![30.0, 10.0],
        };
        let free = problem.maximise(vec![0.0; 2], &[UNBOUNDED; 2]);
        assert!(
            free.converged
                && (free.theta[0].exp() - 10.0).abs() < 1e-9
                && (free.theta[1].exp() - 0.2).abs() < 1e-9
        );
        let held = problem.maximise(vec![0.0; 2], &[UNBOUNDED, (0.0, 1.0)]);
        assert!(
            held.converged
                && held.theta[1] == 0.0
                && (held.theta[0].exp() - 30.0 / 7.0).abs() < 1e-9
        );
    }
}
