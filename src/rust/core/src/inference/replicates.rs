//! Data sets drawn from a fitted model, and the rules for the awkward ones.

use std::iter::Sum;
use std::ops::Add;

use crate::data::{Dataset, Pattern};
use crate::fitting::{Estimate, Estimator};
use crate::geometry::Recording;
use crate::process::{DatasetSimulator, Route};
use crate::random::{Generator, Streams};
use crate::summaries::DatasetSummary;
use crate::{Error, Result, Task};

/// Data need this many points of each type to be fitted or tested, so replicates are held to the same.
const MIN_POINTS: usize = 2;
const MAX_REDRAWS: usize = 10_000;
/// More refusals than this in a row are a fault of the model, not bad luck.
const MAX_REFUSALS: usize = 20;

/// A model to draw from, with the streams of its replicates.
#[derive(Clone, Copy)]
pub struct Simulations<'a> {
    pub simulator: &'a DatasetSimulator,
    pub streams: Streams,
}

/// A fitted model, the estimator that fitted it, and the streams of its replicates.
#[derive(Clone, Copy)]
pub struct Bootstrap<'a> {
    /// How the data were recorded. The `simulator` already follows it.
    pub recording: Option<Recording>,
    pub simulator: &'a DatasetSimulator,
    pub estimator: &'a dyn Estimator,
    pub streams: Streams,
}

/// Counts of the replicates that needed a rule. None is ever dropped.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Incidents {
    /// Patterns with too few points, which were drawn again.
    pub redrawn: usize,
    /// Patterns whose fit failed or could not be simulated, which were drawn again.
    pub refused: usize,
    /// Refits that stopped at a bound, and were used as they stood.
    pub on_bound: usize,
    /// Refits that did not converge, and were used as they stood.
    pub unconverged: usize,
    /// Patterns drawn by [`Route::Chain`].
    pub chain: usize,
    /// Patterns drawn by [`Route::StandIn`].
    pub stand_in: usize,
    /// Patterns drawn by [`Route::Coarse`].
    pub coarse: usize,
    /// Patterns drawn by [`Route::Unsettled`].
    pub unsettled: usize,
}

impl Add for Incidents {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            redrawn: self.redrawn + other.redrawn,
            refused: self.refused + other.refused,
            on_bound: self.on_bound + other.on_bound,
            unconverged: self.unconverged + other.unconverged,
            chain: self.chain + other.chain,
            stand_in: self.stand_in + other.stand_in,
            coarse: self.coarse + other.coarse,
            unsettled: self.unsettled + other.unsettled,
        }
    }
}

impl Sum for Incidents {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Self::add)
    }
}

impl Incidents {
    pub(super) fn of<P>(estimate: &Estimate<P>) -> Self {
        let on_bound = usize::from(!estimate.on_bound.is_empty() || estimate.is_weakened);
        Self {
            on_bound,
            unconverged: usize::from(!estimate.converged || estimate.lacks_interior),
            ..Self::default()
        }
    }

    /// Draws a data set, given that it has enough points.
    pub(super) fn draw(
        &mut self,
        simulator: &DatasetSimulator,
        rng: &mut Generator,
        task: &Task,
        patterns: &mut Vec<Pattern>,
    ) -> Result<()> {
        for _ in 0..MAX_REDRAWS {
            let route = simulator.simulate(rng, task, patterns)?;
            if simulator.least_count(simulator.layout.dataset(patterns)?) >= MIN_POINTS {
                self.chain += usize::from(route == Route::Chain);
                self.stand_in += usize::from(route == Route::StandIn);
                self.coarse += usize::from(route == Route::Coarse);
                self.unsettled += usize::from(route == Route::Unsettled);
                return Ok(());
            }
            self.redrawn += 1;
            task.check()?;
        }
        Err(Error::input(
            "The model almost never gives two points, of each type if it has any, in this window. \
             Check its fixed parameters.",
        ))
    }
}

/// Draws a data set until `treat` accepts one. Data whose fit or test fails get no
/// result, so the replicates are held to the same rule.
pub(super) fn draw_accepted<T>(
    simulator: &DatasetSimulator,
    rng: &mut Generator,
    task: &Task,
    patterns: &mut Vec<Pattern>,
    treat: impl Fn(Dataset) -> Result<T>,
) -> Result<(T, Incidents)> {
    let mut drawing = Incidents::default();
    loop {
        drawing.draw(simulator, rng, task, patterns)?;
        match treat(simulator.layout.dataset(patterns)?) {
            Err(error) if error != Error::Cancelled && drawing.refused < MAX_REFUSALS => {
                drawing.refused += 1;
            }
            result => return Ok((result?, drawing)),
        }
    }
}

/// The curves of `count` simulations, end to end.
pub(super) fn simulate_curves(
    summary: &dyn DatasetSummary,
    Simulations { simulator, streams }: Simulations,
    count: usize,
    task: &Task,
) -> Result<(Vec<f64>, Incidents)> {
    // Blocks are for sharing out.
    let length = summary.quadrature().len();
    let size = if task.is_serial() { count.max(1) } else { (count / 64).clamp(1, 8) };
    let worker = || (summary.estimator(), Vec::new());
    task.plan(count);
    let blocks = task.quiet().map_with(
        count.div_ceil(size),
        worker,
        |(estimate, patterns), block, step| {
            let indices = block * size..count.min((block + 1) * size);
            let mut curves = vec![0.0; indices.len() * length];
            let mut incidents = Incidents::default();
            for (index, curve) in indices.zip(curves.chunks_mut(length)) {
                incidents.draw(simulator, &mut streams.get(index), step, patterns)?;
                estimate(simulator.layout.dataset(patterns)?, step, curve)?;
                task.advance();
            }
            Ok((curves, incidents))
        },
    )?;
    let join = |(mut all, a): (Vec<f64>, Incidents), (more, b): (Vec<f64>, Incidents)| {
        all.extend(more);
        (all, a + b)
    };
    Ok(blocks.into_iter().reduce(join).unwrap_or_default())
}

impl Bootstrap<'_> {
    pub(super) fn simulator_of(&self, refit: &Estimate, task: &Task) -> Result<DatasetSimulator> {
        let mut simulator =
            refit.process.simulator(&self.simulator.layout, self.recording, &task.nested())?;
        simulator.held.clone_from(&self.simulator.held);
        Ok(simulator)
    }

    /// Fits the model to replicate `index`, and gives what `measure` finds from its data and its
    /// fit. The incidents are those of the fit, and then those of the drawing.
    pub(super) fn refit<T>(
        &self,
        index: usize,
        task: &Task,
        patterns: &mut Vec<Pattern>,
        measure: impl Fn(Dataset, Estimate) -> Result<T>,
    ) -> Result<(T, Incidents, Incidents)> {
        let rng = &mut self.streams.get(index);
        let ((found, fitting), drawing) =
            draw_accepted(self.simulator, rng, task, patterns, |data| {
                let estimate = self.estimator.estimate(data, task)?;
                let fitting = Incidents::of(&estimate);
                Ok((measure(data, estimate)?, fitting))
            })?;
        Ok((found, fitting, drawing))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::Poisson;
    use crate::process::Simulation;
    use crate::testing::unit_square;

    #[test]
    fn refused_patterns_are_drawn_again_and_counted() {
        let task = Task::default();
        let domain = &unit_square().into();
        let simulator = Poisson::new(30.0).unwrap().simulator(domain, &task).unwrap();
        let simulator = DatasetSimulator::one(simulator, domain);
        let draw = |index, treat: &dyn Fn(Dataset) -> Result<usize>| {
            draw_accepted(
                &simulator,
                &mut Streams::new(1).get(index),
                &task,
                &mut Vec::new(),
                treat,
            )
        };
        let even = |data: Dataset| match data.point_count() % 2 {
            0 => Ok(data.point_count()),
            _ => Err(Error::input("odd")),
        };
        let drawn: Vec<_> = (0..400).map(|index| draw(index, &even).unwrap()).collect();
        assert!(drawn.iter().all(|(count, _)| count % 2 == 0));
        // The refusals are geometric, with a mean of 1 and a variance of 2.
        let refused: usize = drawn.iter().map(|(_, incidents)| incidents.refused).sum();
        assert!((refused as f64 - 400.0).abs() < 4.0 * 800f64.sqrt());
        assert_eq!(draw(0, &|_| Err(Error::input("never"))), Err(Error::input("never")));
    }
}
