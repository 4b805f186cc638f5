//! The share of each of many concentric circles that lies inside a polygon.
//!
//! [`super::boundary::Boundary::arc_inside`] answers for one circle, and is the oracle. Here the
//! edges near the centre are found once, and the circles go through vector loops.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::Point;
use crate::numerics::lanes::{self, vectorised};

const LANES: usize = 16;
/// Up to this many edges within reach, each meets every circle. Otherwise crossings are sought.
const FEW_EDGES: usize = 6;
/// The most circles in one call.
pub(super) const BATCH: usize = 256;
/// An angle this near to a whole turn does not tell a circle inside from one outside.
const DOUBT: f64 = 1e-6;

/// Segments from `(x0, y0)` to `(x1, y1)`, or frames with those corners. NaN fills spare lanes.
#[derive(Debug)]
struct Block {
    x0: [f64; LANES],
    y0: [f64; LANES],
    x1: [f64; LANES],
    y1: [f64; LANES],
}

/// The least and the greatest squared distance from a centre to each member of a block.
struct Ranges {
    near: [f64; LANES],
    far: [f64; LANES],
}

/// The edges in blocks, the blocks' frames in blocks, and the frames of those likewise.
#[derive(Debug)]
pub(super) struct Arcs {
    edges: Vec<Block>,
    frames: Vec<Block>,
    groups: Vec<Block>,
}

impl Block {
    fn all(members: &[[Point; 2]]) -> Vec<Self> {
        let block = |chunk: &[[Point; 2]]| {
            let column = |read: fn(&[Point; 2]) -> f64| {
                std::array::from_fn(|lane| chunk.get(lane).map_or(f64::NAN, read))
            };
            Self {
                x0: column(|ends| ends[0].x),
                y0: column(|ends| ends[0].y),
                x1: column(|ends| ends[1].x),
                y1: column(|ends| ends[1].y),
            }
        };
        members.chunks(LANES).map(block).collect()
    }

    #[inline(always)]
    fn ends(&self, lane: usize, centre: Point) -> [Point; 2] {
        [
            Point::new(self.x0[lane] - centre.x, self.y0[lane] - centre.y),
            Point::new(self.x1[lane] - centre.x, self.y1[lane] - centre.y),
        ]
    }

    #[inline(always)]
    fn frame_ranges(&self, centre: Point) -> Ranges {
        let mut ranges = Ranges { near: [0.0; LANES], far: [0.0; LANES] };
        for lane in 0..LANES {
            let [low, high] = self.ends(lane, centre);
            let gap = |low: f64, high: f64| lanes::max(0.0, lanes::max(low, -high));
            ranges.near[lane] = Point::new(gap(low.x, high.x), gap(low.y, high.y)).norm_squared();
            ranges.far[lane] =
                Point::new(lanes::max(-low.x, high.x), lanes::max(-low.y, high.y)).norm_squared();
        }
        ranges
    }

    #[inline(always)]
    fn edge_ranges(&self, centre: Point) -> Ranges {
        let mut ranges = Ranges { near: [0.0; LANES], far: [0.0; LANES] };
        for lane in 0..LANES {
            let [a, b] = self.ends(lane, centre);
            let along = b - a;
            let t = lanes::min(lanes::max(-a.dot(along) / along.norm_squared(), 0.0), 1.0);
            let nearer_end = lanes::min(a.norm_squared(), b.norm_squared());
            ranges.near[lane] = lanes::min((a + along * t).norm_squared(), nearer_end);
            ranges.far[lane] = lanes::max(a.norm_squared(), b.norm_squared());
        }
        ranges
    }
}

/// The lanes that pass a test.
#[inline(always)]
fn lanes_where(passes: impl Fn(usize) -> bool) -> impl Iterator<Item = usize> {
    let mut bits = 0_u32;
    for lane in 0..LANES {
        bits |= u32::from(passes(lane)) << lane;
    }
    std::iter::from_fn(move || {
        let lane = bits.trailing_zeros() as usize;
        bits &= bits.wrapping_sub(1);
        (lane < LANES).then_some(lane)
    })
}

impl Arcs {
    /// The edges have the inside on their left.
    pub fn new(edges: &[[Point; 2]]) -> Self {
        let enclose = |members: &[[Point; 2]]| -> Vec<[Point; 2]> {
            let around =
                |chunk: &[[Point; 2]]| super::Frame::around(chunk.iter().flatten().copied());
            members.chunks(LANES).map(around).map(|frame| [frame.low, frame.high]).collect()
        };
        let frames = enclose(edges);
        Self {
            edges: Block::all(edges),
            groups: Block::all(&enclose(&frames)),
            frames: Block::all(&frames),
        }
    }

    /// Writes the shares for at most [`BATCH`] positive radii, or NaN where this method cannot
    /// tell. The centre is strictly inside the polygon.
    pub fn shares(&self, centre: Point, radii: &[f64], out: &mut [f64]) {
        if !(self.frames.len() == 1 && subtract_edges(self, centre, radii, out)) {
            multiply_crossings(self, centre, radii, out);
        }
    }
}

vectorised! {
    widest
    /// Each edge hides the angle of its part within the circle, or gives it back if it faces away.
    /// Returns `false` if too many edges are near.
    fn subtract_edges(arcs: &Arcs, centre: Point, radii: &[f64], out: &mut [f64]) -> bool {
        let reach = lanes::largest(radii).powi(2);
        let mut near = [[Point::ORIGIN; 2]; FEW_EDGES];
        let mut count = 0;
        let frames = arcs.frames[0].frame_ranges(centre);
        for block in lanes_where(|lane| frames.near[lane] < reach) {
            let ranges = arcs.edges[block].edge_ranges(centre);
            for lane in lanes_where(|lane| ranges.near[lane] < reach) {
                let Some(slot) = near.get_mut(count) else { return false };
                *slot = arcs.edges[block].ends(lane, centre);
                count += 1;
            }
        }
        out.fill(1.0);
        for &[a, b] in &near[..count] {
            let along = (b - a) * (b - a).norm().recip();
            let height = a.cross(along).abs();
            let weight = a.cross(along).signum() / TAU;
            let [first, last] = [a, b].map(|end| end.dot(along).atan2(height));
            for (share, &radius) in out.iter_mut().zip(radii) {
                let half = lanes::acos(height / radius);
                *share -= weight * lanes::max(lanes::min(last, half) - lanes::max(first, -half), 0.0);
            }
        }
        true
    }
}

vectorised! {
    widest
    /// The angle inside is the sum of those at which the boundary enters the circle, less those at
    /// which it leaves. It is kept as a product of complex numbers.
    fn multiply_crossings(arcs: &Arcs, centre: Point, radii: &[f64], out: &mut [f64]) {
        let mut squares = [f64::NAN; BATCH];
        for (square, radius) in squares.iter_mut().zip(radii) {
            *square = radius * radius;
        }
        let reach = lanes::largest(&squares[..radii.len()]);
        let squares = &squares.as_chunks::<LANES>().0[..radii.len().div_ceil(LANES)];
        let mut turns = [Point::new(1.0, 0.0); BATCH];
        for (top, groups) in arcs.groups.iter().enumerate() {
            let groups = groups.frame_ranges(centre);
            for group in lanes_where(|lane| groups.near[lane] <= reach) {
                let group = top * LANES + group;
                let frames = arcs.frames[group].frame_ranges(centre);
                for lane in lanes_where(|lane| frames.near[lane] <= reach) {
                    let block = &arcs.edges[group * LANES + lane];
                    let range = [frames.near[lane], frames.far[lane]];
                    cross_block(block, centre, range, squares, &mut turns);
                }
            }
        }
        for (share, turn) in out.iter_mut().zip(&turns) {
            let [x, y] = [turn.x.abs(), turn.y.abs()];
            // The arccosine loses digits near one, so it is taken of the smaller coordinate.
            let steep = lanes::acos(lanes::min(x, y) / turn.norm_squared().sqrt());
            let angle = if y > x { steep } else { FRAC_PI_2 - steep };
            let angle = if turn.x < 0.0 { PI - angle } else { angle };
            let whole = if turn.y < 0.0 { TAU - angle } else { angle };
            *share = if angle > DOUBT { whole * (1.0 / TAU) } else { f64::NAN };
        }
    }
}

/// Turns each circle's product by its crossings with a block whose frame spans `near` to `far`.
#[inline(always)]
fn cross_block(
    block: &Block,
    centre: Point,
    [near, far]: [f64; 2],
    squares: &[[f64; LANES]],
    turns: &mut [Point; BATCH],
) {
    let mut ranges = None;
    for (squares, turns) in squares.iter().zip(turns.as_chunks_mut::<LANES>().0) {
        for circle in lanes_where(|lane| (near <= squares[lane]) & (squares[lane] < far)) {
            if ranges.is_none() {
                ranges = Some(block.edge_ranges(centre));
            }
            let Some(Ranges { near, far }) = &ranges else { continue };
            let square = squares[circle];
            for edge in lanes_where(|lane| (near[lane] <= square) & (square < far[lane])) {
                cross_edge(block.ends(edge, centre), square, &mut turns[circle]);
            }
        }
    }
}

/// A vertex is outside or not for both its edges alike, so entries and exits always pair up.
#[inline(always)]
fn cross_edge([a, b]: [Point; 2], square: f64, turn: &mut Point) {
    let along = b - a;
    let inverse = along.norm_squared().recip();
    let foot = a - along * (a.dot(along) * inverse);
    let half_chord = along * lanes::max((square - foot.norm_squared()) * inverse, 0.0).sqrt();
    let times = |p: Point, q: Point| Point::new(p.x * q.x - p.y * q.y, p.x * q.y + p.y * q.x);
    let exit = foot + half_chord;
    let unless_inside = |end: Point, factor: Point| {
        std::hint::select_unpredictable(end.norm_squared() > square, factor, Point::new(1.0, 0.0))
    };
    let step =
        times(unless_inside(a, foot - half_chord), unless_inside(b, Point::new(exit.x, -exit.y)));
    let product = times(*turn, step);
    *turn = product * (product.x.abs() + product.y.abs()).recip();
}
