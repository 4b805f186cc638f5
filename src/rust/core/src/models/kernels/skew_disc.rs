//! The skewed Matérn kernel: a disc or an ellipse whose density falls in a straight line across it.
//!
//! In standard coordinates it is `(1 - delta x) / pi` on the unit disc, where `x` points along the
//! skew and `delta` is that of [`Skew`]. This is Azzalini's skewing with a uniform distribution
//! function. It is shifted to mean zero, and its long tail points along the skew.

use std::f64::consts::{FRAC_1_PI, FRAC_PI_2, PI};
use std::sync::Arc;

use super::disc::Disc;
use super::normal::Normal;
use super::skew::Skew;
use crate::geometry::{Axes, Point, Span};
use crate::numerics::Precision;
use crate::numerics::lanes::{self, vectorised};
use crate::process::{ClusterScale, Form, Kernel, Law, Moment, Unrelated, turn};
use crate::random::{Generator, uniform};

#[derive(Debug, Clone, Copy)]
pub struct SkewDisc {
    /// The kernel without its skew. Its first axis is along the skew.
    plain: Disc,
    skew: Skew,
    delta: f64,
}

impl SkewDisc {
    pub fn new(axes: Axes, skew: Skew) -> Self {
        Self { plain: Disc { axes: axes.turned(skew.direction) }, skew, delta: skew.delta() }
    }

    fn mean(&self) -> Point {
        Point::new(-0.25 * self.delta, 0.0)
    }
}

impl Kernel for SkewDisc {
    fn cluster_scale(&self, _: &mut Generator) -> ClusterScale {
        ClusterScale::FIXED
    }

    fn sample(&self, _: ClusterScale, rng: &mut Generator) -> Point {
        let z = Point::in_disc(rng);
        let x = if 2.0 * uniform(rng) < 1.0 - self.delta * z.x { z.x } else { -z.x };
        self.plain.axes.apply(Point::new(x, z.y) - self.mean())
    }

    fn density(&self, _: ClusterScale, offset: Point) -> f64 {
        let z = self.plain.axes.standardise(offset) + self.mean();
        f64::from(z.norm_squared() <= 1.0) * (1.0 - self.delta * z.x) / (PI * self.plain.axes.area)
    }

    fn density_bound(&self, cluster_scale: ClusterScale) -> f64 {
        (1.0 + self.delta) * self.plain.density_bound(cluster_scale)
    }

    /// The skew's part is averaged over the standard directions.
    fn siblings(&self, moment: Moment, precision: Precision, radii: &[f64], out: &mut [f64]) {
        self.plain.siblings(moment, precision, radii, out);
        let ellipse = self.plain.axes.ellipse([1.0; 2]);
        let wanted = precision.pick(6.0, 40.0) * ellipse.stretch.exp();
        let count = if ellipse.is_circle() { 2 } else { wanted.min(400.0) as usize };
        for k in 0..count {
            let direction = Point::direction(PI * (k as f64 + 0.5) / count as f64);
            let length = self.plain.axes.apply(direction).norm();
            let weight = self.delta * self.delta / count as f64;
            add_excess(moment, [length, direction.x * direction.x, weight], radii, out);
        }
    }

    fn sibling_density(&self, precision: Precision, lags: &[Point], out: &mut [f64]) {
        self.plain.sibling_density(precision, lags, out);
        add_excess_at(self.plain.axes, self.delta * self.delta, lags, out);
    }

    fn span(&self) -> Span {
        self.plain.axes.span(2.0, true)
    }

    fn unrelated(&self) -> Unrelated {
        Unrelated::Same
    }

    fn law(&self) -> Option<Box<dyn Law>> {
        Some(Box::new(*self))
    }

    fn softened(&self) -> Option<Arc<dyn Kernel>> {
        let skew = Skew { shape: 2.0 * self.delta, ..Skew::NONE };
        Some(Arc::new(Normal::new(self.plain.axes.scaled(0.5), skew, false)))
    }

    fn skew_axes(&self) -> Option<Axes> {
        (self.skew.shape > 0.0).then(|| self.plain.axes.scaled(0.5))
    }
}

impl Law for SkewDisc {
    fn form(&self) -> Form {
        Form { mean: self.mean(), ..self.plain.form() }
    }

    fn densities(&self, xs: &[f32], ys: &[f32], out: &mut [f32]) {
        self.plain.densities(xs, ys, out);
        out.iter_mut()
            .zip(xs)
            .for_each(|(value, x)| *value *= (1.0 - self.delta as f32 * x).max(0.0));
    }

    fn wedges(&self, zs: &[Point], out: &mut [f64]) {
        out.iter_mut().zip(zs).for_each(|(value, z)| *value = (0.5 - self.delta * z.x / 3.0) / PI);
    }

    fn sector(&self, from: Point, to: Point) -> f64 {
        turn(from, to) - self.delta * (to.y / to.norm() - from.y / from.norm()) / (3.0 * PI)
    }
}

/// What the skew adds to the density of a standard lag of length `2 z`, over `(delta / pi)^2`. It
/// is the first of these, plus the second times the squared cosine of the lag's angle to the skew.
#[inline(always)]
fn excess(z: f64) -> [f64; 2] {
    let sine = (1.0 - z * z).sqrt();
    [
        0.5 * lanes::acos(z) - sine * z * (5.0 - 2.0 * z * z) / 6.0,
        -4.0 / 3.0 * z * sine * sine * sine,
    ]
}

vectorised! {
    /// For one standard direction, whose unit lag has the given length in the plane.
    fn add_excess(moment: Moment, direction: [f64; 3], radii: &[f64], out: &mut [f64]) {
        let [length, squared_cosine, weight] = direction;
        for (value, r) in out.iter_mut().zip(radii) {
            let z = lanes::min(0.5 * r / length, 1.0);
            let [even, along] = excess(z);
            let square = z * z;
            // The integral of `z^2 (1 - z^2)^(3/2)`, which cancels to nothing near zero.
            let closed = (FRAC_PI_2 - lanes::acos(z)) / 16.0
                + z * (1.0 - square).sqrt() * (square * (14.0 - 8.0 * square) - 3.0) / 48.0;
            let integral = if z < 0.005 { z * square * (1.0 / 3.0 - 0.3 * square) } else { closed };
            *value += weight * match moment {
                Moment::K => 8.0 * FRAC_1_PI * (0.5 * square * even + (2.0 - 4.0 * squared_cosine) / 3.0 * integral),
                Moment::Pcf => (even + squared_cosine * along) / (PI * length).powi(2),
            };
        }
    }
}

vectorised! {
    fn add_excess_at(axes: Axes, squared_delta: f64, lags: &[Point], out: &mut [f64]) {
        let weight = squared_delta / (PI * PI * axes.area);
        for (value, &lag) in out.iter_mut().zip(lags) {
            let z = axes.standardise(lag);
            let squared = lanes::max(z.norm_squared(), 1e-200);
            let [even, along] = excess(lanes::min(0.5 * squared.sqrt(), 1.0));
            *value += weight * (even + z.x * z.x / squared * along);
        }
    }
}
