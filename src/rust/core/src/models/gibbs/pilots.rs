//! Where any chain starts and how long it runs, from two pilot runs.
//!
//! A chain that starts empty can look stationary for ages before its first clump forms, and one
//! that starts full can be as slow to clear. So one pilot starts each way, and the chain counts as
//! settled only when the two agree (Gelman and Rubin 1992).

use crate::geometry::{Frame, Point};
use crate::numerics::convergence::Convergence;
use crate::numerics::regression::{mean, spread};
use crate::random::Generator;
use crate::{Error, Result, Task};

/// The pilots agree if their later halves have at most this R-hat and at least this effective size.
const GOOD_RHAT: f64 = 1.1;
const LEAST_ESS: f64 = 12.0;
/// A pilot gives up after this many steps for each point, or as long a time spent on neighbours.
const PATIENCE: f64 = 1200.0;
const NEIGHBOURS_PER_STEP: f64 = 20.0;
/// No affordable length would settle a chain whose pilots gave up. It gets this share of theirs.
const UNSETTLED_SHARE: f64 = 1.0 / 8.0;
/// A chain that starts settled runs for at least so many of its points' mean ages.
const FORGETTING: f64 = 3.0;
/// The most values in a trace. It is then thinned to half.
const TRACE_LENGTH: usize = 256;

/// A chain of births and deaths on a torus.
pub trait PilotChain {
    /// How many times a pilot must outlast its points' mean age.
    const GENERATIONS: f64;

    fn advance(&mut self, steps: usize, rng: &mut Generator, task: &Task) -> Result<()>;

    fn count(&self) -> f64;

    /// The numbers of points and of close pairs, and then any others on which pilots must agree.
    fn traced(&self) -> impl Iterator<Item = f64>;

    /// In steps.
    fn age(&self) -> f64;

    /// The neighbours that it has visited.
    fn visits(&self) -> usize;

    fn empty(&mut self, region: Frame);
}

/// How the two pilots were filled.
pub struct Starts {
    /// The share of the torus in which the sparse pilot has a strip of the dense one's phase.
    pub strip: f64,
    pub dense_count: f64,
    /// Whether the dense pilot has only a drop of its phase.
    pub is_drop: bool,
    pub is_stationary: bool,
}

pub struct Settling {
    pub steps: usize,
    pub is_settled: bool,
    /// About how many points the chain will hold.
    pub capacity: f64,
    /// Whether it settles from a sparse start about as soon as its points are renewed.
    pub is_quick: bool,
    is_dense: bool,
}

/// A pilot that has settled and stands at a typical pattern. If the process is stationary, that
/// pattern has the right distribution wherever it is moved round the torus. A chain that starts
/// there need not renew every point, and has only to forget the pattern's statistics.
pub struct SettledStart<C> {
    pub chain: C,
    pub steps: usize,
}

struct Pilot<C> {
    chain: C,
    steps: usize,
    /// Each of the chain's traced statistics, at even intervals.
    traces: Vec<Vec<f64>>,
}

/// The share of a torus that a strip needs for its middle to be out of reach of its edges.
pub fn strip_share(reach: f64, torus: Frame) -> f64 {
    (3.0 * reach / torus.size().x.max(torus.size().y)).min(0.2)
}

/// A strip crosses the torus the short way.
pub fn strip_sides(share: f64, torus: Frame) -> Point {
    let size = torus.size();
    if size.x >= size.y {
        Point::new(share * size.x, size.y)
    } else {
        Point::new(size.x, share * size.y)
    }
}

impl Settling {
    /// Runs a sparse pilot and a dense one on the torus with this `frame`, until they agree or give up.
    /// If they soon agree on a stationary process, one of them is also given as a start.
    pub fn measure<C: PilotChain>(
        chains: [C; 2],
        starts: &Starts,
        frame: Frame,
        rng: &mut Generator,
        task: &Task,
    ) -> Result<(Self, Option<SettledStart<C>>)> {
        let [mut sparse, mut dense] = chains.map(Pilot::new);
        let mut stride = 16;
        // The dense pilot's points when a strip of it was emptied, or zero before that.
        let mut full = 0.0;
        let (is_settled, ess) = loop {
            sparse.extend(stride, rng, task)?;
            match dense.extend(stride, rng, task) {
                // Its points are piling up without end, which the empty start may never meet.
                Err(Error::Limit(_)) if starts.is_drop => break (false, f64::NAN),
                outcome => outcome?,
            }
            let Convergence { rhat, ess } = compare([&sparse, &dense]);
            let is_renewed = |pilot: &Pilot<C>| {
                pilot.steps as f64 > (C::GENERATIONS * pilot.chain.age()).max(2000.0)
            };
            if rhat <= GOOD_RHAT && ess >= LEAST_ESS && is_renewed(&sparse) && is_renewed(&dense) {
                break (true, ess);
            }
            if full == 0.0 && is_renewed(&dense) && !sparse.has_kept(starts.strip, &dense) {
                full = dense.chain.count().max(1.0);
                dense.chain.empty(Frame {
                    low: frame.low,
                    high: frame.low + strip_sides(starts.strip, frame),
                });
            }
            let work = dense.steps as f64;
            let work = work.max(dense.chain.visits() as f64 / NEIGHBOURS_PER_STEP);
            // A phase that is evaporating gets the time that its whole size needs.
            let size = dense.chain.count().max(full);
            if work > PATIENCE * (size.min(starts.dense_count) + 50.0) {
                break (false, ess);
            }
            if dense.traces[0].len() == TRACE_LENGTH {
                sparse.thin();
                dense.thin();
                stride *= 2;
            }
        };

        let length = sparse.steps as f64;
        let level = |k| mean(&[sparse.later(k), dense.later(k)].concat());
        let levels: &Vec<f64> = &(0..sparse.traces.len()).map(level).collect();
        let is_dense = if is_settled {
            (full == 0.0 || starts.strip == 0.0)
                && 2 * dense.arrival(levels) < sparse.arrival(levels)
        } else {
            starts.strip > 0.0
                && sparse.has_kept(starts.strip, &dense)
                && dense.chain.count() > 0.8 * full
        };
        let chosen = if is_dense { &dense } else { &sparse };
        let capacity = chosen.chain.count();
        let renewal = chosen.chain.age() * lifetimes(capacity);
        let steps = if is_settled {
            let arrival = (stride * (chosen.arrival(levels) + 1)) as f64;
            renewal.max(2.5 * arrival).max(4.0 * length / ess).max(1000.0)
        } else {
            (UNSETTLED_SHARE * length).max(renewal.min(UNSETTLED_SHARE * PATIENCE * capacity))
        };
        let is_quick = is_settled && !is_dense && steps <= 3.0 * renewal;
        // Where a phase can last, only a whole run shows whether it does.
        let has_one_phase = is_settled && full == 0.0 && steps <= 3.0 * renewal;
        let start = if has_one_phase && starts.is_stationary {
            // Two integrated autocorrelation times leave 2% of the start's departure from the mean.
            let memory = length / ess;
            let steps = (FORGETTING * chosen.chain.age()).max(2.0 * memory).min(steps);
            let chain = sparse.at_typical(levels, (0.25 * memory) as usize + 16, rng, task)?;
            Some(SettledStart { chain, steps: steps as usize })
        } else {
            None
        };
        Ok((Self { steps: steps as usize, is_settled, capacity, is_quick, is_dense }, start))
    }

    /// Which of the starts a chain should take.
    pub fn choose<S>(&self, [empty, sparse, dense]: [S; 3]) -> S {
        match (self.is_settled, self.is_dense) {
            (_, true) => dense,
            (true, false) => sparse,
            // A strip would still show in a chain that has not settled.
            (false, false) => empty,
        }
    }
}

impl<C: PilotChain> Pilot<C> {
    fn new(chain: C) -> Self {
        let traces = chain.traced().map(|_| Vec::new()).collect();
        Self { chain, steps: 0, traces }
    }

    fn extend(&mut self, stride: usize, rng: &mut Generator, task: &Task) -> Result<()> {
        for _ in 0..TRACE_LENGTH / 8 {
            self.chain.advance(stride, rng, task)?;
            self.steps += stride;
            let values = self.chain.traced();
            self.traces.iter_mut().zip(values).for_each(|(trace, value)| trace.push(value));
        }
        Ok(())
    }

    /// Its chain, run on until the points and the close pairs are about at their levels.
    fn at_typical(
        mut self,
        levels: &[f64],
        stride: usize,
        rng: &mut Generator,
        task: &Task,
    ) -> Result<C> {
        let limits = [0, 1].map(|statistic| 0.5 * spread(self.later(statistic)) + 0.5);
        for _ in 0..40 {
            let is_near =
                |((value, level), limit): ((f64, &f64), f64)| (value - level).abs() <= limit;
            if self.chain.traced().zip(levels).zip(limits).all(is_near) {
                break;
            }
            self.chain.advance(stride, rng, task)?;
        }
        Ok(self.chain)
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
    fn has_kept(&self, strip: f64, dense: &Self) -> bool {
        mean(self.later(1)) > 0.5 * strip * mean(dense.later(1))
    }

    /// The position from which all traces stay about their levels: the cut that leaves the least
    /// squared error of a mean (White 1997).
    fn arrival(&self, levels: &[f64]) -> usize {
        let cut = |(trace, level): (&Vec<f64>, &f64)| {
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
pub(super) fn lifetimes(count: f64) -> f64 {
    7.0 + (count + 2.0).ln()
}

/// The worst of the statistics' diagnostics. One that never changes is no disagreement.
fn compare<C: PilotChain>(pilots: [&Pilot<C>; 2]) -> Convergence {
    (0..pilots[0].traces.len()).fold(
        Convergence { rhat: 1.0, ess: TRACE_LENGTH as f64 },
        |worst, statistic| {
            let draws: Vec<f64> = pilots.iter().flat_map(|p| p.later(statistic)).copied().collect();
            let found = Convergence::new(&draws, pilots.len());
            Convergence { rhat: worst.rhat.max(found.rhat), ess: worst.ess.min(found.ess) }
        },
    )
}
