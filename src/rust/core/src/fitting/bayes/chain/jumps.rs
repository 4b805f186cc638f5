//! The births, deaths and moves of parents.

use super::ParentChain;
use crate::fitting::bayes::kernel_state::Parent;
use crate::geometry::Point;
use crate::numerics::lanes;
use crate::random::{normal, uniform};

impl ParentChain<'_> {
    /// Builds the proposed parent at `location`, if that is in the region.
    pub(super) fn propose(&mut self, location: Point) -> bool {
        let is_inside = self.state.region.contains(location);
        if is_inside {
            self.state.place_parent(
                self.observed,
                self.normalised.as_ref(),
                location,
                &mut self.buffers,
                &mut self.proposed,
            );
        }
        is_inside
    }

    /// Decides on removing the member `old`, adding the proposed parent, or both. `ln_odds` is the
    /// Hastings ratio but for the likelihood.
    #[inline(always)]
    fn try_exchange(&mut self, old: Option<usize>, adds: bool, ln_odds: f64) -> bool {
        let new = adds.then_some(&self.proposed);
        let change = self.parents.ln_change(old, new, self.floor(&self.state));
        let mass = self.parents.mass + new.map_or(0.0, Parent::mass)
            - old.map_or(0.0, |index| self.parents.members[index].mass());
        let is_taken = change > f64::NEG_INFINITY
            && self.accepts(change, ln_odds, self.exposure(&self.state, mass));
        if is_taken {
            // The old member's buffers serve a later proposal.
            self.spares.extend(old.map(|index| self.parents.remove(index)));
            if adds {
                let spare = self.spares.pop().unwrap_or_default();
                self.parents.insert(std::mem::replace(&mut self.proposed, spare));
            }
        }
        is_taken
    }

    pub(super) fn choose(&mut self) -> Option<usize> {
        let count = self.parents.members.len();
        (count > 0).then(|| (uniform(&mut self.rng) * count as f64) as u32 as usize)
    }

    /// The log of the prior's odds on adding `parent` to `others`, over the density of proposing
    /// it.
    fn birth_odds(&self, parent: &Parent, others: usize) -> f64 {
        let near =
            self.state.nearness(parent) / (self.observed.count as f64 * self.state.form.axes.area);
        (2.0 * self.kappa * self.state.factors.parents.at(parent.location)
            / ((others + 1) as f64 * (self.state.region.area().recip() + near)))
            .ln()
    }

    /// Keeps adding parents, or removing them, until that fails. This carries their number further
    /// than a random choice does (Gagnon and Doucet 2021).
    pub(super) fn try_jump(&mut self) {
        let is_taken = if self.is_adding { self.try_birth() } else { self.try_death() };
        self.is_adding ^= !is_taken;
    }

    /// Half the proposals are uniform, and half are the parent of a random point.
    fn try_birth(&mut self) -> bool {
        let slot = (2.0 * uniform(&mut self.rng) * self.observed.count as f64) as usize;
        let location = match slot < self.observed.count {
            true => self.state.parent_near(self.observed.slots.points[slot], &mut self.rng),
            false => self.state.region.sample(&mut self.rng),
        };
        self.propose(location) && {
            let ln_odds = self.birth_odds(&self.proposed, self.parents.members.len());
            self.try_exchange(None, true, ln_odds)
        }
    }

    fn try_death(&mut self) -> bool {
        self.choose().is_some_and(|index| {
            let members = &self.parents.members;
            let ln_odds = -self.birth_odds(&members[index], members.len() - 1);
            self.try_exchange(Some(index), false, ln_odds)
        })
    }

    /// Steps vary in size, as a parent of many offspring has less room than a parent of few.
    pub(super) fn try_move(&mut self) {
        let Some(index) = self.choose() else { return };
        let size = 1.1 * lanes::exp(-uniform(&mut self.rng) * self.narrowing);
        let step = Point::new(normal(&mut self.rng), normal(&mut self.rng)) * size;
        let start = self.parents.members[index].location;
        let location = start + self.state.form.axes.apply(step);
        if self.propose(location) {
            self.try_exchange(Some(index), true, self.state.move_odds(start, location));
        }
    }
}
