//! The estimator of every method but the Bayesian ones, for any types, times and replicates.

use std::sync::Arc;

use super::criterion::Criteria;
use super::estimator::{Diagnostics, Estimate, Estimator, Unit};
use super::ladder::{Ladder, extent};
use super::likelihood::Likelihood;
use super::minimiser::Minimiser;
use super::moments::ModelMoments;
use super::sample::Sample;
use super::trend::{FittedTrend, Trend};
use super::two_step::TwoStep;
use crate::data::{Dataset, Domain};
use crate::description::Family;
use crate::geometry::Point;
use crate::process::Stratified;
use crate::summaries::{OneMore, appending};
use crate::{Error, Result, Task};

/// What follows the Poisson fit of the trend, at each range.
pub enum Steps {
    /// All the parameters at once, with the trend again.
    Joint(Ladder<Box<dyn Likelihood>>),
    /// Independent types each climb this ladder alone, as the others say nothing about them.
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
    estimate: Option<&'a Estimate<Stratified>>,
    /// Whether it descends from that one's values instead of searching, and any criteria at hand.
    descends: bool,
    criteria: Option<&'a Criteria>,
}

/// An estimate whose values lack the coefficients, with its trend and each unit's moments.
type Fit = Estimate<(FittedTrend, Vec<Option<ModelMoments>>)>;

impl Fitter {
    fn fit(&self, sample: &Sample, near: Near, task: &Task) -> Result<Fit> {
        match &self.steps {
            Steps::Joint(ladder) => {
                let poisson = &self.trend.fit(sample);
                let (estimate, widenings) = ladder.climb(
                    near.estimate.map(|estimate| estimate.widenings),
                    task,
                    |likelihood| likelihood.maximise(sample, poisson, task),
                    |estimate| extent(&self.family, &estimate.values),
                )?;
                Ok(Estimate { widenings, ..estimate.map(|trend| (trend, Vec::new())) })
            }
            Steps::SecondOrder(ladder) => {
                let trend = self.trend.fit_if_given(sample);
                let mut estimate = Self::second_step(ladder, sample, &trend, near, task)?;
                estimate.converged &= trend.converged;
                Ok(estimate.map(|moments| (trend, moments)))
            }
        }
    }

    fn second_step(
        ladder: &Ladder<TwoStep>,
        sample: &Sample,
        trend: &FittedTrend,
        near: Near,
        task: &Task,
    ) -> Result<Estimate<Vec<Option<ModelMoments>>>> {
        let (units, parts) =
            (ladder.first().units(sample, &trend.surfaces), &ladder.first().minimisers);
        let mut by_part = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            let of_unit = |step: &TwoStep, unit: &Sample| {
                if unit.members.is_empty() {
                    return Ok(Estimate::of(
                        vec![f64::NAN; part.family.parameter_count()],
                        None,
                        0.0,
                    ));
                }
                let criteria =
                    near.criteria.cloned().map_or_else(|| step.criteria(unit, task), Ok)?;
                let start = near.estimate.filter(|_| near.descends).map(|near| &near.values[..]);
                let mut estimate = step.minimisers[index].minimise(unit, &criteria, start, task)?;
                step.minimisers[index].orient(&mut estimate, unit, task)?;
                Ok(estimate.map(Some))
            };
            let (mut groups, widenings) = ladder.climb(
                near.estimate.map(|estimate| estimate.units[index].widenings),
                task,
                |step| {
                    units[index..]
                        .iter()
                        .step_by(parts.len())
                        .map(|unit| of_unit(step, unit))
                        .collect()
                },
                |groups: &Vec<Estimate<_>>| {
                    extent(&part.family, groups.iter().flat_map(|fit| &fit.values))
                },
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

    fn estimate_near(
        &self,
        data: Dataset,
        near: Near,
        task: &Task,
    ) -> Result<Estimate<Stratified>> {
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
    fn estimate(&self, data: Dataset, task: &Task) -> Result<Estimate<Stratified>> {
        self.estimate_near(data, Near::default(), task)
    }

    fn with_one_more<'a>(
        &'a self,
        domain: &'a Domain,
        others: &'a [Point],
        near: &'a Estimate<Stratified>,
        task: &'a Task,
    ) -> Result<OneMore<'a, Option<Estimate<Stratified>>>> {
        let mut update = match &self.steps {
            Steps::SecondOrder(ladder) => {
                ladder.rung(near.widenings, task)?.method.with_one_more(others, task)?
            }
            Steps::Joint(_) => None,
        };
        let mut criteria = None;
        Ok(appending(others, move |pattern, out| {
            update
                .as_mut()
                .map_or(Ok(()), |update| update(pattern.points[others.len()], &mut criteria))?;
            let near = Near { estimate: Some(near), descends: true, criteria: criteria.as_ref() };
            self.estimate_near(Dataset::one(domain, pattern), near, task)
                .map(|found| *out = Some(found))
        }))
    }

    fn diagnose(
        &self,
        data: Dataset,
        estimate: &Estimate<Stratified>,
        task: &Task,
    ) -> Result<Diagnostics> {
        let strata = &self.trend.strata;
        let sample = strata.sample(data);
        let ladder = match &self.steps {
            Steps::Joint(ladder) => {
                return ladder.rung(estimate.widenings, task)?.diagnose(&sample, estimate, task);
            }
            Steps::SecondOrder(ladder) => ladder,
        };
        let (_, coefficients) = strata.split(&self.family, &estimate.values)?;
        let surfaces = if strata.is_given { strata.surfaces(coefficients) } else { Vec::new() };
        let (mut found, mut first) = (Diagnostics::default(), 0);
        let units = ladder.first().units(&sample, &surfaces);
        for (index, (unit, Unit { widenings, loss, criteria, .. })) in
            units.iter().zip(&estimate.units).enumerate()
        {
            let step = ladder.rung(*widenings, task)?;
            let minimiser = &step.minimisers[index % step.minimisers.len()];
            let Minimiser { family, .. } = minimiser;
            let criteria = criteria.as_ref().expect("a second step keeps its criteria");
            if unit.types > 1 || family.is_clustered() == Some(true) {
                found.clustering.extend(step.method.clustering(unit, criteria, *loss, task)?);
            }
            let flat = minimiser.flat(&estimate.values[first..], unit, criteria, task)?;
            found.flat.extend(flat.iter().map(|position| first + position));
            found.confounded.extend(minimiser.confounded().iter().map(|position| first + position));
            first += family.parameter_count();
        }
        Ok(found)
    }
}
