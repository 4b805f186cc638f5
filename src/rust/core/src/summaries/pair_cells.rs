//! The pairs of events in cells of distance and time lag, with the translation correction in both.
//!
//! The time lag between rounded times is a whole number of steps, and stands for the step about it.

use super::pairs::MAX_WEIGHT;
use crate::data::{Domain, Pattern, TimeSteps};
use crate::geometry::{EventGrid, SetCovariance};
use crate::{Error, Result, Task};

pub struct PairCells {
    domain: Domain,
    covariance: SetCovariance,
    /// The cells' outer edges. The first cells start at zero.
    pub radii: Vec<f64>,
    pub time_lags: Vec<f64>,
}

pub(super) fn no_times() -> Error {
    Error::input("This needs events with times.")
}

impl PairCells {
    pub fn new(domain: &Domain, radii: &[f64], time_lags: &[f64], task: &Task) -> Result<Self> {
        let reach = radii.last().filter(|_| domain.period.is_some() && !time_lags.is_empty());
        let covariance = SetCovariance::new(&domain.window, *reach.ok_or_else(no_times)?, task)?;
        let mut time_lags = time_lags.to_vec();
        if let Some(step) = domain.time_steps.as_ref().map(TimeSteps::mean_step) {
            // A time lag of a whole number of steps must round alike in any units.
            time_lags
                .iter_mut()
                .for_each(|time_lag| *time_lag = ((*time_lag / step + 1e-6).floor() + 0.5) * step);
            // Pairs within one step alone would say nothing of time.
            time_lags.push(time_lags[time_lags.len() - 1].max(1.5 * step));
            time_lags.dedup();
        }
        Ok(Self { domain: domain.clone(), covariance, radii: radii.into(), time_lags })
    }

    /// The step of the times, or zero if they are exact.
    pub fn step(&self) -> f64 {
        self.domain.time_step()
    }

    /// What each cell adds to K, by time lag for each radius in turn. `rates` is the intensity at
    /// each event.
    pub fn sums(&self, pattern: &Pattern, rates: &[f64], task: &Task) -> Result<Vec<f64>> {
        let times = pattern.times.as_ref().ok_or_else(no_times)?;
        let (window, volume) = (&self.domain.window, self.domain.volume());
        let length = volume / window.area();
        let (reach, longest) =
            (self.radii[self.radii.len() - 1], self.time_lags[self.time_lags.len() - 1]);
        let steps = self.domain.time_steps.as_ref();
        let counted = |&time: &f64| steps.map_or(time, |steps| steps.index(time) * self.step());
        let times: Vec<f64> = times.iter().map(counted).collect();
        // A step that the period's end cuts short holds fewer pairs than its length suggests.
        let lost = |time: f64| {
            let width = steps.map(|steps| steps.span(time).width());
            width.map_or(0.0, |width| width * (1.0 - width / self.step()))
        };
        let overlap_of_ties = length - lost(0.0) - lost(length);
        let grid = EventGrid::new(&pattern.points, &times, window.frame(), reach);
        let mut sums = vec![0.0; self.radii.len() * self.time_lags.len()];
        for (slot, event) in grid.events.iter().enumerate() {
            task.check()?;
            grid.for_each_earlier(slot, longest, |other| {
                let (lag, time_lag) = (event.location - other.location, event.time - other.time);
                if lag.norm_squared() < reach * reach && time_lag < longest {
                    let distance = lag.norm_squared().sqrt();
                    let ring = self
                        .radii
                        .partition_point(|&edge| edge < distance)
                        .min(self.radii.len() - 1);
                    let cell = ring * self.time_lags.len()
                        + self.time_lags.partition_point(|&edge| edge < time_lag);
                    let overlap = if time_lag > 0.0 { length - time_lag } else { overlap_of_ties };
                    let seen = (self.covariance.at(lag) * overlap).max(volume / MAX_WEIGHT);
                    sums[cell] += 2.0 / (seen * rates[event.source] * rates[other.source]);
                }
            });
        }
        Ok(sums)
    }

    /// The same for a Poisson process: the cells' volumes.
    pub fn volumes(&self) -> Vec<f64> {
        let steps = |edges: &[f64], power: i32| -> Vec<f64> {
            let starts = [0.0].into_iter().chain(edges.iter().copied());
            starts.zip(edges).map(|(start, end)| end.powi(power) - start.powi(power)).collect()
        };
        let time_lags = steps(&self.time_lags, 1);
        let rings = steps(&self.radii, 2).into_iter();
        rings
            .flat_map(|ring| {
                time_lags.iter().map(move |time_lag| std::f64::consts::TAU * ring * time_lag)
            })
            .collect()
    }
}
