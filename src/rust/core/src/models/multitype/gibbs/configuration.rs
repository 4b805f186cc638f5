//! A changing set of typed points, on a grid of cells.

use crate::geometry::{Frame, Point};

#[derive(Clone, Copy)]
struct Entry {
    point: Point,
    label: u32,
    index: u32,
}

#[derive(Clone, Copy)]
pub struct Near {
    pub lag: Point,
    pub squared: f64,
    pub label: u32,
    pub index: usize,
}

#[derive(Clone)]
pub struct Configuration {
    frame: Frame,
    is_torus: bool,
    shape: [usize; 2],
    cells_per_unit: Point,
    cells: Vec<Vec<Entry>>,
    members: Vec<(Point, u32)>,
    /// Every distance is taken as this much shorter, which may be negative.
    pub slack: f64,
}

impl Configuration {
    /// Room for about `count` points, with searches up to `reach`. A torus is at least three times
    /// that across.
    pub fn new(frame: Frame, is_torus: bool, reach: f64, count: f64) -> Self {
        let size = frame.size();
        let side = (1.000_001 * reach).max((frame.area() / (2.0 * count + 4.0)).sqrt());
        let least = if is_torus { 3 } else { 1 };
        let shape = [size.x, size.y]
            .map(|length| ((length / side).min(4.0 * count + 16.0) as usize).max(least));
        Self {
            frame,
            is_torus,
            shape,
            cells_per_unit: Point::new(shape[0] as f64 / size.x, shape[1] as f64 / size.y),
            cells: vec![Vec::new(); shape[0] * shape[1]],
            members: Vec::new(),
            slack: 0.0,
        }
    }

    /// Each point with its type.
    pub fn members(&self) -> &[(Point, u32)] {
        &self.members
    }

    #[inline]
    fn position(&self, p: Point) -> [usize; 2] {
        let offset = p - self.frame.low;
        let column = (offset.x * self.cells_per_unit.x) as u32 as usize;
        let row = (offset.y * self.cells_per_unit.y) as u32 as usize;
        [column.min(self.shape[0] - 1), row.min(self.shape[1] - 1)]
    }

    #[inline]
    fn cell(&mut self, p: Point) -> &mut Vec<Entry> {
        let [column, row] = self.position(p);
        &mut self.cells[row * self.shape[0] + column]
    }

    pub fn insert(&mut self, point: Point, label: u32) {
        let index = self.members.len() as u32;
        self.cell(point).push(Entry { point, label, index });
        self.members.push((point, label));
    }

    /// The last point takes its index.
    pub fn remove(&mut self, index: usize) {
        let (point, _) = self.members.swap_remove(index);
        self.cell(point).retain(|entry| entry.index as usize != index);
        let last = self.members.len();
        if let Some(&(moved, _)) = self.members.get(index) {
            let entry = self.cell(moved).iter_mut().find(|entry| entry.index as usize == last);
            entry.expect("every point is in its cell").index = index as u32;
        }
    }

    /// The adjacent cells along one axis, each with the shift that brings it beside the first.
    #[inline]
    fn adjacent(&self, index: usize, axis: usize, side: f64) -> [Option<(usize, f64)>; 3] {
        let last = self.shape[axis] - 1;
        let before =
            if index > 0 { Some((index - 1, 0.0)) } else { self.is_torus.then_some((last, -side)) };
        let after =
            if index < last { Some((index + 1, 0.0)) } else { self.is_torus.then_some((0, side)) };
        [Some((index, 0.0)), before, after]
    }

    /// Visits the points within `reach` of a place in the frame, for as long as `visit` says.
    #[inline]
    pub fn visit(&self, p: Point, reach: f64, mut visit: impl FnMut(Near) -> bool) {
        let [column, row] = self.position(p);
        let size = self.frame.size();
        let columns = self.adjacent(column, 0, size.x);
        let widest = (reach * (1.0 + 1e-12) + self.slack).max(0.0).powi(2);
        for (row, up) in self.adjacent(row, 1, size.y).into_iter().flatten() {
            for (column, across) in columns.into_iter().flatten() {
                let origin = p - Point::new(across, up);
                for entry in &self.cells[row * self.shape[0] + column] {
                    let lag = entry.point - origin;
                    let mut squared = lag.norm_squared();
                    if squared > widest {
                        continue;
                    }
                    if self.slack != 0.0 {
                        squared = (squared.sqrt() * (1.0 - 1e-13) - self.slack).max(0.0).powi(2);
                    }
                    if !visit(Near {
                        lag,
                        squared,
                        label: entry.label,
                        index: entry.index as usize,
                    }) {
                        return;
                    }
                }
            }
        }
    }

    /// The same place, on a torus, in the frame.
    #[inline]
    pub fn wrap(&self, p: Point) -> Point {
        self.frame.wrap(p)
    }
}
