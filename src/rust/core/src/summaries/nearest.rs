//! The distance from each point of a pattern to its nearest neighbour.

use crate::geometry::{Grid, Point, Window};
use crate::numerics::lanes::{self, vectorised};
use crate::{Result, Task};

/// Below this many points, comparing all pairs in vector registers beats the grid.
const FEW_POINTS: usize = 160;
/// Cells are at most this many mean spacings wide. Few points have no neighbour so near.
const WIDEST_CELL: f64 = 1.2;
const LANES: usize = 16;
const BLOCK: usize = 8;
/// A window on this, added to a block's distances from one member, leaves out the member's own.
static ITSELF: [f64; 2 * BLOCK] = {
    let mut penalties = [0.0; 2 * BLOCK];
    penalties[BLOCK] = f64::INFINITY;
    penalties
};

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
        if points.len() < FEW_POINTS {
            compare_all(points, &mut self.squared);
            return Ok(&self.squared);
        }
        let spacing = (window.area() / points.len() as f64).sqrt();
        let side = (1.001 * reach).clamp(0.5 * spacing, WIDEST_CELL * spacing);
        self.grid.fill(points, window.frame(), side);
        compare_near(&self.grid, reach, task, &mut self.squared)?;
        Ok(&self.squared)
    }
}

vectorised! {
    widest
    /// Compares blocks of points with the cells round them, and searches farther only if need be.
    fn compare_near(grid: &Grid, reach: f64, task: &Task, out: &mut [f64]) -> Result<()> {
        let searched = 0.9999 * grid.side();
        let certain = if searched < reach { searched * searched } else { f64::INFINITY };
        for (block, [beside, below, above]) in grid.blocks(BLOCK) {
            task.check()?;
            let mut xs = [0.0; BLOCK];
            let mut ys = [0.0; BLOCK];
            for lane in 0..BLOCK {
                Point { x: xs[lane], y: ys[lane] } =
                    grid.point((block.start + lane).min(block.end - 1));
            }
            let mut best = [f64::INFINITY; BLOCK];
            for other in 0..block.len() {
                for lane in 0..BLOCK {
                    let squared = (xs[lane] - xs[other]).powi(2) + (ys[lane] - ys[other]).powi(2);
                    best[lane] = lanes::min(best[lane], squared + ITSELF[BLOCK - other + lane]);
                }
            }
            for run in [beside.start..block.start, block.end..beside.end, below, above] {
                let (others_x, others_y) = grid.coordinates(run);
                for (x, y) in others_x.iter().zip(others_y) {
                    for lane in 0..BLOCK {
                        let squared = (xs[lane] - x).powi(2) + (ys[lane] - y).powi(2);
                        best[lane] = lanes::min(best[lane], squared);
                    }
                }
            }
            for (slot, best) in block.zip(best) {
                out[grid.source(slot)] = if best <= certain {
                    best
                } else {
                    grid.nearest_beyond(slot, best, reach)
                };
            }
        }
        Ok(())
    }
}

vectorised! {
    widest
    fn compare_all(points: &[Point], out: &mut [f64]) {
        for (block, (centres, out)) in points.chunks(LANES).zip(out.chunks_mut(LANES)).enumerate() {
            let mut xs = [0.0; LANES];
            let mut ys = [0.0; LANES];
            for (lane, p) in centres.iter().enumerate() {
                (xs[lane], ys[lane]) = (p.x, p.y);
            }
            let squared =
                |lane: usize, q: &Point| (xs[lane] - q.x).powi(2) + (ys[lane] - q.y).powi(2);
            let mut best = [f64::INFINITY; LANES];
            for others in [&points[..block * LANES], &points[block * LANES + centres.len()..]] {
                for q in others {
                    for (lane, best) in best.iter_mut().enumerate() {
                        *best = lanes::min(*best, squared(lane, q));
                    }
                }
            }
            for (index, q) in centres.iter().enumerate() {
                for (lane, best) in best.iter_mut().enumerate() {
                    let itself = if lane == index { f64::INFINITY } else { 0.0 };
                    *best = lanes::min(*best, squared(lane, q) + itself);
                }
            }
            out.copy_from_slice(&best[..centres.len()]);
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
