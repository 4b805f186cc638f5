//! A polygon cut into trapezoids by a horizontal line through every vertex.

use super::Point;
use crate::numerics::order::sort_by_value;
use crate::random::{Generator, uniform};

/// The x coordinates of a trapezoid's sides, at its bottom and its top.
#[derive(Debug)]
struct Trapezoid {
    slab: usize,
    left: [f64; 2],
    right: [f64; 2],
}

impl Trapezoid {
    fn span(&self, height: f64) -> (f64, f64) {
        let at = |side: [f64; 2]| side[0] + (side[1] - side[0]) * height;
        (at(self.left), at(self.right))
    }

    fn widths(&self) -> [f64; 2] {
        [0, 1].map(|end| (self.right[end] - self.left[end]).max(0.0))
    }
}

#[derive(Debug)]
pub(super) struct Slabs {
    levels: Vec<f64>,
    /// Slab `s` holds `trapezoids[starts[s]..starts[s + 1]]`, from left to right.
    starts: Vec<usize>,
    trapezoids: Vec<Trapezoid>,
    cumulative_area: Vec<f64>,
}

/// Where an edge crosses a slab.
#[derive(Clone)]
struct Crossing {
    x: [f64; 2],
    ring: usize,
    rises: bool,
}

impl Slabs {
    /// Cuts up the rings, and reverses those that do not have the inside on their left.
    pub fn new(rings: &mut [Vec<Point>]) -> Self {
        let mut levels: Vec<f64> = rings.iter().flatten().map(|p| p.y).collect();
        levels.sort_unstable_by(f64::total_cmp);
        levels.dedup();
        let mut slabs =
            Self { starts: vec![0], trapezoids: vec![], cumulative_area: vec![], levels };
        let mut agreement = vec![0.0; rings.len()];
        let mut total = 0.0;
        for (slab, mut walls) in walls_by_slab(rings, &slabs.levels).into_iter().enumerate() {
            let height = slabs.levels[slab + 1] - slabs.levels[slab];
            sort_by_value(&mut walls, |wall| wall.x[0] + wall.x[1]);
            for pair in walls.chunks_exact(2) {
                for (wall, should_rise) in pair.iter().zip([false, true]) {
                    agreement[wall.ring] +=
                        if wall.rises == should_rise { height } else { -height };
                }
                let trapezoid = Trapezoid { slab, left: pair[0].x, right: pair[1].x };
                total += 0.5 * height * trapezoid.widths().iter().sum::<f64>();
                slabs.cumulative_area.push(total);
                slabs.trapezoids.push(trapezoid);
            }
            slabs.starts.push(slabs.trapezoids.len());
        }
        for (ring, agreement) in rings.iter_mut().zip(agreement) {
            if agreement < 0.0 {
                ring.reverse();
            }
        }
        slabs
    }

    pub fn area(&self) -> f64 {
        self.cumulative_area.last().copied().unwrap_or(0.0)
    }

    /// The trapezoids at `y`, which is within the frame, and how far up them it is.
    fn locate(&self, y: f64) -> (&[Trapezoid], f64) {
        let slab = self.levels[1..self.levels.len() - 1].partition_point(|&level| level <= y);
        let height = (y - self.levels[slab]) / (self.levels[slab + 1] - self.levels[slab]);
        (&self.trapezoids[self.starts[slab]..self.starts[slab + 1]], height)
    }

    /// The intervals that the polygon cuts from the horizontal line at `y`.
    pub fn spans(&self, y: f64) -> impl Iterator<Item = (f64, f64)> {
        let (row, height) = self.locate(y);
        row.iter().map(move |trapezoid| trapezoid.span(height))
    }

    pub fn contains(&self, p: Point) -> bool {
        let (row, height) = self.locate(p.y);
        let first = row.partition_point(|trapezoid| trapezoid.span(height).1 < p.x);
        row.get(first).is_some_and(|trapezoid| trapezoid.span(height).0 <= p.x)
    }

    pub fn sample(&self, rng: &mut Generator) -> Point {
        let target = uniform(rng) * self.area();
        let index = self.cumulative_area.partition_point(|&area| area <= target);
        let trapezoid = &self.trapezoids[index.min(self.trapezoids.len() - 1)];
        // Inverts the distribution of the height, whose density is linear from `a` to `b`.
        let [a, b] = trapezoid.widths();
        let u = 1.0 - uniform(rng);
        let height = u * (a + b) / (a + (a * a + u * (b * b - a * a)).max(0.0).sqrt());
        let (left, right) = trapezoid.span(height);
        let bottom = self.levels[trapezoid.slab];
        let top = self.levels[trapezoid.slab + 1];
        Point::new(left + (right - left) * uniform(rng), bottom + (top - bottom) * height)
    }
}

fn walls_by_slab(rings: &[Vec<Point>], levels: &[f64]) -> Vec<Vec<Crossing>> {
    let mut walls = vec![Vec::new(); levels.len().saturating_sub(1)];
    let level_of = |y: f64| levels.partition_point(|&level| level < y);
    for (ring, vertices) in rings.iter().enumerate() {
        for (&a, &b) in vertices.iter().zip(vertices.iter().cycle().skip(1)) {
            let x_at = |y: f64| a.x + (b.x - a.x) * ((y - a.y) / (b.y - a.y));
            for slab in level_of(a.y.min(b.y))..level_of(a.y.max(b.y)) {
                let x = [x_at(levels[slab]), x_at(levels[slab + 1])];
                walls[slab].push(Crossing { x, ring, rises: b.y > a.y });
            }
        }
    }
    walls
}
