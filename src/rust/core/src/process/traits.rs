//! The traits of a point process.

use serde::Deserialize;
use std::sync::Arc;

use super::pcf_shape::PcfShape;
use super::potential::Potential;
use super::simulators::{Route, Simulator};
use super::space_time::SpaceTime;
use super::trend::Surface;
use crate::data::Domain;
use crate::geometry::{Frame, Point};
use crate::{Result, Task};

/// A second-order moment as a function of distance, averaged over directions.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Moment {
    #[serde(rename = "K")]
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
    /// Only [`super::with_moments`] can give them.
    Simulated,
}

impl Source {
    /// The source for a process that is made from one with this source.
    pub fn inherited(self) -> Self {
        if self == Self::Exact { self } else { Self::Simulated }
    }
}

/// A stationary point process with all its parameters set. Making one is cheap.
///
/// A method of these traits has a default only if that is right for every process that wraps
/// others, so such a process cannot forget one that matters.
pub trait Process: AnyProcess + Moments {}

impl<T: Intensity + Moments + Simulation> Process for T {}

/// A process that may lack moments. It can be simulated and be the result of a fit, but no other
/// process can wrap it.
pub trait AnyProcess: Intensity + Simulation {
    /// Fails unless it has moments.
    fn require_moments(&self) -> Result<&dyn Process>;
}

impl<T: Intensity + Moments + Simulation> AnyProcess for T {
    fn require_moments(&self) -> Result<&dyn Process> {
        Ok(self)
    }
}

pub trait Intensity: Send + Sync {
    /// Exact, or a quick approximation where only [`Intensity::true_intensity`] can be.
    fn intensity(&self) -> f64;

    fn true_intensity(&self, task: &Task) -> Result<f64>;

    /// `None` unless the process is defined by one, as a Gibbs process is.
    fn conditional_intensity(&self) -> Option<&dyn ConditionalIntensity>;

    /// Only for a process with types, which no other process can wrap.
    fn multitype(&self) -> Option<&dyn Multitype> {
        None
    }

    /// Only for a cluster, Cox or Poisson process that can have times. It has none once wrapped.
    fn space_time(&self) -> Option<&dyn SpaceTime> {
        None
    }
}

/// The activity times the factors of a potential.
pub trait ConditionalIntensity {
    fn activity(&self, task: &Task) -> Result<f64>;

    fn potential(&self) -> &Potential;

    /// Draws the process that has this activity where `surface` peaks, and follows it down.
    fn simulator_under(
        &self,
        surface: &Arc<Surface>,
        domain: &Domain,
        task: &Task,
    ) -> Result<Box<dyn Simulator>>;
}

/// Second-order moments.
pub trait Moments: Send + Sync {
    fn source(&self) -> Source;

    /// It means nothing if the source is [`Source::Simulated`].
    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]);

    /// The pair correlation at each lag. See [`isotropic_pcf`].
    fn pcf_at(&self, lags: &[Point], out: &mut [f64]);

    /// If the source is [`Source::Approximate`] and that matters: the process with true moments.
    fn refined(&self, task: &Task) -> Result<Option<Refined>>;

    /// `1 - g` as a weighted sum of shapes, if it is one. Clusters with these points as their
    /// parents then have exact moments.
    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        None
    }
}

/// [`Moments::pcf_at`] for a process that has no direction.
pub fn isotropic_pcf(process: &dyn Moments, lags: &[Point], out: &mut [f64]) {
    process.moment(Moment::Pcf, &lags.iter().map(|lag| lag.norm()).collect::<Vec<_>>(), out);
}

/// A process with moments, and the worst route of any simulation behind them.
#[derive(Clone)]
pub struct Refined {
    pub process: Arc<dyn Process>,
    pub route: Route,
}

pub trait Simulation: Send + Sync {
    /// A distance beyond which points are as good as independent.
    fn range(&self) -> f64;

    /// Does the set-up that all simulations in the domain share.
    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>>;

    /// How to draw these points as parents, of which only a given share has offspring.
    fn parent_draw(&self, _kept: f64) -> ParentDraw<'_> {
        ParentDraw::ThenThin
    }
}

pub enum ParentDraw<'a> {
    /// As in any window, and then thinned. This is right for every process.
    ThenThin,
    /// As this process, which is the thinned one.
    Thinned(Box<dyn Process>),
    OnTorus(&'a dyn TorusSimulation),
}

/// The simulation of a process that needs a torus.
pub trait TorusSimulation {
    /// A torus that holds `frame` with `margin` all round. It is too large for the opposite sides
    /// of `frame` to feel each other.
    fn torus(&self, frame: Frame, margin: f64) -> Frame;

    /// Simulates on the torus, and keeps each point with probability `kept`.
    fn torus_simulator(&self, torus: Frame, kept: f64, task: &Task) -> Result<Box<dyn Simulator>>;

    /// Whether that takes far longer than drawing `offspring` points.
    fn is_costly(&self, torus: Frame, kept: f64, offspring: f64) -> bool;
}

/// A process of several types with all its parameters set. Making one is cheap.
pub trait Multitype: Send + Sync {
    /// Each type's intensity, or in a Gibbs process its activity.
    fn levels(&self) -> Vec<f64>;

    fn has_intensities_as_levels(&self) -> bool;

    /// Returns `false`, and writes nothing, unless the moment has a formula.
    fn cross_moment(
        &self,
        pair: [usize; 2],
        moment: Moment,
        radii: &[f64],
        out: &mut [f64],
    ) -> bool;

    /// A distance beyond which points are as good as independent.
    fn range(&self) -> f64;

    /// `surfaces` replace the levels. There is one for each type, or none.
    fn simulator(
        &self,
        domain: &Domain,
        surfaces: &[Arc<Surface>],
        task: &Task,
    ) -> Result<Box<dyn Simulator>>;
}
