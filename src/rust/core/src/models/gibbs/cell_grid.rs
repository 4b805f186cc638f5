//! A Gibbs chain's changing set of points, on a grid of cells.

use super::torus::SimulationTorus;
use crate::geometry::Point;
use crate::numerics::lanes;
use crate::process::{Factor, Neighbour};
use crate::random::{Generator, uniform};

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

#[derive(Clone)]
struct Cell {
    blocks: Vec<Block>,
    count: usize,
}

impl Cell {
    fn set(&mut self, slot: usize, (p, label): (Point, u32)) {
        let block = &mut self.blocks[slot / BLOCK];
        let k = slot % BLOCK;
        (block.xs[k], block.ys[k], block.labels[k]) = (p.x, p.y, label);
    }

    fn push(&mut self, member: (Point, u32)) {
        if self.count == self.blocks.len() * BLOCK {
            self.blocks.push(VACANT);
        }
        self.set(self.count, member);
        self.count += 1;
    }

    fn remove(&mut self, label: u32) {
        let labels = self.blocks.iter().flat_map(|block| block.labels).enumerate();
        let slot = labels.fold(0, |found, (slot, other)| if other == label { slot } else { found });
        self.count -= 1;
        let block = &self.blocks[self.count / BLOCK];
        let k = self.count % BLOCK;
        self.set(slot, (Point::new(block.xs[k], block.ys[k]), block.labels[k]));
        self.set(self.count, (Point::new(f64::NAN, 0.0), NOBODY));
        self.blocks.truncate(self.count.div_ceil(BLOCK).max(1));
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
            cells: vec![Cell { blocks: vec![VACANT], count: 0 }; shape[0] * shape[1]],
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
    #[inline]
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

    /// Visits the label and the factor of each point that interacts with `p`.
    #[inline]
    pub fn for_each_neighbour(&self, p: Point, mut visit: impl FnMut(u32, f64)) {
        self.search(p, |label, _, squared| visit(label, self.torus.potential.factor(squared)));
    }

    /// The same with each one's lag from `p`, the shorter way round.
    #[inline]
    pub fn for_each_lag(&self, p: Point, mut visit: impl FnMut(u32, Point)) {
        let size = self.torus.frame().size();
        let shorter = |lag: f64, side: f64| {
            if 2.0 * lag.abs() > side { lag - side.copysign(lag) } else { lag }
        };
        self.search(p, |label, q, _| {
            visit(label, Point::new(shorter(q.x - p.x, size.x), shorter(q.y - p.y, size.y)))
        });
    }

    #[inline(always)]
    fn search(&self, p: Point, mut visit: impl FnMut(u32, Point, f64)) {
        let [columns, rows] = self.position(p);
        let size = self.torus.frame().size();
        let wrapped = |lag: f64, side: f64| lanes::min(lag.abs(), side - lag.abs());
        let cells = [0, 1, 2, 3].map(|k| &self.cells[rows[k / 2] * self.shape[0] + columns[k % 2]]);
        for block in cells.into_iter().flat_map(|cell| &cell.blocks) {
            let squared: [f64; BLOCK] = std::array::from_fn(|k| {
                wrapped(block.xs[k] - p.x, size.x).powi(2)
                    + wrapped(block.ys[k] - p.y, size.y).powi(2)
            });
            let mut hits = (0..BLOCK)
                .fold(0_u32, |hits, k| hits | u32::from(squared[k] <= self.reach_squared) << k);
            while hits != 0 {
                let k = hits.trailing_zeros() as usize % BLOCK;
                visit(block.labels[k], Point::new(block.xs[k], block.ys[k]), squared[k]);
                hits &= hits - 1;
            }
        }
    }

    /// The relative activity at `p`, times its factors with the points but for the one labelled
    /// `except`.
    #[inline]
    pub fn factor(&self, p: Point, except: u32) -> f64 {
        let mut product = self.torus.relative(p);
        let pairs = self.torus.potential.pairs();
        self.search(p, |label, _, squared| {
            if label != except {
                product = pairs.add(product, Neighbour::at(squared));
            }
        });
        product
    }
}
