//! Maximum pseudolikelihood for a multitype Gibbs process. Each type has its own rows, in which
//! only the interactions that it feels appear.

mod count;
mod problem;

use std::sync::Arc;

use nalgebra::DMatrix;

use super::cells::Cells;
use super::lattice::Lattice;
use super::model::Model;
use super::search::{self, Posed, RowBuilder, Solution, Trial};
use super::{Border, PseudoSettings};
use crate::data::{Domain, Pattern};
use crate::description::{Family, Parameter, Role};
use crate::fitting::{Diagnostics, Estimate, PatternEstimator, TypedTrend};
use crate::geometry::Grid;
use crate::models::multitype::gibbs::{Configuration, TypedPotential};
use crate::numerics::blocks::Blocks;
use crate::numerics::loglinear::Maximum;
use crate::numerics::minimise::Bounds;
use crate::summaries::types_of;
use crate::{Result, Task};

/// Its coefficients are the trend's and then the strengths'.
pub struct MultitypePseudolikelihood {
    model: Model,
    domain: Domain,
    trend: Arc<TypedTrend>,
    has_trend: bool,
    is_penalised: bool,
    lattice: Lattice,
    /// One for each type.
    cells: Vec<Cells>,
    /// The indices of the activities among the parameters.
    activities: Vec<usize>,
}

impl MultitypePseudolikelihood {
    pub fn new(
        family: Family,
        domain: &Domain,
        trend: Option<Arc<TypedTrend>>,
        settings: PseudoSettings,
        is_penalised: bool,
        task: &Task,
    ) -> Result<Self> {
        let activities = family.by_type("beta");
        let levels: Vec<Option<f64>> =
            activities.iter().map(|&k| family.own_parameters[k].fixed()).collect();
        let has_trend = trend.is_some();
        let constant = || TypedTrend::constant(&domain.window, &levels).map(Arc::new);
        let trend = trend.map_or_else(constant, Ok)?;
        let lattice =
            Lattice::new(&domain.window, settings.spacing, settings.is_logistic(), 0.0, task)?;
        let cells = trend
            .designs
            .iter()
            .map(|design| Cells::new(&lattice, &domain.window, design))
            .collect();
        let (model, domain) = (Model::new(family, settings, 0.0), domain.clone());
        Ok(Self { model, domain, trend, has_trend, is_penalised, lattice, cells, activities })
    }

    fn trend_count(&self) -> usize {
        self.trend.joint.problem.columns.len()
    }

    fn potential(&self, values: &[f64]) -> Result<TypedPotential> {
        TypedPotential::new(self.model.family.with(values), self.activities.len())
    }

    fn bounds(&self, units: &[f64]) -> Result<Vec<Bounds>> {
        let parameters = self.model.family.parameters();
        let mut weakest = units.to_vec();
        self.model
            .strengths
            .iter()
            .for_each(|&k| weakest[k] = f64::from(parameters[k].role != Role::Exponent));
        let potential = self.potential(&weakest)?;
        let may_attract = |strength: &Parameter| match &strength.types()[..] {
            [] => (0..self.activities.len()).all(|label| potential.has_core(label)),
            types => types.iter().any(|&label| potential.has_core(label)),
        };
        Ok(self.model.bounds(self.trend_count(), may_attract))
    }

    /// The strengths of each pair of types enter or leave together.
    fn groups(&self) -> Vec<Vec<usize>> {
        let parameters = self.model.family.parameters();
        let mut typed: Vec<(Vec<usize>, usize)> =
            (self.model.strengths.iter().zip(self.trend_count()..))
                .map(|(&k, coefficient)| (parameters[k].types(), coefficient))
                .filter(|(types, _)| !types.is_empty())
                .collect();
        typed.sort();
        typed
            .chunk_by(|a, b| a.0 == b.0)
            .map(|group| group.iter().map(|entry| entry.1).collect())
            .collect()
    }
}

struct TypedPattern<'a> {
    method: &'a MultitypePseudolikelihood,
    pattern: &'a Pattern,
    /// The coefficients of the Poisson fit.
    start: Vec<f64>,
}

impl RowBuilder for TypedPattern<'_> {
    type Fit = Estimate;

    fn model(&self) -> &Model {
        &self.method.model
    }

    /// The estimate of a hard core among the parameter's types, or among all the points.
    fn closest_core(&self, parameter: &Parameter) -> f64 {
        let (pattern, frame) = (self.pattern, self.method.domain.window.frame());
        let types = parameter.types();
        let [from, to] = [0, 1].map(|end| {
            types.get(end).map_or_else(|| pattern.clone(), |&label| pattern.of_type(label as u32))
        });
        let mut grid = Grid::default();
        grid.fill(&to.points, frame, 0.0);
        let is_one_set = types.first() == types.last();
        let least =
            from.points.iter().enumerate().fold(frame.size().norm_squared(), |least, (k, &p)| {
                least.min(
                    grid.nearest_to(p, least.sqrt(), |slot| is_one_set && grid.source(slot) == k),
                )
            });
        // Types may share a place, and then all but nothing keeps them apart.
        let least =
            if is_one_set { least.sqrt() } else { least.sqrt().max(1e-12 * frame.size().norm()) };
        least * pattern.len() as f64 / (pattern.len() + 1) as f64
    }

    /// Every type needs a point inside the border, and room for another.
    fn pose(&self, trial: Trial, task: &Task) -> Result<Option<Posed>> {
        let Self { method, pattern, .. } = self;
        let Ok(potential) = &method.potential(trial.values) else { return Ok(None) };
        let terms = potential.terms.iter().map(|typed| &typed.term);
        let border = trial.border.unwrap_or_else(|| method.model.border_of(terms));
        let window = &method.domain.window;
        let reach = potential.reach + window.resolution();
        let mut data = Configuration::new(window.frame(), false, reach, pattern.len() as f64);
        pattern
            .points
            .iter()
            .zip(types_of(pattern)?)
            .for_each(|(&p, &label)| data.insert(p, label));
        let blocks = task.quiet().map(method.activities.len(), |label, task| {
            method.rows(potential, label, &data, border, trial.rounding, task)
        })?;
        if !blocks.iter().all(|rows| rows.has_room) {
            return Ok(None);
        }
        Ok(Some(Posed::new(blocks, border, method.bounds(trial.values)?, task)))
    }

    fn maximise(&self, problem: &Blocks) -> Maximum {
        problem.maximise(self.start.clone())
    }

    fn trend_products(&self, border: Border) -> DMatrix<f64> {
        let MultitypePseudolikelihood { trend, lattice, cells, .. } = self.method;
        let products = |(label, cells): (usize, &Cells)| {
            cells.products(
                lattice,
                border.distance,
                &trend.joint.problem.columns,
                trend.joint_class(label, 0),
            )
        };
        cells.iter().enumerate().map(products).sum()
    }

    fn refine(&self, solution: &mut Solution, task: &Task) -> Result<()> {
        if self.method.is_penalised {
            let groups = self.method.groups();
            // Schwarz's cost, doubled as a pseudolikelihood meets each pair from both ends.
            let cost = (self.pattern.len() as f64).ln();
            let (maximum, kept) =
                solution.posed.problem.select(&self.start, &groups, cost, task)?;
            let dropped = groups.into_iter().zip(kept).filter(|(_, is_kept)| !is_kept);
            solution.left_out = dropped.flat_map(|(group, _)| group).collect();
            solution.maximum = maximum;
        }
        Ok(())
    }

    fn resolve(&self, solution: &Solution) -> Result<Estimate> {
        let MultitypePseudolikelihood { model, trend, has_trend, activities, .. } = self.method;
        let width = self.method.trend_count();
        let coefficients = trend.joint.coefficients(&solution.maximum.theta[..width]);
        let surfaces = trend.surfaces(&coefficients);
        let mut values = solution.values.clone();
        for (&k, surface) in activities.iter().zip(&surfaces) {
            values[k] = model.family.own_parameters[k].fixed().unwrap_or(surface.mean());
        }
        let on_bound = solution.write_strengths(model, width, &mut values);
        let process =
            model.family.build_pooled(&values, if *has_trend { surfaces } else { vec![] })?;
        values.extend(coefficients.into_iter().filter(|_| *has_trend));
        let mut estimate = solution.estimate(values, process);
        estimate.on_bound.splice(..0, on_bound);
        Ok(estimate)
    }

    /// Only attraction can take a fit far from its counts.
    fn is_in_range(&self, fit: &mut Estimate, task: &Task) -> Result<bool> {
        if !fit.is_weakened && !self.method.potential(&fit.values)?.attracts() {
            return Ok(true);
        }
        let (count, is_in_range) = self.method.simulated_counts(fit, self.pattern, task)?;
        fit.count = Some(count);
        Ok(is_in_range)
    }
}

impl PatternEstimator for MultitypePseudolikelihood {
    fn estimate(&self, pattern: &Pattern, task: &Task) -> Result<Estimate> {
        let mut start = self.trend.joint.maximise(&self.trend.classes(pattern)?).theta;
        start.resize(start.len() + self.model.strengths.len(), 0.0);
        search::fit(&TypedPattern { method: self, pattern, start }, task)
    }

    fn diagnose(&self, pattern: &Pattern, estimate: &Estimate, task: &Task) -> Result<Diagnostics> {
        let simulated = || self.simulated_counts(estimate, pattern, task).map(|found| found.0);
        let count = Some(estimate.count.map_or_else(simulated, Ok)?);
        Ok(Diagnostics { count, ..Diagnostics::default() })
    }
}
