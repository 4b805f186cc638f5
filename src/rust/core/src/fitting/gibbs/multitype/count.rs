//! Whether a multitype fit simulates about as many points of each type as its pattern has.

use super::MultitypePseudolikelihood;
use crate::data::Pattern;
use crate::fitting::Estimate;
use crate::fitting::estimator::SimulatedCount;
use crate::fitting::gibbs::count::{DRAWS, MOST_RATIO, simulate};
use crate::process::Route;
use crate::{Result, Task};

impl MultitypePseudolikelihood {
    /// The total count, and whether every type's is within [`MOST_RATIO`] of the pattern's.
    pub(super) fn simulated_counts(
        &self,
        estimate: &Estimate,
        data: &Pattern,
        task: &Task,
    ) -> Result<(SimulatedCount, bool)> {
        let types = self.activities.len() as u32;
        let window = &self.domain.window;
        let margin = estimate.process.range();
        let drawn: f64 = window
            .pieces(margin)
            .iter()
            .map(|piece| piece.widened(margin, 2.4 * margin).area())
            .sum();
        let cap = 1e4 + 4.0 * MOST_RATIO * data.len() as f64 * drawn / window.area();
        let counts = |pattern: &Pattern| pattern.type_counts(types);
        let Some(draws) = simulate(estimate, &self.domain, DRAWS, cap, task, counts)? else {
            return Ok((SimulatedCount::RUNAWAY, false));
        };
        let is_near = |(label, count): (usize, usize)| {
            let mean = draws.iter().map(|draw| draw.0[label] as f64).sum::<f64>() / DRAWS as f64;
            // A few points more or less say nothing of a rare type.
            ((mean + 3.0) / (count as f64 + 3.0)).ln().abs() <= MOST_RATIO.ln()
        };
        let totals: Vec<(f64, Route)> =
            draws.iter().map(|draw| (draw.0.iter().sum::<usize>() as f64, draw.1)).collect();
        let is_in_range = data.type_counts(types).into_iter().enumerate().all(is_near);
        Ok((SimulatedCount::of(&totals), is_in_range))
    }
}
