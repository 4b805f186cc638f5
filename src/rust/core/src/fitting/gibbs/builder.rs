//! From a data set and a trial's ranges to a block of rows for each stratum and type.

use std::sync::OnceLock;

use nalgebra::DMatrix;

use super::classes::Interior;
use super::events::Events;
use super::quadrature::Quadrature;
use super::rows::Rows;
use super::typed_rows::TypedEvents;
use super::{Border, Pseudolikelihood, Variant};
use crate::description::{Parameter, Role};
use crate::fitting::sample::Sample;
use crate::fitting::trend::maximise;
use crate::models::gibbs::has_core;
use crate::models::multitype::gibbs::{Configuration, TypedPotential};
use crate::numerics::blocks::Blocks;
use crate::numerics::loglinear::Maximum;
use crate::numerics::minimise::Bounds;
use crate::process::{Potential, Term};
use crate::{Result, Task};

#[derive(Clone, Copy)]
pub(super) struct Trial<'a> {
    /// The parameters, with the ranges fixed and the open strengths at their units.
    pub values: &'a [f64],
    /// The default is the interactions' influence.
    pub border: Option<Border>,
    /// A pair within a hard core is taken to be this much farther apart.
    pub rounding: f64,
}

pub(super) struct Posed {
    pub border: Border,
    pub problem: Blocks,
    /// What the fixed factors add to the problem's value.
    pub constant: f64,
}

/// A trial's terms. With types, they come with each pattern's points, ready to be searched.
enum Interactions<'a> {
    Plain(Vec<Term>),
    Typed(TypedPotential, Vec<TypedEvents<'a>>),
}

pub(super) struct RowBuilder<'a> {
    pub method: &'a Pseudolikelihood,
    pub sample: &'a Sample<'a>,
    /// The coefficients of a fit without interaction.
    pub start: Vec<f64>,
    pub unseen: Option<DMatrix<f64>>,
    /// One for each pattern, unless the model has types.
    events: Vec<Events<'a>>,
    /// The first border that was asked for, which a profile keeps, and each stratum's interior.
    interiors: OnceLock<(Border, Vec<Option<Interior<'a>>>)>,
}

impl<'a> RowBuilder<'a> {
    pub fn new(method: &'a Pseudolikelihood, sample: &'a Sample<'a>) -> Self {
        let untyped = sample.members.iter().filter(|_| !method.has_types());
        let events =
            untyped.map(|member| Events::new(&member.pattern, &member.domain.window)).collect();
        let trend = &method.trend;
        let mut start =
            if method.has_types() { trend.fit(sample).theta } else { trend.level(sample) };
        start.resize(method.first_strength(trend.strata.groups), 0.0);
        let unseen = method.trend.unseen(sample);
        Self { method, sample, start, unseen, events, interiors: OnceLock::new() }
    }

    /// `None` if the model is invalid.
    fn interactions(&self, values: &[f64]) -> Option<Interactions<'a>> {
        if !self.method.has_types() {
            let terms = || self.method.model.family.with(values).terms().ok();
            // A potential consumes its terms, so they are built twice.
            Potential::new(terms()?).check_integrable().ok()?;
            return terms().map(Interactions::Plain);
        }
        let potential = self.method.typed_potential(values).ok()?;
        let mut all = Vec::new();
        for member in &self.sample.members {
            let (window, pattern) = (&member.domain.window, &member.pattern);
            let reach = potential.reach + window.resolution();
            let mut data = Configuration::new(window.frame(), reach, pattern.len() as f64);
            let typed = pattern.points.iter().zip(pattern.types.iter().flatten());
            typed.for_each(|(&p, &label)| data.insert(p, label));
            all.push(TypedEvents { data, classes: OnceLock::new() });
        }
        Some(Interactions::Typed(potential, all))
    }

    /// `None` if the model is invalid or the data are impossible under it. Each type also needs a
    /// point inside the border of some pattern, and room for another.
    pub fn pose(&self, trial: Trial, task: &Task) -> Result<Option<Posed>> {
        let Self { method, sample, .. } = self;
        let Some(interactions) = &self.interactions(trial.values) else { return Ok(None) };
        let needed = match interactions {
            Interactions::Plain(terms) => method.model.border_of(terms.iter()),
            Interactions::Typed(potential, _) => {
                method.model.border_of(potential.terms.iter().map(|typed| &typed.term))
            }
        };
        let border = method.without_extrapolation(trial.border.unwrap_or(needed));
        let interiors = || {
            let firsts = (0..method.cells.len()).step_by(sample.types);
            firsts.map(|k| Quadrature::new(method, k, border, 0.0, task).interior()).collect()
        };
        let (first_border, first) = self.interiors.get_or_init(|| (border, interiors()));
        let interiors = if *first_border == border { first } else { &interiors() };
        let blocks = task.quiet().share(method.cells.len(), |block, task| {
            let rule = Quadrature::new(method, block, border, trial.rounding, task);
            let is_in_block = |&k: &usize| sample.members[k].block == block - rule.label;
            let members = (0..sample.members.len()).filter(is_in_block);
            let interior = interiors[block / sample.types].as_ref();
            match interactions {
                Interactions::Plain(terms) => {
                    rule.plain_rows(terms, members.map(|k| &self.events[k]), interior)
                }
                Interactions::Typed(potential, data) => {
                    rule.typed_rows(potential, members.map(|k| &data[k]), interior)
                }
            }
        })?;
        let is_seen = |label: usize| {
            let of_type = || blocks[label..].iter().step_by(sample.types);
            of_type().any(|rows| rows.has_interior) && of_type().any(|rows| rows.has_room)
        };
        if !(blocks.iter().all(Rows::is_possible) && (0..sample.types).all(is_seen)) {
            return Ok(None);
        }
        let constant = blocks.iter().map(|rows| rows.constant).sum();
        let blocks = blocks.into_iter().map(Rows::into_block).collect();
        let problem = Blocks { blocks, bounds: self.bounds(trial.values)?, task: task.quiet() };
        Ok(Some(Posed { border, problem, constant }))
    }

    /// A strength may attract only where a hard core keeps the points from piling up.
    fn bounds(&self, units: &[f64]) -> Result<Vec<Bounds>> {
        let Pseudolikelihood { model, trend, .. } = self.method;
        if !self.method.has_types() {
            let may_attract =
                model.settings.variant != Variant::HuangOgata && has_core(&model.family, units);
            return Ok(model.bounds(trend, |_| may_attract));
        }
        let (parameters, mut weakest) = (model.family.parameters(), units.to_vec());
        model
            .strengths
            .iter()
            .for_each(|&k| weakest[k] = f64::from(parameters[k].role != Role::Exponent));
        let potential = self.method.typed_potential(&weakest)?;
        Ok(model.bounds(trend, |strength: &Parameter| match &strength.types()[..] {
            [] => (0..self.sample.types).all(|label| potential.has_core(label)),
            types => types.iter().any(|&label| potential.has_core(label)),
        }))
    }

    pub fn maximise(&self, problem: &Blocks) -> Maximum {
        self.maximise_from(problem, self.start.clone())
    }

    /// The same from the maximum of a similar problem, if it has a `last` one, which it replaces.
    pub fn maximise_after(&self, problem: &Blocks, last: &mut Option<Vec<f64>>) -> f64 {
        let warm = last.take().map(|mut theta| {
            // A strength at its strongest is far from the maximum once some pair is close.
            for ((value, cold), (least, most)) in
                theta.iter_mut().zip(&self.start).zip(&problem.bounds)
            {
                *value = if *value < 0.5 * most && *value >= *least { *value } else { *cold };
            }
            self.maximise_from(problem, theta)
        });
        let found = warm.filter(|found| found.converged).unwrap_or_else(|| self.maximise(problem));
        *last = Some(found.theta);
        found.value
    }

    fn maximise_from(&self, problem: &Blocks, start: Vec<f64>) -> Maximum {
        maximise(problem, problem.with_evident_ends(start), self.unseen.as_ref(), &problem.bounds)
    }
}
