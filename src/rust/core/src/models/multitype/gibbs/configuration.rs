//! Typed points whose neighbours can be found: the trait, and a pattern's points in a frame.

use crate::geometry::{Frame, Point, Raster};

#[derive(Clone, Copy)]
pub struct Near {
    pub lag: Point,
    pub squared: f64,
    pub label: u32,
    pub index: usize,
}

pub trait Searchable {
    type Place: Copy;

    /// That of the point with this index.
    fn place(&self, index: usize) -> Self::Place;

    /// Visits the points within `reach` of a place, for as long as `visit` says.
    fn visit(&self, place: Self::Place, reach: f64, visit: impl FnMut(Near) -> bool);
}

const NOBODY: u32 = u32::MAX;

/// A growing set of points, on a grid of cells.
#[derive(Clone)]
pub struct Configuration {
    cells: Raster,
    /// The last point in each cell, and for each point the one before it in its cell.
    lasts: Vec<u32>,
    earlier: Vec<u32>,
    members: Vec<(Point, u32)>,
    /// Every distance is taken as this much shorter, which may be negative.
    pub slack: f64,
}

impl Configuration {
    /// Room for about `count` points, with searches up to about `reach`.
    pub fn new(frame: Frame, reach: f64, count: f64) -> Self {
        let side = reach.max((frame.area() / (2.0 * count + 4.0)).sqrt());
        let [columns, rows] = [frame.size().x, frame.size().y]
            .map(|length| (length / side).min(4.0 * count + 16.0) as usize);
        let cells = Raster::new(frame, columns, rows);
        let lasts = vec![NOBODY; cells.count()];
        Self { cells, lasts, earlier: Vec::new(), members: Vec::new(), slack: 0.0 }
    }

    /// Each point with its type.
    pub fn members(&self) -> &[(Point, u32)] {
        &self.members
    }

    pub fn insert(&mut self, point: Point, label: u32) {
        let last = &mut self.lasts[self.cells.pixel(point)];
        self.earlier.push(std::mem::replace(last, self.members.len() as u32));
        self.members.push((point, label));
    }
}

impl Searchable for Configuration {
    type Place = Point;

    fn place(&self, index: usize) -> Point {
        self.members[index].0
    }

    #[inline]
    fn visit(&self, p: Point, reach: f64, mut visit: impl FnMut(Near) -> bool) {
        let widest = (reach * (1.0 + 1e-12) + self.slack).max(0.0);
        for run in self.cells.runs_near(p, widest) {
            for &(mut next) in &self.lasts[run] {
                while next != NOBODY {
                    let index = next as usize;
                    next = self.earlier[index];
                    let (point, label) = self.members[index];
                    let (lag, mut squared) = (point - p, (point - p).norm_squared());
                    if squared > widest * widest {
                        continue;
                    }
                    if self.slack != 0.0 {
                        squared = (squared.sqrt() * (1.0 - 1e-13) - self.slack).max(0.0).powi(2);
                    }
                    if !visit(Near { lag, squared, label, index }) {
                        return;
                    }
                }
            }
        }
    }
}
