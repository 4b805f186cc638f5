//! How a pattern's coordinates were recorded: on a grid, with or without points that coincide.

use super::turned_grid::TurnedGrid;
use super::{Point, Rounding, Window};
use crate::numerics::lanes::vectorised;

/// A step under this share of the points' mean spacing changes no result, and is not looked for.
const FINEST: f64 = 2e-4;
/// With fewer distinct values than this, a coordinate may have missed every other node by chance.
const FEW_VALUES: usize = 16;
const BATCH: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Recording {
    /// For the coordinates along the grid's own axes.
    pub axes: [Rounding; 2],
    /// Of the grid's first axis, in radians anticlockwise from the x axis.
    pub angle: f64,
    pub keeps_duplicates: bool,
}

/// Along axes that are turned by `angle`.
fn coordinates(points: &[Point], angle: f64) -> [Vec<f64>; 2] {
    let back = Point::direction(-angle);
    points
        .iter()
        .map(|p| p.rotated(back))
        .map(|p| (p.x, p.y))
        .unzip::<_, _, Vec<_>, Vec<_>>()
        .into()
}

fn distinct<T: Ord>(keys: impl Iterator<Item = T>) -> usize {
    let mut keys: Vec<T> = keys.collect();
    keys.sort_unstable();
    keys.dedup();
    keys.len()
}

fn key(p: &Point) -> [u64; 2] {
    // Adding zero makes the two zeros one.
    [p.x, p.y].map(|value| (value + 0.0).to_bits())
}

impl Recording {
    /// `None` if the coordinates are exact.
    pub fn detect(points: &[Point], window: &Window) -> Option<Self> {
        let values = coordinates(points, 0.0);
        let count = points.len() as f64;
        let finest = FINEST * (window.area() / count).sqrt();
        let mut axes =
            [0, 1].map(|axis| Rounding::detect(&values[axis], finest).unwrap_or_default());
        for (axis, other) in [(0, 1), (1, 0)] {
            // A narrow or sparse coordinate says little, and takes the other's step if that fits.
            let borrowed = Rounding::with_step(&values[axis], axes[other].step);
            let fits = |&x: &f64| (borrowed.nodes_about(x)[0] - x).abs() < 1e-4 * borrowed.step;
            let count = distinct(values[axis].iter().map(|x| x.to_bits()));
            if (2..FEW_VALUES).contains(&count) && values[axis].iter().all(fits) {
                axes[axis] = borrowed;
            }
        }
        // Distinct points on most of the nodes were planted there, not rounded to them.
        let is_rounded = |found: &Self| {
            found.keeps_duplicates
                || count * found.axes[0].step * found.axes[1].step <= 0.5 * window.area()
        };
        // Turned coordinates are often printed to a few digits, which makes a finer, upright grid.
        let printed = axes[0].step.max(axes[1].step);
        TurnedGrid::detect(points, finest.max(3.0 * printed), printed)
            .and_then(|grid| Self::with_steps(grid.steps, Some(grid.angle), points, window))
            .or_else(|| Self::of(axes, 0.0, points, window))
            .filter(is_rounded)
    }

    /// With the user's steps, of which zero means exact. Without an `angle`, it is found.
    pub fn with_steps(
        steps: [f64; 2],
        angle: Option<f64>,
        points: &[Point],
        window: &Window,
    ) -> Option<Self> {
        let turned = || {
            let values = coordinates(points, 0.0);
            let is_upright = (0..2).all(|axis| Rounding::has_phase(&values[axis], steps[axis]));
            if is_upright { None } else { TurnedGrid::with_steps(points, steps) }
        };
        let is_open = angle.is_none() && steps.iter().all(|&step| step > 0.0);
        let given = TurnedGrid { steps, angle: angle.unwrap_or(0.0) };
        let TurnedGrid { steps, angle } = is_open.then(turned).flatten().unwrap_or(given);
        let values = coordinates(points, angle);
        Self::of(
            [0, 1].map(|axis| Rounding::with_step(&values[axis], steps[axis])),
            angle,
            points,
            window,
        )
    }

    /// Duplicates are kept if the points have some, or if there are no points to go by.
    fn of(axes: [Rounding; 2], angle: f64, points: &[Point], window: &Window) -> Option<Self> {
        let kept = Self { axes, angle, keeps_duplicates: true };
        let positions = distinct(points.iter().map(|&p| key(&kept.round(p, window))));
        let keeps_duplicates = points.is_empty() || positions < points.len();
        axes.iter().any(|axis| axis.step > 0.0).then_some(Self { axes, angle, keeps_duplicates })
    }

    /// The nearest node in the window. A point with none beside it stays where it is.
    pub fn round(&self, p: Point, window: &Window) -> Point {
        let turn = Point::direction(self.angle);
        let along = p.rotated(Point::new(turn.x, -turn.y));
        let xs = self.axes[0].nodes_about(along.x);
        let ys = self.axes[1].nodes_about(along.y);
        let nearest = Point::new(xs[0], ys[0]).rotated(turn);
        if window.contains(nearest) {
            return nearest;
        }
        // A node on the frame's side may be a rounding error beyond it.
        let frame = window.frame();
        let slack = 4.0 * window.resolution();
        let inside = |node: Point| {
            let held = Point::new(
                node.x.clamp(frame.low.x, frame.high.x),
                node.y.clamp(frame.low.y, frame.high.y),
            );
            ((held - node).norm() <= slack && window.contains(held)).then_some(held)
        };
        let nodes = xs
            .into_iter()
            .flat_map(|x| ys.map(|y| Point::new(x, y).rotated(turn)))
            .filter_map(inside);
        nodes
            .min_by(|a, b| (*a - p).norm_squared().total_cmp(&(*b - p).norm_squared()))
            .unwrap_or(p)
    }

    /// The nearest lag that two nodes can have.
    pub fn round_lag(&self, lag: Point) -> Point {
        let along = lag.rotated(Point::direction(-self.angle));
        let whole = |x, axis| Rounding { origin: 0.0, ..axis }.nodes_about(x)[0];
        Point::new(whole(along.x, self.axes[0]), whole(along.y, self.axes[1]))
            .rotated(Point::direction(self.angle))
    }

    /// Records a pattern in this way. The points that stay keep their order.
    pub fn apply(&self, points: &mut Vec<Point>, window: &Window) {
        let mut nodes = [Point::ORIGIN; BATCH];
        let turn = Point::direction(self.angle);
        for points in points.chunks_mut(BATCH) {
            nearest_nodes(self.axes, turn, points, &mut nodes);
            for (p, &node) in points.iter_mut().zip(&nodes) {
                *p = if window.contains(node) { node } else { self.round(*p, window) };
            }
        }
        if self.keeps_duplicates {
            return;
        }
        // Open addressing: a general set would cost as much as the simulation.
        // A sparse table has few collisions, whose branches the processor cannot foresee.
        let bits =
            (2 * points.len() + 2).max((8 * points.len()).min(1 << 16)).next_power_of_two().ilog2();
        let mut slots = vec![u32::MAX; 1 << bits];
        let mut kept = 0;
        for index in 0..points.len() {
            let p = points[index];
            let mix = 0x9e37_79b9_7f4a_7c15_u64;
            let hash = key(&p)
                .iter()
                .fold(0_u64, |hash, word| (hash.rotate_left(29) ^ word).wrapping_mul(mix));
            let mut slot = (hash >> (64 - bits)) as usize;
            while slots[slot] != u32::MAX && points[slots[slot] as usize] != p {
                slot = (slot + 1) & ((1 << bits) - 1);
            }
            if slots[slot] == u32::MAX {
                slots[slot] = kept as u32;
                points[kept] = p;
                kept += 1;
            }
        }
        points.truncate(kept);
    }

    /// The indices of the points whose duplicates were probably removed, once for each duplicate.
    ///
    /// A cell that is occupied with chance `p` has lost `p^2 / 2 + p^3 / 3 + ...` Poisson points.
    /// Its four neighbours estimate each power without bias. The fractions are carried from one
    /// node to the next, so nothing is random.
    pub fn lost_duplicates(&self, points: &[Point]) -> Vec<usize> {
        if self.keeps_duplicates || self.axes.iter().any(|axis| axis.step == 0.0) {
            return Vec::new();
        }
        let back = Point::direction(-self.angle);
        let node = |p: &Point| {
            let p = p.rotated(back);
            let index = |value: f64, axis: Rounding| ((value - axis.origin) / axis.step).round();
            [index(p.x, self.axes[0]) as i64, index(p.y, self.axes[1]) as i64]
        };
        let mut nodes: Vec<([i64; 2], usize)> = points.iter().map(node).zip(0..).collect();
        nodes.sort_unstable();
        let is_occupied = |at: &[i64; 2]| nodes.binary_search_by_key(at, |node| node.0).is_ok();
        let mut lost = Vec::new();
        let mut owed = 0.5;
        for &([i, j], index) in &nodes {
            let beside = [[i - 1, j], [i + 1, j], [i, j - 1], [i, j + 1]];
            let mut power = 1.0;
            let occupied = beside.into_iter().filter(is_occupied).count();
            for order in 0..occupied {
                power *= (occupied - order) as f64 / (4 - order) as f64;
                owed += power / (order + 2) as f64;
            }
            while owed >= 1.0 {
                lost.push(index);
                owed -= 1.0;
            }
        }
        lost
    }
}

vectorised! {
    fn nearest_nodes(axes: [Rounding; 2], turn: Point, points: &[Point], nodes: &mut [Point]) {
        for (node, p) in nodes.iter_mut().zip(points) {
            let p = p.rotated(Point::new(turn.x, -turn.y));
            let along = Point::new(axes[0].nodes_about(p.x)[0], axes[1].nodes_about(p.y)[0]);
            *node = along.rotated(turn);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Streams;
    use crate::testing;

    #[test]
    fn lost_duplicates_make_up_the_count() {
        let window = testing::unit_square();
        let rng = &mut Streams::new(7).get(0);
        let axes = [Rounding { step: 0.005, origin: 0.0025 }; 2];
        let recording = Recording { axes, angle: 0.0, keeps_duplicates: false };
        for count in [4000, 20_000] {
            let mut points = testing::binomial(&window, count, rng);
            recording.apply(&mut points, &window);
            let removed = count - points.len();
            let lost = recording.lost_duplicates(&points).len();
            assert!((lost as f64 - removed as f64).abs() < 4.0 * (1.5 * removed as f64).sqrt());
        }
    }

    #[test]
    fn recorded_points_stay_near_in_the_window_and_are_detected_again() {
        let rng = &mut Streams::new(6).get(0);
        for (window, keeps_duplicates) in
            testing::windows().iter().flat_map(|w| [(w, true), (w, false)])
        {
            let step = 0.02 * window.area().sqrt();
            let axes =
                [Rounding { step, origin: 0.3 * step }, Rounding { step: 0.5 * step, origin: 0.0 }];
            let recording = Recording { axes, angle: 0.0, keeps_duplicates };
            let exact = testing::binomial(window, 500, rng);
            let rounded: Vec<Point> = exact.iter().map(|&p| recording.round(p, window)).collect();
            assert!(
                rounded
                    .iter()
                    .zip(&exact)
                    .all(|(&q, &p)| window.contains(q) && (q - p).norm() < 1.2 * step)
            );
            let mut points = exact.clone();
            recording.apply(&mut points, window);
            let is_kept = |&k: &usize| keeps_duplicates || !rounded[..k].contains(&rounded[k]);
            assert_eq!(points, (0..500).filter(is_kept).map(|k| rounded[k]).collect::<Vec<_>>());
            let found = Recording::detect(&points, window).unwrap();
            assert_eq!(found.keeps_duplicates, keeps_duplicates);
            assert!(
                exact
                    .iter()
                    .all(|&p| (found.round(p, window) - recording.round(p, window)).norm() < 1e-6)
            );
            assert_eq!(Recording::detect(&exact, window), None);
        }
    }
}
