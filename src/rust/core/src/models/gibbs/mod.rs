//! Gibbs processes: each pair of points multiplies the pattern's density by a factor.

mod calibration;
mod coupling;
mod field;
pub mod interactions;
mod metropolis;
mod saddlepoint;

use std::f64::consts::PI;
use std::sync::{Arc, OnceLock};

use field::Habitat;
use interactions::Potential;

use super::family::positive;
use super::repulsion::{Repelling, Repulsion};
use super::{Moment, Process, Route, Simulator, Surface};
use crate::geometry::{Frame, Point, Window};
use crate::random::{Generator, Streams, uniform};
use crate::{Result, Task};

/// What sets how many points there are.
#[derive(Debug, Clone, Copy)]
pub enum Level {
    /// The factor of each point, `beta`.
    Activity(f64),
    /// The number of points per unit area, to which the activity is calibrated.
    Intensity(f64),
}

pub struct Gibbs {
    level: Level,
    potential: Arc<Potential>,
}

impl Gibbs {
    pub fn new(level: Level, potential: Potential) -> Result<Self> {
        let (Level::Activity(value) | Level::Intensity(value)) = level;
        positive("the activity or intensity", value)?;
        Ok(Self { level, potential: Arc::new(potential) })
    }

    fn sampler(&self, habitat: Habitat, kept: f64, task: &Task) -> Result<Box<dyn Simulator>> {
        task.allow_points(self.intensity() * habitat.area())?;
        let perfect = coupling::is_practical(&habitat, task)?;
        Ok(Box::new(Sampler { habitat, perfect, chain_steps: OnceLock::new(), kept }))
    }
}

impl Process for Gibbs {
    /// Given the activity, this is the Poisson-saddlepoint approximation.
    fn intensity(&self) -> f64 {
        match self.level {
            Level::Activity(beta) => saddlepoint::intensity(beta, &self.potential),
            Level::Intensity(lambda) => lambda,
        }
    }

    fn true_intensity(&self, task: &Task) -> Result<f64> {
        match self.level {
            Level::Activity(beta) => calibration::intensity(beta, &self.potential, task),
            Level::Intensity(lambda) => Ok(lambda),
        }
    }

    fn activity(&self, task: &Task) -> Result<f64> {
        match self.level {
            Level::Activity(beta) => Ok(beta),
            Level::Intensity(lambda) => calibration::activity(lambda, &self.potential, task),
        }
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        saddlepoint::moment(self.intensity(), &self.potential, moment, radii, out);
    }

    fn simulator(&self, window: &Arc<Window>, task: &Task) -> Result<Box<dyn Simulator>> {
        Ok(super::clip(self.scatter(self.torus(window.frame(), 0.0), 1.0, task)?, window))
    }

    fn simulator_under(
        &self,
        surface: &Arc<Surface>,
        window: &Arc<Window>,
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        let mut habitat =
            Habitat::torus(self.torus(window.frame(), 0.0), self.activity(task)?, &self.potential);
        let surface = surface.clone();
        habitat.profile = Some(Box::new(move |p| surface.relative(p)));
        Ok(super::clip(self.sampler(habitat, 1.0, task)?, window))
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
    let (potential, region) = (Arc::new(potential), window.clone());
    let (reach, peak) = (potential.reach(), surface.peak);
    let mut habitat = Habitat::torus(window.frame().widened(reach, 4.0 * reach), peak, &potential);
    let allowed = move |p| region.contains(p) && region.border_distance(p) >= border;
    habitat.profile = Some(Box::new(move |p| if allowed(p) { surface.relative(p) } else { 0.0 }));
    let (mut chain, rng) = (metropolis::Chain::new(&habitat), &mut pilot_stream());
    interior.iter().for_each(|&p| chain.add(p));
    frozen.iter().for_each(|&p| chain.field.freeze(p));
    let life = chain.measure_lifetime(rng, task)?;
    chain.run(4 * life, rng, task)?;
    for _ in 0..draws {
        chain.run(life, rng, task)?;
        visit(&chain.field.members().iter().map(|(p, _)| *p).collect::<Vec<_>>());
    }
    Ok(())
}

impl Repelling for Gibbs {
    /// Isham's (1984) approximation, which takes the pair correlation to be the pair's factor. It
    /// is exact only for a potential of one step.
    fn repulsion(&self) -> Repulsion {
        let radius = self.potential.reach();
        Repulsion::Step { depth: self.potential.excluded_area() / (PI * radius * radius), radius }
    }

    fn torus(&self, frame: Frame, margin: f64) -> Frame {
        let reach = self.potential.reach();
        frame.widened(margin + margin.max(2.5 * reach), 6.0 * reach)
    }

    fn scatter(&self, torus: Frame, kept: f64, task: &Task) -> Result<Box<dyn Simulator>> {
        self.sampler(Habitat::torus(torus, self.activity(task)?, &self.potential), kept, task)
    }

    fn is_costly(&self, torus: Frame, _: f64, offspring: f64) -> bool {
        let neighbours = self.intensity() * PI * self.potential.reach().powi(2);
        self.intensity() * torus.area() * (1.0 + 0.2 * neighbours) > 1000.0 + 5.0 * offspring
    }
}

struct Sampler {
    habitat: Habitat,
    perfect: bool,
    /// Found when a chain is first needed.
    chain_steps: OnceLock<Result<usize>>,
    kept: f64,
}

impl Simulator for Sampler {
    fn simulate(&self, rng: &mut Generator, task: &Task, points: &mut Vec<Point>) -> Result<Route> {
        let route = if self.perfect
            && coupling::sample(&self.habitat, coupling::PATIENCE, rng, task, points)?
        {
            Route::Exact
        } else {
            let steps =
                self.chain_steps.get_or_init(|| metropolis::run_length(&self.habitat, task));
            metropolis::sample(&self.habitat, steps.clone()?, rng, task, points)?;
            Route::Chain
        };
        if self.kept < 1.0 {
            points.retain(|_| uniform(rng) < self.kept);
        }
        Ok(route)
    }
}

/// The stream of every pilot run, so that a model is always set up the same way.
fn pilot_stream() -> Generator {
    Streams::new(0).get(0)
}

#[cfg(test)]
mod tests;
