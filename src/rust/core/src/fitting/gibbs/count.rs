//! Whether a fit simulates about as many points as its pattern has.
//!
//! A pseudolikelihood looks only at the pattern's own neighbourhoods. Where points attract, its
//! maximum can be a model that is all but empty, or one that fills the window.

use super::Pseudolikelihood;
use crate::data::{Domain, Pattern};
use crate::fitting::estimator::{Estimate, SimulatedCount, count_tolerance};
use crate::geometry::Frame;
use crate::models::gibbs::{intensity_range, margin, torus_frame};
use crate::process::{Potential, Route};
use crate::random::Streams;
use crate::{Error, Result, Task};

/// A fit must simulate within this factor of its pattern's count.
pub(super) const MOST_RATIO: f64 = 5.0;
/// Interactions that change the intensity by under this factor are mild. A chain then forgets its
/// start within so many steps a point.
const MILD_RATIO: f64 = 4.0;
const MILD_STEPS: f64 = 30.0;
pub(super) const DRAWS: usize = 4;
/// A stationary fit to more points than this is checked in a square that holds so many.
const MOST_CHECKED: f64 = 3000.0;
/// The most points that a check may propose for the sake of a trend's peak.
const MOST_PROPOSED: f64 = 2e6;

impl Pseudolikelihood {
    /// Keeps in the estimate any count that it had to simulate.
    pub(super) fn is_in_range(
        &self,
        estimate: &mut Estimate,
        count: f64,
        task: &Task,
    ) -> Result<bool> {
        let potential = Self::potential(estimate);
        let [least, most] = intensity_range(estimate.values[self.activity], potential);
        let target = count / self.domain.volume();
        if potential.attraction().is_none()
            && MOST_RATIO * least > target
            && most < MOST_RATIO * target
        {
            return Ok(true);
        }
        let simulated = self.simulated_count(estimate, count, DRAWS, task)?;
        estimate.count = Some(simulated);
        Ok((MOST_RATIO.recip()..=MOST_RATIO).contains(&(simulated.mean / count)))
    }

    /// The count of the fit's simulations, unless one short chain shows that all is well.
    pub(super) fn doubtful_count(
        &self,
        estimate: &Estimate,
        count: f64,
        task: &Task,
    ) -> Result<Option<SimulatedCount>> {
        if estimate.count.is_some() {
            return Ok(estimate.count);
        }
        let potential = Self::potential(estimate);
        let beta = estimate.values[self.activity];
        let [least, most] = intensity_range(beta, potential);
        if potential.attraction().is_none() && most.max(beta) < MILD_RATIO * least {
            let domain = self.checked_domain(count)?;
            let largest = tori(&domain, potential).fold(0.0, f64::max) / self.domain.window.area();
            let steps = (MILD_STEPS * count * largest) as usize;
            let short = task.clone().with_chain_steps(Some(steps));
            let ratio = self.simulated_count(estimate, count, 1, &short)?.mean / count;
            if ratio.ln().abs() < 0.6 * count_tolerance(count) {
                return Ok(None);
            }
        }
        self.simulated_count(estimate, count, DRAWS, task).map(Some)
    }

    fn potential(estimate: &Estimate) -> &Potential {
        estimate.process.conditional_intensity().expect("a Gibbs process").potential()
    }

    /// Where a fit to `count` points is simulated.
    fn checked_domain(&self, count: f64) -> Result<Domain> {
        if self.has_trend || count <= MOST_CHECKED {
            return Ok(self.domain.clone());
        }
        let side = (self.domain.window.area() * MOST_CHECKED / count).sqrt();
        self.domain.on_frame(Frame::new([0.0, side], [0.0, side]))
    }

    fn simulated_count(
        &self,
        estimate: &Estimate,
        count: f64,
        draws: usize,
        task: &Task,
    ) -> Result<SimulatedCount> {
        let potential = Self::potential(estimate);
        let [_, most] = intensity_range(estimate.values[self.activity], potential);
        let is_bounded = potential.attraction().is_none() && !potential.is_repulsive();
        if is_bounded
            && potential.is_saturated_at(most)
            && most * self.domain.volume() > 20.0 * count
        {
            return Ok(SimulatedCount::RUNAWAY);
        }
        let (domain, area) = (&self.checked_domain(count)?, self.domain.window.area());
        let drawn = count * tori(domain, potential).sum::<f64>() / area;
        // Points are proposed at the trend's peak, which on a narrow feature is far above its mean.
        let trend =
            self.trend.design.surface(&estimate.values[self.model.family.parameters().len()..]);
        let proposed = (3.0 * drawn * trend.peak / trend.mean()).min(MOST_PROPOSED);
        let cap = 1e4 + proposed.max(30.0 * drawn);
        let scaled = |pattern: &Pattern| pattern.len() as f64 * (area / domain.window.area());
        let counts = simulate(estimate, domain, draws, cap, task, scaled)?;
        Ok(counts.map_or(SimulatedCount::RUNAWAY, |counts| SimulatedCount::of(&counts)))
    }
}

/// The areas on which a domain's pieces are simulated.
fn tori(domain: &Domain, potential: &Potential) -> impl Iterator<Item = f64> {
    let pieces = domain.window.pieces(margin(potential)).into_iter();
    pieces.map(move |frame| torus_frame(potential, frame, 0.0).area())
}

/// The `count` and the route of each draw, or `None` if one has over `cap` points. The streams are
/// fixed, so that a pattern always gets the same fit.
pub(super) fn simulate<T: Send>(
    estimate: &Estimate,
    domain: &Domain,
    draws: usize,
    cap: f64,
    task: &Task,
    count: impl Fn(&Pattern) -> T + Sync,
) -> Result<Option<Vec<(T, Route)>>> {
    let task = &task.capped(cap).quiet();
    let counts = estimate.process.simulator(domain, task).and_then(|simulator| {
        task.map_with(draws, Pattern::default, |pattern, index, task| {
            let route = simulator.simulate(&mut Streams::new(0).get(index), task, pattern)?;
            Ok((count(pattern), route))
        })
    });
    if let Err(Error::Limit(_)) = counts { Ok(None) } else { counts.map(Some) }
}
