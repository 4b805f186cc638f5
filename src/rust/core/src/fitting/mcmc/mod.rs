//! The driver of Markov chains: it warms them up, and runs them until they agree.

mod bridge;

use std::sync::Mutex;

use crate::numerics::convergence::{Convergence, tail_size};
use crate::{Error, Result, Task};
use bridge::Bridge;
pub use bridge::Bridges;

/// Chains that differ by more than this are run for longer (Vehtari and others 2021).
const GOOD_RHAT: f64 = 1.01;
/// The fewest iterations from which diagnostics can be had.
const FEWEST_ITERATIONS: usize = 8;
/// The most iterations before other modes are sought.
const FIRST_ITERATIONS: usize = 800;
/// Chains between modes go on until their crossings number this share of the effective size.
const CROSSINGS: f64 = 0.05;
/// The walk between two modes is long, so such chains take this many iterations for each draw.
const BRIDGED_REPEATS: usize = 4;
/// A run that is short of its effective size aims this far beyond it, and grows within these bounds.
const OVERSHOOT: f64 = 1.08;
const GROWTH: (f64, f64) = (1.2, 2.5);
/// The step sizes adapt with a gain of `(GAIN_DELAY + iteration / 2)^(-1/2)`.
const GAIN_DELAY: f64 = 8.0;

pub trait MarkovChain: Clone + Send {
    /// Prepares an iteration of the warm-up, whose `progress` runs from zero to one. At one, the
    /// chain must have the posterior as its target.
    fn anneal(&mut self, progress: f64, task: &Task) -> Result<()>;

    /// `gain` is how fast the step sizes adapt, and is zero after the warm-up.
    fn iterate(&mut self, gain: f64, task: &Task) -> Result<()>;

    /// The present values of the variables.
    fn record(&mut self) -> Vec<f64>;

    /// Drops whatever `record` has kept.
    fn forget(&mut self) {}

    /// Takes the state of another chain, but keeps its random streams.
    fn copy_state(&mut self, _: &Self) {}

    /// Its coordinates on the axes along which other modes are sought.
    fn place(&self) -> Vec<f64> {
        Vec::new()
    }

    /// From now on its log density has the bridges' lift at its place added.
    fn lift_by(&mut self, _: &Bridges) {}
}

#[derive(Debug, Clone, Copy)]
pub struct Schedule {
    pub chains: usize,
    pub warmup: usize,
    /// Sampling stops at this many iterations a chain, or when every variable has `ess` in its
    /// bulk and in its tails.
    pub iterations: usize,
    /// It goes on beyond that only while `ess` is in sight within this many.
    pub most_iterations: usize,
    pub ess: f64,
}

pub struct Run<C> {
    pub chains: Vec<C>,
    /// For each variable: the chains' draws, end to end.
    pub draws: Vec<Vec<f64>>,
    pub convergence: Vec<Convergence>,
    pub tail_sizes: Vec<f64>,
    /// Whether the chains agree, and are long enough.
    pub converged: bool,
}

/// A chain, with its draws and the weights that undo their lifts.
struct Walker<C> {
    chain: C,
    rows: Vec<Vec<f64>>,
    weights: Vec<f64>,
}

impl<C: MarkovChain> Walker<C> {
    fn new(mut chain: C) -> Self {
        chain.forget();
        Self { chain, rows: Vec::new(), weights: Vec::new() }
    }

    /// As many draws of equal weight. They keep their order, so that the diagnostics see repeats.
    fn resampled(&self) -> Vec<Vec<f64>> {
        let step = self.weights.iter().sum::<f64>() / self.rows.len() as f64;
        let (mut index, mut passed) = (0, self.weights[0]);
        let row = |draw: usize| {
            while passed < (draw as f64 + 0.5) * step && index + 1 < self.rows.len() {
                index += 1;
                passed += self.weights[index];
            }
            self.rows[index].clone()
        };
        (0..self.rows.len()).map(row).collect()
    }
}

fn each_walker<C: MarkovChain, T: Send>(
    walkers: &mut [Walker<C>],
    task: &Task,
    work: impl Fn(&mut Walker<C>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let walkers: Vec<_> = walkers.iter_mut().map(Mutex::new).collect();
    task.quiet().map(walkers.len(), |index, _| work(&mut walkers[index].lock().expect("one user")))
}

/// Runs each walker for `count` iterations, and returns its places.
fn advance<C: MarkovChain>(
    walkers: &mut [Walker<C>],
    bridges: &Bridges,
    count: usize,
    is_recorded: bool,
    task: &Task,
) -> Result<Vec<Vec<Vec<f64>>>> {
    task.plan(walkers.len() * count);
    each_walker(walkers, task, |Walker { chain, rows, weights }| {
        chain.lift_by(bridges);
        let repeats = if is_recorded && !bridges.is_empty() { BRIDGED_REPEATS } else { 1 };
        let iteration = |_| {
            (0..repeats).try_for_each(|_| chain.iterate(0.0, task))?;
            let place = chain.place();
            if is_recorded {
                rows.push(chain.record());
                weights.push((-bridges.lift(&place)).exp());
            }
            task.advance();
            Ok(place)
        };
        (0..count).map(iteration).collect()
    })
}

impl Schedule {
    /// `start` makes the chain with an index. The index after the last is for a scout, which should
    /// start low on the first axis. `align` gives equivalent states the same values, as the
    /// diagnostics need.
    pub fn run<C: MarkovChain>(
        self,
        start: impl Fn(usize, &Task) -> Result<C> + Sync,
        align: impl Fn(&mut [Vec<f64>]),
        task: &Task,
    ) -> Result<Run<C>> {
        task.plan(self.chains * self.warmup);
        let mut walkers = task.quiet().map(self.chains, |index, step| {
            let mut chain = start(index, step)?;
            self.warm_up(&mut chain, 0.0, |_| true, task)?;
            Ok(Walker::new(chain))
        })?;
        let mut bridges = Bridges::default();
        let mut is_surveyed = false;
        let mut places = vec![Vec::new(); self.chains];
        let first = self.iterations.min((2.0 * self.ess) as usize);
        let mut goal = first.clamp(FEWEST_ITERATIONS, FIRST_ITERATIONS);
        loop {
            let visited = advance(&mut walkers, &bridges, goal - places[0].len(), true, task)?;
            bridges.learn(&visited);
            places.iter_mut().zip(visited).for_each(|(all, more)| all.extend(more));
            let mut run = self.diagnose(&walkers, &align, task)?;
            let sizes = run.convergence.iter().map(|one| one.ess).chain(run.tail_sizes.clone());
            let least = sizes.fold(f64::INFINITY, f64::min);
            run.converged =
                least >= self.ess && !run.convergence.iter().any(|one| one.rhat > GOOD_RHAT);
            let is_in_sight = goal as f64 * self.ess / least < self.most_iterations as f64;
            let last = match goal >= self.iterations && is_in_sight {
                true => self.most_iterations,
                false => self.iterations,
            };
            // A run that ends here unconverged says so, and needs no survey.
            if !is_surveyed && (run.converged || goal < last) {
                is_surveyed = true;
                bridges = self.seek_modes(&mut walkers, &places, &start, task)?;
                if walkers[0].rows.is_empty() {
                    places.fill(Vec::new());
                    continue;
                }
            }
            let crossed = bridges.crossings(&places) / CROSSINGS;
            if run.converged && (crossed >= self.ess || goal >= self.iterations) || goal >= last {
                let chains = walkers.into_iter().map(|walker| walker.chain).collect();
                return Ok(Run { chains, ..run });
            }
            let growth = (OVERSHOOT * self.ess / least.min(crossed)).clamp(GROWTH.0, GROWTH.1);
            goal = last.min((goal as f64 * growth) as usize + 1);
        }
    }

    /// The draws so far with their diagnostics, but with no chains and no verdict.
    fn diagnose<C: MarkovChain>(
        self,
        walkers: &[Walker<C>],
        align: impl Fn(&mut [Vec<f64>]),
        task: &Task,
    ) -> Result<Run<C>> {
        let mut rows: Vec<_> = walkers.iter().flat_map(Walker::resampled).collect();
        align(&mut rows);
        let draws: Vec<Vec<f64>> =
            (0..rows[0].len()).map(|k| rows.iter().map(|row| row[k]).collect()).collect();
        let found = task.quiet().map(draws.len(), |k, _| {
            Ok((Convergence::new(&draws[k], self.chains), tail_size(&draws[k], self.chains)))
        })?;
        let (convergence, tail_sizes) = found.into_iter().unzip();
        Ok(Run { chains: Vec::new(), draws, convergence, tail_sizes, converged: false })
    }

    /// A scout that does not join the chains has found a mode, perhaps beyond a survey's depth.
    fn seek_modes<C: MarkovChain>(
        self,
        walkers: &mut Vec<Walker<C>>,
        places: &[Vec<Vec<f64>>],
        start: impl Fn(usize, &Task) -> Result<C>,
        task: &Task,
    ) -> Result<Bridges> {
        let axes = 0..places[0][0].len();
        let surveys: Vec<_> = axes.filter_map(|axis| Bridge::new(places, axis)).collect();
        let Some(first) = surveys.first() else { return Ok(Bridges::default()) };
        let is_apart = |chain: &C| first.is_below(&chain.place());
        let scout = start(self.chains, task).and_then(|mut chain| {
            self.warm_up(&mut chain, 0.0, is_apart, &task.quiet())?;
            Ok(is_apart(&chain).then_some(chain))
        });
        // The fit does not fail for a start that is too costly, or that explains nothing.
        let scout = match scout {
            Err(Error::Limit(_) | Error::Numerical(_)) => None,
            other => other?,
        };
        let bridges = Bridges::build(walkers, places, surveys, scout, self.iterations, task)?;
        // Chains that were brought from another mode still have the steps that suited it.
        if bridges.is_empty() && walkers[0].rows.is_empty() {
            task.plan(self.chains * self.warmup);
            each_walker(walkers, task, |Walker { chain, .. }| {
                chain.lift_by(&bridges);
                self.warm_up(chain, 1.0, |_| true, task)
            })?;
        }
        Ok(bridges)
    }

    /// Its progress is at least `least`. It is given up as soon as the chain is not `is_wanted`.
    fn warm_up<C: MarkovChain>(
        self,
        chain: &mut C,
        least: f64,
        is_wanted: impl Fn(&C) -> bool,
        task: &Task,
    ) -> Result<()> {
        for iteration in 0..self.warmup {
            if !is_wanted(chain) {
                return Ok(());
            }
            chain.anneal(least.max(iteration as f64 / self.warmup as f64), task)?;
            chain.iterate((GAIN_DELAY + 0.5 * iteration as f64).powf(-0.5), task)?;
            task.advance();
        }
        chain.anneal(1.0, task)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Generator, Streams, exponential, normal};

    /// A first-order autoregression about `centre`, whose autocorrelation time is 19.
    #[derive(Clone)]
    struct Autoregression {
        rng: Generator,
        centre: f64,
        value: f64,
    }

    impl MarkovChain for Autoregression {
        fn anneal(&mut self, _: f64, _: &Task) -> Result<()> {
            Ok(())
        }

        fn iterate(&mut self, _: f64, _: &Task) -> Result<()> {
            self.value = 0.9 * self.value + normal(&mut self.rng);
            Ok(())
        }

        fn record(&mut self) -> Vec<f64> {
            vec![self.centre + self.value]
        }
    }

    #[test]
    fn a_run_is_extended_only_while_its_effective_size_is_in_sight() {
        let run = |most_iterations, gap: f64| {
            let start = |index: usize, _: &Task| {
                let rng = Streams::new(5).get(index);
                Ok(Autoregression { rng, centre: gap * index as f64, value: 0.0 })
            };
            let schedule =
                Schedule { chains: 4, warmup: 50, iterations: 500, most_iterations, ess: 400.0 };
            let run = schedule.run(start, |_| (), &Task::default()).unwrap();
            (run.converged, run.draws[0].len() / 4)
        };
        // About 1900 iterations are needed.
        let (converged, length) = run(5000, 0.0);
        assert!(converged && (1300..4000).contains(&length), "{length}");
        assert_eq!([run(500, 0.0), run(900, 0.0), run(5000, 10.0)], [(false, 500); 3]);
    }

    /// A random walk on a mixture of unit normal laws, of which that at `other` has a fifth.
    #[derive(Clone)]
    struct TwoModes {
        rng: Generator,
        other: f64,
        value: f64,
        bridges: Bridges,
    }

    impl MarkovChain for TwoModes {
        fn anneal(&mut self, _: f64, _: &Task) -> Result<()> {
            Ok(())
        }

        fn iterate(&mut self, _: f64, _: &Task) -> Result<()> {
            let bell = |x: f64| (-0.5 * x * x).exp();
            let height = |x| (4.0 * bell(x) + bell(x - self.other)).ln() + self.bridges.lift(&[x]);
            let new = self.value + normal(&mut self.rng);
            if height(new) - height(self.value) > -exponential(&mut self.rng) {
                self.value = new;
            }
            Ok(())
        }

        fn record(&mut self) -> Vec<f64> {
            self.place()
        }

        fn copy_state(&mut self, other: &Self) {
            self.value = other.value;
        }

        fn place(&self) -> Vec<f64> {
            vec![self.value]
        }

        fn lift_by(&mut self, bridges: &Bridges) {
            self.bridges = bridges.clone();
        }
    }

    #[test]
    fn a_mode_in_which_no_chain_starts_gets_its_share() {
        // The survey finds the first, behind a valley 13 deep. The scout finds the second.
        for (other, seed) in [10.0, -18.0].into_iter().flat_map(|at| (0..5).map(move |k| (at, k))) {
            let start = |index: usize, _: &Task| {
                let value = if index == 4 { -12.0 } else { 0.0 };
                let rng = Streams::new(seed).get(index);
                Ok(TwoModes { rng, other, value, bridges: Bridges::default() })
            };
            let (iterations, most_iterations) = (5000, 500_000);
            let schedule =
                Schedule { chains: 4, warmup: 50, iterations, most_iterations, ess: 400.0 };
            let run = schedule.run(start, |_| (), &Task::default()).unwrap();
            let draws = &run.draws[0];
            let share =
                draws.iter().filter(|&x| x / other > 0.5).count() as f64 / draws.len() as f64;
            // These are four standard errors at that effective size.
            assert!(run.converged && (share - 0.2).abs() < 0.08, "{other} {seed}: {share}");
        }
    }
}
