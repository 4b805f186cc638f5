//! A rounding grid that is not parallel to the axes, as when a plot is put into map coordinates.
//!
//! Taken as complex numbers, the lags between its nodes are whole multiples of one generator. So
//! the shortest lag between points leaves few candidates, which longer lags then test and sharpen.

use std::f64::consts::FRAC_PI_2;

use super::rounding::{FALSE_ALARM, LEAST_SHARE, TOLERANCE};
use super::{Frame, Grid, Point};
use crate::numerics::lanes;
use crate::numerics::order::sort_by_value;

/// The most points that are searched, which are neighbours of each other.
const MOST_POINTS: usize = 2000;
/// The fewest that can show a grid.
const FEWEST_POINTS: usize = 10;
/// The shortest lag may be of stray points. Each start is a rank among the lags to nearest
/// neighbours, and the most steps that such a lag may be long.
const STARTS: [(usize, f64); 4] = [(0, 48.0), (1, 16.0), (3, 16.0), (8, 16.0)];
/// The same when the steps are known, which leaves far fewer candidates.
const MOST_KNOWN_STEPS: f64 = 2000.0;
/// Known steps may be off by this share, as a projection changes lengths slightly.
const STRETCH: f64 = 0.01;

#[derive(Clone, Copy)]
pub(super) struct TurnedGrid {
    /// Of the first axis, in radians anticlockwise from the x axis.
    pub angle: f64,
    pub steps: [f64; 2],
}

/// The nodes `origin + generator * (i + j * aspect * sqrt(-1))`.
#[derive(Clone, Copy)]
struct Lattice {
    origin: Point,
    generator: Point,
    aspect: f64,
}

/// The complex product of `a` and the conjugate of `b`.
fn against(a: Point, b: Point) -> Point {
    Point::new(b.dot(a), b.cross(a))
}

impl Lattice {
    /// The nearest node in units of the generator, and by how many steps `p` misses it.
    fn node(&self, p: Point) -> (Point, f64) {
        let at = against(p - self.origin, self.generator) * self.generator.norm_squared().recip();
        let [i, j] = [at.x, at.y / self.aspect];
        let [column, row] = [i, j].map(lanes::round);
        (Point::new(column, row * self.aspect), (i - column).abs().max((j - row).abs()))
    }

    /// The least-squares generator of some lags, if most are near nodes. They come shortest first.
    fn sharpened(mut self, lags: impl Iterator<Item = Point>) -> Option<Self> {
        let (mut products, mut squares) = (Point::ORIGIN, 0.0);
        let mut misses = 0;
        for (seen, lag) in lags.enumerate() {
            let (node, miss) = self.node(lag);
            if miss < 0.25 && node != Point::ORIGIN {
                products = products + against(lag, node);
                squares += node.norm_squared();
                self.generator = products * squares.recip();
            } else {
                misses += 1;
                if 4 * misses > seen + 12 {
                    return None;
                }
            }
        }
        Some(self)
    }

    /// The least-squares fit to the points that miss their nodes by at most `widest`.
    fn fitted(self, points: &[Point], widest: f64) -> Self {
        let near = |&p: &Point| Some(self.node(p)).filter(|at| at.1 <= widest).map(|at| (at.0, p));
        let pairs: Vec<(Point, Point)> = points.iter().filter_map(near).collect();
        let sum = |term: &dyn Fn(&(Point, Point)) -> Point| {
            pairs.iter().map(term).fold(Point::ORIGIN, |a, b| a + b) * (pairs.len() as f64).recip()
        };
        let (node, place) = (sum(&|pair| pair.0), sum(&|pair| pair.1 - self.origin));
        let spread = sum(&|pair| against(pair.0 - node, pair.0 - node)).x;
        let generator = sum(&|pair| against(pair.1 - self.origin, pair.0 - node)) * spread.recip();
        Self { origin: self.origin + place - node.rotated(generator), generator, ..self }
    }

    /// The grid, if distinct points could not be so near nodes by chance. Their coordinates were
    /// printed to a step of `printed`. A node counts once, so a tight cluster does not pass for one.
    /// It comes with the points that are no strays.
    fn confirmed(mut self, points: &[Point], printed: f64) -> Option<(TurnedGrid, Vec<Point>)> {
        let mut usual = 0.0;
        for widest in [0.25, TOLERANCE, 0.0] {
            // The last round leaves out the strays that happen to be near a node.
            let mut misses: Vec<f64> = points.iter().map(|&p| self.node(p).1).collect();
            let median = *misses.select_nth_unstable_by(points.len() / 2, f64::total_cmp).1;
            usual = (4.0 * median + 1e-9).min(0.25);
            self = self.fitted(points, usual.max(widest));
        }
        let step = self.generator.norm();
        let mut widest = (0.5 * printed / step).max(1e-9);
        let mut nodes = Vec::new();
        for (node, miss) in points.iter().map(|&p| self.node(p)).filter(|at| at.1 <= TOLERANCE) {
            nodes.push([node.x as i64, (node.y / self.aspect).round() as i64]);
            widest = widest.max(miss);
        }
        nodes.sort_unstable();
        nodes.dedup();
        let (total, count) = (points.len() as f64, nodes.len() as f64);
        let strays = total - count;
        // Any two points fit some grid, and the strays could have been any. The chance is that of
        // one coordinate, as the points may lie on a line.
        let ln_chance = (count - 2.0) * (2.0 * widest).ln()
            + strays * (1.0 + (total / strays.max(1.0)).ln())
            + (Frame::around(points.iter().copied()).size().norm() / step).ln();
        (count >= LEAST_SHARE * total && ln_chance < FALSE_ALARM.ln()).then(|| {
            let grid = TurnedGrid {
                angle: self.generator.y.atan2(self.generator.x),
                steps: [step * stride(&nodes, 0), step * self.aspect * stride(&nodes, 1)],
            };
            (
                grid.least_turned(),
                points.iter().copied().filter(|&p| self.node(p).1 <= usual).collect(),
            )
        })
    }
}

/// The greatest common divisor of the gaps along an axis, by which its step exceeds the other's.
fn stride(nodes: &[[i64; 2]], axis: usize) -> f64 {
    fn divisor(a: i64, b: i64) -> i64 {
        if b == 0 { a.abs() } else { divisor(b, a % b) }
    }
    nodes.iter().map(|node| node[axis] - nodes[0][axis]).fold(0, divisor).max(1) as f64
}

fn shortest_first(mut lags: Vec<Point>) -> Vec<Point> {
    // The bits of positive numbers are in their order.
    sort_by_value(&mut lags, |lag| lag.norm_squared());
    lags
}

/// Distinct points that lie together, in an order that the pattern's own does not affect.
fn patch(points: &[Point]) -> Vec<Point> {
    let by_place = |a: &Point, b: &Point| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y));
    let mut points = points.to_vec();
    if points.len() > MOST_POINTS {
        let middle = points.len() / 2;
        let centre = *points.select_nth_unstable_by(middle, by_place).1;
        let distance = |p: &Point| (*p - centre).norm_squared();
        points.select_nth_unstable_by(MOST_POINTS, |a, b| distance(a).total_cmp(&distance(b)));
        points.truncate(MOST_POINTS);
    }
    points.sort_unstable_by(by_place);
    points.dedup();
    points
}

/// Each point with the lag to its nearest neighbour, shortest first and once for a mutual pair.
fn nearest_lags(points: &[Point]) -> Vec<(Point, Point)> {
    let frame = Frame::around(points.iter().copied());
    let spacing = frame.size().norm() / (points.len() as f64).sqrt();
    let mut grid = Grid::default();
    grid.fill(points, frame, spacing);
    let nearest = |slot: usize| {
        let lags = grid.near(grid.point(slot), spacing).filter(|found| found.0 != slot);
        lags.min_by(|a, b| a.1.norm_squared().total_cmp(&b.1.norm_squared()))
    };
    let found: Vec<_> = (0..points.len()).map(nearest).collect();
    let once = |slot: usize| {
        let (other, lag) = found[slot]?;
        let is_repeat = other < slot && found[other].is_some_and(|back| back.0 == slot);
        (!is_repeat).then_some((grid.point(slot), lag))
    };
    let mut lags: Vec<_> = (0..points.len()).filter_map(once).collect();
    sort_by_value(&mut lags, |(_, lag)| lag.norm_squared());
    lags
}

impl TurnedGrid {
    /// The coarsest grid with a step of at least `finest`. Its two steps are in a simple ratio.
    pub fn detect(points: &[Point], finest: f64, printed: f64) -> Option<Self> {
        Self::search(points, 1.0, printed, |lag, most| {
            let most = most.min(lag / finest) as i32;
            let node = |i| (0..=most).map(move |j| Point::new(f64::from(i), f64::from(j)));
            (1..=most)
                .flat_map(node)
                .filter(|at| at.norm_squared() <= f64::from(most + 1).powi(2))
                .collect()
        })
    }

    /// The grid with about these steps, both of which are positive.
    pub fn with_steps(points: &[Point], [first, second]: [f64; 2]) -> Option<Self> {
        let aspect = second / first;
        Self::search(points, aspect, 0.0, |lag, _| {
            let radius = lag / first;
            let slack = 0.25 * aspect.max(1.0) + STRETCH * radius;
            let most = (radius + slack).min(MOST_KNOWN_STEPS) as i32;
            let column = |i: i32| {
                let x = f64::from(i);
                let row = |radius: f64| (radius.max(0.0).powi(2) - x * x).max(0.0).sqrt() / aspect;
                let low = row(radius - slack).ceil() as i32;
                (low..=row(radius + slack) as i32)
                    .take(64)
                    .map(move |j| Point::new(x, f64::from(j) * aspect))
            };
            (-most..=most).flat_map(column).filter(|&at| at != Point::ORIGIN).collect()
        })
    }

    /// `multiples` lists the nodes that a lag of some length may be, given a most number of steps.
    fn search(
        points: &[Point],
        aspect: f64,
        printed: f64,
        multiples: impl Fn(f64, f64) -> Vec<Point>,
    ) -> Option<Self> {
        let points = patch(points);
        let (grid, on_nodes) = Self::from_short_lags(&points, aspect, printed, &multiples)?;
        // A stray's lag can lead to a finer grid that holds the true one.
        let again = || Self::from_short_lags(&on_nodes, aspect, printed, &multiples);
        Some((on_nodes.len() < points.len()).then(again).flatten().map_or(grid, |found| found.0))
    }

    fn from_short_lags(
        points: &[Point],
        aspect: f64,
        printed: f64,
        multiples: &impl Fn(f64, f64) -> Vec<Point>,
    ) -> Option<(Self, Vec<Point>)> {
        if points.len() < FEWEST_POINTS {
            return None;
        }
        let nearest = nearest_lags(points);
        STARTS.into_iter().find_map(|(rank, most)| {
            let &(origin, lag) = nearest.get(rank)?;
            let short = || nearest[rank..].iter().map(|pair| pair.1);
            let try_node = |node: Point| {
                let generator = against(lag, node) * node.norm_squared().recip();
                let rough =
                    Lattice { origin: Point::ORIGIN, generator, aspect }.sharpened(short())?;
                let long = shortest_first(points.iter().map(|&p| p - origin).collect());
                let sharp = rough.sharpened(short().chain(long))?;
                Lattice { origin, ..sharp }.confirmed(points, printed)
            };
            shortest_first(multiples(lag.norm(), most)).into_iter().find_map(try_node)
        })
    }

    /// A quarter turn only swaps the axes.
    fn least_turned(self) -> Self {
        let quarters = (self.angle / FRAC_PI_2).round();
        let [a, b] = self.steps;
        let angle = self.angle - quarters * FRAC_PI_2;
        Self {
            angle: if angle.abs() < 1e-12 { 0.0 } else { angle },
            steps: if quarters % 2.0 == 0.0 { [a, b] } else { [b, a] },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Generator, Streams, normal, uniform};

    /// Uniform points in the unit square if `size` is one, and otherwise clusters of that many.
    fn clusters(count: u64, size: u64, spread: f64, rng: &mut Generator) -> Vec<Point> {
        let mut points = Vec::new();
        for _ in 0..count {
            let centre = Point::new(uniform(rng), uniform(rng));
            points
                .extend((0..size).map(|_| centre + Point::new(normal(rng), normal(rng)) * spread));
        }
        points
    }

    #[test]
    fn any_angle_is_found_through_printing_and_strays() {
        for seed in 0..300 {
            let rng = &mut Streams::new(seed).get(0);
            let step = 0.002 * 10_f64.powf(uniform(rng));
            let steps = [step, if seed % 5 == 0 { 2.0 * step } else { step }];
            let angle = 1.5 * (uniform(rng) - 0.5);
            let size = 1 + seed % 2 * 9;
            let mut points = clusters(200 / size, size, 0.03, rng);
            let snap = |x: f64, step: f64| (x / step).round() * step;
            let (printed, strays) = [(0.0, 0), (0.1 * step, 0), (0.0, 3)][seed as usize % 3];
            for p in &mut points[strays..] {
                *p = Point::new(snap(p.x, steps[0]), snap(p.y, steps[1]));
            }
            for p in &mut points {
                *p = p.rotated(Point::direction(angle)) + Point::new(7e3, 4e4);
                if printed > 0.0 {
                    *p = Point::new(snap(p.x, printed), snap(p.y, printed));
                }
            }
            for found in
                [TurnedGrid::detect(&points, 1e-5, printed), TurnedGrid::with_steps(&points, steps)]
            {
                let found = found.unwrap_or_else(|| panic!("{seed}"));
                assert!((2.0 * (found.angle - angle)).sin().abs() < 0.1 * step, "{seed}");
                assert!(
                    (0..2).all(|k| (found.steps[k] / steps[k] - 1.0).abs() < 0.05 * step),
                    "{seed}"
                );
            }
        }
    }

    #[test]
    fn exact_points_have_none_however_few_clustered_or_in_line() {
        for seed in 0..1500 {
            let rng = &mut Streams::new(seed).get(0);
            let spread = 1e-4 * 1e4_f64.powf(uniform(rng));
            let mut points = clusters(1 + seed % 12, 1 + seed % 17, spread, rng);
            if seed % 5 == 0 {
                points.iter_mut().for_each(|p| p.y = 0.7 * p.x);
            }
            assert!(TurnedGrid::detect(&points, 1e-6, 0.0).is_none(), "{seed}");
        }
    }
}
