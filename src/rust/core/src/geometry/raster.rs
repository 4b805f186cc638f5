//! A lattice of pixels, numbered up each column in turn.

use crate::numerics::lanes;
use std::ops::Range;

use super::{Frame, Point};

#[derive(Debug, Clone, Copy)]
pub struct Raster {
    pub frame: Frame,
    pub columns: usize,
    pub rows: usize,
    per_unit: Point,
}

impl Raster {
    pub fn new(frame: Frame, columns: usize, rows: usize) -> Self {
        let columns = columns.max(1);
        let rows = rows.max(1);
        Self {
            frame,
            columns,
            rows,
            per_unit: Point::new(columns as f64 / frame.size().x, rows as f64 / frame.size().y),
        }
    }

    pub fn count(&self) -> usize {
        self.columns * self.rows
    }

    pub fn step(&self) -> Point {
        Point::new(self.per_unit.x.recip(), self.per_unit.y.recip())
    }

    /// The column and row of the pixel nearest to `p`.
    #[inline]
    pub fn column_and_row(&self, p: Point) -> (usize, usize) {
        let offset = p - self.frame.low;
        (
            lanes::cell_index(offset.x * self.per_unit.x, self.columns),
            lanes::cell_index(offset.y * self.per_unit.y, self.rows),
        )
    }

    #[inline]
    pub fn pixel(&self, p: Point) -> usize {
        let (column, row) = self.column_and_row(p);
        column * self.rows + row
    }

    pub fn centre(&self, pixel: usize) -> Point {
        let column = (pixel / self.rows) as f64;
        let row = (pixel % self.rows) as f64;
        self.frame.low + Point::new((column + 0.5) / self.per_unit.x, (row + 0.5) / self.per_unit.y)
    }

    /// A run of pixels from each column, which together hold all within `reach` of `p`.
    pub fn runs_near(&self, p: Point, reach: f64) -> impl Iterator<Item = Range<usize>> {
        let corner = Point::new(reach, reach);
        let (left, bottom) = self.column_and_row(p - corner);
        let (right, top) = self.column_and_row(p + corner);
        (left..=right).map(move |column| column * self.rows + bottom..column * self.rows + top + 1)
    }

    /// The runs of pixels whose centres are within `radius` of `p`. It may leave out those beyond
    /// a `frame`.
    #[inline]
    pub fn chords(
        &self,
        p: Point,
        radius: f64,
        frame: Frame,
    ) -> impl Iterator<Item = Range<usize>> {
        let (offset, step) = (p - self.frame.low, self.step());
        // The number of centres below a place, which is in pixels.
        let below = |place: f64, count: usize| lanes::cell_index(place + 0.5, count + 1);
        let column = |x: f64| below((x - self.frame.low.x) * self.per_unit.x, self.columns);
        let columns = if frame.squared_range(p).0 <= radius * radius {
            column(lanes::max(p.x - radius, frame.low.x))
                ..column(lanes::min(p.x + radius, frame.high.x))
        } else {
            0..0
        };
        columns.map(move |column| {
            let across = (f64::from(column as u32) + 0.5) * step.x - offset.x;
            let half = lanes::max(radius * radius - across * across, 0.0).sqrt();
            let row = |y: f64| column * self.rows + below(y * self.per_unit.y, self.rows);
            row(offset.y - half)..row(offset.y + half)
        })
    }
}
