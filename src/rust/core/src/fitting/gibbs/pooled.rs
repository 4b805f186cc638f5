//! The sum of several patterns' log pseudolikelihoods. Each group has its own strengths, and all
//! have the same ranges.

use nalgebra::DMatrix;

use super::events::Events;
use super::model::Model;
use super::search::{self, Posed, RowBuilder, Solution, Trial};
use super::{Border, PseudoSettings, Pseudolikelihood};
use crate::description::{Family, Parameter};
use crate::fitting::estimator::{Estimate, SimulatedCount, closest_pooled_core};
use crate::fitting::pooled::{Member, PooledFit, Strata};
use crate::numerics::Precision;
use crate::numerics::blocks::Blocks;
use crate::numerics::loglinear::Maximum;
use crate::{Result, Task};

/// A few simulations of a smaller count than this cannot tell whether it is right.
const LEAST_CHECKED: f64 = 5.0;

/// One pseudolikelihood for each stratum.
pub(in crate::fitting) struct PooledPseudolikelihood(Vec<Pseudolikelihood>);

/// The patterns of one fit.
struct Patterns<'a> {
    method: &'a PooledPseudolikelihood,
    strata: &'a Strata,
    members: &'a [Member<'a>],
    events: Vec<Events<'a>>,
    unseen: Option<DMatrix<f64>>,
}

impl PooledPseudolikelihood {
    pub fn new(
        family: &Family,
        strata: &Strata,
        settings: &PseudoSettings,
        task: &Task,
    ) -> Result<Self> {
        let parts = task.quiet().map(strata.each.len(), |index, task| {
            let stratum = &strata.each[index];
            let domain = &strata.layout.domains[stratum.window];
            Pseudolikelihood::new(
                family.clone(),
                domain,
                Some(stratum.trend.clone()),
                settings.clone(),
                task,
            )
        });
        parts.map(Self)
    }

    pub fn fit(&self, strata: &Strata, members: &[Member], task: &Task) -> Result<PooledFit> {
        let events =
            |member: &Member| Events::new(&member.points.to_vec().into(), strata.window(member));
        let events = members.iter().map(events).collect();
        search::fit(
            &Patterns { method: self, strata, members, events, unseen: strata.unseen(members) },
            task,
        )
    }

    /// A group's largest window, its model, and the count that its intensity gives there.
    fn typical(
        &self,
        strata: &Strata,
        members: &[Member],
        values: &[f64],
    ) -> Result<Option<(&Pseudolikelihood, Estimate, f64)>> {
        let area = |member: &Member| strata.window(member).area();
        let Some(largest) = members.iter().max_by(|a, b| area(a).total_cmp(&area(b))) else {
            return Ok(None);
        };
        let points: usize = members.iter().map(|member| member.points.len()).sum();
        let count = points as f64 * area(largest) / members.iter().map(area).sum::<f64>();
        let part = &self.0[largest.stratum];
        let estimate =
            Estimate::new(values.to_vec(), part.model.family.build(values, Precision::Full)?, 0.0);
        Ok((count >= LEAST_CHECKED).then_some((part, estimate, count)))
    }

    /// The ratio of a group's simulated count to its own, if that is far from one or unsettled.
    pub fn doubtful_ratio(
        &self,
        strata: &Strata,
        members: &[Member],
        values: &[f64],
        task: &Task,
    ) -> Result<Option<SimulatedCount>> {
        let Some((part, estimate, count)) = self.typical(strata, members, values)? else {
            return Ok(None);
        };
        let simulated = part.doubtful_count(&estimate, count, task)?;
        let ratio = |found: SimulatedCount| SimulatedCount {
            mean: found.mean / count,
            error: found.error / count,
            ..found
        };
        Ok(simulated.filter(|found| found.is_far_from(count) || !found.is_settled).map(ratio))
    }
}

impl RowBuilder for Patterns<'_> {
    type Fit = PooledFit;

    fn model(&self) -> &Model {
        &self.method.0[0].model
    }

    fn closest_core(&self, _: &Parameter) -> f64 {
        let patterns =
            self.members.iter().map(|member| (member.points, self.strata.window(member)));
        let core = closest_pooled_core(patterns);
        if core.is_finite() { core } else { self.model().settings.rmax }
    }

    fn pose(&self, trial: Trial, task: &Task) -> Result<Option<Posed>> {
        let (parts, strata) = (&self.method.0, self.strata);
        let Some(interactions) = parts[0].interactions(trial) else { return Ok(None) };
        // Without a trend in space, the patterns of a stratum have most of their rows in common.
        let mut blocks: Vec<_> = (parts.iter().zip(&strata.each))
            .map(|(part, stratum)| part.rows(stratum.group, part.trend.design.is_flat()))
            .collect();
        for (member, events) in self.members.iter().zip(&self.events) {
            let rows = &mut blocks[member.stratum];
            parts[member.stratum].add_pattern(rows, &interactions, events, task)?;
            if !rows.is_possible() {
                return Ok(None);
            }
        }
        let is_sound =
            blocks.iter().any(|rows| rows.has_interior) && blocks.iter().any(|rows| rows.has_room);
        let bounds = parts[0].bounds(trial.values);
        let (trend, strengths) = bounds.split_at(strata.width());
        let bounds = [trend, &strengths.repeat(strata.groups)].concat();
        Ok(is_sound.then(|| Posed::new(blocks, interactions.border, bounds, task)))
    }

    fn maximise(&self, problem: &Blocks) -> Maximum {
        self.strata.maximise(problem, self.members, self.unseen.as_ref(), &problem.bounds)
    }

    fn trend_products(&self, border: Border) -> DMatrix<f64> {
        self.method.0.iter().map(|part| part.trend_products(border)).sum()
    }

    fn resolve(&self, solution: &Solution) -> Result<PooledFit> {
        let (strata, model, activity) = (self.strata, self.model(), self.method.0[0].activity);
        let coefficients = strata.coefficients(&solution.maximum.theta);
        let surfaces = strata.surfaces(&coefficients);
        let mut fit = PooledFit {
            coefficients,
            loss: solution.loss(),
            converged: solution.maximum.converged,
            is_weakened: solution.is_weakened,
            lacks_interior: solution.lacks_interior,
            ..PooledFit::default()
        };
        for group in 0..strata.groups {
            let members = strata.of_group(self.members, group);
            let mut values = solution.values.clone();
            let fixed = model.family.own_parameters[activity].fixed();
            values[activity] = fixed.unwrap_or_else(|| strata.mean(&surfaces, &members));
            let first = strata.width() + group * model.strengths.len();
            let on_bound = solution.write_strengths(model, first, &mut values);
            if members.is_empty() {
                values.fill(f64::NAN);
            }
            fit.on_bound.extend(on_bound.iter().map(|place| fit.values.len() + place));
            fit.values.extend(values);
        }
        fit.on_bound.extend(&solution.ranges_at_end);
        Ok(fit)
    }

    fn is_in_range(&self, fit: &mut PooledFit, task: &Task) -> Result<bool> {
        let Self { method, strata, members, .. } = self;
        for (group, values) in fit.values.chunks(self.model().family.parameter_count()).enumerate()
        {
            let typical = method.typical(strata, &strata.of_group(members, group), values)?;
            if let Some((part, mut estimate, count)) = typical
                && !part.is_in_range(&mut estimate, count, task)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
