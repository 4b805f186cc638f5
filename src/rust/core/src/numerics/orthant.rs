//! Many values of the bivariate normal or Student distribution function at one correlation.
//!
//! The derivative in the correlation has a closed form, so a value is that for a correlation of one
//! less an integral (Plackett 1954, Genz 2004). Its nodes are the same for all the values.

use std::f64::consts::{PI, TAU};

use statrs::function::beta::ln_beta;

use super::Precision;
use super::lanes::{self, vectorised};
use super::quadrature::gauss_legendre;
use super::spherical::Spherical;

/// The table of tails ends at this chance, or at this `asinh(x)`.
const LEAST_TAIL: f64 = 1e-40;
const FARTHEST: f64 = 12.0;

pub struct Orthants {
    law: Spherical,
    precision: Precision,
    step: f64,
    /// At even steps of `asinh(x)`: the log of one coordinate's tail, and its change over a step.
    tails: Vec<[f64; 2]>,
}

impl Orthants {
    pub fn new(law: Spherical, precision: Precision) -> Self {
        let step = precision.pick(0.25, 0.06);
        let df = law.df;
        let ln_peak =
            if law.is_normal() { -0.5 * TAU.ln() } else { -0.5 * df.ln() - ln_beta(0.5 * df, 0.5) };
        let node = |k: u32| {
            let u = f64::from(k) * step;
            let tail = law.cdf(-u.sinh());
            let density = (ln_peak + law.ln_beyond(u.sinh().powi(2)) * (1.0 + df.recip())).exp();
            (tail > LEAST_TAIL && u < FARTHEST)
                .then(|| [tail.ln(), -step * u.cosh() * density / tail])
        };
        Self { law, precision, step, tails: (0..).map_while(node).collect() }
    }

    /// Replaces each value by the distribution function of one coordinate there.
    pub fn cdf(&self, values: &mut [f64]) {
        interpolate(self, values);
    }

    /// Writes `P(X < h, Y < k)` for each `[h, k]`, at a correlation `rho` from zero to one.
    pub fn fill(&self, rho: f64, limits: &[[f64; 2]], out: &mut [f64]) {
        for (value, [h, k]) in out.iter_mut().zip(limits) {
            *value = lanes::min(*h, *k);
        }
        self.cdf(out);
        // The angle is `acos` of the correlation. Nodes crowd near zero, where close limits put a
        // step.
        let end = rho.min(1.0).acos();
        for (s, weight) in gauss_legendre(self.precision.pick(8, 32), 0.0, 1.0) {
            let (sine, cosine) = (end * s.powi(3)).sin_cos();
            let factors = [lanes::max(sine * sine, 1e-200).recip(), 2.0 / (1.0 + cosine)];
            subtract_node(self.law, factors, 1.5 * end * s * s * weight / PI, limits, out);
        }
        out.iter_mut().for_each(|value| *value = value.max(0.0));
    }
}

vectorised! {
    widest
    /// Hermite's cubic in the table. Beyond it, the tail keeps its last value.
    fn interpolate(orthants: &Orthants, values: &mut [f64]) {
        let per_step = orthants.step.recip();
        let end = orthants.tails.len() as f64 - 1.000_001;
        let mut logs = [0.0; 64];
        for values in values.chunks_mut(logs.len()) {
            for (position, x) in logs.iter_mut().zip(&*values) {
                *position = lanes::min(lanes::asinh(lanes::min(x.abs(), 1e9)) * per_step, end);
            }
            for position in &mut logs[..values.len()] {
                let below = lanes::whole_part(*position);
                let t = *position - f64::from(below);
                let [a, rise_a] = orthants.tails[below as usize];
                let [b, rise_b] = orthants.tails[below as usize + 1];
                let bend = (1.0 - t) * (rise_a - (b - a)) - t * (rise_b - (b - a));
                *position = a + t * (b - a) + t * (1.0 - t) * bend;
            }
            for (x, &ln_tail) in values.iter_mut().zip(&logs) {
                let tail = lanes::exp(ln_tail);
                *x = if *x < 0.0 { tail } else { 1.0 - tail };
            }
        }
    }
}

vectorised! {
    widest
    fn subtract_node(
        law: Spherical,
        factors: [f64; 2],
        weight: f64,
        limits: &[[f64; 2]],
        out: &mut [f64],
    ) {
        let squared = |h: f64, k: f64| {
            lanes::max(factors[0] * (h - k) * (h - k) + factors[1] * h * k, 0.0)
        };
        let slots = out.iter_mut().zip(limits);
        if law.is_normal() {
            for (value, &[h, k]) in slots {
                *value -= weight * lanes::exp(-0.5 * squared(h, k));
            }
        } else {
            for (value, &[h, k]) in slots {
                *value -= weight * lanes::falling_power(squared(h, k) * law.df.recip(), 0.5 * law.df);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Streams, normal, uniform};

    /// Owen's (1956) formula, with his T function by quadrature.
    fn by_owen(law: Spherical, [h, k]: [f64; 2], rho: f64) -> f64 {
        let half = |h: f64, k: f64| {
            let end = ((k / h - rho) / (1.0 - rho * rho).sqrt()).asinh();
            let term = |(y, weight): (f64, f64)| {
                weight * law.ln_beyond((h * y.cosh()).powi(2)).exp() / y.cosh()
            };
            0.5 * law.cdf(h) - gauss_legendre(64, 0.0, end).map(term).sum::<f64>() / TAU
        };
        half(h, k) + half(k, h) - if h * k < 0.0 { 0.5 } else { 0.0 }
    }

    #[test]
    fn agree_with_owens_formula() {
        let rng = &mut Streams::new(5).get(0);
        for df in [2.2, 5.0, 40.0, f64::INFINITY] {
            let law = Spherical { df };
            for (precision, tolerance) in [(Precision::Rough, 2e-3), (Precision::Full, 2e-6)] {
                let orthants = Orthants::new(law, precision);
                for rho in [0.0, 0.3, 0.9, 0.999] {
                    let near = |_| {
                        let h = 2.0 * normal(rng);
                        [h, h + normal(rng) * (2.0 - 12.0 * uniform(rng)).exp()]
                    };
                    let limits: Vec<[f64; 2]> = (0..500).map(near).collect();
                    let mut values = vec![0.0; limits.len()];
                    orthants.fill(rho, &limits, &mut values);
                    for (&limits, value) in limits.iter().zip(values) {
                        let error = value - by_owen(law, limits, rho);
                        assert!(error.abs() < tolerance, "{df} {rho} {limits:?}: {error}");
                    }
                }
            }
        }
    }
}
