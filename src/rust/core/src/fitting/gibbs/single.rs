//! The pseudolikelihood of one pattern without types, whose events may have times.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::cells::Cells;
use super::events::Events;
use super::lattice::Lattice;
use super::model::Model;
use super::search::{self, Posed, RowBuilder, Solution, Trial};
use super::{Border, PseudoSettings, Variant, huang_ogata};
use crate::data::{Domain, Pattern};
use crate::description::{Family, Parameter, Role};
use crate::fitting::estimator::closest_core;
use crate::fitting::{Diagnostics, Estimate, FittedTrend, PatternEstimator, Trend};
use crate::numerics::Precision;
use crate::numerics::blocks::Blocks;
use crate::numerics::loglinear::Maximum;
use crate::process::{Design, Surface};
use crate::{Error, Result, Task};

/// Its coefficients are the trend's, the season's and the strengths'.
pub struct Pseudolikelihood {
    pub(super) model: Model,
    pub(super) domain: Domain,
    pub(super) trend: Arc<Trend>,
    pub(super) has_trend: bool,
    pub(super) lattice: Lattice,
    pub(super) cells: Cells,
    /// The index of the activity among the parameters.
    pub(super) activity: usize,
    /// Whether each term's strength is open.
    pub(super) is_open: Vec<bool>,
}

impl Pseudolikelihood {
    pub fn new(
        family: Family,
        domain: &Domain,
        trend: Option<Arc<Trend>>,
        settings: PseudoSettings,
        task: &Task,
    ) -> Result<Self> {
        let window = &domain.window;
        let has_trend = trend.is_some();
        let family = if has_trend { family.with_trend() } else { family };
        let activity = family
            .root()
            .find(Role::Activity)
            .ok_or_else(|| Error::input("A pseudolikelihood needs a Gibbs model."))?;
        let constant = || {
            Trend::new(Design::constant(
                window,
                family.own_parameters[activity].fixed().map(f64::ln),
            ))
            .map(Arc::new)
        };
        let trend = trend.map_or_else(constant, Ok)?;
        let duration = domain.period.unwrap_or(0.0);
        let lattice =
            Lattice::new(window, settings.spacing, settings.is_logistic(), duration, task)?;
        let cells = Cells::new(&lattice, window, &trend.design);
        let model = Model::new(family, settings, duration);
        // A part has one term for each of its strengths, and one if it has none.
        let mut is_open = Vec::new();
        for part in model.family.root().children() {
            let first = is_open.len();
            is_open.extend(
                part.with_role(Role::is_strength).map(|k| model.open_strength(k).is_some()),
            );
            is_open.resize(is_open.len().max(first + 1), false);
        }
        Ok(Self {
            model,
            domain: domain.clone(),
            trend,
            has_trend,
            lattice,
            cells,
            activity,
            is_open,
        })
    }

    /// The season's covariates, but for its intercept.
    pub(super) fn seasonal(&self) -> &[Vec<f64>] {
        self.model.settings.season.as_ref().map_or(&[], |season| &season.problem.columns[1..])
    }

    /// The number of the trend's and the season's coefficients.
    pub(super) fn width(&self) -> usize {
        self.trend.problem.columns.len() + self.seasonal().len()
    }

    /// Every parameter's value and the trend, for the coefficients `theta`.
    pub(super) fn resolve(&self, units: &[f64], theta: &[f64]) -> (Vec<f64>, FittedTrend) {
        let mut values = units.to_vec();
        let coefficients = self.trend.coefficients(&theta[..self.trend.problem.columns.len()]);
        let surface = Arc::new(self.trend.design.surface(&coefficients));
        values[self.activity] =
            self.model.family.own_parameters[self.activity].fixed().unwrap_or(surface.mean());
        self.model.set_strengths(&mut values, &theta[self.width()..]);
        (values, FittedTrend { coefficients, surface, log_likelihood: f64::NAN, converged: true })
    }

    pub(super) fn trend_products(&self, border: Border) -> DMatrix<f64> {
        self.cells.products(&self.lattice, border.distance, &self.trend.problem.columns, 0)
    }
}

struct PlainPattern<'a> {
    method: &'a Pseudolikelihood,
    pattern: &'a Pattern,
    events: Events<'a>,
}

impl RowBuilder for PlainPattern<'_> {
    type Fit = Estimate;

    fn model(&self) -> &Model {
        &self.method.model
    }

    fn closest_core(&self, _: &Parameter) -> f64 {
        closest_core(&self.events.grid, self.pattern.len(), &self.method.domain.window)
    }

    fn pose(&self, trial: Trial, task: &Task) -> Result<Option<Posed>> {
        let method = self.method;
        let Some(interactions) = method.interactions(trial) else { return Ok(None) };
        let mut rows = method.rows(0, false);
        method.add_pattern(&mut rows, &interactions, &self.events, task)?;
        let is_sound = rows.is_possible() && rows.has_interior && rows.has_room;
        let bounds = method.bounds(trial.values);
        Ok(is_sound.then(|| Posed::new(vec![rows], interactions.border, bounds, task)))
    }

    fn maximise(&self, problem: &Blocks) -> Maximum {
        let mut start = self.method.trend.level(self.pattern.len() as f64 / self.method.span());
        start.resize(problem.bounds.len(), 0.0);
        problem.maximise(start)
    }

    fn trend_products(&self, border: Border) -> DMatrix<f64> {
        self.method.trend_products(border)
    }

    fn refine(&self, solution: &mut Solution, task: &Task) -> Result<()> {
        if self.model().settings.variant == Variant::HuangOgata {
            huang_ogata::improve(self.method, solution, &self.pattern.points, task)?;
        }
        Ok(())
    }

    /// A season's slopes follow the trend's coefficients.
    fn resolve(&self, solution: &Solution) -> Result<Estimate> {
        let (method, theta) = (self.method, &solution.maximum.theta);
        let family = &method.model.family;
        let (mut values, mut trend) = method.resolve(&solution.values, theta);
        let on_bound = solution.write_strengths(&method.model, method.width(), &mut values);
        if let Some(season) = &method.model.settings.season {
            let slopes = &theta[method.trend.problem.columns.len()..][..method.seasonal().len()];
            let mut in_time = season.coefficients(&[&[0.0], slopes].concat());
            // The trend and the season share one intercept.
            let shift = std::mem::take(&mut in_time[0]);
            trend.coefficients.iter_mut().take(1).for_each(|intercept| *intercept += shift);
            let in_space = method.trend.design.surface(&trend.coefficients);
            trend.surface =
                Arc::new(Surface { season: season.design.by_pixel(&in_time), ..in_space });
            trend.coefficients.extend(&in_time[1..]);
        }
        let process = family.build(&values, Precision::Full)?;
        let mut estimate = solution.estimate(values, process);
        estimate.on_bound.splice(..0, on_bound);
        if method.has_trend { trend.attach(family, estimate) } else { Ok(estimate) }
    }

    fn is_in_range(&self, fit: &mut Estimate, task: &Task) -> Result<bool> {
        self.method.is_in_range(fit, self.pattern.len() as f64, task)
    }
}

impl PatternEstimator for Pseudolikelihood {
    fn estimate(&self, pattern: &Pattern, task: &Task) -> Result<Estimate> {
        let events = Events::new(pattern, &self.domain.window);
        search::fit(&PlainPattern { method: self, pattern, events }, task)
    }

    fn diagnose(&self, pattern: &Pattern, estimate: &Estimate, task: &Task) -> Result<Diagnostics> {
        let count = self.doubtful_count(estimate, pattern.len() as f64, task)?;
        Ok(Diagnostics { count, ..Diagnostics::default() })
    }
}
