//! Polynomial interpolation on even grids.

use super::Precision;
use super::lanes::{
    vectorised, {self},
};
use super::quadrature::gauss_legendre;

/// The number of nodes that each interpolated value uses.
pub const STENCIL: usize = 8;
/// How many of them lie before the one at or below the value's place.
pub const LEAD: usize = STENCIL / 2 - 1;

/// Lagrange's weights for a place `t` in [0, 1] past node [`LEAD`] of a stencil.
#[inline(always)]
pub fn stencil_weights(t: f64) -> [f64; STENCIL] {
    const DIVISORS: [f64; STENCIL] = [-5040., 720., -240., 144., -144., 240., -720., 5040.];
    let gaps: [f64; STENCIL] = std::array::from_fn(|k| t + (LEAD as f64 - k as f64));
    let mut weights = DIVISORS.map(f64::recip);
    let mut before = 1.0;
    let mut after = 1.0;
    for k in 0..STENCIL {
        weights[k] *= before;
        weights[STENCIL - 1 - k] *= after;
        before *= gaps[k];
        after *= gaps[STENCIL - 1 - k];
    }
    weights
}

/// Radii that are even in `asinh(r / scale)`: dense below `scale`, and geometric above it. A
/// smooth function of the plane, averaged over directions, is smooth and even in that variable.
pub struct RadialGrid {
    scale: f64,
    step: f64,
    pub radii: Vec<f64>,
}

impl RadialGrid {
    pub fn new(scale: f64, reach: f64, precision: Precision) -> Self {
        Self::with_step(scale, reach, precision.pick(0.25, 0.08))
    }

    pub fn with_step(scale: f64, reach: f64, step: f64) -> Self {
        // Integration and then interpolation each look half a stencil ahead.
        let count = ((reach / scale).asinh() / step).min(1e4) as usize + STENCIL + 1;
        let radii = powers(step.exp()).map(|power| 0.5 * scale * (power - power.recip()));
        Self { scale, step, radii: radii.take(count).collect() }
    }

    /// Interpolates a function from its values at the grid's radii.
    pub fn interpolate(&self, values: &[f64], radii: &[f64], out: &mut [f64]) {
        interpolate(&mirrored(values), self.scale.recip(), self.step.recip(), radii, out);
    }

    /// Integrates a function over the discs of the given radii, from its values at the grid's.
    pub fn integrate(&self, values: &[f64], radii: &[f64], out: &mut [f64]) {
        self.interpolate(&self.disc_means(values), radii, out);
        out.iter_mut().zip(radii).for_each(|(value, r)| *value *= std::f64::consts::PI * r * r);
    }

    /// Turns a function's values into its means over the discs of the grid's radii.
    fn disc_means(&self, values: &[f64]) -> Vec<f64> {
        // The area element is a hyperbolic sine. Each of its two exponentials gives every stencil
        // the same weights, times a power.
        let [rising, falling] = [2.0 * self.step, -2.0 * self.step].map(|rate| {
            let mut sums = [0.0; STENCIL];
            for (t, weight) in gauss_legendre(4, 0.0, 1.0) {
                let factor = 0.5 * weight * self.step * (rate * t).exp();
                sums.iter_mut().zip(stencil_weights(t)).for_each(|(sum, w)| *sum += factor * w);
            }
            sums
        });
        let padded = mirrored(values);
        let mut means = Vec::with_capacity(values.len());
        means.push(values[0]);
        let mut total = 0.0;
        let stencils = padded.windows(STENCIL).zip(powers((2.0 * self.step).exp()));
        for ((stencil, power), radius) in stencils.zip(&self.radii[1..]) {
            let [up, down] = [rising, falling]
                .map(|weights| weights.iter().zip(stencil).map(|(w, v)| w * v).sum::<f64>());
            total += up * power - down / power;
            means.push(total * (self.scale / radius).powi(2));
        }
        means
    }
}

/// One, and then each higher power.
fn powers(base: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(1.0), move |power| Some(power * base))
}

/// The values of an even function, with those that the first stencil needs from below zero.
fn mirrored(values: &[f64]) -> Vec<f64> {
    values[1..=LEAD].iter().rev().chain(values).copied().collect()
}

vectorised! {
    fn interpolate(padded: &[f64], per_length: f64, per_step: f64, radii: &[f64], out: &mut [f64]) {
        for (position, r) in out.iter_mut().zip(radii) {
            *position = lanes::asinh(r * per_length) * per_step;
        }
        for value in out {
            let first = (*value as usize).min(padded.len() - STENCIL);
            let weights = stencil_weights(*value - first as f64);
            *value = weights.iter().zip(&padded[first..first + STENCIL]).map(|(w, v)| w * v).sum();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    #[test]
    fn a_bell_and_its_disc_means_are_reproduced() {
        let grid = RadialGrid::new(1.0, 6.0, Precision::Full);
        let values: Vec<f64> = grid.radii.iter().map(|r| (-0.5 * r * r).exp()).collect();
        let radii = testing::radii(6.0, 97);
        let mut bell = radii.clone();
        let mut means = radii.clone();
        grid.interpolate(&values, &radii, &mut bell);
        grid.interpolate(&grid.disc_means(&values), &radii, &mut means);
        for k in 1..radii.len() {
            let half_square = 0.5 * radii[k].powi(2);
            assert!((bell[k] - (-half_square).exp()).abs() < 3e-7, "{k}");
            assert!((means[k] + (-half_square).exp_m1() / half_square).abs() < 3e-7, "{k}");
        }
    }
}
