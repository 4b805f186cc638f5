//! Which way a skew points, from the third moments of close triples.

use crate::geometry::{Axes, Frame, Grid, Point};
use crate::{Result, Task};

/// Points farther apart than this, in the cluster's own units, hardly count as siblings.
const REACH: f64 = 4.0;
/// A point with more neighbours than this uses an even subset, which bounds the cost.
const MAX_NEIGHBOURS: usize = 48;

/// Negative if the pattern's clusters lean against the first of the `axes`. It adds over patterns.
///
/// Sums the third central moments of triples along that axis, each weighted by how like siblings
/// its three pairs are. Unrelated triples lean neither way, so they add noise but no bias. A
/// cluster of `n` points has `n^3` triples but only `n` offsets, so crowded points count for less.
pub fn lean(points: &[Point], axes: &Axes, task: &Task) -> Result<f64> {
    let standard: Vec<Point> = points.iter().map(|&p| axes.standardise(p - points[0])).collect();
    let mut grid = Grid::default();
    grid.fill(&standard, Frame::around(standard.iter().copied()), 0.5 * REACH);
    let sibling_weight = |lag: Point| (-0.25 * lag.norm_squared()).exp();
    let weight = |slot: usize| {
        task.check()?;
        let neighbours: f64 =
            grid.near(grid.point(slot), REACH).map(|(_, lag)| sibling_weight(lag)).sum();
        Ok(neighbours.powf(-2.0 / 3.0))
    };
    let weights = (0..points.len()).map(weight).collect::<Result<Vec<f64>>>()?;

    let mut lean = 0.0;
    let mut neighbours = Vec::new();
    for (slot, centre_weight) in weights.iter().enumerate() {
        task.check()?;
        neighbours.clear();
        let others = grid.near(grid.point(slot), REACH).filter(|&(other, _)| other != slot);
        neighbours.extend(others.map(|(other, lag)| (lag, weights[other] * sibling_weight(lag))));
        let stride = neighbours.len().div_ceil(MAX_NEIGHBOURS).max(1);
        for (index, &(a, weight_a)) in neighbours.iter().enumerate().step_by(stride) {
            for &(b, weight_b) in neighbours[..index].iter().step_by(stride) {
                let third_moment = (a.x + b.x) * (2.0 * a.x - b.x) * (a.x - 2.0 * b.x);
                let weight = centre_weight * weight_a * weight_b * sibling_weight(a - b);
                lean += third_moment * weight * stride.pow(2) as f64;
            }
        }
    }
    Ok(lean)
}
