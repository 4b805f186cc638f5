//! The search for a model whose moments must be simulated.
//!
//! Common random numbers make the criterion a fixed function, but a rough one. So its slopes come
//! from wide differences, and Gauss-Newton steps are kept within a shrinking radius. The intensity
//! has no formula either: one more coordinate corrects it, and each step solves for that.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::criterion::Criterion;
use super::estimator::Estimate;
use super::moments::ModelMoments;
use super::search::{Fit, Search, halton};
use crate::description::Role;
use crate::numerics::order::sort_by_value;
use crate::numerics::{Precision, lanes};
use crate::process::{Intensity, Process, Tabulated};
use crate::{Error, Result};

/// Half the span of a difference, as a share of a coordinate's likely range.
const DIFFERENCE: f64 = 0.08;
const STARTS: usize = 2;
/// The share of the likely ranges that count as long.
const LONG_RANGES: f64 = 0.25;
/// The largest correction of the log intensity.
const MAX_BOOST: f64 = 4.0;

struct Trial {
    x: Vec<f64>,
    boost: f64,
    process: Arc<dyn Process>,
    terms: Vec<f64>,
    loss: f64,
    /// The log of its intensity over the pattern's.
    gap: f64,
}

struct Noisy<'a> {
    search: &'a Search<'a>,
    criterion: &'a dyn Criterion,
    /// The number of points to simulate for each trial.
    effort: f64,
}

impl Search<'_> {
    pub(super) fn run_simulated(&self, criterion: &dyn Criterion) -> Result<Fit> {
        let dimension = self.space.dimension();
        let count = self.space.extent.count;
        let with_effort =
            |times: f64| Noisy { search: self, criterion, effort: times * count.max(500.0) };
        let mut positions: Vec<Vec<f64>> = (1..=(16 * dimension).max(1))
            .map(|index| self.space.likely(&halton(index, dimension)))
            .collect();
        if !self.start.is_empty() {
            positions.push(self.space.overlay(&positions[0], self.start));
        }
        let screened = self.task.quiet().map(positions.len(), |index, task| {
            Noisy { search: &Search { task, ..*self }, ..with_effort(2.0) }.calibrated(
                &positions[index],
                0.0,
                1,
            )
        })?;
        let rough = with_effort(8.0);
        let fine = with_effort(40.0);
        let screened = ranked(screened);
        let ends = (self.simulated_starts(&screened).into_iter())
            .map(|start| rough.descend(start, &[0.25, 0.25, 0.15, 0.1]));
        let best = ranked(ends.collect::<Result<_>>()?)
            .into_iter()
            .next()
            .ok_or_else(unreachable_intensity)?;
        let best = fine.descend(&best, &[0.12, 0.08, 0.05])?.unwrap_or(best);
        let best = fine.calibrated(&best.x, best.boost, 2)?.unwrap_or(best);
        let values = self.space.canonical(self.space.resolve(&best.x, best.boost.exp()).0);
        Ok(Estimate {
            converged: best.gap.abs() < 0.1,
            on_bound: self.space.on_bound(&best.x),
            ..Estimate::of(values, ModelMoments::Plain(best.process), best.loss)
        })
    }

    /// The best trials, and the best with each range long. At a short range the interaction has no
    /// effect, so a descent from there cannot find it.
    fn simulated_starts<'a>(&self, ranked: &'a [Trial]) -> Vec<&'a Trial> {
        let mut chosen: Vec<usize> = (0..STARTS.min(ranked.len())).collect();
        let axes = self.space.axes.iter().enumerate();
        for (axis, search_axis) in axes.filter(|(_, search_axis)| search_axis.role == Role::Range) {
            let long =
                search_axis.likely.1 - LONG_RANGES * (search_axis.likely.1 - search_axis.likely.0);
            chosen.extend(ranked.iter().position(|trial| trial.x[axis] >= long));
        }
        chosen.sort_unstable();
        chosen.dedup();
        chosen.into_iter().map(|rank| &ranked[rank]).collect()
    }
}

fn unreachable_intensity() -> Error {
    let advice = "Check its fixed parameters.";
    Error::Numerical(format!(
        "The model could not be simulated at the pattern's intensity. {advice}"
    ))
}

fn ranked(trials: Vec<Option<Trial>>) -> Vec<Trial> {
    let mut trials: Vec<Trial> = trials.into_iter().flatten().collect();
    sort_by_value(&mut trials, |trial| trial.merit());
    trials
}

impl Trial {
    /// A good curve is worth little at the wrong intensity.
    fn merit(&self) -> f64 {
        self.loss * (10.0 * self.gap * self.gap).exp()
    }
}

impl Noisy<'_> {
    /// `None` if there is no such process, or it is too costly to simulate.
    fn trial(&self, x: &[f64], boost: f64) -> Result<Option<Trial>> {
        let Search { family, space, task, .. } = self.search;
        let extent = space.extent;
        let boost = boost.clamp(-MAX_BOOST, MAX_BOOST);
        let target = extent.count / extent.area;
        let task = task.capped(2e4 + 200.0 * extent.count);
        let built = family.build(&space.resolve(x, boost.exp()).0, Precision::Full);
        let process = match built.and_then(|process| {
            Tabulated::attach(process, target, extent.reach, self.effort, &task)
        }) {
            Ok(process) => Arc::new(process),
            Err(_) => return task.check().map(|()| None),
        };
        let mut terms = Vec::new();
        let loss = self.criterion.evaluate(&ModelMoments::Plain(process.clone()), &mut terms);
        let gap = if space.matches_intensity() { (process.intensity() / target).ln() } else { 0.0 };
        Ok(loss.is_finite().then(|| Trial { x: x.to_vec(), boost, process, terms, loss, gap }))
    }

    /// The trial after some rounds of correcting its intensity.
    fn calibrated(&self, x: &[f64], boost: f64, rounds: usize) -> Result<Option<Trial>> {
        match self.trial(x, boost)? {
            Some(trial) if rounds > 0 && trial.gap.abs() > 0.01 => {
                let better = self.calibrated(x, trial.boost - trial.gap, rounds - 1)?;
                Ok(better.filter(|better| better.gap.abs() < trial.gap.abs()).or(Some(trial)))
            }
            other => Ok(other),
        }
    }

    /// The slopes of the terms and of the gap along one coordinate, or past the last, the boost.
    fn slopes(&self, here: &Trial, axis: usize) -> Result<(Vec<f64>, f64)> {
        let side = |sign: f64| {
            let mut x = here.x.clone();
            let Some(search_axis) = self.search.space.axes.get(axis) else {
                return self.trial(&x, here.boost + 0.2 * sign);
            };
            x[axis] = (x[axis] + sign * DIFFERENCE * (search_axis.likely.1 - search_axis.likely.0))
                .clamp(search_axis.bounds.0, search_axis.bounds.1);
            self.trial(&x, here.boost)
        };
        let ahead = side(1.0)?;
        let behind = side(-1.0)?;
        let [a, b] = [&ahead, &behind].map(|trial| trial.as_ref().unwrap_or(here));
        let span = a.x.get(axis).map_or(a.boost - b.boost, |x| x - b.x[axis]);
        let per_span = if span > 0.0 { span.recip() } else { 0.0 };
        Ok((
            a.terms.iter().zip(&b.terms).map(|(a, b)| (a - b) * per_span).collect(),
            (a.gap - b.gap) * per_span,
        ))
    }

    /// Takes one step for each radius, which is a share of the coordinates' likely ranges.
    fn descend(&self, start: &Trial, radii: &[f64]) -> Result<Option<Trial>> {
        let Some(mut here) = self.trial(&start.x, start.boost)? else { return Ok(None) };
        let axes = &self.search.space.axes;
        let mut unused = Vec::new();
        let mut weights = Vec::new();
        let widths: Vec<f64> = axes.iter().map(|axis| axis.likely.1 - axis.likely.0).collect();
        for radius in radii.iter().filter(|_| !axes.is_empty()) {
            let mut columns = (0..=axes.len())
                .map(|axis| self.slopes(&here, axis))
                .collect::<Result<Vec<_>>>()?;
            let (by_boost, response) = columns.pop().expect("the boost's");
            // What is left of a change once the boost has undone its effect on the intensity.
            let response = response.max(0.2);
            let net = |terms: &[f64], gap: f64, unit: f64| -> Vec<f64> {
                terms
                    .iter()
                    .zip(&by_boost)
                    .map(|(term, slope)| unit * (term - slope * gap / response))
                    .collect()
            };
            let nets: Vec<Vec<f64>> = columns
                .iter()
                .zip(&widths)
                .map(|((terms, gap), &width)| net(terms, *gap, width))
                .collect();
            let residuals = net(&here.terms, here.gap, 1.0);
            self.criterion.derivatives(&here.terms, &mut unused, &mut weights);
            let inner = |a: &[f64], b: &[f64]| lanes::sum(a, b, &weights, |a, b, w| a * b * w);
            let hessian =
                DMatrix::from_fn(axes.len(), axes.len(), |i, j| inner(&nets[i], &nets[j]));
            let gradient = DVector::from_fn(axes.len(), |i, _| inner(&nets[i], &residuals));
            for shrink in [1.0, 0.4, 0.15] {
                let step = within(&hessian, &gradient, radius * shrink);
                let x: Vec<f64> = (0..axes.len())
                    .map(|i| {
                        (here.x[i] + step[i] * widths[i]).clamp(axes[i].bounds.0, axes[i].bounds.1)
                    })
                    .collect();
                let gap = here.gap
                    + (0..axes.len()).map(|i| columns[i].1 * (x[i] - here.x[i])).sum::<f64>();
                // The slopes are surer than one trial's loss, so a small rise is taken for noise.
                if let Some(trial) = self
                    .trial(&x, here.boost - gap / response)?
                    .filter(|trial| trial.merit() < 1.25 * here.merit())
                {
                    here = trial;
                    break;
                }
            }
        }
        Ok(Some(here))
    }
}

/// The least damped Newton step that moves no coordinate by more than `radius`.
fn within(hessian: &DMatrix<f64>, gradient: &DVector<f64>, radius: f64) -> DVector<f64> {
    let steps = (-10..20).filter_map(|power| {
        let ridge = DMatrix::identity(gradient.len(), gradient.len())
            * (hessian.trace() * 2.5_f64.powi(power));
        Some(-(hessian + ridge).cholesky()?.solve(gradient))
    });
    { steps }.find(|step| step.amax() <= radius).unwrap_or(gradient * 0.0)
}
