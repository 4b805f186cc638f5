//! How a chain finds the posterior, and tunes itself.
//!
//! Large clusters can be explained by two parents each, and a chain that does so never leaves. So
//! the likelihood starts at a power that makes them look small, and is raised slowly. A kernel with
//! an edge could not change its size while that would leave a point bare. So it starts as a bell,
//! and then some points may do without a parent until it has settled.

use super::ParentChain;
use crate::fitting::bayes::kernel_state::KernelState;
use crate::geometry::Point;
use crate::random::uniform;
use crate::{Error, Result, Task};

/// The births, deaths and moves of a sweep, for each parent.
const STEPS_PER_PARENT: f64 = 4.0;
/// The sweeps in an iteration. An edge lets the kernel change only a little before the parents must
/// make room. Large clusters seldom gain or lose a parent, and get a sweep for so many points.
const FEWEST_SWEEPS: f64 = 2.0;
const MOST_SWEEPS: f64 = 12.0;
const POINTS_PER_SWEEP: f64 = 5.0;
/// The warm-up starts as if clusters had this many points, but the pattern no fewer than that.
const SMALL_CLUSTER: f64 = 4.0;
const FEW_POINTS: f64 = 50.0;
/// Two parents that share a cluster soon become one, if each has fewer points than this. A chain
/// whose clusters outgrow it starts to temper, within this share of the warm-up.
const LARGE_CLUSTER: f64 = 20.0;
const LATEST_START: f64 = 0.3;
/// The shares of the warm-up by which the power reaches one, and the background is gone.
const TEMPERING_END: f64 = 0.65;
const BACKGROUND_END: f64 = 0.92;
/// The share of the points that first need no parent, and the rate at which it falls.
const FIRST_BACKGROUND: f64 = 0.1;
const BACKGROUND_DECAY: f64 = 30.0;
/// The weight of each iteration in the running means.
const FORGETTING: f64 = 0.1;

impl ParentChain<'_> {
    /// Gives a parent to every point whose sum is below `enough`, with as few as a greedy choice
    /// needs: it is harder to lose one of two parents that share a cluster than to gain one.
    pub(super) fn cover(&mut self, enough: f64, task: &Task) -> Result<()> {
        let observed = self.observed;
        let form = self.state.form;
        self.parents.recount(observed.count);
        let first = (uniform(&mut self.rng) * observed.count as f64) as usize;
        let mut stored = 0;
        for slot in (first..observed.count).chain(0..first) {
            task.check()?;
            if self.parents.sums()[slot] < enough {
                let beside = form
                    .axes
                    .apply(form.mean - Point::new(0.2, 0.0) + Point::in_disc(&mut self.rng) * 0.1);
                self.propose(observed.slots.points[slot] + beside);
                stored += self.proposed.densities.len();
                task.allow_points(0.25 * stored as f64)?;
                self.parents.insert(std::mem::take(&mut self.proposed));
            }
        }
        Ok(())
    }

    /// Starts `mu` and `kappa` where the first parents put them.
    pub(super) fn set_levels(&mut self, task: &Task) -> Result<()> {
        let observed = self.observed;
        let mut clustered = observed.count as f64;
        let mut background = 0.0;
        if let Some(position) = self.priors.background {
            let share = FIRST_BACKGROUND * (1.0 + 3.0 * uniform(&mut self.rng));
            let level = (share * clustered / observed.window.area()).ln();
            self.x[position] = self.priors.each[position].restrain(level);
            background = self.priors.values(&self.x)[position];
            clustered *= 1.0 - share;
        }
        if self.priors.is_open(self.priors.mu) {
            self.mu = clustered / self.exposure(&self.state, self.parents.mass);
            self.x[self.priors.mu] = self.mu.ln();
        }
        if self.priors.is_open(self.priors.kappa) {
            self.kappa = clustered / (self.mu * observed.window.area());
            self.x[self.priors.kappa] = self.kappa.ln();
        }
        self.background = background / self.mu;
        task.allow_points(
            self.kappa
                * self.state.region.area()
                * (1.0 + 0.05 * self.parents.members[0].densities.len() as f64),
        )?;
        if self.parents.ln_total(self.floor(&self.state)).is_finite() {
            Ok(())
        } else {
            Err(Error::Numerical(
                "No parents could be found that explain every point. Check the fixed parameters."
                    .into(),
            ))
        }
    }

    pub(super) fn temper(&mut self, progress: f64) {
        if progress == 0.0 {
            self.typical_parents = self.parents.members.len() as f64;
            self.typical_size = self.mu;
        }
        // Small normal clusters go untempered, unless they turn out to be parts of large ones.
        let starts = match self.can_allocate() {
            true => {
                self.least_power == 1.0
                    && self.typical_size > LARGE_CLUSTER
                    && progress < LATEST_START
            }
            false => progress == 0.0,
        };
        if starts {
            self.least_power = (SMALL_CLUSTER / self.typical_size)
                .max(FEW_POINTS / self.observed.count as f64)
                .min(1.0);
        }
        self.inverse_temperature = self.least_power.powf((1.0 - progress / TEMPERING_END).max(0.0));
    }

    pub(super) fn restore_edge(&mut self, progress: f64, task: &Task) -> Result<()> {
        if self.is_soft && progress >= TEMPERING_END {
            self.harden(task)?;
        }
        let had_background = self.warmup_background > 0.0;
        self.warmup_background = if self.has_edge && progress < BACKGROUND_END {
            FIRST_BACKGROUND * (-BACKGROUND_DECAY * (progress - TEMPERING_END)).exp()
        } else {
            0.0
        };
        if self.warmup_background + self.background == 0.0 && (had_background || progress == 1.0) {
            self.cover(1e-30, task)?;
        }
        Ok(())
    }

    /// Sets the numbers of sweeps and of each kind of step, and how short a parent's move can be.
    pub(super) fn size_steps(&mut self) {
        self.typical_parents +=
            FORGETTING * (self.parents.members.len() as f64 - self.typical_parents);
        self.typical_size += FORGETTING * (self.mu - self.typical_size);
        let sweeps = if self.has_edge { MOST_SWEEPS } else { self.typical_size / POINTS_PER_SWEEP };
        let is_small = sweeps < FEWEST_SWEEPS + 1.0;
        // Large clusters gain nothing from an allocation.
        self.allocates = is_small && self.inverse_temperature == 1.0 && self.can_allocate();
        self.kernel_chance = if self.allocates { self.spare_chance() } else { 1.0 };
        // A chain that is tempered or allocates soon forgets its start.
        let is_quick = self.is_soft && (self.inverse_temperature < 1.0 || self.allocates);
        self.sweeps =
            sweeps.clamp(if is_quick { 1.0 } else { FEWEST_SWEEPS }, MOST_SWEEPS) as usize;
        // Small clusters are born and die readily, which does more for them than moves.
        let (per_parent, per_move) = match (self.allocates, is_small) {
            (true, _) => (0.5 * STEPS_PER_PARENT, 24),
            (false, true) => (STEPS_PER_PARENT, 3),
            (false, false) => (STEPS_PER_PARENT, 2),
        };
        (self.steps, self.steps_per_move) =
            ((per_parent * (self.typical_parents + 4.0)) as usize, per_move);
        let crowding = (self.inverse_temperature * self.mu).ln_1p();
        self.narrowing = if self.has_edge {
            crowding + 2.0
        } else {
            let shortest_axis = self.state.form.axes.ellipse([1.0; 2]).shortest();
            let peakedness = (shortest_axis / self.state.kernel.span().shortest).ln();
            0.5 * crowding + f64::from(self.state.form.is_skewed) + peakedness.max(0.0)
        };
    }

    /// Gives the kernel back its edge, if it has one.
    fn harden(&mut self, task: &Task) -> Result<()> {
        self.is_soft = false;
        self.state = KernelState::new(
            self.observed,
            &self.priors.values(&self.x),
            self.state.factors.clone(),
            false,
            &mut self.buffers,
        )?;
        self.parents.members.retain(|parent| self.state.region.contains(parent.location));
        for parent in &mut self.parents.members {
            task.check()?;
            self.state.place_parent(
                self.observed,
                self.normalised.as_ref(),
                parent.location,
                &mut self.buffers,
                parent,
            );
        }
        self.parents.recount(self.observed.count);
        self.has_edge = self.state.form.has_edge;
        Ok(())
    }
}
