//! Perfect simulation by dominated coupling from the past (Kendall and Møller 2000).
//!
//! A birth-death process without interaction runs back from the present. Whether one of its
//! births succeeds in the Gibbs process depends only on the neighbours alive then, so those are
//! recorded once. Going further back then costs no search for what is already known.

use std::ops::Range;

use super::cell_grid::{CellGrid, Found};
use super::torus::{SimulationTorus, pilot_stream};
use crate::geometry::Point;
use crate::random::{Generator, poisson, uniform};
use crate::{Result, Task};

/// How many lifetimes to go back before giving up.
pub(super) const PATIENCE: f64 = 400.0;
/// The most events to keep in memory.
const MAX_EVENTS: f64 = 5e7;

/// Whether a pilot run coalesces so soon that no real one will run out of patience.
pub(super) fn is_practical(torus: &SimulationTorus, task: &Task) -> Result<bool> {
    let pressure = torus.pressure();
    let is_certain = pressure < 1.0 && torus.birth_rate() < 1e5;
    Ok(is_certain
        || (pressure < 8.0
            && sample(torus, 0.1 * PATIENCE, &mut pilot_stream(), task, &mut Vec::new())?))
}

struct Birth {
    label: u32,
    /// It succeeds if its neighbours' factors multiply to more than this.
    mark: f64,
    /// Where its neighbours are in `links`.
    links: Range<usize>,
}

#[derive(Default)]
struct DominatingProcess {
    /// The births whose success is still in doubt, from the latest to the earliest.
    births: Vec<Birth>,
    links: Vec<(u32, f64)>,
    found: Found,
    /// For each point: whether it surely lived, and whether it may have.
    bounds: Vec<[bool; 2]>,
}

/// Draws a pattern, or returns `false` if the bounds have not met within `patience` lifetimes.
pub(super) fn sample(
    torus: &SimulationTorus,
    patience: f64,
    rng: &mut Generator,
    task: &Task,
    points: &mut Vec<Point>,
) -> Result<bool> {
    let rate = torus.birth_rate();
    let events_per_life = 2.0 * rate + 2.0;
    // All the present points must have been born, which takes about `ln(rate)` lifetimes, and
    // doubt about them lasts longer the more neighbours they have.
    let mut wanted =
        events_per_life * (rate.ln_1p() + 2.0) * (1.0 + 0.5 * torus.pressure().min(1.5));
    if wanted > MAX_EVENTS {
        return Ok(false);
    }
    let mut grid = CellGrid::new(torus, rate);
    let mut dominating = DominatingProcess::default();
    for _ in 0..poisson(rng, rate) {
        dominating.undo_death(&mut grid, torus.uniform_point(rng));
    }
    let present = grid.members().to_vec();
    let mut events = 0.0;
    while wanted < (patience * events_per_life).min(MAX_EVENTS) {
        while events < wanted {
            task.check()?;
            if uniform(rng) * (rate + grid.members().len() as f64) < rate {
                dominating.undo_death(&mut grid, torus.uniform_point(rng));
            } else {
                dominating.undo_birth(&mut grid, rng);
            }
            events += 1.0;
        }
        dominating.replay();
        let bounds = &dominating.bounds;
        if bounds[..present.len()].iter().all(|[lower, upper]| lower == upper) {
            points.clear();
            points.extend(
                present.iter().filter(|(_, label)| bounds[*label as usize][0]).map(|(p, _)| p),
            );
            return Ok(true);
        }
        wanted *= 1.2;
    }
    Ok(false)
}

impl DominatingProcess {
    /// Undoes a death.
    fn undo_death(&mut self, grid: &mut CellGrid, p: Point) {
        grid.insert(p, self.bounds.len() as u32);
        self.bounds.push([false, true]);
    }

    /// Undoes a birth.
    fn undo_birth(&mut self, grid: &mut CellGrid, rng: &mut Generator) {
        let (p, label) = grid.remove(grid.choose(rng));
        let start = self.links.len();
        grid.search(p, label, &mut self.found);
        let factors =
            self.found.squares().iter().map(|&squared| grid.torus().potential.factor(squared));
        self.links.extend(self.found.labels().iter().copied().zip(factors));
        let mark = uniform(rng) / grid.torus().relative(p);
        self.births.push(Birth { label, mark, links: start..self.links.len() });
    }

    /// Settles what it can, from the earliest birth on. A longer past never unsettles one.
    fn replay(&mut self) {
        for birth in self.births.iter().rev() {
            let mut least = 1.0;
            let mut most = 1.0;
            for &(other, factor) in &self.links[birth.links.clone()] {
                let [surely, maybe] = self.bounds[other as usize];
                least *= [1.0, factor][usize::from(maybe)];
                most *= [1.0, factor][usize::from(surely)];
            }
            self.bounds[birth.label as usize] = [birth.mark < least, birth.mark < most];
        }
        self.births.retain(|birth| self.bounds[birth.label as usize] == [false, true]);
    }
}
