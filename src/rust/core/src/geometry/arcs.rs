//! The share of each of many concentric circles that lies inside a polygon.
//!
//! [`super::boundary::Boundary::arc_inside`] answers for one circle, and is the oracle. Here the
//! edges near the centre are found once, and the circles go through vector loops.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::hint::select_unpredictable;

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
    /// The x and the y of the edges' unit vectors.
    directions: Vec<[[f64; LANES]; 2]>,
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
        let blocks = Block::all(edges);
        let directions = |block: &Block| {
            let units: [Point; LANES] = std::array::from_fn(|lane| {
                let [a, b] = block.ends(lane, Point::ORIGIN);
                (b - a) * (b - a).norm().recip()
            });
            [units.map(|unit| unit.x), units.map(|unit| unit.y)]
        };
        Self {
            directions: blocks.iter().map(directions).collect(),
            edges: blocks,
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
        let reach = lanes::largest(radii).powi(2);
        let mut products = vec![[[1.0; LANES / 2], [0.0; LANES / 2]]; radii.len()];
        let mut near = NearBlocks { count: 0, indices: [0; 64], near: [0.0; 64], far: [0.0; 64] };
        for (top, groups) in arcs.groups.iter().enumerate() {
            let groups = groups.frame_ranges(centre);
            for group in lanes_where(|lane| groups.near[lane] <= reach) {
                let group = top * LANES + group;
                let frames = arcs.frames[group].frame_ranges(centre);
                for lane in 0..LANES {
                    let slot = near.count;
                    near.indices[slot] = group * LANES + lane;
                    (near.near[slot], near.far[slot]) = (frames.near[lane], frames.far[lane]);
                    near.count += usize::from(frames.near[lane] <= reach);
                }
                if near.count + LANES > near.indices.len() {
                    cross_blocks(arcs, &near, centre, radii, &mut products);
                    near.count = 0;
                }
            }
        }
        cross_blocks(arcs, &near, centre, radii, &mut products);
        // The circles' products are independent, so this order keeps the processor busy.
        let mut turns = vec![Point::new(1.0, 0.0); radii.len()];
        for lane in 0..LANES / 2 {
            for (turn, [xs, ys]) in turns.iter_mut().zip(&products) {
                *turn = turn.rotated(Point::new(xs[lane], ys[lane]));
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

/// The real and the imaginary parts of the factors of one circle's product.
type Products = [[f64; LANES / 2]; 2];

/// Some blocks of edges, with the least and the greatest squared distance to each one's frame.
struct NearBlocks {
    count: usize,
    indices: [usize; 64],
    near: [f64; 64],
    far: [f64; 64],
}

vectorised! {
    widest
    /// Turns each circle's product by its crossings with the blocks.
    #[inline(never)]
    fn cross_blocks(
        arcs: &Arcs,
        near: &NearBlocks,
        centre: Point,
        radii: &[f64],
        products: &mut [Products],
    ) {
        for (&radius, products) in radii.iter().zip(products) {
            let square = radius * radius;
            let mut bits = 0_u64;
            for slot in 0..near.count.next_multiple_of(LANES).min(64) {
                let meets = (near.near[slot] <= square) & (square < near.far[slot]);
                bits |= u64::from(meets & (slot < near.count)) << slot;
            }
            while bits != 0 {
                let index = near.indices[bits.trailing_zeros() as usize];
                bits &= bits - 1;
                cross_edges(&arcs.edges[index], &arcs.directions[index], centre, radius, products);
            }
        }
    }
}

vectorised! {
    widest
    /// A vertex is outside or not for both its edges alike, so entries and exits always pair up.
    #[inline(never)]
    fn cross_edges(
        edges: &Block,
        directions: &[[f64; LANES]; 2],
        centre: Point,
        radius: f64,
        products: &mut Products,
    ) {
        let square = radius * radius;
        let inverse = radius.recip();
        let [mut xs, mut ys] = [[0.0; LANES]; 2];
        for lane in 0..LANES {
            let [a, b] = edges.ends(lane, centre);
            let along = Point::new(directions[0][lane], directions[1][lane]);
            let height = along.cross(a);
            let room = square - height * height;
            let starts_outside = a.norm_squared() > square;
            let ends_outside = b.norm_squared() > square;
            let dips = (room >= 0.0) & (a.dot(along) < 0.0) & (b.dot(along) > 0.0);
            let half_chord = along * (lanes::max(room, 0.0).sqrt() * inverse);
            let foot = Point::new(-along.y, along.x) * (height * inverse);
            let factor = |is_there: bool, p: Point| {
                let x = select_unpredictable(is_there, p.x, 1.0);
                Point::new(x, select_unpredictable(is_there, p.y, 0.0))
            };
            let entry = factor(starts_outside & (dips | !ends_outside), foot - half_chord);
            let exit = factor(ends_outside & (dips | !starts_outside), foot + half_chord);
            Point { x: xs[lane], y: ys[lane] } = entry.rotated(Point::new(exit.x, -exit.y));
        }
        let [real, imaginary] = products;
        for (lane, (x, y)) in real.iter_mut().zip(imaginary).enumerate() {
            let step = |lane: usize| Point::new(xs[lane], ys[lane]);
            let both = step(lane).rotated(step(lane + LANES / 2));
            Point { x: *x, y: *y } = Point::new(*x, *y).rotated(both);
        }
    }
}
