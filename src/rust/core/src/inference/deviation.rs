//! The plug-in test: how far one curve is from simulated ones.

use crate::numerics::lanes::{self, vectorised};
use crate::numerics::spherical::Spherical;
use crate::{Error, Result};
use serde::Deserialize;

pub(super) fn undefined_everywhere() -> Error {
    Error::input(
        "There is no distance at which every curve is defined. Use shorter distances or another \
         `correction`.",
    )
}

#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DeviationRule {
    /// The largest absolute difference, in place of the integral of its square.
    pub maximum: bool,
    /// Whether p-values come from a kernel estimate of the deviations' distribution.
    pub interpolate: bool,
}

pub struct Deviations {
    pub observed: f64,
    pub simulated: Vec<f64>,
    /// Whether each position of the grid counted, which needs every curve defined there.
    pub used: Vec<bool>,
    rule: DeviationRule,
}

impl Deviations {
    /// `observed` joins one part for each quadrature, and `simulated` holds two or more such.
    pub fn of_parts(
        observed: &[f64],
        simulated: &[f64],
        quadratures: &[Vec<f64>],
        rule: DeviationRule,
    ) -> Result<Vec<Self>> {
        let mut end = 0;
        let part = |quadrature: &Vec<f64>| {
            let positions = end..end + quadrature.len();
            end = positions.end;
            let curves: Vec<&[f64]> =
                simulated.chunks(observed.len()).map(|curve| &curve[positions.clone()]).collect();
            Self::new(&observed[positions], &curves, quadrature, rule)
        };
        quadratures.iter().map(part).collect()
    }

    /// As in Dao and Genton (2014), no reference curve includes the observed one, and each is a
    /// mean of equally many: a simulation leaves out itself, and the data leave out the first.
    pub(super) fn new(
        observed: &[f64],
        curves: &[&[f64]],
        quadrature: &[f64],
        rule: DeviationRule,
    ) -> Result<Self> {
        let total = column_sums(curves);
        let used: Vec<bool> =
            total.iter().zip(observed).map(|(t, o)| (t + o).is_finite()).collect();
        let weight = |(&weight, &used): (&f64, &bool)| {
            f64::from(used) * if rule.maximum { 1.0 } else { weight }
        };
        let weights: Vec<f64> = quadrature.iter().zip(&used).map(weight).collect();
        if weights.iter().all(|&weight| weight == 0.0) {
            return Err(undefined_everywhere());
        }
        let share = ((curves.len() - 1) as f64).recip();
        // Putting the data in the first simulation's place lets one formula serve for both.
        let swapped: Vec<f64> =
            (0..total.len()).map(|k| total[k] - curves[0][k] + observed[k]).collect();
        Ok(Self {
            observed: deviation(observed, &swapped, share, &weights, rule.maximum),
            simulated: curves
                .iter()
                .map(|curve| deviation(curve, &total, share, &weights, rule.maximum))
                .collect(),
            used,
            rule,
        })
    }

    /// `(1 + #{u_i >= u}) / (n + 1)`, with values that differ by rounding taken as tied.
    pub fn p_value(&self) -> f64 {
        let as_far = self.simulated.iter().filter(|&&u| u >= self.observed * (1.0 - 1e-12)).count();
        let counted = (1 + as_far) as f64 / (1 + self.simulated.len()) as f64;
        if self.rule.interpolate { self.smoothed_p_value().unwrap_or(counted) } else { counted }
    }

    /// The tail of a normal kernel estimate of the log deviations, with Silverman's bandwidth.
    /// `None` if they have no spread, or a zero.
    fn smoothed_p_value(&self) -> Option<f64> {
        let (logs, count): (Vec<f64>, f64) =
            (self.simulated.iter().map(|u| u.ln()).collect(), self.simulated.len() as f64);
        let mean = logs.iter().sum::<f64>() / count;
        let spread =
            (logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt();
        let tail = |log: &f64| {
            Spherical::NORMAL.cdf((log - self.observed.ln()) / (0.9 * spread * count.powf(-0.2)))
        };
        (spread > 1e-9).then(|| logs.iter().map(tail).sum::<f64>() / count)
    }
}

vectorised! {
    fn column_sums(curves: &[&[f64]]) -> Vec<f64> {
        let mut total = vec![0.0; curves[0].len()];
        for curve in curves {
            total.iter_mut().zip(*curve).for_each(|(total, value)| *total += value);
        }
        total
    }
}

vectorised! {
    /// The deviation of `curve` from the mean of the other curves in `total`.
    fn deviation(curve: &[f64], total: &[f64], share: f64, weights: &[f64], maximum: bool) -> f64 {
        // Taking the larger drops the NaN of a place that is not used.
        let term = |value: f64, total: f64, weight: f64| {
            lanes::max(weight * (value - (total - value) * share).powi(2), 0.0)
        };
        if maximum {
            (0..curve.len())
                .map(|k| term(curve[k], total[k], weights[k]))
                .fold(0.0, lanes::max)
                .sqrt()
        } else {
            lanes::sum(curve, total, weights, term)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_a_case_worked_by_hand() {
        let curves: [&[f64]; 3] = [&[1.0, 9.0], &[2.0, f64::NAN], &[6.0, 9.0]];
        let deviations =
            Deviations::new(&[7.0, 9.0], &curves, &[0.5, 0.5], DeviationRule::default()).unwrap();
        assert_eq!(deviations.used, [true, false]);
        assert_eq!(deviations.observed, 4.5);
        assert_eq!(deviations.simulated, [4.5, 1.125, 10.125]);
        assert_eq!(deviations.p_value(), 0.75);
        let largest = Deviations::new(
            &[7.0, 9.0],
            &curves,
            &[0.5, 0.5],
            DeviationRule { maximum: true, interpolate: false },
        );
        assert_eq!(largest.unwrap().simulated, [3.0, 1.5, 4.5]);
    }
}
