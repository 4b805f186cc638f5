//! Gibbs processes of events in space and time.

use std::sync::Arc;

use super::burn_in::BurnIn;
use super::torus::SimulationTorus;
use super::torus_frame;
use crate::geometry::{Frame, Point, Window};
use crate::process::{Potential, Route, Surface};
use crate::random::Generator;
use crate::{Result, Task};

/// The times from zero to `length`.
#[derive(Debug, Clone)]
pub struct Period {
    pub length: f64,
    /// The factor on the activity in each of some equal spells.
    pub season: Vec<f64>,
}

impl Period {
    /// Between the period's end and `cycle`, where times wrap round, the nearer end's factor holds.
    pub(super) fn season_at(&self, time: f64, cycle: f64) -> f64 {
        let spell = if 2.0 * time > self.length + cycle {
            0.0
        } else {
            time / self.length * self.season.len() as f64
        };
        self.season[(spell as usize).min(self.season.len() - 1)]
    }
}

/// Draws the events of one window and period.
pub struct SpaceTimeSimulator {
    window: Arc<Window>,
    period: Period,
    /// For each piece of the window: its frame, its torus, and its chain's burn-in.
    pieces: Vec<(Frame, SimulationTorus, BurnIn)>,
    route: Route,
}

impl SpaceTimeSimulator {
    /// `activity` is that at the surface's peak, if there is a surface.
    pub fn new(
        potential: Potential,
        activity: f64,
        surface: Option<Arc<Surface>>,
        window: &Arc<Window>,
        period: Period,
        task: &Task,
    ) -> Result<Self> {
        let potential = Arc::new(potential);
        let mut simulator =
            Self { window: window.clone(), period, pieces: Vec::new(), route: Route::Chain };
        for frame in window.pieces(super::margin(&potential)) {
            let torus =
                SimulationTorus::new(torus_frame(&potential, frame, 0.0), activity, &potential)
                    .under(surface.as_ref());
            let burn_in = BurnIn::new(&torus, Some(&simulator.period), task)?;
            simulator.route = simulator.route.max(burn_in.route());
            simulator.pieces.push((frame, torus, burn_in));
        }
        Ok(simulator)
    }

    /// The places and the times, in order of time.
    pub fn simulate(
        &self,
        rng: &mut Generator,
        task: &Task,
    ) -> Result<(Vec<Point>, Vec<f64>, Route)> {
        let mut events = Vec::new();
        for (frame, torus, burn_in) in &self.pieces {
            let chain = burn_in.run(torus, Some(&self.period), rng, task)?;
            events.extend(chain.events().filter(|&(p, time)| {
                time <= self.period.length && frame.contains(p) && self.window.contains(p)
            }));
        }
        events.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (points, times) = events.into_iter().unzip();
        Ok((points, times, self.route))
    }
}
