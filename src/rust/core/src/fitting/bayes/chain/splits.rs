//! The split of a parent in two, and the merger of two (Richardson and Green 1997).
//!
//! Between a mode of few wide clusters and one of many tight ones, a single birth or death explains
//! the points too poorly to be accepted. Within a mode they suffice, so only chains that are between
//! modes make these moves.

use std::f64::consts::PI;

use super::ParentChain;
use crate::geometry::Point;
use crate::random::{normal, uniform};

impl ParentChain<'_> {
    /// The halves lie either side of the parent, at a normal offset of the kernel's own scale.
    pub(super) fn try_split(&mut self) {
        let Some(index) = self.choose() else { return };
        let centre = self.parents.members[index].location;
        let step = Point::new(normal(&mut self.rng), normal(&mut self.rng));
        let offset = self.state.form.axes.apply(step);
        let pair = [centre + offset, centre - offset];
        self.try_replacement(&[index], &pair, self.split_odds(pair, &[index]));
    }

    /// A parent's partner is chosen by the density of splitting into the two.
    pub(super) fn try_merger(&mut self) {
        let Some(index) = self.choose() else { return };
        let members = &self.parents.members;
        let first = members[index].location;
        let mut lot = uniform(&mut self.rng) * self.affinities(first, &[index]).sum::<f64>();
        let partner = self.affinities(first, &[index]).position(|affinity| {
            lot -= affinity;
            lot < 0.0
        });
        let Some(partner) = partner else { return };
        let pair = [first, members[partner].location];
        let old = [index.max(partner), index.min(partner)];
        self.try_replacement(&old, &[(pair[0] + pair[1]) * 0.5], -self.split_odds(pair, &old));
    }

    fn affinity(&self, a: Point, b: Point) -> f64 {
        (-0.125 * self.state.form.axes.standardise(a - b).norm_squared()).exp()
    }

    /// That of `p` with each member, or zero for those that are `left_out`.
    fn affinities(&self, p: Point, left_out: &[usize]) -> impl Iterator<Item = f64> {
        self.parents.members.iter().enumerate().map(move |(index, parent)| {
            if left_out.contains(&index) { 0.0 } else { self.affinity(p, parent.location) }
        })
    }

    /// The log Hastings ratio, but for the likelihood, of splitting a parent into `pair`. The other
    /// parents are the members that are not `left_out`.
    fn split_odds(&self, pair: [Point; 2], left_out: &[usize]) -> f64 {
        let count = (self.parents.members.len() + 1 - left_out.len()) as f64;
        let mutual = self.affinity(pair[0], pair[1]);
        let choices = pair.map(|p| (mutual + self.affinities(p, left_out).sum::<f64>()).recip());
        let factor = |p| self.state.factors.parents.at(p);
        let prior =
            self.kappa * factor(pair[0]) * factor(pair[1]) / factor((pair[0] + pair[1]) * 0.5);
        let area = 4.0 * PI * self.state.form.axes.area;
        (prior * area * (choices[0] + choices[1]) * count / (count + 1.0)).ln()
    }

    /// Decides on putting parents at `new` in place of the members `old`, whose indices must fall.
    fn try_replacement(&mut self, old: &[usize], new: &[Point], ln_odds: f64) {
        if !new.iter().all(|&p| self.state.region.contains(p)) {
            return;
        }
        let floor = self.floor(&self.state);
        let (before, old_mass) = (self.parents.ln_total(floor), self.parents.mass);
        let removed: Vec<_> = old.iter().map(|&index| self.parents.remove(index)).collect();
        let kept = self.parents.members.len();
        for &location in new {
            self.propose(location);
            self.parents.insert(std::mem::take(&mut self.proposed));
        }
        let change = self.parents.ln_total(floor) - before;
        // The decision reads the mass from before the proposal.
        let mass = std::mem::replace(&mut self.parents.mass, old_mass);
        let is_taken = self.accepts(change, ln_odds, self.exposure(&self.state, mass));
        self.parents.mass = mass;
        if !is_taken {
            while self.parents.members.len() > kept {
                self.parents.remove(kept);
            }
            removed.into_iter().for_each(|parent| self.parents.insert(parent));
        }
    }
}
