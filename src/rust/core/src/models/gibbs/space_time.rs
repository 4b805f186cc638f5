//! Gibbs processes of events in space and time.

use std::sync::Arc;

use super::burn_in::BurnIn;
use super::torus::{Period, SimulationTorus, margin, torus_frame};
use crate::data::Pattern;
use crate::geometry::{Frame, Window};
use crate::process::{Potential, Route, Simulator};
use crate::random::Generator;
use crate::{Result, Task};

/// Draws the events of one window and period.
pub(super) struct SpaceTimeSimulator {
    window: Arc<Window>,
    period: Period,
    /// For each piece of the window: its frame, its torus, and its chain's burn-in.
    pieces: Vec<(Frame, SimulationTorus, BurnIn)>,
    route: Route,
}

impl SpaceTimeSimulator {
    /// `activity` is that at the peak of any surface that the period has.
    pub fn new(
        potential: &Arc<Potential>,
        activity: f64,
        window: &Arc<Window>,
        period: Period,
        task: &Task,
    ) -> Result<Self> {
        let mut simulator =
            Self { window: window.clone(), period, pieces: Vec::new(), route: Route::Chain };
        for frame in window.pieces(margin(potential)) {
            let torus =
                SimulationTorus::new(torus_frame(potential, frame, 0.0), activity, potential)
                    .under(simulator.period.surface.as_ref());
            let burn_in = BurnIn::new(&torus, Some(&simulator.period), task)?;
            simulator.route = simulator.route.max(burn_in.route());
            simulator.pieces.push((frame, torus, burn_in));
        }
        Ok(simulator)
    }
}

impl Simulator for SpaceTimeSimulator {
    /// The events are in order of time.
    fn simulate(&self, rng: &mut Generator, task: &Task, pattern: &mut Pattern) -> Result<Route> {
        let mut events = Vec::new();
        for (frame, torus, burn_in) in &self.pieces {
            let chain = burn_in.run(torus, Some(&self.period), rng, task)?;
            events.extend(chain.events().filter(|&(p, time)| {
                time <= self.period.length && frame.contains(p) && self.window.contains(p)
            }));
        }
        pattern.set_events(events);
        Ok(self.route)
    }
}
