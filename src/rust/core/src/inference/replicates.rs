//! Patterns drawn from a fitted model, and the rules for the awkward ones.

use std::iter::Sum;
use std::ops::Add;
use std::sync::Arc;

use crate::fitting::{Estimate, Estimator};
use crate::geometry::{Point, Recording, Window};
use crate::models::{Route, Simulator, recorded_simulator};
use crate::random::{Generator, Streams};
use crate::summaries::Summary;
use crate::{Error, Result, Task};

/// Data need this many points to be fitted or tested, so replicates are held to the same.
const MIN_POINTS: usize = 2;
const MAX_REDRAWS: usize = 100_000;

/// A fitted model, the estimator that fitted it, and the streams of its replicates.
#[derive(Clone, Copy)]
pub struct Bootstrap<'a> {
    pub window: &'a Arc<Window>,
    /// How the data were recorded. The `simulator` already follows it.
    pub recording: Option<Recording>,
    pub simulator: &'a dyn Simulator,
    pub estimator: &'a dyn Estimator,
    pub streams: Streams,
}

/// Counts of the replicates that needed a rule. None is ever dropped.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Incidents {
    /// Patterns with too few points, which were drawn again.
    pub redrawn: usize,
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
    pub(super) fn of(estimate: &Estimate) -> Self {
        let on_bound = usize::from(!estimate.on_bound.is_empty());
        Self { on_bound, unconverged: usize::from(!estimate.converged), ..Self::default() }
    }

    /// Draws a pattern, given that it has enough points.
    pub(super) fn draw(
        &mut self,
        simulator: &dyn Simulator,
        rng: &mut Generator,
        task: &Task,
        points: &mut Vec<Point>,
    ) -> Result<()> {
        for _ in 0..MAX_REDRAWS {
            let route = simulator.simulate(rng, task, points)?;
            if points.len() >= MIN_POINTS {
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
            "The model almost never gives two points in this window. Check its fixed parameters.",
        ))
    }
}

/// The curves of `count` simulations, end to end.
pub(super) fn simulate_curves(
    summary: &dyn Summary,
    simulator: &dyn Simulator,
    streams: Streams,
    count: usize,
    task: &Task,
) -> Result<(Vec<f64>, Incidents)> {
    // Blocks are for sharing out and for showing progress.
    let (length, size) =
        (summary.quadrature().len(), if task.is_quiet_and_serial() { count } else { 8 });
    let worker = || (summary.estimator(), Vec::new());
    let blocks =
        task.map_with(count.div_ceil(size), worker, |(estimate, points), block, task| {
            let indices = block * size..count.min((block + 1) * size);
            let (mut curves, mut incidents) =
                (vec![0.0; indices.len() * length], Incidents::default());
            for (index, curve) in indices.zip(curves.chunks_mut(length)) {
                incidents.draw(simulator, &mut streams.get(index), task, points)?;
                estimate(points, task, curve)?;
            }
            Ok((curves, incidents))
        })?;
    let join = |(mut all, a): (Vec<f64>, Incidents), (more, b): (Vec<f64>, Incidents)| {
        all.extend(more);
        (all, a + b)
    };
    Ok(blocks.into_iter().reduce(join).unwrap_or_default())
}

impl Bootstrap<'_> {
    pub(super) fn simulator_of(&self, refit: &Estimate, task: &Task) -> Result<Box<dyn Simulator>> {
        recorded_simulator(&*refit.process, self.window, self.recording, task)
    }

    /// Draws replicate `index` into `points` and fits the model to it.
    pub(super) fn refit(
        &self,
        index: usize,
        task: &Task,
        points: &mut Vec<Point>,
    ) -> Result<(Estimate, Incidents)> {
        let mut incidents = Incidents::default();
        incidents.draw(self.simulator, &mut self.streams.get(index), task, points)?;
        let estimate = self.estimator.estimate(points, task)?;
        let incidents = incidents + Incidents::of(&estimate);
        Ok((estimate, incidents))
    }
}
