//! The log-linear problem that a multitype pattern poses once the ranges are fixed.

use std::collections::HashMap;

use super::{Candidate, MultitypePseudolikelihood, per_unit};
use crate::data::Pattern;
use crate::fitting::gibbs::cell_classes::Cell;
use crate::geometry::Point;
use crate::models::multitype::gibbs::{Configuration, Scratch, TypedPotential};
use crate::numerics::blocks::{Block, Blocks};
use crate::numerics::loglinear::LogLinear;
use crate::summaries::types_of;
use crate::{Result, Task};

/// Finds the rows of one type.
struct Rows<'a> {
    estimator: &'a MultitypePseudolikelihood,
    potential: &'a TypedPotential,
    own: usize,
    /// For each term that the type feels: `per_unit()` of its strength, if that is open.
    units: Vec<Option<f64>>,
    scratch: Scratch,
    /// The last place's class in the joint trend, and the statistics of its open strengths.
    class: usize,
    statistics: Vec<f64>,
}

impl Rows<'_> {
    /// Finds the row at a place in a class of the type's design, and returns the factor that no
    /// coefficient changes.
    fn at(&mut self, p: Point, class: usize, others: &Configuration, except: usize) -> f64 {
        let trend = &self.estimator.trend;
        self.class = trend.joint_class(self.own, class);
        self.statistics.clear();
        let offset = trend.joint.design.offsets[self.class];
        let mut fixed = if offset == 0.0 { 1.0 } else { offset.exp() };
        let mut units = self.units.iter();
        let point = (p, self.own as u32);
        self.potential.factors(others, point, except, &mut self.scratch, |factor| {
            match units.next().copied().flatten() {
                Some(unit) => {
                    let is_plain = factor == 1.0 || factor == 0.0;
                    self.statistics.push(if is_plain { 0.0 } else { unit * factor.ln() });
                    fixed *= f64::from(factor > 0.0);
                }
                None => fixed *= factor,
            }
        });
        fixed
    }

    fn values(&self) -> impl Iterator<Item = f64> {
        let columns = self.estimator.trend.joint.problem.columns.iter();
        columns.map(|column| column[self.class]).chain(self.statistics.iter().copied())
    }

    fn hash(&self) -> u64 {
        let words = self.statistics.iter().map(|own| own.to_bits());
        words.fold(self.class as u64, |hash, word| {
            (hash.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)) ^ word
        })
    }

    /// Adds the points inside the border to the totals. Returns the sum of their fixed log factors,
    /// or `None` if there is no such point.
    fn add_data(
        &mut self,
        problem: &mut LogLinear,
        data: &Configuration,
        border: f64,
    ) -> Option<f64> {
        let MultitypePseudolikelihood { domain, settings, trend, .. } = self.estimator;
        let mut data = data.clone();
        let mut constant = None;
        for index in 0..data.members().len() {
            let (p, own) = data.members()[index];
            let depth = || domain.window.border_distance(p) + domain.window.resolution();
            if own as usize != self.own || depth() < border * (1.0 - 1e-13) {
                continue;
            }
            // A pair exactly at a range is within it, but rounding may have broken a hard core.
            data.slack = domain.window.resolution();
            let class = trend.designs[self.own].class(p);
            let mut fixed = self.at(p, class, &data, index);
            if fixed == 0.0 && settings.rounding > 0.0 {
                data.slack = -settings.rounding;
                fixed = self.at(p, class, &data, index);
            }
            *constant.get_or_insert(0.0) += fixed.ln();
            problem.totals.iter_mut().zip(self.values()).for_each(|(total, value)| *total += value);
        }
        constant
    }

    /// Nodes that are alike make one row.
    fn add_nodes(
        &mut self,
        problem: &mut LogLinear,
        data: &Configuration,
        border: f64,
        task: &Task,
    ) -> Result<()> {
        let MultitypePseudolikelihood { lattice, cells, settings, .. } = self.estimator;
        let mut known: HashMap<u64, usize> = HashMap::new();
        let inside = |depth: f64| (0.5 + depth / settings.spacing).min(1.0);
        for Cell { node, class, share, .. } in cells[self.own].cells(lattice, border, inside) {
            task.check()?;
            let fixed = self.at(node.location, class, data, usize::MAX);
            if fixed == 0.0 {
                continue;
            }
            let next = problem.weights.len();
            let mut row = *known.entry(self.hash()).or_insert(next);
            if row == next
                || !problem.columns.iter().zip(self.values()).all(|(own, value)| own[row] == value)
            {
                task.allow_points((next * problem.columns.len()) as f64 / 2.0)?;
                problem
                    .columns
                    .iter_mut()
                    .zip(self.values())
                    .for_each(|(own, value)| own.push(value));
                problem.weights.push(0.0);
                row = next;
            }
            problem.weights[row] += share * fixed * lattice.pixel_area;
        }
        Ok(())
    }
}

impl MultitypePseudolikelihood {
    /// `None` if the model is invalid, the data are impossible under it, or a type has no point
    /// inside the border. The default border is the interactions' influence.
    pub(super) fn candidate(
        &self,
        values: &[f64],
        border: Option<f64>,
        pattern: &Pattern,
        task: &Task,
    ) -> Result<Option<Candidate>> {
        let Ok(potential) = &self.potential(values) else { return Ok(None) };
        let influence =
            potential.terms.iter().map(|own| own.term.influence().0).fold(0.0, f64::max);
        let border = border.unwrap_or(influence);
        let window = &self.domain.window;
        let reach = potential.reach + window.resolution();
        let mut data = Configuration::new(window.frame(), false, reach, pattern.len() as f64);
        pattern.points.iter().zip(types_of(pattern)?).for_each(|(&p, &own)| data.insert(p, own));
        let blocks = task.quiet().map(self.activities.len(), |own, task| {
            self.block(potential, own, &data, border, task)
        })?;
        let Some(blocks) = blocks.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };
        let constant = blocks.iter().map(|own| own.1).sum();
        let blocks = blocks.into_iter().map(|own| own.0).collect();
        let problem = Blocks { blocks, bounds: self.bounds(values)?, task: task.quiet() };
        Ok(Some(Candidate { values: values.to_vec(), problem, constant }))
    }

    fn block(
        &self,
        potential: &TypedPotential,
        own: usize,
        data: &Configuration,
        border: f64,
        task: &Task,
    ) -> Result<Option<(Block, f64)>> {
        let parameters = self.family.parameters();
        let open = |k: usize| self.strengths.iter().position(|&other| other == k);
        let felt: Vec<Option<usize>> =
            potential.felt_by(own).map(|term| term.strength.and_then(open)).collect();
        let units = felt
            .iter()
            .map(|own| own.map(|k| per_unit(parameters[self.strengths[k]].role)))
            .collect();
        let strengths = felt.iter().flatten().map(|k| self.trend_count() + k);
        let coefficients: Vec<usize> = (0..self.trend_count()).chain(strengths).collect();
        let mut problem = LogLinear {
            columns: vec![Vec::new(); coefficients.len()],
            totals: vec![0.0; coefficients.len()],
            ..LogLinear::default()
        };
        let scratch = Scratch::default();
        let mut rows = Rows {
            estimator: self,
            potential,
            own,
            units,
            scratch,
            class: 0,
            statistics: Vec::new(),
        };
        let Some(constant) =
            rows.add_data(&mut problem, data, border).filter(|own| own.is_finite())
        else {
            return Ok(None);
        };
        rows.add_nodes(&mut problem, data, border, task)?;
        Ok((!problem.weights.is_empty()).then_some((Block { coefficients, problem }, constant)))
    }
}
