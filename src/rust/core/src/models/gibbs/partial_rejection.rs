//! Perfect simulation by partial rejection (Guo and Jerrum 2021), for points that seldom meet.
//!
//! A Poisson pattern is drawn, and each point is rejected with the chance that its neighbours leave.
//! Only the region within reach of a rejected point's connected group is drawn again. No other point
//! has a neighbour there, so nothing has been learnt of the rest but that it holds no rejected one.

use std::f64::consts::PI;

use super::cell_grid::{CellGrid, Found, NOBODY};
use super::torus::{SimulationTorus, pilot_stream};
use crate::geometry::Point;
use crate::random::{Generator, poisson, uniform};
use crate::{Result, Task};

/// How many times over the points may be drawn again before giving up.
pub(super) const PATIENCE: f64 = 12.0;
/// With more neighbours than this, groups grow faster than they are cleared.
const MOST_NEIGHBOURS: f64 = 2.5;

/// Whether a pilot run ends sooner than coupling from the past would.
pub(super) fn is_practical(torus: &SimulationTorus, task: &Task) -> Result<bool> {
    Ok(mean_neighbours(torus) < MOST_NEIGHBOURS
        && sample(torus, 0.25 * PATIENCE, &mut pilot_stream(), task, &mut Vec::new())?)
}

fn mean_neighbours(torus: &SimulationTorus) -> f64 {
    torus.activity * PI * torus.potential.reach().powi(2)
}

struct State<'a> {
    grid: CellGrid<'a>,
    found: Found,
    /// By label: each point that was ever drawn, and whether it is to be discarded.
    locations: Vec<Point>,
    is_discarded: Vec<bool>,
}

/// Draws a pattern, or returns `false` after discarding `patience` times the points. What was
/// discarded says nothing of the result, so giving up causes no bias.
pub(super) fn sample(
    torus: &SimulationTorus,
    patience: f64,
    rng: &mut Generator,
    task: &Task,
    points: &mut Vec<Point>,
) -> Result<bool> {
    let rate = torus.birth_rate();
    let mut state = State {
        grid: CellGrid::new(torus, 0.5 * rate),
        found: Found::default(),
        locations: Vec::new(),
        is_discarded: Vec::new(),
    };
    let mut drawn: Vec<Point> = (0..poisson(rng, rate)).map(|_| torus.uniform_point(rng)).collect();
    let mut allowed = patience * (rate + 10.0);
    loop {
        let mut discarded = state.insert(&drawn, rng, task)?;
        if discarded.is_empty() {
            points.clear();
            points.extend(state.grid.members().iter().map(|(p, _)| p));
            return Ok(true);
        }
        state.add_connected(&mut discarded, task)?;
        allowed -= discarded.len() as f64;
        if allowed < 0.0 {
            return Ok(false);
        }
        drawn = state.draw_near(&discarded, rng, task)?;
        state.grid.retain(|label| !state.is_discarded[label as usize]);
    }
}

impl State<'_> {
    /// Adds Poisson points, thinned to the local activity. Returns the labels of the rejected ones.
    fn insert(&mut self, drawn: &[Point], rng: &mut Generator, task: &Task) -> Result<Vec<u32>> {
        let mut rejected = Vec::new();
        for &p in drawn {
            task.check()?;
            let torus = self.grid.torus();
            if torus.profile.is_some() && uniform(rng) >= torus.relative(p) {
                continue;
            }
            self.grid.search(p, NOBODY, &mut self.found);
            let squares = self.found.squares();
            let is_rejected =
                !squares.is_empty() && uniform(rng) >= torus.potential.product(squares);
            let label = self.locations.len() as u32;
            rejected.extend(is_rejected.then_some(label));
            self.grid.insert(p, label);
            self.locations.push(p);
            self.is_discarded.push(is_rejected);
        }
        Ok(rejected)
    }

    /// Adds every point that a path of neighbours joins to one of these.
    fn add_connected(&mut self, labels: &mut Vec<u32>, task: &Task) -> Result<()> {
        let mut next = 0;
        while let Some(&label) = labels.get(next) {
            task.check()?;
            self.grid.search(self.locations[label as usize], label, &mut self.found);
            for &other in self.found.labels() {
                if !std::mem::replace(&mut self.is_discarded[other as usize], true) {
                    labels.push(other);
                }
            }
            next += 1;
        }
        Ok(())
    }

    /// Poisson points within reach of the discarded ones. Where discs overlap, the place belongs to
    /// the one with the least label.
    fn draw_near(
        &mut self,
        labels: &[u32],
        rng: &mut Generator,
        task: &Task,
    ) -> Result<Vec<Point>> {
        let torus = self.grid.torus();
        let mut drawn = Vec::new();
        for &label in labels {
            task.check()?;
            for _ in 0..poisson(rng, mean_neighbours(torus)) {
                let offset = Point::in_disc(rng) * torus.potential.reach();
                let p = torus.wrap(self.locations[label as usize] + offset);
                self.grid.search(p, label, &mut self.found);
                let owns = |&other: &u32| other < label && self.is_discarded[other as usize];
                if !self.found.labels().iter().any(owns) {
                    drawn.push(p);
                }
            }
        }
        Ok(drawn)
    }
}
