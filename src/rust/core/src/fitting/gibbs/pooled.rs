//! The sum of several patterns' log pseudolikelihoods. Each group has its own strengths, and all
//! have the same ranges.

use std::collections::HashMap;

use nalgebra::DMatrix;

use super::count::SHARES;
use super::ranges::RangeSearch;
use super::{Border, Candidate, Events, PseudoSettings, Pseudolikelihood, impossible};
use crate::description::Family;
use crate::fitting::estimator::{Estimate, SimulatedCount, closest_pooled_core};
use crate::fitting::pooled::{Member, PooledFit, Strata};
use crate::numerics::Precision;
use crate::numerics::loglinear::LogLinear;
use crate::numerics::minimise::Bounds;
use crate::process::Potential;
use crate::{Result, Task};

/// A few simulations of a smaller count than this cannot tell whether it is right.
const LEAST_CHECKED: f64 = 5.0;

/// One pseudolikelihood for each stratum.
pub(in crate::fitting) struct PooledPseudolikelihood(Vec<Pseudolikelihood>);

/// The patterns of one fit.
struct Patterns<'a> {
    strata: &'a Strata,
    members: &'a [Member<'a>],
    events: Vec<Events<'a>>,
    unseen: Option<DMatrix<f64>>,
}

impl PooledPseudolikelihood {
    pub fn new(
        family: &Family,
        strata: &Strata,
        settings: &PseudoSettings,
        task: &Task,
    ) -> Result<Self> {
        let parts = task.quiet().map(strata.each.len(), |index, task| {
            let own = &strata.each[index];
            let domain = &strata.layout.domains[own.window];
            Pseudolikelihood::new(
                family.clone(),
                domain,
                Some(own.trend.clone()),
                settings.clone(),
                task,
            )
        });
        parts.map(Self)
    }

    pub fn fit(&self, strata: &Strata, members: &[Member], task: &Task) -> Result<PooledFit> {
        let first = &self.0[0];
        let events =
            members.iter().map(|own| Events::new(&own.points.to_vec().into(), strata.window(own)));
        let mut patterns =
            Patterns { strata, members, events: events.collect(), unseen: strata.unseen(members) };
        let mut found = self.best(&patterns, task)?;
        if found.is_none() && first.settings.rounding > 0.0 {
            patterns.events.iter_mut().for_each(|own| own.rounding = first.settings.rounding);
            found = self.best(&patterns, task)?;
        }
        let (best, at_end) = found.ok_or_else(impossible)?;
        let mut fit = self.resolve(&best, &patterns);
        let strengths = strata.groups * first.strengths.len();
        let is_checked = strengths > 0 && first.family.own[first.activity].fixed().is_none();
        for share in SHARES.into_iter().filter(|_| is_checked) {
            if self.is_in_range(&fit, &patterns, task)? {
                break;
            }
            let bounds = best.weaker_bounds(strengths, share);
            match self.candidate(&best.values, Some(Border::NONE), bounds, &patterns, task)? {
                Some(weaker) => {
                    fit = PooledFit { is_weakened: true, ..self.resolve(&weaker, &patterns) }
                }
                None => break,
            }
        }
        fit.on_bound.extend(at_end);
        fit.lacks_interior = best.border == Border::NONE && first.settings.border != Some(0.0);
        Ok(fit)
    }

    /// The fit at the best ranges, and the positions of those that are at the end of their grids.
    fn best(&self, patterns: &Patterns, task: &Task) -> Result<Option<(Candidate, Vec<usize>)>> {
        let Patterns { strata, members, .. } = patterns;
        let first = &self.0[0];
        let core = closest_pooled_core(members.iter().map(|own| (own.points, strata.window(own))));
        let fit = |values: &[f64], border: Option<Border>, task: &Task| {
            let mut bounds = first.bounds(values);
            let strengths = bounds.split_off(strata.width());
            bounds.extend(strengths.repeat(strata.groups));
            self.candidate(values, border, bounds, patterns, task)
        };
        let search =
            RangeSearch { family: &first.family, settings: &first.settings, duration: 0.0 };
        let (ranges, at_end) =
            search.best(
                |_| if core.is_finite() { core } else { first.settings.rmax },
                task,
                |values, border, task| {
                    Ok(fit(values, Some(border), task)?.map(|own| own.maximum.value))
                },
            )?;
        let best = match fit(&ranges, None, task)? {
            None => fit(&ranges, Some(Border::NONE), task)?,
            found => found,
        };
        Ok(best.map(|best| (best, at_end)))
    }

    /// As [`Pseudolikelihood::candidate`].
    fn candidate(
        &self,
        values: &[f64],
        border: Option<Border>,
        bounds: Vec<Bounds>,
        Patterns { strata, members, events, unseen }: &Patterns,
        task: &Task,
    ) -> Result<Option<Candidate>> {
        let first = &self.0[0];
        let Ok(terms) = first.family.with(values).terms() else { return Ok(None) };
        let border = border.unwrap_or_else(|| first.border_of(&terms));
        let mut sum = Sum::new(strata.width(), bounds.len());
        let (mut constant, mut has_interior, mut has_room) = (0.0, false, false);
        for (member, events) in members.iter().zip(events) {
            let part = &self.0[member.stratum];
            let Some(posed) = part.pose(&terms, border, events, task)? else { return Ok(None) };
            let shift = strata.each[member.stratum].group * first.strengths.len();
            sum.add(&posed.problem, shift, part.trend.design.is_flat().then_some(member.stratum));
            constant += posed.constant;
            has_interior |= posed.has_interior;
            has_room |= posed.has_room;
        }
        if !(has_interior && has_room && Potential::new(terms).check_integrable().is_ok()) {
            return Ok(None);
        }
        let mut maximum = strata.maximise(&sum.problem, members, unseen.as_ref(), &bounds);
        maximum.value += constant;
        Ok(Some(Candidate { values: values.to_vec(), border, bounds, maximum }))
    }

    fn resolve(&self, best: &Candidate, Patterns { strata, members, .. }: &Patterns) -> PooledFit {
        let first = &self.0[0];
        let coefficients = strata.coefficients(&best.maximum.theta);
        let surfaces = strata.surfaces(&coefficients);
        let (loss, converged) = (-best.maximum.value, best.maximum.converged);
        let mut fit = PooledFit { coefficients, loss, converged, ..PooledFit::default() };
        for group in 0..strata.groups {
            let members = strata.of_group(members, group);
            let start = strata.width() + group * first.strengths.len();
            let own = start..start + first.strengths.len();
            let powers = &best.maximum.theta[own.clone()];
            let mut values = best.values.clone();
            let fixed = first.family.own[first.activity].fixed();
            values[first.activity] = fixed.unwrap_or_else(|| strata.mean(&surfaces, &members));
            first.set_strengths(&mut values, powers);
            if members.is_empty() {
                values.fill(f64::NAN);
            }
            let on_bound = first.strengths_on_bound(&values, powers, &best.bounds[own]);
            fit.on_bound.extend(on_bound.iter().map(|place| fit.values.len() + place));
            fit.values.extend(values);
        }
        fit
    }

    /// A group's largest window, its model, and the count that its intensity gives there.
    fn typical(
        &self,
        strata: &Strata,
        members: &[Member],
        values: &[f64],
    ) -> Result<Option<(&Pseudolikelihood, Estimate, f64)>> {
        let area = |own: &Member| strata.window(own).area();
        let Some(largest) = members.iter().max_by(|a, b| area(a).total_cmp(&area(b))) else {
            return Ok(None);
        };
        let points: usize = members.iter().map(|own| own.points.len()).sum();
        let count = points as f64 * area(largest) / members.iter().map(area).sum::<f64>();
        let part = &self.0[largest.stratum];
        let estimate =
            Estimate::new(values.to_vec(), part.family.build(values, Precision::Full)?, 0.0);
        Ok((count >= LEAST_CHECKED).then_some((part, estimate, count)))
    }

    fn is_in_range(&self, fit: &PooledFit, patterns: &Patterns, task: &Task) -> Result<bool> {
        let Patterns { strata, members, .. } = patterns;
        for (group, values) in fit.values.chunks(self.0[0].family.parameter_count()).enumerate() {
            let typical = self.typical(strata, &strata.of_group(members, group), values)?;
            if let Some((part, mut estimate, count)) = typical
                && !part.is_in_range(&mut estimate, count, task)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The ratio of a group's simulated count to its own, if that is far from one or unsettled.
    pub fn doubtful_ratio(
        &self,
        strata: &Strata,
        members: &[Member],
        values: &[f64],
        task: &Task,
    ) -> Result<Option<SimulatedCount>> {
        let Some((part, estimate, count)) = self.typical(strata, members, values)? else {
            return Ok(None);
        };
        let simulated = part.doubtful_count(&estimate, count, task)?;
        let ratio = |own: SimulatedCount| SimulatedCount {
            mean: own.mean / count,
            error: own.error / count,
            ..own
        };
        Ok(simulated.filter(|own| own.is_far_from(count) || !own.is_settled).map(ratio))
    }
}

/// The patterns' problems as one. The first `width` columns are the trend's.
struct Sum {
    problem: LogLinear,
    width: usize,
    /// The rows of the strata without a trend in space, by a hash of their values.
    rows: HashMap<u64, usize>,
}

impl Sum {
    fn new(width: usize, columns: usize) -> Self {
        let problem = LogLinear {
            columns: vec![Vec::new(); columns],
            totals: vec![0.0; columns],
            ..LogLinear::default()
        };
        Self { problem, width, rows: HashMap::new() }
    }

    /// The strengths move `shift` columns along. Equal rows of a `flat` stratum become one.
    fn add(&mut self, own: &LogLinear, shift: usize, flat: Option<usize>) {
        let Self { problem, width, rows } = self;
        let place = |column: usize| if column < *width { column } else { column + shift };
        own.totals.iter().enumerate().for_each(|(k, total)| problem.totals[place(k)] += total);
        let is_logistic = !own.trials.is_empty();
        for (row, &weight) in own.weights.iter().enumerate() {
            let next = problem.weights.len();
            let target = flat.map_or(next, |stratum| {
                let statistics = own.columns[*width..].iter().map(|column| column[row]);
                let hash =
                    statistics.chain(is_logistic.then_some(weight)).fold(stratum as u64, mixed);
                *rows.entry(hash).or_insert(next)
            });
            if target == next {
                problem.columns.iter_mut().for_each(|column| column.push(0.0));
                for (k, column) in own.columns.iter().enumerate() {
                    problem.columns[place(k)][next] = column[row];
                }
                problem.weights.push(weight);
                problem.trials.extend(own.trials.get(row));
            } else if is_logistic {
                problem.trials[target] += own.trials[row];
            } else {
                problem.weights[target] += weight;
            }
        }
    }
}

fn mixed(hash: u64, value: f64) -> u64 {
    crate::random::mix(crate::random::mix(hash) ^ value.to_bits())
}
