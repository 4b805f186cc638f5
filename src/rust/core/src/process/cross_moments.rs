//! The moments of a process of several types: from its formulas, or else from a fixed simulation.

use std::sync::Arc;

use super::multitype::merged_moment;
use super::simulators::{Route, Simulator};
use super::traits::Moment;
use super::traits::Multitype;
use crate::data::{Domain, Pattern};
use crate::geometry::{Frame, Point, Window};
use crate::numerics::lanes::largest;
use crate::random::Streams;
use crate::summaries::{CrossStatistic, PairCorrection, Smoothing, Statistic, TypePair};
use crate::{Result, Task};

/// The simulation has this many points, or this many patterns.
const POINTS: usize = 60_000;
const MAX_PATTERNS: usize = 512;
/// Each pattern has about this many, unless the distances call for more.
const PATTERN_POINTS: f64 = 4000.0;
const STEPS: usize = 256;
/// The pair correlation is smoothed over this share of the largest distance, to each side.
const SMOOTHING: f64 = 0.012;

/// A square that is large beside `reach`.
fn wide_domain(process: &dyn Multitype, reach: f64) -> Result<Domain> {
    let levels = process.levels();
    let side = (PATTERN_POINTS / levels.iter().sum::<f64>()).sqrt();
    let side = side.max(4.0 * reach).max(3.0 * process.range());
    let window = Arc::new(Window::rectangle(Frame::new([0.0, side], [0.0, side]))?);
    Ok(Domain { types: Some(levels.len() as u32), ..window.into() })
}

/// Patterns with enough points in all, and the worst route of any.
fn fixed_patterns(simulator: &dyn Simulator, task: &Task) -> Result<(Vec<Pattern>, Route)> {
    let mut patterns: Vec<Pattern> = Vec::new();
    let mut worst = Route::Exact;
    while patterns.iter().map(Pattern::len).sum::<usize>() < POINTS && patterns.len() < MAX_PATTERNS
    {
        let done = patterns.len();
        let more = task.quiet().map((done / 2).max(2), |index, task| {
            let mut pattern = Pattern::default();
            let rng = &mut Streams::new(0).get(done + index);
            simulator.simulate(rng, task, &mut pattern).map(|route| (pattern, route))
        })?;
        worst = more.iter().fold(worst, |worst, (_, route)| worst.max(*route));
        patterns.extend(more.into_iter().map(|(pattern, _)| pattern));
    }
    Ok((patterns, worst))
}

pub fn type_intensities(process: &dyn Multitype, task: &Task) -> Result<(Vec<f64>, Route)> {
    let levels = process.levels();
    if process.has_intensities_as_levels() {
        return Ok((levels, Route::Exact));
    }
    let domain = wide_domain(process, 0.0)?;
    let (patterns, route) = fixed_patterns(&*process.simulator(&domain, &[], task)?, task)?;
    let mut sums = vec![0.0; levels.len()];
    for pattern in &patterns {
        let counts = pattern.type_counts(levels.len() as u32);
        sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count as f64);
    }
    let area = patterns.len() as f64 * domain.window.area();
    Ok((sums.into_iter().map(|sum| sum / area).collect(), route))
}

/// The moments of some pairs of types.
pub struct CrossMoments<'a> {
    pub pairs: &'a [TypePair],
    pub moment: Moment,
    pub radii: &'a [f64],
}

impl CrossMoments<'_> {
    /// The pairs' curves end to end, if each has a formula.
    pub fn exact(&self, process: &dyn Multitype) -> Option<Vec<f64>> {
        let all: Vec<usize> = (0..process.levels().len()).collect();
        let span = |kind: Option<u32>| kind.map_or(&all[..], |kind| &all[kind as usize..][..1]);
        let curve = |pair: &TypePair| {
            merged_moment(process, [span(pair.from), span(pair.to)], self.moment, self.radii)
        };
        self.pairs.iter().map(curve).collect::<Option<Vec<_>>>().map(|curves| curves.concat())
    }

    /// The same, from a simulation if need be.
    pub fn of(&self, process: &dyn Multitype, task: &Task) -> Result<(Vec<f64>, Route)> {
        if let Some(curves) = self.exact(process) {
            return Ok((curves, Route::Exact));
        }
        let domain = wide_domain(process, largest(self.radii))?;
        let (patterns, route) = fixed_patterns(&*process.simulator(&domain, &[], task)?, task)?;
        self.mean_curves(&domain, &patterns, process.range(), task).map(|curves| (curves, route))
    }

    /// The same for known parents, as the first type, and their offspring in the parents' window.
    pub fn around(
        &self,
        parents: &[Point],
        process: &dyn Multitype,
        domain: &Domain,
        task: &Task,
    ) -> Result<(Vec<f64>, Route)> {
        let (patterns, route) = fixed_patterns(&*process.simulator(domain, &[], task)?, task)?;
        let patterns: Vec<Pattern> =
            patterns.iter().map(|pattern| pattern.with_parents(parents)).collect();
        let domain = &Domain { types: Some(2), ..domain.clone() };
        self.mean_curves(domain, &patterns, process.range(), task).map(|curves| (curves, route))
    }

    /// Each pattern counts as much as it has pairs. Curves are interpolated on an even grid, K as
    /// its ratio to the Poisson value.
    fn mean_curves(
        &self,
        domain: &Domain,
        patterns: &[Pattern],
        range: f64,
        task: &Task,
    ) -> Result<Vec<f64>> {
        let reach = Some(largest(self.radii)).filter(|&reach| reach > 0.0).unwrap_or(range);
        let step = reach / STEPS as f64;
        let smoothing = Smoothing::new(SMOOTHING * reach, false);
        let statistic = match self.moment {
            Moment::K => Statistic::K(PairCorrection::Isotropic),
            Moment::Pcf => Statistic::Pcf(PairCorrection::Isotropic, smoothing),
        };
        // The kernel is cut off at zero, so the pair correlation starts where it is whole.
        let first = if self.moment == Moment::K { step } else { smoothing.half_width };
        let radii: Vec<f64> = (0..=STEPS).map(|k| first + step * k as f64).collect();
        let cross = CrossStatistic { statistic, radii, pairs: self.pairs.to_vec() };
        let summary = cross.prepare(domain, None, task)?;
        let curves =
            task.quiet().map(patterns.len(), |k, task| summary.curve(&patterns[k], task))?;
        let mut values = Vec::new();
        for (index, pair) in self.pairs.iter().enumerate() {
            let mut sums = vec![0.0; STEPS + 1];
            let mut total = 0.0;
            for (pattern, curves) in patterns.iter().zip(&curves) {
                let counts = pattern.type_counts(domain.types.unwrap_or(0));
                let [from, to] = [pair.from, pair.to]
                    .map(|kind| kind.map_or(pattern.len(), |kind| counts[kind as usize]) as f64);
                let weight = from * (to - f64::from(pair.from == pair.to));
                let curve = curves[index * (STEPS + 1)..].iter().filter(|_| weight > 0.0);
                sums.iter_mut().zip(curve).for_each(|(sum, value)| *sum += weight * value);
                total += weight;
            }
            let ratio = |k: usize| sums[k] / (total * self.moment.poisson(cross.radii[k]));
            values.extend(self.radii.iter().map(|&r| {
                let position = ((r - first) / step).max(0.0);
                let k = (position as usize).min(STEPS - 1);
                self.moment.poisson(r)
                    * (ratio(k) + (position - k as f64) * (ratio(k + 1) - ratio(k)))
            }));
        }
        Ok(values)
    }
}
