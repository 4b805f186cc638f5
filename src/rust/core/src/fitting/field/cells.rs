//! The cells on which the field is held: the blocks of a trend's pixels that meet the window.

use crate::geometry::{Frame, Point, Raster};
use crate::process::Design;

#[derive(Clone)]
pub struct Cells {
    /// Every block, in the window or not.
    pub raster: Raster,
    /// Each cell's block. Cells are numbered across the shorter side, which keeps matrices narrow.
    pub blocks: Vec<usize>,
    /// Whether that side is the width.
    is_tall: bool,
    /// Each block's cell.
    numbers: Vec<Option<usize>>,
    /// The area that each row of the design has in a cell, in the order of the cells.
    pub(super) pieces: Vec<Piece>,
}

#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub cell: usize,
    pub design_row: usize,
    pub area: f64,
}

impl Cells {
    /// A block has so many `columns` and `rows` of the design's pixels.
    pub(super) fn new(design: &Design, [columns, rows]: [usize; 2]) -> Self {
        let pixels = design.raster;
        let shape = [pixels.columns.div_ceil(columns), pixels.rows.div_ceil(rows)];
        let step = pixels.step();
        let size =
            Point::new((shape[0] * columns) as f64 * step.x, (shape[1] * rows) as f64 * step.y);
        let low = pixels.frame.low;
        let raster = Raster::new(Frame { low, high: low + size }, shape[0], shape[1]);
        let mut found = Vec::new();
        design.for_each_piece(|pixel, design_row, area| {
            found.extend(
                (area > 0.0).then(|| (raster.pixel(pixels.centre(pixel)), design_row, area)),
            );
        });
        let mut cells = Self {
            raster,
            blocks: Vec::new(),
            is_tall: raster.rows > raster.columns,
            numbers: vec![None; raster.count()],
            pieces: Vec::new(),
        };
        found.sort_by_key(|&(block, design_row, _)| (cells.position(block), design_row));
        for in_block in found.chunk_by(|a, b| a.0 == b.0) {
            let cell = cells.blocks.len();
            cells.numbers[in_block[0].0] = Some(cell);
            cells.blocks.push(in_block[0].0);
            cells.pieces.extend(in_block.chunk_by(|a, b| a.1 == b.1).map(|same| Piece {
                cell,
                design_row: same[0].1,
                area: same.iter().map(|piece| piece.2).sum(),
            }));
        }
        cells
    }

    pub(super) fn count(&self) -> usize {
        self.blocks.len()
    }

    /// Each cell's expected count, given the intensity in each row of the design.
    pub(super) fn expected(&self, intensities: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.count()];
        for piece in &self.pieces {
            sums[piece.cell] += piece.area * intensities[piece.design_row];
        }
        sums
    }

    /// Swaps steps along x and y for those along the longer and the shorter side, or back.
    fn turned<T>(&self, [first, second]: [T; 2]) -> [T; 2] {
        if self.is_tall { [second, first] } else { [first, second] }
    }

    pub(super) fn position(&self, block: usize) -> [usize; 2] {
        self.turned([block / self.raster.rows, block % self.raster.rows])
    }

    /// The cell that is so many steps from another, along the longer and the shorter side.
    pub(super) fn beside(&self, cell: usize, steps: [isize; 2]) -> Option<usize> {
        let [along, across] = self.position(self.blocks[cell]);
        let [column, row] = self
            .turned([along.checked_add_signed(steps[0])?, across.checked_add_signed(steps[1])?]);
        let is_inside = column < self.raster.columns && row < self.raster.rows;
        is_inside.then(|| self.numbers[column * self.raster.rows + row])?
    }

    /// The lag of such steps.
    pub(super) fn lag(&self, steps: [f64; 2]) -> Point {
        let [x, y] = self.turned(steps);
        Point::new(x * self.raster.step().x, y * self.raster.step().y)
    }

    /// A point on the window's edge may be in a block with no area, and then has the nearest cell.
    pub(super) fn of(&self, p: Point) -> usize {
        let gap = |&cell: &usize| (self.raster.centre(self.blocks[cell]) - p).norm_squared();
        let nearest = || (0..self.count()).min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(0);
        self.numbers[self.raster.pixel(p)].unwrap_or_else(nearest)
    }
}
