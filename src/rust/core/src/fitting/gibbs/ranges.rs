//! The parameters in which a pseudolikelihood is not log-linear, which are profiled.

use super::Border;
use super::model::{Model, UNIT_GAMMA};
use crate::description::{InteractionDescription, Parameter, RangeGrid, Role};
use crate::fitting::sample::Sample;
use crate::{Result, Task};

/// So many neighbouring values are tried in turn, by one thread.
const RUN: usize = 8;

fn steps(count: u32, end: f64) -> Vec<f64> {
    (1..=count).map(|k| end * f64::from(k) / f64::from(count)).collect()
}

impl Model {
    /// Each parameter, with the interaction that it belongs to.
    fn owned_parameters(
        &self,
    ) -> impl Iterator<Item = (Option<&InteractionDescription>, &Parameter)> {
        let parts = self.family.root().descendants().into_iter().map(|part| part.family);
        parts.flat_map(|part| {
            part.own_parameters.iter().map(move |parameter| (part.as_interaction(), parameter))
        })
    }

    /// The values to try for each parameter.
    pub fn options(&self, sample: &Sample) -> Vec<Vec<f64>> {
        let core = |parameter: &Parameter| {
            Some(sample.closest_core(&parameter.types()))
                .filter(|core| core.is_finite())
                .unwrap_or(self.settings.rmax)
        };
        let options = |(part, parameter): (Option<&InteractionDescription>, &Parameter)| match (
            parameter.role,
            part.map(|interaction| interaction.range_grid),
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

    /// The values among those that are nearest to some others.
    pub fn nearest_options(&self, values: &[f64], sample: &Sample) -> Vec<f64> {
        let nearest = |(options, &value): (Vec<f64>, &f64)| {
            let closer = |a: &f64, b: &f64| (a - value).abs().total_cmp(&(b - value).abs());
            options.into_iter().min_by(closer).unwrap_or(value)
        };
        self.options(sample).into_iter().zip(values).map(nearest).collect()
    }

    /// The best values of the ranges, with one border for all so that they can be compared, and the
    /// places of those that ended at the top of a default grid. Takes one range at a time, until
    /// none improves. `score` is `None` for impossible values. It may leave its coefficients as a start
    /// for the next of a run of neighbouring values.
    pub fn profile(
        &self,
        sample: &Sample,
        task: &Task,
        score: impl Fn(&[f64], Border, &mut Option<Vec<f64>>, &Task) -> Result<Option<f64>> + Sync,
    ) -> Result<(Vec<f64>, Vec<usize>)> {
        let options = self.options(sample);
        let mut widest = Border::NONE;
        for ((part, parameter), values) in self.owned_parameters().zip(&options) {
            let longest = part.map_or(1.0, |interaction| interaction.influence)
                * crate::numerics::lanes::largest(values);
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
            let runs: Vec<&[f64]> = options[position].chunks(RUN).collect();
            task.plan(options[position].len());
            let scores = task.quiet().map(runs.len(), |run, step| {
                let (mut trial, mut last) = (values.clone(), None);
                let each = runs[run].iter().map(|&option| {
                    trial[position] = option;
                    let found = score(&trial, border, &mut last, step).inspect(|_| task.advance());
                    Ok(found?.unwrap_or(f64::NEG_INFINITY))
                });
                each.collect::<Result<Vec<f64>>>()
            })?;
            settled += 1;
            for (&option, score) in options[position].iter().zip(scores.concat()) {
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
