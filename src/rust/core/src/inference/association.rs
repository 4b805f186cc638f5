//! Tests of association between types, for any number of pairs of types at once.
//!
//! Each pair's curves are ordered by the area measure, which is on one scale for all pairs. A
//! pair's adjusted p-value ranks its data among the most extreme pair of each replicate (Westfall
//! and Young 1993).

mod places;
mod strata;
mod studentised;
mod subjects;

pub use strata::Conditions;
pub use subjects::Subjects;

use super::extremeness::{EnvelopeBand, Measure, Ranking};
use super::replicates::{Incidents, Simulations, simulate_curves};
use super::shuffles::Shuffles;
use crate::data::{Dataset, Pattern};
use crate::numerics::regression::add_multiple;
use crate::summaries::{DatasetSummary, LabelledPairs, Shifted, Summary, types_of};
use crate::{Error, Result, Task};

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

    fn joined(curves: Vec<f64>, length: usize) -> Self {
        Self { count: curves.len() / length, curves, incidents: Incidents::default() }
    }

    /// For the data and `count` replicates.
    pub fn zeros(count: usize, length: usize) -> Self {
        Self::joined(vec![0.0; (count + 1) * length], length)
    }

    fn length(&self) -> usize {
        self.curves.len() / self.count
    }

    fn rows(&self) -> impl Iterator<Item = &[f64]> + Clone {
        self.curves.chunks(self.length())
    }

    pub fn observed(&self) -> &[f64] {
        &self.curves[..self.length()]
    }

    /// Over the data and the replicates, so that all are treated alike.
    pub fn means(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.length()];
        self.rows().for_each(|row| add_multiple(&mut sums, row, 1.0));
        sums.iter().map(|sum| sum / self.count as f64).collect()
    }

    /// Multiplies the positions by some factors, which are recycled. An undefined value becomes zero.
    pub fn scale(&mut self, factors: &[f64]) {
        for (value, factor) in self.curves.iter_mut().zip(factors.iter().cycle()) {
            *value = if value.is_finite() { *value * factor } else { 0.0 };
        }
    }

    pub fn add(&mut self, other: &Self) {
        add_multiple(&mut self.curves, &other.curves, 1.0);
    }

    /// Random labelling, with any summary of so many `types`. The points of any later type are
    /// only places to which the labels may move.
    pub fn relabelled(
        (data, types): (&Pattern, u32),
        summary: &dyn Summary,
        shuffles: Shuffles,
        task: &Task,
    ) -> Result<Self> {
        let (length, labels) = (summary.quadrature().len(), types_of(data)?);
        let worker = || summary.estimator();
        let rows = task.map_with(shuffles.count + 1, worker, |estimate, index, task| {
            let labels = shuffles.permuted(labels, index);
            let kept: Vec<usize> = (0..labels.len()).filter(|&k| labels[k] < types).collect();
            let pattern = Pattern { types: Some(labels), ..data.clone() }.select(&kept);
            let mut curve = vec![0.0; length];
            estimate(&pattern, task, &mut curve).map(|()| curve)
        });
        rows.map(Self::new)
    }

    /// The same, from pairs that were found once.
    pub fn from_pairs(pairs: &LabelledPairs, shuffles: Shuffles, task: &Task) -> Result<Self> {
        shuffles.curves(pairs, task).map(Self::new)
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

    /// A verdict for each run of `length` values, unless its curves are nowhere all defined.
    pub fn verdicts(
        &self,
        length: usize,
        level: f64,
        task: &Task,
    ) -> Result<Vec<Option<PairVerdict>>> {
        let rankings = task.quiet().map(self.length() / length, |pair, task| {
            let of_pair = self.rows().flat_map(|row| &row[pair * length..][..length]);
            match Ranking::new(of_pair.copied().collect(), length, Measure::Area, task) {
                Err(Error::Input(_)) => Ok(None),
                ranking => ranking.map(Some),
            }
        })?;
        let most_extreme = |curve: usize| {
            rankings
                .iter()
                .flatten()
                .map(|ranking| ranking.centrality(curve))
                .fold(f64::INFINITY, f64::min)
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
        Ok(rankings.into_iter().map(|ranking| ranking.map(verdict)).collect())
    }
}
