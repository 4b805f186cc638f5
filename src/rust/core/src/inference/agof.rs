//! The adjusted goodness-of-fit test of Dao and Genton (2014), and its variants.
//!
//! The plug-in p-value is not uniform, because the model was fitted to the pattern it is tested
//! on. Its distribution is found by treating each simulation as data: refit, simulate, test.

use super::deviation::{Deviations, Rule};
use super::replicates::simulate_curves;
use super::{Bootstrap, Incidents};
use crate::geometry::Point;
use crate::models::Simulator;
use crate::random::Streams;
use crate::summaries::{Combined, Summary};
use crate::{Result, Task};

/// A sequential test on several threads runs this many refits at a time, and discards any surplus.
const BATCH: usize = 8;

/// Which patterns are treated as data.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Nesting {
    /// None: the plug-in test.
    None,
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
    pub rule: Rule,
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
    pub fn p_values(&self) -> Vec<f64> {
        self.deviations.iter().map(Deviations::p_value).collect()
    }
}

impl Agof<'_> {
    /// The plug-in test, with all the incidents, and each refit's p-values.
    pub fn run(&self, data: &[Point], task: &Task) -> Result<(PluginTest, Vec<Vec<f64>>)> {
        let Bootstrap { simulator, streams, .. } = self.bootstrap;
        let first_stage = if self.nesting == Nesting::None { task.clone() } else { task.quiet() };
        let mut test = self.plugin(data, simulator, streams, self.outer, &first_stage)?;
        let (wanted, batch) = match self.nesting {
            Nesting::None => (0, 1),
            Nesting::Sequential(_) => (self.outer, if task.is_serial() { 1 } else { BATCH }),
            _ => (self.outer, self.outer),
        };
        let (plugin, mut nested) = (test.p_values(), Vec::new());
        task.plan(wanted);
        for start in (0..wanted).step_by(batch) {
            let results = task.quiet().map_with(
                batch.min(wanted - start),
                Vec::new,
                |points, index, step| {
                    self.replicate(start + index, points, step).inspect(|_| task.advance())
                },
            )?;
            for (p_values, incidents) in results {
                nested.push(p_values);
                test.incidents = test.incidents + incidents;
                if matches!(self.nesting, Nesting::Sequential(enough) if is_decided(&plugin, &nested, enough))
                {
                    return Ok((test, nested));
                }
            }
        }
        Ok((test, nested))
    }

    fn plugin(
        &self,
        data: &[Point],
        simulator: &dyn Simulator,
        streams: Streams,
        count: usize,
        task: &Task,
    ) -> Result<PluginTest> {
        let observed = self.summaries.curve(data, &task.quiet())?;
        let (simulated, incidents) =
            simulate_curves(self.summaries, simulator, streams, count, task)?;
        let quadratures: Vec<Vec<f64>> =
            self.summaries.0.iter().map(|summary| summary.quadrature()).collect();
        let deviations = Deviations::of_parts(&observed, &simulated, &quadratures, self.rule)?;
        Ok(PluginTest { observed, simulated, deviations, incidents })
    }

    fn replicate(
        &self,
        index: usize,
        points: &mut Vec<Point>,
        task: &Task,
    ) -> Result<(Vec<f64>, Incidents)> {
        let is_new = self.nesting == Nesting::Independent;
        let (estimate, drawing) =
            self.bootstrap.refit(if is_new { self.outer + index } else { index }, task, points)?;
        // A shared pattern's drawing was counted by the plug-in test.
        let incidents = if is_new { drawing } else { Incidents::of(&estimate) };
        let simulator = estimate.process.simulator(self.bootstrap.window, task)?;
        let test = self.plugin(
            points,
            &*simulator,
            self.bootstrap.streams.nested(index),
            self.inner,
            task,
        )?;
        Ok((test.p_values(), incidents + test.incidents))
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
