//! The intensity, the moments and the choice of simulator of a Gibbs process.
//!
//! Pairs that only repel have perfect samplers and approximate moments. Every other hybrid is
//! drawn by the chain in `hybrid_chain`.

use std::f64::consts::PI;
use std::sync::{Arc, OnceLock};

use super::burn_in::BurnIn;
use super::moments::TrueMoments;
use super::saddlepoint::intensity_range;
use super::space_time::SpaceTimeSimulator;
use super::torus::{Period, SimulationTorus, margin, pilot_stream, torus_frame};
use super::{calibration, coupling, pairwise_chain, partial_rejection, saddlepoint};
use crate::data::{Domain, Pattern};
use crate::error::positive;
use crate::geometry::{Frame, Point, Window};
use crate::process::{
    ConditionalIntensity, Intensity, Moment, Moments, ParentDraw, PcfShape, Potential, Refined,
    Route, Simulation, Simulator, Source, Surface, TorusSimulation, WithMoments, framed, from_fn,
    isotropic_pcf, simulated_intensity, thinned,
};
use crate::random::Generator;
use crate::{Result, Task};

/// What sets how many points there are.
#[derive(Debug, Clone, Copy)]
pub enum Parametrisation {
    /// The factor of each point, `beta`.
    Activity(f64),
    /// The number of points per unit area, to which the activity is calibrated.
    Intensity(f64),
}

#[derive(Clone)]
pub struct Gibbs {
    level: Parametrisation,
    potential: Arc<Potential>,
    is_repulsive: bool,
}

impl Gibbs {
    pub fn new(level: Parametrisation, potential: Potential) -> Result<Self> {
        let (Parametrisation::Activity(value) | Parametrisation::Intensity(value)) = level;
        positive("the activity or intensity", value)?;
        potential.check_integrable()?;
        Ok(Self { level, is_repulsive: potential.is_repulsive(), potential: Arc::new(potential) })
    }

    fn simulator_in(
        &self,
        domain: &Domain,
        surface: Option<&Arc<Surface>>,
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        let Some(length) = domain.period else {
            return framed(domain, self.range(), |frame| {
                self.sampler(self.torus(frame, 0.0), surface, task)
            });
        };
        let period = Period { length, surface: surface.cloned() };
        let activity = self.activity(task)?;
        let simulator =
            SpaceTimeSimulator::new(&self.potential, activity, &domain.window, period, task);
        Ok(Box::new(simulator?))
    }

    fn sampler(
        &self,
        region: Frame,
        surface: Option<&Arc<Surface>>,
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        task.allow_points(self.intensity() * region.area())?;
        let torus =
            SimulationTorus::new(region, self.activity(task)?, &self.potential).under(surface);
        if self.is_repulsive && task.chain_steps().is_none() {
            let first = Algorithm::quickest(&torus, task)?;
            return Ok(Box::new(Sampler { torus, first, burn_in: OnceLock::new() }));
        }
        let burn_in = BurnIn::new(&torus, None, task)?;
        Ok(from_fn(move |rng, task, pattern| {
            let chain = burn_in.run(&torus, None, rng, task)?;
            pattern.cleared().extend(chain.events().map(|(location, _)| location));
            Ok(burn_in.route())
        }))
    }
}

impl Intensity for Gibbs {
    /// Given the activity, this is the Poisson-saddlepoint approximation for the terms that repel.
    fn intensity(&self) -> f64 {
        match self.level {
            Parametrisation::Activity(beta) => intensity_range(beta, &self.potential)[0],
            Parametrisation::Intensity(lambda) => lambda,
        }
    }

    fn true_intensity(&self, task: &Task) -> Result<f64> {
        match self.level {
            Parametrisation::Activity(beta) if self.is_repulsive => {
                calibration::intensity(beta, &self.potential, task)
            }
            Parametrisation::Activity(_) => simulated_intensity(self, task),
            Parametrisation::Intensity(lambda) => Ok(lambda),
        }
    }

    fn conditional_intensity(&self) -> Option<&dyn ConditionalIntensity> {
        Some(self)
    }
}

impl ConditionalIntensity for Gibbs {
    fn activity(&self, task: &Task) -> Result<f64> {
        match self.level {
            Parametrisation::Activity(beta) => Ok(beta),
            Parametrisation::Intensity(lambda) => {
                calibration::activity(lambda, &self.potential, task)
            }
        }
    }

    fn potential(&self) -> &Potential {
        &self.potential
    }

    fn simulator_under(
        &self,
        surface: &Arc<Surface>,
        domain: &Domain,
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        self.simulator_in(domain, Some(surface), task)
    }
}

impl Moments for Gibbs {
    fn source(&self) -> Source {
        if self.is_repulsive { Source::Approximate } else { Source::Simulated }
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        saddlepoint::moment(self.intensity(), &self.potential, moment, radii, out);
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        isotropic_pcf(self, lags, out);
    }

    fn refined(&self, task: &Task) -> Result<Option<Refined>> {
        // The approximation's error is about the square of this, and then below a simulation's.
        if self.intensity() * self.potential.excluded_area() < 0.1 {
            return Ok(None);
        }
        let (moments, route) =
            TrueMoments::new(&self.potential, self.intensity(), self.activity(task)?, task)?;
        let process =
            WithMoments { process: Arc::new(self.clone()), simulated_intensity: None, moments };
        Ok(Some(Refined { process: Arc::new(process), route }))
    }

    /// Isham's (1984) approximation, which takes the pair correlation to be the pair's factor. Only
    /// Strauss parents are given by their intensity, and their potential is one step.
    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        let radius = self.potential.reach();
        let step = PcfShape::Step {
            depth: self.potential.excluded_area() / (PI * radius * radius),
            radius,
        };
        matches!(self.level, Parametrisation::Intensity(_)).then(|| vec![(1.0, step)])
    }
}

impl Simulation for Gibbs {
    fn range(&self) -> f64 {
        margin(&self.potential)
    }

    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        self.simulator_in(domain, None, task)
    }

    fn parent_draw(&self, _: f64) -> ParentDraw<'_> {
        ParentDraw::OnTorus(self)
    }
}

impl TorusSimulation for Gibbs {
    fn torus(&self, frame: Frame, margin: f64) -> Frame {
        torus_frame(&self.potential, frame, margin)
    }

    fn torus_simulator(&self, region: Frame, kept: f64, task: &Task) -> Result<Box<dyn Simulator>> {
        Ok(thinned(self.sampler(region, None, task)?, kept))
    }

    fn is_costly(&self, region: Frame, _: f64, offspring: f64) -> bool {
        let neighbours = self.intensity() * PI * self.potential.reach().powi(2);
        self.intensity() * region.area() * (1.0 + 0.2 * neighbours) > 1000.0 + 5.0 * offspring
    }
}

/// Visits `draws` patterns of the points that are at least `border` inside the window, given the
/// `frozen` ones that are not. They come from one fixed chain that starts at the `interior` points.
pub fn sample_interior(
    potential: Potential,
    surface: Arc<Surface>,
    (window, border): (&Arc<Window>, f64),
    [interior, frozen]: [&[Point]; 2],
    draws: usize,
    task: &Task,
    mut visit: impl FnMut(&[Point]),
) -> Result<()> {
    let potential = Arc::new(potential);
    let region = window.clone();
    let reach = potential.reach();
    let peak = surface.peak;
    let mut torus =
        SimulationTorus::new(window.frame().widened(reach, 4.0 * reach), peak, &potential);
    let allowed = move |p| region.contains(p) && region.border_distance_within(p, border) >= border;
    torus.profile = Some(Box::new(move |p| if allowed(p) { surface.relative(p) } else { 0.0 }));
    let mut chain = pairwise_chain::PairwiseChain::new(&torus);
    let rng = &mut pilot_stream();
    for &p in interior {
        chain.grid.insert(torus.site(p));
    }
    for &p in frozen {
        chain.grid.freeze(torus.site(p));
    }
    let life = chain.measure_lifetime(rng, task)?;
    chain.run(4 * life, rng, task)?;
    for _ in 0..draws {
        chain.run(life, rng, task)?;
        visit(&chain.grid.points().collect::<Vec<_>>());
    }
    Ok(())
}

/// Beyond this pressure, coupling takes longer than a chain with a settled start. The many
/// simulations of refits then use that.
const QUICK_COUPLING: f64 = 1.5;

/// From the quickest to the most general. One that gives up passes to the next.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
enum Algorithm {
    PartialRejection,
    Coupling,
    Chain,
}

impl Algorithm {
    fn quickest(torus: &SimulationTorus, task: &Task) -> Result<Self> {
        Ok(if partial_rejection::is_practical(torus, task)? {
            Self::PartialRejection
        } else if (!task.is_nested()
            || torus.profile.is_some()
            || torus.pressure() < QUICK_COUPLING)
            && coupling::is_practical(torus, task)?
        {
            Self::Coupling
        } else {
            Self::Chain
        })
    }
}

struct Sampler {
    torus: SimulationTorus,
    first: Algorithm,
    /// Found when a chain is first needed.
    burn_in: OnceLock<Result<BurnIn>>,
}

impl Simulator for Sampler {
    fn simulate(&self, rng: &mut Generator, task: &Task, pattern: &mut Pattern) -> Result<Route> {
        let points = pattern.cleared();
        let torus = &self.torus;
        let is_exact = self.first == Algorithm::PartialRejection
            && partial_rejection::sample(torus, partial_rejection::PATIENCE, rng, task, points)?
            || self.first < Algorithm::Chain
                && coupling::sample(torus, coupling::PATIENCE, rng, task, points)?;
        let route = if is_exact {
            Route::Exact
        } else {
            let burn_in = self.burn_in.get_or_init(|| pairwise_chain::burn_in(torus, task));
            let burn_in = burn_in.as_ref().map_err(Clone::clone)?;
            let mut chain = pairwise_chain::PairwiseChain::new(torus);
            chain.settle(burn_in, rng, task)?;
            points.clear();
            points.extend(chain.grid.points());
            burn_in.route()
        };
        Ok(route)
    }
}

#[cfg(test)]
mod tests;
