//! The region in which a pattern is observed.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::arcs::{Arcs, BATCH};
use super::boundary::Boundary;
use super::interior::Interior;
use super::slabs::Slabs;
use super::{Frame, Point};
use crate::numerics::lanes::{self, vectorised};
use crate::numerics::order::sort_by_value;
use crate::random::Generator;
use crate::{Error, Result};

/// A rectangle, or any union of polygons with holes.
#[derive(Debug)]
pub struct Window {
    frame: Frame,
    area: f64,
    polygon: Option<Polygon>,
}

#[derive(Debug)]
struct Polygon {
    slabs: Slabs,
    boundary: Boundary,
    arcs: Arcs,
    interior: Interior,
}

impl Polygon {
    #[inline]
    fn contains(&self, p: Point) -> bool {
        self.interior.contains(p).unwrap_or_else(|| self.slabs.contains(p))
    }

    /// See [`Window::circle_fractions`]. The boundary is `clear` from the centre.
    fn circle_fractions(&self, centre: Point, clear: f64, radii: &[f64], out: &mut [f64]) {
        let mut long = [0.0; BATCH];
        let mut positions = [0; BATCH];
        let mut shares = [f64::NAN; BATCH];
        for (radii, out) in radii.chunks(BATCH).zip(out.chunks_mut(BATCH)) {
            let mut count = 0;
            for (position, &radius) in radii.iter().enumerate() {
                (long[count], positions[count]) = (radius, position as u8);
                count += usize::from(radius > clear);
            }
            out.fill(1.0);
            // A centre on the boundary does not have a whole turn of the window round it.
            if count > 0 && clear > 1e-6 * long[0] && self.contains(centre) {
                self.arcs.shares(centre, &long[..count], &mut shares[..count]);
            } else {
                shares[..count].fill(f64::NAN);
            }
            for k in 0..count {
                let plain = || self.boundary.arc_inside(centre, long[k]) / TAU;
                out[usize::from(positions[k])] =
                    if shares[k].is_nan() { plain() } else { shares[k] };
            }
        }
    }
}

impl Window {
    pub fn rectangle(frame: Frame) -> Result<Self> {
        Self { frame, area: frame.area(), polygon: None }.checked()
    }

    /// The points that lie inside an odd number of the rings, however the rings are wound.
    pub fn polygon(mut rings: Vec<Vec<Point>>) -> Result<Self> {
        rings.retain(|ring| ring.len() > 2);
        if rings.iter().flatten().any(|p| !p.norm_squared().is_finite()) {
            return Err(Error::input("The window has a vertex that is missing or infinite."));
        }
        let frame = Frame::around(rings.iter().flatten().copied());
        let slabs = Slabs::new(&mut rings);
        let area = slabs.area();
        Self { frame, area, polygon: None }.checked()?;
        let boundary = Boundary::new(&rings);
        let arcs = Arcs::new(boundary.edges());
        let interior = Interior::new(frame, boundary.edges(), &slabs);
        Ok(Self { frame, area, polygon: Some(Polygon { slabs, boundary, arcs, interior }) })
    }

    fn checked(self) -> Result<Self> {
        if self.area > 0.0 && self.area.is_finite() && self.frame.size().x > 0.0 {
            Ok(self)
        } else {
            Err(Error::input("The window must have a positive, finite area."))
        }
    }

    pub fn frame(&self) -> Frame {
        self.frame
    }

    pub fn area(&self) -> f64 {
        self.area
    }

    pub fn is_rectangle(&self) -> bool {
        self.polygon.is_none()
    }

    pub fn perimeter(&self) -> f64 {
        match &self.polygon {
            None => 2.0 * (self.frame.size().x + self.frame.size().y),
            Some(polygon) => polygon.boundary.length(),
        }
    }

    /// The rounding error of a distance. Distances closer than this count as equal, so that ties
    /// in rounded coordinates fall the same way in any units and from any origin.
    pub fn resolution(&self) -> f64 {
        let Frame { low, high } = self.frame;
        8.0 * f64::EPSILON * [low.x, low.y, high.x, high.y].iter().fold(0.0, |m, v| v.abs().max(m))
    }

    #[inline]
    pub fn contains(&self, p: Point) -> bool {
        self.frame.contains(p) && self.polygon.as_ref().is_none_or(|shape| shape.contains(p))
    }

    /// How far the rounding of a polygon's vertices may have moved its boundary.
    fn slack(&self) -> f64 {
        1e-6 * self.frame.size().norm()
    }

    /// Whether `p` is inside, or `None` if it is so near the boundary that rounding decides.
    pub fn side(&self, p: Point) -> Option<bool> {
        (self.border_distance_within(p, 2.0 * self.slack()) > self.slack())
            .then(|| self.contains(p))
    }

    /// Whether `p` is inside, or outside by no more than the rounding of a polygon's vertices.
    pub fn admits(&self, p: Point) -> bool {
        let slack = self.slack();
        self.contains(p)
            || match &self.polygon {
                None => self.frame.squared_range(p).0 <= slack * slack,
                Some(polygon) => polygon.boundary.distance(p, f64::INFINITY) <= slack,
            }
    }

    /// `p`, or if it is on a polygon's edge, a point just inside. Other programs may count the edge
    /// as outside.
    pub fn off_the_edge(&self, p: Point) -> Point {
        let Some(polygon) = &self.polygon else { return p };
        let step = (1e-10 * self.frame.size().norm()).max(4.0 * self.resolution());
        let around =
            [(1.0, 0.3), (-0.3, 1.0), (-1.0, -0.3), (0.3, -1.0)].map(|(x, y)| Point::new(x, y));
        let is_clear =
            |q: &Point| around.iter().all(|&way| polygon.slabs.contains(*q + way * step));
        [p].into_iter().chain(around.map(|way| p + way * (8.0 * step))).find(is_clear).unwrap_or(p)
    }

    /// A uniform point, at a cost that does not depend on how much of its frame the window fills.
    #[inline]
    pub fn sample(&self, rng: &mut Generator) -> Point {
        match &self.polygon {
            None => self.frame.sample(rng),
            Some(polygon) => polygon.slabs.sample(rng),
        }
    }

    /// The distance from a point of the window to its boundary.
    #[inline]
    pub fn border_distance(&self, p: Point) -> f64 {
        self.border_distance_within(p, f64::INFINITY)
    }

    /// The same, but a distance over `most` may be cut to it, which spares a polygon's far edges.
    #[inline]
    pub fn border_distance_within(&self, p: Point, most: f64) -> f64 {
        match &self.polygon {
            None => self.frame.depth(p),
            Some(polygon) if polygon.interior.clearance(p) >= most => most,
            Some(polygon) => polygon.boundary.distance(p, most),
        }
    }

    /// Left, bottom, right and top, so that neighbours in the list share a corner.
    #[inline]
    fn side_distances(&self, p: Point) -> [f64; 4] {
        let a = p - self.frame.low;
        let b = self.frame.high - p;
        [a.x, a.y, b.x, b.y].map(|distance| lanes::max(distance, 0.0))
    }

    /// The fraction inside the window of each circle about `centre`. No radius exceeds `reach`.
    pub fn circle_fractions(&self, centre: Point, reach: f64, radii: &[f64], out: &mut [f64]) {
        let clear = self.border_distance_within(centre, reach * (1.0 + 1e-9));
        match &self.polygon {
            _ if clear >= reach => out.fill(1.0),
            None => rectangle_fractions(self.side_distances(centre), reach, radii, out),
            Some(polygon) => polygon.circle_fractions(centre, clear, radii, out),
        }
    }

    /// Visits the edges, with the inside on their left, as seen from `p`. A stretch becomes one
    /// chord if it is farther than `far`, or small beside `detail` or beside its distance.
    #[inline]
    pub fn for_each_chord(
        &self,
        p: Point,
        far: f64,
        detail: f64,
        mut visit: impl FnMut(Point, Point),
    ) {
        match &self.polygon {
            None => (0..4)
                .for_each(|k| visit(self.frame.corners()[k], self.frame.corners()[(k + 1) % 4])),
            Some(polygon) => polygon.boundary.for_each_chord(p, far, detail, &mut visit),
        }
    }

    /// Frames that hold the window and are more than `gap` apart. There is only one, unless
    /// several are far smaller together.
    pub fn pieces(&self, gap: f64) -> Vec<Frame> {
        let mut pieces: Vec<Frame> = Vec::new();
        for &(mut frame) in self.polygon.iter().flat_map(|polygon| polygon.boundary.frames()) {
            let is_near = |a: &Frame, b: &Frame| {
                a.low.x.max(b.low.x) - a.high.x.min(b.high.x) <= gap
                    && a.low.y.max(b.low.y) - a.high.y.min(b.high.y) <= gap
            };
            while let Some(near) = pieces.iter().position(|other| is_near(other, &frame)) {
                let other = pieces.swap_remove(near);
                frame = Frame::around([frame.low, frame.high, other.low, other.high]);
            }
            pieces.push(frame);
        }
        let area = |frame: &Frame| frame.widened(gap, 0.0).area();
        let saves =
            pieces.len() > 1 && 4.0 * pieces.iter().map(area).sum::<f64>() < area(&self.frame);
        if saves { pieces } else { vec![self.frame] }
    }

    /// The centres of the pixels of size `step` that lie in the window.
    pub fn pixel_centres(&self, step: Point) -> Vec<Point> {
        let Frame { low, high } = self.frame;
        let index = |offset: f64, step: f64| (offset / step - 0.5).ceil() as usize;
        let mut centres = Vec::new();
        for row in 0..index(high.y - low.y, step.y) {
            let y = low.y + (row as f64 + 0.5) * step.y;
            let spans = match &self.polygon {
                None => vec![(low.x, high.x)],
                Some(polygon) => polygon.slabs.spans(y).collect(),
            };
            for (left, right) in spans {
                let columns = index(left - low.x, step.x)..index(right - low.x, step.x);
                centres.extend(columns.map(|i| Point::new(low.x + (i as f64 + 0.5) * step.x, y)));
            }
        }
        centres
    }

    /// Cuts the plane into columns, and each into rows, that hold equal areas of the window.
    pub fn equal_blocks(&self, [columns, rows]: [usize; 2]) -> Vec<Frame> {
        let side = 420.0 * (self.frame.area() / self.area).sqrt().ceil();
        let mut pixels = self.pixel_centres(self.frame.size() * side.recip());
        let cuts = |pixels: &mut [Point], parts: usize, key: fn(&Point) -> f64| {
            sort_by_value(pixels, key);
            let cut = |part: usize| pixels.len() * part / parts;
            let inner = (1..parts)
                .map(|part| key(&pixels[cut(part) - 1]).midpoint(key(&pixels[cut(part)])));
            [f64::NEG_INFINITY].into_iter().chain(inner).chain([f64::INFINITY]).collect::<Vec<_>>()
        };
        let xs = cuts(&mut pixels, columns, |p| p.x);
        let count = pixels.len();
        let mut blocks = Vec::new();
        for (column, x) in xs.windows(2).enumerate() {
            let ys = cuts(
                &mut pixels[count * column / columns..count * (column + 1) / columns],
                rows,
                |p| p.y,
            );
            blocks.extend(ys.windows(2).map(|y| Frame::new([x[0], x[1]], [y[0], y[1]])));
        }
        blocks
    }

    /// The edges of a polygonal window, with the inside on their left.
    pub(super) fn edges(&self) -> Option<&[[Point; 2]]> {
        self.polygon.as_ref().map(|polygon| polygon.boundary.edges())
    }
}

vectorised! {
    /// Each side cuts off an arc; in each quadrant, two half arcs can cover a right angle at most.
    fn rectangle_fractions(sides: [f64; 4], reach: f64, radii: &[f64], out: &mut [f64]) {
        let [across, up] = [0, 1].map(|i| lanes::min(sides[i], sides[i + 2]));
        let far_sides_matter = (0..2).any(|i| lanes::max(sides[i], sides[i + 2]) < reach);
        let pairs = out.iter_mut().zip(radii);
        if far_sides_matter {
            for (fraction, &radius) in pairs {
                let mut cut = sides;
                for side in &mut cut {
                    *side = lanes::acos(*side / radius);
                }
                let lost = |i: usize| lanes::min(cut[i] + cut[(i + 1) % 4], FRAC_PI_2);
                *fraction = 1.0 - (lost(0) + lost(1) + lost(2) + lost(3)) * (1.0 / TAU);
            }
        } else if lanes::max(across, up) < reach {
            for (fraction, &radius) in pairs {
                let both = lanes::acos(across / radius) + lanes::acos(up / radius);
                *fraction = 1.0 - (both + lanes::min(both, FRAC_PI_2)) * (1.0 / TAU);
            }
        } else {
            let side = lanes::min(across, up);
            for (fraction, &radius) in pairs {
                *fraction = 1.0 - lanes::acos(side / radius) * (2.0 / TAU);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Streams, uniform};
    use crate::testing::{self, Mean};

    #[test]
    fn area_ignores_winding_and_origin() {
        let mut rings = testing::holed_rings();
        let area = Window::polygon(rings.clone()).unwrap().area();
        assert!((area - (1.0 - 0.5 * 0.3 * 0.4 - 0.5 * 0.3 * 0.3)).abs() < 1e-14);
        rings[1].reverse();
        rings.iter_mut().flatten().for_each(|p| *p = *p + Point::new(5e5, 5e6));
        assert!((Window::polygon(rings).unwrap().area() - area).abs() < 1e-8);
    }

    #[test]
    fn windows_without_area_are_refused() {
        assert!(Window::rectangle(Frame::new([0.0, 0.0], [0.0, 1.0])).is_err());
        assert!(Window::polygon(vec![]).is_err());
        assert!(Window::polygon(vec![testing::ring(&[(0., 0.), (1., 1.), (2., 2.)])]).is_err());
    }

    #[test]
    fn circle_fractions_match_points_on_the_circle() {
        let rng = &mut Streams::new(1).get(0);
        for window in testing::windows() {
            for _ in 0..40 {
                let centre = window.sample(rng);
                let radius = uniform(rng);
                let inside = (0..20_000)
                    .map(|k| centre + Point::direction(TAU * f64::from(k) / 2e4) * radius)
                    .filter(|&p| window.contains(p));
                let mut fraction = [0.0];
                window.circle_fractions(centre, radius, &[radius], &mut fraction);
                assert!((fraction[0] - inside.count() as f64 / 2e4).abs() < 5e-4);
            }
        }
    }

    #[test]
    fn a_rectangle_equals_its_polygon_even_on_the_boundary() {
        let corners = testing::ring(&[(0., 0.), (0., 1.), (1., 1.), (1., 0.)]);
        let polygon = Window::polygon(vec![corners]).unwrap();
        let square = testing::unit_square();
        for centre in testing::ring(&[(0., 0.), (0.3, 0.), (1., 0.9), (0.1, 0.2), (0.5, 0.5)]) {
            assert!(
                (polygon.border_distance(centre) - square.border_distance(centre)).abs() < 1e-15
            );
            for radius in [0.05, 0.21, 0.6, 1.1] {
                let [a, b] = [&polygon, &*square].map(|window| {
                    let mut fraction = [0.0];
                    window.circle_fractions(centre, radius, &[radius], &mut fraction);
                    fraction[0]
                });
                assert!((a - b).abs() < 1e-12, "{centre:?} {radius}: {a} {b}");
            }
        }
    }

    #[test]
    fn samples_are_uniform() {
        let rng = &mut Streams::new(2).get(0);
        for window in testing::windows() {
            let pixels = window.pixel_centres(window.frame().size() * 1e-3);
            let pixel_area = window.frame().area() * 1e-6;
            assert!((pixels.len() as f64 * pixel_area / window.area() - 1.0).abs() < 0.02);
            let feature = |p: Point| (7.0 * p.x).sin() + p.y * p.y;
            let mut mean = Mean::default();
            for _ in 0..50_000 {
                let p = window.sample(rng);
                assert!(window.contains(p));
                mean.push(feature(p));
            }
            mean.assert_near(pixels.iter().map(|&p| feature(p)).sum::<f64>() / pixels.len() as f64);
        }
    }

    #[test]
    fn many_circles_at_once_agree_with_one_at_a_time() {
        let rng = &mut Streams::new(3).get(0);
        let ragged = |count: usize, rng: &mut Generator| {
            let vertex =
                |k| Point::direction(TAU * k as f64 / count as f64) * (1.0 + 0.2 * uniform(rng));
            Window::polygon(vec![(0..count).map(vertex).collect()]).unwrap().into()
        };
        let mut windows = testing::windows().split_off(1);
        windows.extend([40, 5000].map(|count| ragged(count, rng)));
        for window in &windows {
            let boundary = &window.polygon.as_ref().unwrap().boundary;
            let vertices: Vec<Point> =
                boundary.edges().iter().map(|edge| edge[0]).take(20).collect();
            for centre in testing::binomial(window, 40, rng).into_iter().chain(vertices.clone()) {
                let reach = window.frame().size().norm() * uniform(rng);
                // Some circles pass through vertices.
                let through = vertices.iter().map(|&vertex| (vertex - centre).norm());
                let radii: Vec<f64> = (0..300)
                    .map(|_| reach * uniform(rng))
                    .chain(through)
                    .filter(|&radius| radius > 0.0 && radius <= reach)
                    .collect();
                let mut fractions = radii.clone();
                window.circle_fractions(centre, reach, &radii, &mut fractions);
                for (radius, fraction) in radii.into_iter().zip(fractions) {
                    let plain = boundary.arc_inside(centre, radius) / TAU;
                    assert!(
                        (fraction - plain).abs() < 1e-7,
                        "{centre:?} {radius}: {fraction} {plain}"
                    );
                }
            }
        }
    }

    #[test]
    fn the_raster_of_the_interior_agrees_with_the_trapezoids() {
        let rng = &mut Streams::new(4).get(0);
        for window in &testing::windows()[1..] {
            let polygon = window.polygon.as_ref().unwrap();
            let vertices = polygon.boundary.edges().iter().map(|edge| edge[0]);
            for p in (0..50_000).map(|_| window.frame().sample(rng)).chain(vertices) {
                assert_eq!(window.contains(p), polygon.slabs.contains(p), "{p:?}");
                let distance = polygon.boundary.distance(p, f64::INFINITY);
                assert!(polygon.interior.clearance(p) <= distance, "{p:?}");
            }
        }
    }
}
