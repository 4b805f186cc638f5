//! The share of each of many concentric circles that lies inside a polygon.
//!
//! [`super::boundary::Boundary::arc_inside`] answers for one circle, and is the oracle. Here the
//! edges near the centre are found once, and the circles go through vector loops.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::hint::select_unpredictable;

use fearless_simd::{f32x16, f64x8, mask32x8, prelude::*, u32x8};

use super::{Frame, Point};
use crate::numerics::lanes::{self, vectorised};
use crate::numerics::packs::{HALF, LANES, Pack, lanes_of, on_packs};

/// Up to this many edges within reach, each meets every circle. Otherwise crossings are sought.
const FEW_EDGES: usize = 6;
/// The most circles in one call.
pub(super) const BATCH: usize = 256;
/// An angle this near to a whole turn does not tell a circle inside from one outside.
const DOUBT: f64 = 1e-6;
/// A share of a length that is more than single precision loses of it.
const SLACK: f64 = 1e-5;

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

/// A disc round each edge of a block, in a unit and from an origin that suit single precision.
#[derive(Debug)]
struct Discs {
    origin: Point,
    per_unit: f64,
    xs: Pack,
    ys: Pack,
    radii: Pack,
}

/// The edges in blocks, the blocks' frames in blocks, and the frames of those likewise.
#[derive(Debug)]
pub(super) struct Arcs {
    edges: Vec<Block>,
    /// Each edge's ends, and its unit vector.
    segments: Vec<[Point; 3]>,
    discs: Vec<Discs>,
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

impl Discs {
    fn new(edges: &[[Point; 2]], per_unit: f64) -> Self {
        let frame = Frame::around(edges.iter().flatten().copied());
        let origin = frame.centre();
        let column = |read: &dyn Fn(Point, Point) -> f64| {
            let scaled = |&[a, b]: &[Point; 2]| (read(a - origin, b - origin) * per_unit) as f32;
            std::array::from_fn(|lane| edges.get(lane).map_or(f32::NAN, scaled))
        };
        Self {
            origin,
            per_unit,
            xs: column(&|a, b| a.x.midpoint(b.x)),
            ys: column(&|a, b| a.y.midpoint(b.y)),
            radii: column(&|a, b| 0.5 * (b - a).norm() + SLACK * frame.size().norm()),
        }
    }

    /// The bits of the discs that a circle meets.
    #[inline(always)]
    fn met_by<S: Simd>(&self, simd: S, centre: Point, radius: f64) -> u64 {
        let centre = (centre - self.origin) * self.per_unit;
        let radius = radius * self.per_unit;
        let x = f32x16::load_array_ref(simd, &self.xs) - centre.x as f32;
        let y = f32x16::load_array_ref(simd, &self.ys) - centre.y as f32;
        let slack = f32x16::load_array_ref(simd, &self.radii) + (SLACK * radius) as f32;
        ((x * x + y * y).sqrt() - radius as f32).abs().simd_le(slack).to_bitmask()
    }
}

/// The lanes that pass a test.
#[inline(always)]
fn lanes_where(passes: impl Fn(usize) -> bool) -> impl Iterator<Item = usize> {
    let mut bits = 0_u32;
    for lane in 0..LANES {
        bits |= u32::from(passes(lane)) << lane;
    }
    lanes_of(bits.into())
}

impl Arcs {
    /// The edges have the inside on their left.
    pub fn new(edges: &[[Point; 2]]) -> Self {
        let enclose = |members: &[[Point; 2]]| -> Vec<[Point; 2]> {
            let around = |chunk: &[[Point; 2]]| Frame::around(chunk.iter().flatten().copied());
            members.chunks(LANES).map(around).map(|frame| [frame.low, frame.high]).collect()
        };
        let frames = enclose(edges);
        let per_unit = Frame::around(edges.iter().flatten().copied()).size().norm().recip();
        Self {
            edges: Block::all(edges),
            segments: edges
                .iter()
                .map(|&[a, b]| [a, b, (b - a) * (b - a).norm().recip()])
                .collect(),
            discs: edges.chunks(LANES).map(|block| Discs::new(block, per_unit)).collect(),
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
        let mut turns = vec![Point::new(1.0, 0.0); radii.len()];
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
                    cross_blocks(arcs, &near, centre, radii, &mut turns);
                    near.count = 0;
                }
            }
        }
        cross_blocks(arcs, &near, centre, radii, &mut turns);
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

/// Some blocks of edges, with the least and the greatest squared distance to each one's frame.
struct NearBlocks {
    count: usize,
    indices: [usize; 64],
    near: [f64; 64],
    far: [f64; 64],
}

/// Turns each circle's product by its crossings with the blocks. The edges that may cross are listed
/// first, so that the processor has few branches to guess.
fn cross_blocks(arcs: &Arcs, near: &NearBlocks, centre: Point, radii: &[f64], turns: &mut [Point]) {
    const ROOM: usize = 256;
    let [mut edges, mut circles] = [[0; ROOM + LANES]; 2];
    on_packs!(simd => {
        let mut count = 0;
        let numbers = u32x8::load_array(simd, [0, 1, 2, 3, 4, 5, 6, 7]);
        for (circle, &radius) in radii.iter().enumerate() {
            let square = radius * radius;
            let mut blocks = 0;
            for first in (0..near.count).step_by(HALF) {
                let least = f64x8::from_slice(simd, &near.near[first..][..HALF]);
                let most = f64x8::from_slice(simd, &near.far[first..][..HALF]);
                blocks |= (least.simd_le(square) & most.simd_gt(square)).to_bitmask() << first;
            }
            blocks &= u64::MAX.unbounded_shr(64 - near.count as u32);
            while blocks != 0 {
                let block = near.indices[blocks.trailing_zeros() as usize];
                blocks &= blocks - 1;
                let met = arcs.discs[block].met_by(simd, centre, radius);
                circles[count..][..LANES].fill(circle as u32);
                for (first, met) in [(block * LANES, met & 255), (block * LANES + HALF, met >> HALF)] {
                    let met_edges =
                        (numbers + first as u32).compress(mask32x8::from_bitmask(simd, met));
                    met_edges.store_slice(&mut edges[count..][..HALF]);
                    count += met.count_ones() as usize;
                }
                if count >= ROOM {
                    cross_edges(arcs, [&edges[..count], &circles], centre, radii, turns);
                    count = 0;
                }
            }
        }
        cross_edges(arcs, [&edges[..count], &circles], centre, radii, turns);
    });
}

vectorised! {
    widest
    /// Crosses each edge with its circle. A vertex is outside or not for both its edges alike, so
    /// entries and exits always pair up.
    #[inline(never)]
    fn cross_edges(
        arcs: &Arcs,
        [edges, circles]: [&[u32]; 2],
        centre: Point,
        radii: &[f64],
        turns: &mut [Point],
    ) {
        let mut columns = [[1.0; 2 * LANES]; 7];
        let [mut xs, mut ys] = [[0.0; 2 * LANES]; 2];
        for (edges, circles) in edges.chunks(2 * LANES).zip(circles.chunks(2 * LANES)) {
            for (lane, (&edge, &circle)) in edges.iter().zip(circles).enumerate() {
                let [a, b, along] = arcs.segments[edge as usize];
                let row = [a.x, a.y, b.x, b.y, along.x, along.y, radii[circle as usize]];
                for (column, value) in columns.iter_mut().zip(row) {
                    column[lane] = value;
                }
            }
            for lane in 0..edges.len().next_multiple_of(HALF).min(2 * LANES) {
                let point = |k: usize| Point::new(columns[k][lane], columns[k + 1][lane]);
                let (a, b, along) = (point(0) - centre, point(2) - centre, point(4));
                let radius = columns[6][lane];
                let (square, inverse) = (radius * radius, radius.recip());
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
            for (lane, &circle) in circles[..edges.len()].iter().enumerate() {
                let turn = &mut turns[circle as usize];
                *turn = turn.rotated(Point::new(xs[lane], ys[lane]));
            }
        }
    }
}
