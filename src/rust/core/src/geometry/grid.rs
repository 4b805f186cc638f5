//! A cell grid that finds the neighbours of points.

use std::ops::Range;

use super::{Frame, Point};
use crate::numerics::lanes::{self, vectorised};

/// Points sorted by cell, row after row, so that adjacent cells of a row are one run of memory.
#[derive(Debug, Default)]
pub struct Grid {
    origin: Point,
    cells_per_unit: f64,
    columns: usize,
    rows: usize,
    starts: Vec<u32>,
    cells: Vec<u32>,
    xs: Vec<f64>,
    ys: Vec<f64>,
    sources: Vec<u32>,
}

/// The lags from one point to its neighbours. The buffers are reused from point to point.
#[derive(Debug, Default)]
pub struct Neighbours {
    count: usize,
    dx: Vec<f64>,
    dy: Vec<f64>,
    slots: Vec<u32>,
}

impl Neighbours {
    pub fn slots(&self) -> &[u32] {
        &self.slots[..self.count]
    }

    pub fn lags(&self) -> (&[f64], &[f64]) {
        (&self.dx[..self.count], &self.dy[..self.count])
    }

    /// Removes the neighbour that is the centre itself, if its slot is among them.
    pub fn leave_out(&mut self, is_centre: impl Fn(usize) -> bool) {
        let is_at_centre = |k: usize| self.dx[k] == 0.0 && self.dy[k] == 0.0;
        if let Some(k) =
            (0..self.count).find(|&k| is_at_centre(k) && is_centre(self.slots[k] as usize))
        {
            self.count -= 1;
            self.dx.swap(k, self.count);
            self.dy.swap(k, self.count);
            self.slots.swap(k, self.count);
        }
    }
}

impl Grid {
    /// Sorts the points into cells of about the given side, reusing the grid's memory.
    pub fn fill(&mut self, points: &[Point], frame: Frame, side: f64) {
        let size = frame.size();
        let max_cells = 8.0 * points.len().max(8) as f64;
        let side = side.max((frame.area() / max_cells).sqrt()).max(size.x.max(size.y) / max_cells);
        self.origin = frame.low;
        self.cells_per_unit = side.recip();
        self.columns = (size.x / side) as usize + 1;
        self.rows = (size.y / side) as usize + 1;

        let mut cells = std::mem::take(&mut self.cells);
        cells.resize(points.len(), 0);
        locate(self, points, &mut cells);
        self.starts.clear();
        self.starts.resize(self.columns * self.rows + 2, 0);
        cells.iter().for_each(|&cell| self.starts[cell as usize + 2] += 1);
        let mut total = 0;
        for start in &mut self.starts {
            total += *start;
            *start = total;
        }
        self.xs.resize(points.len(), 0.0);
        self.ys.resize(points.len(), 0.0);
        self.sources.resize(points.len(), 0);
        for (source, (p, &cell)) in points.iter().zip(&cells).enumerate() {
            let next = &mut self.starts[cell as usize + 1];
            let slot = *next as usize;
            *next += 1;
            (self.xs[slot], self.ys[slot], self.sources[slot]) = (p.x, p.y, source as u32);
        }
        self.cells = cells;
    }

    #[inline(always)]
    fn column(&self, x: f64) -> usize {
        lanes::cell_index((x - self.origin.x) * self.cells_per_unit, self.columns)
    }

    #[inline(always)]
    fn row(&self, y: f64) -> usize {
        lanes::cell_index((y - self.origin.y) * self.cells_per_unit, self.rows)
    }

    /// The point in place `slot` of the grid's order.
    #[inline]
    pub fn point(&self, slot: usize) -> Point {
        Point::new(self.xs[slot], self.ys[slot])
    }

    /// The x and the y of a run of slots.
    #[inline(always)]
    pub fn coordinates(&self, run: Range<usize>) -> (&[f64], &[f64]) {
        (&self.xs[run.clone()], &self.ys[run])
    }

    /// Where the point in `slot` stood in the input.
    #[inline]
    pub fn source(&self, slot: usize) -> usize {
        self.sources[slot] as usize
    }

    /// The runs of slots that hold every point within `reach` of `p`, from the row at `bottom` up.
    #[inline]
    fn runs(&self, p: Point, reach: f64, bottom: f64) -> impl Iterator<Item = Range<usize>> {
        self.runs_in(Frame::new([p.x - reach, p.x + reach], [bottom, p.y + reach]))
    }

    /// The same, with each run cut down to the circle's chord in its row.
    #[inline]
    fn chords(&self, p: Point, reach: f64, bottom: f64) -> impl Iterator<Item = Range<usize>> {
        let (side, height) = (self.side(), p.y - self.origin.y);
        (self.row(bottom)..self.row(p.y + reach) + 1).map(move |row| {
            // The rows are widened a little, as rounding may put a point just beyond its own.
            let gap = lanes::max((height - (row as f64 + 0.5) * side).abs() - 0.501 * side, 0.0);
            let half = lanes::max(reach * reach - gap * gap, 0.0).sqrt();
            let first = row * self.columns;
            let [left, right] = [self.column(p.x - half), self.column(p.x + half) + 1];
            self.starts[first + left] as usize..self.starts[first + right] as usize
        })
    }

    /// The runs of slots that hold every point in `frame`.
    #[inline]
    pub fn runs_in(&self, frame: Frame) -> impl Iterator<Item = Range<usize>> {
        let left = self.column(frame.low.x);
        let right = self.column(frame.high.x) + 1;
        (self.row(frame.low.y)..self.row(frame.high.y) + 1).map(move |row| {
            let first = row * self.columns;
            self.starts[first + left] as usize..self.starts[first + right] as usize
        })
    }

    /// The side of a cell.
    pub fn side(&self) -> f64 {
        self.cells_per_unit.recip()
    }

    /// The slots in blocks of at most `size`, each within a row. With each come the runs that hold
    /// the cells round it: its own row's, and those of the rows below and above.
    #[inline(always)]
    pub fn blocks(&self, size: usize) -> impl Iterator<Item = (Range<usize>, [Range<usize>; 3])> {
        let start = |row: usize, column: usize| self.starts[row * self.columns + column] as usize;
        let (mut row, mut first) = (0, 0);
        std::iter::from_fn(move || {
            while row < self.rows && first == start(row + 1, 0) {
                row += 1;
            }
            if row == self.rows {
                return None;
            }
            let block = first..start(row + 1, 0).min(first + size);
            first = block.end;
            let left = self.column(self.xs[block.start]).saturating_sub(1);
            let right = (self.column(self.xs[block.end - 1]) + 2).min(self.columns);
            let run = |row: usize| {
                if row < self.rows { start(row, left)..start(row, right) } else { 0..0 }
            };
            Some((block, [run(row), run(row.wrapping_sub(1)), run(row + 1)]))
        })
    }

    /// The slots of the points within `reach` of `p`, with their lags from it.
    pub fn near(&self, p: Point, reach: f64) -> impl Iterator<Item = (usize, Point)> {
        let candidates = self.runs(p, reach, p.y - reach).flatten();
        candidates
            .map(move |slot| (slot, self.point(slot) - p))
            .filter(move |(_, lag)| lag.norm_squared() <= reach * reach)
    }

    /// Finds every other point within `reach` of the point in `slot`.
    pub fn all_neighbours(&self, slot: usize, reach: f64, found: &mut Neighbours) {
        let p = self.point(slot);
        found.count = 0;
        for run in self.chords(p, reach, p.y - reach) {
            self.collect(p, run.start..run.end.min(slot), reach, found);
            self.collect(p, run.start.max(slot + 1)..run.end, reach, found);
        }
    }

    /// Finds every point within `reach` of a place.
    pub fn neighbours_of(&self, p: Point, reach: f64, found: &mut Neighbours) {
        found.count = 0;
        self.runs(p, reach, p.y - reach).for_each(|run| self.collect(p, run, reach, found));
    }

    /// Finds the neighbours in later slots only, so that each pair is met once.
    pub fn later_neighbours(&self, slot: usize, reach: f64, found: &mut Neighbours) {
        let p = self.point(slot);
        found.count = 0;
        for run in self.chords(p, reach, p.y) {
            self.collect(p, run.start.max(slot + 1)..run.end, reach, found);
        }
    }

    #[inline]
    fn collect(&self, p: Point, run: Range<usize>, reach: f64, found: &mut Neighbours) {
        if run.is_empty() {
            return;
        }
        let room = found.count + run.len();
        if found.dx.len() < room {
            found.dx.resize(room, 0.0);
            found.dy.resize(room, 0.0);
            found.slots.resize(room, 0);
        }
        let mut count = found.count;
        let dx = &mut found.dx[..room];
        let dy = &mut found.dy[..room];
        let slots = &mut found.slots[..room];
        // Half the candidates fail, at random: writing all and advancing on a hit beats a branch.
        for ((x, y), slot) in self.xs[run.clone()].iter().zip(&self.ys[run.clone()]).zip(run) {
            let lag = Point::new(x - p.x, y - p.y);
            (dx[count], dy[count], slots[count]) = (lag.x, lag.y, slot as u32);
            count += usize::from(lag.norm_squared() <= reach * reach);
        }
        found.count = count;
    }

    /// The squared distance from the point in `slot` to its nearest neighbour, if that is within
    /// `reach`, and otherwise some larger number.
    pub fn nearest_squared(&self, slot: usize, reach: f64) -> f64 {
        self.nearest_to(self.point(slot), reach, |other| other == slot)
    }

    /// The same from any place, among the slots that are not left out.
    #[inline]
    pub fn nearest_to(&self, p: Point, reach: f64, is_left_out: impl Fn(usize) -> bool) -> f64 {
        self.widen(p, 0.5 * self.side(), reach, is_left_out)
    }

    /// As [`Grid::nearest_squared`], given the `best` among the cells round the point's own.
    pub fn nearest_beyond(&self, slot: usize, best: f64, reach: f64) -> f64 {
        let first = (1.000_001 * best.sqrt()).min(2.0 * self.side());
        self.widen(self.point(slot), first, reach, |other| other == slot)
    }

    /// Searches ever farther, from the distance `first`.
    #[inline]
    fn widen(&self, p: Point, first: f64, reach: f64, is_left_out: impl Fn(usize) -> bool) -> f64 {
        let mut searched = first.min(reach);
        loop {
            let mut best = f64::INFINITY;
            for other in self.runs(p, searched, p.y - searched).flatten() {
                let squared = (self.point(other) - p).norm_squared();
                best = lanes::min(best, if is_left_out(other) { f64::INFINITY } else { squared });
            }
            if best <= searched * searched || searched >= reach {
                return best;
            }
            // Just past the best so far, so that rounding cannot leave it outside again.
            searched = (1.000_001 * best.sqrt()).min(2.0 * searched).min(reach);
        }
    }
}

vectorised! {
    fn locate(grid: &Grid, points: &[Point], cells: &mut [u32]) {
        for (cell, p) in cells.iter_mut().zip(points) {
            *cell = grid.row(p.y) as u32 * grid.columns as u32 + grid.column(p.x) as u32;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Streams, uniform};
    use crate::testing;

    #[test]
    fn searches_match_brute_force() {
        let rng = &mut Streams::new(6).get(0);
        let mut grid = Grid::default();
        let mut found = Neighbours::default();
        for (window, count) in testing::windows().iter().zip([300, 2, 150, 40, 1]) {
            let points = testing::binomial(window, count, rng);
            let reach = 0.02 + 0.4 * uniform(rng);
            grid.fill(&points, window.frame(), reach * uniform(rng));
            let mut ordered = 0;
            let mut unordered = 0;
            for slot in 0..count {
                let source = grid.source(slot);
                let others = (0..count).filter(|&j| j != source);
                let distances: Vec<f64> =
                    others.map(|j| (points[j] - points[source]).norm()).collect();
                let nearest = distances.iter().copied().fold(reach, f64::min);
                assert_eq!(grid.nearest_squared(slot, reach).sqrt().min(reach), nearest);
                grid.all_neighbours(slot, reach, &mut found);
                assert_eq!(found.count, distances.iter().filter(|&&d| d <= reach).count());
                ordered += found.count;
                grid.later_neighbours(slot, reach, &mut found);
                unordered += found.count;
            }
            assert_eq!(ordered, 2 * unordered);
        }
    }
}
