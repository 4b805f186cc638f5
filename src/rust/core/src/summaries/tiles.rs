//! The empty-space distances within a short reach, on tiles of 64 pixels.
//!
//! Eight tiles in a row share one pass over the points near them, which leaves each tile the few
//! that may be nearest to some pixel. A pixel's squared distance is then a column's term plus a
//! row's. The results equal those of the tree in `empty_space`.

use std::hint::black_box;

use super::Radii;
use super::censored::{BLOCK, Borders, Tally};
use super::corrections::Censoring;
use crate::geometry::{Frame, Grid, Point};
use crate::numerics::lanes::{self, vectorised};
use crate::{Result, Task};

const SIDE: usize = 8;
/// The tree is faster once a tile has this many points within reach.
const MOST_NEAR: f64 = 300.0;

pub(super) struct Tiles {
    frame: Frame,
    tile_size: Point,
    reach: f64,
    /// The pixels' centres, a tile's at a time.
    xs: Vec<[f64; SIDE]>,
    ys: Vec<[f64; SIDE]>,
    tiles: Vec<Borders>,
}

#[derive(Default)]
pub(super) struct Sheet {
    grid: Grid,
    /// The points near a strip of tiles.
    near: Vec<Point>,
    /// For each 64 of those and each tile: the ones that may be nearest to some pixel, as bits.
    contenders: Vec<[u64; SIDE]>,
}

impl Tiles {
    /// Takes the centres of pixels of the frame, each with its position in some `Borders`. Gives
    /// `None` if they fill little of the frame.
    pub fn new<'a>(
        (frame, pixel, reach): (Frame, Point, f64),
        count: usize,
        locations: impl Iterator<Item = (Point, &'a Borders, usize)>,
    ) -> Option<Self> {
        let tile_size = pixel * SIDE as f64;
        let size = frame.size();
        let [columns, rows] = [size.x / tile_size.x, size.y / tile_size.y].map(f64::ceil);
        if columns * rows * BLOCK as f64 > 3.0 * count as f64 {
            return None;
        }
        let centres = |tiles: f64, low: f64, step: f64| -> Vec<[f64; SIDE]> {
            let centre = |index: usize| low + (index as f64 + 0.5) * step;
            (0..tiles as usize).map(|t| std::array::from_fn(|i| centre(t * SIDE + i))).collect()
        };
        let xs = centres(columns, frame.low.x, pixel.x);
        let ys = centres(rows, frame.low.y, pixel.y);
        let mut tiles = vec![Borders::NONE; xs.len() * ys.len()];
        for (p, borders, position) in locations {
            let offset = p - frame.low;
            let i = (offset.x / pixel.x) as usize;
            let j = (offset.y / pixel.y) as usize;
            let tile = tiles.get_mut(j / SIDE * xs.len() + i / SIDE)?;
            tile.copy(j % SIDE * SIDE + i % SIDE, borders, position);
        }
        Some(Self { frame, tile_size, reach, xs, ys, tiles })
    }

    pub fn suits(&self, points: usize) -> bool {
        let reached = self.tile_size + Point::new(2.0, 2.0) * self.reach;
        points as f64 * reached.x * reached.y <= MOST_NEAR * self.frame.area()
    }

    /// Hands each tile to `arrive`, with distances beyond the reach made no smaller.
    fn measure(
        &self,
        points: &[Point],
        sheet: &mut Sheet,
        task: &Task,
        mut arrive: impl FnMut(&Borders, &[f64; BLOCK]),
    ) -> Result<()> {
        sheet.grid.fill(points, self.frame, self.tile_size.y);
        let mut squared = [0.0; BLOCK];
        for (ys, tiles) in self.ys.iter().zip(self.tiles.chunks(self.xs.len())) {
            task.check()?;
            for (xs, tiles) in self.xs.chunks(SIDE).zip(tiles.chunks(SIDE)) {
                if tiles.iter().any(|tile| !tile.is_empty()) {
                    find_contenders(xs, ys, self.reach, sheet);
                }
                for (lane, tile) in tiles.iter().enumerate().filter(|(_, tile)| !tile.is_empty()) {
                    measure_tile(&xs[lane], ys, sheet, lane, &mut squared);
                    arrive(tile, &squared);
                }
            }
        }
        Ok(())
    }

    pub fn tally(
        &self,
        points: &[Point],
        (radii, censoring): (&Radii, Censoring),
        sheet: &mut Sheet,
        tally: &mut Tally,
        task: &Task,
    ) -> Result<()> {
        self.measure(points, sheet, task, |borders, squared| {
            tally.add_block(squared, borders, radii, censoring);
        })
    }

    /// The search alone, for timing it: the sum of each tile's first squared distance.
    pub fn search(&self, points: &[Point], task: &Task) -> Result<f64> {
        let mut sum = 0.0;
        self.measure(points, &mut Sheet::default(), task, |_, squared| sum += squared[0])?;
        Ok(sum)
    }
}

vectorised! {
    widest
    /// A point contends for a tile that is within its reach, and that its bisector with the point
    /// nearest the tile's centre reaches.
    fn find_contenders(xs: &[[f64; SIDE]], ys: &[f64; SIDE], reach: f64, sheet: &mut Sheet) {
        let Sheet { grid, near, contenders, .. } = sheet;
        let last = xs.len() - 1;
        let strip = Frame::new([xs[0][0], xs[last][SIDE - 1]], [ys[0], ys[SIDE - 1]]);
        near.clear();
        for run in grid.runs_in(strip.widened(2.000_001 * reach, 0.0)) {
            let (xs, ys) = grid.coordinates(run);
            for (&x, &y) in xs.iter().zip(ys) {
                near.push(Point::new(x, y));
            }
        }
        // The spare millionth covers rounding.
        let half = Point::new(xs[0][SIDE - 1] - xs[0][0], strip.size().y) * 0.500_001;
        let middle = strip.centre().y;
        let mut centres = [0.0; SIDE];
        for lane in 0..SIDE {
            centres[lane] = 0.5 * (xs[lane.min(last)][0] + xs[lane.min(last)][SIDE - 1]);
        }
        contenders.clear();
        if near.is_empty() {
            return;
        }
        // Any point may lead, so its index can take the place of its distance's last bits.
        let index_bits = near.len().next_power_of_two() as u64 - 1;
        let mut keys = [u64::MAX; SIDE];
        for (index, p) in near.iter().enumerate() {
            let rise = (p.y - middle).powi(2);
            for lane in 0..SIDE {
                let squared = (p.x - centres[lane]).powi(2) + rise;
                keys[lane] = keys[lane].min(squared.to_bits() & !index_bits | index as u64);
            }
            // This stops the compiler from vectorising over the points instead.
            black_box(());
        }
        let mut lanes = Leaders { centres, xs: [0.0; SIDE], ys: [0.0; SIDE], leads: [0.0; SIDE] };
        for lane in 0..SIDE {
            let p = near[(keys[lane] & index_bits) as usize];
            (lanes.xs[lane], lanes.ys[lane]) = (p.x, p.y);
            lanes.leads[lane] = (p.x - centres[lane]).powi(2) + (p.y - middle).powi(2);
        }
        contenders.resize(near.len().div_ceil(64), [0; SIDE]);
        for (near, bits) in near.chunks(64).zip(contenders) {
            mark_contenders(near, &lanes, [middle, reach], half, bits);
        }
    }
}

/// The x of the centres of a strip's tiles, and the point nearest each with its squared distance.
struct Leaders {
    centres: [f64; SIDE],
    xs: [f64; SIDE],
    ys: [f64; SIDE],
    leads: [f64; SIDE],
}

vectorised! {
    widest
    #[inline(never)]
    fn mark_contenders(
        near: &[Point],
        leaders: &Leaders,
        lengths: [f64; 2],
        half: Point,
        bits: &mut [u64; SIDE],
    ) {
        let [middle, reach] = lengths;
        let Leaders { centres, xs, ys, leads } = leaders;
        let mut found = [0; SIDE];
        for (index, p) in near.iter().enumerate() {
            let rise = (p.y - middle).abs();
            let room = reach * reach - lanes::max(rise - half.y, 0.0).powi(2);
            for lane in 0..SIDE {
                let run = (p.x - centres[lane]).abs();
                let gained = (p.x - xs[lane]).abs() * half.x + (p.y - ys[lane]).abs() * half.y;
                let contends = (run * run + rise * rise - leads[lane] <= 2.0 * gained)
                    & (lanes::max(run - half.x, 0.0).powi(2) <= room);
                found[lane] |= if contends { 1 << index } else { 0 };
            }
            black_box(());
        }
        *bits = found;
    }
}

vectorised! {
    widest
    fn measure_tile(
        xs: &[f64; SIDE],
        ys: &[f64; SIDE],
        sheet: &Sheet,
        tile: usize,
        out: &mut [f64; BLOCK],
    ) {
        let mut best = [[f64::INFINITY; SIDE]; SIDE];
        for (near, bits) in sheet.near.chunks(64).zip(&sheet.contenders) {
            let mut bits = bits[tile];
            while bits != 0 {
                let p = near[bits.trailing_zeros() as usize];
                bits &= bits - 1;
                let mut runs = [0.0; SIDE];
                let mut rises = [0.0; SIDE];
                for lane in 0..SIDE {
                    runs[lane] = (xs[lane] - p.x).powi(2);
                    rises[lane] = (ys[lane] - p.y).powi(2);
                }
                for row in 0..SIDE {
                    // This stops the compiler from vectorising down the columns, by slow gathers.
                    black_box(());
                    for lane in 0..SIDE {
                        best[row][lane] = lanes::min(best[row][lane], runs[lane] + rises[row]);
                    }
                }
            }
        }
        out.copy_from_slice(best.as_flattened());
    }
}
