//! Where a chain starts and how long it runs, from two pilot runs.
//!
//! A chain that starts empty can look stationary for ages before its first clump forms, and one
//! that starts full can be as slow to clear. So one pilot starts each way, and the chain counts as
//! settled only when the two agree (Gelman and Rubin 1992).

use super::hybrid_chain::HybridChain;
use super::start::Start;
use super::torus::{Period, SimulationTorus, pilot_stream};
use crate::geometry::Frame;
use crate::numerics::convergence::Convergence;
use crate::process::Route;
use crate::random::Generator;
use crate::{Error, Result, Task};

/// The pilots agree if their later halves have at most this R-hat and at least this effective size,
/// and have outlasted their points' mean age this many times.
const GOOD_RHAT: f64 = 1.1;
const LEAST_ESS: f64 = 12.0;
const GENERATIONS: f64 = 4.0;
/// A pilot gives up after this many steps for each point, or as long a time spent on neighbours.
const PATIENCE: f64 = 1200.0;
const NEIGHBOURS_PER_STEP: f64 = 20.0;
/// No affordable length would settle a chain whose pilots gave up. It gets this share of theirs.
const UNSETTLED_SHARE: f64 = 1.0 / 8.0;
/// Pilots from a larger start would take hours, so the chain is reported as unsettled.
const LARGEST_REMOTE_START: f64 = 2e5;
/// A far larger torus first tries pilots with about this many points, and this many reaches across.
const SMALL_COUNT: f64 = 1000.0;
const SMALL_SIDE: f64 = 20.0;
/// With more points than this, such a torus is updated in blocks, twice in each lifetime.
const CACHED_COUNT: f64 = 2e4;
/// The most values in a trace. It is then thinned to half.
const TRACE_LENGTH: usize = 256;

pub(super) struct BurnIn {
    start: Start,
    pub steps: usize,
    pub is_settled: bool,
    /// About how many points the chain will hold.
    capacity: f64,
    /// Whether it settles from a sparse start about as soon as its points are renewed.
    is_quick: bool,
    block_side: Option<f64>,
}

struct Pilot<'a> {
    chain: HybridChain<'a>,
    /// The numbers of points and of close pairs, at even intervals.
    traces: [Vec<f64>; 2],
}

impl BurnIn {
    /// The user's number of steps if there is one, and otherwise what the pilots find.
    pub fn new(torus: &SimulationTorus, period: Option<&Period>, task: &Task) -> Result<Self> {
        let Some(steps) = task.chain_steps() else { return Self::find(torus, period, task) };
        let capacity = torus.birth_rate() * HybridChain::cycle(torus, period);
        let start = Start::EMPTY;
        Ok(Self { start, steps, is_settled: true, capacity, is_quick: false, block_side: None })
    }

    pub fn route(&self) -> Route {
        if self.is_settled { Route::Chain } else { Route::Unsettled }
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
        Ok(Some(Self { start, steps: steps as usize, capacity, block_side, ..small }))
    }

    fn measure(
        torus: &SimulationTorus,
        period: Option<&Period>,
        is_trial: bool,
        task: &Task,
    ) -> Result<Self> {
        let rng = &mut pilot_stream();
        let [few, many] = Start::pair(torus, period, is_trial, rng, task)?;
        let [mut sparse, mut dense] = [(); 2].map(|()| Pilot {
            chain: HybridChain::new(torus, period, many.count(torus)),
            traces: Default::default(),
        });
        few.fill(&mut sparse.chain, torus, rng, task)?;
        many.fill(&mut dense.chain, torus, rng, task)?;
        // The dense pilot's points when a strip of it was emptied, or zero before that.
        let mut stride = 16;
        let mut full = 0.0;
        let (is_settled, ess) = loop {
            sparse.extend(stride, rng, task)?;
            match dense.extend(stride, rng, task) {
                // Its points are piling up without end, which the empty start may never meet.
                Err(Error::Limit(_)) if many.drop.is_some() => break (false, f64::NAN),
                outcome => outcome?,
            }
            let Convergence { rhat, ess } = compare(&[&sparse, &dense]);
            let is_renewed = |pilot: &Pilot| {
                pilot.chain.steps() as f64 > (GENERATIONS * pilot.chain.mean_age()).max(2000.0)
            };
            if rhat <= GOOD_RHAT && ess >= LEAST_ESS && is_renewed(&sparse) && is_renewed(&dense) {
                break (true, ess);
            }
            if full == 0.0 && is_renewed(&dense) && !sparse.has_kept(few, &dense) {
                full = dense.chain.statistics()[0].max(1.0);
                few.clear(&mut dense.chain, torus);
            }
            let work = dense.chain.steps() as f64;
            let work = work.max(dense.chain.neighbours_visited() as f64 / NEIGHBOURS_PER_STEP);
            // A phase that is evaporating gets the time that its whole size needs.
            let size = dense.chain.statistics()[0].max(full);
            if work > PATIENCE * (size.min(many.count(torus)) + 50.0) {
                break (false, ess);
            }
            if dense.traces[0].len() == TRACE_LENGTH {
                sparse.thin();
                dense.thin();
                stride *= 2;
            }
        };

        let length = sparse.chain.steps() as f64;
        let levels = [0, 1].map(|k| mean(&[sparse.later(k), dense.later(k)].concat()));
        let is_dense = if is_settled {
            (full == 0.0 || few.share == 0.0) && 2 * dense.arrival(levels) < sparse.arrival(levels)
        } else {
            few.share > 0.0
                && sparse.has_kept(few, &dense)
                && dense.chain.statistics()[0] > 0.8 * full
        };
        let chosen = if is_dense { &dense } else { &sparse };
        let capacity = chosen.chain.statistics()[0];
        let renewal = chosen.chain.mean_age() * lifetimes(capacity);
        let steps = if is_settled {
            let arrival = (stride * (chosen.arrival(levels) + 1)) as f64;
            renewal.max(2.5 * arrival).max(4.0 * length / ess).max(1000.0)
        } else {
            (UNSETTLED_SHARE * length).max(renewal.min(UNSETTLED_SHARE * PATIENCE * capacity))
        };
        let start = match (is_settled, is_dense) {
            (_, true) => many,
            (true, false) => few,
            // A strip would still show in a chain that has not settled.
            (false, false) => Start::EMPTY,
        };
        let is_quick = is_settled && !is_dense && start.drop.is_none() && steps <= 3.0 * renewal;
        Ok(Self { start, steps: steps as usize, is_settled, capacity, is_quick, block_side: None })
    }
}

impl Pilot<'_> {
    fn extend(&mut self, stride: usize, rng: &mut Generator, task: &Task) -> Result<()> {
        for _ in 0..TRACE_LENGTH / 8 {
            self.chain.run(stride, rng, task)?;
            let values = self.chain.statistics();
            self.traces.iter_mut().zip(values).for_each(|(trace, value)| trace.push(value));
        }
        Ok(())
    }

    fn thin(&mut self) {
        for trace in &mut self.traces {
            *trace = trace.iter().skip(1).step_by(2).copied().collect();
        }
    }

    fn later(&self, statistic: usize) -> &[f64] {
        let trace = &self.traces[statistic];
        &trace[trace.len() / 2..]
    }

    /// Whether its strip has lasted, which makes the `dense` pilot's phase the likelier one.
    fn has_kept(&self, strip: Start, dense: &Self) -> bool {
        mean(self.later(1)) > 0.5 * strip.share * mean(dense.later(1))
    }

    /// The position from which both traces stay about their levels: the cut that leaves the least
    /// squared error of a mean (White 1997).
    fn arrival(&self, levels: [f64; 2]) -> usize {
        let cut = |(trace, level): (&Vec<f64>, f64)| {
            let mut squares = 0.0;
            let mut best = (f64::INFINITY, 0);
            for (position, value) in trace.iter().enumerate().rev() {
                squares += (value - level).powi(2);
                let error = squares / ((trace.len() - position) as f64).powi(2);
                if 2 * position <= trace.len() && error <= best.0 {
                    best = (error, position);
                }
            }
            best.1
        };
        self.traces.iter().zip(levels).map(cut).max().unwrap_or(0)
    }
}

/// How many lifetimes renew a pattern. The last of `n` points to be replaced takes `ln(n)`.
fn lifetimes(count: f64) -> f64 {
    7.0 + (count + 2.0).ln()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The worse of the two statistics' diagnostics. One that never changes is no disagreement.
fn compare(pilots: &[&Pilot]) -> Convergence {
    (0..2).fold(Convergence { rhat: 1.0, ess: TRACE_LENGTH as f64 }, |worst, statistic| {
        let draws: Vec<f64> = pilots.iter().flat_map(|p| p.later(statistic)).copied().collect();
        let own = Convergence::new(&draws, pilots.len());
        Convergence { rhat: worst.rhat.max(own.rhat), ess: worst.ess.min(own.ess) }
    })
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
        let own = BurnIn::measure(torus, None, false, task).unwrap();
        // Blocks this small have far more border than real ones.
        let blocked = BurnIn { block_side: Some(0.1), ..scaled };
        let draw = |burn_in: &BurnIn, seed, index| {
            burn_in.run(torus, None, &mut Streams::new(seed).get(index), task).unwrap().statistics()
        };
        let mut differences: [[Mean; 2]; 2] = Default::default();
        for index in 0..12 {
            let plain = draw(&own, 2, index);
            for (burn_in, means) in [&scaled, &blocked].into_iter().zip(&mut differences) {
                let quick = draw(burn_in, 1, index);
                (0..2).for_each(|k| means[k].push(quick[k] - plain[k]));
            }
        }
        differences.as_flattened().iter().for_each(|mean| mean.assert_near(0.0));
    }
}
