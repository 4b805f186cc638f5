//! Global envelope tests (Myllymäki, Mrkvička, Grabarnik, Seijo and Hahn 2017).

use std::ops::Range;

use super::extremeness::{Measure, Ranking};
use super::replicates::simulate_curves;
use super::{Bootstrap, Incidents, Replicated};
use crate::data::Pattern;
use crate::process::Simulator;
use crate::random::Streams;
use crate::summaries::Summary;
use crate::{Result, Task};

pub struct Envelope<'a> {
    pub bootstrap: Bootstrap<'a>,
    pub summary: &'a dyn Summary,
    pub measure: Measure,
    pub simulations: usize,
}

impl Envelope<'_> {
    /// Ranks the data among simulations of the fit.
    pub fn rank(&self, data: &Pattern, task: &Task) -> Result<(Ranking, Incidents)> {
        self.rank_among(data, self.bootstrap.simulator, self.bootstrap.streams, task)
    }

    /// The p-values of further simulations of the fit, each tested against its own refit.
    pub fn nested(&self, indices: Range<usize>, task: &Task) -> Result<Replicated> {
        Replicated::collect(indices, task, |pattern, index, task| {
            let streams = self.bootstrap.streams.nested(index);
            let ((ranking, testing), fitting, drawing) = self.bootstrap.refit(
                self.simulations + index,
                task,
                pattern,
                |pattern, refit| {
                    let simulator = self.bootstrap.simulator_of(&refit, task)?;
                    self.rank_among(pattern, &*simulator, streams, task)
                },
            )?;
            Ok((vec![ranking.p_value()], testing + fitting + drawing))
        })
    }

    fn rank_among(
        &self,
        data: &Pattern,
        simulator: &dyn Simulator,
        streams: Streams,
        task: &Task,
    ) -> Result<(Ranking, Incidents)> {
        let mut curves = self.summary.curve(data, &task.quiet())?;
        let length = curves.len();
        let (simulated, incidents) =
            simulate_curves(self.summary, simulator, streams, self.simulations, task)?;
        curves.extend(simulated);
        Ok((Ranking::new(curves, length, self.measure, &task.quiet())?, incidents))
    }
}
