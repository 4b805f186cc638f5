//! The maximum of a pseudolikelihood over blocks of rows. One pattern makes one block, several make
//! one for each stratum, and a multitype pattern makes one for each type.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::Border;
use super::model::Model;
use super::rows::Rows;
use crate::description::Parameter;
use crate::fitting::Estimate;
use crate::numerics::blocks::Blocks;
use crate::numerics::loglinear::Maximum;
use crate::numerics::minimise::{Bounds, UNBOUNDED};
use crate::process::AnyProcess;
use crate::{Error, Result, Task};

/// The shares of its strengths' coefficients that a fit may keep, in turn, until it can be simulated.
const SHARES: [f64; 7] = [0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.0];

/// Some data, with the means to turn them into blocks of rows and to read a solution.
pub(super) trait RowBuilder: Sync {
    type Fit;

    fn model(&self) -> &Model;

    /// The estimate of the hard core that a parameter is, or that it is measured against.
    fn closest_core(&self, parameter: &Parameter) -> f64;

    /// `None` if the model is invalid, the data are impossible under it, or too little is inside the
    /// border.
    fn pose(&self, trial: Trial, task: &Task) -> Result<Option<Posed>>;

    /// Starts from a fit without interaction.
    fn maximise(&self, problem: &Blocks) -> Maximum;

    /// The integrals inside the border of the products of the trend's orthonormal covariates.
    fn trend_products(&self, border: Border) -> DMatrix<f64>;

    /// Moves from the maximum at the best ranges to another estimate, if the method has one.
    fn refine(&self, _: &mut Solution, _: &Task) -> Result<()> {
        Ok(())
    }

    fn resolve(&self, solution: &Solution) -> Result<Self::Fit>;

    /// Whether the fit simulates about as many points as the data have.
    fn is_in_range(&self, fit: &mut Self::Fit, task: &Task) -> Result<bool>;
}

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
    constant: f64,
}

impl Posed {
    pub fn new(rows: Vec<Rows>, border: Border, bounds: Vec<Bounds>, task: &Task) -> Self {
        let constant = rows.iter().map(|rows| rows.constant).sum();
        let blocks = rows.into_iter().map(|rows| rows.block).collect();
        Self { border, problem: Blocks { blocks, bounds, task: task.quiet() }, constant }
    }
}

pub(super) struct Solution {
    /// Those of the best trial.
    pub values: Vec<f64>,
    pub posed: Posed,
    pub maximum: Maximum,
    /// The coefficients that a penalty holds at zero.
    pub left_out: Vec<usize>,
    /// The positions of the ranges that ended at the top of their grids.
    pub ranges_at_end: Vec<usize>,
    pub lacks_interior: bool,
    pub is_weakened: bool,
}

impl Solution {
    pub fn loss(&self) -> f64 {
        -(self.maximum.value + self.posed.constant)
    }

    /// Writes the strengths whose coefficients start at `first`, and returns the positions of those
    /// that are at a bound.
    pub fn write_strengths(&self, model: &Model, first: usize, values: &mut [f64]) -> Vec<usize> {
        let (theta, bounds) = (&self.maximum.theta, &self.posed.problem.bounds);
        model.set_strengths(values, &theta[first..]);
        let stopped = |(&position, coefficient): (&usize, usize)| {
            let (power, (least, most)) = (theta[coefficient], bounds[coefficient]);
            let is_at_end = power <= least || power >= most || values[position] == 0.0;
            (is_at_end && !self.left_out.contains(&coefficient)).then_some(position)
        };
        model.strengths.iter().zip(first..).filter_map(stopped).collect()
    }

    pub fn estimate(&self, values: Vec<f64>, process: Arc<dyn AnyProcess>) -> Estimate {
        Estimate {
            converged: self.maximum.converged,
            on_bound: self.ranges_at_end.clone(),
            is_weakened: self.is_weakened,
            lacks_interior: self.lacks_interior,
            ..Estimate::new(values, process, self.loss())
        }
    }
}

/// Rounding is blamed only for data that are otherwise impossible.
pub(super) fn fit<B: RowBuilder>(builder: &B, task: &Task) -> Result<B::Fit> {
    let most = builder.model().settings.rounding;
    for rounding in std::iter::once(0.0).chain((most > 0.0).then_some(most)) {
        if let Some(solution) = solve(builder, rounding, task)? {
            return kept_in_range(builder, solution, rounding, task);
        }
    }
    Err(Error::input(
        "The pattern is impossible under the model: some points are within its hard core. Remove \
         any duplicates, or make the core smaller.",
    ))
}

/// Data with no point inside the border, as a sparse replicate may be, are fitted whole. So are
/// those whose border hides a term of the trend.
fn solve(builder: &impl RowBuilder, rounding: f64, task: &Task) -> Result<Option<Solution>> {
    let model = builder.model();
    let pose = |values: &[f64], border, task: &Task| {
        builder.pose(Trial { values, border, rounding }, task)
    };
    let score = |values: &[f64], border, task: &Task| {
        let posed = pose(values, Some(border), task)?;
        Ok(posed.map(|posed| builder.maximise(&posed.problem).value + posed.constant))
    };
    let (values, ranges_at_end) = model.profile(|core| builder.closest_core(core), task, score)?;
    let posed = match pose(&values, None, task)? {
        Some(posed) if !hides_term(builder.trend_products(posed.border)) => Some(posed),
        _ => pose(&values, Some(Border::NONE), task)?,
    };
    let Some(posed) = posed else { return Ok(None) };
    let mut solution = Solution {
        maximum: builder.maximise(&posed.problem),
        lacks_interior: posed.border == Border::NONE && model.settings.border != Some(0.0),
        values,
        posed,
        left_out: Vec::new(),
        ranges_at_end,
        is_weakened: false,
    };
    builder.refine(&mut solution, task)?;
    // An interrupted search stops short of its maximum.
    task.check()?;
    Ok(Some(solution))
}

/// Whether some term of the trend cannot be estimated inside the border, as when a region lies along
/// the window's edge. Without a border, the eigenvalues of the products would all be equal.
fn hides_term(products: DMatrix<f64>) -> bool {
    products.nrows() > 1 && {
        let spreads = products.symmetric_eigenvalues();
        spreads.min() < 1e-10 * spreads.max()
    }
}

/// The solution's fit, with its interactions weakened if that is needed to simulate it.
fn kept_in_range<B: RowBuilder>(
    builder: &B,
    mut solution: Solution,
    rounding: f64,
    task: &Task,
) -> Result<B::Fit> {
    let model = builder.model();
    let mut fit = builder.resolve(&solution)?;
    let is_fixed_level = |level: &Parameter| level.role.is_level() && level.fixed().is_some();
    if model.strengths.is_empty() || model.family.own_parameters.iter().any(is_fixed_level) {
        return Ok(fit);
    }
    let strongest = solution.maximum.theta.clone();
    for share in SHARES {
        if builder.is_in_range(&mut fit, task)? {
            break;
        }
        // Without a border, the last share gives the Poisson fit, which has the right count.
        if !solution.is_weakened {
            let trial = Trial { values: &solution.values, border: Some(Border::NONE), rounding };
            let Some(whole) = builder.pose(trial, task)? else { break };
            (solution.posed, solution.is_weakened) = (whole, true);
        }
        let coefficients = solution.posed.problem.bounds.iter_mut().zip(&strongest);
        for (bounds, power) in coefficients.filter(|(bounds, _)| **bounds != UNBOUNDED) {
            *bounds = (bounds.0.max(-share * power.abs()), bounds.1.min(share * power.abs()));
        }
        solution.maximum = builder.maximise(&solution.posed.problem);
        task.check()?;
        fit = builder.resolve(&solution)?;
    }
    Ok(fit)
}
