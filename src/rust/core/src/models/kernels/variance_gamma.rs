//! The variance-gamma kernel (Jalilian, Guan and Waagepetersen 2013).
//!
//! An offset is normal, with a variance of `2 scale^2` times a gamma variable of shape `nu + 1`. The
//! lag of two siblings is the same with twice that shape.

use std::f64::consts::PI;
use std::sync::Arc;

use rand::RngExt;
use rand_distr::Gamma;
use statrs::function::gamma::ln_gamma;

use super::mixture::Mixture;
use crate::description::Support;
use crate::description::{Category, Declared, Description, KernelDescription, Role, unconstrained};
use crate::geometry::{Axes, Point, Span};
use crate::numerics::{Precision, lanes};
use crate::process::{ClusterScale, Kernel, Moment, Unrelated};
use crate::random::{Generator, exponential, normal};
use crate::{Error, Result};

const NU: Declared = Declared::new("nu", Role::Shape { least: -0.5 }).within(Support::above(
    -0.5,
    1e3,
    "a number above -1/2 and at most 1000",
));
/// No mixture has a narrower component than this log variance.
const NARROWEST: f64 = -40.0;

pub(super) static VARIANCE_GAMMA: Description = Description {
    kind: "vargamma",
    model_name: Some("vargamma"),
    parameters: &[Declared::new("scale", Role::Length).with_radius(3.0), NU],
    switches: &[],
    adjective: |_| "variance-gamma".into(),
    settle: unconstrained,
    category: Category::Kernel(KernelDescription {
        title: "Variance-gamma cluster model",
        build: |part| Ok(Arc::new(VarianceGamma::new(part.get("scale")?, part.get("nu")?)?)),
    }),
};

pub(super) struct VarianceGamma {
    axes: Axes,
    nu: f64,
    /// Its shape is one more than the variance's.
    boosted: Gamma<f64>,
}

impl VarianceGamma {
    pub fn new(scale: f64, nu: f64) -> Result<Self> {
        let boosted = Gamma::new(nu + 2.0, 2.0).ok().filter(|_| nu > -0.5);
        let boosted = boosted.ok_or_else(|| Error::input("`nu` must be above -1/2."))?;
        Ok(Self { axes: Axes::circle(scale)?, nu, boosted })
    }

    fn lag(&self, precision: Precision) -> Mixture {
        let shape = 2.0 * self.nu + 2.0;
        let mut lag = Mixture::normal(self.axes, precision);
        let (step, nodes) = gamma_nodes(shape, precision);
        for (rank, (weight, variance)) in nodes.enumerate() {
            // The narrowest component also stands for the peaks of all that are left out.
            let tail = if rank == 0 { -(-step * (shape - 1.0)).exp_m1() } else { 1.0 };
            lag.add(weight / tail, [variance; 2]);
        }
        lag
    }
}

/// The trapezoid rule over the log of a gamma variable: its step, and each weight with twice the
/// variable. Narrow components weigh most in a density, so the nodes reach far down.
fn gamma_nodes(shape: f64, precision: Precision) -> (f64, impl Iterator<Item = (f64, f64)>) {
    let step = precision.pick(1.4, 0.7) / (shape + 2.0).sqrt();
    let digits = precision.pick(7.0, 17.0);
    let deviation = (2.0 * digits / shape).sqrt();
    let first = (-digits / (shape - 1.0).max(1e-9) - deviation).max(NARROWEST) / step;
    let last = (digits / shape + deviation).ln_1p() / step;
    let level = shape * shape.ln() - ln_gamma(shape);
    let node = move |k: i32| {
        let x = f64::from(k) * step;
        (step * (level + shape * (x - x.exp())).exp(), 2.0 * shape * x.exp())
    };
    (step, (first as i32..=last as i32 + 1).map(node))
}

impl Kernel for VarianceGamma {
    #[inline(always)]
    fn cluster_scale(&self, _: &mut Generator) -> ClusterScale {
        ClusterScale::FIXED
    }

    fn unrelated(&self) -> Unrelated {
        Unrelated::Same
    }

    fn skew_axes(&self) -> Option<Axes> {
        None
    }

    fn sample(&self, _: ClusterScale, rng: &mut Generator) -> Point {
        // The power of a uniform number that lowers the shape is quicker as an exponential.
        let spread =
            rng.sample(self.boosted).sqrt() * lanes::exp(-0.5 * exponential(rng) / (self.nu + 1.0));
        self.axes.apply(Point::new(normal(rng), normal(rng)) * spread)
    }

    fn density(&self, cluster_scale: ClusterScale, offset: Point) -> f64 {
        let squared = self.axes.standardise(offset).norm_squared();
        let bell =
            |(weight, variance): (f64, f64)| weight * (-0.5 * squared / variance).exp() / variance;
        let sum: f64 = gamma_nodes(self.nu + 1.0, Precision::Full).1.map(bell).sum();
        (sum / (2.0 * PI * self.axes.area)).min(self.density_bound(cluster_scale))
    }

    /// The density has a pole at zero unless `nu` is positive.
    fn density_bound(&self, _: ClusterScale) -> f64 {
        (4.0 * PI * self.axes.area * self.nu.max(0.0)).recip()
    }

    fn siblings(&self, moment: Moment, precision: Precision, radii: &[f64], out: &mut [f64]) {
        self.lag(precision).radial(moment, radii, out);
    }

    fn sibling_density(&self, precision: Precision, lags: &[Point], out: &mut [f64]) {
        self.siblings(
            Moment::Pcf,
            precision,
            &lags.iter().map(|lag| lag.norm()).collect::<Vec<_>>(),
            out,
        );
    }

    fn span(&self) -> Span {
        self.axes.span(f64::INFINITY, false)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// At these shapes the Bessel function is elementary.
    #[test]
    fn the_pair_correlation_has_its_closed_forms() {
        let radii = [0.0, 0.01, 0.4, 3.0];
        for (nu, slope) in [(-0.25, 0.0), (0.25, 1.0)] {
            let mut values = [0.0; 4];
            VarianceGamma::new(0.5, nu).unwrap().siblings(
                Moment::Pcf,
                Precision::Full,
                &radii,
                &mut values,
            );
            for (r, value) in radii.iter().zip(values) {
                let expected = (1.0 + slope * 2.0 * r) * (-2.0 * r).exp() / (PI * (2.0 * nu + 1.0));
                assert!((value / expected - 1.0).abs() < 1e-5, "{nu} {r}: {value} {expected}");
            }
        }
    }
}
