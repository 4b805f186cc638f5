//! Correlation functions, with spatstat's scales.
use crate::description::{Declared, Family, Part, Role};

use crate::geometry::{Axes, Point};
use crate::numerics::lanes::{self, vectorised};
use crate::{Error, Result};

/// The switches and the parameter with which a part chooses its decay.
pub const DECAYS: &[&str] = &["exponential", "gaussian", "matern"];
pub const SMOOTHNESS: Declared = Declared::new("nu", Role::DegreesOfFreedom).optional();

pub fn decay_name(family: &Family) -> &'static str {
    match family.parameter("nu") {
        Some(_) => "Matern",
        None if family.is("gaussian") => "Gaussian",
        None => "exponential",
    }
}

/// The correlation at a distance `r`, in units of the scale.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Decay {
    /// `exp(-r)`.
    Exponential,
    /// `exp(-r^2)`.
    Gaussian,
    /// `2 (z / 2)^nu K_nu(z) / Gamma(nu)` at `z = sqrt(2 nu) r`.
    Matern(f64),
}

impl Decay {
    /// Replaces each distance by its correlation.
    pub fn apply(self, values: &mut [f64]) {
        match self {
            Self::Exponential => fall(values),
            Self::Gaussian => {
                values.iter_mut().for_each(|r| *r *= *r);
                fall(values);
            }
            Self::Matern(nu) => matern(nu, values),
        }
    }

    /// The distance beyond which the correlation is under 0.002.
    pub fn range(self) -> f64 {
        let mut values: Vec<f64> = (0..48).map(|k| 0.25 * f64::from(k)).collect();
        self.apply(&mut values);
        0.25 * values.iter().take_while(|&&value| value > 0.002).count() as f64
    }
}

vectorised! {
    fn fall(values: &mut [f64]) {
        for value in values {
            *value = lanes::exp(-*value);
        }
    }
}

vectorised! {
    /// It is the mean of `exp(-r^2 / (2 G))` for `G ~ Gamma(nu, nu)`: a trapezoid rule in `ln G`.
    fn matern(nu: f64, values: &mut [f64]) {
        let squares = values.iter().map(|r| -0.5 * r * r).collect::<Vec<_>>();
        let step = 0.55 / (nu + 1.0).sqrt();
        let first = (-16.0 / nu - 5.7 / nu.sqrt()) / step;
        let last = (16.0 / nu + 5.7 / nu.sqrt()).ln_1p() / step;
        let mut total = 0.0;
        values.fill(0.0);
        for k in first as i32..=last as i32 + 1 {
            let x = f64::from(k) * step;
            let weight = (nu * (x - x.exp_m1())).exp();
            let precision = (-x).exp();
            total += weight;
            for (value, square) in values.iter_mut().zip(&squares) {
                *value += weight * lanes::exp(square * precision);
            }
        }
        values.iter_mut().for_each(|value| *value /= total);
    }
}

/// A decay along the axes of an ellipse.
#[derive(Debug, Clone, Copy)]
pub struct FieldCorrelation {
    pub decay: Decay,
    pub axes: Axes,
}

impl FieldCorrelation {
    /// With the decay that the part has chosen.
    pub fn of(part: Part, axes: Axes) -> Result<Self> {
        let decay = match part.find("nu") {
            Some(nu) if (0.1..=1e3).contains(&nu) => Decay::Matern(nu),
            Some(_) => return Err(Error::input("`nu` must be between 0.1 and 1000.")),
            None if part.is("gaussian") => Decay::Gaussian,
            None => Decay::Exponential,
        };
        Ok(Self { decay, axes })
    }

    pub fn at(&self, lags: &[Point], out: &mut [f64]) {
        out.iter_mut()
            .zip(lags)
            .for_each(|(value, &lag)| *value = self.axes.standardise(lag).norm());
        self.decay.apply(out);
    }

    pub fn shortest(&self) -> f64 {
        self.axes.ellipse([1.0; 2]).shortest()
    }

    /// How far the correlation reaches along x and along y.
    pub fn extent(&self) -> Point {
        self.axes.extent() * self.decay.range()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matern_has_its_closed_forms() {
        for r in [0.0, 1e-4, 0.03, 0.7, 2.0, 6.0] {
            let a = 3.0_f64.sqrt() * r;
            let b = 5.0_f64.sqrt() * r;
            for (nu, expected) in [
                (0.5, f64::exp(-r)),
                (1.5, (1.0 + a) * (-a).exp()),
                (2.5, (1.0 + b + b * b / 3.0) * (-b).exp()),
            ] {
                let mut value = [r];
                Decay::Matern(nu).apply(&mut value);
                assert!((value[0] - expected).abs() < 1e-6, "{nu} {r}: {value:?}");
            }
        }
    }
}
