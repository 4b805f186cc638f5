//! A kernel in standard form, as a likelihood needs it: many densities at once, and the mass that
//! it puts in a polygon.
//!
//! The polygon is a signed sum of triangles with one corner at the origin. The mass of each is an
//! integral along the opposite edge of `cross(z, dz)` times the wedge, `int_0^1 s p(s z) ds`.

use crate::numerics::lanes::vectorised;
use std::f64::consts::TAU;

use crate::geometry::{Axes, Frame, Point, Window};
use crate::numerics::lanes;
use crate::numerics::quadrature::gauss_legendre;

/// An offset from the parent is `axes.apply(z - mean)` for a standard `z`.
#[derive(Debug, Clone, Copy)]
pub struct Form {
    pub axes: Axes,
    pub mean: Point,
    /// The density is taken as zero at longer `z`. It is infinite for heavy tails.
    pub reach: f64,
    /// Parents are drawn as far from the window as this length of `z`.
    pub margin: f64,
    /// Whether the density drops to zero at its reach, and does not fade out.
    pub has_edge: bool,
    /// Whether the density can fall steeply across the second standard axis.
    pub is_skewed: bool,
}

impl Form {
    /// Where a parent's `z` is zero.
    pub fn origin(&self, parent: Point) -> Point {
        parent - self.axes.apply(self.mean)
    }
}

pub trait Law: Send + Sync {
    fn form(&self) -> Form;

    /// The standard densities. Single precision doubles the speed, and is ample.
    fn densities(&self, xs: &[f32], ys: &[f32], out: &mut [f32]);

    fn wedges(&self, zs: &[Point], out: &mut [f64]) {
        wedges_by_quadrature(self, zs, out);
    }

    /// The chance that an offspring of `parent` lands in `frame`, if there is a shortcut to it.
    fn in_frame(&self, _frame: Frame, _parent: Point) -> Option<f64> {
        None
    }

    /// If it is a mixture of laws of different scales: those, with their weights.
    fn parts(&self) -> &[(f64, Box<dyn Law>)] {
        &[]
    }

    /// The signed mass between two directions. Only a law of finite reach needs it.
    fn sector(&self, from: Point, to: Point) -> f64 {
        turn(from, to)
    }
}

/// The signed share of a circle between two directions.
pub fn turn(from: Point, to: Point) -> f64 {
    from.cross(to).atan2(from.dot(to)) / TAU
}

/// The nodes of a wedge's quadrature.
const NODES: usize = 12;

vectorised! {
    widest
    /// Along the ray to each `z`, in the `asinh` of the distance.
    fn place_nodes(zs: &[Point], coordinates: [&mut [f32]; 2], weights: &mut [f64]) {
        let mut rule = [[0.0; NODES]; 2];
        for (k, node) in gauss_legendre(NODES, 0.0, 1.0).enumerate() {
            (rule[0][k], rule[1][k]) = node;
        }
        let ends: Vec<f64> = zs.iter().map(|z| z.norm_squared().sqrt().max(1e-6).asinh()).collect();
        let mut growths: Vec<f64> = ends.iter().flat_map(|end| rule[0].map(|v| v * end)).collect();
        for growth in &mut growths {
            *growth = lanes::exp(*growth);
        }
        let [xs, ys] = coordinates;
        for (ray, (z, end)) in zs.iter().zip(ends).enumerate() {
            let per_length = z.norm_squared().sqrt().max(1e-6).recip();
            let nodes = ray * NODES..(ray + 1) * NODES;
            let (xs, ys) = (&mut xs[nodes.clone()], &mut ys[nodes.clone()]);
            let (weights, growths) = (&mut weights[nodes.clone()], &growths[nodes]);
            for k in 0..NODES {
                let decay = growths[k].recip();
                let share = 0.5 * (growths[k] - decay) * per_length;
                (xs[k], ys[k]) = ((z.x * share) as f32, (z.y * share) as f32);
                weights[k] = rule[1][k] * end * share * 0.5 * (growths[k] + decay) * per_length;
            }
        }
    }
}

pub fn wedges_by_quadrature(law: &(impl Law + ?Sized), zs: &[Point], out: &mut [f64]) {
    let [mut xs, mut ys] = [(); 2].map(|()| vec![0.0; NODES * zs.len()]);
    let mut weights = vec![0.0; xs.len()];
    place_nodes(zs, [&mut xs, &mut ys], &mut weights);
    let mut densities = xs.clone();
    law.densities(&xs, &ys, &mut densities);
    for (value, (densities, weights)) in
        out.iter_mut().zip(densities.chunks(NODES).zip(weights.chunks(NODES)))
    {
        *value = densities
            .iter()
            .zip(weights)
            .map(|(&density, weight)| f64::from(density) * weight)
            .sum();
    }
}

#[inline(always)]
fn sinh_cosh(v: f64) -> (f64, f64) {
    let growth = lanes::exp(v);
    (0.5 * (growth - growth.recip()), 0.5 * (growth + growth.recip()))
}

/// Measures a law's mass in polygons, to about 1e-3. It keeps its buffers between calls.
#[derive(Clone, Default)]
pub struct MassQuadrature {
    nodes: Vec<Point>,
    weights: Vec<f64>,
    wedges: Vec<f64>,
    /// The mass that needs no quadrature.
    known: f64,
}

impl MassQuadrature {
    /// The chance that an offspring of `parent` lands in the window, if offsets are multiplied by
    /// `stretch`.
    pub fn in_window(
        &mut self,
        law: &dyn Law,
        stretch: f64,
        window: &Window,
        parent: Point,
    ) -> f64 {
        if !law.parts().is_empty() {
            let part = |(weight, component): &(f64, Box<dyn Law>)| {
                weight * self.in_window(&**component, stretch, window, parent)
            };
            return law.parts().iter().map(part).sum();
        }
        let [low, high] = [window.frame().low, window.frame().high]
            .map(|corner| (corner - parent) * stretch.recip());
        if window.is_rectangle()
            && let Some(mass) = law.in_frame(Frame { low, high }, Point::ORIGIN)
        {
            return mass;
        }
        let form = law.form();
        let form = &Form { axes: form.axes.scaled(stretch), ..form };
        let origin = form.origin(parent);
        let extent = form.axes.extent().norm();
        let standard = |p: Point| form.axes.standardise(p - origin);
        window.for_each_chord(origin, form.reach * extent, form.axes.area / extent, |a, b| {
            self.add_edge(law, form, standard(a), standard(b))
        });
        self.total(law)
    }

    /// The chance that the parent of an offspring at `p` is in `frame`.
    pub fn of_parent(&mut self, law: &dyn Law, frame: Frame, p: Point) -> f64 {
        let form = law.form();
        let corners = frame.corners().map(|corner| form.axes.standardise(p - corner) + form.mean);
        (0..4).for_each(|k| self.add_edge(law, &form, corners[k], corners[(k + 1) % 4]));
        self.total(law)
    }

    /// Under a finite reach, the mass is the winding number less what lies beyond the near edges.
    #[inline]
    fn add_edge(&mut self, law: &dyn Law, form: &Form, a: Point, b: Point) {
        let side = a.cross(b);
        let squared = (b - a).norm_squared();
        let is_bounded = form.reach.is_finite();
        if is_bounded && (a.y <= 0.0) != (b.y <= 0.0) && (side > 0.0) == (b.y > 0.0) {
            self.known += side.signum();
        }
        if side * side >= form.reach * form.reach * squared || squared == 0.0 {
            return;
        }
        // Places on the edge are `foot + t * along`.
        let length = squared.sqrt();
        let along = (b - a) * length.recip();
        let height = side / length;
        let start = a.dot(along);
        let chord = (form.reach * form.reach - height * height).sqrt();
        let foot = a - along * start;
        let from = start.max(-chord);
        let to = (start + length).min(chord);
        if from >= to {
            return;
        }
        if is_bounded {
            self.known -= law.sector(foot + along * from, foot + along * to);
        }
        let cliff = Some(-foot.x / along.x).filter(|&t| form.is_skewed && from < t && t < to);
        for (from, to) in
            [(from, cliff.unwrap_or(to))].into_iter().chain(cliff.map(|cliff| (cliff, to)))
        {
            // Heavy tails spread along the whole edge, so their nodes thin out with the distance.
            let unit = height.abs().max(1.0);
            // That changes nothing along a piece so short beside its distance.
            if !is_bounded && to - from < 0.3 * unit.max(from).max(-to) {
                for (t, weight) in gauss_legendre(2 + usize::from(form.is_skewed), from, to) {
                    self.nodes.push(foot + along * t);
                    self.weights.push(height * weight);
                }
                continue;
            }
            let [from, to] = [from, to]
                .map(|t| if is_bounded { t } else { lanes::asinh(t.abs() / unit).copysign(t) });
            let count =
                if form.is_skewed { 3.0 + 1.8 * (to - from) } else { 2.0 + 1.2 * (to - from) };
            for (t, weight) in gauss_legendre(count as usize, from, to) {
                let (t, stretch) = if is_bounded {
                    (t, 1.0)
                } else {
                    (unit * sinh_cosh(t).0, unit * sinh_cosh(t).1)
                };
                self.nodes.push(foot + along * t);
                self.weights.push(height * weight * stretch);
            }
        }
    }

    fn total(&mut self, law: &dyn Law) -> f64 {
        let mut mass = std::mem::take(&mut self.known);
        if !self.nodes.is_empty() {
            // Whole vectors are quicker than a remainder.
            self.nodes.resize(self.nodes.len().next_multiple_of(4), Point::new(1.0, 1.0));
            self.wedges.resize(self.nodes.len(), 0.0);
            law.wedges(&self.nodes, &mut self.wedges);
            mass += self
                .weights
                .drain(..)
                .zip(&self.wedges)
                .map(|(weight, wedge)| weight * wedge)
                .sum::<f64>();
            self.nodes.clear();
        }
        mass.clamp(0.0, 1.0)
    }
}
