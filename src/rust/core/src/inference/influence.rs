//! The influence of each event (Dao 2021, chapter 4): how much moving it changes an analysis.

use std::f64::consts::TAU;

use super::replicates::draw_accepted;
use super::{Replicated, Simulations};
use crate::data::Dataset;
use crate::fitting::{Estimate, Estimator};
use crate::geometry::Point;
use crate::numerics::lanes::{self, vectorised};
use crate::summaries::{DatasetSummary, MovingEvent, OneMore};
use crate::{Error, Result, Task};

/// How far a data set with one event moved is from some reference.
pub trait Discrepancy: Sync {
    fn with_moved<'a>(&'a self, event: MovingEvent<'a>, task: &'a Task)
    -> Result<OneMore<'a, f64>>;
}

/// The mean and the largest discrepancy over the moves of one length that stay in the window. Both
/// are NaN if none does.
pub type Strand = [f64; 2];

/// For each event of each pattern in turn, a strand at each of the radii.
pub fn hairs(
    data: Dataset,
    radii: &[f64],
    angles: usize,
    discrepancy: &dyn Discrepancy,
    task: &Task,
) -> Result<Vec<Vec<Strand>>> {
    let directions: Vec<Point> =
        (0..angles).map(|k| Point::direction(TAU * k as f64 / angles as f64)).collect();
    let events_of = |pattern: usize| (0..data.patterns[pattern].len()).map(move |k| (pattern, k));
    let events: Vec<(usize, usize)> = (0..data.patterns.len()).flat_map(events_of).collect();
    task.map(events.len(), |position, task| {
        let (pattern, index) = events[position];
        let points = &data.patterns[pattern].points;
        let others = &[&points[..index], &points[index + 1..]].concat();
        let event = MovingEvent { data, pattern, index, others };
        let window = &event.domain().window;
        let mut measure = discrepancy.with_moved(event, task)?;
        let strand = |&radius: &f64| {
            let mut count = 0.0;
            let mut sum = 0.0;
            let mut largest = f64::NAN;
            let mut value = 0.0;
            let moves = directions.iter().map(|&direction| points[index] + direction * radius);
            for p in moves.take(if radius > 0.0 { angles } else { 1 }).filter(|&p| window.admits(p))
            {
                task.check()?;
                measure(p, &mut value)?;
                (count, sum, largest) = (count + 1.0, sum + value, value.max(largest));
            }
            Ok([sum / count, largest])
        };
        radii.iter().map(strand).collect()
    })
}

/// What `measure` finds from each of `count` simulations.
pub fn simulated(
    Simulations { simulator, streams }: Simulations,
    count: usize,
    task: &Task,
    measure: impl Fn(Dataset, &Task) -> Result<Vec<f64>> + Sync,
) -> Result<Replicated> {
    Replicated::collect(0..count, task, |patterns, index, task| {
        let rng = &mut streams.get(index);
        draw_accepted(simulator, rng, task, patterns, |data| measure(data, task))
    })
}

vectorised! {
    /// Places at which either curve is undefined add nothing.
    pub(super) fn squared_distance(a: &[f64], b: &[f64], weights: &[f64]) -> f64 {
        lanes::sum(a, b, weights, |a, b, weight| lanes::max(weight * (a - b) * (a - b), 0.0))
    }
}

/// The weighted squared distance of the data's curve from a fixed one.
pub struct CurveDiscrepancy<'a> {
    summary: &'a dyn DatasetSummary,
    kept_curves: Vec<Vec<f64>>,
    reference: Vec<f64>,
    weights: &'a [f64],
}

impl<'a> CurveDiscrepancy<'a> {
    /// The fixed curve is that of the unmoved data, less `misfit`.
    pub fn new(
        summary: &'a dyn DatasetSummary,
        data: Dataset,
        misfit: &[f64],
        weights: &'a [f64],
        task: &Task,
    ) -> Result<Self> {
        let mut reference = summary.curve(data, task)?;
        check_lengths(&reference, misfit)?;
        check_lengths(&reference, weights)?;
        reference.iter_mut().zip(misfit).for_each(|(value, gap)| *value -= gap);
        Ok(Self { summary, kept_curves: summary.kept_curves(data, task)?, reference, weights })
    }
}

pub(super) fn check_lengths(curve: &[f64], other: &[f64]) -> Result<()> {
    let unmatched = || Error::input("The weights or the misfit do not match the curves.");
    (curve.len() == other.len()).then_some(()).ok_or_else(unmatched)
}

impl Discrepancy for CurveDiscrepancy<'_> {
    fn with_moved<'a>(
        &'a self,
        event: MovingEvent<'a>,
        task: &'a Task,
    ) -> Result<OneMore<'a, f64>> {
        let mut update = self.summary.with_moved(event, &self.kept_curves, task)?;
        let mut curve = self.reference.clone();
        Ok(Box::new(move |p, out| {
            update(p, &mut curve)
                .map(|()| *out = squared_distance(&curve, &self.reference, self.weights))
        }))
    }
}

/// How far a refit is from the original, given the position of the pattern whose event moved.
pub type Change<'a> = Box<dyn Fn(&Estimate, usize) -> Result<f64> + Sync + 'a>;

/// The change in the fit when the model is fitted again.
pub struct RefitDiscrepancy<'a> {
    pub estimator: &'a dyn Estimator,
    pub original: &'a Estimate,
    pub change: Change<'a>,
}

impl Discrepancy for RefitDiscrepancy<'_> {
    fn with_moved<'a>(
        &'a self,
        event: MovingEvent<'a>,
        task: &'a Task,
    ) -> Result<OneMore<'a, f64>> {
        let Self { estimator, original, change } = self;
        let mut refit = match event.data.patterns {
            [pattern] if !pattern.is_marked() => {
                estimator.with_one_more(event.domain(), event.others, original, task)?
            }
            _ => event.recomputing(|data, out| {
                estimator.estimate(data, task).map(|estimate| *out = Some(estimate))
            }),
        };
        let mut estimate = None;
        Ok(Box::new(move |p, out| {
            refit(p, &mut estimate)?;
            *out = estimate.as_ref().map_or(Ok(f64::NAN), |found| change(found, event.pattern))?;
            Ok(())
        }))
    }
}

#[cfg(test)]
mod tests;
