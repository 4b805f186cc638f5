//! The adjusted goodness-of-fit test of Dao and Genton (2014).
//!
//! The plug-in p-value is not uniform, because the model was fitted to the pattern it is tested
//! on. Its distribution is found by treating each simulation as data: refit, simulate, test.

use super::deviation::Deviations;
use super::{Bootstrap, Incidents};
use crate::geometry::Point;
use crate::summaries::{CurveEstimator, Summary};
use crate::{Result, Task};

pub struct Agof<'a> {
    pub bootstrap: Bootstrap<'a>,
    pub summary: &'a dyn Summary,
    /// The number of simulations from the fit, at least two.
    pub outer: usize,
    /// The number from each refit, at least two.
    pub inner: usize,
}

pub struct AdjustedTest {
    pub observed: Vec<f64>,
    /// The curves of the outer simulations, end to end.
    pub simulated: Vec<f64>,
    pub used: Vec<bool>,
    pub deviation: f64,
    pub plugin: f64,
    pub nested: Vec<f64>,
    pub incidents: Incidents,
}

struct Worker<'a> {
    estimate_curve: CurveEstimator<'a>,
    points: Vec<Point>,
    curves: Vec<f64>,
}

struct Replicate {
    curve: Vec<f64>,
    p_value: f64,
    incidents: Incidents,
}

impl Agof<'_> {
    pub fn run(&self, data: &[Point], task: &Task) -> Result<AdjustedTest> {
        let quadrature = self.summary.quadrature();
        let observed = self.summary.curve(data, &task.quiet())?;
        let worker =
            || Worker { estimate_curve: self.summary.estimator(), points: vec![], curves: vec![] };
        let replicates = task.map_with(self.outer, worker, |worker, index, task| {
            self.replicate(index, &quadrature, worker, task)
        })?;
        let simulated: Vec<f64> = replicates.iter().flat_map(|r| &r.curve).copied().collect();
        let deviations = Deviations::new(&observed, &simulated, &quadrature)?;
        Ok(AdjustedTest {
            observed,
            simulated,
            deviation: deviations.observed,
            plugin: deviations.p_value(),
            used: deviations.used,
            nested: replicates.iter().map(|r| r.p_value).collect(),
            incidents: replicates.iter().map(|r| r.incidents).sum(),
        })
    }

    fn replicate(
        &self,
        index: usize,
        quadrature: &[f64],
        Worker { estimate_curve, points, curves }: &mut Worker,
        task: &Task,
    ) -> Result<Replicate> {
        let (estimate, mut incidents) = self.bootstrap.refit(index, task, points)?;
        let mut curve = vec![0.0; quadrature.len()];
        estimate_curve(points, task, &mut curve)?;

        let simulator = estimate.process.simulator(self.bootstrap.window, task)?;
        let streams = self.bootstrap.streams.nested(index);
        curves.resize(self.inner * curve.len(), 0.0);
        for (draw, slot) in curves.chunks_mut(curve.len()).enumerate() {
            incidents.draw(&*simulator, &mut streams.get(draw), task, points)?;
            estimate_curve(points, task, slot)?;
        }
        let p_value = Deviations::new(&curve, curves, quadrature)?.p_value();
        Ok(Replicate { curve, p_value, incidents })
    }
}

/// The decision at one level.
#[derive(Debug, PartialEq)]
pub struct Verdict {
    pub p_value: f64,
    /// The plug-in p-value is below this exactly when `p_value <= alpha`, and never equals it.
    pub adjusted_level: f64,
}

impl Verdict {
    /// The plug-in p-value came from `simulations` simulations.
    pub fn new(plugin: f64, simulations: usize, nested: &[f64], alpha: f64) -> Self {
        let ranks = (nested.len() + 1) as f64;
        let p_value = (1 + nested.iter().filter(|&&p| p <= plugin).count()) as f64 / ranks;
        let mut sorted = nested.to_vec();
        sorted.sort_by(f64::total_cmp);
        let rejecting = (1..=nested.len()).filter(|&rank| rank as f64 / ranks <= alpha).count();
        let quantile = rejecting.checked_sub(1).map_or(0.0, |place| sorted[place]);
        // A plug-in p-value that ties with the quantile does not reject.
        let steps = (simulations + 1) as f64;
        let can_tie = (quantile * steps).round() / steps == quantile;
        Self { p_value, adjusted_level: if can_tie { quantile - 0.5 / steps } else { quantile } }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Streams, uniform};

    #[test]
    fn the_level_and_the_p_value_always_agree() {
        let rng = &mut Streams::new(10).get(0);
        let mut rank = |of: usize| 1 + (uniform(rng).powi(2) * of as f64) as usize;
        for _ in 0..20_000 {
            let outer = 18 + rank(40);
            let inner = [outer, outer - 1, 9][rank(3) - 1];
            let nested: Vec<f64> =
                (0..outer).map(|_| rank(inner + 1) as f64 / (inner + 1) as f64).collect();
            let plugin = rank(outer + 1) as f64 / (outer + 1) as f64;
            let alpha = [0.05, 0.1, 0.5][rank(3) - 1];
            let verdict = Verdict::new(plugin, outer, &nested, alpha);
            assert_eq!(verdict.p_value <= alpha, plugin <= verdict.adjusted_level);
            assert_ne!(plugin, verdict.adjusted_level);
        }
    }
}
