//! The maximum of a pseudolikelihood, with its one profile, border and weakening.

use super::builder::{Posed, RowBuilder, Trial};
use super::{Border, Pseudolikelihood, Variant, huang_ogata};
use crate::fitting::estimator::{Diagnostics, Estimate, Unit};
use crate::fitting::likelihood::Likelihood;
use crate::fitting::sample::Sample;
use crate::fitting::trend::JointFit;
use crate::numerics::loglinear::Maximum;
use crate::numerics::minimise::{Bounds, UNBOUNDED};
use crate::{Error, Result, Task};

/// The shares of its strengths' coefficients that a fit may keep, in turn, until it can be simulated.
const SHARES: [f64; 7] = [0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.0];

struct Solution {
    /// Those of the best trial.
    values: Vec<f64>,
    posed: Posed,
    maximum: Maximum,
    /// The coefficients that a penalty holds at zero.
    left_out: Vec<usize>,
    /// The positions of the ranges that ended at the top of their grids.
    ranges_at_end: Vec<usize>,
    lacks_interior: bool,
}

impl Likelihood for Pseudolikelihood {
    fn maximise(&self, sample: &Sample, task: &Task) -> Result<JointFit> {
        let builder = RowBuilder::new(self, sample);
        let (solution, rounding) = builder.solution(task)?;
        builder.kept_in_range(solution, rounding, task)
    }

    fn diagnose(&self, sample: &Sample, estimate: &Estimate, task: &Task) -> Result<Diagnostics> {
        Ok(Diagnostics {
            count: self.doubtful_count(sample, estimate, task)?,
            ..Diagnostics::default()
        })
    }
}

pub(super) fn impossible() -> Error {
    Error::input(
        "The pattern is impossible under the model: some points are within its hard core. Remove any \
         duplicates, or make the core smaller.",
    )
}

impl Pseudolikelihood {
    /// The best trial's values, and the positions of the ranges that ended at the top of their grids.
    pub(super) fn ranges(&self, sample: &Sample, task: &Task) -> Result<(Vec<f64>, Vec<usize>)> {
        let options = self.model.options(sample);
        if options.iter().all(|values| values.len() == 1) {
            return Ok((options.concat(), Vec::new()));
        }
        let (solution, _) = RowBuilder::new(self, sample).solution(task)?;
        Ok((solution.values, solution.ranges_at_end))
    }

    /// The fit that has a trial's ranges and these coefficients.
    pub(super) fn estimate(&self, sample: &Sample, values: &[f64], theta: &[f64]) -> JointFit {
        let Self { model, trend, .. } = self;
        let mut fit = Estimate::of(values.repeat(trend.strata.groups), trend.at(theta), f64::NAN);
        for (group, values) in fit.values.chunks_mut(values.len()).enumerate() {
            model.set_strengths(values, &theta[self.first_strength(group)..]);
        }
        trend.set_levels(&model.family, sample, &mut fit);
        fit.units = vec![Unit::default(); trend.strata.groups];
        fit
    }

    /// The positions in a fit's `values` of the strengths at an end, but for those `left_out`.
    pub(super) fn strengths_at_ends(
        &self,
        values: &[f64],
        theta: &[f64],
        bounds: &[Bounds],
        left_out: &[usize],
    ) -> Vec<usize> {
        let count = self.model.family.parameter_count();
        let of_group = |group| self.model.strengths.iter().map(move |k| group * count + k);
        let all = (0..self.trend.strata.groups).flat_map(of_group).zip(self.first_strength(0)..);
        let is_at_end = |&(position, k): &(usize, usize)| {
            let is_outside = theta[k] <= bounds[k].0 || theta[k] >= bounds[k].1;
            (is_outside || values[position] == 0.0) && !left_out.contains(&k)
        };
        all.filter(is_at_end).map(|(position, _)| position).collect()
    }
}

impl RowBuilder<'_> {
    /// It comes with the rounding that it needed, which is blamed only for data that are otherwise
    /// impossible.
    fn solution(&self, task: &Task) -> Result<(Solution, f64)> {
        let most = self.method.model.settings.rounding;
        for rounding in std::iter::once(0.0).chain((most > 0.0).then_some(most)) {
            if let Some(solution) = self.solve(rounding, task)? {
                return Ok((solution, rounding));
            }
        }
        Err(impossible())
    }

    /// Data with no point inside the border, as a sparse replicate may be, are fitted whole. So are
    /// those whose border hides a term of the trend.
    fn solve(&self, rounding: f64, task: &Task) -> Result<Option<Solution>> {
        let Self { method: method @ Pseudolikelihood { model, .. }, sample, .. } = *self;
        let pose = |values: &[f64], border, task: &Task| {
            self.pose(Trial { values, border, rounding }, task)
        };
        let score = |values: &[f64], border, last: &mut _, task: &Task| {
            let posed = pose(values, Some(border), task)?;
            Ok(posed.map(|posed| self.maximise_after(&posed.problem, last) + posed.constant))
        };
        let (values, ranges_at_end) = model.profile(sample, task, score)?;
        let posed = match pose(&values, None, task)? {
            Some(posed) if !method.hides_term(posed.border) => Some(posed),
            _ => pose(&values, Some(Border::NONE), task)?,
        };
        let Some(posed) = posed else { return Ok(None) };
        let (mut maximum, left_out) = match model.settings.is_penalised {
            true => self.select(&posed, task)?,
            false => (self.maximise(&posed.problem), Vec::new()),
        };
        if model.settings.variant == Variant::HuangOgata {
            huang_ogata::improve(self, (&values, &posed), &mut maximum, task)?;
        }
        // An interrupted search stops short of its maximum.
        task.check()?;
        let lacks_interior = posed.border == Border::NONE && model.settings.border != Some(0.0);
        Ok(Some(Solution { values, posed, maximum, left_out, ranges_at_end, lacks_interior }))
    }

    /// The maximum over the strengths that the lasso keeps, and the coefficients of the others. In
    /// each group, those of a pair of types enter or leave together.
    fn select(&self, posed: &Posed, task: &Task) -> Result<(Maximum, Vec<usize>)> {
        if self.unseen.is_some() {
            return Err(Error::input("The patterns do not determine the trend."));
        }
        let Pseudolikelihood { model, trend, .. } = self.method;
        let parameters = model.family.parameters();
        let mut typed = Vec::new();
        for group in 0..trend.strata.groups {
            let strengths = model.strengths.iter().zip(self.method.first_strength(group)..);
            typed.extend(
                strengths.map(|(&k, coefficient)| (group, parameters[k].types(), coefficient)),
            );
        }
        typed.retain(|(_, types, _)| !types.is_empty());
        typed.sort_unstable();
        let sets = typed.chunk_by(|a, b| (a.0, &a.1) == (b.0, &b.1));
        let sets: Vec<Vec<usize>> =
            sets.map(|set| set.iter().map(|entry| entry.2).collect()).collect();
        // Schwarz's cost, doubled as a pseudolikelihood meets each pair from both ends.
        let (maximum, kept) =
            posed.problem.select(&self.start, &sets, self.sample.count().ln(), task)?;
        let dropped = sets.into_iter().zip(kept).filter(|(_, is_kept)| !is_kept);
        Ok((maximum, dropped.flat_map(|(set, _)| set).collect()))
    }

    fn resolve(&self, solution: &Solution) -> JointFit {
        let Solution { maximum: Maximum { theta, value, converged }, posed, left_out, .. } =
            solution;
        let fit = self.method.estimate(self.sample, &solution.values, theta);
        let at_ends =
            self.method.strengths_at_ends(&fit.values, theta, &posed.problem.bounds, left_out);
        Estimate {
            loss: -(value + posed.constant),
            converged: *converged,
            on_bound: [solution.ranges_at_end.clone(), at_ends].concat(),
            lacks_interior: solution.lacks_interior,
            ..fit
        }
    }

    /// The solution's fit, with its interactions weakened if that is needed to simulate it.
    fn kept_in_range(
        &self,
        mut solution: Solution,
        rounding: f64,
        task: &Task,
    ) -> Result<JointFit> {
        let mut fit = self.resolve(&solution);
        let strongest = solution.maximum.theta.clone();
        for share in SHARES {
            if self.method.is_in_range(self.sample, &mut fit, task)? {
                break;
            }
            // Without a border, the last share gives the Poisson fit, which has the right count.
            if !fit.is_weakened {
                let trial =
                    Trial { values: &solution.values, border: Some(Border::NONE), rounding };
                let Some(whole) = self.pose(trial, task)? else { break };
                solution.posed = whole;
            }
            let coefficients = solution.posed.problem.bounds.iter_mut().zip(&strongest);
            for (bounds, power) in coefficients.filter(|(bounds, _)| **bounds != UNBOUNDED) {
                *bounds = (bounds.0.max(-share * power.abs()), bounds.1.min(share * power.abs()));
            }
            solution.maximum = self.maximise(&solution.posed.problem);
            task.check()?;
            fit = Estimate { is_weakened: true, ..self.resolve(&solution) };
        }
        Ok(fit)
    }
}
