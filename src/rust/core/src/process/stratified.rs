//! Independent patterns, each from the process of its stratum.

use std::sync::Arc;

use super::pcf_shape::PcfShape;
use super::simulators::{Route, Simulator, from_fn};
use super::traits::{
    ConditionalIntensity, Intensity, Moment, Moments, ParentDraw, Process, Refined, Simulation,
    Source,
};
use crate::data::{Domain, Pattern};
use crate::geometry::Point;
use crate::{Result, Task};

/// Patterns that share a window and a process form a stratum. It draws them all, joined, and has
/// no moments of its own.
pub struct Stratified {
    /// Each stratum's process, and its place among the layout's domains.
    pub strata: Vec<(Arc<dyn Process>, usize)>,
    /// Each pattern's stratum.
    pub of_pattern: Vec<usize>,
}

impl Stratified {
    /// One for each stratum.
    pub fn simulators(&self, domain: &Domain, task: &Task) -> Result<Vec<Box<dyn Simulator>>> {
        let domains = &domain.layout()?.domains;
        task.quiet().map(self.strata.len(), |stratum, task| {
            let (process, window) = &self.strata[stratum];
            process.simulator(&domains[*window], task)
        })
    }
}

impl Intensity for Stratified {
    fn intensity(&self) -> f64 {
        f64::NAN
    }

    fn true_intensity(&self, _: &Task) -> Result<f64> {
        Ok(f64::NAN)
    }

    fn conditional_intensity(&self) -> Option<&dyn ConditionalIntensity> {
        None
    }
}

impl Moments for Stratified {
    fn source(&self) -> Source {
        Source::Simulated
    }

    fn moment(&self, _: Moment, _: &[f64], out: &mut [f64]) {
        out.fill(f64::NAN);
    }

    fn pcf_at(&self, _: &[Point], out: &mut [f64]) {
        out.fill(f64::NAN);
    }

    fn refined(&self, _: &Task) -> Result<Option<Refined>> {
        Ok(None)
    }

    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        None
    }
}

impl Simulation for Stratified {
    fn range(&self) -> f64 {
        self.strata.iter().map(|(process, _)| process.range()).fold(0.0, f64::max)
    }

    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        let simulators = self.simulators(domain, task)?;
        let of_pattern = self.of_pattern.clone();
        Ok(from_fn(move |rng, task, joined| {
            let mut route = Route::Exact;
            let mut part = Pattern::default();
            joined.cleared();
            for &stratum in &of_pattern {
                task.check()?;
                route = route.max(simulators[stratum].simulate(rng, task, &mut part)?);
                joined.add_part(&part.points);
            }
            Ok(route)
        }))
    }

    fn parent_draw(&self, _: f64) -> ParentDraw<'_> {
        ParentDraw::ThenThin
    }
}
