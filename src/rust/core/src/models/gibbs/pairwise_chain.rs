//! Birth-death-move Metropolis-Hastings (Geyer and Møller 1994).

use super::burn_in::BurnIn;
use super::cell_grid::{CellGrid, Found, NOBODY};
use super::torus::{SimulationTorus, Site, pilot_stream};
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

/// What pilots from a sparse and a dense start find, with at least as many steps as that. They run
/// the general chain, which for pairs that repel is this one.
pub(super) fn burn_in(torus: &SimulationTorus, task: &Task) -> Result<BurnIn> {
    let mut pilots = BurnIn::new(torus, None, task)?;
    pilots.steps = pilots.steps.max(run_length(torus, task)?);
    Ok(pilots)
}

pub(super) struct PairwiseChain<'a> {
    torus: &'a SimulationTorus,
    pub grid: CellGrid<'a>,
    found: Found,
    deaths: usize,
    /// As in the general chain.
    kinds: f64,
}

impl<'a> PairwiseChain<'a> {
    pub fn new(torus: &'a SimulationTorus) -> Self {
        let crowded = 10.0 * torus.area() / torus.potential.excluded_area();
        Self {
            torus,
            grid: CellGrid::new(torus, torus.birth_rate().min(crowded)),
            found: Found::default(),
            deaths: 0,
            kinds: 2.0 / (1.0 - torus.move_share()),
        }
    }

    pub fn run(&mut self, steps: usize, rng: &mut Generator, task: &Task) -> Result<()> {
        (0..steps).try_for_each(|_| task.check().map(|()| self.step(rng)))
    }

    /// Takes an empty chain to its equilibrium.
    pub fn settle(&mut self, burn_in: &BurnIn, rng: &mut Generator, task: &Task) -> Result<()> {
        let Some((sites, steps)) = burn_in.settled_start(rng) else {
            return self.run(burn_in.steps, rng, task);
        };
        for site in sites {
            self.grid.insert(site);
        }
        self.run(steps, rng, task)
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

    /// No factor exceeds one, nor does the relative activity. So each is found only if the decision
    /// still depends on it.
    #[inline]
    pub fn step(&mut self, rng: &mut Generator) {
        let count = self.grid.members().len() as f64;
        let rate = self.torus.birth_rate();
        let kind = self.kinds * uniform(rng);
        if kind < 1.0 {
            let site = Site::uniform(rng);
            if self.exceeds(site, NOBODY, kind * (count + 1.0) / rate) {
                self.grid.insert(site);
            }
        } else if count == 0.0 {
        } else if kind < 2.0 {
            let position = self.grid.choose(rng);
            let slot = self.grid.members()[position];
            if !self.exceeds(self.grid.site(slot), slot, count / ((2.0 - kind) * rate)) {
                self.grid.remove(position);
                self.deaths += 1;
            }
        } else {
            self.relocate(rng, SimulationTorus::displaced);
        }
    }

    /// Whether the conditional intensity at a site is over a `share` of the peak activity.
    #[inline]
    fn exceeds(&mut self, site: Site, except: u32, share: f64) -> bool {
        share < 1.0 && {
            let factor = self.grid.factor(site, except, &mut self.found);
            share < factor && share < factor * self.torus.relative(site)
        }
    }

    /// Tries to move a point to where the symmetric `proposal` says. Returns its factor there.
    #[inline]
    pub fn relocate(
        &mut self,
        rng: &mut Generator,
        proposal: impl Fn(&SimulationTorus, Site, &mut Generator) -> Site,
    ) -> f64 {
        let position = self.grid.choose(rng);
        let slot = self.grid.members()[position];
        let old = self.grid.site(slot);
        let new = proposal(self.torus, old, rng);
        let factor = self.grid.factor(new, slot, &mut self.found);
        if factor == 0.0 {
            return 0.0;
        }
        let factor = factor * self.torus.relative(new);
        if factor > 0.0 && !self.exceeds(old, slot, factor / uniform(rng)) {
            self.grid.remove(position);
            self.grid.insert(new);
        }
        factor
    }
}
