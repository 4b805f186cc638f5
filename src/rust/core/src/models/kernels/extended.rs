//! The sibling lag of a skew-t kernel with `tau` other than zero.
//!
//! It is no mixture of centred laws. Given the siblings' variances, its density is the symmetric
//! one times the chance that both hidden variables are above their floor. That costs a bivariate
//! integral for each value, so this is slower than [`super::mixture`].

use std::f64::consts::PI;

use statrs::function::gamma::ln_gamma;

use super::skew::Skew;
use crate::geometry::{Axes, Point};
use crate::numerics::interpolation::RadialGrid;
use crate::numerics::lanes::vectorised;
use crate::numerics::orthant::Orthants;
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

    fn standard_densities(&self, zs: &[Point]) -> Vec<f64> {
        // The law of the hidden variables given the lag.
        let hidden = Orthants::new(Spherical { df: self.law.df + 2.0 }, self.precision);
        let margin = -self.skew.floor();
        if self.pairs.is_empty() {
            let kept = self.law.cdf(margin);
            let squares = zs.iter().map(|z| 0.5 * z.norm_squared());
            let mut chances: Vec<f64> =
                squares.clone().map(|q| margin / hidden_scale(self.law, q)).collect();
            hidden.cdf(&mut chances);
            return squares
                .zip(chances)
                .map(|(q, chance)| 0.5 * self.law.density(q) * chance / kept)
                .collect();
        }
        let mut sums = vec![0.0; zs.len()];
        let [mut symmetric, mut chances] = [sums.clone(), sums.clone()];
        let mut limits = vec![[0.0; 2]; zs.len()];
        for &(weight, variances) in &self.pairs {
            let rho = condition(self, variances, zs, &mut symmetric, &mut limits);
            hidden.fill(rho, &limits, &mut chances);
            for (sum, (symmetric, chance)) in sums.iter_mut().zip(symmetric.iter().zip(&chances)) {
                *sum += weight * symmetric * chance;
            }
        }
        sums
    }

    pub fn density(&self, lags: &[Point], out: &mut [f64]) {
        let zs: Vec<Point> = lags.iter().map(|&lag| self.axes.standardise(lag)).collect();
        for (value, density) in out.iter_mut().zip(self.standard_densities(&zs)) {
            *value = density / self.axes.area;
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
        // The lag's law is symmetric about both standard axes, so a circle needs only one quadrant.
        let (count, arc) =
            if ellipse.is_circle() { (count.div_ceil(2), 0.5 * PI) } else { (count, PI) };
        let directions: Vec<(Point, f64)> = (0..count)
            .map(|k| Point::direction(arc * (k as f64 + 0.5) / count as f64))
            .map(|z| (z, self.axes.apply(z).norm()))
            .collect();
        // Shared precisions and sharp edges both put structure well inside the kernel's scale.
        let scale = ellipse.shortest() * self.law.df.min(1.0).sqrt() / (1.0 + 0.3 * sharpness);
        let grid = RadialGrid::new(scale, lanes::largest(radii), self.precision);
        let around = |&r: &f64| directions.iter().map(move |&(z, length)| z * (r / length));
        let densities =
            self.standard_densities(&grid.radii.iter().flat_map(around).collect::<Vec<_>>());
        let average = |ring: &[f64]| {
            let terms =
                ring.iter().zip(&directions).map(|(value, (_, length))| value / length.powi(2));
            terms.sum::<f64>() / count as f64
        };
        let values: Vec<f64> = densities.chunks(count).map(average).collect();
        match moment {
            Moment::Pcf => grid.interpolate(&values, radii, out),
            Moment::K => grid.integrate(&values, radii, out),
        }
    }
}

/// The scale of the hidden variables, given a lag of squared length `q`.
#[inline(always)]
fn hidden_scale(law: Spherical, q: f64) -> f64 {
    if law.is_normal() { 1.0 } else { ((law.df + q) / (law.df + 2.0)).sqrt() }
}

vectorised! {
    widest
    /// For siblings with given variances, writes each lag's symmetric density and the standardised
    /// limits of the hidden variables given it. Returns their correlation.
    fn condition(
        lag: &ExtendedLag,
        variances: [f64; 2],
        zs: &[Point],
        symmetric: &mut [f64],
        limits: &mut [[f64; 2]],
    ) -> f64 {
        let [a, b] = variances;
        let law = lag.law;
        let total = a + b;
        let delta = lag.skew.delta();
        let margin = -lag.skew.floor();
        let spread = |variance: f64, other: f64| {
            (variance * (other + lag.skew.residual().powi(2) * variance) / total).sqrt()
        };
        let spreads = [spread(a, b), spread(b, a)];
        for ((z, symmetric), limits) in zs.iter().zip(symmetric).zip(limits) {
            let q = z.norm_squared() / total;
            let scale = hidden_scale(law, q);
            *symmetric = law.density(q) / total;
            *limits = [
                (margin + delta * a / total * z.x) / (spreads[0] * scale),
                (margin - delta * b / total * z.x) / (spreads[1] * scale),
            ];
        }
        delta * delta * a * b / (total * spreads[0] * spreads[1])
    }
}
