//! The traits of a point process.

use std::sync::Arc;

use super::pcf_shape::PcfShape;
use super::simulators::{Simulator, filtered, rectangle, thinned};
use super::tabulated::Refined;
use super::trend::Surface;
use crate::geometry::{Frame, Point, Window};
use crate::random::uniform;
use crate::{Result, Task};

/// A second-order moment as a function of distance, averaged over directions.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Moment {
    K,
    Pcf,
}

impl Moment {
    /// The value for a Poisson process.
    #[inline]
    pub fn poisson(self, r: f64) -> f64 {
        match self {
            Self::K => std::f64::consts::PI * r * r,
            Self::Pcf => 1.0,
        }
    }
}

/// Where a process's moments come from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Source {
    Exact,
    /// A published approximation, which is not good enough to build on.
    Approximate,
    /// Only [`with_moments`] can give them.
    Simulated,
}

impl Source {
    /// The source for a process that is made from one with this source.
    pub fn inherited(self) -> Self {
        if self == Self::Exact { self } else { Self::Simulated }
    }
}

/// A stationary point process with all its parameters set. Making one is cheap.
pub trait Process: Send + Sync {
    /// Exact, or a quick approximation where only [`Process::true_intensity`] can be.
    fn intensity(&self) -> f64;

    fn true_intensity(&self, _task: &Task) -> Result<f64> {
        Ok(self.intensity())
    }

    /// The factor of each point in a Gibbs process's density.
    fn activity(&self, _task: &Task) -> Result<f64> {
        Ok(self.intensity())
    }

    fn source(&self) -> Source {
        Source::Exact
    }

    /// It means nothing if the source is [`Source::Simulated`].
    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]);

    /// The pair correlation at each lag. An anisotropic process must replace this.
    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        self.moment(Moment::Pcf, &lags.iter().map(|lag| lag.norm()).collect::<Vec<_>>(), out);
    }

    /// If the source is [`Source::Approximate`] and that matters: the process with true moments.
    fn refined(&self, _task: &Task) -> Result<Option<Refined>> {
        Ok(None)
    }

    /// `1 - g` as a weighted sum of shapes, if it is one. Clusters with these points as their
    /// parents then have exact moments.
    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        None
    }

    /// A distance beyond which points are as good as independent.
    fn range(&self) -> f64;

    /// Does the set-up that all simulations in `window` share.
    fn simulator(&self, window: &Arc<Window>, task: &Task) -> Result<Box<dyn Simulator>>;

    /// The same for the process that is like this one where `surface` peaks, and follows it down.
    fn simulator_under(
        &self,
        surface: &Arc<Surface>,
        window: &Arc<Window>,
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        let surface = surface.clone();
        Ok(filtered(self.simulator(window, task)?, move |p, rng| {
            uniform(rng) < surface.relative(p)
        }))
    }

    /// A frame for [`Process::scatter`] that holds `frame` with `margin` all round. If distances
    /// wrap round it, it is too large for the opposite sides of `frame` to feel each other.
    fn region(&self, frame: Frame, margin: f64) -> Frame {
        frame.widened(3.0 * margin, 0.0)
    }

    /// Simulates on the region, and keeps each point with probability `kept`.
    fn scatter(&self, region: Frame, kept: f64, task: &Task) -> Result<Box<dyn Simulator>> {
        Ok(thinned(self.simulator(&rectangle(region)?, task)?, kept))
    }

    /// Whether that takes far longer than drawing `offspring` points.
    fn is_costly(&self, region: Frame, kept: f64, offspring: f64) -> bool {
        kept * self.intensity() * region.area() > 1e4 + 20.0 * offspring
    }
}
