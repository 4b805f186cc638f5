//! The driver of Markov chains: it warms them up, and runs them until they agree.

use std::sync::Mutex;

use crate::numerics::convergence::Convergence;
use crate::{Result, Task};

/// Chains that differ by more than this are run for longer.
const GOOD_RHAT: f64 = 1.05;
/// The fewest iterations from which diagnostics can be had.
const FEWEST_ITERATIONS: usize = 8;
/// A run that is short of its effective size aims this far beyond it, and grows within these bounds.
const OVERSHOOT: f64 = 1.08;
const GROWTH: (f64, f64) = (1.2, 2.5);
/// The step sizes adapt with a gain of `(GAIN_DELAY + iteration / 2)^(-1/2)`.
const GAIN_DELAY: f64 = 8.0;

pub trait MarkovChain: Send {
    /// Prepares an iteration of the warm-up, whose `progress` runs from zero to one. At one, the
    /// chain must have the posterior as its target.
    fn anneal(&mut self, progress: f64, task: &Task) -> Result<()>;

    /// `gain` is how fast the step sizes adapt, and is zero after the warm-up.
    fn iterate(&mut self, gain: f64, task: &Task) -> Result<()>;

    /// The present values of the variables.
    fn record(&mut self) -> Vec<f64>;
}

#[derive(Debug, Clone, Copy)]
pub struct Schedule {
    pub chains: usize,
    pub warmup: usize,
    /// Sampling stops at this many iterations a chain, or when every variable has `ess`.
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
    /// Whether the chains agree, and are long enough.
    pub converged: bool,
}

impl Schedule {
    /// `start` makes the chain with an index. `align` gives equivalent states the same values, as
    /// the diagnostics need.
    pub fn run<C: MarkovChain>(
        self,
        start: impl Fn(usize, &Task) -> Result<C> + Sync,
        align: impl Fn(&mut [Vec<f64>]),
        task: &Task,
    ) -> Result<Run<C>> {
        task.plan(self.chains * self.warmup);
        let chains = task.quiet().map(self.chains, |index, step| {
            let mut chain = start(index, step)?;
            self.warm_up(&mut chain, task)?;
            Ok(Mutex::new((chain, Vec::new())))
        })?;
        let mut done = 0;
        let mut goal = self.iterations.min((2.0 * self.ess) as usize).max(FEWEST_ITERATIONS);
        loop {
            task.plan(self.chains * (goal - done));
            let rows = task.quiet().map(self.chains, |index, _| {
                let (chain, rows) = &mut *chains[index].lock().expect("one user");
                for _ in done..goal {
                    chain.iterate(0.0, task)?;
                    rows.push(chain.record());
                    task.advance();
                }
                Ok(rows.clone())
            })?;
            let mut rows = rows.concat();
            align(&mut rows);
            let draws: Vec<Vec<f64>> =
                (0..rows[0].len()).map(|k| rows.iter().map(|row| row[k]).collect()).collect();
            let convergence = task
                .quiet()
                .map(draws.len(), |k, _| Ok(Convergence::new(&draws[k], self.chains)))?;
            let least = convergence.iter().map(|own| own.ess).fold(f64::INFINITY, f64::min);
            let converged =
                least >= self.ess && !convergence.iter().any(|own| own.rhat > GOOD_RHAT);
            let is_in_sight = goal as f64 * self.ess / least < self.most_iterations as f64;
            let last = match goal >= self.iterations && is_in_sight {
                true => self.most_iterations,
                false => self.iterations,
            };
            if converged || goal >= last {
                let chains =
                    chains.into_iter().map(|own| own.into_inner().expect("no user").0).collect();
                return Ok(Run { chains, draws, convergence, converged });
            }
            let growth = (OVERSHOOT * self.ess / least).clamp(GROWTH.0, GROWTH.1);
            done = goal;
            goal = last.min((goal as f64 * growth) as usize + 1);
        }
    }

    fn warm_up(self, chain: &mut impl MarkovChain, task: &Task) -> Result<()> {
        for iteration in 0..self.warmup {
            chain.anneal(iteration as f64 / self.warmup as f64, task)?;
            chain.iterate((GAIN_DELAY + 0.5 * iteration as f64).powf(-0.5), task)?;
            task.advance();
        }
        chain.anneal(1.0, task)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Generator, Streams, normal};

    /// A first-order autoregression about `centre`, whose autocorrelation time is 19.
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
}
