//! From a stationary Gibbs process's activity to its intensity and back, by a fixed simulation.
//! No formula is good enough: the Poisson-saddlepoint one is 10% off for moderate repulsion.

use std::f64::consts::PI;
use std::sync::Arc;

use super::pairwise_chain::{self, PairwiseChain};
use super::saddlepoint;
use super::torus::{SimulationTorus, Site, pilot_stream};
use crate::geometry::Frame;
use crate::process::Potential;
use crate::{Error, Result, Task};

/// The most that the intensity times the excluded area may be. Hard discs then cover 40% of the
/// plane, and few places are left where a point could be added.
const MAX_LOAD: f64 = 1.6;

/// A torus for 500 points, or more if the potential's reach needs it.
pub(super) fn typical_torus(
    intensity: f64,
    activity: f64,
    potential: &Arc<Potential>,
) -> (SimulationTorus, usize) {
    let count = (12.0 * intensity * PI * potential.reach().powi(2)).max(500.0).ceil();
    let side = (count / intensity).sqrt();
    (
        SimulationTorus::new(Frame::new([0.0, side], [0.0, side]), activity, potential),
        count as usize,
    )
}

/// The mean count of a long chain, to about 0.3%.
pub(super) fn intensity(activity: f64, potential: &Arc<Potential>, task: &Task) -> Result<f64> {
    let guess = saddlepoint::intensity(activity, potential);
    let (torus, count) = typical_torus(guess, activity, potential);
    task.allow_points(count as f64)?;
    let run = pairwise_chain::run_length(&torus, task)?;
    let rng = &mut pilot_stream();
    let mut chain = PairwiseChain::new(&torus);
    let mut total = 0;
    for step in 0..21 * run {
        task.check()?;
        chain.step(rng);
        total += if step < run { 0 } else { chain.grid.members().len() };
    }
    Ok(total as f64 / (20 * run) as f64 / torus.area())
}

/// The intensity is the activity times the mean factor of a point dropped at random. A chain with
/// a fixed number of points measures that mean as it proposes its jumps (Widom 1963).
pub(super) fn activity(intensity: f64, potential: &Arc<Potential>, task: &Task) -> Result<f64> {
    let load = intensity * potential.excluded_area();
    if load > MAX_LOAD {
        return Err(Error::input(format!(
            "Points that repel so strongly cannot reach this intensity: intensity * pi * r^2 * \
             (1 - gamma) is {load:.3}, and can be at most {MAX_LOAD}."
        )));
    }
    let (torus, count) = typical_torus(intensity, intensity, potential);
    task.allow_points(count as f64)?;
    let mut chain = PairwiseChain::new(&torus);
    let rng = &mut pilot_stream();
    for _ in 0..count {
        chain.grid.insert(Site::uniform(rng));
    }
    let settling = (count as f64 * (2.0 + 25.0 * load * load)) as usize;
    let measuring = (4e3 + 5e4 * load * load) as usize;
    let mut total = 0.0;
    for step in 0..settling + measuring {
        task.check()?;
        let factor = chain.relocate(rng, |_, _, rng| Site::uniform(rng));
        total += if step < settling { 0.0 } else { factor };
        if load > 0.5 {
            chain.relocate(rng, SimulationTorus::displaced);
        }
    }
    Ok(intensity * measuring as f64 / total)
}
