//! A Gibbs chain's changing set of points, on a grid of cells.

use super::torus::SimulationTorus;
use crate::geometry::Point;
use crate::numerics::lanes::{self, vectorised};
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

impl Cell {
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
        self.search(p, except, found);
        self.torus.relative(p) * self.torus.potential.product(found.squares())
    }
}

vectorised! {
    fn search(grid: &CellGrid<'_>, p: Point, except: u32, found: &mut Found) {
        let [columns, rows] = grid.position(p);
        let cell = |k: usize| &grid.cells[rows[k / 2] * grid.shape[0] + columns[k % 2]];
        let cells = [cell(0), cell(1), cell(2), cell(3)];
        let room = cells[0].count + cells[1].count + cells[2].count + cells[3].count + 1;
        if found.labels.len() < room {
            found.labels.resize(room, 0);
            found.squares.resize(room, 0.0);
            found.lags.resize(room, Point::ORIGIN);
        }
        let out = (&mut found.labels[..room], &mut found.squares[..room], &mut found.lags[..room]);
        let size = grid.torus.frame().size();
        let wrapped = |lag: f64, side: f64| lanes::min(lag.abs(), side - lag.abs());
        let shorter = |lag: f64, side: f64| {
            lag - if lag.abs() > 0.5 * side { side.copysign(lag) } else { 0.0 }
        };
        let needs_lags = !grid.torus.potential.areas.is_empty();
        let mut count = 0;
        for cell in cells {
            for index in 0..=cell.more.len() {
                let block = if index == 0 { &cell.first } else { &cell.more[index - 1] };
                let mut squares = [0.0; BLOCK];
                for (k, squared) in squares.iter_mut().enumerate() {
                    *squared = wrapped(block.xs[k] - p.x, size.x).powi(2)
                        + wrapped(block.ys[k] - p.y, size.y).powi(2);
                }
                // This keeps the loop above in vector registers.
                let squares = std::hint::black_box(&squares);
                // Hits come at random: writing all and advancing on a hit beats a branch.
                for (k, &squared) in squares.iter().enumerate() {
                    out.0[count] = block.labels[k];
                    out.1[count] = squared;
                    if needs_lags {
                        let lag = Point::new(block.xs[k], block.ys[k]) - p;
                        out.2[count] = Point::new(shorter(lag.x, size.x), shorter(lag.y, size.y));
                    }
                    count +=
                        usize::from((squared <= grid.reach_squared) & (block.labels[k] != except));
                }
            }
        }
        found.count = count;
    }
}
