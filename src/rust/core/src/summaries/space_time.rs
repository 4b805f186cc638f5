//! The space-time K function of Diggle, Chetwynd, Häggkvist and Morris (1995), with the translation
//! correction in space and in time. It is `2 pi r^2 t` for a Poisson process.

use std::sync::Arc;

use super::Radii;
use super::pair_cells::no_times;
use super::pairs::{MAX_WEIGHT, accumulate, pair_scale};
use super::summary::{CurveEstimator, Summary};
use crate::data::{Domain, Pattern};
use crate::geometry::{EventGrid, SetCovariance, Window};
use crate::numerics::quadrature::trapezoid_weights;
use crate::{Result, Task};

pub(super) struct SpaceTimeK {
    window: Arc<Window>,
    radii: Radii,
    covariance: SetCovariance,
    /// The length of the period, and the longest time between two events that count.
    length: f64,
    duration: f64,
}

/// A time lag within rounding error of a duration counts as equal to it.
pub(super) fn longest_lag(duration: f64) -> f64 {
    duration * (1.0 + 1e-12)
}

impl SpaceTimeK {
    pub fn new(domain: &Domain, radii: &[f64], duration: f64, task: &Task) -> Result<Self> {
        let window = domain.window.clone();
        let radii = Radii::new(radii, window.resolution());
        let covariance = SetCovariance::new(&window, radii.reach(), task)?;
        Ok(Self {
            window,
            covariance,
            radii,
            length: domain.period.ok_or_else(no_times)?,
            duration,
        })
    }

    fn estimate(&self, pattern: &Pattern, task: &Task, out: &mut [f64]) -> Result<()> {
        let points = &pattern.points;
        let times = pattern.times.as_ref().ok_or_else(no_times)?;
        let area = self.window.area();
        let reach = self.radii.reach();
        let grid = EventGrid::new(points, times, self.window.frame(), reach);
        let mut bins = vec![0.0; self.radii.values().len() + 1];
        for (slot, event) in grid.events.iter().enumerate() {
            task.check()?;
            grid.for_each_earlier(slot, longest_lag(self.duration), |other| {
                let lag = event.location - other.location;
                if lag.norm_squared() <= reach * reach {
                    let seen = self.covariance.at(lag) / area
                        * (1.0 - (event.time - other.time) / self.length);
                    bins[self.radii.bin(lag.norm())] += 2.0 * seen.recip().min(MAX_WEIGHT);
                }
            });
        }
        accumulate(&bins, pair_scale(area * self.length, points.len()), out);
        Ok(())
    }
}

impl Summary for SpaceTimeK {
    fn quadrature(&self) -> Vec<f64> {
        trapezoid_weights(self.radii.values())
    }

    fn estimator(&self) -> CurveEstimator<'_> {
        Box::new(|pattern, task, out| self.estimate(pattern, task, out))
    }
}
