//! The uniform kernel of the Matérn cluster process, on a disc or an ellipse.

use std::f64::consts::{FRAC_2_PI, PI};
use std::sync::Arc;

use super::normal::Normal;
use super::skew::Skew;
use crate::geometry::{Axes, Point, Span};
use crate::numerics::Precision;
use crate::numerics::lanes::{self, vectorised};
use crate::process::{
    CircularLaw, ClusterScale, Form, Kernel, Law, Moment, StretchedLaw, Unrelated,
};
use crate::random::Generator;

/// The density of the lag of two siblings is the area that two discs share at that lag, over the
/// squared area of one.
#[derive(Debug, Clone, Copy)]
pub struct Disc {
    pub axes: Axes,
}

impl Kernel for Disc {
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
        self.axes.apply(Point::in_disc(rng))
    }

    fn density(&self, cluster_scale: ClusterScale, offset: Point) -> f64 {
        if self.axes.standardise(offset).norm_squared() <= 1.0 {
            self.density_bound(cluster_scale)
        } else {
            0.0
        }
    }

    fn density_bound(&self, _: ClusterScale) -> f64 {
        (PI * self.axes.area).recip()
    }

    fn siblings(&self, moment: Moment, precision: Precision, radii: &[f64], out: &mut [f64]) {
        let ellipse = self.axes.ellipse([1.0; 2]);
        let mut circles = Vec::new();
        // The kink where the discs part slows convergence, so this needs many more than a bell.
        let count = ellipse.circles_needed(precision.pick(6.0, 60.0)) + precision.pick(4, 48);
        ellipse.circles(count, 1.0, &mut circles);
        out.fill(0.0);
        for (ln_variance, weight) in circles {
            add_circle((0.5 * ln_variance).exp(), weight, moment, radii, out);
        }
    }

    fn law(&self) -> Option<Box<dyn Law>> {
        Some(Box::new(*self))
    }

    fn softened(&self) -> Option<Arc<dyn Kernel>> {
        Some(Arc::new(Normal::new(self.axes.scaled(0.5), Skew::NONE, false)))
    }

    fn stretched_law(&self) -> Option<StretchedLaw> {
        Some(StretchedLaw { law: CircularLaw::Disc, axes: self.axes })
    }

    fn span(&self) -> Span {
        self.axes.span(2.0, false)
    }

    fn sibling_density(&self, _: Precision, lags: &[Point], out: &mut [f64]) {
        let lengths: Vec<f64> = lags.iter().map(|&lag| self.axes.standardise(lag).norm()).collect();
        out.fill(0.0);
        add_circle(1.0, self.axes.area.recip(), Moment::Pcf, &lengths, out);
    }
}

impl Law for Disc {
    fn form(&self) -> Form {
        Form {
            axes: self.axes,
            mean: Point::ORIGIN,
            reach: 1.0,
            margin: 1.0,
            has_edge: true,
            is_skewed: false,
        }
    }

    fn densities(&self, xs: &[f32], ys: &[f32], out: &mut [f32]) {
        for ((value, x), y) in out.iter_mut().zip(xs).zip(ys) {
            *value = if x * x + y * y <= 1.0 { std::f32::consts::FRAC_1_PI } else { 0.0 };
        }
    }

    fn wedges(&self, _: &[Point], out: &mut [f64]) {
        out.fill(0.5 / PI);
    }
}

vectorised! {
    fn add_circle(radius: f64, weight: f64, moment: Moment, radii: &[f64], out: &mut [f64]) {
        let per_diameter = 0.5 / radius;
        let peak = (PI * radius * radius).recip();
        for (value, r) in out.iter_mut().zip(radii) {
            let z = lanes::min(r * per_diameter, 1.0);
            let z2 = z * z;
            let arc = lanes::acos(z);
            let chord = z * (1.0 - z2).sqrt();
            let closed = 1.0 + FRAC_2_PI * ((4.0 * z2 - 1.0) * arc - (1.0 + 2.0 * z2) * chord);
            // The closed form cancels to nothing near zero.
            let series = z2 * (4.0 - z * (1.0 / PI) * (32.0 / 3.0 - 16.0 / 15.0 * z2));
            *value += match moment {
                Moment::K => weight * if z < 0.005 { series } else { closed },
                Moment::Pcf => weight * peak * FRAC_2_PI * lanes::max(arc - chord, 0.0),
            };
        }
    }
}
