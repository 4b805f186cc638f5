//! The burn-in of a hybrid chain: the torus on which its pilots run, and what they start from.

use super::hybrid_chain::HybridChain;
use super::pilots::{PilotChain, SettledStart, Settling, Starts, lifetimes};
use super::start::Start;
use super::torus::{Period, SimulationTorus, Site, pilot_stream};
use crate::geometry::Frame;
use crate::process::Route;
use crate::random::Generator;
use crate::{Result, Task};

/// Pilots from a larger start would take hours, so the chain is reported as unsettled.
const LARGEST_REMOTE_START: f64 = 2e5;
/// A far larger torus first tries pilots with about this many points, and this many reaches across.
const SMALL_COUNT: f64 = 1000.0;
const SMALL_SIDE: f64 = 20.0;
/// With more points than this, such a torus is updated in blocks, twice in each lifetime.
const CACHED_COUNT: f64 = 2e4;

pub(super) struct BurnIn {
    start: Start,
    /// A typical pattern, and the steps that a chain needs if it starts there instead.
    settled: Option<(Vec<Site>, usize)>,
    pub steps: usize,
    pub is_settled: bool,
    /// About how many points the chain will hold.
    capacity: f64,
    /// Whether it settles from a sparse start about as soon as its points are renewed.
    is_quick: bool,
    block_side: Option<f64>,
}

impl BurnIn {
    /// The user's number of steps if there is one, and otherwise what the pilots find.
    pub fn new(torus: &SimulationTorus, period: Option<&Period>, task: &Task) -> Result<Self> {
        let Some(steps) = task.chain_steps() else { return Self::find(torus, period, task) };
        let capacity = torus.birth_rate() * HybridChain::cycle(torus, period);
        let (start, settled) = (Start::EMPTY, None);
        Ok(Self {
            start,
            settled,
            steps,
            is_settled: true,
            capacity,
            is_quick: false,
            block_side: None,
        })
    }

    pub fn route(&self) -> Route {
        if self.is_settled { Route::Chain } else { Route::Unsettled }
    }

    /// Any settled pattern, moved at random, and the steps that must follow.
    pub fn settled_start(
        &self,
        rng: &mut Generator,
    ) -> Option<(impl Iterator<Item = Site> + use<'_>, usize)> {
        let (sites, steps) = self.settled.as_ref()?;
        let shift = Site::uniform(rng);
        Some((sites.iter().map(move |site| site.moved(shift)), *steps))
    }

    /// A new chain, run to its end.
    pub fn run<'a>(
        &self,
        torus: &'a SimulationTorus,
        period: Option<&'a Period>,
        rng: &mut Generator,
        task: &Task,
    ) -> Result<HybridChain<'a>> {
        let mut chain = HybridChain::new(torus, period, self.capacity);
        if let Some((sites, steps)) = self.settled_start(rng) {
            sites.for_each(|site| chain.force(site, rng));
            chain.run(steps, rng, task)?;
            return Ok(chain);
        }
        self.start.fill(&mut chain, torus, rng, task)?;
        let sweeps = (2.0 * lifetimes(self.capacity)) as usize;
        match self.block_side {
            Some(side) => chain.run_in_blocks((self.steps, sweeps), side, rng, task)?,
            None => chain.run(self.steps, rng, task)?,
        }
        Ok(chain)
    }

    fn find(torus: &SimulationTorus, period: Option<&Period>, task: &Task) -> Result<Self> {
        if let Some(count) = Start::remote_count(torus, period) {
            let trial = Self::measure(torus, period, true, task)?;
            if trial.is_settled {
                return Ok(trial);
            }
            // The drop did not evaporate, so the process may hold that many points.
            task.allow_points(count)?;
            if count > LARGEST_REMOTE_START {
                return Ok(trial);
            }
        }
        match Self::from_small_torus(torus, period, task)? {
            Some(scaled) => Ok(scaled),
            None => Self::measure(torus, period, false, task),
        }
    }

    /// A stationary process that settles quickly has no phase to spread, so each part of a large
    /// torus settles as a small one does.
    fn from_small_torus(
        torus: &SimulationTorus,
        period: Option<&Period>,
        task: &Task,
    ) -> Result<Option<Self>> {
        let side = (SMALL_COUNT / torus.activity).sqrt().max(SMALL_SIDE * torus.potential.reach());
        let ratio = torus.area() / (side * side);
        let size = torus.frame().size();
        if torus.profile.is_some() || period.is_some() || ratio < 4.0 || size.x.min(size.y) < side {
            return Ok(None);
        }
        let frame = Frame::new([0.0, side], [0.0, side]);
        let small = SimulationTorus::new(frame, torus.activity, &torus.potential);
        let small = Self::measure(&small, None, false, task)?;
        if !small.is_quick {
            return Ok(None);
        }
        let capacity = ratio * small.capacity;
        task.allow_points(capacity)?;
        let steps = small.steps as f64 * ratio * lifetimes(capacity) / lifetimes(small.capacity);
        // The strip keeps its width.
        let share = small.start.share * side / size.x.max(size.y);
        let start = Start { share, ..small.start };
        let is_large = capacity > CACHED_COUNT && size.x.min(size.y) >= 3.0 * side;
        let block_side = is_large.then_some(1.5 * side);
        Ok(Some(Self {
            start,
            settled: None,
            steps: steps as usize,
            capacity,
            block_side,
            ..small
        }))
    }

    fn measure(
        torus: &SimulationTorus,
        period: Option<&Period>,
        is_trial: bool,
        task: &Task,
    ) -> Result<Self> {
        let rng = &mut pilot_stream();
        let [few, many] = Start::pair(torus, period, is_trial, rng, task)?;
        let mut chains = [(); 2].map(|()| HybridChain::new(torus, period, many.count(torus)));
        few.fill(&mut chains[0], torus, rng, task)?;
        many.fill(&mut chains[1], torus, rng, task)?;
        let starts = Starts {
            strip: few.share,
            dense_count: many.count(torus),
            is_drop: many.drop.is_some(),
            is_stationary: torus.profile.is_none() && period.is_none(),
        };
        let (settling, settled) = Settling::measure(chains, &starts, torus.frame(), rng, task)?;
        let settled = settled.map(|SettledStart { chain, steps }| (chain.sites().collect(), steps));
        let start = settling.choose([Start::EMPTY, few, many]);
        let Settling { steps, is_settled, capacity, is_quick, .. } = settling;
        Ok(Self { start, settled, steps, is_settled, capacity, is_quick, block_side: None })
    }
}

impl PilotChain for HybridChain<'_> {
    const GENERATIONS: f64 = 4.0;

    fn advance(&mut self, steps: usize, rng: &mut Generator, task: &Task) -> Result<()> {
        self.run(steps, rng, task)
    }

    fn count(&self) -> f64 {
        self.statistics()[0]
    }

    fn traced(&self) -> impl Iterator<Item = f64> {
        self.statistics().into_iter()
    }

    fn age(&self) -> f64 {
        self.mean_age()
    }

    fn visits(&self) -> usize {
        self.neighbours_visited()
    }

    fn empty(&mut self, region: Frame) {
        self.clear(region);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::process::{Geyer, Potential, Term};
    use crate::random::Streams;
    use crate::testing::Mean;

    #[test]
    fn small_pilots_settle_a_large_torus_as_its_own_do() {
        let task = &Task::default();
        let geyer = Geyer::new(1.3, 0.02, f64::INFINITY, 2.0).unwrap();
        let potential = Arc::new(Potential::new(vec![Term::Geyer(geyer)]));
        let torus = &SimulationTorus::new(Frame::new([0.0, 3.0], [0.0, 2.0]), 700.0, &potential);
        let scaled = BurnIn::from_small_torus(torus, None, task).unwrap().unwrap();
        let direct = BurnIn::measure(torus, None, false, task).unwrap();
        // Blocks this small have far more border than real ones.
        let blocked = BurnIn { block_side: Some(0.1), settled: None, ..scaled };
        let draw = |burn_in: &BurnIn, seed, index| {
            burn_in.run(torus, None, &mut Streams::new(seed).get(index), task).unwrap().statistics()
        };
        let mut differences: [[Mean; 2]; 2] = Default::default();
        for index in 0..12 {
            let plain = draw(&direct, 2, index);
            for (burn_in, means) in [&scaled, &blocked].into_iter().zip(&mut differences) {
                let quick = draw(burn_in, 1, index);
                (0..2).for_each(|k| means[k].push(quick[k] - plain[k]));
            }
        }
        differences.as_flattened().iter().for_each(|mean| mean.assert_near(0.0));
    }
}
