//! The empty-space distances within a short reach, which each point stamps on the pixels near it.
//!
//! A pixel's squared distance is a column's term plus a row's, so a tile of 64 pixels costs one
//! addition and one comparison each. The results equal those of the tree in `empty_space`.

use super::Radii;
use super::censored::{BLOCK, Borders, Tally};
use super::corrections::Censoring;
use crate::geometry::{Frame, Grid, Point};
use crate::numerics::lanes::{
    vectorised, {self},
};
use crate::{Result, Task};

const SIDE: usize = 8;
/// The tree is faster once the stamps cover each pixel this many times.
const MOST_LAYERS: f64 = 40.0;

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
struct Stamped([f64; BLOCK]);

#[derive(Default)]
pub(super) struct Sheet {
    grid: Grid,
    /// The squared distances in one row of tiles.
    band: Vec<Stamped>,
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
        let stamp = self.tile_size + Point::new(2.0, 2.0) * self.reach;
        points as f64 * stamp.x * stamp.y <= MOST_LAYERS * self.frame.area()
    }

    /// Hands each row of tiles to `arrive`, with distances beyond the reach made no smaller.
    fn stamp(
        &self,
        points: &[Point],
        Sheet { grid, band }: &mut Sheet,
        task: &Task,
        mut arrive: impl FnMut(&[Borders], &[Stamped]),
    ) -> Result<()> {
        grid.fill(points, self.frame, self.tile_size.y / 2.0);
        band.resize(self.xs.len(), Stamped([0.0; BLOCK]));
        for (ys, tiles) in self.ys.iter().zip(self.tiles.chunks(self.xs.len())) {
            task.check()?;
            stamp_band(self, ys, grid, band);
            arrive(tiles, band);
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
        self.stamp(points, sheet, task, |tiles, band| {
            for (borders, Stamped(squared)) in tiles.iter().zip(band) {
                tally.add_block(squared, borders, radii, censoring);
            }
        })
    }

    /// The search alone, for timing it: the sum of each band's first squared distance.
    pub fn search(&self, points: &[Point], task: &Task) -> Result<f64> {
        let mut sum = 0.0;
        self.stamp(points, &mut Sheet::default(), task, |_, band| sum += band[0].0[0])?;
        Ok(sum)
    }
}

vectorised! {
    widest
    fn stamp_band(raster: &Tiles, ys: &[f64; SIDE], grid: &Grid, band: &mut [Stamped]) {
        band.fill(Stamped([f64::INFINITY; BLOCK]));
        let reach = raster.reach;
        let last = band.len() - 1;
        let left = raster.frame.low.x;
        let tiles_per_unit = raster.tile_size.x.recip();
        let column = |x: f64| (((x - left) * tiles_per_unit) as u32 as usize).min(last);
        for slot in grid.rows_between(ys[0] - reach, ys[SIDE - 1] + reach) {
            let p = grid.point(slot);
            let mut rises = [0.0; SIDE];
            for row in 0..SIDE {
                rises[row] = (ys[row] - p.y) * (ys[row] - p.y);
            }
            let columns = column(p.x - reach)..column(p.x + reach) + 1;
            for (xs, Stamped(tile)) in raster.xs[columns.clone()].iter().zip(&mut band[columns]) {
                stamp_tile(xs, p.x, &rises, tile);
            }
        }
    }
}

#[inline(always)]
fn stamp_tile(xs: &[f64; SIDE], x: f64, rises: &[f64; SIDE], tile: &mut [f64; BLOCK]) {
    let mut runs = [0.0; SIDE];
    for lane in 0..SIDE {
        runs[lane] = (xs[lane] - x) * (xs[lane] - x);
    }
    for (row, rise) in tile.as_chunks_mut::<SIDE>().0.iter_mut().zip(rises) {
        // This stops the compiler from vectorising down the columns, by slow gathers.
        std::hint::black_box(());
        for lane in 0..SIDE {
            row[lane] = lanes::min(runs[lane] + rise, row[lane]);
        }
    }
}
