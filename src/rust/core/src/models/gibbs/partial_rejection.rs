//! Perfect simulation by partial rejection (Guo and Jerrum 2021), for points that seldom meet.
//!
//! A Poisson pattern is drawn, and each point is rejected with the chance that its neighbours leave.
//! Only the region within reach of a rejected point's connected group is drawn again. No other point
//! has a neighbour there, so nothing has been learnt of the rest but that it holds no rejected one.

use std::f64::consts::PI;

use super::cell_grid::{CellGrid, Found, NOBODY};
use super::torus::{SimulationTorus, Site, pilot_stream};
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
    /// By slot: whether the point is to be discarded.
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
        grid: CellGrid::new(torus, rate),
        found: Found::default(),
        is_discarded: Vec::new(),
    };
    let mut drawn: Vec<Site> = (0..poisson(rng, rate)).map(|_| Site::uniform(rng)).collect();
    let mut allowed = patience * (rate + 10.0);
    loop {
        let mut discarded = state.insert(&drawn, rng, task)?;
        if discarded.is_empty() {
            points.clear();
            points.extend(state.grid.points());
            return Ok(true);
        }
        state.add_connected(&mut discarded, task)?;
        allowed -= discarded.len() as f64;
        if allowed < 0.0 {
            return Ok(false);
        }
        drawn = state.draw_near(&discarded, rng, task)?;
        state.grid.retain(|slot| !state.is_discarded[slot as usize]);
    }
}

impl State<'_> {
    /// Adds Poisson points, thinned to the local activity. Returns the slots of the rejected ones.
    fn insert(&mut self, drawn: &[Site], rng: &mut Generator, task: &Task) -> Result<Vec<u32>> {
        let mut rejected = Vec::new();
        for &site in drawn {
            task.check()?;
            let torus = self.grid.torus();
            if torus.profile.is_some() && uniform(rng) >= torus.relative(site) {
                continue;
            }
            let is_rejected = uniform(rng) >= self.grid.factor(site, NOBODY, &mut self.found);
            let slot = self.grid.insert(site);
            rejected.extend(is_rejected.then_some(slot));
            self.is_discarded.resize(self.grid.slot_count(), false);
            self.is_discarded[slot as usize] = is_rejected;
        }
        Ok(rejected)
    }

    /// Adds every point that a path of neighbours joins to one of these.
    fn add_connected(&mut self, slots: &mut Vec<u32>, task: &Task) -> Result<()> {
        let mut next = 0;
        while let Some(&slot) = slots.get(next) {
            task.check()?;
            self.grid.search(self.grid.site(slot), slot, &mut self.found);
            for &other in self.found.slots() {
                if !std::mem::replace(&mut self.is_discarded[other as usize], true) {
                    slots.push(other);
                }
            }
            next += 1;
        }
        Ok(())
    }

    /// Poisson points within reach of the discarded ones. Where discs overlap, the place belongs to
    /// the one with the least slot.
    fn draw_near(&mut self, slots: &[u32], rng: &mut Generator, task: &Task) -> Result<Vec<Site>> {
        let torus = self.grid.torus();
        let mut drawn = Vec::new();
        for &slot in slots {
            task.check()?;
            for _ in 0..poisson(rng, mean_neighbours(torus)) {
                let offset = Point::in_disc(rng) * torus.potential.reach();
                let site = torus.shifted(self.grid.site(slot), offset);
                self.grid.search(site, slot, &mut self.found);
                let owns = |&other: &u32| other < slot && self.is_discarded[other as usize];
                if !self.found.slots().iter().any(owns) {
                    drawn.push(site);
                }
            }
        }
        Ok(drawn)
    }
}
