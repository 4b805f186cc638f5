//! Maximum pseudolikelihood for Gibbs processes (Besag 1978), with the border correction.
//!
//! The integral is a midpoint rule on a fine lattice, and the data are not among its nodes, which
//! would bias it. Each interaction is log-linear in its strength. Its ranges are profiled.

use std::sync::Arc;

use super::trend::FittedTrend;
use super::{Estimate, Estimator, Trend, huang_ogata};
use crate::geometry::{Grid, Point, Raster, Window};
use crate::models::gibbs::interactions::Interaction;
use crate::models::{Design, Family, Role};
use crate::numerics::Precision;
use crate::numerics::loglinear::{LogLinear, Maximum};
use crate::numerics::minimise::{Bounds, UNBOUNDED};
use crate::{Error, Result, Task};

/// The `gamma` at which an interaction's statistic is measured. Near one, so that the product over
/// thousands of neighbours does not underflow.
const UNIT_GAMMA: f64 = 0.9;
/// A fitted `gamma` below this means that no pair was close, and is reported as zero.
const LEAST_GAMMA: f64 = 1e-7;
/// In a very regular pattern every point has more room than any gap, and the exponent has no maximum.
const MAX_EXPONENT: f64 = 20.0;
/// The values tried for a range with no grid of its own.
const RANGES: usize = 64;

pub struct PseudoSettings {
    /// Only points this far inside count. The default is the interactions' reach.
    pub border: Option<f64>,
    /// The longest range to try.
    pub rmax: f64,
    /// The spacing of the lattice.
    pub spacing: f64,
    pub huang_ogata: bool,
}

pub struct Pseudolikelihood {
    pub(super) family: Family,
    pub(super) window: Arc<Window>,
    pub(super) trend: Arc<Trend>,
    has_trend: bool,
    settings: PseudoSettings,
    raster: Raster,
    nodes: Vec<Node>,
    /// The open strengths: each one's place among the parameters, and its interaction's number.
    pub(super) strengths: Vec<(usize, usize)>,
}

struct Node {
    centre: Point,
    /// Negative outside the window.
    border_distance: f64,
    class: usize,
}

/// A fit with the ranges fixed. Its coefficients are the trend's and then the open strengths'.
pub(super) struct Candidate {
    /// With the open strengths at their units.
    pub values: Vec<f64>,
    pub border: f64,
    pub maximum: Maximum,
}

impl Pseudolikelihood {
    pub fn new(
        family: Family,
        window: &Arc<Window>,
        trend: Option<Arc<Trend>>,
        settings: PseudoSettings,
        task: &Task,
    ) -> Result<Self> {
        let has_trend = trend.is_some();
        let constant =
            || Trend::new(Design::constant(window, family.own[0].value.map(f64::ln))).map(Arc::new);
        let trend = trend.map_or_else(constant, Ok)?;
        let size = window.frame().size() * settings.spacing.recip();
        task.allow_points(size.x * size.y)?;
        let raster = Raster::new(window.frame(), size.x.ceil() as usize, size.y.ceil() as usize);
        let node = |pixel| {
            task.check()?;
            let centre = raster.centre(pixel);
            let border_distance = if window.contains(centre) {
                window.border_distance(centre)
            } else {
                f64::NEG_INFINITY
            };
            Ok(Node { centre, border_distance, class: trend.design.class(centre) })
        };
        let nodes = (0..raster.count()).map(node).collect::<Result<_>>()?;
        let owners = family
            .parts
            .iter()
            .enumerate()
            .flat_map(|(part, one)| one.own.iter().map(move |p| (part, p)));
        let strengths = (owners.enumerate())
            .filter(|(_, (_, p))| {
                p.value.is_none() && matches!(p.role, Role::Strength | Role::Exponent)
            })
            .map(|(place, (part, _))| (place + 1, part))
            .collect();
        Ok(Self {
            family,
            window: window.clone(),
            trend,
            has_trend,
            settings,
            raster,
            nodes,
            strengths,
        })
    }

    pub(super) fn interactions(&self, values: &[f64]) -> Result<Vec<Box<dyn Interaction>>> {
        self.family.build_interactions(values)
    }

    /// The values to try for each parameter.
    fn options(&self, points: &[Point], grid: &Grid) -> Vec<Vec<f64>> {
        let nearest = (0..points.len())
            .map(|slot| grid.nearest_squared(slot, self.window.frame().size().norm()));
        // The closest pair overestimates a hard core; this is spatstat's correction for that.
        let core = nearest.fold(f64::INFINITY, f64::min).sqrt() * points.len() as f64
            / (points.len() + 1) as f64;
        let options =
            |parameter: &&crate::models::Parameter| match (parameter.value, parameter.role) {
                _ if !parameter.grid.is_empty() => parameter.grid.clone(),
                (Some(value), _) => vec![value],
                (_, Role::Strength) => vec![UNIT_GAMMA],
                (_, Role::Range) => {
                    (1..=RANGES).map(|k| self.settings.rmax * k as f64 / RANGES as f64).collect()
                }
                (_, Role::Core) => vec![core],
                (_, Role::SoftCore) => (0..=6).rev().map(|k| core * f64::from(k) / 6.0).collect(),
                _ => vec![1.0],
            };
        self.family.parameters().iter().map(options).collect()
    }

    /// Each interaction's product of factors at every lattice node.
    fn products(
        &self,
        interactions: &[Box<dyn Interaction>],
        points: &[Point],
        task: &Task,
    ) -> Result<Vec<Vec<f64>>> {
        let product = |interaction: &dyn Interaction| {
            let (mut product, reach) = (vec![1.0; self.nodes.len()], interaction.reach());
            for &p in points {
                task.check()?;
                for run in self.raster.runs_near(p, reach) {
                    for (value, node) in product[run.clone()].iter_mut().zip(&self.nodes[run]) {
                        let squared = (node.centre - p).norm_squared();
                        if squared <= reach * reach {
                            *value *= interaction.factor(squared);
                        }
                    }
                }
            }
            Ok(product)
        };
        interactions.iter().map(|one| product(&**one)).collect()
    }

    /// From each interaction's product to the open strengths' statistics, and the fixed factor.
    pub(super) fn split(
        &self,
        products: impl Iterator<Item = f64>,
        mut statistic: impl FnMut(usize, f64),
    ) -> f64 {
        let mut fixed = 1.0;
        for (part, product) in products.enumerate() {
            match self.strengths.iter().position(|&(_, owner)| owner == part) {
                Some(strength) if product > 0.0 => statistic(strength, product.ln()),
                Some(strength) => {
                    statistic(strength, 0.0);
                    fixed = 0.0;
                }
                None => fixed *= product,
            }
        }
        fixed
    }

    /// The squared distance, less its rounding error, so that a pair exactly at a range is within it.
    pub(super) fn squared(&self, lag: Point) -> f64 {
        (lag.norm() * (1.0 - 1e-13) - self.window.resolution()).max(0.0).powi(2)
    }

    pub(super) fn is_interior(&self, p: Point, border: f64) -> bool {
        self.window.border_distance(p) + self.window.resolution() >= border * (1.0 - 1e-13)
    }

    /// `None` if the model is invalid, or the data are impossible under it.
    fn candidate(
        &self,
        values: &[f64],
        border: Option<f64>,
        points: &[Point],
        grid: &Grid,
        task: &Task,
    ) -> Result<Option<Candidate>> {
        let Ok(interactions) = self.interactions(values) else { return Ok(None) };
        let reach = interactions.iter().map(|one| one.reach()).fold(0.0, f64::max);
        let border = border.unwrap_or(reach);
        let interior: Vec<usize> =
            (0..points.len()).filter(|&slot| self.is_interior(grid.point(slot), border)).collect();
        let inside: Vec<Point> = interior.iter().map(|&slot| grid.point(slot)).collect();
        let (trend, terms) = (&self.trend, self.trend.problem.columns.len());
        let mut problem = LogLinear {
            columns: vec![Vec::new(); terms + self.strengths.len()],
            weights: Vec::new(),
            totals: [trend.totals(&inside), vec![0.0; self.strengths.len()]].concat(),
        };
        let mut constant = 0.0;
        for &slot in &interior {
            let near =
                grid.near(grid.point(slot), 1.000_001 * reach).filter(|&(other, _)| other != slot);
            let squares: Vec<f64> = near.map(|(_, lag)| self.squared(lag)).collect();
            let products = interactions
                .iter()
                .map(|one| squares.iter().map(|&squared| one.factor(squared)).product());
            constant += self
                .split(products, |strength, value| problem.totals[terms + strength] += value)
                .ln();
            constant += trend.design.offsets[trend.design.class(grid.point(slot))];
        }
        if inside.is_empty() || constant == f64::NEG_INFINITY {
            return Ok(None);
        }

        let (products, step) = (self.products(&interactions, points, task)?, self.raster.step());
        // Neighbouring nodes are mostly alike, and then make one term.
        let (mut last, mut density) = (None::<usize>, 0.0);
        for (pixel, node) in self.nodes.iter().enumerate() {
            let share = (0.5 + (node.border_distance - border) / self.settings.spacing).min(1.0);
            if share <= 0.0 {
                continue;
            }
            let is_alike = |last: usize| {
                self.nodes[last].class == node.class && products.iter().all(|p| p[last] == p[pixel])
            };
            if !last.is_some_and(is_alike) {
                (0..terms).for_each(|term| {
                    problem.columns[term].push(trend.problem.columns[term][node.class])
                });
                let fixed = self.split(products.iter().map(|p| p[pixel]), |strength, value| {
                    problem.columns[terms + strength].push(value)
                });
                density = fixed * step.x * step.y * trend.design.offsets[node.class].exp();
                problem.weights.push(0.0);
                last = Some(pixel);
            }
            *problem.weights.last_mut().expect("just pushed") += share * density;
        }
        let start = [trend.level(points.len()), vec![0.0; self.strengths.len()]].concat();
        let mut maximum = problem.maximise(start, &self.bounds());
        maximum.value += constant;
        let has_room = problem.weights.iter().any(|&weight| weight > 0.0);
        Ok(has_room.then(|| Candidate { values: values.to_vec(), border, maximum }))
    }

    /// A strength's coefficient is a power of its unit, which may not be negative: points repel.
    pub(super) fn bounds(&self) -> Vec<Bounds> {
        let parameters = self.family.parameters();
        let most = |place: usize| match parameters[place].role {
            Role::Strength => (0.1 * LEAST_GAMMA).log(UNIT_GAMMA),
            _ => MAX_EXPONENT,
        };
        let trend = std::iter::repeat_n(UNBOUNDED, self.trend.problem.columns.len());
        trend.chain(self.strengths.iter().map(|&(place, _)| (0.0, most(place)))).collect()
    }

    /// The best values of the ranges, with one border for all so that they can be compared. Takes
    /// one range at a time, until none improves.
    fn profile(
        &self,
        options: &[Vec<f64>],
        points: &[Point],
        grid: &Grid,
        task: &Task,
    ) -> Result<Vec<f64>> {
        let parameters = self.family.parameters();
        let is_distance = |&place: &usize| {
            matches!(parameters[place].role, Role::Range | Role::Core | Role::SoftCore)
        };
        let longest = (0..options.len())
            .filter(is_distance)
            .flat_map(|place| &options[place])
            .fold(0.0, |a: f64, &b| a.max(b));
        let border = Some(self.settings.border.unwrap_or(longest));
        let open: Vec<usize> =
            (0..options.len()).filter(|&place| options[place].len() > 1).collect();
        // Ranges start apart: two equal ones could not be told from each other.
        let start = |(place, values): (usize, &Vec<f64>)| {
            let rank = open.iter().position(|&other| other == place).unwrap_or(0);
            values[(rank + 1) * values.len() / (open.len() + 1).max(2)]
        };
        let mut values: Vec<f64> = options.iter().enumerate().map(start).collect();
        let (mut best, mut settled) = (f64::NEG_INFINITY, 0);
        for &place in open.iter().cycle().take(8 * open.len()) {
            let scores = task.quiet().map(options[place].len(), |index, task| {
                let mut trial = values.clone();
                trial[place] = options[place][index];
                Ok(self
                    .candidate(&trial, border, points, grid, task)?
                    .map_or(f64::NEG_INFINITY, |fit| fit.maximum.value))
            })?;
            settled += 1;
            for (&option, score) in options[place].iter().zip(scores) {
                if score > best + 1e-7 {
                    (values[place], best, settled) = (option, score, 1);
                }
            }
            if settled == open.len() {
                break;
            }
        }
        Ok(values)
    }

    /// Every parameter's value and the trend, for the coefficients `theta`.
    pub(super) fn resolve(&self, units: &[f64], theta: &[f64]) -> (Vec<f64>, FittedTrend) {
        let (terms, mut values) = (self.trend.problem.columns.len(), units.to_vec());
        let coefficients = self.trend.coefficients(&theta[..terms]);
        let surface = Arc::new(self.trend.design.surface(&coefficients));
        values[0] = self.family.own[0].value.unwrap_or(surface.mean());
        for (&(place, _), &power) in self.strengths.iter().zip(&theta[terms..]) {
            values[place] = match self.family.parameters()[place].role {
                Role::Strength => {
                    Some(UNIT_GAMMA.powf(power)).filter(|&gamma| gamma > LEAST_GAMMA).unwrap_or(0.0)
                }
                _ => power,
            };
        }
        (values, FittedTrend { coefficients, surface, log_likelihood: f64::NAN, converged: true })
    }
}

impl Estimator for Pseudolikelihood {
    fn estimate(&self, points: &[Point], task: &Task) -> Result<Estimate> {
        let mut grid = Grid::default();
        grid.fill(points, self.window.frame(), (self.window.area() / points.len() as f64).sqrt());
        let options = self.options(points, &grid);
        let ranges = self.profile(&options, points, &grid, task)?;
        // A pattern with no point inside the border, as a sparse replicate may be, is fitted whole.
        let mut attempts = [self.settings.border, Some(0.0)]
            .into_iter()
            .map(|border| self.candidate(&ranges, border, points, &grid, task));
        let mut fit = attempts.find_map(Result::transpose).transpose()?.ok_or_else(|| {
            Error::input("The pattern is impossible under the model: some points are within its hard core. Remove any duplicates, or make the core smaller.")
        })?;
        let lost_border = fit.border == 0.0 && self.settings.border != Some(0.0);
        if self.settings.huang_ogata {
            huang_ogata::improve(self, &mut fit, points, task)?;
        }
        let (values, trend) = self.resolve(&fit.values, &fit.maximum.theta);
        let parameters = self.family.parameters();
        let is_at_end = |&place: &usize| {
            let (value, parameter) = (values[place], parameters[place]);
            match parameter.role {
                _ if parameter.value.is_some() || !parameter.grid.is_empty() => false,
                Role::Strength => value == 0.0 || value == 1.0,
                Role::Exponent => value == 0.0 || value == MAX_EXPONENT,
                Role::Range => value == self.settings.rmax,
                _ => false,
            }
        };
        let estimate = Estimate {
            converged: fit.maximum.converged && !lost_border,
            on_bound: (0..values.len()).filter(is_at_end).collect(),
            ..Estimate::new(
                values.clone(),
                self.family.build(&values, Precision::Full)?,
                -fit.maximum.value,
            )
        };
        if self.has_trend { trend.attach(&self.family, estimate) } else { Ok(estimate) }
    }
}
