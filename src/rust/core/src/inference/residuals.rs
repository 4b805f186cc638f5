//! How far the curve of a data set is from what its own fit expects.
//!
//! The data and their replicates are each refitted, and each fit is simulated a few times. A
//! regression of those simulations' curves on the estimates gives every fit's mean curve and its
//! spread. The residuals' distribution then hardly depends on the true parameters, so the data can be
//! ranked among the replicates, as in the two-stage test but without its thousands of simulations
//! for each.

use serde::Deserialize;

use super::evening::{Evening, Residuals};
use super::scores::NormalScores;
use crate::numerics::order::sort_by_value;
use crate::numerics::regression::{
    LeastSquares, combination, mean, products, quadratic_terms, spread, transposed,
};
use crate::{Error, Result, Task};

/// No estimate counts as more than so many standard deviations from the middle.
const FARTHEST: f64 = 3.0;
/// A regression needs so many fits for each of its terms.
const FITS_A_TERM: usize = 4;
/// A direction in which the standardised estimates vary less than this is left out.
const LEAST_VARIANCE: f64 = 0.0025;
/// If more of the curves than this share one value, a regression would only break their ties.
const MOST_TIED: f64 = 0.5;

/// The data, and then each replicate.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Refits {
    /// For each parameter, its estimate in each of them.
    estimates: Vec<Vec<f64>>,
    /// For each of them: its own curve, and then those of `inner` simulations of its fit.
    curves: Vec<f64>,
    inner: usize,
}

/// What is found at one position of the curves.
pub(super) struct Position {
    /// In standard deviations of each fit's simulations.
    pub residuals: Residuals,
    observed: Vec<f64>,
    /// The scores, with their mean and spread under the data's fit. `None` if most curves tie.
    scale: Option<(NormalScores, [f64; 2])>,
}

impl Position {
    /// The data's value, and then the one that would have each residual under the data's fit.
    fn recentred(self, evening: &Evening) -> Vec<f64> {
        let Some((map, [centre, spread])) = &self.scale else { return self.observed };
        let evened = evening.evened(&self.residuals);
        let value = |z: &f64| map.value(centre + spread * z).clamp(map.ends[0], map.ends[1]);
        [self.observed[0]].into_iter().chain(evened[1..].iter().map(value)).collect()
    }
}

fn bounded(z: f64) -> f64 {
    FARTHEST * (z / FARTHEST).tanh()
}

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// Some estimates, with mean zero and variance one, unless they do not vary. A positive parameter
/// goes by its log, and a refit that ran to a bound is drawn in.
fn standardised(estimates: &[f64]) -> Option<Vec<f64>> {
    let known: Vec<f64> = estimates.iter().copied().filter(|x| x.is_finite()).collect();
    let is_positive = known.iter().all(|&x| x > 0.0);
    let link = |x: &f64| if is_positive { x.ln() } else { *x };
    let known: Vec<f64> = known.iter().map(link).collect();
    let usual = Some(spread(&known)).filter(|&spread| spread > 1e-9)?;
    let middle = median(known.clone());
    let scale =
        (1.48 * median(known.iter().map(|x| (x - middle).abs()).collect())).max(usual / 3.0);
    let drawn_in = |x| Some(bounded((link(x) - middle) / scale)).filter(|z| !z.is_nan());
    let values: Vec<f64> = estimates.iter().map(|x| drawn_in(x).unwrap_or(0.0)).collect();
    let (centre, scale) = (mean(&values), spread(&values));
    Some(values.iter().map(|z| (z - centre) / scale).collect())
}

impl Refits {
    fn count(&self) -> usize {
        self.estimates.first().map_or(0, Vec::len)
    }

    /// The principal components of the estimates, as a row for each fit.
    fn components(&self) -> Vec<Vec<f64>> {
        let columns: Vec<_> = self.estimates.iter().filter_map(|each| standardised(each)).collect();
        let mut components = vec![vec![0.0; self.count()]];
        if !columns.is_empty() {
            let eigen = products(&columns).symmetric_eigen();
            let mut axes: Vec<_> =
                eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter()).collect();
            axes.retain(|(variance, _)| **variance > LEAST_VARIANCE);
            sort_by_value(&mut axes, |axis| -axis.0);
            axes.truncate(1.max(self.count() / FITS_A_TERM));
            let scores = axes.iter().map(|(variance, axis)| {
                combination(&columns, axis.iter().map(|weight| weight / variance.sqrt()))
            });
            components = scores.map(|each| each.into_iter().map(bounded).collect()).collect();
        }
        transposed(&components)
    }

    /// What `keep` takes from each position of the curves, and the evening of their residuals.
    pub(super) fn at_positions<T: Send>(
        &self,
        task: &Task,
        keep: impl Fn(Position, &Evening) -> T + Sync,
    ) -> Result<(Vec<T>, Evening)> {
        let (count, curves) = (self.count(), self.count() * (self.inner + 1));
        let is_whole = self.estimates.iter().all(|each| each.len() == count);
        if !is_whole || count < 2 || self.inner == 0 || !self.curves.len().is_multiple_of(curves) {
            return Err(Error::input("The refits do not match their curves."));
        }
        let rows = self.components();
        let failure = || Error::Numerical("The refits could not be compared.".into());
        let regression = |width: usize| {
            let terms = rows.iter().map(|row| quadratic_terms(row, true)[..width].to_vec());
            LeastSquares::new(transposed(&terms.collect::<Vec<_>>()), 1, 1.0 / count as f64)
                .ok_or_else(failure)
        };
        let (linear, full) = (1 + rows[0].len(), quadratic_terms(&rows[0], true).len());
        let of_means = regression(if FITS_A_TERM * full <= count { full } else { linear })?;
        let evening = Evening::new(regression(linear)?).ok_or_else(failure)?;
        let length = self.curves.len() / curves;
        let kept = task.map(length, |position, _| {
            let values: Vec<f64> =
                self.curves[position..].iter().step_by(length).copied().collect();
            Ok(keep(self.position(&values, [&of_means, &evening.linear]), &evening))
        })?;
        Ok((kept, evening))
    }

    fn position(&self, values: &[f64], [of_means, of_spreads]: [&LeastSquares; 2]) -> Position {
        let observed: Vec<f64> = values.iter().step_by(self.inner + 1).copied().collect();
        let mut residuals = Residuals::zeros(observed.len());
        let Some(map) = NormalScores::new(values) else {
            return Position { residuals, observed, scale: None };
        };
        if map.tied_share > MOST_TIED {
            residuals.each = observed.iter().map(|&x| map.score(x)).collect();
            residuals.tied = (1.0 - spread(&residuals.each).powi(2)).max(0.0);
            return Position { residuals, observed, scale: None };
        }
        let scores: Vec<f64> = values.iter().map(|&value| map.score(value)).collect();
        let of_fits = || scores.chunks(self.inner + 1);
        let means = of_means.fitted(&of_fits().map(|all| mean(&all[1..])).collect::<Vec<_>>());
        let deviation = |(all, centre): (&[f64], &f64)| {
            all[1..].iter().map(|score| (score - centre).abs()).sum::<f64>() / self.inner as f64
        };
        let deviations: Vec<f64> = of_fits().zip(&means).map(deviation).collect();
        let usual = mean(&deviations).max(1e-9);
        let excess =
            of_spreads.fitted(&deviations.iter().map(|x| x / usual - 1.0).collect::<Vec<_>>());
        // A normal variable's standard deviation is 1.25 times its mean deviation.
        let spreads: Vec<f64> = excess.iter().map(|x| 1.25 * usual * x.exp()).collect();
        for (k, all) in of_fits().enumerate() {
            let residual = |scores: &[f64]| (mean(scores) - means[k]) / spreads[k];
            let (first, last) = all[1..].split_at(self.inner / 2);
            residuals.each[k] = residual(&all[..1]);
            if !first.is_empty() {
                (residuals.halves[0][k], residuals.halves[1][k]) =
                    (residual(first), residual(last));
            }
        }
        Position { residuals, observed, scale: Some((map, [means[0], spreads[0]])) }
    }

    /// The data's curve, and then each replicate's as it would be if its fit were the data's.
    pub fn recentred(&self, task: &Task) -> Result<Vec<f64>> {
        let (columns, _) = self.at_positions(task, Position::recentred)?;
        Ok(transposed(&columns).concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Streams, normal};

    /// A sample's mean estimates its centre, and its curve is its first value's exponential.
    #[test]
    fn the_residuals_are_those_about_each_fit() {
        let rng = &mut Streams::new(1).get(0);
        let (mut estimates, mut curves, mut wanted) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..2000 {
            let [first, second] = [(); 2].map(|()| normal(rng));
            let estimate = first.midpoint(second);
            estimates.push(estimate);
            wanted.push(first - estimate);
            curves.push((0.3 * first).exp());
            curves.extend((0..4).map(|_| (0.3 * (estimate + normal(rng))).exp()));
        }
        let refits = Refits { estimates: vec![estimates], curves, inner: 4 };
        let found =
            refits.at_positions(&Task::default(), |at, _| at.residuals.each).unwrap().0.remove(0);
        let errors: Vec<f64> = found.iter().zip(&wanted).map(|(a, b)| a - b).collect();
        assert!(mean(&errors).abs() < 0.04 && spread(&errors) < 0.1, "{}", spread(&errors));
    }
}
