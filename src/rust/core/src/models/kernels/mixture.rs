//! Sibling lags as mixtures of centred elliptical laws.
//!
//! Unless `tau` is involved, the lag of two normal or t siblings is such a mixture, skewed or not.
//! Averaged over directions it is a mixture of circular laws, whose moments have closed forms.

use std::f64::consts::{FRAC_2_PI, TAU};

use super::skew::Skew;
use crate::geometry::{Axes, Point};
use crate::numerics::Precision;
use crate::numerics::interpolation::{LEAD, RadialGrid, STENCIL, stencil_weights};
use crate::numerics::lanes::{self, vectorised};
use crate::numerics::quadrature::gauss_legendre;
use crate::numerics::spherical::Spherical;
use crate::process::Moment;

pub struct Mixture {
    law: Spherical,
    axes: Axes,
    precision: Precision,
    /// Each weight, with the variances along and across the first standard axis.
    components: Vec<(f64, [f64; 2])>,
    /// A variance that is added to each circle.
    noise: f64,
}

impl Mixture {
    pub fn new(law: Spherical, axes: Axes, precision: Precision) -> Self {
        Self { law, axes, precision, components: Vec::new(), noise: 0.0 }
    }

    pub fn normal(axes: Axes, precision: Precision) -> Self {
        Self::new(Spherical::NORMAL, axes, precision)
    }

    /// The radial moments of a normal mixture plus circular normal noise.
    pub fn widened(self, noise: f64) -> Self {
        Self { noise, ..self }
    }

    pub fn add(&mut self, weight: f64, variances: [f64; 2]) {
        self.components.push((weight, variances));
    }

    /// Adds the lag of two siblings with the given variances, which the caller must also add in
    /// the other order, or make equal.
    ///
    /// Along the skew, its density is a normal one times Owen's T function. T is an integral of
    /// normal curves, so each quadrature node is one more component.
    pub fn add_siblings(&mut self, weight: f64, [variance, other]: [f64; 2], skew: &Skew) {
        let total = variance + other;
        if skew.shape == 0.0 {
            return self.add(weight, [total; 2]);
        }
        let pull = skew.delta().powi(2) * variance / (other + skew.residual().powi(2) * variance);
        let end = ((other / variance).sqrt() / skew.residual()).asinh();
        // The integrand falls as 1 / cosh, so its far end needs no nodes.
        let end = end.min(self.precision.pick(6.0, 15.0));
        let count = self.precision.pick(2.0 + 0.7 * end, 4.0 + 2.6 * end) as usize;
        for (y, step) in gauss_legendre(count, 0.0, end) {
            let cosh = y.cosh();
            let narrowing = (1.0 + pull * cosh * cosh).recip();
            let share = 2.0 * FRAC_2_PI * step * narrowing.sqrt() / cosh;
            self.add(weight * share, [total * narrowing, total]);
        }
    }

    pub fn density(&self, lags: &[Point], out: &mut [f64]) {
        sum_densities(self, lags, out);
    }

    pub fn radial(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        let mut circles = self.circles();
        if circles.len() <= STENCIL {
            return add_circles(self.law, moment, &circles, radii, out);
        }
        let step = self.precision.pick(0.5, 0.2);
        let (low, high) = (circles.iter())
            .fold((f64::MAX, f64::MIN), |(low, high), &(ln_variance, _)| {
                (ln_variance.min(low), ln_variance.max(high))
            });
        let nodes = ((high - low) / step) as usize + STENCIL + 1;
        if nodes < circles.len() {
            circles = gather(&circles, low, step, nodes);
        }
        // Nodes at fixed multiples of a scale keep the result smooth in the parameters.
        let grid = RadialGrid::new((0.5 * low).exp(), lanes::largest(radii), self.precision);
        if 2 * grid.radii.len() > radii.len() {
            return add_circles(self.law, moment, &circles, radii, out);
        }
        let mut values = vec![0.0; grid.radii.len()];
        add_circles(self.law, moment, &circles, &grid.radii, &mut values);
        if moment == Moment::K {
            // K over r^2 is level at zero, so interpolating it keeps K's relative accuracy there.
            values.iter_mut().zip(&grid.radii).for_each(|(value, r)| *value /= r * r);
            values[0] = circles
                .iter()
                .map(|(ln_variance, weight)| 0.5 * weight * (-ln_variance).exp())
                .sum();
        }
        grid.interpolate(&values, radii, out);
        if moment == Moment::K {
            out.iter_mut().zip(radii).for_each(|(value, r)| *value *= r * r);
        }
    }

    fn circles(&self) -> Vec<(f64, f64)> {
        let mut circles = circles(&self.axes, &self.components, self.precision.pick(4.0, 15.0));
        if self.noise > 0.0 {
            circles
                .iter_mut()
                .for_each(|(ln_variance, _)| *ln_variance = (ln_variance.exp() + self.noise).ln());
        }
        circles
    }
}

vectorised! {
    fn circles(axes: &Axes, components: &[(f64, [f64; 2])], digits: f64) -> Vec<(f64, f64)> {
        let mut circles = Vec::with_capacity(8 * components.len());
        for &(weight, variances) in components {
            let ellipse = axes.ellipse(variances);
            ellipse.circles(ellipse.circles_needed(digits), weight, &mut circles);
        }
        circles
    }
}

/// Moves many circles onto an even grid of log variances, by the weights that would interpolate
/// any smooth function of the log variance.
fn gather(circles: &[(f64, f64)], low: f64, step: f64, nodes: usize) -> Vec<(f64, f64)> {
    let mut weights = vec![0.0; nodes];
    for (ln_variance, weight) in circles {
        let position = (ln_variance - low) / step;
        let first = position as usize;
        let shares = stencil_weights(position - first as f64);
        weights[first..first + STENCIL].iter_mut().zip(shares).for_each(|(w, s)| *w += weight * s);
    }
    (0..nodes).map(|k| (low + (k as f64 - LEAD as f64) * step, weights[k])).collect()
}

vectorised! {
    widest
    fn add_circles(
        law: Spherical,
        moment: Moment,
        circles: &[(f64, f64)],
        radii: &[f64],
        out: &mut [f64],
    ) {
        out.fill(0.0);
        for &(ln_variance, weight) in circles {
            let precision = lanes::exp(-ln_variance);
            let slots = out.iter_mut().zip(radii);
            let height = weight * precision;
            // Spelling out the normal case lets the compiler drop the logarithm from its loops.
            match (moment, law.is_normal()) {
                (Moment::K, true) => {
                    for (value, r) in slots {
                        *value -= weight * lanes::exp_m1(-0.5 * (r * r * precision));
                    }
                }
                (Moment::K, false) => {
                    for (value, r) in slots {
                        *value -= weight * lanes::exp_m1(law.ln_beyond(r * r * precision));
                    }
                }
                (Moment::Pcf, true) => {
                    for (value, r) in slots {
                        *value += height * Spherical::NORMAL.density(r * r * precision);
                    }
                }
                (Moment::Pcf, false) => {
                    for (value, r) in slots {
                        *value += height * law.density(r * r * precision);
                    }
                }
            }
        }
    }
}

vectorised! {
    widest
    fn sum_densities(mixture: &Mixture, lags: &[Point], out: &mut [f64]) {
        const BATCH: usize = 128;
        let Mixture { law, axes, .. } = *mixture;
        let per_df = if law.is_normal() { 1.0 } else { law.df.recip() };
        let term = |&(weight, [along, across]): &(f64, [f64; 2])| {
            [weight / (TAU * (along * across).sqrt() * axes.area), per_df / along, per_df / across]
        };
        let terms: Vec<[f64; 3]> = mixture.components.iter().map(term).collect();
        let power = 0.5 * law.df + 1.0;
        let [mut xs, mut ys] = [[0.0; BATCH]; 2];
        for (lags, out) in lags.chunks(BATCH).zip(out.chunks_mut(BATCH)) {
            for ((x, y), &lag) in xs.iter_mut().zip(&mut ys).zip(lags) {
                let z = axes.standardise(lag);
                (*x, *y) = (z.x * z.x, z.y * z.y);
            }
            let mut sums = [0.0; BATCH];
            for &[height, along, across] in &terms {
                let whole = &mut sums[..lags.len().next_multiple_of(32)];
                let slots = whole.iter_mut().zip(xs.iter().zip(&ys));
                if law.is_normal() {
                    for (sum, (x, y)) in slots {
                        *sum += height * lanes::exp(-0.5 * (x * along + y * across));
                    }
                } else {
                    for (sum, (x, y)) in slots {
                        *sum += height * lanes::falling_power(x * along + y * across, power);
                    }
                }
            }
            out.copy_from_slice(&sums[..lags.len()]);
        }
    }
}
