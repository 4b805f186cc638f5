//! Processes of events in space and time, other than Gibbs ones.

use std::sync::Arc;

use super::simulators::Simulator;
use super::trend::Surface;
use crate::data::Domain;
use crate::geometry::Point;
use crate::{Error, Result, Task};

pub trait SpaceTime: Send + Sync {
    /// Events per unit of area and of time.
    fn rate(&self) -> f64;

    /// K above its Poisson value of `2 pi r^2 t`, at each time lag for each radius in turn. It is
    /// the mean over a `step` about each time lag, which is what times that are rounded to that
    /// step show.
    fn excess_k(&self, radii: &[f64], time_lags: &[f64], step: f64, out: &mut [f64]);

    fn simulator_under(
        &self,
        level: Level,
        domain: &Domain,
        task: &Task,
    ) -> Result<Box<dyn Simulator>>;
}

/// The mean of `exp(-t / delay)` for `t` from zero to `width`.
pub fn mean_fade(width: f64, delay: f64) -> f64 {
    if width > 0.0 { -(-width / delay).exp_m1() * delay / width } else { 1.0 }
}

/// The share of exponential delays that are under a time lag, averaged over a `step` about that
/// time lag.
pub fn share_within(time_lag: f64, step: f64, delay: f64) -> f64 {
    let fade = mean_fade(step, delay);
    1.0 - fade - fade * ((0.5 * step - time_lag) / delay).exp_m1()
}

/// A rate that may follow a trend. Before the period it is what it is at the start.
#[derive(Clone)]
pub struct Level {
    trend: Option<Arc<Surface>>,
    /// The period's length.
    pub length: f64,
}

impl Level {
    pub fn new(trend: Option<Arc<Surface>>, domain: &Domain) -> Result<Self> {
        let length =
            domain.period.ok_or_else(|| Error::input("A space-time model needs a period."))?;
        Ok(Self { trend, length })
    }

    /// The trend's highest rate, or `constant_rate` if there is no trend.
    pub fn peak(&self, constant_rate: f64) -> f64 {
        self.trend.as_ref().map_or(constant_rate, |trend| trend.peak)
    }

    /// The trend's rate at an event, or `constant_rate` if there is no trend.
    #[inline]
    pub fn at(&self, p: Point, time: f64, constant_rate: f64) -> f64 {
        self.trend.as_ref().map_or(constant_rate, |trend| trend.at_time(p, time / self.length))
    }
}
