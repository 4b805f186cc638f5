//! The updates of the parameters.

use super::{Change, ParentChain};
use crate::fitting::bayes::kernel_state::{KernelState, NormalisedTrend, Parent};
use crate::geometry::Point;
use crate::random::{exponential, normal, poisson};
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
        let mut ratio = count * step - self.kappa * growth * state.region.area()
            + prior.ln_density(self.x[self.priors.kappa] + step)
            - prior.ln_density(self.x[self.priors.kappa]);
        if state.outside_share + self.warmup_background > 0.0 {
            let change = self.parents.ln_total(self.floor(state) * (1.0 + growth))
                - self.parents.ln_total(self.floor(state));
            ratio +=
                self.inverse_temperature * (change - self.mu * growth * self.exposure(state, 0.0));
        }
        if ratio > -exponential(&mut self.rng) {
            self.x[self.priors.kappa] += step;
            self.kappa = self.x[self.priors.kappa].exp();
        }
    }

    pub(super) fn try_mu(&mut self) {
        let count = self.inverse_temperature * self.observed.count as f64;
        let prior = self.priors.each[self.priors.mu];
        for _ in (0..3).filter(|_| self.priors.is_open(self.priors.mu)) {
            let step = 2.4 * normal(&mut self.rng) / (count + prior.sd.powi(-2)).sqrt();
            let expected =
                self.inverse_temperature * self.mu * self.exposure(&self.state, self.parents.mass);
            if count * step - expected * step.exp_m1()
                + prior.ln_density(self.x[self.priors.mu] + step)
                - prior.ln_density(self.x[self.priors.mu])
                > -exponential(&mut self.rng)
            {
                self.x[self.priors.mu] += step;
                self.mu = self.x[self.priors.mu].exp();
            }
        }
    }

    /// Parents beyond the region are there all along, as the prior has them. So where it grows they
    /// are drawn from the prior, and where it shrinks they are forgotten.
    pub(super) fn try_kernel(&mut self, change: Change, step: f64, task: &Task) -> Result<bool> {
        let observed = self.observed;
        let priors = self.priors;
        let mut x = self.x.clone();
        priors.apply(change, step, &mut x);
        let values = priors.values(&x);
        let Some(ln_prior) = priors.of_kernel(&x, &values) else { return Ok(false) };
        let new = KernelState::new(observed, &values, self.is_soft, &mut self.buffers)?;
        let old = &self.state;
        let mut locations: Vec<Point> = self
            .parents
            .members
            .iter()
            .map(|parent| parent.location)
            .filter(|&p| new.region.contains(p))
            .collect();
        task.allow_points(self.kappa * new.region.area())?;
        for strip in new.region.without(&old.region) {
            locations.extend(
                (0..poisson(&mut self.rng, self.kappa * strip.area()))
                    .map(|_| strip.sample(&mut self.rng)),
            );
        }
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
        let ln_odds = ln_prior
            - priors.of_kernel(&self.x, &priors.values(&self.x)).unwrap_or(f64::NEG_INFINITY);
        let change = self.proposed_parents.ln_total(self.floor(&new))
            - self.parents.ln_total(self.floor(old))
            - observed.count as f64 * (new.form.axes.area / old.form.axes.area).ln();
        let is_taken =
            self.accepts(change, ln_odds, self.exposure(&new, self.proposed_parents.mass));
        if is_taken {
            self.x[priors.kernel.clone()].copy_from_slice(&x[priors.kernel.clone()]);
            self.state = new;
            std::mem::swap(&mut self.parents, &mut self.proposed_parents);
        }
        Ok(is_taken)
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
            .map(|parent| self.state.trend_mean(self.observed, &new, parent.location))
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
                .for_each(|(parent, own)| parent.trend_mean = own);
            (self.parents.mass, self.normalised) = (mass, Some(new));
        }
        is_taken
    }
}
