//! The parameters in which a pseudolikelihood is not log-linear, which are profiled.

use nalgebra::DMatrix;

use super::{Border, Events, PseudoSettings, Pseudolikelihood, UNIT_GAMMA};
use crate::description::{Family, InteractionDescription, Parameter, RangeGrid, Role};
use crate::fitting::estimator::closest_core;
use crate::{Result, Task};

fn steps(count: u32, end: f64) -> Vec<f64> {
    (1..=count).map(|k| end * f64::from(k) / f64::from(count)).collect()
}

impl Pseudolikelihood {
    /// The border, without its part in time if the trend would be extrapolated there. That is so if a
    /// spell in the border has more leverage than any spell inside it.
    pub(super) fn without_extrapolation(&self, border: Border) -> Border {
        let Some(season) = self.settings.season.as_ref().filter(|_| !self.seasonal().is_empty())
        else {
            return border;
        };
        let (columns, classes) = (&season.problem.columns, &season.design.classes);
        let spells = DMatrix::from_fn(columns.len(), classes.len(), |column, spell| {
            columns[column][classes[spell] as usize]
        });
        let skipped = (border.time / self.duration() * classes.len() as f64).round() as usize;
        let skipped = skipped.min(classes.len() / 2);
        let kept = classes.len() - 2 * skipped;
        let inner = spells.columns(skipped, kept);
        let is_interpolated = (inner * inner.transpose()).cholesky().is_some_and(|factor| {
            let leverages = factor.solve(&spells).component_mul(&spells).row_sum();
            leverages.max() <= 1.01 * leverages.columns(skipped, kept).max()
        });
        if is_interpolated { border } else { Border { time: 0.0, ..border } }
    }

    /// See [`RangeSearch::best`].
    pub(super) fn profile(&self, events: &Events, task: &Task) -> Result<(Vec<f64>, Vec<usize>)> {
        let core = closest_core(&events.grid, events.times.len(), &self.domain.window);
        let search = RangeSearch {
            family: &self.family,
            settings: &self.settings,
            duration: self.duration(),
        };
        search.best(
            |_| core,
            task,
            |values, border, task| {
                let fit =
                    self.candidate(values, Some(border), self.bounds(values), events, task)?;
                Ok(fit.map(|own| own.maximum.value))
            },
        )
    }
}

pub(super) struct RangeSearch<'a> {
    pub family: &'a Family,
    pub settings: &'a PseudoSettings,
    /// The period's length, or zero without times.
    pub duration: f64,
}

impl RangeSearch<'_> {
    /// Each parameter, with the interaction that it belongs to.
    fn owned_parameters(
        &self,
    ) -> impl Iterator<Item = (Option<&InteractionDescription>, &Parameter)> {
        let parts = self.family.root().descendants().into_iter().map(|part| part.family);
        parts.flat_map(|part| {
            part.own.iter().map(move |parameter| (part.as_interaction(), parameter))
        })
    }

    /// The values to try for each parameter.
    fn options(&self, core: impl Fn(&Parameter) -> f64) -> Vec<Vec<f64>> {
        let options = |(part, parameter): (Option<&InteractionDescription>, &Parameter)| match (
            parameter.role,
            part.map(|own| own.range_grid),
        ) {
            _ if !parameter.is_searched() => parameter.candidates(),
            (Role::Strength | Role::Factor, _) => vec![UNIT_GAMMA],
            (Role::Range, Some(RangeGrid::Even(count))) => steps(count, self.settings.rmax),
            (Role::Range, Some(RangeGrid::NearClosestPair { steps: count, from, to })) => {
                let core = core(parameter);
                steps(count, (to - from) * core)
                    .into_iter()
                    .map(|step| from * core + step)
                    .collect()
            }
            (Role::Duration, _) => steps(24, self.settings.tmax.unwrap_or(self.duration / 12.0)),
            (Role::Saturation, _) => vec![1.0, 2.0, 3.0, 4.0, 6.0, 8.0],
            (Role::Core, _) => vec![core(parameter)],
            (Role::SoftCore, _) => {
                (0..=6).rev().map(|k| core(parameter) * f64::from(k) / 6.0).collect()
            }
            _ => vec![1.0],
        };
        self.owned_parameters().map(options).collect()
    }

    /// The best values of the ranges, with one border for all so that they can be compared, and the
    /// places of those that ended at the top of a default grid. Takes one range at a time, until
    /// none improves. `core` estimates a hard core, and `score` is `None` for impossible values.
    pub fn best(
        &self,
        core: impl Fn(&Parameter) -> f64,
        task: &Task,
        score: impl Fn(&[f64], Border, &Task) -> Result<Option<f64>> + Sync,
    ) -> Result<(Vec<f64>, Vec<usize>)> {
        let options = self.options(core);
        let mut widest = Border::NONE;
        for ((part, parameter), values) in self.owned_parameters().zip(&options) {
            let longest =
                part.map_or(1.0, |own| own.influence) * crate::numerics::lanes::largest(values);
            match parameter.role {
                Role::Range | Role::Core | Role::SoftCore => {
                    widest.distance = widest.distance.max(longest)
                }
                Role::Duration => widest.time = widest.time.max(longest),
                _ => {}
            }
        }
        let border = widest.or_given(self.settings.border);
        let open: Vec<usize> =
            (0..options.len()).filter(|&position| options[position].len() > 1).collect();
        // Ranges start apart: two equal ones could not be told from each other.
        let start = |(position, values): (usize, &Vec<f64>)| {
            let rank = open.iter().position(|&other| other == position).unwrap_or(0);
            values[(rank + 1) * values.len() / (open.len() + 1).max(2)]
        };
        let mut values: Vec<f64> = options.iter().enumerate().map(start).collect();
        let mut best = f64::NEG_INFINITY;
        let mut settled = 0;
        for &position in open.iter().cycle().take(8 * open.len()) {
            let scores = task.quiet().map(options[position].len(), |index, task| {
                let mut trial = values.clone();
                trial[position] = options[position][index];
                Ok(score(&trial, border, task)?.unwrap_or(f64::NEG_INFINITY))
            })?;
            settled += 1;
            for (&option, score) in options[position].iter().zip(scores) {
                if score > best + 1e-7 {
                    (values[position], best, settled) = (option, score, 1);
                }
            }
            if settled == open.len() {
                break;
            }
        }
        let parameters = self.family.parameters();
        let is_at_end = |&position: &usize| {
            matches!(parameters[position].role, Role::Range | Role::Duration | Role::Saturation)
                && parameters[position].is_searched()
                && options[position].last() == Some(&values[position])
        };
        let at_end = open.into_iter().filter(is_at_end).collect();
        Ok((values, at_end))
    }
}
