//! Tests of association between types, for any number of pairs of types at once.
//!
//! Each pair's curves are ordered by the area measure, which is on one scale for all pairs. A
//! pair's adjusted p-value ranks its data among the most extreme pair of each replicate (Westfall
//! and Young 1993).

mod studentised;

use super::extremeness::{EnvelopeBand, Measure, Ranking};
use super::replicates::{Incidents, Simulations, simulate_curves};
use super::shuffles::{permuted, shuffled_curves};
use crate::data::{Dataset, Pattern};
use crate::random::Streams;
use crate::summaries::{DatasetSummary, LabelledPairs, Shifted, Summary};
use crate::{Result, Task};

/// The curves of the data and then of each replicate, end to end.
pub struct Replicates {
    curves: Vec<f64>,
    count: usize,
    pub incidents: Incidents,
}

pub struct PairVerdict {
    pub observed: Vec<f64>,
    /// It allows for looking at every pair.
    pub band: EnvelopeBand,
    pub effect: f64,
    pub p_value: f64,
    pub p_adjusted: f64,
}

impl Replicates {
    fn new(rows: Vec<Vec<f64>>) -> Self {
        Self { count: rows.len(), curves: rows.concat(), incidents: Incidents::default() }
    }

    /// Random labelling, with any summary of types.
    pub fn relabelled(
        data: &Pattern,
        summary: &dyn Summary,
        count: usize,
        streams: Streams,
        task: &Task,
    ) -> Result<Self> {
        let length = summary.quadrature().len();
        let worker = || (summary.estimator(), data.clone());
        let rows = task.map_with(count + 1, worker, |(estimate, pattern), index, task| {
            pattern.types = data.types.as_ref().map(|types| permuted(types, streams, index));
            let mut curve = vec![0.0; length];
            estimate(pattern, task, &mut curve).map(|()| curve)
        });
        rows.map(Self::new)
    }

    /// The same, from pairs that were found once.
    pub fn from_pairs(
        pairs: &LabelledPairs,
        count: usize,
        streams: Streams,
        task: &Task,
    ) -> Result<Self> {
        shuffled_curves(pairs, count, streams, task).map(Self::new)
    }

    pub fn shifted(shifted: &Shifted, count: usize, task: &Task) -> Result<Self> {
        task.map(count + 1, |index, task| shifted.curves(index, task)).map(Self::new)
    }

    pub fn simulated(
        data: Dataset,
        summary: &dyn DatasetSummary,
        simulations: Simulations,
        count: usize,
        task: &Task,
    ) -> Result<Self> {
        let mut curves = summary.curve(data, &task.quiet())?;
        let (more, incidents) = simulate_curves(summary, simulations, count, task)?;
        curves.extend(more);
        Ok(Self { curves, count: count + 1, incidents })
    }

    /// A verdict for each run of `length` values.
    pub fn verdicts(&self, length: usize, level: f64, task: &Task) -> Result<Vec<PairVerdict>> {
        let whole = self.curves.len() / self.count;
        let rankings = task.quiet().map(whole / length, |pair, task| {
            let of_pair = self.curves.chunks(whole).flat_map(|row| &row[pair * length..][..length]);
            Ranking::new(of_pair.copied().collect(), length, Measure::Area, task)
        })?;
        let most_extreme = |curve: usize| {
            rankings.iter().map(|ranking| ranking.centrality(curve)).fold(f64::INFINITY, f64::min)
        };
        let mut extremes: Vec<f64> = (0..self.count).map(most_extreme).collect();
        extremes.sort_unstable_by(f64::total_cmp);
        let verdict = |mut ranking: Ranking| {
            let p_value = ranking.p_value();
            ranking.rank_among(&extremes);
            PairVerdict {
                observed: ranking.observed().to_vec(),
                band: ranking.band(level),
                effect: ranking.effect(),
                p_value,
                p_adjusted: ranking.p_value(),
            }
        };
        Ok(rankings.into_iter().map(verdict).collect())
    }
}
