//! Whether a fit simulates about as many points as its pattern has.
//!
//! A pseudolikelihood looks only at the pattern's own neighbourhoods. Where points attract, its
//! maximum can be a model that is all but empty, or one that fills the window.

use std::sync::Arc;

use super::{Border, Candidate, Events, Pseudolikelihood};
use crate::fitting::Estimate;
use crate::models::gibbs::{Period, SpaceTimeSimulator, intensity_range, margin, torus_frame};
use crate::process::{Potential, Route};
use crate::random::Streams;
use crate::{Error, Result, Task};

/// A fit must simulate within this factor of its pattern's count.
const MOST_RATIO: f64 = 5.0;
/// The shares of its strengths' coefficients that it may keep, in turn, until it does.
const SHARES: [f64; 7] = [0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.0];
/// Interactions that change the intensity by under this factor are mild. A chain then forgets its
/// start within so many steps a point.
const MILD_RATIO: f64 = 4.0;
const MILD_STEPS: f64 = 30.0;
const DRAWS: usize = 4;

#[derive(Debug, Clone, Copy)]
pub struct SimulatedCount {
    /// Infinite if the points pile up past any limit.
    pub mean: f64,
    /// The standard error of that.
    pub error: f64,
    pub is_settled: bool,
}

impl SimulatedCount {
    const RUNAWAY: Self = Self { mean: f64::INFINITY, error: 0.0, is_settled: true };

    /// Whether it is farther from `count` than the fit's own noise and a quarter would explain.
    pub fn is_far_from(&self, count: f64) -> bool {
        let nearest = count.clamp(self.mean - 2.0 * self.error, self.mean + 2.0 * self.error);
        (nearest / count).ln().abs() > tolerance(count)
    }
}

/// On the log of a ratio of counts.
fn tolerance(count: f64) -> f64 {
    (3.0 / count.sqrt()).max(1.25_f64.ln())
}

impl Pseudolikelihood {
    /// The fit's estimate, with its interactions weakened if that is needed to simulate it.
    pub(super) fn kept_in_range(
        &self,
        fit: &Candidate,
        events: &Events,
        task: &Task,
    ) -> Result<Estimate> {
        let (count, mut estimate) = (events.times.len() as f64, self.estimate_from(fit)?);
        if self.strengths.is_empty() || self.family.own[0].value.is_some() {
            return Ok(estimate);
        }
        for share in SHARES {
            if self.is_in_range(&mut estimate, count, task)? {
                break;
            }
            let mut bounds = fit.bounds.clone();
            for (own, power) in
                bounds.iter_mut().zip(&fit.maximum.theta).rev().take(self.strengths.len())
            {
                *own = (own.0.max(-share * power.abs()), own.1.min(share * power.abs()));
            }
            // Without a border, the last share gives the Poisson fit, which has the right count.
            match self.candidate(&fit.values, Some(Border::NONE), bounds, events, task)? {
                Some(weaker) => {
                    estimate = Estimate { is_weakened: true, ..self.estimate_from(&weaker)? }
                }
                None => break,
            }
        }
        Ok(estimate)
    }

    /// Keeps in the estimate any count that it had to simulate.
    fn is_in_range(&self, estimate: &mut Estimate, count: f64, task: &Task) -> Result<bool> {
        let potential = self.potential(estimate)?;
        let [least, most] = intensity_range(estimate.values[0], &potential);
        let target = count / self.volume();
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
        let (potential, beta) = (self.potential(estimate)?, estimate.values[0]);
        let [least, most] = intensity_range(beta, &potential);
        if potential.attraction().is_none() && most.max(beta) < MILD_RATIO * least {
            let largest = self.tori(&potential).fold(0.0, f64::max) / self.window.area();
            let steps = (MILD_STEPS * count * largest) as usize;
            let short = task.clone().with_chain_steps(Some(steps));
            let ratio = self.simulated_count(estimate, count, 1, &short)?.mean / count;
            if ratio.ln().abs() < 0.6 * tolerance(count) {
                return Ok(None);
            }
        }
        self.simulated_count(estimate, count, DRAWS, task).map(Some)
    }

    fn potential(&self, estimate: &Estimate) -> Result<Potential> {
        self.family.build_terms(&estimate.values).map(Potential::new)
    }

    /// The areas on which the window's pieces are simulated.
    fn tori(&self, potential: &Potential) -> impl Iterator<Item = f64> {
        let pieces = self.window.pieces(margin(potential)).into_iter();
        pieces.map(move |frame| torus_frame(potential, frame, 0.0).area())
    }

    fn volume(&self) -> f64 {
        self.window.area() * if self.duration() > 0.0 { self.duration() } else { 1.0 }
    }

    /// From fixed streams, so that a pattern always gets the same fit.
    fn simulated_count(
        &self,
        estimate: &Estimate,
        count: f64,
        draws: usize,
        task: &Task,
    ) -> Result<SimulatedCount> {
        let potential = self.potential(estimate)?;
        let [_, most] = intensity_range(estimate.values[0], &potential);
        let is_bounded = potential.attraction().is_none() && !potential.is_repulsive();
        if is_bounded && potential.is_saturated_at(most) && most * self.volume() > 20.0 * count {
            return Ok(SimulatedCount::RUNAWAY);
        }
        let cap = 1e4 + 30.0 * count * self.tori(&potential).sum::<f64>() / self.window.area();
        let patterns = match self.simulate(estimate, potential, draws, &task.capped(cap).quiet()) {
            Err(Error::Limit(_)) => return Ok(SimulatedCount::RUNAWAY),
            patterns => patterns?,
        };
        let mean = patterns.iter().map(|(count, _)| count).sum::<f64>() / draws as f64;
        let squares: f64 = patterns.iter().map(|(count, _)| (count - mean).powi(2)).sum();
        Ok(SimulatedCount {
            mean,
            error: (squares / (draws * (draws - 1).max(1)) as f64).sqrt(),
            is_settled: patterns.iter().all(|&(_, route)| route != Route::Unsettled),
        })
    }

    /// The count and the route of each pattern.
    fn simulate(
        &self,
        estimate: &Estimate,
        potential: Potential,
        draws: usize,
        task: &Task,
    ) -> Result<Vec<(f64, Route)>> {
        let stream = |index| Streams::new(0).get(index);
        let Some(season) = &self.settings.season else {
            let simulator = estimate.process.simulator(&self.window, task)?;
            return task.map_with(draws, Vec::new, |points, index, task| {
                let route = simulator.simulate(&mut stream(index), task, points)?;
                Ok((points.len() as f64, route))
            });
        };
        let coefficients = &estimate.values[self.family.parameter_count()..];
        let (in_space, in_time) =
            coefficients.split_at(coefficients.len().min(self.trend.problem.columns.len()));
        let surface = self.has_trend.then(|| Arc::new(self.trend.design.surface(in_space)));
        let factors = season.design.surface(in_time);
        let spells = season.design.classes.iter().map(|&class| factors.values[class as usize]);
        let period = Period { length: self.duration(), season: spells.collect() };
        let activity = surface.as_ref().map_or(estimate.values[0], |surface| surface.peak);
        let simulator =
            SpaceTimeSimulator::new(potential, activity, surface, &self.window, period, task)?;
        task.map(draws, |index, task| {
            let (points, _, route) = simulator.simulate(&mut stream(index), task)?;
            Ok((points.len() as f64, route))
        })
    }
}
