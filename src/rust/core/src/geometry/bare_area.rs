//! The area of the unit disc that other unit discs leave bare, from the corners of that region.
//!
//! Green's theorem gives the area as the boundary's turning along its arcs, plus a term for each
//! corner. By the Gauss-Bonnet theorem, that turning is some whole turns less the corners' own. A
//! whole turn adds the disc's area, so their number need not be known.

use std::f64::consts::PI;

use fearless_simd::{f32x8, mask32x8, prelude::*, u32x8};

use super::Point;
use crate::numerics::packs::{HALF, lanes_of, on_packs};

/// Single precision places a crossing to within `ERROR`, if the sine of its angle is at least this.
const LEAST_SINE: f32 = 3e-3;
const ERROR: f32 = 2e-3;
/// A crossing this near to a third circle could be on either side of it. An area this near to none
/// or all of the disc could be taken for the other.
const DOUBT: f64 = 1e-9;
/// A pair of discs is kept as one number, and the pairs of more would take too much memory.
const MOST_DISCS: u32 = 1 << 10;

/// Buffers that are kept between calls.
#[derive(Default)]
pub(super) struct BareArea {
    centres: [Vec<f32>; 2],
    crossings: [Vec<f32>; 2],
    /// The discs whose arcs would end and start at each crossing, with the bare region on the left.
    pairs: Vec<u32>,
}

impl BareArea {
    /// The first centre is the origin, and there are others within two of it. Gives `None` if
    /// circles nearly touch or coincide, or three nearly meet.
    pub fn of(&mut self, centres: &[Point]) -> Option<f64> {
        let count = self.find_candidates(centres)?;
        let mut sum = 0.0;
        let mut turn = None;
        for pair in &self.pairs[..count] {
            let [from, to] = [pair / MOST_DISCS, pair % MOST_DISCS].map(|disc| disc as usize);
            let lag = centres[to] - centres[from];
            let squared = lag.norm_squared();
            let sign = if from == 0 || to == 0 { -1.0 } else { 1.0 };
            let height = (squared.recip() - 0.25).sqrt();
            let corner = centres[from] + lag * 0.5 + Point::new(-lag.y, lag.x) * (sign * height);
            // A corner is on its own two circles, inside the first disc, and outside the rest.
            let depths = centres[1..].iter().map(|&centre| 1.0 - (corner - centre).norm_squared());
            let [within, touching] =
                depths.chain([corner.norm_squared() - 1.0]).fold([0; 2], |counts, depth| {
                    [counts[0] + u32::from(depth > DOUBT), counts[1] + u32::from(depth > -DOUBT)]
                });
            match (within, touching) {
                (0, 2) => {
                    sum += corner.cross(lag);
                    let rotation = Point::new(sign * (1.0 - 0.5 * squared), height * squared);
                    turn = Some(turn.map_or(rotation, |turn: Point| turn.rotated(rotation)));
                }
                (0, _) => return None,
                _ => {}
            }
        }
        let Some(turn) = turn else { return Some(0.0) };
        let area = 0.5 * (sum - turn.y.atan2(turn.x));
        Some(area.rem_euclid(PI)).filter(|area| (DOUBT..PI - DOUBT).contains(area))
    }

    /// Puts first among the `pairs` those whose crossings may be corners, and gives their number.
    fn find_candidates(&mut self, centres: &[Point]) -> Option<usize> {
        let count = Some(centres.len()).filter(|&count| count < MOST_DISCS as usize)?;
        let Self { centres: [xs, ys], crossings: [cross_xs, cross_ys], pairs } = self;
        for (values, along) in [(&mut *xs, Point::new(1.0, 0.0)), (&mut *ys, Point::new(0.0, 1.0))]
        {
            values.clear();
            values.extend(centres.iter().map(|centre| centre.dot(along) as f32));
            values.resize(centres.len().next_multiple_of(HALF), 9.0);
        }
        let mut kept = 0;
        on_packs!(simd => {
            let one = f32x8::splat(simd, 1.0);
            let numbers = u32x8::load_array(simd, [0, 1, 2, 3, 4, 5, 6, 7]);
            for from in 0..count {
                if pairs.len() < kept + count + 2 * HALF {
                    let room = 2 * (kept + count + HALF);
                    [&mut *cross_xs, &mut *cross_ys]
                        .into_iter()
                        .for_each(|coordinates| coordinates.resize(room, 0.0));
                    pairs.resize(room, 0);
                }
                for first in (0..count).step_by(HALF) {
                    let to = numbers + first as u32;
                    let x = f32x8::from_slice(simd, &xs[first..][..HALF]);
                    let y = f32x8::from_slice(simd, &ys[first..][..HALF]);
                    let (dx, dy) = (x - xs[from], y - ys[from]);
                    let squared = dx * dx + dy * dy;
                    let crosses: mask32x8<_> = squared.simd_lt(4.00001) & to.simd_ne(from as u32);
                    let height = (one / squared - 0.25).sqrt();
                    if (crosses & !(height * squared).simd_gt(LEAST_SINE)).any_true() {
                        return None;
                    }
                    let height = to.min(from as u32).simd_eq(0).select(-height, height);
                    let (x, y) = (x - dx * 0.5 - dy * height, y - dy * 0.5 + dx * height);
                    let is_inside = crosses & (x * x + y * y).simd_lt(1.0 + ERROR);
                    x.compress(is_inside).store_slice(&mut cross_xs[kept..][..HALF]);
                    y.compress(is_inside).store_slice(&mut cross_ys[kept..][..HALF]);
                    let pair = to + from as u32 * MOST_DISCS;
                    pair.compress(is_inside).store_slice(&mut pairs[kept..][..HALF]);
                    kept += is_inside.to_bitmask().count_ones() as usize;
                }
            }
            let mut candidates = 0;
            for first in (0..kept).step_by(HALF) {
                let x = f32x8::from_slice(simd, &cross_xs[first..][..HALF]);
                let y = f32x8::from_slice(simd, &cross_ys[first..][..HALF]);
                let mut nearest = one;
                for (xs, ys) in xs[1..count].chunks(2 * HALF).zip(ys[1..count].chunks(2 * HALF)) {
                    for (&other_x, &other_y) in xs.iter().zip(ys) {
                        let (dx, dy) = (x - other_x, y - other_y);
                        nearest = nearest.min(dx * dx + dy * dy);
                    }
                    if nearest.simd_lt(1.0 - ERROR).all_true() {
                        break;
                    }
                }
                let is_bare = nearest.simd_ge(1.0 - ERROR) & numbers.simd_lt((kept - first) as u32);
                for lane in lanes_of(is_bare.to_bitmask()) {
                    pairs[candidates] = pairs[first + lane];
                    candidates += 1;
                }
            }
            Some(candidates)
        })
    }
}
