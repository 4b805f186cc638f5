//! The distance from each point of a pattern to its nearest neighbour.

use crate::geometry::{Grid, Point, Window};
use crate::numerics::lanes::{self, vectorised};
use crate::{Result, Task};

/// Below this many points, comparing all pairs in vector registers beats the grid.
const FEW_POINTS: usize = 320;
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
        if points.len() < FEW_POINTS {
            compare_all(points, &mut self.squared);
        } else {
            let spacing = (window.area() / points.len() as f64).sqrt();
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
    fn compare_all(points: &[Point], out: &mut [f64]) {
        for (block, (own, out)) in points.chunks(LANES).zip(out.chunks_mut(LANES)).enumerate() {
            let (mut xs, mut ys) = ([0.0; LANES], [0.0; LANES]);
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
