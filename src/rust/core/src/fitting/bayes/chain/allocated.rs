//! The updates of a normal kernel and its parents, given which parent each point belongs to.
//!
//! Each point then has one density in place of a sum over the parents. All the parents and the
//! kernel move for about a third of the cost of the updates that sum. The proposals jump to the
//! other side of the best fit, which carries twice as far as a fresh draw (Adler 1981).

use std::f64::consts::PI;

use super::ParentChain;
use crate::fitting::bayes::kernel_state::{KernelState, Parent};
use crate::fitting::bayes::parents::Allocation;
use crate::geometry::Point;
use crate::numerics::lanes;
use crate::random::normal;
use crate::{Result, Task};

/// The correlation of a parent's offsets from its cluster's centre, before and after a step.
const OVERRELAXATION: f64 = -0.9;
/// A cluster whose centre is within this many scales of the border has lost offspring on one side.
/// Its parent takes random steps instead, of so many standard errors of the centre.
const BORDER: f64 = 1.5;
const RANDOM_STEP: f64 = 1.5;
/// With this many other parents within two scales of each, the kernel keeps all its random steps.
const MUCH_OVERLAP: f64 = 2.5;
const LEAST_CHANCE: f64 = 0.02;
/// The share of reflections that must succeed, and the weight of each in its running mean.
const GOOD_ACCEPTANCE: f64 = 0.5;
const FORGETTING: f64 = 0.03;
/// No point may come within this share of the kernel's reach, where rounding could drop it.
const SAFE_REACH: f64 = 0.999;

/// The points of each parent.
#[derive(Clone, Default)]
pub(super) struct Clusters {
    allocation: Allocation,
    each: Vec<Cluster>,
    /// From its parent to each point that has one.
    lags: Vec<Point>,
}

#[derive(Clone, Copy, Default)]
struct Cluster {
    count: f64,
    centre: Point,
    /// The largest squared standard distance of a point from the centre.
    squared_radius: f64,
}

impl ParentChain<'_> {
    /// Whether the model allows these updates. A tempered likelihood does not, as it is no sum over
    /// allocations.
    pub(super) fn can_allocate(&self) -> bool {
        let factors = &self.state.factors;
        self.state.is_normal
            && !self.state.is_softened
            && !self.priors.is_skewed()
            && factors.size.is_constant()
            && factors.scale.is_constant()
    }

    /// The share of its random steps that the kernel still needs. Where clusters overlap, an
    /// allocation holds it far more tightly than the pattern does. Reflections fail far from the
    /// posterior, and under a prior that outweighs the points.
    pub(super) fn spare_chance(&self) -> f64 {
        let intensity = self.typical_parents / self.state.region.area();
        let overlap = 4.0 * PI * self.state.form.axes.area * intensity;
        let shortfall = 1.0 - self.reflected / GOOD_ACCEPTANCE;
        (overlap / MUCH_OVERLAP).powi(3).max(shortfall).clamp(LEAST_CHANCE, 1.0)
    }

    /// The sums at the points must be counted again after this.
    pub(super) fn update_given_allocation(&mut self, task: &Task) -> Result<()> {
        self.find_clusters();
        let extent = self.state.form.axes.extent();
        for index in 0..self.parents.members.len() {
            task.check()?;
            self.try_allocated_move(index, BORDER * extent.x.midpoint(extent.y));
        }
        let is_taken = self.try_reflected_kernel(task)?;
        self.reflected += FORGETTING * (f64::from(is_taken) - self.reflected);
        for parent in &mut self.parents.members {
            task.check()?;
            self.state.write_densities(self.observed, &mut self.buffers, parent);
        }
        Ok(())
    }

    fn find_clusters(&mut self) {
        let floor = self.floor(&self.state);
        let Clusters { allocation, each, .. } = &mut self.clusters;
        self.parents.allocate(floor, &mut self.rng, allocation);
        each.clear();
        each.resize(self.parents.members.len(), Cluster::default());
        let points = || self.observed.slots.points.iter().zip(&allocation.owners);
        for (&p, &owner) in points() {
            if let Some(cluster) = each.get_mut(owner as usize) {
                (cluster.count, cluster.centre) = (cluster.count + 1.0, cluster.centre + p);
            }
        }
        each.iter_mut()
            .for_each(|cluster| cluster.centre = cluster.centre * cluster.count.max(1.0).recip());
        for (&p, &owner) in points() {
            if let Some(cluster) = each.get_mut(owner as usize) {
                let squared = self.state.form.axes.standardise(p - cluster.centre).norm_squared();
                cluster.squared_radius = lanes::max(cluster.squared_radius, squared);
            }
        }
    }

    fn try_allocated_move(&mut self, index: usize, border: f64) {
        let Cluster { count, centre, squared_radius } = self.clusters.each[index];
        if count == 0.0 {
            return;
        }
        let form = self.state.form;
        let start = self.parents.members[index].location;
        let old = form.axes.standardise(start - centre);
        let noise = Point::new(normal(&mut self.rng), normal(&mut self.rng)) * count.sqrt().recip();
        // An overrelaxed step is reversible for the points' densities, which then cancel.
        let (new, change) = if self.observed.window.border_distance_within(centre, border) < border
        {
            let new = old + noise * RANDOM_STEP;
            (new, 0.5 * count * (old.norm_squared() - new.norm_squared()))
        } else {
            (old * OVERRELAXATION + noise * (1.0 - OVERRELAXATION.powi(2)).sqrt(), 0.0)
        };
        let location = centre + form.axes.apply(new);
        let farthest = old.norm_squared().max(new.norm_squared()).sqrt() + squared_radius.sqrt();
        if farthest > SAFE_REACH * form.reach || !self.state.region.contains(location) {
            return;
        }
        let (landing, trend_mean) =
            self.state.weigh(self.observed, self.normalised.as_ref(), location, &mut self.buffers);
        let mass = self.parents.mass + landing * trend_mean - self.parents.members[index].mass();
        let ln_odds = self.state.move_odds(start, location);
        if self.accepts(change, ln_odds, self.exposure(&self.state, mass)) {
            let parent = &mut self.parents.members[index];
            (parent.location, parent.landing, parent.trend_mean) = (location, landing, trend_mean);
            self.parents.mass = mass;
        }
    }

    fn try_reflected_kernel(&mut self, task: &Task) -> Result<bool> {
        let (observed, priors) = (self.observed, self.priors);
        let Clusters { allocation, lags, .. } = &mut self.clusters;
        lags.clear();
        for (&p, &owner) in observed.slots.points.iter().zip(&allocation.owners) {
            lags.extend(self.parents.members.get(owner as usize).map(|parent| p - parent.location));
        }
        let mut x = self.x.clone();
        priors.reflect(lags, &mut x);
        let values = priors.values(&x);
        let Some(ln_prior) = priors.of_kernel(&x, &values).filter(|_| x != self.x) else {
            return Ok(false);
        };
        let factors = self.state.factors.clone();
        let new = KernelState::new(observed, &values, factors, false, &mut self.buffers)?;
        let change = ln_likelihood(&new, lags) - ln_likelihood(&self.state, lags);
        let is_lost = |(parent, cluster): (&Parent, &Cluster)| {
            cluster.count > 0.0 && !new.region.contains(parent.location)
        };
        if !change.is_finite() || self.parents.members.iter().zip(&self.clusters.each).any(is_lost)
        {
            return Ok(false);
        }
        let locations = self.carried_over(&new, Point::ORIGIN, task)?;
        let proposed = &mut self.proposed_parents;
        proposed.members.resize_with(locations.len(), Parent::default);
        for (parent, location) in proposed.members.iter_mut().zip(locations) {
            task.check()?;
            parent.location = location;
            (parent.landing, parent.trend_mean) =
                new.weigh(observed, self.normalised.as_ref(), location, &mut self.buffers);
        }
        proposed.mass = proposed.members.iter().map(Parent::mass).sum();
        Ok(self.try_proposed_kernel(new, &x, change, ln_prior))
    }
}

/// The log density of the lags but for a constant. It is not finite if any is too long to be safe.
fn ln_likelihood(state: &KernelState, lags: &[Point]) -> f64 {
    let (mut total, mut longest) = (0.0, 0.0);
    for &lag in lags {
        let squared = state.form.axes.standardise(lag).norm_squared();
        (total, longest) = (total + squared, lanes::max(longest, squared));
    }
    match longest.sqrt() < SAFE_REACH * state.form.reach {
        true => -0.5 * total - lags.len() as f64 * state.form.axes.area.ln(),
        false => f64::NEG_INFINITY,
    }
}
