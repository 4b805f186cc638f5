//! A Gibbs chain's changing set of points, on a grid of cells.

use super::torus::SimulationTorus;
use crate::geometry::{Frame, Point};
use crate::numerics::lanes::vectorised;
use crate::random::{Generator, uniform};
use std::iter::once;

const BLOCK: usize = 4;
pub(super) const NOBODY: u32 = u32::MAX;

/// Slots for points, with NaN in the vacant ones. Searching whole blocks takes no guesses about
/// how many points a cell has, which the processor would mostly get wrong.
#[derive(Clone)]
struct Block {
    xs: [f64; BLOCK],
    ys: [f64; BLOCK],
    labels: [u32; BLOCK],
}

const VACANT: Block = Block { xs: [f64::NAN; BLOCK], ys: [0.0; BLOCK], labels: [NOBODY; BLOCK] };

/// The first block is inline, which spares large patterns a trip to memory.
#[derive(Clone)]
struct Cell {
    first: Block,
    more: Vec<Block>,
    count: usize,
}

impl Block {
    /// Shifting after subtracting gives a pair the same distance from either end.
    #[inline(always)]
    fn lag(&self, slot: usize, p: Point, shift: Point) -> Point {
        Point::new(self.xs[slot], self.ys[slot]) - p + shift
    }
}

impl Cell {
    fn points(&self) -> impl Iterator<Item = (Point, u32)> {
        let slots = once(&self.first).chain(&self.more).flat_map(|block| {
            (0..BLOCK).map(|k| (Point::new(block.xs[k], block.ys[k]), block.labels[k]))
        });
        slots.take(self.count)
    }

    fn block(&mut self, slot: usize) -> &mut Block {
        if slot < BLOCK { &mut self.first } else { &mut self.more[slot / BLOCK - 1] }
    }

    fn set(&mut self, slot: usize, (p, label): (Point, u32)) {
        let block = self.block(slot);
        let k = slot % BLOCK;
        (block.xs[k], block.ys[k], block.labels[k]) = (p.x, p.y, label);
    }

    fn push(&mut self, member: (Point, u32)) {
        if self.count == (self.more.len() + 1) * BLOCK {
            self.more.push(VACANT);
        }
        self.set(self.count, member);
        self.count += 1;
    }

    fn remove(&mut self, label: u32) {
        let labels = once(&self.first).chain(&self.more).flat_map(|block| block.labels).enumerate();
        let slot = labels.fold(0, |found, (slot, other)| if other == label { slot } else { found });
        self.count -= 1;
        let k = self.count % BLOCK;
        let block = self.block(self.count);
        let last = (Point::new(block.xs[k], block.ys[k]), block.labels[k]);
        self.set(slot, last);
        self.set(self.count, (Point::new(f64::NAN, 0.0), NOBODY));
        self.more.truncate(self.count.saturating_sub(1) / BLOCK);
    }
}

/// The points within reach of a place. The buffers are reused from step to step.
#[derive(Default)]
pub(super) struct Found {
    count: usize,
    labels: Vec<u32>,
    squares: Vec<f64>,
    lags: Vec<Point>,
}

impl Found {
    pub fn labels(&self) -> &[u32] {
        &self.labels[..self.count]
    }

    pub fn squares(&self) -> &[f64] {
        &self.squares[..self.count]
    }

    /// Each is taken the shorter way round the torus. They are found only for area terms.
    pub fn lags(&self) -> &[Point] {
        &self.lags[..self.count]
    }
}

/// Points, each with a distinct label of the caller's. Cells are at least twice the potential's
/// reach across, so a search meets four of them.
pub(super) struct CellGrid<'a> {
    torus: &'a SimulationTorus,
    reach_squared: f64,
    plateau: Option<f64>,
    shape: [usize; 2],
    cells_per_unit: Point,
    cells: Vec<Cell>,
    members: Vec<(Point, u32)>,
}

impl<'a> CellGrid<'a> {
    pub fn new(torus: &'a SimulationTorus, expected_count: f64) -> Self {
        let size = torus.frame().size();
        let reach = torus.potential.reach();
        let side = (2.0 * reach).max((size.x * size.y / (2.0 * expected_count + 4.0)).sqrt());
        let most = 4.0 * expected_count + 16.0;
        let shape = [size.x, size.y].map(|length| ((length / side).min(most) as usize).max(2));
        Self {
            torus,
            reach_squared: reach * reach,
            plateau: torus.potential.plateau(),
            shape,
            cells_per_unit: Point::new(shape[0] as f64 / size.x, shape[1] as f64 / size.y),
            cells: vec![Cell { first: VACANT, more: Vec::new(), count: 0 }; shape[0] * shape[1]],
            members: Vec::new(),
        }
    }

    pub fn torus(&self) -> &SimulationTorus {
        self.torus
    }

    pub fn members(&self) -> &[(Point, u32)] {
        &self.members
    }

    /// The column and row of `p`, each with the adjacent one that is nearer to it.
    #[inline(always)]
    fn position(&self, p: Point) -> [[usize; 2]; 2] {
        let offset = p - self.torus.frame().low;
        let halves = [offset.x * self.cells_per_unit.x, offset.y * self.cells_per_unit.y];
        [0, 1].map(|axis| {
            let count = self.shape[axis];
            let half = ((2.0 * halves[axis]) as u32 as usize).min(2 * count - 1);
            let next = half / 2 + if half % 2 == 1 { 1 } else { count - 1 };
            [half / 2, if next >= count { next - count } else { next }]
        })
    }

    /// The four cells that may hold neighbours of `p`, each with the shift that brings it beside `p`.
    #[inline(always)]
    fn cells_near(&self, p: Point) -> [(&Cell, Point); 4] {
        let size = self.torus.frame().size();
        let offset = p - self.torus.frame().low;
        let [columns, rows] = self.position(p);
        // The adjacent cell is on the far side of the torus only from an outer half of a cell.
        let shift = |offset: f64, side: f64, per_unit: f64, count: usize| {
            let is_low = f64::from(u8::from(offset * per_unit < 0.5));
            let is_high = f64::from(u8::from(offset * per_unit >= count as f64 - 0.5));
            [0.0, side * (is_high - is_low)]
        };
        let xs = shift(offset.x, size.x, self.cells_per_unit.x, self.shape[0]);
        let ys = shift(offset.y, size.y, self.cells_per_unit.y, self.shape[1]);
        let near = |i: usize, j: usize| {
            (&self.cells[rows[j] * self.shape[0] + columns[i]], Point::new(xs[i], ys[j]))
        };
        [near(0, 0), near(1, 0), near(0, 1), near(1, 1)]
    }

    fn cell(&mut self, p: Point) -> &mut Cell {
        let [columns, rows] = self.position(p);
        &mut self.cells[rows[0] * self.shape[0] + columns[0]]
    }

    #[inline]
    pub fn insert(&mut self, p: Point, label: u32) {
        self.cell(p).push((p, label));
        self.members.push((p, label));
    }

    /// Adds a point that interacts with the members but is not one of them.
    pub fn freeze(&mut self, p: Point) {
        self.cell(p).push((p, NOBODY - 1));
    }

    /// A uniformly chosen place among the members, of which there must be some.
    #[inline]
    pub fn choose(&self, rng: &mut Generator) -> usize {
        (uniform(rng) * self.members.len() as f64) as u32 as usize
    }

    #[inline]
    pub fn remove(&mut self, position: usize) -> (Point, u32) {
        let member = self.members.swap_remove(position);
        self.cell(member.0).remove(member.1);
        member
    }

    /// Removes the members whose labels fail the test.
    pub fn retain(&mut self, keeps: impl Fn(u32) -> bool) {
        for position in (0..self.members.len()).rev() {
            if !keeps(self.members[position].1) {
                self.remove(position);
            }
        }
    }

    /// Finds the points within reach of `p`, but for the one labelled `except`.
    #[inline]
    pub fn search(&self, p: Point, except: u32, found: &mut Found) {
        search(self, p, except, found);
    }

    /// The relative activity at `p`, times its factors with those points.
    #[inline]
    pub fn factor(&self, p: Point, except: u32, found: &mut Found) -> f64 {
        if let Some(plateau) = self.plateau {
            return self.torus.relative(p) * plateau.powi(count_near(self, p, except));
        }
        self.search(p, except, found);
        self.torus.relative(p) * self.torus.potential.product(found.squares())
    }

    /// Makes the points in `frame` the members, and freezes the rest. The frame may cross the
    /// torus's sides, but is no larger than the torus.
    pub fn focus(&mut self, frame: Frame) {
        let [columns, rows] = self.position(self.torus.wrap(frame.low));
        let size = frame.size();
        let spans = [size.x * self.cells_per_unit.x, size.y * self.cells_per_unit.y];
        let [across, up] = [0, 1].map(|axis| (spans[axis] as usize + 2).min(self.shape[axis]));
        self.members.clear();
        for row in (0..up).map(|k| (rows[0] + k) % self.shape[1]) {
            for column in (0..across).map(|k| (columns[0] + k) % self.shape[0]) {
                let points = self.cells[row * self.shape[0] + column].points();
                self.members.extend(points.filter(|&(p, _)| self.torus.is_within(p, frame)));
            }
        }
    }

    /// Makes every point a member again.
    pub fn unfocus(&mut self) {
        self.members = self.cells.iter().flat_map(Cell::points).collect();
    }
}

vectorised! {
    fn count_near(grid: &CellGrid<'_>, p: Point, except: u32) -> i32 {
        let mut counts = [0.0; BLOCK];
        for (cell, shift) in grid.cells_near(p) {
            for index in 0..=cell.more.len() {
                let block = if index == 0 { &cell.first } else { &cell.more[index - 1] };
                for (k, count) in counts.iter_mut().enumerate() {
                    let is_near = block.lag(k, p, shift).norm_squared() < grid.reach_squared;
                    *count += if is_near & (block.labels[k] != except) { 1.0 } else { 0.0 };
                }
                // This keeps the loop above in vector registers.
                std::hint::black_box(&counts);
            }
        }
        counts.iter().sum::<f64>() as i32
    }
}

vectorised! {
    fn search(grid: &CellGrid<'_>, p: Point, except: u32, found: &mut Found) {
        let cells = grid.cells_near(p);
        let room = cells[0].0.count + cells[1].0.count + cells[2].0.count + cells[3].0.count + 1;
        if found.labels.len() < room {
            found.labels.resize(room, 0);
            found.squares.resize(room, 0.0);
            found.lags.resize(room, Point::ORIGIN);
        }
        let out = (&mut found.labels[..room], &mut found.squares[..room], &mut found.lags[..room]);
        let needs_lags = !grid.torus.potential.areas.is_empty();
        let mut count = 0;
        for (cell, shift) in cells {
            for index in 0..=cell.more.len() {
                let block = if index == 0 { &cell.first } else { &cell.more[index - 1] };
                let mut squares = [0.0; BLOCK];
                for (k, squared) in squares.iter_mut().enumerate() {
                    *squared = block.lag(k, p, shift).norm_squared();
                }
                let squares = std::hint::black_box(&squares);
                // Hits come at random: writing all and advancing on a hit beats a branch.
                for (k, &squared) in squares.iter().enumerate() {
                    out.0[count] = block.labels[k];
                    out.1[count] = squared;
                    if needs_lags {
                        out.2[count] = block.lag(k, p, shift);
                    }
                    count +=
                        usize::from((squared <= grid.reach_squared) & (block.labels[k] != except));
                }
            }
        }
        found.count = count;
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::models::interactions::Strauss;
    use crate::process::{Potential, Term};
    use crate::random::Streams;

    #[test]
    fn searches_counts_and_foci_equal_brute_force_round_the_torus() {
        let rng = &mut Streams::new(41).get(0);
        for reach in [0.03, 0.11, 0.2, 0.25] {
            let potential = Potential::new(vec![Term::pair(Strauss::new(0.9, reach).unwrap())]);
            let frame = Frame::new([5.0, 6.5], [-1.0, 0.0]);
            let torus = SimulationTorus::new(frame, 1.0, &Arc::new(potential));
            let points: Vec<Point> = (0..300).map(|_| frame.sample(rng)).collect();
            let mut grid = CellGrid::new(&torus, 300.0);
            (0..).zip(&points).for_each(|(label, &p)| grid.insert(p, label));
            let copies = |p: Point| {
                (0..9)
                    .map(move |k| p + Point::new(1.5 * f64::from(k / 3 - 1), f64::from(k % 3 - 1)))
            };
            let labels_where = |test: &dyn Fn(Point) -> bool| -> Vec<u32> {
                (0..300).filter(|&label| copies(points[label as usize]).any(test)).collect()
            };
            let found = &mut Found::default();
            for (label, &p) in (0..).zip(&points) {
                let mut near = labels_where(&|q| (q - p).norm() <= reach);
                near.retain(|&other| other != label);
                assert_eq!(grid.factor(p, label, found), 0.9_f64.powi(near.len() as i32));
                grid.search(p, label, found);
                let mut labels = found.labels().to_vec();
                labels.sort_unstable();
                assert_eq!(labels, near);

                let block = Frame { low: p - Point::new(0.3, 0.2), high: p + Point::new(0.4, 0.5) };
                grid.focus(block);
                let mut labels: Vec<u32> = grid.members().iter().map(|own| own.1).collect();
                labels.sort_unstable();
                assert_eq!(labels, labels_where(&|q| block.contains(q)));
            }
        }
    }
}
