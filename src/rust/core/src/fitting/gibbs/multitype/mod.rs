//! Maximum pseudolikelihood for a multitype Gibbs process. Each type has its own rows, in which
//! only the interactions that it feels appear.

mod count;
mod problem;

use std::sync::Arc;

use super::cell_classes::CellClasses;
use super::lattice::Lattice;
use super::ranges::RangeSearch;
use super::{LEAST_GAMMA, MAX_EXPONENT, PseudoSettings, UNIT_GAMMA};
use crate::data::{Dataset, Domain, Pattern};
use crate::description::{Family, Parameter, Role};
use crate::fitting::{Diagnostics, Estimate, Estimator, TypedTrend};
use crate::geometry::Grid;
use crate::models::multitype::gibbs::TypedPotential;
use crate::numerics::blocks::Blocks;
use crate::numerics::loglinear::Maximum;
use crate::numerics::minimise::{Bounds, UNBOUNDED};
use crate::{Error, Result, Task};

pub struct MultitypePseudolikelihood {
    family: Family,
    domain: Domain,
    trend: Arc<TypedTrend>,
    has_trend: bool,
    settings: PseudoSettings,
    is_penalised: bool,
    lattice: Lattice,
    /// One for each type.
    cells: Vec<CellClasses>,
    /// The indices of the activities, and of the open strengths, among the parameters.
    activities: Vec<usize>,
    strengths: Vec<usize>,
}

/// A problem with the ranges fixed. Its coefficients are the trend's and then the strengths'.
struct Candidate {
    /// With the open strengths at their units.
    values: Vec<f64>,
    problem: Blocks,
    /// What the fixed interactions add to the log-pseudolikelihood.
    constant: f64,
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
        let levels: Vec<Option<f64>> = activities.iter().map(|&k| family.own[k].fixed()).collect();
        let has_trend = trend.is_some();
        let constant = || TypedTrend::constant(&domain.window, &levels).map(Arc::new);
        let trend = trend.map_or_else(constant, Ok)?;
        let lattice = Lattice::new(&domain.window, settings.spacing, false, 0.0, task)?;
        let cells = trend
            .designs
            .iter()
            .map(|design| CellClasses::new(&lattice, &domain.window, design))
            .collect();
        let parameters = family.parameters();
        let is_open = |&k: &usize| parameters[k].role.is_strength() && parameters[k].is_searched();
        let strengths = (0..parameters.len()).filter(is_open).collect();
        let domain = domain.clone();
        Ok(Self {
            family,
            domain,
            trend,
            has_trend,
            settings,
            is_penalised,
            lattice,
            cells,
            activities,
            strengths,
        })
    }

    fn trend_count(&self) -> usize {
        self.trend.joint.problem.columns.len()
    }

    fn potential(&self, values: &[f64]) -> Result<TypedPotential> {
        TypedPotential::new(self.family.with(values), self.activities.len())
    }

    /// The estimate of a hard core among the parameter's types, or among all the points.
    fn closest_core(&self, pattern: &Pattern, parameter: &Parameter) -> f64 {
        let frame = self.domain.window.frame();
        let types = parameter.types();
        let [from, to] = [0, 1].map(|end| {
            types.get(end).map_or_else(|| pattern.clone(), |&own| pattern.of_type(own as u32))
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

    /// A strength's coefficient is its log, and an exponent's is itself.
    fn bounds(&self, units: &[f64]) -> Result<Vec<Bounds>> {
        let parameters = self.family.parameters();
        let mut weakest = units.to_vec();
        self.strengths
            .iter()
            .for_each(|&k| weakest[k] = f64::from(parameters[k].role != Role::Exponent));
        let potential = self.potential(&weakest)?;
        let may_attract = |own: &Parameter| match &own.types()[..] {
            [] => (0..self.activities.len()).all(|own| potential.has_core(own)),
            types => types.iter().any(|&own| potential.has_core(own)),
        };
        let least = (0.1 * LEAST_GAMMA).ln();
        let bounds = |&k: &usize| match parameters[k].role {
            Role::Exponent => (0.0, MAX_EXPONENT),
            Role::Strength if !may_attract(parameters[k]) => (least, 0.0),
            _ => (least, -least),
        };
        Ok(std::iter::repeat_n(UNBOUNDED, self.trend_count())
            .chain(self.strengths.iter().map(bounds))
            .collect())
    }

    fn start(&self, pattern: &Pattern) -> Result<Vec<f64>> {
        let mut start = self.trend.joint.maximise(&self.trend.classes(pattern)?).theta;
        start.resize(start.len() + self.strengths.len(), 0.0);
        Ok(start)
    }

    /// The strengths of each pair of types enter or leave together.
    fn groups(&self) -> Vec<Vec<usize>> {
        let parameters = self.family.parameters();
        let mut typed: Vec<(Vec<usize>, usize)> = (self.strengths.iter().zip(self.trend_count()..))
            .map(|(&k, coefficient)| (parameters[k].types(), coefficient))
            .filter(|(types, _)| !types.is_empty())
            .collect();
        typed.sort();
        typed
            .chunk_by(|a, b| a.0 == b.0)
            .map(|group| group.iter().map(|own| own.1).collect())
            .collect()
    }

    /// The maximum, and the coefficients that the penalty left out.
    fn solve(
        &self,
        problem: &Blocks,
        pattern: &Pattern,
        task: &Task,
    ) -> Result<(Maximum, Vec<usize>)> {
        let start = self.start(pattern)?;
        if !self.is_penalised {
            return Ok((problem.maximise(start), Vec::new()));
        }
        // Schwarz's cost, doubled as a pseudolikelihood meets each pair from both ends.
        let groups = self.groups();
        let (maximum, kept) = problem.select(&start, &groups, (pattern.len() as f64).ln(), task)?;
        Ok((
            maximum,
            groups.into_iter().zip(kept).filter(|own| !own.1).flat_map(|own| own.0).collect(),
        ))
    }

    fn estimate_from(
        &self,
        fit: &Candidate,
        maximum: &Maximum,
        left_out: &[usize],
    ) -> Result<Estimate> {
        let parameters = self.family.parameters();
        let coefficients = self.trend.joint.coefficients(&maximum.theta[..self.trend_count()]);
        let surfaces = self.trend.surfaces(&coefficients);
        let mut values = fit.values.clone();
        for (&k, surface) in self.activities.iter().zip(&surfaces) {
            values[k] = parameters[k].fixed().unwrap_or(surface.mean());
        }
        let mut on_bound = Vec::new();
        for (&k, coefficient) in self.strengths.iter().zip(self.trend_count()..) {
            let theta = maximum.theta[coefficient];
            values[k] = match parameters[k].role {
                Role::Exponent => theta,
                Role::Strength if theta.exp() <= LEAST_GAMMA => 0.0,
                _ => theta.exp(),
            };
            let (least, most) = fit.problem.bounds[coefficient];
            let is_at_end = theta <= least || theta >= most || theta.exp() <= LEAST_GAMMA;
            on_bound.extend((is_at_end && !left_out.contains(&coefficient)).then_some(k));
        }
        let process =
            self.family.build_pooled(&values, if self.has_trend { surfaces } else { vec![] })?;
        values.extend(coefficients.into_iter().filter(|_| self.has_trend));
        let loss = -(maximum.value + fit.constant);
        Ok(Estimate {
            converged: maximum.converged,
            on_bound,
            ..Estimate::new(values, process, loss)
        })
    }
}

impl Estimator for MultitypePseudolikelihood {
    fn estimate(&self, data: Dataset, task: &Task) -> Result<Estimate> {
        let pattern = data.only()?;
        let start = self.start(pattern)?;
        let search = RangeSearch { family: &self.family, settings: &self.settings, duration: 0.0 };
        let core = |own: &Parameter| self.closest_core(pattern, own);
        let (ranges, at_end) = search.best(core, task, |values, border, task| {
            let fit = self.candidate(values, Some(border.distance), pattern, task)?;
            Ok(fit.map(|own| own.problem.maximise(start.clone()).value + own.constant))
        })?;
        let inside = self.candidate(&ranges, self.settings.border, pattern, task)?;
        let lacks_interior = inside.is_none();
        let whole = || self.candidate(&ranges, Some(0.0), pattern, task);
        let fit = inside.map_or_else(whole, |own| Ok(Some(own)))?.ok_or_else(|| {
            Error::input(
                "The pattern is impossible under the model: some points are within its hard core. \
                 Remove any duplicates, or make the core smaller.",
            )
        })?;
        let (maximum, left_out) = self.solve(&fit.problem, pattern, task)?;
        let mut estimate = self.kept_in_range(&fit, &maximum, &left_out, pattern, task)?;
        estimate.on_bound.extend(at_end);
        Ok(Estimate { lacks_interior, ..estimate })
    }

    fn diagnose(&self, data: Dataset, estimate: &Estimate, task: &Task) -> Result<Diagnostics> {
        let simulated = || self.simulated_counts(estimate, data.only()?, task).map(|own| own.total);
        let count = Some(estimate.count.map_or_else(simulated, Ok)?);
        Ok(Diagnostics { count, ..Diagnostics::default() })
    }
}

/// What turns the log of a term's factor at its unit strength into its statistic.
fn per_unit(role: Role) -> f64 {
    if role == Role::Exponent { 1.0 } else { UNIT_GAMMA.ln().recip() }
}
