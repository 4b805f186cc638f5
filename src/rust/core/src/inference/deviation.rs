//! The plug-in test: how far one curve is from simulated ones, by integrated squared deviation.

use crate::numerics::lanes::{self, vectorised};
use crate::{Error, Result};

pub(super) fn undefined_everywhere() -> Error {
    Error::input(
        "There is no distance at which every curve is defined. Use shorter distances or another \
         `correction`.",
    )
}

pub struct Deviations {
    pub observed: f64,
    pub simulated: Vec<f64>,
    /// Whether each place of the grid entered the integral, which needs every curve defined there.
    pub used: Vec<bool>,
}

impl Deviations {
    /// `curves` holds two or more curves, end to end.
    ///
    /// As in Dao and Genton (2014), no reference curve includes the observed one, and each is a
    /// mean of equally many: a simulation leaves out itself, and the data leave out the first.
    pub fn new(observed: &[f64], curves: &[f64], quadrature: &[f64]) -> Result<Self> {
        let length = observed.len();
        let total = column_sums(curves, length);
        let used: Vec<bool> =
            total.iter().zip(observed).map(|(t, o)| (t + o).is_finite()).collect();
        let weights: Vec<f64> =
            quadrature.iter().zip(&used).map(|(&w, &used)| if used { w } else { 0.0 }).collect();
        if weights.iter().all(|&w| w == 0.0) {
            return Err(undefined_everywhere());
        }
        let share = ((curves.len() / length - 1) as f64).recip();
        // An observed curve that is not among the simulations is compared with their total less
        // the first, which is the same as comparing it with this total less itself.
        let swapped: Vec<f64> = (0..length).map(|k| total[k] - curves[k] + observed[k]).collect();
        Ok(Self {
            observed: deviation(observed, &swapped, share, &weights),
            simulated: (curves.chunks(length))
                .map(|curve| deviation(curve, &total, share, &weights))
                .collect(),
            used,
        })
    }

    /// `(1 + #{u_i >= u}) / (n + 1)`, with values that differ by rounding taken as tied.
    pub fn p_value(&self) -> f64 {
        let as_far = self.simulated.iter().filter(|&&u| u >= self.observed * (1.0 - 1e-12)).count();
        (1 + as_far) as f64 / (1 + self.simulated.len()) as f64
    }
}

vectorised! {
    fn column_sums(curves: &[f64], length: usize) -> Vec<f64> {
        let mut total = vec![0.0; length];
        for curve in curves.chunks(length) {
            total.iter_mut().zip(curve).for_each(|(total, value)| *total += value);
        }
        total
    }
}

vectorised! {
    /// The deviation of `curve` from the mean of the other curves in `total`.
    fn deviation(curve: &[f64], total: &[f64], share: f64, weights: &[f64]) -> f64 {
        lanes::sum(curve, total, weights, |value, total, weight| {
            // The maximum drops the NaN of a place that is not used.
            lanes::max(weight * (value - (total - value) * share).powi(2), 0.0)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_a_case_worked_by_hand() {
        let curves = [1.0, 9.0, 2.0, f64::NAN, 6.0, 9.0];
        let deviations = Deviations::new(&[7.0, 9.0], &curves, &[0.5, 0.5]).unwrap();
        assert_eq!(deviations.used, [true, false]);
        assert_eq!(deviations.observed, 4.5);
        assert_eq!(deviations.simulated, [4.5, 1.125, 10.125]);
        assert_eq!(deviations.p_value(), 0.75);
    }
}
