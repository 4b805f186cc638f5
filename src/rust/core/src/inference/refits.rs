//! What follows from refitting simulations: intervals, nested-model tests and fair comparisons.

use std::ops::Range;
use std::sync::Arc;

use super::replicates::draw_accepted;
use super::{Bootstrap, Incidents};
use crate::data::{OnePattern, Pattern};
use crate::fitting::{Estimate, Ladder, Method, Minimiser};
use crate::process::{DatasetSimulator, Stratified};
use crate::random::Streams;
use crate::{Result, Task};

/// How many other replicates each fit is scored on. More would add little: the fits vary most.
const PARTNERS: usize = 8;

/// One row of numbers for each replicate, with what befell it.
#[derive(Default)]
pub struct Replicated {
    pub rows: Vec<Vec<f64>>,
    pub incidents: Vec<Incidents>,
}

impl Replicated {
    /// Runs the replicates with the given indices. Each gets buffers for its patterns.
    pub(super) fn collect(
        indices: Range<usize>,
        task: &Task,
        replicate: impl Fn(&mut Vec<Pattern>, usize, &Task) -> Result<(Vec<f64>, Incidents)> + Sync,
    ) -> Result<Self> {
        let results = task.map_with(indices.len(), Vec::new, |patterns, index, task| {
            replicate(patterns, indices.start + index, task)
        })?;
        let (rows, incidents) = results.into_iter().unzip();
        Ok(Self { rows, incidents })
    }

    pub(super) fn push(&mut self, (row, incidents): (Vec<f64>, Incidents)) {
        self.rows.push(row);
        self.incidents.push(incidents);
    }
}

/// A replicate's estimate, with its patterns and those of one simulation of that estimate.
pub type Iterated = (Vec<f64>, [Vec<Pattern>; 2]);

impl Bootstrap<'_> {
    /// The estimates from the replicates with the given indices.
    pub fn estimates(&self, indices: Range<usize>, task: &Task) -> Result<Replicated> {
        self.measures(indices, task, |refit, _| Ok(refit.values))
    }

    /// What `measure` finds from each of those estimates.
    pub fn measures(
        &self,
        indices: Range<usize>,
        task: &Task,
        measure: impl Fn(Estimate<Stratified>, &Task) -> Result<Vec<f64>> + Sync,
    ) -> Result<Replicated> {
        Replicated::collect(indices, task, |patterns, index, task| {
            let (values, fitting, drawing) =
                self.refit(index, task, patterns, |_, refit| measure(refit, task))?;
            Ok((values, fitting + drawing))
        })
    }

    /// The same, followed in each row by what it finds from a refit of one simulation of that
    /// estimate: the fast double bootstrap (Davidson and MacKinnon 2007).
    pub fn iterated_measures(
        &self,
        indices: Range<usize>,
        task: &Task,
        measure: impl Fn(Estimate<Stratified>, &Task) -> Result<Vec<f64>> + Sync,
    ) -> Result<Replicated> {
        Replicated::collect(indices, task, |patterns, index, task| {
            let (values, fitting, drawing) = self.refit(index, task, patterns, |_, refit| {
                let simulator = self.simulator_of(&refit, task)?;
                let streams = self.streams.nested(index);
                let inner = Bootstrap { simulator: &simulator, streams, ..*self };
                let (second, ..) =
                    inner.refit(0, task, &mut Vec::new(), |_, again| measure(again, task))?;
                Ok([measure(refit, task)?, second].concat())
            })?;
            Ok((values, fitting + drawing))
        })
    }

    /// The patterns of so many replicates, and of one simulation of each one's refit.
    pub fn iterated_patterns(&self, count: usize, task: &Task) -> Result<Vec<Iterated>> {
        task.map(count, |index, task| {
            let mut first = Vec::new();
            let ((values, second), ..) = self.refit(index, task, &mut first, |_, refit| {
                let mut second = Vec::new();
                let rng = &mut self.streams.nested(index).get(0);
                let simulator = self.simulator_of(&refit, task)?;
                Incidents::default().draw(&simulator, rng, task, &mut second)?;
                Ok((refit.values, second))
            })?;
            Ok((values, [first, second]))
        })
    }
}

/// Several models that share a criterion.
pub struct Candidates {
    pub method: Arc<dyn Method>,
    pub models: Vec<Minimiser>,
}

impl Candidates {
    fn fits(&self, pattern: &Pattern, task: &Task) -> Result<Vec<Estimate>> {
        let criteria = self.method.criteria(pattern, task)?;
        let fit =
            |model: &Minimiser| model.minimise(&pattern.points, pattern.len(), &criteria, task);
        self.models.iter().map(fit).collect()
    }
}

/// Several models, fitted by one method to the same replicates.
pub struct CandidateModels<'a> {
    pub simulator: &'a DatasetSimulator,
    pub streams: Streams,
    /// The last model decides how far to climb.
    pub ladder: OnePattern<Ladder<'a, Candidates>>,
}

/// A replicate, with each model's fit to it.
struct Refitted {
    pattern: Pattern,
    fits: Vec<Estimate>,
}

impl CandidateModels<'_> {
    fn fits(&self, count: usize, task: &Task) -> Result<(Vec<Refitted>, Vec<Incidents>)> {
        let results = task.map(count, |index, task| {
            let rng = &mut self.streams.get(index);
            let (refitted, drawing) =
                draw_accepted(self.simulator, rng, task, &mut Vec::new(), |data| {
                    let (ladder, pattern) = self.ladder.with(data)?;
                    let models = &ladder.first().models;
                    let last = models.len() - 1;
                    let extent = |fits: &Vec<Estimate>| models[last].extent(&fits[last]);
                    let (fits, _) = ladder.climb(task, |rung| rung.fits(pattern, task), extent)?;
                    Ok(Refitted { pattern: pattern.clone(), fits })
                })?;
            let incidents: Incidents =
                refitted.fits.iter().map(Incidents::of).chain([drawing]).sum();
            Ok((refitted, incidents))
        })?;
        Ok(results.into_iter().unzip())
    }

    /// Each model's least loss on each replicate.
    pub fn losses(&self, count: usize, task: &Task) -> Result<Replicated> {
        let (all, incidents) = self.fits(count, task)?;
        let rows = all
            .iter()
            .map(|replicate| replicate.fits.iter().map(|fit| fit.loss).collect())
            .collect();
        Ok(Replicated { rows, incidents })
    }

    /// For each replicate and model: how much worse the fits to other replicates do on it than
    /// its own. The mean is Efron's optimism, the amount by which a least loss flatters a model.
    /// Losses at different ranges cannot be compared, so the ladder must have one rung.
    pub fn optimism(&self, count: usize, task: &Task) -> Result<Replicated> {
        let (all, incidents) = self.fits(count, task)?;
        let Candidates { method, models } = self.ladder.0.first();
        let partners = PARTNERS.min(count - 1);
        let rows = task.quiet().map_with(count, Vec::new, |terms, index, task| {
            let criterion = method.criteria(&all[index].pattern, task)?.exact;
            let mut excess = |model: usize| {
                let others = (1..=partners).map(|shift| &all[(index + shift) % count].fits[model]);
                let loss = |other: &Estimate| {
                    Ok(criterion.evaluate(other.process.require_moments()?, terms))
                };
                let total: f64 = others.map(loss).sum::<Result<_>>()?;
                Ok(total / partners as f64 - all[index].fits[model].loss)
            };
            (0..models.len()).map(&mut excess).collect()
        })?;
        Ok(Replicated { rows, incidents })
    }
}
