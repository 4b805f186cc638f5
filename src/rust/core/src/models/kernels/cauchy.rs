//! The bivariate Cauchy kernel (Ghorbani 2013). The lag of two siblings is Cauchy too, with twice
//! the scale, so the moments have closed forms.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::skew::Skew;
use super::student::{Student, Tails};
use crate::Result;
use crate::description::{Category, Declared, Description, KernelDescription, Role, unconstrained};
use crate::geometry::{Axes, Point, Span};
use crate::numerics::Precision;
use crate::process::{CircularLaw, ClusterScale, Kernel, Law, Moment, StretchedLaw, Unrelated};
use crate::random::Generator;

pub(super) static CAUCHY: Description = Description {
    kind: "cauchy",
    model_name: Some("cauchy"),
    parameters: &[Declared::new("scale", Role::Length).with_radius(4.0)],
    switches: &[],
    adjective: |_| "Cauchy".into(),
    settle: unconstrained,
    category: Category::Kernel(KernelDescription {
        title: "Cauchy cluster model",
        build: |part| Ok(Arc::new(Cauchy::new(part.get("scale")?)?)),
    }),
};

pub(super) struct Cauchy {
    scale: f64,
    axes: Axes,
}

impl Cauchy {
    pub fn new(scale: f64) -> Result<Self> {
        Ok(Self { scale, axes: Axes::circle(scale)? })
    }
}

#[inline(always)]
fn density(scale: f64, squared: f64) -> f64 {
    let base = 1.0 + squared / (scale * scale);
    (TAU * scale * scale * base * base.sqrt()).recip()
}

impl Kernel for Cauchy {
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
        CircularLaw::Student(1.0).sample(rng) * self.scale
    }

    fn density(&self, _: ClusterScale, offset: Point) -> f64 {
        density(self.scale, offset.norm_squared())
    }

    fn density_bound(&self, _: ClusterScale) -> f64 {
        density(self.scale, 0.0)
    }

    fn siblings(&self, moment: Moment, _: Precision, radii: &[f64], out: &mut [f64]) {
        for (value, r) in out.iter_mut().zip(radii) {
            let squared = (0.5 * r / self.scale).powi(2);
            *value = match moment {
                // `1 - 1 / sqrt(1 + z^2)`, in a form that does not cancel.
                Moment::K => squared / (1.0 + squared + (1.0 + squared).sqrt()),
                Moment::Pcf => density(2.0 * self.scale, r * r),
            };
        }
    }

    fn sibling_density(&self, _: Precision, lags: &[Point], out: &mut [f64]) {
        for (value, lag) in out.iter_mut().zip(lags) {
            *value = density(2.0 * self.scale, lag.norm_squared());
        }
    }

    fn stretched_law(&self) -> Option<StretchedLaw> {
        Some(StretchedLaw { law: CircularLaw::Student(1.0), axes: self.axes })
    }

    fn span(&self) -> Span {
        self.axes.span(f64::INFINITY, false)
    }

    fn law(&self) -> Option<Box<dyn Law>> {
        Student::new(self.axes, Skew::NONE, Tails { df: 1.0, shared: false, approximate: false })
            .ok()?
            .law()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_moments_are_those_of_a_t_with_one_degree_of_freedom() {
        let cauchy = Cauchy::new(0.3).unwrap();
        let tails = Tails { df: 1.0, shared: false, approximate: false };
        let student = Student::new(cauchy.axes, Skew::NONE, tails).unwrap();
        let radii = [1e-4, 0.1, 0.6, 5.0];
        for moment in [Moment::K, Moment::Pcf] {
            let [mut special, mut general] = [[0.0; 4]; 2];
            cauchy.siblings(moment, Precision::Full, &radii, &mut special);
            student.siblings(moment, Precision::Full, &radii, &mut general);
            special
                .iter()
                .zip(general)
                .for_each(|(a, b)| assert!((a / b - 1.0).abs() < 1e-5, "{a} {b}"));
        }
    }
}
