//! The sibling lag of a skew-t kernel with `tau` other than zero.
//!
//! It is no mixture of centred laws. Given the siblings' variances, its density is the symmetric
//! one times the chance that both hidden variables are above their floor. That costs a bivariate
//! integral for each value, so this is far slower than [`super::mixture`].

use std::f64::consts::PI;

use statrs::function::gamma::ln_gamma;

use super::skew::Skew;
use crate::geometry::{Axes, Point};
use crate::numerics::interpolation::RadialGrid;
use crate::numerics::spherical::Spherical;
use crate::numerics::{Precision, lanes};
use crate::process::Moment;

pub(super) struct ExtendedLag {
    axes: Axes,
    skew: Skew,
    law: Spherical,
    /// Each weight over the chance of keeping both siblings, with their variances. The
    /// approximation has none.
    pairs: Vec<(f64, [f64; 2])>,
    precision: Precision,
}

impl ExtendedLag {
    pub fn independent(
        axes: Axes,
        skew: Skew,
        df: f64,
        mut pairs: Vec<(f64, [f64; 2])>,
        precision: Precision,
    ) -> Self {
        let kept = Spherical { df }.cdf(-skew.floor());
        pairs.iter_mut().for_each(|(weight, _)| *weight /= kept * kept);
        Self { axes, skew, law: Spherical { df: 2.0 * df }, pairs, precision }
    }

    /// Sums over the log of the common precision, whose gamma law the truncation tilts.
    pub fn shared(axes: Axes, skew: Skew, df: f64, precision: Precision) -> Self {
        let shape = 0.5 * df;
        let kept = Spherical { df }.cdf(-skew.floor());
        let step = precision.pick(1.6, 0.8) / (shape + 3.0).sqrt();
        let pair = |k: i32| {
            let ln_precision = f64::from(k) * step;
            let ln_density =
                shape * (shape.ln() + ln_precision - ln_precision.exp()) - ln_gamma(shape);
            let kept_here = Spherical::NORMAL.cdf(-skew.floor() * (0.5 * ln_precision).exp());
            let weight = step * ln_density.exp() * kept_here / kept;
            let matters = weight > precision.pick(1e-5, 1e-8);
            matters.then(|| (weight / kept_here.powi(2), [(-ln_precision).exp(); 2]))
        };
        Self {
            axes,
            skew,
            law: Spherical::NORMAL,
            pairs: (-80..=40).filter_map(pair).collect(),
            precision,
        }
    }

    /// Equation (4) of Dao and Genton (2021): an extended skew-t law with no slant.
    pub fn approximate(axes: Axes, skew: Skew, df: f64, precision: Precision) -> Self {
        Self { axes, skew, law: Spherical { df }, pairs: Vec::new(), precision }
    }

    /// The law of the hidden variables given a lag of squared length `q`, and their scale.
    fn given(&self, q: f64) -> (Spherical, f64) {
        let df = self.law.df;
        (
            Spherical { df: df + 2.0 },
            if self.law.is_normal() { 1.0 } else { ((df + q) / (df + 2.0)).sqrt() },
        )
    }

    fn standard_density(&self, z: Point) -> f64 {
        let delta = self.skew.delta();
        let margin = -self.skew.floor();
        if self.pairs.is_empty() {
            let q = 0.5 * z.norm_squared();
            let (hidden, scale) = self.given(q);
            return 0.5 * self.law.density(q) * hidden.cdf(margin / scale) / self.law.cdf(margin);
        }
        let term = |&(weight, [a, b]): &(f64, [f64; 2])| {
            let total = a + b;
            let q = z.norm_squared() / (a + b);
            let symmetric = weight * self.law.density(q) / total;
            if symmetric < 1e-30 {
                return 0.0;
            }
            let (hidden, scale) = self.given(q);
            let spread = |own: f64, other: f64| {
                (own * (other + self.skew.residual().powi(2) * own) / total).sqrt()
            };
            let spread_a = spread(a, b);
            let spread_b = spread(b, a);
            let h = (margin + delta * a * z.x / total) / (spread_a * scale);
            let k = (margin - delta * b * z.x / total) / (spread_b * scale);
            let rho = delta * delta * a * b / (total * spread_a * spread_b);
            symmetric * hidden.orthant(h, k, rho, self.precision)
        };
        self.pairs.iter().map(term).sum()
    }

    pub fn density(&self, lags: &[Point], out: &mut [f64]) {
        for (value, &lag) in out.iter_mut().zip(lags) {
            *value = self.standard_density(self.axes.standardise(lag)) / self.axes.area;
        }
    }

    /// Averages over the standard directions, which resolves a long ellipse far better than even
    /// directions in the plane would. A lag `z` of unit length has length `|A z|` in the plane.
    pub fn radial(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        let ellipse = self.axes.ellipse([1.0; 2]);
        let slanted = !self.pairs.is_empty() && self.skew.shape > 0.0;
        let sharpness = if slanted { self.skew.shape.min(30.0) } else { 0.0 };
        let count = if ellipse.is_circle() && !slanted {
            1
        } else {
            let wanted = self.precision.pick(4.0, 10.0) * ellipse.stretch.exp();
            (wanted + self.precision.pick(0.3, 2.0) * sharpness).min(256.0) as usize
        };
        let directions: Vec<(Point, f64)> = (0..count)
            .map(|k| Point::direction(PI * (k as f64 + 0.5) / count as f64))
            .map(|z| (z, self.axes.apply(z).norm()))
            .collect();
        // Shared precisions and sharp edges both put structure well inside the kernel's scale.
        let scale = ellipse.shortest() * self.law.df.min(1.0).sqrt() / (1.0 + 0.3 * sharpness);
        let grid = RadialGrid::new(scale, lanes::largest(radii), self.precision);
        let average = |r: &f64| {
            let term = |&(z, length): &(Point, f64)| {
                self.standard_density(z * (r / length)) / length.powi(2)
            };
            directions.iter().map(term).sum::<f64>() / count as f64
        };
        let values: Vec<f64> = grid.radii.iter().map(average).collect();
        match moment {
            Moment::Pcf => grid.interpolate(&values, radii, out),
            Moment::K => grid.integrate(&values, radii, out),
        }
    }
}
