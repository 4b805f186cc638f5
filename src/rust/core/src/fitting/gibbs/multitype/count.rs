//! Whether a multitype fit simulates about as many points of each type as its pattern has.

use super::{Candidate, MultitypePseudolikelihood};
use crate::data::Pattern;
use crate::fitting::Estimate;
use crate::fitting::estimator::SimulatedCount;
use crate::fitting::gibbs::count::{DRAWS, MOST_RATIO, SHARES};
use crate::numerics::loglinear::Maximum;
use crate::process::Route;
use crate::random::Streams;
use crate::{Error, Result, Task};

pub(super) struct TypeCounts {
    pub total: SimulatedCount,
    /// Whether every type's is within [`MOST_RATIO`] of the pattern's.
    is_in_range: bool,
}

impl MultitypePseudolikelihood {
    /// The fit's estimate, with its interactions weakened if that is needed to simulate it.
    pub(super) fn kept_in_range(
        &self,
        fit: &Candidate,
        maximum: &Maximum,
        left_out: &[usize],
        pattern: &Pattern,
        task: &Task,
    ) -> Result<Estimate> {
        let mut estimate = self.estimate_from(fit, maximum, left_out)?;
        let has_fixed_level = self.activities.iter().any(|&k| self.family.own[k].fixed().is_some());
        if self.strengths.is_empty()
            || has_fixed_level
            || !self.potential(&estimate.values)?.attracts()
        {
            return Ok(estimate);
        }
        let mut whole = None;
        for share in SHARES {
            let counts = self.simulated_counts(&estimate, pattern, task)?;
            estimate.count = Some(counts.total);
            if counts.is_in_range {
                break;
            }
            // Without a border, the last share gives the Poisson fit, which has the right counts.
            if whole.is_none() {
                whole = self.candidate(&fit.values, Some(0.0), pattern, task)?;
            }
            let Some(weaker) = &mut whole else { break };
            for (own, theta) in
                weaker.problem.bounds.iter_mut().zip(&maximum.theta).skip(self.trend_count())
            {
                *own = (own.0.max(-share * theta.abs()), own.1.min(share * theta.abs()));
            }
            let found = weaker.problem.maximise(self.start(pattern)?);
            estimate =
                Estimate { is_weakened: true, ..self.estimate_from(weaker, &found, left_out)? };
        }
        Ok(estimate)
    }

    /// From fixed streams, so that a pattern always gets the same fit.
    pub(super) fn simulated_counts(
        &self,
        estimate: &Estimate,
        data: &Pattern,
        task: &Task,
    ) -> Result<TypeCounts> {
        let types = self.activities.len() as u32;
        let window = &self.domain.window;
        let margin = estimate.process.range();
        let drawn: f64 =
            window.pieces(margin).iter().map(|own| own.widened(margin, 2.4 * margin).area()).sum();
        let task = &task
            .capped(1e4 + 4.0 * MOST_RATIO * data.len() as f64 * drawn / window.area())
            .quiet();
        let draws = estimate.process.simulator(&self.domain, task).and_then(|simulator| {
            task.map_with(DRAWS, Pattern::default, |pattern, index, task| {
                let route = simulator.simulate(&mut Streams::new(0).get(index), task, pattern)?;
                Ok((pattern.type_counts(types), route))
            })
        });
        let draws = match draws {
            Err(Error::Limit(_)) => {
                return Ok(TypeCounts { total: SimulatedCount::RUNAWAY, is_in_range: false });
            }
            draws => draws?,
        };
        let is_near = |(own, count): (usize, usize)| {
            let mean = draws.iter().map(|draw| draw.0[own] as f64).sum::<f64>() / DRAWS as f64;
            // A few points more or less say nothing of a rare type.
            ((mean + 3.0) / (count as f64 + 3.0)).ln().abs() <= MOST_RATIO.ln()
        };
        let totals: Vec<(f64, Route)> =
            draws.iter().map(|own| (own.0.iter().sum::<usize>() as f64, own.1)).collect();
        let is_in_range = data.type_counts(types).into_iter().enumerate().all(is_near);
        Ok(TypeCounts { total: SimulatedCount::of(&totals), is_in_range })
    }
}
