//! One Markov chain over the parents and the parameters.
//!
//! Every update that changes the parents' total mass changes `mu` the other way, so that the
//! expected number of points stays. Otherwise each would hold the other in place.

use super::parents::Parents;
use super::prior::{Change, Priors};
use super::scene::{Buffers, Parent, Relief, Scene, Site};
use super::{KAPPA, MU, Snapshot};
use crate::geometry::Point;
use crate::models::kernels::Brood;
use crate::numerics::lanes;
use crate::random::{Generator, Streams, exponential, normal, poisson, uniform};
use crate::{Error, Result, Task};

/// The births, deaths and moves of an iteration, for each parent.
const STEPS_PER_PARENT: f64 = 7.0;
/// The warm-up starts as if clusters had this many points, but the pattern no fewer than that.
const SMALL_CLUSTER: f64 = 4.0;
const FEW_POINTS: f64 = 50.0;
/// A chain keeps between this many snapshots and twice as many, evenly spaced.
const SNAPSHOTS: usize = 40;

pub(super) struct Chain<'a> {
    site: &'a Site<'a>,
    priors: &'a Priors<'a>,
    rng: Generator,
    /// Snapshots have their own stream, so that they do not steer the chain.
    snapshot_rng: Generator,
    x: Vec<f64>,
    mu: f64,
    kappa: f64,
    scene: Scene,
    relief: Option<Relief>,
    parents: Parents,
    /// Where proposals are built.
    newcomer: Parent,
    rivals: Parents,
    buffers: Buffers,
    changes: Vec<Change>,
    /// The step sizes of those changes, and then of the trend's slopes.
    strides: Vec<f64>,
    steps: usize,
    /// See [`Chain::warm_up`]: the likelihood's power, whether an edge is softened, and the share
    /// of the points that need no parent.
    heat: f64,
    is_soft: bool,
    haze: f64,
    has_edge: bool,
    /// How far below a kernel's scale the moves of parents reach, as a logarithm.
    narrowing: f64,
    rows: Vec<Vec<f64>>,
    pub snapshots: Vec<Snapshot>,
    spacing: usize,
}

impl<'a> Chain<'a> {
    pub fn new(
        site: &'a Site,
        priors: &'a Priors,
        thomas: &[f64],
        streams: Streams,
        index: usize,
        task: &Task,
    ) -> Result<Self> {
        let (mut rng, mut buffers) = (streams.get(index), Buffers::default());
        let x = priors.start(thomas, &mut rng);
        let (values, changes) = (priors.values(&x), priors.changes());
        let slopes: Vec<f64> =
            site.slopes.iter().map(|slope| slope + 0.1 * normal(&mut rng)).collect();
        let mut chain = Self {
            scene: Scene::new(site, &values, true, &mut buffers)?,
            strides: vec![
                3.0 / (site.count as f64).sqrt();
                changes.len() + slopes.len().saturating_sub(1)
            ],
            relief: Relief::new(site, slopes),
            snapshot_rng: streams.nested(0).get(index),
            mu: values[MU],
            kappa: values[KAPPA],
            parents: Parents::default(),
            newcomer: Parent::default(),
            rivals: Parents::default(),
            steps: 0,
            heat: 1.0,
            is_soft: true,
            has_edge: false,
            haze: 0.0,
            narrowing: 0.0,
            rows: Vec::new(),
            snapshots: Vec::new(),
            spacing: 1,
            site,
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

    /// Gives a parent to every point whose sum is below `enough`, with as few as a greedy choice
    /// needs: it is harder to lose one of two parents that share a cluster than to gain one.
    fn cover(&mut self, enough: f64, task: &Task) -> Result<()> {
        let (site, form) = (self.site, self.scene.form);
        self.parents.recount(site.count);
        let (first, mut stored) = ((uniform(&mut self.rng) * site.count as f64) as usize, 0);
        for slot in (first..site.count).chain(0..first) {
            task.check()?;
            if self.parents.sums[slot] < enough {
                let beside = form
                    .axes
                    .apply(form.mean - Point::new(0.2, 0.0) + Point::in_disc(&mut self.rng) * 0.1);
                self.propose(site.grid.point(slot) + beside);
                stored += self.newcomer.densities.len();
                task.allow_points(0.25 * stored as f64)?;
                self.parents.insert(std::mem::take(&mut self.newcomer));
            }
        }
        Ok(())
    }

    /// Starts `mu` and `kappa` where the first parents put them.
    fn set_levels(&mut self, task: &Task) -> Result<()> {
        let site = self.site;
        if self.priors.is_open(MU) {
            self.mu = site.count as f64 / self.exposure(&self.scene, self.parents.mass);
            self.x[MU] = self.mu.ln();
        }
        if self.priors.is_open(KAPPA) {
            self.kappa = site.count as f64 / (self.mu * site.model.window.area());
            self.x[KAPPA] = self.kappa.ln();
        }
        task.allow_points(
            self.kappa
                * self.scene.domain.area()
                * (1.0 + 0.05 * self.parents.members[0].densities.len() as f64),
        )?;
        if self.parents.ln_total(self.floor(&self.scene)).is_finite() {
            Ok(())
        } else {
            Err(Error::Numerical(
                "No parents could be found that explain every point. Check the fixed parameters."
                    .into(),
            ))
        }
    }

    /// Finds the posterior, and tunes the step sizes and the number of steps in an iteration.
    ///
    /// Large clusters can be explained by two parents each, and a chain that does so never leaves.
    /// So the likelihood starts at a power that makes them look small, and is raised slowly. A
    /// kernel with an edge could not change its size while that would leave a point bare, so it
    /// starts as a bell, and then some points may do without a parent until it has settled.
    pub fn warm_up(&mut self, iterations: usize, task: &Task) -> Result<()> {
        let coldest = (SMALL_CLUSTER / self.mu).max(FEW_POINTS / self.site.count as f64).min(1.0);
        let mut typical = self.parents.members.len() as f64;
        for iteration in 0..=iterations {
            let progress = iteration as f64 / iterations as f64;
            self.heat = coldest.powf((1.0 - progress / 0.65).max(0.0));
            if self.is_soft && progress >= 0.65 {
                self.harden(task)?;
            }
            let was_hazy = self.haze > 0.0;
            self.haze = if self.has_edge && progress < 0.92 {
                0.1 * (-30.0 * (progress - 0.65)).exp()
            } else {
                0.0
            };
            if self.haze == 0.0 && (was_hazy || progress == 1.0) {
                self.cover(1e-30, task)?;
            }
            typical += 0.1 * (self.parents.members.len() as f64 - typical);
            self.steps = (STEPS_PER_PARENT * (typical + 4.0)) as usize;
            let crowding = (self.heat * self.mu).ln_1p();
            self.narrowing = if self.has_edge {
                crowding + 2.0
            } else {
                0.5 * crowding + f64::from(self.scene.form.is_skewed)
            };
            if iteration < iterations {
                self.iterate((8.0 + 0.5 * iteration as f64).powf(-0.5), task)?;
            }
        }
        Ok(())
    }

    /// Gives the kernel back its edge, if it has one.
    fn harden(&mut self, task: &Task) -> Result<()> {
        self.is_soft = false;
        self.scene = Scene::new(self.site, &self.priors.values(&self.x), false, &mut self.buffers)?;
        self.parents.members.retain(|parent| self.scene.domain.contains(parent.place));
        for parent in &mut self.parents.members {
            task.check()?;
            self.scene.settle(
                self.site,
                self.relief.as_ref(),
                parent.place,
                &mut self.buffers,
                parent,
            );
        }
        self.parents.recount(self.site.count);
        self.has_edge = self.scene.kernel.softened().is_some();
        Ok(())
    }

    /// Runs on, and gives a row for each iteration since the warm-up: the parameters, any trend's
    /// coefficients, and the number of parents in the window.
    pub fn extend(&mut self, iterations: usize, task: &Task) -> Result<Vec<Vec<f64>>> {
        let model = self.site.model;
        for _ in 0..iterations {
            self.iterate(0.0, task)?;
            let mut row = self.priors.values(&self.x);
            if let Some((trend, relief)) = model.trend.as_ref().zip(self.relief.as_ref()) {
                let intercept = row.len();
                row.extend(trend.coefficients(&relief.slopes));
                row[intercept] += (self.kappa * self.mu / relief.mean).ln();
            }
            row.push(
                self.parents
                    .members
                    .iter()
                    .filter(|parent| model.window.contains(parent.place))
                    .count() as f64,
            );
            self.rows.push(row);
            if self.rows.len().is_multiple_of(self.spacing) {
                let floor = self.floor(&self.scene);
                self.snapshots.push(Snapshot::new(
                    self.site,
                    &self.parents,
                    floor,
                    &mut self.snapshot_rng,
                ));
            }
            if self.snapshots.len() == 2 * SNAPSHOTS {
                self.snapshots = self.snapshots.drain(..).skip(1).step_by(2).collect();
                self.spacing *= 2;
            }
        }
        Ok(self.rows.clone())
    }

    /// `gain` is how fast the step sizes adapt.
    fn iterate(&mut self, gain: f64, task: &Task) -> Result<()> {
        // An edge lets the kernel change only a little before the parents must make room.
        (0..if self.has_edge { 8 } else { 1 }).try_for_each(|_| self.sweep(gain, task))?;
        task.advance();
        Ok(())
    }

    fn sweep(&mut self, gain: f64, task: &Task) -> Result<()> {
        for step in 0..self.steps {
            task.check()?;
            match step % 3 {
                0 => self.try_move(),
                _ if uniform(&mut self.rng) < 0.5 => self.try_birth(),
                _ => self.try_death(),
            }
            // With strays, kappa enters the density at every point, and costs more to update.
            if step == 0 || (step % 12 == 0 && self.scene.strays + self.haze == 0.0) {
                self.try_kappa();
            }
        }
        self.try_mu();
        self.parents.recount(self.site.count);
        for index in 0..self.strides.len() {
            // Steps of nearly one size waste no evaluation on a tiny move, and keeping on in one
            // direction until that fails carries further than a random walk (Gustafson 1998).
            let step = self.strides[index] * (1.0 + 0.25 * normal(&mut self.rng)).abs();
            let is_taken = match self.changes.get(index) {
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

    /// What the strays add to each point's sum of standard densities.
    fn floor(&self, scene: &Scene) -> f64 {
        self.kappa * (scene.strays + self.haze) * scene.form.axes.area
    }

    /// The expected number of points over `mu`, for parents of the given mass.
    fn exposure(&self, scene: &Scene, mass: f64) -> f64 {
        mass + self.kappa * (scene.strays + self.haze) * self.site.model.window.area()
    }

    /// Decides on a proposal that takes the exposure to `exposure`. `change` is the rest of its
    /// effect on the log-likelihood, and `ln_odds` the rest of its Hastings ratio. Sets `mu` if it
    /// is accepted.
    fn accepts(&mut self, change: f64, ln_odds: f64, exposure: f64) -> bool {
        let (old, prior) = (self.exposure(&self.scene, self.parents.mass), self.priors.each[MU]);
        let (shift, level) = match self.priors.is_open(MU) {
            true => ((old / exposure).ln(), 0.0),
            false => (0.0, self.mu * (old - exposure)),
        };
        let ln_ratio = self.heat * (change + level + self.site.count as f64 * shift)
            + ln_odds
            + prior.ln_density(self.x[MU] + shift)
            - prior.ln_density(self.x[MU]);
        let is_taken = ln_ratio > -exponential(&mut self.rng);
        if is_taken && shift != 0.0 {
            self.x[MU] += shift;
            self.mu = self.x[MU].exp();
        }
        is_taken
    }

    /// Builds the newcomer at `place`, if that is in the domain.
    fn propose(&mut self, place: Point) -> bool {
        let is_inside = self.scene.domain.contains(place);
        if is_inside {
            self.scene.settle(
                self.site,
                self.relief.as_ref(),
                place,
                &mut self.buffers,
                &mut self.newcomer,
            );
        }
        is_inside
    }

    /// Decides on removing the member `old`, adding the newcomer, or both. `ln_odds` is the
    /// Hastings ratio but for the likelihood.
    #[inline(always)]
    fn try_exchange(&mut self, old: Option<usize>, adds: bool, ln_odds: f64) {
        let new = adds.then_some(&self.newcomer);
        let change = self.parents.ln_change(old, new, self.floor(&self.scene));
        let mass = self.parents.mass + new.map_or(0.0, Parent::mass)
            - old.map_or(0.0, |index| self.parents.members[index].mass());
        if change > f64::NEG_INFINITY
            && self.accepts(change, ln_odds, self.exposure(&self.scene, mass))
        {
            // The old member's buffers serve the next proposal.
            let spare = old.map(|index| self.parents.remove(index)).unwrap_or_default();
            let newcomer = std::mem::replace(&mut self.newcomer, spare);
            if adds {
                self.parents.insert(newcomer);
            }
        }
    }

    fn choose(&mut self) -> Option<usize> {
        let count = self.parents.members.len();
        (count > 0).then(|| (uniform(&mut self.rng) * count as f64) as u32 as usize)
    }

    /// The log of the prior's odds on adding `parent` to `others`, over the density of proposing
    /// it.
    fn birth_odds(&self, parent: &Parent, others: usize) -> f64 {
        let near =
            lanes::total(&parent.densities) / (self.site.count as f64 * self.scene.form.axes.area);
        (2.0 * self.kappa / ((others + 1) as f64 * (self.scene.domain.area().recip() + near))).ln()
    }

    /// Half the proposals are uniform, and half are the parent of a random point.
    fn try_birth(&mut self) {
        let slot = (2.0 * uniform(&mut self.rng) * self.site.count as f64) as usize;
        let place = match slot < self.site.count {
            true => {
                self.site.grid.point(slot) - self.scene.kernel.sample(Brood(1.0), &mut self.rng)
            }
            false => self.scene.domain.sample(&mut self.rng),
        };
        if self.propose(place) {
            self.try_exchange(
                None,
                true,
                self.birth_odds(&self.newcomer, self.parents.members.len()),
            );
        }
    }

    fn try_death(&mut self) {
        if let Some(index) = self.choose() {
            self.try_exchange(
                Some(index),
                false,
                -self.birth_odds(&self.parents.members[index], self.parents.members.len() - 1),
            );
        }
    }

    /// Steps vary in size, as a parent of many offspring has less room than a parent of few.
    fn try_move(&mut self) {
        let Some(index) = self.choose() else { return };
        let size = 1.5 * lanes::exp(-uniform(&mut self.rng) * self.narrowing);
        let step = Point::new(normal(&mut self.rng), normal(&mut self.rng)) * size;
        let place = self.parents.members[index].place + self.scene.form.axes.apply(step);
        if self.propose(place) {
            self.try_exchange(Some(index), true, 0.0);
        }
    }

    fn try_kappa(&mut self) {
        if !self.priors.is_open(KAPPA) {
            return;
        }
        let (count, prior, scene) =
            (self.parents.members.len() as f64, self.priors.each[KAPPA], &self.scene);
        let step = 2.4 * normal(&mut self.rng) / (count + prior.sd.powi(-2)).sqrt();
        let growth = step.exp_m1();
        let mut ratio = count * step - self.kappa * growth * scene.domain.area()
            + prior.ln_density(self.x[KAPPA] + step)
            - prior.ln_density(self.x[KAPPA]);
        if scene.strays + self.haze > 0.0 {
            let change = self.parents.ln_total(self.floor(scene) * (1.0 + growth))
                - self.parents.ln_total(self.floor(scene));
            ratio += self.heat * (change - self.mu * growth * self.exposure(scene, 0.0));
        }
        if ratio > -exponential(&mut self.rng) {
            self.x[KAPPA] += step;
            self.kappa = self.x[KAPPA].exp();
        }
    }

    fn try_mu(&mut self) {
        let (count, prior) = (self.heat * self.site.count as f64, self.priors.each[MU]);
        for _ in (0..3).filter(|_| self.priors.is_open(MU)) {
            let step = 2.4 * normal(&mut self.rng) / (count + prior.sd.powi(-2)).sqrt();
            let expected = self.heat * self.mu * self.exposure(&self.scene, self.parents.mass);
            if count * step - expected * step.exp_m1() + prior.ln_density(self.x[MU] + step)
                - prior.ln_density(self.x[MU])
                > -exponential(&mut self.rng)
            {
                self.x[MU] += step;
                self.mu = self.x[MU].exp();
            }
        }
    }

    /// Parents beyond the domain are there all along, as the prior has them. So where it grows they
    /// are drawn from the prior, and where it shrinks they are forgotten.
    fn try_kernel(&mut self, change: Change, step: f64, task: &Task) -> Result<bool> {
        let (site, priors, mut x) = (self.site, self.priors, self.x.clone());
        priors.apply(change, step, &mut x);
        let values = priors.values(&x);
        let Some(ln_prior) = priors.of_kernel(&x, &values) else { return Ok(false) };
        let (new, old) = (Scene::new(site, &values, self.is_soft, &mut self.buffers)?, &self.scene);
        let mut places: Vec<Point> = self
            .parents
            .members
            .iter()
            .map(|parent| parent.place)
            .filter(|&p| new.domain.contains(p))
            .collect();
        task.allow_points(self.kappa * new.domain.area())?;
        for strip in new.domain.without(&old.domain) {
            places.extend(
                (0..poisson(&mut self.rng, self.kappa * strip.area()))
                    .map(|_| strip.sample(&mut self.rng)),
            );
        }
        self.rivals.members.resize_with(places.len(), Parent::default);
        for (parent, place) in self.rivals.members.iter_mut().zip(places) {
            task.check()?;
            new.settle(site, self.relief.as_ref(), place, &mut self.buffers, parent);
        }
        self.rivals.recount(site.count);
        let ln_odds = ln_prior
            - priors.of_kernel(&self.x, &priors.values(&self.x)).unwrap_or(f64::NEG_INFINITY);
        let change = self.rivals.ln_total(self.floor(&new))
            - self.parents.ln_total(self.floor(old))
            - site.count as f64 * (new.form.axes.area / old.form.axes.area).ln();
        let is_taken = self.accepts(change, ln_odds, self.exposure(&new, self.rivals.mass));
        if is_taken {
            self.x[KAPPA + 1..].copy_from_slice(&x[KAPPA + 1..]);
            self.scene = new;
            std::mem::swap(&mut self.parents, &mut self.rivals);
        }
        Ok(is_taken)
    }

    fn try_slope(&mut self, index: usize, step: f64) -> bool {
        let (Some(old), Some(prior)) = (&self.relief, self.priors.each.last()) else {
            return false;
        };
        let mut slopes = old.slopes.clone();
        slopes[index] += step;
        let Some(new) = Relief::new(self.site, slopes) else { return false };
        let members = &self.parents.members;
        let fertilities: Vec<f64> = members
            .iter()
            .map(|parent| self.scene.fertility(self.site, &new, parent.place))
            .collect();
        let mass = members
            .iter()
            .zip(&fertilities)
            .map(|(parent, fertility)| parent.landing * fertility)
            .sum();
        let ln_odds = prior.ln_density(new.slopes[index]) - prior.ln_density(old.slopes[index]);
        let is_taken =
            self.accepts(new.ln_total - old.ln_total, ln_odds, self.exposure(&self.scene, mass));
        if is_taken {
            self.parents
                .members
                .iter_mut()
                .zip(fertilities)
                .for_each(|(parent, own)| parent.fertility = own);
            (self.parents.mass, self.relief) = (mass, Some(new));
        }
        is_taken
    }
}
