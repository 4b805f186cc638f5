//! Normal kernels: circular, elliptical and skewed.
use crate::description::{
    APPROXIMATE, Category, Description, KernelDescription, Role, unconstrained,
};
use std::sync::Arc;

use super::shapes::{ANGLE, SIGMAS, bell_scale, shaped, skew_component};
use std::f64::consts::{FRAC_2_PI, TAU};

use super::mixture::Mixture;
use super::normal_law::NormalLaw;
use super::skew::Skew;
use crate::geometry::{Axes, Point, Span};
use crate::numerics::Precision;
use crate::numerics::spherical::Spherical;
use crate::process::{CircularLaw, ClusterScale, Kernel, Law, Moment, StretchedLaw, Unrelated};
use crate::random::{Generator, normal};

pub(super) static NORMAL: Description = Description {
    kind: "normal",
    model_name: None,
    parameters: &[
        bell_scale("sigma", Role::Length),
        bell_scale("sigma1", Role::Length),
        bell_scale("sigma2", Role::Width),
        ANGLE,
        skew_component("alpha1"),
        skew_component("alpha2"),
    ],
    switches: &[],
    adjective: |family| shaped(family, "normal"),
    settle: unconstrained,
    category: Category::Kernel(KernelDescription {
        title: "Thomas model",
        build: |part| {
            Ok(Arc::new(Normal::new(part.axes(SIGMAS)?, Skew::of(part)?, part.is(APPROXIMATE))))
        },
    }),
};

/// The standard density is `2 phi(z) Phi(alpha . z)`, shifted to mean zero.
#[derive(Debug, Clone, Copy)]
pub struct Normal {
    axes: Axes,
    skew: Skew,
    approximate: bool,
}

impl Normal {
    /// With `approximate`, the moments take the sibling lag to be normal with the right
    /// covariance, as Dao and Genton (2021) do.
    pub fn new(axes: Axes, skew: Skew, approximate: bool) -> Self {
        Self { axes: axes.turned(skew.direction), skew, approximate }
    }

    fn mean(&self) -> Point {
        Point::new(self.skew.delta() * FRAC_2_PI.sqrt(), 0.0)
    }

    fn lag(&self, precision: Precision) -> Mixture {
        let mut lag = Mixture::normal(self.axes, precision);
        if self.approximate {
            lag.add(1.0, [2.0 * (1.0 - self.mean().norm_squared()), 2.0]);
        } else {
            lag.add_siblings(1.0, [1.0; 2], &self.skew);
        }
        lag
    }
}

impl Kernel for Normal {
    #[inline(always)]
    fn cluster_scale(&self, _: &mut Generator) -> ClusterScale {
        ClusterScale::FIXED
    }

    fn unrelated(&self) -> Unrelated {
        Unrelated::Same
    }

    #[inline(always)]
    fn sample(&self, _: ClusterScale, rng: &mut Generator) -> Point {
        self.axes.apply(if self.skew.shape == 0.0 {
            Point::new(normal(rng), normal(rng))
        } else {
            self.skew.offset(normal(rng).abs(), 1.0, rng) - self.mean()
        })
    }

    fn density(&self, _: ClusterScale, offset: Point) -> f64 {
        let law = Spherical::NORMAL;
        let z = self.axes.standardise(offset) + self.mean();
        2.0 * law.density(z.norm_squared()) * law.cdf(self.skew.shape * z.x) / self.axes.area
    }

    fn density_bound(&self, _: ClusterScale) -> f64 {
        (if self.skew.shape == 0.0 { 1.0 } else { 2.0 }) / (TAU * self.axes.area)
    }

    fn siblings(&self, moment: Moment, precision: Precision, radii: &[f64], out: &mut [f64]) {
        self.lag(precision).radial(moment, radii, out);
    }

    fn law(&self) -> Option<Box<dyn Law>> {
        Some(Box::new(NormalLaw::new(self.axes, self.skew, self.mean())))
    }

    fn stretched_law(&self) -> Option<StretchedLaw> {
        self.normal_axes().map(|axes| StretchedLaw { law: CircularLaw::Normal, axes })
    }

    fn span(&self) -> Span {
        self.axes.span(9.0, self.skew.shape > 0.0)
    }

    fn normal_axes(&self) -> Option<Axes> {
        (self.skew.shape == 0.0).then_some(self.axes)
    }

    fn widened_siblings(
        &self,
        variance: f64,
        moment: Moment,
        precision: Precision,
        radii: &[f64],
        out: &mut [f64],
    ) -> bool {
        self.lag(precision).widened(variance).radial(moment, radii, out);
        true
    }

    fn sibling_density(&self, precision: Precision, lags: &[Point], out: &mut [f64]) {
        self.lag(precision).density(lags, out);
    }

    fn skew_axes(&self) -> Option<Axes> {
        self.skew.axes(self.axes)
    }
}
