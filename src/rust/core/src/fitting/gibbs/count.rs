//! Whether a fit simulates about as many points as its pattern has.
//!
//! A pseudolikelihood looks only at the pattern's own neighbourhoods. Where points attract, its
//! maximum can be a model that is all but empty, or one that fills the window.

use std::sync::Arc;

use super::Pseudolikelihood;
use super::model::Model;
use crate::data::{Domain, Pattern};
use crate::description::Parameter;
use crate::fitting::estimator::{Estimate, SimulatedCount, count_tolerance};
use crate::fitting::sample::Sample;
use crate::fitting::trend::JointFit;
use crate::geometry::Frame;
use crate::models::gibbs::{intensity_range, margin, torus_frame};
use crate::process::{AnyProcess, Potential, Route, Surface};
use crate::random::Streams;
use crate::{Error, Result, Task};

/// A fit must simulate within this factor of its pattern's count.
const MOST_RATIO: f64 = 5.0;
/// Interactions that change the intensity by under this factor are mild. A chain then forgets its
/// start within so many steps a point.
const MILD_RATIO: f64 = 4.0;
const MILD_STEPS: f64 = 30.0;
const DRAWS: usize = 4;
/// A stationary fit to more points than this is checked in a square that holds so many.
const MOST_CHECKED: f64 = 3000.0;
/// The most points that a check may propose for the sake of a trend's peak.
const MOST_PROPOSED: f64 = 2e6;
/// A few simulations of a smaller count than this cannot tell whether a group's is right.
const LEAST_CHECKED: f64 = 5.0;

/// One group's fit in one domain. In a pooled fit that is its largest, without the trend.
struct Check<'a> {
    process: Arc<dyn AnyProcess>,
    domain: &'a Domain,
    /// The number of points that it should have, and that of each type.
    count: f64,
    by_type: Vec<f64>,
    /// The first type's activity, and the trend if it follows one.
    activity: f64,
    trend: Option<Arc<Surface>>,
}

impl Pseudolikelihood {
    /// `values` are those of every group in turn.
    fn check<'a>(
        &self,
        sample: &Sample<'a>,
        group: usize,
        values: &[f64],
        surfaces: &[Arc<Surface>],
    ) -> Result<Option<Check<'a>>> {
        let (family, strata, sample) =
            (&self.model.family, &self.trend.strata, sample.of_group(group));
        let domains = sample.members.iter().map(|member| member.domain);
        let Some(domain) = domains.max_by(|a, b| a.volume().total_cmp(&b.volume())) else {
            return Ok(None);
        };
        let share = domain.volume() / sample.volume();
        if sample.is_pooled && share * sample.count() < LEAST_CHECKED {
            return Ok(None);
        }
        let values = &values[group * family.parameter_count()..][..family.parameter_count()];
        let process = match sample.is_pooled {
            true => family.build_any(values)?,
            false => strata.process_under(family, values, surfaces)?.strata.swap_remove(0).0,
        };
        Ok(Some(Check {
            process,
            domain,
            count: share * sample.count(),
            by_type: (0..sample.types).map(|label| share * sample.count_of(label)).collect(),
            activity: values[family.levels()[0]],
            trend: surfaces.first().filter(|_| strata.is_given && !sample.is_pooled).cloned(),
        }))
    }

    /// Keeps in the fit any count that it had to simulate. Any count will do for a fit that has a
    /// fixed activity or no open strength.
    pub(super) fn is_in_range(
        &self,
        sample: &Sample,
        fit: &mut JointFit,
        task: &Task,
    ) -> Result<bool> {
        let is_fixed_level = |level: &Parameter| level.role.is_level() && level.fixed().is_some();
        let Model { strengths, family, .. } = &self.model;
        if strengths.is_empty() || family.own_parameters.iter().any(is_fixed_level) {
            return Ok(true);
        }
        for (group, unit) in fit.units.iter_mut().enumerate() {
            let Some(check) = self.check(sample, group, &fit.values, &fit.process.surfaces)? else {
                continue;
            };
            let is_safe = match check.potential() {
                Some(potential) => {
                    let [least, most] = intensity_range(check.activity, potential);
                    let target = check.count / check.domain.volume();
                    potential.attraction().is_none()
                        && MOST_RATIO * least > target
                        && most < MOST_RATIO * target
                }
                // With types, only attraction can take a fit far from its counts.
                None => {
                    let values = &fit.values[group * self.model.family.parameter_count()..];
                    !fit.is_weakened && !self.typed_potential(values)?.attracts()
                }
            };
            if !is_safe {
                let (count, is_in_range) = check.simulate(DRAWS, task)?;
                unit.count = Some(count);
                if !is_in_range {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// The count of some group's simulations, if that is far from its own or unsettled. It is on the
    /// scale of all the sample's points.
    pub(super) fn doubtful_count(
        &self,
        sample: &Sample,
        fit: &Estimate,
        task: &Task,
    ) -> Result<Option<SimulatedCount>> {
        let strata = &self.trend.strata;
        let surfaces = &strata.surfaces(strata.split(&self.model.family, &fit.values)?[1]);
        let mut doubtful = None;
        for (group, unit) in fit.units.iter().enumerate() {
            let Some(check) = self.check(sample, group, &fit.values, surfaces)? else { continue };
            let found = match unit.count {
                Some(found) => found,
                None if check.is_plainly_right(task)? => continue,
                None => check.simulate(DRAWS, task)?.0,
            };
            if found.is_far_from(check.count) || !found.is_settled {
                let [mean, error] =
                    [found.mean, found.error].map(|x| x * (sample.count() / check.count));
                doubtful = Some(SimulatedCount { mean, error, ..found });
            }
        }
        Ok(doubtful)
    }
}

impl Check<'_> {
    /// `None` if it has types.
    fn potential(&self) -> Option<&Potential> {
        self.process.conditional_intensity().map(|gibbs| gibbs.potential())
    }

    /// Whether the interactions are mild, and one short chain shows that all is well.
    fn is_plainly_right(&self, task: &Task) -> Result<bool> {
        let Some(potential) = self.potential() else { return Ok(false) };
        let [least, most] = intensity_range(self.activity, potential);
        if potential.attraction().is_some() || most.max(self.activity) >= MILD_RATIO * least {
            return Ok(false);
        }
        let largest = tori(&self.simulated_domain()?, potential).fold(0.0, f64::max)
            / self.domain.window.area();
        let short =
            task.clone().with_chain_steps(Some((MILD_STEPS * self.count * largest) as usize));
        let ratio = self.simulate(1, &short)?.0.mean / self.count;
        Ok(ratio.ln().abs() < 0.6 * count_tolerance(self.count))
    }

    fn simulated_domain(&self) -> Result<Domain> {
        if self.trend.is_some() || self.potential().is_none() || self.count <= MOST_CHECKED {
            return Ok(self.domain.clone());
        }
        let side = (self.domain.window.area() * MOST_CHECKED / self.count).sqrt();
        self.domain.on_frame(Frame::new([0.0, side], [0.0, side]))
    }

    /// The most points that a simulation in `domain` may need, or `None` if they surely run away.
    fn cap(&self, domain: &Domain) -> Option<f64> {
        let density = self.count / self.domain.window.area();
        let Some(potential) = self.potential() else {
            let margin = self.process.range();
            let pieces = domain.window.pieces(margin).into_iter();
            let drawn: f64 = pieces.map(|piece| piece.widened(margin, 2.4 * margin).area()).sum();
            return Some(1e4 + 4.0 * MOST_RATIO * density * drawn);
        };
        let [_, most] = intensity_range(self.activity, potential);
        let is_bounded = potential.attraction().is_none() && !potential.is_repulsive();
        if is_bounded
            && potential.is_saturated_at(most)
            && most * self.domain.volume() > 20.0 * self.count
        {
            return None;
        }
        let drawn = density * tori(domain, potential).sum::<f64>();
        // Points are proposed at the trend's peak, which on a narrow feature is far above its mean.
        let peak = self.trend.as_ref().map_or(1.0, |trend| trend.peak / trend.mean());
        Some(1e4 + (3.0 * drawn * peak).min(MOST_PROPOSED).max(30.0 * drawn))
    }

    /// The count of so many draws, and whether every type's is within [`MOST_RATIO`] of its own. The
    /// streams are fixed, so that a pattern always gets the same fit.
    fn simulate(&self, draws: usize, task: &Task) -> Result<(SimulatedCount, bool)> {
        let domain = &self.simulated_domain()?;
        let Some(cap) = self.cap(domain) else { return Ok((SimulatedCount::RUNAWAY, false)) };
        let task = &task.capped(cap).quiet();
        let scale = self.domain.window.area() / domain.window.area();
        let drawn = self.process.simulator(domain, task).and_then(|simulator| {
            task.map_with(draws, Pattern::default, |pattern, index, task| {
                let route = simulator.simulate(&mut Streams::new(0).get(index), task, pattern)?;
                let by_type = pattern.type_counts(self.by_type.len() as u32);
                Ok(((pattern.len() as f64 * scale, route), by_type))
            })
        });
        let (totals, by_type): (Vec<(f64, Route)>, Vec<Vec<usize>>) = match drawn {
            Err(Error::Limit(_)) => return Ok((SimulatedCount::RUNAWAY, false)),
            drawn => drawn?.into_iter().unzip(),
        };
        let total = SimulatedCount::of(&totals);
        let is_near =
            |mean: f64, count: f64| (MOST_RATIO.recip()..=MOST_RATIO).contains(&(mean / count));
        let is_type_near = |(label, count): (usize, &f64)| {
            let mean =
                by_type.iter().map(|counts| counts[label] as f64).sum::<f64>() / draws as f64;
            // A few points more or less say nothing of a rare type.
            is_near(mean + 3.0, count + 3.0)
        };
        Ok(match self.potential() {
            Some(_) => (total, is_near(total.mean, self.count)),
            None => (total, self.by_type.iter().enumerate().all(is_type_near)),
        })
    }
}

/// The areas on which a domain's pieces are simulated.
fn tori(domain: &Domain, potential: &Potential) -> impl Iterator<Item = f64> {
    let pieces = domain.window.pieces(margin(potential)).into_iter();
    pieces.map(move |frame| torus_frame(potential, frame, 0.0).area())
}
