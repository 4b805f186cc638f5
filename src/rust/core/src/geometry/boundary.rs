//! Distances to a polygon's edges and the arcs they cut from circles, in logarithmic time.

use std::f64::consts::TAU;
use std::ops::Range;

use super::{Frame, Point};

const LEAF_EDGES: usize = 4;

/// A tree of frames over the edges. Each node covers whole rings, or a stretch of one ring.
#[derive(Debug)]
pub(super) struct Boundary {
    edges: Vec<[Point; 2]>,
    nodes: Vec<EdgeNode>,
    rings: Vec<Frame>,
}

#[derive(Debug)]
struct EdgeNode {
    frame: Frame,
    edges: Range<usize>,
    closed: bool,
    children: Option<[usize; 2]>,
}

impl Boundary {
    /// The rings have the inside on their left.
    pub fn new(rings: &[Vec<Point>]) -> Self {
        let frames = rings.iter().map(|ring| Frame::around(ring.iter().copied())).collect();
        let mut boundary = Self { edges: Vec::new(), nodes: Vec::new(), rings: frames };
        let mut cuts = vec![0];
        for ring in rings {
            let sides = ring.iter().zip(ring.iter().cycle().skip(1));
            boundary.edges.extend(sides.filter(|(a, b)| a != b).map(|(&a, &b)| [a, b]));
            cuts.push(boundary.edges.len());
        }
        boundary.grow(0..boundary.edges.len(), &cuts);
        boundary
    }

    /// Adds the node for `edges`, whose rings end at `cuts`, after those of its children.
    fn grow(&mut self, edges: Range<usize>, cuts: &[usize]) -> usize {
        let children = (edges.len() > LEAF_EDGES).then(|| {
            let (middle, left, right) = if cuts.len() > 2 {
                let half = cuts.len() / 2;
                (cuts[half], &cuts[..=half], &cuts[half..])
            } else {
                (edges.start.midpoint(edges.end), &[][..], &[][..])
            };
            [self.grow(edges.start..middle, left), self.grow(middle..edges.end, right)]
        });
        let frame = Frame::around(self.edges[edges.clone()].iter().flatten().copied());
        self.nodes.push(EdgeNode { frame, edges, closed: !cuts.is_empty(), children });
        self.nodes.len() - 1
    }

    pub fn edges(&self) -> &[[Point; 2]] {
        &self.edges
    }

    /// A frame round each ring.
    pub fn frames(&self) -> &[Frame] {
        &self.rings
    }

    pub fn length(&self) -> f64 {
        self.edges.iter().map(|&[a, b]| (b - a).norm()).sum()
    }

    /// The distance to the nearest edge, or `most` if that is less.
    pub fn distance(&self, p: Point, most: f64) -> f64 {
        self.squared_distance(self.nodes.len() - 1, p, most * most).sqrt()
    }

    fn squared_distance(&self, node: usize, p: Point, best: f64) -> f64 {
        let node = &self.nodes[node];
        let Some(children) = node.children else {
            return self.edges[node.edges.clone()].iter().fold(best, |best, &[a, b]| {
                let along = b - a;
                let to_p = p - a;
                let t = (to_p.dot(along) / along.norm_squared()).clamp(0.0, 1.0);
                best.min((to_p - along * t).norm_squared())
            });
        };
        let mut order = children.map(|child| (self.nodes[child].frame.squared_range(p).0, child));
        if order[1].0 < order[0].0 {
            order.swap(0, 1);
        }
        order.into_iter().fold(best, |best, (gap, child)| {
            if gap < best { self.squared_distance(child, p, best) } else { best }
        })
    }

    /// See [`super::Window::for_each_chord`].
    pub fn for_each_chord(
        &self,
        p: Point,
        far: f64,
        detail: f64,
        visit: &mut impl FnMut(Point, Point),
    ) {
        self.chords(self.nodes.len() - 1, p, [far * far, detail * detail], visit);
    }

    fn chords(
        &self,
        node: usize,
        p: Point,
        squares: [f64; 2],
        visit: &mut impl FnMut(Point, Point),
    ) {
        let node = &self.nodes[node];
        let edges = &self.edges[node.edges.clone()];
        let near = node.frame.squared_range(p).0;
        let is_small =
            !node.closed && node.frame.size().norm_squared() < 0.04 * squares[1].max(0.25 * near);
        match node.children {
            _ if near > squares[0] && node.closed => {}
            _ if near > squares[0] || is_small => visit(edges[0][0], edges[edges.len() - 1][1]),
            Some(children) => {
                children.into_iter().for_each(|child| self.chords(child, p, squares, visit))
            }
            None => edges.iter().for_each(|&[a, b]| visit(a, b)),
        }
    }

    /// The angle of the circle that lies inside the polygon.
    ///
    /// A ray from the centre that is inside at the circle leaves the polygon once more than it
    /// enters beyond it. So the answer is the signed angle of the boundary outside the circle,
    /// which holds for a centre on the boundary too.
    pub fn arc_inside(&self, centre: Point, radius: f64) -> f64 {
        let mut turn = Turn::default();
        self.turn_outside(self.nodes.len() - 1, centre, radius * radius, &mut turn);
        turn.radians()
    }

    fn turn_outside(&self, node: usize, centre: Point, radius_squared: f64, turn: &mut Turn) {
        let node = &self.nodes[node];
        let edges = &self.edges[node.edges.clone()];
        let (near, far) = node.frame.squared_range(centre);
        if far <= radius_squared {
            return;
        }
        if near > radius_squared {
            if !node.closed {
                turn.add(edges[0][0] - centre, edges[edges.len() - 1][1] - centre);
            }
        } else if let Some(children) = node.children {
            for child in children {
                self.turn_outside(child, centre, radius_squared, turn);
            }
        } else {
            for &[a, b] in edges {
                turn.add_outside(a - centre, b - centre, radius_squared);
            }
        }
    }
}

/// A sum of angles, kept as a product of complex numbers so that it needs one arctangent.
struct Turn {
    heading: Point,
    laps: i32,
}

impl Default for Turn {
    fn default() -> Self {
        Self { heading: Point::new(1.0, 0.0), laps: 0 }
    }
}

impl Turn {
    /// Adds the angle from `a` to `b`, which is less than half a lap either way.
    fn add(&mut self, a: Point, b: Point) {
        let cos = a.dot(b);
        let sin = a.cross(b);
        let old = self.heading;
        let new = Point::new(old.x * cos - old.y * sin, old.x * sin + old.y * cos + 0.0);
        self.laps += i32::from(sin >= 0.0 && old.y >= 0.0 && new.y < 0.0);
        self.laps -= i32::from(sin < 0.0 && old.y < 0.0 && new.y >= 0.0);
        self.heading = new * (new.x.abs() + new.y.abs()).recip();
    }

    /// Adds the angle of the parts of a segment that lie outside a circle about the origin.
    fn add_outside(&mut self, a: Point, b: Point, radius_squared: f64) {
        let along = b - a;
        let length_squared = along.norm_squared();
        let foot = -a.dot(along) / length_squared;
        let half_chord_squared = radius_squared - (a + along * foot).norm_squared();
        let half_chord = (half_chord_squared / length_squared).max(0.0).sqrt();
        let enters = foot - half_chord;
        let leaves = foot + half_chord;
        if half_chord_squared <= 0.0 || enters >= 1.0 || leaves <= 0.0 {
            return self.add(a, b);
        }
        if enters > 0.0 {
            self.add(a, a + along * enters);
        }
        if leaves < 1.0 {
            self.add(a + along * leaves, b);
        }
    }

    fn radians(&self) -> f64 {
        self.heading.y.atan2(self.heading.x) + TAU * f64::from(self.laps)
    }
}
