//! Quick bounds on how much of a disc other discs cover.
//!
//! The unit disc is cut into cells of equal area. A table gives the cells that a disc at any place
//! surely covers and those that it may touch, as bits.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use fearless_simd::{prelude::*, u64x8};

use super::Point;
use crate::numerics::lanes;
use crate::numerics::packs::on_packs;

/// Ring `k` has `4 (2k + 1)` cells, which makes 256.
const RINGS: usize = 8;
/// The table has this many places each way, over the square from -2 to 2.
const PLACES: usize = 64;

type Cells = [u64; 4];

static TABLE: LazyLock<Vec<[Cells; 2]>> = LazyLock::new(|| {
    let cells = cells();
    let step = 4.0 / PLACES as f64;
    let entry = |index: usize| {
        let along = |k: usize| (k as f64 + 0.5) * step - 2.0;
        let position = Point::new(along(index % PLACES), along(index / PLACES));
        let [mut covered, mut touched] = [Cells::default(); 2];
        for (cell, &(centre, radius)) in cells.iter().enumerate() {
            let distance = (centre - position).norm();
            let margin = radius + 0.71 * step;
            covered[cell / 64] |= u64::from(distance + margin < 1.0) << (cell % 64);
            touched[cell / 64] |= u64::from(distance - margin < 1.0) << (cell % 64);
        }
        [covered, touched]
    };
    (0..PLACES * PLACES).map(entry).collect()
});

/// Each cell's centre, and the distance from there to its farthest corner.
fn cells() -> Vec<(Point, f64)> {
    let ring = |ring: usize| {
        let count = 4 * (2 * ring + 1);
        let at = move |depth: f64, sector: f64| {
            Point::direction(TAU * sector / count as f64) * ((ring as f64 + depth) / RINGS as f64)
        };
        let corner = |depth: f64| (at(depth, 0.0) - at(0.5, 0.5)).norm();
        let radius = corner(0.0).max(corner(1.0));
        (0..count).map(move |sector| (at(0.5, sector as f64 + 0.5), radius))
    };
    (0..RINGS).flat_map(ring).collect()
}

/// A lower and an upper bound on [`super::Coverage::share`].
pub fn coverage_bounds(others: impl Iterator<Item = Point>) -> [f64; 2] {
    let table = &*TABLE;
    let index = |x: f64| {
        (lanes::nearest_index((x + 2.0) * (0.25 * PLACES as f64) - 0.5) as usize).min(PLACES - 1)
    };
    on_packs!(simd => {
        let mut union = u64x8::splat(simd, 0);
        for centre in others {
            if centre.norm_squared() < 4.0 {
                let masks = &table[index(centre.y) * PLACES + index(centre.x)];
                union |= u64x8::from_slice(simd, masks.as_flattened());
            }
        }
        let mut counts = [0; 2];
        for (word, bits) in union.to_array().into_iter().enumerate() {
            counts[word / 4] += bits.count_ones();
        }
        [f64::from(counts[0]) / 256.0, f64::from(counts[1]) / 256.0]
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Coverage, Frame};
    use crate::random::Streams;

    #[test]
    fn the_bounds_hold_the_exact_share_closely() {
        let rng = &mut Streams::new(4).get(0);
        for trial in 0..20_000 {
            let centres: Vec<Point> =
                (0..trial % 30).map(|_| Frame::new([-2.1, 2.1], [-2.1, 2.1]).sample(rng)).collect();
            let share = Coverage::default().share(centres.iter().copied());
            let [least, most] = coverage_bounds(centres.iter().copied());
            assert!(least <= share + 1e-9 && share <= most + 1e-9 && most - least < 0.7);
        }
    }
}
