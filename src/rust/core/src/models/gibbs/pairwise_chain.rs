//! Birth-death-move Metropolis-Hastings (Geyer and Møller 1994).

use super::burn_in::BurnIn;
use super::cell_grid::{CellGrid, Found, NOBODY};
use super::torus::{SimulationTorus, pilot_stream};
use crate::geometry::Point;
use crate::process::Route;
use crate::random::{Generator, uniform};
use crate::{Result, Task};

/// Near jamming a life is all but endless. It is taken as this many steps for each point at most,
/// and the moves do the mixing.
const LONGEST_LIFE: f64 = 300.0;

/// Enough steps for every point to be replaced several times over, starting from an empty pattern.
/// The last of `n` points to go takes `ln(n)` lifetimes.
pub(super) fn run_length(torus: &SimulationTorus, task: &Task) -> Result<usize> {
    let mut pilot = PairwiseChain::new(torus);
    let life = pilot.measure_lifetime(&mut pilot_stream(), task)?;
    Ok((life as f64 * (7.0 + (pilot.grid.members().len() as f64).ln_1p())) as usize)
}

/// At least as many steps as that, and whether pilots from a sparse and a dense start agreed. They
/// run the general chain, which for pairs that repel is this one.
pub(super) fn burn_in(torus: &SimulationTorus, task: &Task) -> Result<(usize, Route)> {
    let pilots = BurnIn::new(torus, None, task)?;
    Ok((run_length(torus, task)?.max(pilots.steps), pilots.route()))
}

pub(super) struct PairwiseChain<'a> {
    torus: &'a SimulationTorus,
    pub grid: CellGrid<'a>,
    found: Found,
    labels: u32,
    deaths: usize,
}

impl<'a> PairwiseChain<'a> {
    pub fn new(torus: &'a SimulationTorus) -> Self {
        let crowded = 10.0 * torus.area() / torus.potential.excluded_area();
        Self {
            torus,
            grid: CellGrid::new(torus, torus.birth_rate().min(crowded)),
            found: Found::default(),
            labels: 0,
            deaths: 0,
        }
    }

    pub fn add(&mut self, p: Point) {
        self.grid.insert(p, self.labels);
        self.labels = (self.labels + 1) % (NOBODY - 1);
    }

    pub fn run(&mut self, steps: usize, rng: &mut Generator, task: &Task) -> Result<()> {
        (0..steps).try_for_each(|_| task.check().map(|()| self.step(rng)))
    }

    /// The mean number of steps that a point lives, from runs that double until they outlast it.
    pub fn measure_lifetime(&mut self, rng: &mut Generator, task: &Task) -> Result<usize> {
        let mut steps = 1000;
        loop {
            self.deaths = 0;
            self.run(steps, rng, task)?;
            let count = self.grid.members().len() as f64 + 2.0;
            let life = count * (steps as f64 / (self.deaths + 1) as f64).min(LONGEST_LIFE);
            if steps as f64 > life {
                return Ok(life as usize);
            }
            steps *= 2;
        }
    }

    #[inline]
    pub fn step(&mut self, rng: &mut Generator) {
        let count = self.grid.members().len() as f64;
        let rate = self.torus.birth_rate();
        let kind = 3.0 * uniform(rng);
        if kind < 1.0 {
            let p = self.torus.uniform_point(rng);
            if uniform(rng) * (count + 1.0) < rate * self.grid.factor(p, NOBODY, &mut self.found) {
                self.add(p);
            }
        } else if count == 0.0 {
        } else if kind < 2.0 {
            let position = self.grid.choose(rng);
            let (p, label) = self.grid.members()[position];
            if uniform(rng) * rate * self.grid.factor(p, label, &mut self.found) < count {
                self.grid.remove(position);
                self.deaths += 1;
            }
        } else {
            self.relocate(rng, |torus, p, rng| torus.displaced(p, rng));
        }
    }

    /// Tries to move a point to where the symmetric `proposal` says. Returns its factor there.
    #[inline]
    pub fn relocate(
        &mut self,
        rng: &mut Generator,
        proposal: impl Fn(&SimulationTorus, Point, &mut Generator) -> Point,
    ) -> f64 {
        let position = self.grid.choose(rng);
        let (p, label) = self.grid.members()[position];
        let q = proposal(self.torus, p, rng);
        let factor = self.grid.factor(q, label, &mut self.found);
        if factor > 0.0
            && (factor >= 1.0
                || uniform(rng) * self.grid.factor(p, label, &mut self.found) < factor)
        {
            self.grid.remove(position);
            self.grid.insert(q, label);
        }
        factor
    }
}

pub(super) fn sample(
    torus: &SimulationTorus,
    steps: usize,
    rng: &mut Generator,
    task: &Task,
    points: &mut Vec<Point>,
) -> Result<()> {
    let mut chain = PairwiseChain::new(torus);
    chain.run(steps, rng, task)?;
    points.clear();
    points.extend(chain.grid.members().iter().map(|(p, _)| p));
    Ok(())
}
