//! Random bandwidths: each cluster stretches a kernel by its own log-normal factor.

use std::sync::Arc;

use crate::geometry::{Axes, Point, Span};
use crate::numerics::Precision;
use crate::process::{ClusterScale, Kernel, Moment, Unrelated};
use crate::random::{Generator, normal};
use crate::{Error, Result};

pub struct Varying {
    /// The kernel of the median cluster. Its offspring are independent.
    median: Arc<dyn Kernel>,
    /// The standard deviation of the factor's logarithm.
    spread: f64,
}

impl Varying {
    pub fn new(median: Arc<dyn Kernel>, spread: f64) -> Result<Self> {
        if !(0.0..=3.0).contains(&spread) {
            return Err(Error::input("`spread` must be between 0 and 3."));
        }
        Ok(Self { median, spread })
    }

    /// Adds up what `term` writes for each reciprocal factor, which must be a density if
    /// `is_density`.
    fn average(
        &self,
        precision: Precision,
        is_density: bool,
        out: &mut [f64],
        mut term: impl FnMut(f64, &mut [f64]),
    ) {
        // The trapezoid rule. Narrow clusters weigh more in a density, so its nodes reach further.
        let step = precision.pick(0.4, 0.2) / self.spread.max(0.4);
        let end = ((precision.pick(3.5, 5.0) + 2.0 * self.spread) / step) as i32;
        let mut values = vec![0.0; out.len()];
        out.fill(0.0);
        for z in (-end..=end).map(|k| f64::from(k) * step) {
            let shrink = (self.spread * z).exp();
            let weight = step * (-0.5 * z * z).exp() / std::f64::consts::TAU.sqrt()
                * if is_density { shrink * shrink } else { 1.0 };
            term(shrink, &mut values);
            out.iter_mut().zip(&values).for_each(|(sum, value)| *sum += weight * value);
        }
    }
}

impl Kernel for Varying {
    fn cluster_scale(&self, rng: &mut Generator) -> ClusterScale {
        ClusterScale((2.0 * self.spread * normal(rng)).exp())
    }

    fn sample(&self, ClusterScale(precision): ClusterScale, rng: &mut Generator) -> Point {
        self.median.sample(ClusterScale::FIXED, rng) * precision.sqrt().recip()
    }

    fn density(&self, ClusterScale(precision): ClusterScale, offset: Point) -> f64 {
        precision * self.median.density(ClusterScale::FIXED, offset * precision.sqrt())
    }

    fn density_bound(&self, ClusterScale(precision): ClusterScale) -> f64 {
        precision * self.median.density_bound(ClusterScale::FIXED)
    }

    fn siblings(&self, moment: Moment, precision: Precision, radii: &[f64], out: &mut [f64]) {
        self.average(precision, moment == Moment::Pcf, out, |shrink, values| {
            self.median.siblings(
                moment,
                precision,
                &radii.iter().map(|r| r * shrink).collect::<Vec<_>>(),
                values,
            );
        });
    }

    fn sibling_density(&self, precision: Precision, lags: &[Point], out: &mut [f64]) {
        self.average(precision, true, out, |shrink, values| {
            self.median.sibling_density(
                precision,
                &lags.iter().map(|&lag| lag * shrink).collect::<Vec<_>>(),
                values,
            );
        });
    }

    fn span(&self) -> Span {
        Span { longest: f64::INFINITY, ..self.median.span() }
    }

    fn unrelated(&self) -> Unrelated {
        Unrelated::Unknown
    }

    fn skew_axes(&self) -> Option<Axes> {
        self.median.skew_axes()
    }
}
