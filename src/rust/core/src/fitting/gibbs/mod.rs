//! Maximum pseudolikelihood for Gibbs processes (Besag 1978), with the border correction, and its
//! logistic form (Baddeley, Coeurjolly, Rubak and Waagepetersen 2014).
//!
//! The integral is a midpoint rule on a fine lattice, and the data are not among its nodes, which
//! would bias it. Each interaction is log-linear in its strength. Its ranges are profiled.

mod cell_classes;
mod count;
mod events;
mod huang_ogata;
mod lattice;
mod multitype;
mod papangelou;
mod pooled;
mod problem;
mod ranges;

pub use multitype::MultitypePseudolikelihood;
pub use papangelou::interaction_factors;
pub(super) use pooled::PooledPseudolikelihood;

use crate::models::gibbs::has_core;
use nalgebra::DMatrix;
use std::sync::Arc;

use cell_classes::CellClasses;
use events::Events;
use lattice::Lattice;

use super::Trend;
use super::estimator::{Diagnostics, Estimate, Estimator};
use super::trend::FittedTrend;
use crate::data::{Dataset, Domain, Pattern};
use crate::description::{Family, Role};
use crate::geometry::Point;
use crate::numerics::loglinear::Maximum;
use crate::numerics::minimise::{Bounds, UNBOUNDED};
use crate::numerics::{Precision, lanes};
use crate::process::{Design, Surface};
use crate::{Error, Result, Task};

/// The `gamma` at which an interaction's statistic is measured. Near one, so that the product over
/// thousands of neighbours does not underflow.
const UNIT_GAMMA: f64 = 0.9;
/// A fitted `gamma` below this means that no pair was close, and is reported as zero.
const LEAST_GAMMA: f64 = 1e-7;
/// In a very regular pattern every point has more room than any gap, and the exponent has no
/// maximum.
const MAX_EXPONENT: f64 = 20.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Variant {
    Plain,
    Logistic,
    HuangOgata,
}

#[derive(Clone)]
pub struct PseudoSettings {
    /// Only points this far inside count. The default is the interactions' influence.
    pub border: Option<f64>,
    /// The longest range to try.
    pub rmax: f64,
    /// The longest duration to try. The default is a twelfth of the period.
    pub tmax: Option<f64>,
    /// The spacing of the lattice.
    pub spacing: f64,
    pub variant: Variant,
    /// How much rounding the coordinates may have shortened a distance.
    pub rounding: f64,
    /// For events with times: a trend with an intercept, whose x runs over the period from zero.
    pub season: Option<Arc<Trend>>,
}

pub struct Pseudolikelihood {
    family: Family,
    domain: Domain,
    trend: Arc<Trend>,
    has_trend: bool,
    settings: PseudoSettings,
    lattice: Lattice,
    cells: CellClasses,
    /// The index of the activity among the parameters.
    activity: usize,
    /// The open strengths: each one's place among the parameters, and its term's number.
    strengths: Vec<(usize, usize)>,
}

/// How far inside the window and the period an event must be to count.
#[derive(Clone, Copy, PartialEq)]
struct Border {
    distance: f64,
    time: f64,
}

impl Border {
    const NONE: Self = Self { distance: 0.0, time: 0.0 };

    /// The same with the user's distance, if there is one. Zero asks for no border at all.
    fn or_given(self, distance: Option<f64>) -> Self {
        distance.map_or(
            self,
            |distance| if distance > 0.0 { Self { distance, ..self } } else { Self::NONE },
        )
    }
}

/// A fit with the ranges fixed. Its coefficients are the trend's, the season's and the strengths'.
struct Candidate {
    /// With the open strengths at their units.
    values: Vec<f64>,
    border: Border,
    bounds: Vec<Bounds>,
    maximum: Maximum,
}

fn impossible() -> Error {
    Error::input(
        "The pattern is impossible under the model: some points are within its hard core. Remove \
         any duplicates, or make the core smaller.",
    )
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
            Trend::new(Design::constant(window, family.own[activity].fixed().map(f64::ln)))
                .map(Arc::new)
        };
        let trend = trend.map_or_else(constant, Ok)?;
        let duration = domain.period.unwrap_or(0.0);
        let lattice = Lattice::new(
            window,
            settings.spacing,
            settings.variant == Variant::Logistic,
            duration,
            task,
        )?;
        let cells = CellClasses::new(&lattice, window, &trend.design);
        // A part has one term for each of its strengths, and one if it has none.
        let mut strengths = Vec::new();
        let mut terms = 0;
        let parameters = family.parameters();
        for part in family.root().children() {
            let own: Vec<usize> = part.with_role(Role::is_strength).collect();
            let open =
                own.iter().enumerate().filter(|&(_, &index)| parameters[index].is_searched());
            strengths.extend(open.map(|(term, &index)| (index, terms + term)));
            terms += own.len().max(1);
        }
        Ok(Self {
            family,
            domain: domain.clone(),
            trend,
            has_trend,
            settings,
            lattice,
            cells,
            activity,
            strengths,
        })
    }

    /// The period's length, or zero without times.
    fn duration(&self) -> f64 {
        self.domain.period.unwrap_or(0.0)
    }

    /// The season's covariates, but for its intercept.
    fn seasonal(&self) -> &[Vec<f64>] {
        self.settings.season.as_ref().map_or(&[], |season| &season.problem.columns[1..])
    }

    /// From each term's factor to the open strengths' statistics, and the fixed factor.
    fn split(
        &self,
        factors: impl Iterator<Item = f64>,
        mut statistic: impl FnMut(usize, f64),
    ) -> f64 {
        let mut fixed = 1.0;
        for (term, factor) in factors.enumerate() {
            match self.strengths.iter().position(|&(_, owner)| owner == term) {
                Some(strength) if factor > 0.0 => statistic(strength, factor.ln()),
                Some(strength) => {
                    statistic(strength, 0.0);
                    fixed = 0.0;
                }
                None => fixed *= factor,
            }
        }
        fixed
    }

    fn is_interior(&self, p: Point, border: Border) -> bool {
        self.domain.window.border_distance(p) + self.domain.window.resolution()
            >= border.distance * (1.0 - 1e-13)
    }

    fn is_timely(&self, time: f64, border: Border) -> bool {
        time.min(self.duration() - time) >= border.time
    }

    /// A strength's coefficient is a power of its unit, which is negative if points attract.
    fn bounds(&self, units: &[f64]) -> Vec<Bounds> {
        let parameters = self.family.parameters();
        let most = (0.1 * LEAST_GAMMA).log(UNIT_GAMMA);
        let may_attract =
            self.settings.variant != Variant::HuangOgata && has_core(&self.family, units);
        let bounds = |&(position, _): &(usize, usize)| match parameters[position].role {
            Role::Exponent => (0.0, MAX_EXPONENT),
            Role::Strength if !may_attract => (0.0, most),
            _ => (-most, most),
        };
        let trend = std::iter::repeat_n(
            UNBOUNDED,
            self.trend.problem.columns.len() + self.seasonal().len(),
        );
        trend.chain(self.strengths.iter().map(bounds)).collect()
    }

    /// Every parameter's value and the trend, for the coefficients `theta`.
    fn resolve(&self, units: &[f64], theta: &[f64]) -> (Vec<f64>, FittedTrend) {
        let mut values = units.to_vec();
        let coefficients = self.trend.coefficients(&theta[..self.trend.problem.columns.len()]);
        let surface = Arc::new(self.trend.design.surface(&coefficients));
        values[self.activity] = self.family.own[self.activity].fixed().unwrap_or(surface.mean());
        self.set_strengths(&mut values, &theta[theta.len() - self.strengths.len()..]);
        (values, FittedTrend { coefficients, surface, log_likelihood: f64::NAN, converged: true })
    }

    /// Writes the open strengths, given their coefficients.
    fn set_strengths(&self, values: &mut [f64], powers: &[f64]) {
        for (&(position, _), &power) in self.strengths.iter().zip(powers) {
            values[position] = match self.family.parameters()[position].role {
                Role::Strength => {
                    Some(UNIT_GAMMA.powf(power)).filter(|&gamma| gamma > LEAST_GAMMA).unwrap_or(0.0)
                }
                Role::Factor => UNIT_GAMMA.powf(power),
                _ => power,
            };
        }
    }

    /// The positions of the strengths whose coefficients, the last of `powers`, are at a bound.
    fn strengths_on_bound(&self, values: &[f64], powers: &[f64], bounds: &[Bounds]) -> Vec<usize> {
        let ends = powers.iter().zip(bounds).skip(powers.len() - self.strengths.len());
        let stopped =
            |(&(position, _), (&power, &(least, most))): (&(usize, usize), (&f64, &Bounds))| {
                (power <= least || power >= most || values[position] == 0.0).then_some(position)
            };
        self.strengths.iter().zip(ends).filter_map(stopped).collect()
    }

    /// A season's slopes follow the trend's coefficients.
    fn fit(&self, pattern: &Pattern, task: &Task) -> Result<Estimate> {
        let mut events = Events::new(pattern, &self.domain.window);
        let (mut ranges, mut at_end) = self.profile(&events, task)?;
        let mut found = self.fit_ranges(&ranges, &events, task)?;
        if found.is_none() && self.settings.rounding > 0.0 {
            events.rounding = self.settings.rounding;
            (ranges, at_end) = self.profile(&events, task)?;
            found = self.fit_ranges(&ranges, &events, task)?;
        }
        let mut fit = found.ok_or_else(impossible)?;
        if self.settings.variant == Variant::HuangOgata {
            huang_ogata::improve(self, &mut fit, &pattern.points, task)?;
        }
        let mut estimate = self.kept_in_range(&fit, &events, task)?;
        estimate.on_bound.extend(at_end);
        estimate.lacks_interior = fit.border == Border::NONE && self.settings.border != Some(0.0);
        Ok(estimate)
    }

    /// Whether some term of the trend cannot be estimated inside the border, as when a region lies
    /// along the window's edge.
    fn hides_term(&self, border: Border) -> bool {
        let columns = &self.trend.problem.columns;
        if columns.len() < 2 {
            return false;
        }
        let mut areas = vec![0.0; columns[0].len()];
        for cell in
            self.cells.cells(&self.lattice, border.distance, |depth| f64::from(depth >= 0.0))
        {
            areas[cell.class] += cell.share;
        }
        let products = DMatrix::from_fn(columns.len(), columns.len(), |a, b| {
            lanes::sum(&columns[a], &columns[b], &areas, |a, b, area| a * b * area)
        });
        // Over the whole window the columns are orthonormal, so these would all be equal.
        let spreads = products.symmetric_eigenvalues();
        spreads.min() < 1e-10 * spreads.max()
    }

    /// A pattern with no point inside the border, as a sparse replicate may be, is fitted whole. So
    /// is one whose border hides a term of the trend.
    fn fit_ranges(
        &self,
        ranges: &[f64],
        events: &Events,
        task: &Task,
    ) -> Result<Option<Candidate>> {
        let attempt = |border| self.candidate(ranges, border, self.bounds(ranges), events, task);
        match attempt(None)? {
            Some(fit) if !self.hides_term(fit.border) => Ok(Some(fit)),
            _ => attempt(Some(Border::NONE)),
        }
    }

    fn estimate_from(&self, fit: &Candidate) -> Result<Estimate> {
        let theta = &fit.maximum.theta;
        let (values, mut trend) = self.resolve(&fit.values, theta);
        let on_bound = self.strengths_on_bound(&values, theta, &fit.bounds);
        if let Some(season) = &self.settings.season {
            let own = &theta[self.trend.problem.columns.len()..][..self.seasonal().len()];
            let mut in_time = season.coefficients(&[&[0.0], own].concat());
            // The trend and the season share one intercept.
            let shift = std::mem::take(&mut in_time[0]);
            trend.coefficients.iter_mut().take(1).for_each(|intercept| *intercept += shift);
            let in_space = self.trend.design.surface(&trend.coefficients);
            trend.surface =
                Arc::new(Surface { season: season.design.by_pixel(&in_time), ..in_space });
            trend.coefficients.extend(&in_time[1..]);
        }
        let process = self.family.build(&values, Precision::Full)?;
        let estimate = Estimate {
            converged: fit.maximum.converged,
            on_bound,
            ..Estimate::new(values, process, -fit.maximum.value)
        };
        if self.has_trend { trend.attach(&self.family, estimate) } else { Ok(estimate) }
    }
}

impl Estimator for Pseudolikelihood {
    fn estimate(&self, data: Dataset, task: &Task) -> Result<Estimate> {
        self.fit(data.only()?, task)
    }

    fn diagnose(&self, data: Dataset, estimate: &Estimate, task: &Task) -> Result<Diagnostics> {
        let count = self.doubtful_count(estimate, data.only()?.len() as f64, task)?;
        Ok(Diagnostics { count, ..Diagnostics::default() })
    }
}

#[cfg(test)]
mod tests;
