//! The adjusted goodness-of-fit test of Dao and Genton (2014), and its variants.
//!
//! The plug-in p-value is not uniform, because the model was fitted to the pattern it is tested
//! on. Its distribution is found by treating each simulation as data: refit, simulate, test.

use serde::Deserialize;
use std::ops::Range;

use super::deviation::{DeviationRule, Deviations};
use super::refits::Replicated;
use super::replicates::{Bootstrap, Incidents, Simulations, simulate_curves};
use crate::data::{Dataset, Pattern};
use crate::summaries::{Combined, DatasetSummary};
use crate::{Result, Task};

/// A sequential test on several threads runs this many refits at a time, and discards any surplus.
const BATCH: usize = 8;

/// Which patterns are treated as data.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Nesting {
    /// The plug-in test's own simulations.
    Shared,
    /// New ones, as in the balanced test of Baddeley et al. (2017).
    Independent,
    /// The plug-in test's own, until every statistic, and their least p-value, has had this many
    /// nested p-values at or below the data's (Besag and Clifford 1991).
    Sequential(usize),
}

pub struct Agof<'a> {
    pub bootstrap: Bootstrap<'a>,
    pub summaries: &'a Combined,
    /// The number of simulations from the fit, at least two.
    pub outer: usize,
    /// The number from each refit, at least two.
    pub inner: usize,
    pub nesting: Nesting,
    pub rule: DeviationRule,
}

pub struct PluginTest {
    /// The summaries' curves, joined.
    pub observed: Vec<f64>,
    /// The same for each simulation, end to end.
    pub simulated: Vec<f64>,
    /// One for each summary.
    pub deviations: Vec<Deviations>,
    pub incidents: Incidents,
}

impl PluginTest {
    /// Ranks the data among `count` simulations.
    pub fn new(
        data: Dataset,
        summaries: &Combined,
        simulations: Simulations,
        count: usize,
        rule: DeviationRule,
        task: &Task,
    ) -> Result<Self> {
        let observed = summaries.curve(data, &task.quiet())?;
        let (simulated, incidents) = simulate_curves(summaries, simulations, count, task)?;
        let quadratures: Vec<Vec<f64>> =
            summaries.0.iter().map(|summary| summary.quadrature()).collect();
        let deviations = Deviations::of_parts(&observed, &simulated, &quadratures, rule)?;
        Ok(Self { observed, simulated, deviations, incidents })
    }

    pub fn p_values(&self) -> Vec<f64> {
        self.deviations.iter().map(Deviations::p_value).collect()
    }
}

impl Agof<'_> {
    /// The p-values of the refits in `indices`. Given the data's `plugin` p-values, a sequential
    /// test stops once those refits have decided it.
    pub fn second_stage(
        &self,
        indices: Range<usize>,
        plugin: &[f64],
        task: &Task,
    ) -> Result<Replicated> {
        let enough = if let Nesting::Sequential(enough) = self.nesting {
            Some((plugin, enough))
        } else {
            None
        };
        let batch = if enough.is_none() {
            indices.len().max(1)
        } else if task.is_serial() {
            1
        } else {
            BATCH
        };
        let mut nested = Replicated::default();
        task.plan(indices.len());
        for start in indices.clone().step_by(batch) {
            let results = task.quiet().map_with(
                batch.min(indices.end - start),
                Vec::new,
                |patterns, index, step| {
                    self.replicate(start + index, patterns, step).inspect(|_| task.advance())
                },
            )?;
            for result in results {
                nested.push(result);
                if enough.is_some_and(|(plugin, enough)| is_decided(plugin, &nested.rows, enough)) {
                    return Ok(nested);
                }
            }
        }
        Ok(nested)
    }

    fn replicate(
        &self,
        index: usize,
        patterns: &mut Vec<Pattern>,
        task: &Task,
    ) -> Result<(Vec<f64>, Incidents)> {
        let is_new = self.nesting == Nesting::Independent;
        let drawn = if is_new { self.outer + index } else { index };
        let streams = self.bootstrap.streams.nested(index);
        let (test, fitting, drawing) =
            self.bootstrap.refit(drawn, task, patterns, |data, refit| {
                let simulator = self.bootstrap.simulator_of(&refit, task)?;
                PluginTest::new(
                    data,
                    self.summaries,
                    Simulations { simulator: &simulator, streams },
                    self.inner,
                    self.rule,
                    task,
                )
            })?;
        // A shared pattern's drawing was counted by the plug-in test.
        let drawing = if is_new {
            drawing
        } else {
            Incidents { refused: drawing.refused, ..Incidents::default() }
        };
        Ok((test.p_values(), test.incidents + fitting + drawing))
    }
}

/// See [`Nesting::Sequential`].
pub fn is_decided(plugin: &[f64], nested: &[Vec<f64>], enough: usize) -> bool {
    let least = |p_values: &[f64]| p_values.iter().copied().fold(1.0, f64::min);
    let has_enough = |is_below: &dyn Fn(&[f64]) -> bool| {
        nested.iter().filter(|row| is_below(row)).count() >= enough
    };
    has_enough(&|row| least(row) <= least(plugin))
        && (0..plugin.len()).all(|k| has_enough(&|row| row[k] <= plugin[k]))
}
