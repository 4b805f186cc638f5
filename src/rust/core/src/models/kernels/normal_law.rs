//! The standard form of a normal kernel.

use std::f64::consts::TAU;

use super::skew::Skew;
use crate::geometry::{Axes, Frame, Point};
use crate::numerics::lanes::{self, vectorised};
use crate::numerics::quadrature::gauss_legendre;
use crate::numerics::single;
use crate::process::{Form, Law, turn};

/// A likelihood leaves out the 4e-5 of the mass that lies beyond this.
const REACH: f32 = 4.5;

const NODES: usize = 8;

pub(super) struct NormalLaw {
    form: Form,
    skew: Skew,
    /// `None` if the kernel is skewed, or too slanted for it.
    corners: Option<Corners>,
}

/// A rectangle's mass is that for independent x and y, and for each corner an integral over the
/// arcsine of their correlation (Drezner and Wesolowsky 1990). These are that integral's nodes.
struct Corners {
    per_length: Point,
    sines: [f32; NODES],
    /// Minus a half over the squared cosines.
    decays: [f32; NODES],
    weights: [f32; NODES],
}

impl NormalLaw {
    pub fn new(axes: Axes, skew: Skew, mean: Point) -> Self {
        let form = Form {
            axes,
            mean,
            reach: REACH.into(),
            margin: 3.3,
            has_edge: false,
            is_skewed: skew.shape > 0.0,
        };
        let corners = (!form.is_skewed && axes.correlation().abs() < 0.98).then(|| {
            let nodes: Vec<(f64, f64)> = gauss_legendre(NODES, 0.0, axes.correlation().asin())
                .map(|(angle, weight)| (angle.sin(), weight))
                .collect();
            let each = |value: fn(f64, f64) -> f64| {
                std::array::from_fn(|k| value(nodes[k].0, nodes[k].1) as f32)
            };
            Corners {
                per_length: Point::new(axes.extent().x.recip(), axes.extent().y.recip()),
                sines: each(|sine, _| sine),
                decays: each(|sine, _| -0.5 / (1.0 - sine * sine)),
                weights: each(|_, weight| weight / TAU),
            }
        });
        Self { form, skew, corners }
    }
}

impl Law for NormalLaw {
    fn in_frame(&self, frame: Frame, parent: Point) -> Option<f64> {
        let corners = self.corners.as_ref()?;
        let low = frame.low - parent;
        let high = frame.high - parent;
        let Point { x, y } = corners.per_length;
        Some(
            f64::from(rectangle(corners, [low.x * x, high.x * x, low.y * y, high.y * y]))
                .clamp(0.0, 1.0),
        )
    }

    fn form(&self) -> Form {
        self.form
    }

    fn densities(&self, xs: &[f32], ys: &[f32], out: &mut [f32]) {
        densities(self.skew.shape as f32, xs, ys, out);
    }

    fn wedges(&self, zs: &[Point], out: &mut [f64]) {
        wedges(self.skew.shape, zs, out);
    }

    fn sector(&self, from: Point, to: Point) -> f64 {
        let lean = |z: Point| (self.skew.delta() * z.y / z.norm()).asin() / TAU;
        turn(from, to) + if self.skew.shape > 0.0 { lean(to) - lean(from) } else { 0.0 }
    }
}

vectorised! { widest
    fn densities(shape: f32, xs: &[f32], ys: &[f32], out: &mut [f32]) {
        for ((value, x), y) in out.iter_mut().zip(xs).zip(ys) {
            let squared = x * x + y * y;
            let density = single::exp(-0.5 * squared) * (1.0 / TAU) as f32;
            *value = if squared <= REACH * REACH { density } else { 0.0 };
        }
        if shape > 0.0 {
            for (value, x) in out.iter_mut().zip(xs) {
                *value *= 2.0 * single::normal_cdf(shape * x);
            }
        }
    }
}

vectorised! {
    fn wedges(shape: f64, zs: &[Point], out: &mut [f64]) {
        for (value, z) in out.iter_mut().zip(zs) {
            let squared = lanes::max(z.norm_squared(), 1e-100);
            *value = -lanes::exp_m1(-0.5 * squared) / (TAU * squared);
        }
        if shape > 0.0 {
            for (value, z) in out.iter_mut().zip(zs) {
                // The skew's part is odd. Very near the origin it cancels to noise, and adds
                // nothing.
                let squared = lanes::max(z.norm_squared(), 1e-4);
                let slant = shape * z.x;
                let odd = |x: f64| f64::from(single::normal_cdf(x as f32)) - 0.5;
                let length = (squared + slant * slant).sqrt();
                *value += 2.0
                    * (slant / length * odd(length) - lanes::exp(-0.5 * squared) * odd(slant))
                    / (TAU * squared);
            }
        }
    }
}

vectorised! {
    /// `sides` are the left, the right, the bottom and the top, in standard deviations.
    fn rectangle(corners: &Corners, sides: [f64; 4]) -> f32 {
        let mut limits = [0.0_f32; 4];
        let mut below = [0.0; 4];
        for k in 0..4 {
            limits[k] = lanes::min(lanes::max(sides[k], -6.0), 6.0) as f32;
            below[k] = single::normal_cdf(limits[k]);
        }
        let mut sums = [0.0; NODES];
        for (h, k, sign) in [
            (limits[0], limits[2], 1.0),
            (limits[1], limits[3], 1.0),
            (limits[0], limits[3], -1.0),
            (limits[1], limits[2], -1.0),
        ] {
            if h * h > 13.0 || k * k > 13.0 {
                continue;
            }
            for (node, sum) in sums.iter_mut().enumerate() {
                let exponent =
                    corners.decays[node] * (h * h + k * k - 2.0 * h * k * corners.sines[node]);
                *sum += sign
                    * corners.weights[node]
                    * single::exp(if exponent > -40.0 { exponent } else { -40.0 });
            }
        }
        (below[1] - below[0]) * (below[3] - below[2]) + sums.iter().sum::<f32>()
    }
}
