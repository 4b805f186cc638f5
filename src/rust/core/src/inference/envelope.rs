//! Global envelope tests (Myllymäki, Mrkvička, Grabarnik, Seijo and Hahn 2017).

use super::extremeness::{Measure, Ranking};
use super::{Bootstrap, Incidents};
use crate::geometry::Point;
use crate::models::Simulator;
use crate::random::Streams;
use crate::summaries::Summary;
use crate::{Result, Task};

/// Simulations are shared among threads in blocks of this many.
const BLOCK: usize = 16;

pub struct Envelope<'a> {
    pub bootstrap: Bootstrap<'a>,
    pub summary: &'a dyn Summary,
    pub measure: Measure,
    pub simulations: usize,
}

impl Envelope<'_> {
    /// Ranks the data among simulations of the fit.
    pub fn rank(&self, data: &[Point], task: &Task) -> Result<(Ranking, Incidents)> {
        self.rank_among(data, self.bootstrap.simulator, self.bootstrap.streams, task)
    }

    /// The p-values of `count` further simulations of the fit, each tested against its own refit.
    pub fn nested(&self, count: usize, task: &Task) -> Result<(Vec<f64>, Incidents)> {
        let results = task.map_with(count, Vec::new, |points, index, task| {
            let (estimate, refitting) =
                self.bootstrap.refit(self.simulations + index, task, points)?;
            let simulator = estimate.process.simulator(self.bootstrap.window, task)?;
            let (ranking, drawing) =
                self.rank_among(points, &*simulator, self.bootstrap.streams.nested(index), task)?;
            Ok((ranking.p_value(), refitting + drawing))
        })?;
        Ok((
            results.iter().map(|(p, _)| *p).collect(),
            results.iter().map(|(_, incidents)| *incidents).sum(),
        ))
    }

    fn rank_among(
        &self,
        data: &[Point],
        simulator: &dyn Simulator,
        streams: Streams,
        task: &Task,
    ) -> Result<(Ranking, Incidents)> {
        let mut curves = self.summary.curve(data, &task.quiet())?;
        let length = curves.len();
        let worker = || (self.summary.estimator(), Vec::new());
        let blocks = task.map_with(
            self.simulations.div_ceil(BLOCK),
            worker,
            |(estimate, points), block, task| {
                let indices = block * BLOCK..self.simulations.min((block + 1) * BLOCK);
                let (mut curves, mut incidents) =
                    (vec![0.0; indices.len() * length], Incidents::default());
                for (index, curve) in indices.zip(curves.chunks_mut(length)) {
                    incidents.draw(simulator, &mut streams.get(index), task, points)?;
                    estimate(points, task, curve)?;
                }
                Ok((curves, incidents))
            },
        )?;
        curves.reserve_exact(self.simulations * length);
        blocks.iter().for_each(|(block, _)| curves.extend_from_slice(block));
        let incidents = blocks.into_iter().map(|(_, incidents)| incidents).sum();
        Ok((Ranking::new(curves, length, self.measure, &task.quiet())?, incidents))
    }
}
