//! The trend's design rows in each cell of a pseudolikelihood's lattice.
//!
//! One node cannot stand for a cell in which the trend jumps: a narrow feature would get all of its
//! area or none. Such a cell is split, and each piece gets a node of its own with its exact area.
//! A cell has one time, and its design rows are those of that time's slice.

use nalgebra::DMatrix;

use super::lattice::{Lattice, Node};
use crate::fitting::trend::Block;
use crate::geometry::{Frame, Point, Window};
use crate::process::Design;

/// A jump is a difference of this much in the offset, or of this many standard deviations in a
/// covariate.
const JUMP: f64 = 0.5;
/// If there would be more pieces than this and than the lattice has nodes, only the larger jumps are
/// split. A covariate that is rough everywhere is sampled well enough by the lattice.
const MAX_PIECES: usize = 1 << 16;
/// How many places are tried for one that is in a piece.
const PROBES: usize = 32;

#[derive(Default)]
pub(super) struct Cells {
    /// The design row at each node of the lattice, or `None` if its cell is split. Empty if the
    /// trend has only one design row.
    whole: Vec<Option<u32>>,
    /// The nodes of the pieces, and each one's design row and share of a cell.
    pub nodes: Vec<Node>,
    pieces: Vec<(usize, f64)>,
}

/// A node, and the design row that it stands for.
#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    /// Its place among the lattice's nodes followed by the pieces'.
    pub index: usize,
    pub node: &'a Node,
    pub design_row: usize,
    /// The share of one cell's area that it has inside the border.
    pub share: f64,
}

impl Cells {
    pub fn new(lattice: &Lattice, window: &Window, block: &Block) -> Self {
        let mut cells = Self::default();
        let slices = if block.design.is_flat() { 0 } else { block.slices.len() };
        (0..slices).for_each(|slice| cells.add(lattice, window, block, slice));
        cells
    }

    /// Adds the cells whose times are in one slice.
    fn add(&mut self, lattice: &Lattice, window: &Window, block: &Block, slice: usize) {
        let design = block.design.slice(slice);
        let Self { whole, nodes, pieces } = self;
        let central: Vec<usize> =
            lattice.nodes.iter().map(|node| design.row(node.location)).collect();
        let mut is_split = split_cells(lattice, design, &central);
        whole.resize(central.len(), None);
        for (cell, node) in lattice.nodes.iter().enumerate() {
            if block.design.slice_of()[block.spell(node.time)] != slice {
                is_split[cell] = false;
            } else if !is_split[cell] {
                whole[cell] = Some(central[cell] as u32);
            }
        }
        // A cell's own node keeps all that is of its design row.
        let mut kept = vec![0.0; central.len()];
        for_each_overlap(lattice, design, |cell, design_row, share, frame| match is_split[cell] {
            false => {}
            true if design_row == central[cell] => kept[cell] += share,
            true => {
                let is_within = |&p: &Point| design.row(p) == design_row && window.contains(p);
                let location = probes(frame).find(is_within);
                let location = location.unwrap_or((frame.low + frame.high) * 0.5);
                nodes.push(Node::new(window, location, lattice.nodes[cell].time));
                pieces.push((design_row, share));
            }
        });
        for (cell, &share) in kept.iter().enumerate().filter(|(_, share)| **share > 0.0) {
            nodes.push(lattice.nodes[cell]);
            pieces.push((central[cell], share));
        }
    }

    /// The nodes with some area at least `border` inside the window. `inside` gives a whole cell's
    /// share from how far its node is beyond the border.
    pub fn cells<'a>(
        &'a self,
        lattice: &'a Lattice,
        border: f64,
        inside: impl Fn(f64) -> f64 + 'a,
    ) -> impl Iterator<Item = Cell<'a>> {
        let whole = lattice.nodes.iter().enumerate().filter_map(move |(index, node)| {
            let design_row = self.whole.get(index).copied().unwrap_or(Some(0))? as usize;
            Some(Cell { index, node, design_row, share: inside(node.border_distance - border) })
        });
        let pieces = (lattice.nodes.len()..).zip(self.nodes.iter().zip(&self.pieces));
        let pieces = pieces.map(move |(index, (node, &(design_row, share)))| {
            // A piece's area already leaves out what is beyond the window.
            let counts = border == 0.0 || node.border_distance >= border;
            Cell { index, node, design_row, share: share * f64::from(counts) }
        });
        whole.chain(pieces).filter(|cell| cell.share > 0.0)
    }

    /// The integrals of the products of a block's covariates, at least `border` inside the window.
    pub fn products(&self, lattice: &Lattice, border: f64, block: &Block) -> DMatrix<f64> {
        let mut areas: Vec<_> =
            block.design.slices().map(|design| vec![0.0; design.areas.len()]).collect();
        self.cells(lattice, border, |depth| f64::from(depth >= 0.0)).for_each(|cell| {
            let slice = block.design.slice_of()[block.spell(cell.node.time)];
            areas[slice][cell.design_row] += cell.share * lattice.pixel_area;
        });
        block
            .slices
            .iter()
            .zip(&areas)
            .map(|(slice, areas)| slice.moments([areas, &slice.sizes[1]]).1)
            .sum()
    }
}

/// Whether the trend jumps in each cell, given the design rows at their nodes.
fn split_cells(lattice: &Lattice, design: &Design, central: &[usize]) -> Vec<bool> {
    let spread = |column: &[f64]| {
        let mean = design.mean_of(column);
        design.mean_of(&column.iter().map(|x| (x - mean).powi(2)).collect::<Vec<_>>()).sqrt()
    };
    let columns: Vec<(&[f64], f64)> = (design.columns.iter())
        .map(|column| (&column[..], spread(column)))
        .chain([(&design.offsets[..], 1.0)])
        .collect();
    // Each cell's largest difference from its node, and the number of pieces that differ.
    let mut cells = vec![(0.0_f64, 0); central.len()];
    for_each_overlap(lattice, design, |cell, design_row, _, _| {
        let gaps = (columns.iter())
            .map(|(column, scale)| (column[design_row] - column[central[cell]]).abs() / scale);
        let (jump, count) = cells[cell];
        cells[cell] = (gaps.fold(jump, f64::max), count + usize::from(design_row != central[cell]));
    });
    let pieces = |least: f64| cells.iter().filter(move |cell| cell.0 > least).map(|cell| cell.1);
    let mut least = JUMP;
    while pieces(least).sum::<usize>() > MAX_PIECES.max(cells.len()) {
        least *= 1.5;
    }
    cells.iter().map(|cell| cell.0 > least).collect()
}

/// Places that fill a frame ever more evenly, from its centre. The steps are powers of the plastic
/// number.
fn probes(frame: Frame) -> impl Iterator<Item = Point> {
    (0..PROBES).map(move |k| {
        let [across, up] =
            [0.754_877_666, 0.569_840_291].map(|step| (0.5 + step * k as f64).fract());
        frame.low + Point::new(across * frame.size().x, up * frame.size().y)
    })
}

/// Visits the cell, the design row, its share of the cell and the frame, wherever a cell meets a
/// piece of the design. The area of a part of a pixel is shared out as that pixel's is.
fn for_each_overlap(
    lattice: &Lattice,
    design: &Design,
    mut visit: impl FnMut(usize, usize, f64, Frame),
) {
    let size = design.raster.step();
    design.for_each_piece(|pixel, design_row, area| {
        let centre = design.raster.centre(pixel);
        let (low, high) = (centre - size * 0.5, centre + size * 0.5);
        let density = area / (size.x * size.y * lattice.pixel_area);
        for (first, raster) in &lattice.rasters {
            for cell in raster.runs_near(centre, 0.5 * size.x.max(size.y)).flatten() {
                let [from, to] = [-0.5, 0.5].map(|side| raster.centre(cell) + raster.step() * side);
                let frame = Frame {
                    low: Point::new(low.x.max(from.x), low.y.max(from.y)),
                    high: Point::new(high.x.min(to.x), high.y.min(to.y)),
                };
                let share = density * frame.size().x.max(0.0) * frame.size().y.max(0.0);
                // Less is the rounding error of cells and pixels that only touch.
                if share > 1e-9 {
                    visit(first + cell, design_row, share, frame);
                }
            }
        }
    });
}
