//! The lags of a pattern's close pairs, gathered into narrow polar cells.
//!
//! A cell stands at the mean of its own lags, so a lone pair is exact and the error of a crowded
//! cell is of second order. Whatever is summed over the cells costs the same for any pattern size.

use std::f64::consts::{LN_2, PI};
use std::sync::Arc;

use super::corrections::PairCorrection;
use super::pairs::{Batch, PairBuffers, PairSearch};
use crate::geometry::{Point, Window};
use crate::numerics::lanes::vectorised;
use crate::numerics::single;
use crate::{Result, Task};

/// Rings are about even in log distance, down to this many units below the reach.
const DEPTH: f64 = 11.52;

#[derive(Debug, Clone, Copy, Default)]
pub struct LagCell {
    /// The number of ordered pairs.
    pub count: f64,
    pub distance: f64,
    pub angle: f64,
}

impl LagCell {
    pub fn lag(&self) -> Point {
        Point::direction(self.angle) * self.distance
    }
}

pub struct LagHistogram {
    search: PairSearch,
    nearest: f64,
    reach: f64,
    /// The numbers of rings and sectors, and how many of each make one coarse cell.
    shape: [usize; 2],
    merged: [usize; 2],
}

impl LagHistogram {
    pub fn new(
        window: &Arc<Window>,
        rmin: f64,
        rmax: f64,
        directional: bool,
        task: &Task,
    ) -> Result<Self> {
        let tolerance = window.resolution() + 1e-13 * rmax;
        let search = PairSearch::new(window, rmax + tolerance, PairCorrection::None, task)?;
        let (shape, merged) = if directional { ([288, 48], [6, 4]) } else { ([1152, 1], [12, 1]) };
        Ok(Self { search, nearest: rmin - tolerance, reach: rmax, shape, merged })
    }

    /// Each cell's sums, which can be added over patterns.
    pub fn totals(&self, points: &[Point], task: &Task) -> Result<Vec<f64>> {
        let [rings, sectors] = self.shape;
        let mut totals = vec![0.0; 3 * rings * sectors];
        let tally = |batch: Batch, totals: &mut [f64]| self.tally(batch, totals.as_chunks_mut().0);
        self.search.sum(points, &mut PairBuffers::default(), task, &mut totals, tally)?;
        Ok(totals)
    }

    fn tally(&self, batch: Batch, cells: &mut [[f64; 3]]) {
        let [rings, sectors] = self.shape;
        find_rings(batch.distances, self.reach, rings, batch.bins);
        if sectors == 1 {
            for (&distance, &ring) in batch.distances.iter().zip(&*batch.bins) {
                let ends = if distance >= self.nearest { 2.0 } else { 0.0 };
                let [count, distances, _] = &mut cells[ring as usize];
                (*count, *distances) = (*count + ends, *distances + ends * distance);
            }
            return;
        }
        let counted = |&(_, (&distance, _)): &(_, (&f64, _))| distance >= self.nearest;
        let pairs = batch.lags().zip(batch.distances.iter().zip(&*batch.bins)).filter(counted);
        // Sectors are centred on the axes, where rounded coordinates put many lags.
        let half = 0.5 * PI / sectors as f64;
        for (lag, (distance, &ring)) in pairs {
            let turned = (lag.y.atan2(lag.x) + half).rem_euclid(PI);
            let sector = ((0.5 * turned / half) as usize).min(sectors - 1);
            let sums = cells[ring as usize * sectors + sector].iter_mut();
            sums.zip([1.0, *distance, turned - half]).for_each(|(sum, term)| *sum += 2.0 * term);
        }
    }

    /// The cells that hold pairs, and the same at a coarser resolution.
    pub fn cells_of(&self, totals: &[f64]) -> (Vec<LagCell>, Vec<LagCell>) {
        let [rings, sectors] = self.shape;
        let fine = totals.as_chunks::<3>().0;
        let coarse_sectors = sectors / self.merged[1];
        let mut coarse = vec![[0.0; 3]; rings / self.merged[0] * coarse_sectors];
        for (index, sums) in fine.iter().enumerate().filter(|(_, sums)| sums[0] > 0.0) {
            let position = index / sectors / self.merged[0] * coarse_sectors
                + index % sectors / self.merged[1];
            coarse[position].iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
        }
        (occupied(fine), occupied(&coarse))
    }
}

vectorised! {
    /// The bits of a number rise about as its log does, so no ring is over twice as wide as another.
    fn find_rings(distances: &[f64], reach: f64, rings: usize, out: &mut [u32]) {
        let (unit, last) = (reach.recip(), rings as f32 - 1.0);
        let density = (rings as f64 / DEPTH * LN_2) as f32 / f32::MIN_POSITIVE.to_bits() as f32;
        for (ring, distance) in out.iter_mut().zip(distances) {
            let steps = 1.0_f32.to_bits() as i32 - ((distance * unit) as f32).to_bits() as i32;
            let depth = density * steps.max(0) as f32;
            *ring = single::index_and_round(if depth < last { depth } else { last } - 0.499).0;
        }
    }
}

fn occupied(sums: &[[f64; 3]]) -> Vec<LagCell> {
    let cell = |&[count, distance, angle]: &[f64; 3]| LagCell {
        count,
        distance: distance / count,
        angle: angle / count,
    };
    sums.iter().filter(|sums| sums[0] > 0.0).map(cell).collect()
}
