//! One Markov chain over the parents and the parameters.
//!
//! Every update that changes the parents' total mass changes `mu` the other way, so that the
//! expected number of points stays. Otherwise each would hold the other in place.

mod allocated;
mod jumps;
mod splits;
mod updates;
mod warm_up;

use super::coordinates::Priors;
use super::kernel_state::{KernelState, Parent};
use super::membership::Snapshot;
use super::normalised_trend::NormalisedTrend;
use super::observed::{DensityBuffers, ObservedPattern};
use super::parents::Parents;
use super::proposals::Change;
use super::starts::ThomasFit;
use crate::fitting::mcmc::{Bridges, MarkovChain};
use crate::random::{Generator, Streams, exponential, normal, uniform};
use crate::{Result, Task};
use allocated::Clusters;

/// A chain keeps between this many snapshots and twice as many, evenly spaced.
const SNAPSHOTS: usize = 40;
/// A parent's part of a sweep costs as much as evaluating a trend in about this many pixels.
const PIXELS_PER_PARENT: f64 = 400.0;
/// A trend's slopes mix two to eight times as fast as the parents, so they can miss sweeps.
const LEAST_SLOPE_CHANCE: f64 = 0.25;
/// The splits and mergers in a sweep of a chain that is between modes.
const SPLITS: usize = 8;

#[derive(Clone)]
pub(super) struct ParentChain<'a> {
    observed: &'a ObservedPattern<'a>,
    priors: &'a Priors,
    rng: Generator,
    /// Snapshots have their own stream, so that they do not steer the chain.
    snapshot_rng: Generator,
    x: Vec<f64>,
    mu: f64,
    kappa: f64,
    /// The background's intensity over `mu`.
    background: f64,
    state: KernelState,
    normalised: Option<NormalisedTrend>,
    parents: Parents,
    /// Whether the next jump is a birth.
    is_adding: bool,
    /// Where proposals are built.
    proposed: Parent,
    proposed_parents: Parents,
    spares: Vec<Parent>,
    buffers: DensityBuffers,
    clusters: Clusters,
    changes: Vec<Change>,
    /// The step sizes of those changes, and then of the trend's slopes.
    strides: Vec<f64>,
    /// The sweeps in an iteration, the steps of parents in a sweep, and the steps to each move.
    sweeps: usize,
    steps: usize,
    steps_per_move: usize,
    /// Whether a sweep has the updates of `allocated.rs`, which stand in for some random steps of
    /// the kernel, and the chance of each of those steps.
    allocates: bool,
    kernel_chance: f64,
    /// The running share of the kernel's reflections that were accepted.
    reflected: f64,
    /// See `warm_up.rs`: the likelihood's power, whether an edge is softened, and the share
    /// of the points that need no parent.
    inverse_temperature: f64,
    is_soft: bool,
    warmup_background: f64,
    has_edge: bool,
    /// How far below a kernel's scale the moves of parents reach, as a logarithm.
    narrowing: f64,
    /// The power from which the warm-up starts, and running means of the number of parents and of `mu`.
    least_power: f64,
    typical_parents: f64,
    typical_size: f64,
    bridges: Bridges,
    /// The weight of the draws since the last snapshot, and between two snapshots.
    recorded: f64,
    pub snapshots: Vec<Snapshot>,
    spacing: f64,
}

impl<'a> ParentChain<'a> {
    pub fn new(
        observed: &'a ObservedPattern,
        priors: &'a Priors,
        thomas: ThomasFit,
        streams: Streams,
        index: usize,
        task: &Task,
    ) -> Result<Self> {
        let mut rng = streams.get(index);
        let mut buffers = DensityBuffers::default();
        let x = priors.start(thomas, &mut rng);
        let values = priors.values(&x);
        let changes = priors.changes();
        let slopes: Vec<f64> =
            observed.slopes.iter().map(|slope| slope + 0.1 * normal(&mut rng)).collect();
        let factors = observed.varying.covariation(&priors.slope_values(&x));
        let mut chain = Self {
            state: KernelState::new(observed, &values, factors, true, &mut buffers)?,
            strides: vec![
                3.0 / (observed.count as f64).sqrt();
                changes.len() + slopes.len().saturating_sub(1)
            ],
            normalised: NormalisedTrend::new(observed, slopes),
            snapshot_rng: streams.nested(0).get(index),
            mu: values[priors.mu],
            kappa: values[priors.kappa],
            background: 0.0,
            parents: Parents::default(),
            is_adding: false,
            proposed: Parent::default(),
            proposed_parents: Parents::default(),
            spares: Vec::new(),
            sweeps: 0,
            steps: 0,
            steps_per_move: 2,
            allocates: false,
            kernel_chance: 1.0,
            reflected: 0.0,
            clusters: Clusters::default(),
            inverse_temperature: 1.0,
            is_soft: true,
            has_edge: false,
            warmup_background: 0.0,
            narrowing: 0.0,
            least_power: 1.0,
            typical_parents: 0.0,
            typical_size: 0.0,
            bridges: Bridges::default(),
            recorded: 0.0,
            snapshots: Vec::new(),
            spacing: 1.0,
            observed,
            priors,
            rng,
            x,
            buffers,
            changes,
        };
        chain.cover(5e-4, task)?;
        chain.set_levels(task)?;
        Ok(chain)
    }

    fn sweep(&mut self, gain: f64, task: &Task) -> Result<()> {
        for step in 0..self.steps {
            task.check()?;
            match step % self.steps_per_move {
                0 => self.try_move(),
                _ => self.try_jump(),
            }
            // With outside parents, kappa enters the density at every point, and costs more to update.
            if step == 0
                || (step % 12 == 0 && self.state.outside_share + self.warmup_background == 0.0)
            {
                self.try_kappa();
            }
        }
        let is_between_modes = !self.bridges.is_empty();
        for _ in (0..SPLITS).filter(|_| is_between_modes) {
            if uniform(&mut self.rng) < 0.5 { self.try_split() } else { self.try_merger() }
        }
        self.try_mu();
        self.try_background();
        if self.allocates {
            self.update_given_allocation(task)?;
        }
        self.parents.recount(self.observed.count);
        for index in 0..self.strides.len() {
            let chance = self.chance_of(self.changes.get(index));
            if chance < 1.0 && uniform(&mut self.rng) < 1.0 - chance {
                continue;
            }
            // Steps of nearly one size waste no evaluation on a tiny move, and keeping on in one
            // direction until that fails carries further than a random walk (Gustafson 1998).
            let step = self.strides[index] * (1.0 + 0.25 * normal(&mut self.rng)).abs();
            let is_taken = match self.changes.get(index) {
                Some(&Change::Slope(position)) if self.priors.slopes[0].contains(&position) => {
                    self.try_parent_slope(position, step)
                }
                Some(&change) => self.try_kernel(change, step, task)?,
                None => self.try_slope(index - self.changes.len() + 1, step),
            };
            self.strides[index] = (self.strides[index]
                * (gain * (f64::from(is_taken) - 0.35)).exp())
            .clamp(-3.0, 3.0)
                * if is_taken { 1.0 } else { -1.0 };
        }
        Ok(())
    }

    /// The chance that a sweep tries a change, or with `None`, a slope of the trend.
    fn chance_of(&self, change: Option<&Change>) -> f64 {
        match (change, self.observed.trend) {
            // The angle of a symmetric kernel mixes about three times as fast as its lengths.
            (Some(Change::Turn(_)), _) if !self.priors.is_skewed() => 0.5 * self.kernel_chance,
            (Some(Change::Shift(_)), _) => self.kernel_chance,
            (None, Some(trend)) => {
                let pixels = trend.design().raster.count() as f64;
                (PIXELS_PER_PARENT * (self.typical_parents + 4.0) / pixels).max(LEAST_SLOPE_CHANCE)
            }
            _ => 1.0,
        }
    }

    /// What the bridges between modes add to the log density.
    fn lift(&self, x: &[f64], background: f64) -> f64 {
        match self.bridges.is_empty() {
            true => 0.0,
            false => self.bridges.lift(&self.priors.place(x, background)),
        }
    }

    /// The intensity over `mu` of the points that have no parent in the region.
    fn unparented(&self, state: &KernelState) -> f64 {
        self.kappa * (state.outside_share + self.warmup_background) + self.background
    }

    /// What those add to each point's sum of standard densities.
    fn floor(&self, state: &KernelState) -> f64 {
        self.unparented(state) * state.form.axes.area
    }

    /// The expected number of points over `mu`, for parents of the given mass.
    fn exposure(&self, state: &KernelState, mass: f64) -> f64 {
        mass + self.unparented(state) * self.observed.window.area()
    }

    /// Whether `mu` can change with any background keeping in step, which costs no likelihood.
    fn has_free_level(&self) -> bool {
        self.levels().all(|position| self.priors.is_open(position))
    }

    fn levels(&self) -> impl Iterator<Item = usize> + use<> {
        [self.priors.mu].into_iter().chain(self.priors.background)
    }

    /// The log of the priors' odds on multiplying both by the exponential of `shift`.
    fn level_odds(&self, shift: f64) -> f64 {
        self.levels().map(|position| self.priors.ln_odds(position, &self.x, shift)).sum()
    }

    fn shift_level(&mut self, shift: f64) {
        self.levels().for_each(|position| self.x[position] += shift);
        self.mu = self.x[self.priors.mu].exp();
    }

    /// Decides on a proposal that takes the exposure to `exposure`. `change` is the rest of its
    /// effect on the log-likelihood, and `ln_odds` the rest of its Hastings ratio. Sets `mu` if it
    /// is accepted.
    fn accepts(&mut self, change: f64, ln_odds: f64, exposure: f64) -> bool {
        let old = self.exposure(&self.state, self.parents.mass);
        let (shift, level) = match self.has_free_level() {
            true => ((old / exposure).ln(), 0.0),
            false => (0.0, self.mu * (old - exposure)),
        };
        let ln_ratio = self.inverse_temperature
            * (change + level + self.observed.count as f64 * shift)
            + ln_odds
            + self.level_odds(shift);
        let is_taken = ln_ratio > -exponential(&mut self.rng);
        if is_taken && shift != 0.0 {
            self.shift_level(shift);
        }
        is_taken
    }
}

impl MarkovChain for ParentChain<'_> {
    fn anneal(&mut self, progress: f64, task: &Task) -> Result<()> {
        self.temper(progress);
        self.restore_edge(progress, task)?;
        self.size_steps();
        Ok(())
    }

    fn iterate(&mut self, gain: f64, task: &Task) -> Result<()> {
        (0..self.sweeps).try_for_each(|_| self.sweep(gain, task))
    }

    /// The parameters, the coefficients of any covariates, and the number of parents in the window.
    fn record(&mut self) -> Vec<f64> {
        let mut row = self.priors.values(&self.x);
        if let Some((trend, normalised)) = self.observed.trend.zip(self.normalised.as_ref()) {
            let intercept = row.len();
            row.extend(trend.coefficients(&normalised.slopes));
            row[intercept] += ((self.kappa + self.background) * self.mu / normalised.mean).ln();
        }
        row.extend(self.priors.slope_values(&self.x));
        let is_inside = |parent: &&Parent| self.observed.window.contains(parent.location);
        row.push(self.parents.members.iter().filter(is_inside).count() as f64);
        self.recorded += (-self.lift(&self.x, self.background)).exp();
        if self.recorded >= self.spacing || self.snapshots.is_empty() {
            self.recorded -= self.spacing;
            let floor = self.floor(&self.state);
            self.snapshots.push(Snapshot::new(
                self.observed,
                &self.parents,
                [floor, self.background * self.state.form.axes.area],
                &mut self.snapshot_rng,
            ));
        }
        if self.snapshots.len() == 2 * SNAPSHOTS {
            self.snapshots = self.snapshots.drain(..).skip(1).step_by(2).collect();
            self.spacing *= 2.0;
        }
        row
    }

    fn forget(&mut self) {
        (self.snapshots, self.recorded, self.spacing) = (Vec::new(), 0.0, 1.0);
    }

    fn copy_state(&mut self, other: &Self) {
        *self = Self {
            rng: self.rng.clone(),
            snapshot_rng: self.snapshot_rng.clone(),
            ..other.clone()
        };
    }

    fn place(&self) -> Vec<f64> {
        self.priors.place(&self.x, self.background)
    }

    fn lift_by(&mut self, bridges: &Bridges) {
        self.bridges = bridges.clone();
    }
}
