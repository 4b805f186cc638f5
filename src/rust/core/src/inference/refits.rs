//! What follows from refitting simulations: intervals, nested-model tests and fair comparisons.

use std::ops::Range;

use super::replicates::{draw_accepted, simulate_curves};
use super::{Bootstrap, Incidents, Simulations};
use crate::data::{Dataset, Pattern};
use crate::fitting::{Candidates, Estimate, Ladder, Rung, Scored, extent};
use crate::process::DatasetSimulator;
use crate::random::Streams;
use crate::summaries::DatasetSummary;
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
        Replicated::collect(indices, task, |patterns, index, task| {
            let (values, fitting, drawing) =
                self.refit(index, task, patterns, |_, refit| Ok(refit.values))?;
            Ok((values, fitting + drawing))
        })
    }

    /// What `measure` finds from each of those estimates, and then from a refit of one simulation of that
    /// estimate: the fast double bootstrap (Davidson and MacKinnon 2007).
    pub fn iterated_measures(
        &self,
        indices: Range<usize>,
        task: &Task,
        measure: impl Fn(Estimate, &Task) -> Result<Vec<f64>> + Sync,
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

    /// The `row` of each replicate with the given indices, from its data, its refit and its index.
    pub fn refitted_rows(
        &self,
        indices: Range<usize>,
        task: &Task,
        row: impl Fn(Dataset, Estimate, usize, &Task) -> Result<(Vec<f64>, Incidents)> + Sync,
    ) -> Result<Replicated> {
        Replicated::collect(indices, task, |patterns, index, task| {
            let ((row, testing), fitting, drawing) =
                self.refit(index, task, patterns, |data, refit| row(data, refit, index, task))?;
            Ok((row, testing + fitting + drawing))
        })
    }

    /// A data set's estimates, its count and its curve, and then the curves of `inner` simulations
    /// of its fit.
    pub fn refitted_row(
        &self,
        (data, fit): (Dataset, Estimate),
        summary: &dyn DatasetSummary,
        inner: usize,
        index: usize,
        task: &Task,
    ) -> Result<(Vec<f64>, Incidents)> {
        let simulator = &self.simulator_of(&fit, task)?;
        let simulations = Simulations { simulator, streams: self.streams.nested(index) };
        let (simulated, incidents) = simulate_curves(summary, simulations, inner, &task.quiet())?;
        let count = vec![data.point_count() as f64];
        Ok(([fit.values, count, summary.curve(data, task)?, simulated].concat(), incidents))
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

/// Several models, fitted to the same replicates and scored by one criterion.
pub struct CandidateModels<'a> {
    pub simulator: &'a DatasetSimulator,
    pub streams: Streams,
    /// The last model decides how far to climb.
    pub ladder: Ladder<Candidates>,
}

/// A replicate, with each model's fit to it.
struct Refitted {
    patterns: Vec<Pattern>,
    fits: Vec<Scored>,
    rung: Rung,
}

impl CandidateModels<'_> {
    /// Each model's fit to a data set, and the rung that they are on.
    pub fn fits(&self, data: Dataset, task: &Task) -> Result<(Vec<Scored>, Rung)> {
        let family = &self.ladder.first().judge().family;
        let reached = |fits: &Vec<Scored>| extent(family, &fits[fits.len() - 1].values);
        self.ladder.climb(None, task, |candidates| candidates.fits(data, task), reached)
    }

    fn refits(&self, count: usize, task: &Task) -> Result<(Vec<Refitted>, Vec<Incidents>)> {
        let results = task.map(count, |index, task| {
            let (rng, mut patterns) = (&mut self.streams.get(index), Vec::new());
            let ((fits, rung), drawing) =
                draw_accepted(self.simulator, rng, task, &mut patterns, |data| {
                    self.fits(data, task)
                })?;
            let incidents: Incidents = fits.iter().map(Incidents::of).chain([drawing]).sum();
            Ok((Refitted { patterns, fits, rung }, incidents))
        })?;
        Ok(results.into_iter().unzip())
    }

    /// Each model's loss on each replicate.
    pub fn losses(&self, count: usize, task: &Task) -> Result<Replicated> {
        let (all, incidents) = self.refits(count, task)?;
        let rows = all.iter().map(|replicate| replicate.fits.iter().map(|fit| fit.loss).collect());
        Ok(Replicated { rows: rows.collect(), incidents })
    }

    /// For each replicate and model: how much worse the fits to other replicates do on it than
    /// its own. The mean is Efron's optimism, the amount by which a least loss flatters a model.
    pub fn optimism(&self, count: usize, task: &Task) -> Result<Replicated> {
        let (all, incidents) = self.refits(count, task)?;
        let partners = PARTNERS.min(count - 1);
        let rows = task.quiet().map(count, |index, task| {
            let Refitted { patterns, fits, rung } = &all[index];
            let loss = self
                .ladder
                .rung(*rung, task)?
                .loss_on(self.simulator.layout.dataset(patterns)?, task)?;
            let excess = |(model, fit): (usize, &Scored)| {
                let others = (1..=partners).map(|shift| &all[(index + shift) % count].fits[model]);
                others.map(&loss).sum::<f64>() / partners as f64 - fit.loss
            };
            Ok(fits.iter().enumerate().map(excess).collect())
        })?;
        Ok(Replicated { rows, incidents })
    }
}
