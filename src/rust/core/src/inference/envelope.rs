//! Global envelope tests (Myllymäki, Mrkvička, Grabarnik, Seijo and Hahn 2017).

use std::ops::Range;

use super::extremeness::{Measure, Ranking};
use super::refits::Replicated;
use super::replicates::{Bootstrap, Incidents, Simulations, simulate_curves};
use crate::data::Dataset;
use crate::summaries::DatasetSummary;
use crate::{Result, Task};

pub struct Envelope<'a> {
    pub bootstrap: Bootstrap<'a>,
    pub summary: &'a dyn DatasetSummary,
    pub measure: Measure,
    pub simulations: usize,
}

impl Envelope<'_> {
    /// The p-values of further simulations of the fit, each tested against its own refit.
    pub fn nested(&self, indices: Range<usize>, task: &Task) -> Result<Replicated> {
        Replicated::collect(indices, task, |patterns, index, task| {
            let streams = self.bootstrap.streams.nested(index);
            let ((ranking, testing), fitting, drawing) =
                self.bootstrap.refit(self.simulations + index, task, patterns, |data, refit| {
                    let simulator = self.bootstrap.simulator_of(&refit, task)?;
                    rank_among(
                        data,
                        self.summary,
                        Simulations { simulator: &simulator, streams },
                        self.simulations,
                        self.measure,
                        task,
                    )
                })?;
            Ok((vec![ranking.p_value()], testing + fitting + drawing))
        })
    }
}

/// Ranks the data among `count` simulations.
pub fn rank_among(
    data: Dataset,
    summary: &dyn DatasetSummary,
    simulations: Simulations,
    count: usize,
    measure: Measure,
    task: &Task,
) -> Result<(Ranking, Incidents)> {
    let mut curves = summary.curve(data, &task.quiet())?;
    let length = curves.len();
    let (simulated, incidents) = simulate_curves(summary, simulations, count, task)?;
    curves.extend(simulated);
    Ok((Ranking::new(curves, length, measure, &task.quiet())?, incidents))
}
