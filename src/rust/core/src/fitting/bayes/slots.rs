//! An order of the points in which those near any parent form a few runs.

use std::ops::Range;

use crate::geometry::{Axes, Frame, Grid, Point};
use crate::numerics::order::sort_by_value;
use crate::numerics::packs::HALF;

/// Runs start and end at multiples of this, so that vector loops have no remainder.
pub(super) const WIDTH: usize = HALF;
/// With no more points than this, one run across the whole window is quicker than several short ones.
const FEW_POINTS: usize = 400;
const STRIPS: usize = 256;

pub(super) struct Slots {
    /// By slot: each point, and its index in the pattern.
    pub points: Vec<Point>,
    pub sources: Vec<usize>,
    order: Order,
}

enum Order {
    Grid(Grid),
    /// By distance from `origin` in the direction of `across`, which is scaled to count strips.
    /// `starts` has each strip's first slot, and then the end.
    Strips {
        origin: Point,
        across: Point,
        starts: Vec<usize>,
    },
}

impl Slots {
    /// The order suits clusters of the given `scale`.
    pub fn new(points: &[Point], frame: Frame, scale: f64) -> Self {
        let (sources, order): (Vec<usize>, _) = if points.len() > FEW_POINTS {
            let mut grid = Grid::default();
            grid.fill(points, frame, 3.0 * scale);
            ((0..points.len()).map(|slot| grid.source(slot)).collect(), Order::Grid(grid))
        } else {
            let origin = frame.centre();
            let direction = thinnest_direction(points, frame, scale);
            let across = direction * (STRIPS as f64 / breadth(frame, direction));
            let strip = |&source: &usize| strip_at((points[source] - origin).dot(across));
            let mut sources: Vec<usize> = (0..points.len()).collect();
            sort_by_value(&mut sources, |source| strip(source) as f64);
            let start = |number: usize| sources.partition_point(|source| strip(source) < number);
            let starts = (0..=STRIPS).map(start).collect();
            (sources, Order::Strips { origin, across, starts })
        };
        Self { points: sources.iter().map(|&source| points[source]).collect(), sources, order }
    }

    /// The runs, in order and apart, that hold every point within a standard `radius` of `centre`.
    #[inline]
    pub fn find_runs(&self, centre: Point, axes: &Axes, radius: f64, runs: &mut Vec<Range<usize>>) {
        runs.clear();
        let mut add = |run: Range<usize>| {
            if !run.is_empty() {
                join(runs, run.start / WIDTH * WIDTH..run.end.next_multiple_of(WIDTH));
            }
        };
        match &self.order {
            Order::Grid(grid) => {
                let extent = axes.extent() * radius;
                grid.runs_in(Frame { low: centre - extent, high: centre + extent }).for_each(add);
            }
            Order::Strips { origin, across, starts } => {
                let [a, b] = [(1.0, 0.0), (0.0, 1.0)].map(|(x, y)| axes.apply(Point::new(x, y)));
                let half =
                    radius * Point::new(a.dot(*across), b.dot(*across)).norm_squared().sqrt();
                let middle = (centre - *origin).dot(*across);
                add(starts[strip_at(middle - half)]..starts[strip_at(middle + half) + 1]);
            }
        }
    }
}

/// Adds a run that starts no sooner than the others.
#[inline]
pub(super) fn join(runs: &mut Vec<Range<usize>>, run: Range<usize>) {
    match runs.last_mut() {
        Some(last) if run.start <= last.end => last.end = last.end.max(run.end),
        _ => runs.push(run),
    }
}

#[inline]
fn strip_at(position: f64) -> usize {
    ((position + 0.5 * STRIPS as f64) as u32 as usize).min(STRIPS - 1)
}

fn breadth(frame: Frame, direction: Point) -> f64 {
    frame.size().dot(Point::new(direction.x.abs(), direction.y.abs()))
}

/// The direction in which close pairs spread least, beside all the points.
fn thinnest_direction(points: &[Point], frame: Frame, scale: f64) -> Point {
    let lags =
        points.iter().enumerate().flat_map(|(k, &p)| points[..k].iter().map(move |&q| q - p));
    let close: Vec<Point> = lags.filter(|lag| lag.norm_squared() < 9.0 * scale * scale).collect();
    let share = |direction: &Point| {
        let size = frame.size();
        let whole = (size.x * direction.x).powi(2) + (size.y * direction.y).powi(2);
        (scale * scale + close.iter().map(|lag| lag.dot(*direction).powi(2)).sum::<f64>()) / whole
    };
    let directions = (0..12).map(|k| Point::direction(f64::from(k) * std::f64::consts::PI / 12.0));
    directions.min_by(|a, b| share(a).total_cmp(&share(b))).expect("some directions")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Streams, uniform};

    #[test]
    fn runs_hold_every_point_in_an_ellipse_once() {
        let rng = &mut Streams::new(23).get(0);
        let frame = Frame::new([3.0, 5.0], [-1.0, 0.0]);
        let mut runs = Vec::new();
        for count in [2, 37, FEW_POINTS, 3 * FEW_POINTS + 1] {
            let points: Vec<Point> = (0..count).map(|_| frame.sample(rng)).collect();
            let slots = Slots::new(&points, frame, 0.03);
            for trial in 0..500 {
                let lengths = [0.2 * uniform(rng) + 1e-3, 0.02];
                let axes = Axes::new(lengths, 3.0 * uniform(rng)).unwrap();
                let centre = frame.widened(1.0, 0.0).sample(rng);
                let radius = if trial % 10 == 0 { 1e30 } else { 4.5 };
                slots.find_runs(centre, &axes, radius, &mut runs);
                let is_near = |&k: &usize| axes.standardise(points[k] - centre).norm() <= radius;
                let found = runs.iter().flat_map(Range::clone).filter(|&slot| slot < count);
                let mut found: Vec<_> =
                    found.map(|slot| slots.sources[slot]).filter(is_near).collect();
                found.sort_unstable();
                assert_eq!(found, (0..count).filter(is_near).collect::<Vec<_>>());
            }
        }
    }
}
