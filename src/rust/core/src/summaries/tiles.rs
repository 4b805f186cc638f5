//! The empty-space distances within a short reach, on tiles of 64 pixels.
//!
//! Eight tiles in a row share one pass over the points near them, which leaves each tile the few
//! that may be nearest to some pixel. A pixel's squared distance is then a column's term plus a
//! row's. The results equal those of the tree in `empty_space`.

use std::hint::{black_box, select_unpredictable};

use super::Radii;
use super::censored::{BLOCK, Borders, Tally};
use super::corrections::Censoring;
use crate::geometry::{Frame, Grid, Point};
use crate::numerics::lanes::{
    vectorised, {self},
};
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

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Squares([f64; BLOCK]);

#[derive(Default)]
pub(super) struct Sheet {
    grid: Grid,
    /// The points near a strip of tiles, and the tiles in which each may be the nearest, as bits.
    near: Vec<Point>,
    contenders: Vec<(Point, u32)>,
    /// The squared distances in the strip.
    strip: Vec<Squares>,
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

    /// Hands each strip of tiles to `arrive`, with distances beyond the reach made no smaller.
    fn measure(
        &self,
        points: &[Point],
        sheet: &mut Sheet,
        task: &Task,
        mut arrive: impl FnMut(&[Borders], &[Squares]),
    ) -> Result<()> {
        sheet.grid.fill(points, self.frame, self.tile_size.y / 2.0);
        sheet.strip.resize(SIDE, Squares([0.0; BLOCK]));
        for (ys, tiles) in self.ys.iter().zip(self.tiles.chunks(self.xs.len())) {
            task.check()?;
            for (xs, tiles) in self.xs.chunks(SIDE).zip(tiles.chunks(SIDE)) {
                if tiles.iter().any(|tile| !tile.is_empty()) {
                    find_contenders(xs, ys, self.reach, sheet);
                    measure_strip(xs, ys, &sheet.contenders, &mut sheet.strip);
                    arrive(tiles, &sheet.strip);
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
        self.measure(points, sheet, task, |tiles, strip| {
            for (borders, Squares(squared)) in tiles.iter().zip(strip) {
                tally.add_block(squared, borders, radii, censoring);
            }
        })
    }

    /// The search alone, for timing it: the sum of each strip's first squared distance.
    pub fn search(&self, points: &[Point], task: &Task) -> Result<f64> {
        let mut sum = 0.0;
        self.measure(points, &mut Sheet::default(), task, |_, strip| sum += strip[0].0[0])?;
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
            near.extend(run.map(|slot| grid.point(slot)));
        }
        // The spare millionth covers rounding.
        let half = Point::new(xs[0][SIDE - 1] - xs[0][0], strip.size().y) * 0.500_001;
        let middle = strip.centre().y;
        let mut centres = [0.0; SIDE];
        for lane in 0..SIDE {
            centres[lane] = 0.5 * (xs[lane.min(last)][0] + xs[lane.min(last)][SIDE - 1]);
        }
        let mut leads = [f64::INFINITY; SIDE];
        let [mut leader_x, mut leader_y] = [[0.0; SIDE]; 2];
        for p in near.iter() {
            for lane in 0..SIDE {
                let squared = (p.x - centres[lane]).powi(2) + (p.y - middle).powi(2);
                let is_nearer = squared < leads[lane];
                leader_x[lane] = select_unpredictable(is_nearer, p.x, leader_x[lane]);
                leader_y[lane] = select_unpredictable(is_nearer, p.y, leader_y[lane]);
                leads[lane] = lanes::min(squared, leads[lane]);
            }
            // This stops the compiler from vectorising over the points instead.
            black_box(());
        }
        contenders.resize(near.len(), (Point::ORIGIN, 0));
        let mut count = 0;
        for &p in near.iter() {
            let rise = (p.y - middle).abs();
            let room = reach * reach - lanes::max(rise - half.y, 0.0).powi(2);
            let mut bits = 0;
            for lane in 0..SIDE {
                let run = (p.x - centres[lane]).abs();
                let gained =
                    (p.x - leader_x[lane]).abs() * half.x + (p.y - leader_y[lane]).abs() * half.y;
                let contends = (run * run + rise * rise - leads[lane] <= 2.0 * gained)
                    & (lanes::max(run - half.x, 0.0).powi(2) <= room);
                bits |= u32::from(contends) << lane;
            }
            contenders[count] = (p, bits & ((2 << last) - 1));
            count += usize::from(bits != 0);
        }
        contenders.truncate(count);
    }
}

vectorised! {
    widest
    fn measure_strip(
        xs: &[[f64; SIDE]],
        ys: &[f64; SIDE],
        contenders: &[(Point, u32)],
        strip: &mut [Squares],
    ) {
        strip.fill(Squares([f64::INFINITY; BLOCK]));
        for &(p, mut bits) in contenders {
            let mut rises = [0.0; SIDE];
            for row in 0..SIDE {
                rises[row] = (ys[row] - p.y) * (ys[row] - p.y);
            }
            while bits != 0 {
                let tile = bits.trailing_zeros() as usize;
                lower_tile(&xs[tile], p.x, &rises, &mut strip[tile].0);
                bits &= bits - 1;
            }
        }
    }
}

#[inline(always)]
fn lower_tile(xs: &[f64; SIDE], x: f64, rises: &[f64; SIDE], tile: &mut [f64; BLOCK]) {
    let mut runs = [0.0; SIDE];
    for lane in 0..SIDE {
        runs[lane] = (xs[lane] - x) * (xs[lane] - x);
    }
    for (row, rise) in tile.as_chunks_mut::<SIDE>().0.iter_mut().zip(rises) {
        // This stops the compiler from vectorising down the columns, by slow gathers.
        black_box(());
        for lane in 0..SIDE {
            row[lane] = lanes::min(runs[lane] + rise, row[lane]);
        }
    }
}
