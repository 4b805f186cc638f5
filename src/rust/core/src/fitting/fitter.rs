//! The estimator of every method but the Bayesian ones, for any types, times and replicates.

use std::sync::Arc;

use super::criterion::Criteria;
use super::estimator::{Diagnostics, Estimate, Estimator};
use super::ladder::{Ladder, extent};
use super::likelihood::Likelihood;
use super::minimiser::Posed;
use super::moments::ModelMoments;
use super::sample::Sample;
use super::trend::{FittedTrend, JointFit, Trend};
use super::two_step::TwoStep;
use crate::data::{Dataset, Domain};
use crate::description::Family;
use crate::geometry::Point;
use crate::process::Stratified;
use crate::summaries::{OneMore, appending};
use crate::{Error, Result, Task};

/// The method at each range.
pub enum Steps {
    /// It fits all the parameters at once, with the trend.
    Joint(Ladder<Box<dyn Likelihood>>),
    /// It follows the Poisson fit of the trend. Independent types each climb this ladder alone, as the
    /// others say nothing about them.
    SecondOrder(Ladder<TwoStep>),
}

pub struct Fitter {
    pub family: Family,
    pub trend: Arc<Trend>,
    pub steps: Steps,
}

/// What a fit takes from that of similar data.
#[derive(Clone, Copy, Default)]
struct Near<'a> {
    /// It keeps this one's ranges, so that a small change cannot make the estimate jump.
    estimate: Option<&'a Estimate>,
    /// Any values from which it descends instead of searching, and any criteria that are at hand.
    values: Option<&'a [f64]>,
    criteria: Option<&'a Criteria>,
}

/// An estimate whose values lack the coefficients, with its trend and each unit's moments.
type Fit = Estimate<(FittedTrend, Vec<Option<ModelMoments>>)>;

impl Fitter {
    fn fit(&self, sample: &Sample, near: Near, task: &Task) -> Result<Fit> {
        match &self.steps {
            Steps::Joint(ladder) => {
                let (estimate, widenings) = ladder.climb(
                    near.estimate.map(|estimate| estimate.widenings),
                    task,
                    |likelihood| likelihood.maximise(sample, task),
                    |estimate| extent(&self.family, &estimate.values),
                )?;
                Ok(Estimate { widenings, ..estimate.map(|trend| (trend, Vec::new())) })
            }
            Steps::SecondOrder(ladder) => {
                let trend = self.trend.fit_if_given(sample);
                let units = sample.units(self.family.is_by_part(), &trend.surfaces);
                let mut estimate = Self::second_step(ladder, &units, near, task)?;
                estimate.converged &= trend.converged;
                Ok(estimate.map(|moments| (trend, moments)))
            }
        }
    }

    /// The fit from which one by simulation starts.
    pub(super) fn joint_fit(&self, sample: &Sample, task: &Task) -> Result<JointFit> {
        Ok(self.fit(sample, Near::default(), task)?.map(|(trend, _)| trend))
    }

    fn second_step(
        ladder: &Ladder<TwoStep>,
        units: &[Sample],
        near: Near,
        task: &Task,
    ) -> Result<Estimate<Vec<Option<ModelMoments>>>> {
        let parts = &ladder.first().minimisers;
        let mut by_part = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            let of_unit = |step: &TwoStep, unit: &Sample| {
                if unit.members.is_empty() {
                    let values = vec![f64::NAN; part.family.parameter_count()];
                    return Ok(Estimate::of(values, None, 0.0));
                }
                let found = near.criteria.cloned().map_or_else(|| step.criteria(unit, task), Ok)?;
                let posed = Posed { near: near.values, ..Posed::new(unit, &found) };
                Ok(step.minimisers[index].minimise(posed, task)?.map(Some))
            };
            let of_part = || units[index..].iter().step_by(parts.len());
            let (mut groups, widenings) = ladder.climb(
                near.estimate.map(|estimate| estimate.units[index].widenings),
                task,
                |step| of_part().map(|unit| of_unit(step, unit)).collect::<Result<Vec<_>>>(),
                |groups| extent(&part.family, groups.iter().flat_map(|fit| &fit.values)),
            )?;
            for estimate in &mut groups {
                estimate.widenings = widenings;
                estimate.units.iter_mut().for_each(|unit| unit.widenings = widenings);
            }
            by_part.push(groups.into_iter());
        }
        let in_turn = (0..units.len()).filter_map(|unit| by_part[unit % parts.len()].next());
        Ok(Estimate::joined(in_turn.collect()))
    }

    fn estimate_near(&self, data: Dataset, near: Near, task: &Task) -> Result<Estimate> {
        let strata = &self.trend.strata;
        let mut fit = self.fit(&strata.sample(data), near, task)?;
        let (trend, moments) = &fit.process;
        let process = match &moments[..] {
            // The search's own process may hold simulated moments, which would be costly to find again.
            [Some(ModelMoments::Plain(process))]
                if !strata.is_given && !strata.is_pooled && !self.family.is_by_part() =>
            {
                Stratified::one(process.clone())
            }
            _ => strata.process_under(&self.family, &fit.values, &trend.surfaces)?,
        };
        fit.values.extend(trend.coefficients.iter().filter(|_| strata.is_given));
        Ok(fit.map(|_| process))
    }

    /// The values without each block of patterns in turn, given each pattern's block. They are NaN
    /// where the other patterns do not determine them. Each fit keeps the ranges that all the data reach.
    pub fn jackknife(&self, data: Dataset, blocks: &[usize], task: &Task) -> Result<Vec<Vec<f64>>> {
        let strata = &self.trend.strata;
        let can_climb = match &self.steps {
            Steps::Joint(ladder) => ladder.can_climb(),
            Steps::SecondOrder(ladder) => ladder.can_climb(),
        };
        let whole = can_climb.then(|| self.estimate(data, &task.quiet())).transpose()?;
        let width = if strata.is_given { self.trend.width() } else { 0 };
        task.map(blocks.iter().max().map_or(0, |last| last + 1), |block, task| {
            let (mut sample, mut labels) = (strata.sample(data), blocks.iter());
            sample.members.retain(|_| labels.next() != Some(&block));
            match self.fit(&sample, Near { estimate: whole.as_ref(), ..Near::default() }, task) {
                Ok(Estimate { values, process: (mut trend, _), .. }) => {
                    self.trend.blank_unseen(&sample, &mut trend.coefficients);
                    Ok([&values, &trend.coefficients[..width]].concat())
                }
                Err(Error::Cancelled) => Err(Error::Cancelled),
                Err(_) => Ok(vec![f64::NAN; strata.groups * self.family.parameter_count() + width]),
            }
        })
    }
}

impl Estimator for Fitter {
    fn estimate(&self, data: Dataset, task: &Task) -> Result<Estimate> {
        self.estimate_near(data, Near::default(), task)
    }

    fn with_one_more<'a>(
        &'a self,
        domain: &'a Domain,
        others: &'a [Point],
        near: &'a Estimate,
        task: &'a Task,
    ) -> Result<OneMore<'a, Option<Estimate>>> {
        let mut update = match &self.steps {
            Steps::SecondOrder(ladder) => {
                ladder.rung(near.widenings, task)?.method.with_one_more(others, task)?
            }
            Steps::Joint(_) => None,
        };
        let mut criteria = None;
        Ok(appending(others, move |pattern, out| {
            if let Some(update) = &mut update {
                update(pattern.points[others.len()], &mut criteria)?;
            }
            let (estimate, values) = (Some(near), Some(&near.values[..]));
            let near = Near { estimate, values, criteria: criteria.as_ref() };
            self.estimate_near(Dataset::one(domain, pattern), near, task)
                .map(|found| *out = Some(found))
        }))
    }

    fn diagnose(&self, data: Dataset, estimate: &Estimate, task: &Task) -> Result<Diagnostics> {
        let strata = &self.trend.strata;
        let sample = strata.sample(data);
        let ladder = match &self.steps {
            Steps::Joint(ladder) => {
                return ladder.rung(estimate.widenings, task)?.diagnose(&sample, estimate, task);
            }
            Steps::SecondOrder(ladder) => ladder,
        };
        let [_, coefficients] = strata.split(&self.family, &estimate.values)?;
        let surfaces = if strata.is_given { strata.surfaces(coefficients) } else { Vec::new() };
        let (mut found, mut first) = (Diagnostics::default(), 0);
        let units = sample.units(self.family.is_by_part(), &surfaces);
        for (index, (unit, fit)) in units.iter().zip(&estimate.units).enumerate() {
            let TwoStep { method, minimisers, .. } = ladder.rung(fit.widenings, task)?;
            let minimiser = &minimisers[index % minimisers.len()];
            let criteria = fit.criteria.as_ref().expect("a second step keeps its criteria");
            if unit.types > 1 || minimiser.family.is_clustered() == Some(true) {
                found.clustering.extend(method.clustering(unit, (criteria, fit.loss), task)?);
            }
            let flat =
                minimiser.flat(&estimate.values[first..], Posed::new(unit, criteria), task)?;
            found.flat.extend(flat.iter().map(|position| first + position));
            found.confounded.extend(minimiser.confounded().iter().map(|position| first + position));
            first += minimiser.family.parameter_count();
        }
        Ok(found)
    }
}
