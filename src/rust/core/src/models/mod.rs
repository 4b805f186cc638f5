//! Point processes: how to simulate them, and their moments.

mod blur;
mod cluster;
mod determinantal;
mod family;
pub mod gibbs;
pub mod kernels;
mod nursery;
mod poisson;
mod poisson_clusters;
mod registry;
mod repelling_clusters;
mod repulsion;
mod trend;

use std::sync::Arc;

pub use cluster::Cluster;
pub use family::{Family, Parameter, Role};
pub use poisson::Poisson;
pub use trend::{Design, Surface};

use crate::geometry::{Point, Window};
use crate::random::{Generator, uniform};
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
    /// Exact, or a quick approximation where only [`Process::true_intensity`] can be.
    fn intensity(&self) -> f64;

    fn true_intensity(&self, _task: &Task) -> Result<f64> {
        Ok(self.intensity())
    }

    /// The factor of each point in a Gibbs process's density.
    fn activity(&self, _task: &Task) -> Result<f64> {
        Ok(self.intensity())
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]);

    /// The pair correlation at each lag. An anisotropic process must replace this.
    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        self.moment(Moment::Pcf, &lags.iter().map(|lag| lag.norm()).collect::<Vec<_>>(), out);
    }

    /// See [`kernels::Kernel::skew_axes`].
    fn skew_axes(&self) -> Option<kernels::Axes> {
        None
    }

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
}

/// Something that draws patterns in one window.
pub trait Simulator: Send + Sync {
    /// Replaces `points` with a new pattern.
    fn simulate(&self, rng: &mut Generator, task: &Task, points: &mut Vec<Point>) -> Result<Route>;
}

/// How a pattern was drawn.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Route {
    Exact,
    /// By a Metropolis-Hastings chain, as perfect simulation could not finish.
    Chain,
    /// With Poisson parents, as the repelling ones were very many and made no detectable difference.
    StandIn,
}

/// A simulator on a larger region, seen through `window`.
fn clip(inner: Box<dyn Simulator>, window: &Arc<Window>) -> Box<dyn Simulator> {
    let window = window.clone();
    filtered(inner, move |p, _| window.contains(p))
}

fn filtered(
    inner: Box<dyn Simulator>,
    keep: impl Fn(Point, &mut Generator) -> bool + Send + Sync + 'static,
) -> Box<dyn Simulator> {
    struct Filtered<F>(Box<dyn Simulator>, F);

    impl<F: Fn(Point, &mut Generator) -> bool + Send + Sync> Simulator for Filtered<F> {
        fn simulate(
            &self,
            rng: &mut Generator,
            task: &Task,
            points: &mut Vec<Point>,
        ) -> Result<Route> {
            let route = self.0.simulate(rng, task, points)?;
            points.retain(|&p| self.1(p, rng));
            Ok(route)
        }
    }
    Box::new(Filtered(inner, keep))
}
