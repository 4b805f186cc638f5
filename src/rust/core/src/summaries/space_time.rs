//! The space-time K function of Diggle, Chetwynd, Häggkvist and Morris (1995), with the translation
//! correction in space and in time. It is `2 pi r^2 t` for a Poisson process.

use super::Radii;
use super::pairs::{MAX_WEIGHT, accumulate, pair_scale};
use crate::geometry::{Grid, Point, SetCovariance, Window};
use crate::{Result, Task};

pub struct SpaceTimeK<'a> {
    window: &'a Window,
    radii: Radii,
    covariance: SetCovariance,
    /// The length of the period, and the longest time between two events that count.
    length: f64,
    duration: f64,
}

impl<'a> SpaceTimeK<'a> {
    pub fn new(
        window: &'a Window,
        radii: &[f64],
        length: f64,
        duration: f64,
        task: &Task,
    ) -> Result<Self> {
        let radii = Radii::new(radii, window.resolution());
        Ok(Self {
            window,
            covariance: SetCovariance::new(window, radii.reach(), task)?,
            radii,
            length,
            duration,
        })
    }

    pub fn curve(&self, points: &[Point], times: &[f64], task: &Task) -> Result<Vec<f64>> {
        let (area, reach, mut grid) = (self.window.area(), self.radii.reach(), Grid::default());
        grid.fill(points, self.window.frame(), reach);
        let times: Vec<f64> = (0..points.len()).map(|slot| times[grid.source(slot)]).collect();
        let mut bins = vec![0.0; self.radii.values().len() + 1];
        for (slot, time) in times.iter().enumerate() {
            task.check()?;
            for (other, lag) in
                grid.near(grid.point(slot), reach).filter(|&(other, _)| other > slot)
            {
                let wait = (times[other] - time).abs();
                if wait * (1.0 - 1e-12) <= self.duration {
                    let seen = self.covariance.at(lag) / area * (1.0 - wait / self.length);
                    bins[self.radii.bin(lag.norm())] += 2.0 * seen.recip().min(MAX_WEIGHT);
                }
            }
        }
        let mut curve = self.radii.values().to_vec();
        accumulate(&bins, pair_scale(area * self.length, points.len()), &mut curve);
        Ok(curve)
    }
}
