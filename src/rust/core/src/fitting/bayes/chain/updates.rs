//! The updates of the parameters.

use super::{Change, ParentChain};
use crate::fitting::bayes::kernel_state::{KernelState, Parent};
use crate::fitting::bayes::normalised_trend::NormalisedTrend;
use crate::geometry::Point;
use crate::random::{exponential, normal, poisson, uniform};
use crate::{Result, Task};

impl ParentChain<'_> {
    pub(super) fn try_kappa(&mut self) {
        if !self.priors.is_open(self.priors.kappa) {
            return;
        }
        let count = self.parents.members.len() as f64;
        let prior = self.priors.each[self.priors.kappa];
        let state = &self.state;
        let step = 2.4 * normal(&mut self.rng) / (count + prior.sd.powi(-2)).sqrt();
        let growth = step.exp_m1();
        let mut ratio = count * step - self.kappa * growth * state.weighted_area
            + self.priors.ln_odds(self.priors.kappa, &self.x, step);
        let outside = self.kappa * (state.outside_share + self.warmup_background);
        if outside > 0.0 {
            ratio += self.ln_level_ratio(0.0, outside * growth);
        }
        if ratio > -exponential(&mut self.rng) {
            self.x[self.priors.kappa] += step;
            self.kappa = self.x[self.priors.kappa].exp();
        }
    }

    /// The tempered log-likelihood ratio of adding `shift` to the log of `mu`, and `more` to the
    /// relative intensity of the points without a parent.
    fn ln_level_ratio(&self, shift: f64, more: f64) -> f64 {
        let floor = self.floor(&self.state);
        let change = match more {
            0.0 => 0.0,
            _ => {
                self.parents.ln_total(floor + more * self.state.form.axes.area)
                    - self.parents.ln_total(floor)
            }
        };
        let old = self.exposure(&self.state, self.parents.mass);
        let new = shift.exp() * (old + more * self.observed.window.area());
        self.inverse_temperature
            * (change + self.observed.count as f64 * shift - self.mu * (new - old))
    }

    /// A step that suits the log of a level which so many points inform.
    fn level_step(&mut self, position: usize, points: f64) -> f64 {
        let precision = self.inverse_temperature * points + self.priors.each[position].sd.powi(-2);
        2.4 * normal(&mut self.rng) / precision.sqrt()
    }

    pub(super) fn try_mu(&mut self) {
        let position = self.priors.mu;
        for _ in (0..3).filter(|_| self.priors.is_open(position)) {
            let step = self.level_step(position, self.observed.count as f64);
            if self.has_free_level() {
                if self.ln_level_ratio(step, 0.0) + self.level_odds(step)
                    > -exponential(&mut self.rng)
                {
                    self.shift_level(step);
                }
                continue;
            }
            let more = self.background * (-step).exp_m1();
            let ratio =
                self.ln_level_ratio(step, more) + self.priors.ln_odds(position, &self.x, step);
            if ratio > -exponential(&mut self.rng) {
                self.x[position] += step;
                (self.mu, self.background) = (self.x[position].exp(), self.background + more);
            }
        }
    }

    /// It may hold few of the points or most, so its steps are of every size between.
    pub(super) fn try_background(&mut self) {
        let Some(position) =
            self.priors.background.filter(|&position| self.priors.is_open(position))
        else {
            return;
        };
        for _ in 0..4 {
            let points = (self.observed.count as f64).powf(uniform(&mut self.rng));
            let step = self.level_step(position, points);
            let more = self.background * step.exp_m1();
            let ratio = self.ln_level_ratio(0.0, more)
                + self.priors.ln_odds(position, &self.x, step)
                + (self.lift(&self.x, self.background + more)
                    - self.lift(&self.x, self.background));
            if ratio > -exponential(&mut self.rng) {
                self.x[position] += step;
                self.background = self.x[position].exp() / self.mu;
            }
        }
    }

    /// A slope of the parents' intensity, which only the parents inform.
    pub(super) fn try_parent_slope(&mut self, position: usize, step: f64) -> bool {
        let mut x = self.x.clone();
        x[position] += step;
        let new = self.observed.varying.factor(0, &self.priors.slope_values(&x));
        let area = self.state.region.integral(&new);
        let old = &self.state.factors.parents;
        let odds = |parent: &Parent| (new.at(parent.location) / old.at(parent.location)).ln();
        let ratio = self.parents.members.iter().map(odds).sum::<f64>()
            - self.kappa * (area - self.state.weighted_area)
            + self.priors.ln_odds(position, &self.x, step);
        let is_taken = ratio > -exponential(&mut self.rng);
        if is_taken {
            (self.x, self.state.factors.parents, self.state.weighted_area) = (x, new, area);
        }
        is_taken
    }

    /// The parents' locations in the region of a `new` kernel, once they are moved by `drift`.
    ///
    /// Parents beyond the region are there all along, as the prior has them. So where it grows they
    /// are drawn from the prior, and where it shrinks they are forgotten.
    pub(super) fn carried_over(
        &mut self,
        new: &KernelState,
        drift: Point,
        task: &Task,
    ) -> Result<Vec<Point>> {
        let mut locations: Vec<Point> = self
            .parents
            .members
            .iter()
            .map(|parent| parent.location + drift)
            .filter(|&p| new.region.contains(p))
            .collect();
        let factor = &new.factors.parents;
        task.allow_points(self.kappa * new.weighted_area)?;
        for strip in new.region.without(&self.state.region, drift) {
            for _ in 0..poisson(&mut self.rng, self.kappa * factor.peak() * strip.area()) {
                let p = strip.sample(&mut self.rng);
                if factor.is_constant() || uniform(&mut self.rng) * factor.peak() < factor.at(p) {
                    locations.push(p);
                }
            }
        }
        Ok(locations)
    }

    pub(super) fn try_kernel(&mut self, change: Change, step: f64, task: &Task) -> Result<bool> {
        let observed = self.observed;
        let priors = self.priors;
        let mut x = self.x.clone();
        priors.apply(change, step, &mut x);
        let values = priors.values(&x);
        let Some(ln_prior) = priors.of_kernel(&x, &values) else { return Ok(false) };
        let mut factors = self.state.factors.clone();
        let mut slope_odds = 0.0;
        if let Change::Slope(position) = change {
            let index = if priors.slopes[1].contains(&position) { 1 } else { 2 };
            let factor = if index == 1 { &mut factors.size } else { &mut factors.scale };
            *factor = observed.varying.factor(index, &priors.slope_values(&x));
            slope_odds = priors.ln_odds(position, &self.x, step);
        }
        let stretch = factors.scale.peak();
        // A start beyond the limit may still come back to it.
        let is_longer = stretch > self.state.factors.scale.peak()
            || !matches!(change, Change::Slope(_)) && step > 0.0;
        if is_longer && !priors.allows_stretch(&values, stretch) {
            return Ok(false);
        }
        let new = KernelState::new(observed, &values, factors, self.is_soft, &mut self.buffers)?;
        let old = self.state.form;
        // A skew shifts an edge off the points beside it, unless the parents shift the other way.
        let drift = match self.has_edge && observed.varying.is_empty() {
            true => old.origin(Point::ORIGIN) - new.form.origin(Point::ORIGIN),
            false => Point::ORIGIN,
        };
        let locations = self.carried_over(&new, drift, task)?;
        self.proposed_parents.members.resize_with(locations.len(), Parent::default);
        for (parent, location) in self.proposed_parents.members.iter_mut().zip(locations) {
            task.check()?;
            new.place_parent(
                observed,
                self.normalised.as_ref(),
                location,
                &mut self.buffers,
                parent,
            );
        }
        self.proposed_parents.recount(observed.count);
        let change = self.proposed_parents.ln_total(self.floor(&new))
            - self.parents.ln_total(self.floor(&self.state))
            - observed.count as f64 * (new.form.axes.area / old.axes.area).ln();
        Ok(self.try_proposed_kernel(new, &x, change, ln_prior + slope_odds))
    }

    /// Decides on the `new` kernel at `x`, with the proposed parents. `ln_prior` is the kernel's log
    /// prior density there, and any other odds.
    pub(super) fn try_proposed_kernel(
        &mut self,
        new: KernelState,
        x: &[f64],
        change: f64,
        ln_prior: f64,
    ) -> bool {
        let priors = self.priors;
        let ln_odds = ln_prior
            - priors.of_kernel(&self.x, &priors.values(&self.x)).unwrap_or(f64::NEG_INFINITY)
            + (self.lift(x, self.background) - self.lift(&self.x, self.background));
        let is_taken =
            self.accepts(change, ln_odds, self.exposure(&new, self.proposed_parents.mass));
        if is_taken {
            for position in priors.kernel.clone().chain(priors.fixed.len()..x.len()) {
                self.x[position] = x[position];
            }
            self.state = new;
            std::mem::swap(&mut self.parents, &mut self.proposed_parents);
        }
        is_taken
    }

    pub(super) fn try_slope(&mut self, index: usize, step: f64) -> bool {
        let Some(old) = &self.normalised else { return false };
        let prior = self.priors.slope;
        let mut slopes = old.slopes.clone();
        slopes[index] += step;
        let Some(new) = NormalisedTrend::new(self.observed, slopes) else { return false };
        let members = &self.parents.members;
        let trend_means: Vec<f64> = members
            .iter()
            .map(|parent| self.state.trend_mean(&new, parent.location, &mut self.buffers))
            .collect();
        let mass = members
            .iter()
            .zip(&trend_means)
            .map(|(parent, trend_mean)| parent.landing * trend_mean)
            .sum();
        let ln_odds = prior.ln_density(new.slopes[index]) - prior.ln_density(old.slopes[index]);
        let is_taken =
            self.accepts(new.ln_total - old.ln_total, ln_odds, self.exposure(&self.state, mass));
        if is_taken {
            self.parents
                .members
                .iter_mut()
                .zip(trend_means)
                .for_each(|(parent, mean)| parent.trend_mean = mean);
            (self.parents.mass, self.normalised) = (mass, Some(new));
        }
        is_taken
    }
}
