//! Point processes: how to simulate them, and their moments.

mod cluster;
mod family;
pub mod kernels;
mod nursery;
mod poisson;
mod poisson_clusters;
mod registry;

use std::sync::Arc;

pub use cluster::Cluster;
pub use family::{Family, Parameter, Role};
pub use poisson::Poisson;

use crate::geometry::{Point, Window};
use crate::random::Generator;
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

/// A stationary point process with all its parameters set. Making one is cheap.
pub trait Process: Send + Sync {
    fn intensity(&self) -> f64;

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]);

    /// The pair correlation at each lag.
    fn pcf_at(&self, lags: &[Point], out: &mut [f64]);

    /// See [`kernels::Kernel::skew_axes`].
    fn skew_axes(&self) -> Option<kernels::Axes> {
        None
    }

    /// Does the set-up that all simulations in `window` share.
    fn simulator(&self, window: &Arc<Window>, task: &Task) -> Result<Box<dyn Simulator>>;
}

/// Something that draws patterns in one window.
pub trait Simulator: Send + Sync {
    /// Replaces `points` with a new pattern.
    fn simulate(&self, rng: &mut Generator, task: &Task, points: &mut Vec<Point>) -> Result<()>;
}
