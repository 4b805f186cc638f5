//! The distance from each point of a pattern to its nearest neighbour.

use std::ops::Range;

use crate::geometry::{Frame, Grid, Point, Window};
use crate::numerics::lanes::{
    vectorised, {self},
};
use crate::{Result, Task};

/// Below this many points, comparing all pairs in vector registers beats the grid.
const FEW_POINTS: usize = 320;
/// Up to this many mean spacings, comparing all pairs within the reach beats a widening search.
const SHORT_REACH: f64 = 2.5;
const LANES: usize = 16;

#[derive(Default)]
pub struct NearestNeighbours {
    grid: Grid,
    squared: Vec<f64>,
}

impl NearestNeighbours {
    /// The squared distances. One beyond `reach` may be replaced by any other beyond it.
    pub fn find(
        &mut self,
        points: &[Point],
        window: &Window,
        reach: f64,
        task: &Task,
    ) -> Result<&[f64]> {
        self.squared.resize(points.len(), 0.0);
        let spacing = (window.area() / points.len() as f64).sqrt();
        if reach <= SHORT_REACH * spacing && points.len() >= FEW_POINTS / 2 {
            self.grid.fill(points, window.frame(), reach.max(0.5 * spacing));
            for row in self.grid.rows() {
                for first in row.clone().step_by(LANES) {
                    task.check()?;
                    let block = first..row.end.min(first + LANES);
                    compare_near(&self.grid, block, reach, &mut self.squared);
                }
            }
        } else if points.len() < FEW_POINTS {
            compare_all(points, &mut self.squared);
        } else {
            self.grid.fill(points, window.frame(), 1.5 * spacing);
            for slot in 0..points.len() {
                task.check()?;
                self.squared[self.grid.source(slot)] = self.grid.nearest_squared(slot, reach);
            }
        }
        Ok(&self.squared)
    }
}

vectorised! {
    widest
    /// Serves a block of the slots in one row of the grid.
    fn compare_near(grid: &Grid, own: Range<usize>, reach: f64, out: &mut [f64]) {
        let mut xs = [0.0; LANES];
        let mut ys = [0.0; LANES];
        let mut slots = [0; LANES];
        for lane in 0..LANES {
            slots[lane] = (own.start + lane).min(own.end - 1);
            Point { x: xs[lane], y: ys[lane] } = grid.point(slots[lane]);
        }
        let Frame { low, high } = Frame::around(own.clone().map(|slot| grid.point(slot)));
        let frame = Frame::new([low.x - reach, high.x + reach], [low.y - reach, high.y + reach]);
        let mut best = [f64::INFINITY; LANES];
        for run in grid.runs_in(frame) {
            for other in run {
                let q = grid.point(other);
                for lane in 0..LANES {
                    let squared = (xs[lane] - q.x).powi(2) + (ys[lane] - q.y).powi(2);
                    let itself = if slots[lane] == other { f64::INFINITY } else { 0.0 };
                    best[lane] = lanes::min(best[lane], squared + itself);
                }
            }
        }
        for (slot, best) in own.zip(best) {
            out[grid.source(slot)] = best;
        }
    }
}

vectorised! {
    widest
    fn compare_all(points: &[Point], out: &mut [f64]) {
        for (block, (own, out)) in points.chunks(LANES).zip(out.chunks_mut(LANES)).enumerate() {
            let mut xs = [0.0; LANES];
            let mut ys = [0.0; LANES];
            for (lane, p) in own.iter().enumerate() {
                (xs[lane], ys[lane]) = (p.x, p.y);
            }
            let squared =
                |lane: usize, q: &Point| (xs[lane] - q.x).powi(2) + (ys[lane] - q.y).powi(2);
            let mut best = [f64::INFINITY; LANES];
            for others in [&points[..block * LANES], &points[block * LANES + own.len()..]] {
                for q in others {
                    for (lane, best) in best.iter_mut().enumerate() {
                        *best = lanes::min(*best, squared(lane, q));
                    }
                }
            }
            for (index, q) in own.iter().enumerate() {
                for (lane, best) in best.iter_mut().enumerate() {
                    let itself = if lane == index { f64::INFINITY } else { 0.0 };
                    *best = lanes::min(*best, squared(lane, q) + itself);
                }
            }
            out.copy_from_slice(&best[..own.len()]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Streams;
    use crate::testing;

    #[test]
    fn every_route_equals_a_scalar_search() {
        let rng = &mut Streams::new(32).get(0);
        let mut neighbours = NearestNeighbours::default();
        for window in testing::windows() {
            for (count, reach) in [(2, 9.0), (99, 0.1), (201, 0.05), (700, 0.01), (700, 0.5)] {
                let mut points = testing::binomial(&window, count, rng);
                points.push(points[0]);
                let found = neighbours.find(&points, &window, reach, &Task::default()).unwrap();
                for (i, (&p, found)) in points.iter().zip(found).enumerate() {
                    let others = points.iter().enumerate().filter(|(j, _)| *j != i);
                    let least = others.map(|(_, &q)| (p - q).norm_squared()).fold(1e9, f64::min);
                    assert_eq!(found.min(reach * reach), least.min(reach * reach));
                }
            }
        }
    }
}
