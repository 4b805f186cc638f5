//! The updates of the parameters.

use super::{Chain, Change, KAPPA, MU};
use crate::fitting::bayes::kernel_state::{Parent, Relief, Scene};
use crate::geometry::Point;
use crate::random::{exponential, normal, poisson};
use crate::{Result, Task};

impl Chain<'_> {
    pub(super) fn try_kappa(&mut self) {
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

    pub(super) fn try_mu(&mut self) {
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
    pub(super) fn try_kernel(&mut self, change: Change, step: f64, task: &Task) -> Result<bool> {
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

    pub(super) fn try_slope(&mut self, index: usize, step: f64) -> bool {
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
