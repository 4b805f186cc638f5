//! Local minimisation inside a box.
//!
//! Every criterion here is a sum over terms, so damped Gauss-Newton steps reach a minimum in a
//! tenth of the evaluations that a simplex needs. argmin has no such solver with bounds; its
//! Nelder-Mead takes over where the steps stall, as they do at the kinks of an absolute loss.

use argmin::core::{CostFunction, Executor, State, TerminationReason};
use argmin::solver::neldermead::NelderMead;
use argmin_math::{ArgminAdd, ArgminMul, ArgminSub};
use nalgebra::{DMatrix, DVector};

use super::lanes;
use crate::{Error, Result};

/// A loss that is a sum of functions of single terms.
pub trait Objective {
    /// Writes the terms at `x` and returns the loss, which is infinite where `x` is not allowed.
    fn evaluate(&self, x: &[f64], terms: &mut Vec<f64>) -> Result<f64>;

    /// A cheaper objective whose terms have nearly the same slopes, if there is one.
    fn for_slopes(&self) -> Option<&dyn Objective> {
        None
    }

    /// The size that changes in a loss near `loss` are measured against.
    fn unit(&self, loss: f64) -> f64 {
        loss.abs()
    }

    /// The loss's slope in each term, and a positive stand-in for its curvature.
    fn derivatives(&self, terms: &[f64], slopes: &mut Vec<f64>, curvatures: &mut Vec<f64>);
}

/// The lower and upper bound of a coordinate, whose natural step should be about one.
pub type Bounds = (f64, f64);

pub const UNBOUNDED: Bounds = (f64::NEG_INFINITY, f64::INFINITY);

#[derive(Debug, Clone)]
pub struct Minimum {
    pub x: Vec<f64>,
    pub loss: f64,
    pub converged: bool,
}

const DIFFERENCE_STEP: f64 = 1e-6;
const LONGEST_STEP: f64 = 2.0;
/// A step that gains less than this many units is near a minimum, or in a flat valley.
const CREEP: f64 = 0.02;
const MAX_DAMPING: f64 = 1e8;
/// Gains as small as this many units come from a loss that is quadratic, so they shrink steadily.
const FINE: f64 = 1e-8;

/// Levenberg-Marquardt steps from `start`, until less than `tolerance` units are left to gain.
pub fn descend(
    objective: &dyn Objective,
    start: &[f64],
    bounds: &[Bounds],
    tolerance: f64,
    max_steps: usize,
) -> Result<Minimum> {
    let mut here = Iterate::default();
    let mut trial = Iterate::default();
    let mut local = LocalModel::new(start.len());
    here.x = start.to_vec();
    here.loss = objective.evaluate(start, &mut here.terms)?;
    let mut damping = 1e-4;
    let mut last_gain = 0.0;
    let mut converged = start.is_empty();
    let mut creeping = false;
    for _ in 0..max_steps {
        if converged || !here.loss.is_finite() {
            break;
        }
        local.expand(objective, &here, &mut trial, bounds, creeping)?;
        let negligible = tolerance * objective.unit(here.loss);
        loop {
            let promised = local.propose(&here.x, damping, bounds, &mut trial.x);
            trial.loss = objective.evaluate(&trial.x, &mut trial.terms)?;
            let gain = here.loss - trial.loss;
            if gain > 0.0 {
                std::mem::swap(&mut here, &mut trial);
                creeping = gain < CREEP * objective.unit(here.loss);
                // Where gains shrink a hundredfold a step, the next need not be taken to be known.
                let is_last = gain <= 100.0 * negligible && 100.0 * gain <= last_gain;
                converged = (gain <= negligible || is_last && tolerance < FINE) && damping < 1.0;
                last_gain = gain;
                // Overshooting calls for shorter steps even though this one helped.
                damping *= if gain > 0.25 * promised { 0.1 } else { 4.0 };
                damping = damping.clamp(1e-12, MAX_DAMPING);
                break;
            }
            if promised.abs() <= negligible || damping >= MAX_DAMPING {
                return Ok(Minimum {
                    x: here.x,
                    loss: here.loss,
                    converged: damping < MAX_DAMPING,
                });
            }
            damping = (10.0 * damping).max(1e-5);
        }
    }
    Ok(Minimum { x: here.x, loss: here.loss, converged })
}

#[derive(Default)]
struct Iterate {
    x: Vec<f64>,
    terms: Vec<f64>,
    loss: f64,
}

/// The quadratic approximation of the loss around one site.
struct LocalModel {
    columns: Vec<Vec<f64>>,
    slopes: Vec<f64>,
    curvatures: Vec<f64>,
    gradient: DVector<f64>,
    hessian: DMatrix<f64>,
    /// Where the approximation was made, and which coordinates could move there.
    centre: DVector<f64>,
    movable: Vec<bool>,
}

impl LocalModel {
    fn new(dimension: usize) -> Self {
        Self {
            columns: vec![Vec::new(); dimension],
            slopes: Vec::new(),
            curvatures: Vec::new(),
            gradient: DVector::zeros(dimension),
            centre: DVector::zeros(dimension),
            movable: Vec::new(),
            hessian: DMatrix::zeros(dimension, dimension),
        }
    }

    fn expand(
        &mut self,
        objective: &dyn Objective,
        here: &Iterate,
        spare: &mut Iterate,
        bounds: &[Bounds],
        creeping: bool,
    ) -> Result<()> {
        let last_gradient = self.gradient.clone();
        objective.derivatives(&here.terms, &mut self.slopes, &mut self.curvatures);
        let cheaper = objective.for_slopes();
        let (objective, base) = match cheaper {
            Some(cheaper) if cheaper.evaluate(&here.x, &mut spare.terms)?.is_finite() => {
                (cheaper, &spare.terms)
            }
            _ => (objective, &here.terms),
        };
        for (i, column) in self.columns.iter_mut().enumerate() {
            let x = here.x[i];
            let (lower, upper) = bounds[i];
            let step = if x + DIFFERENCE_STEP > upper { -DIFFERENCE_STEP } else { DIFFERENCE_STEP };
            spare.x.clone_from(&here.x);
            spare.x[i] += step;
            let mut movable = objective.evaluate(&spare.x, column)?.is_finite();
            if movable {
                let inverse = step.recip();
                column.iter_mut().zip(base).for_each(|(c, t)| *c = (*c - t) * inverse);
                self.gradient[i] = lanes::sum(column, &self.slopes, column, |c, s, _| c * s);
                movable = if self.gradient[i] > 0.0 { x > lower } else { x < upper };
            }
            if !movable {
                column.clear();
                self.gradient[i] = 0.0;
            }
        }
        let centre = DVector::from_column_slice(&here.x);
        let step = &centre - std::mem::replace(&mut self.centre, centre.clone());
        let movable: Vec<bool> = self.columns.iter().map(|column| !column.is_empty()).collect();
        let comparable = std::mem::replace(&mut self.movable, movable) == self.movable;
        if !(creeping && comparable && self.learn(&step, &(&self.gradient - last_gradient))) {
            self.gauss_newton();
        }
        Ok(())
    }

    /// The BFGS update, if the step showed a positive curvature. In a flat valley the terms'
    /// own curvature matters most, which Gauss-Newton leaves out (Fletcher and Xu 1987).
    fn learn(&mut self, step: &DVector<f64>, change: &DVector<f64>) -> bool {
        let expected = &self.hessian * step;
        let seen = step.dot(change);
        let assumed = step.dot(&expected);
        let informative = seen > 0.0 && assumed > 0.0;
        if informative {
            self.hessian.ger(seen.recip(), change, change, 1.0);
            self.hessian.ger(-assumed.recip(), &expected, &expected, 1.0);
        }
        informative
    }

    fn gauss_newton(&mut self) {
        for (i, a) in self.columns.iter().enumerate() {
            for (j, b) in self.columns[..=i].iter().enumerate() {
                let entry = lanes::sum(a, b, &self.curvatures, |a, b, c| a * b * c);
                self.hessian[(i, j)] = entry;
                self.hessian[(j, i)] = entry;
            }
        }
    }

    /// Writes the end of the damped step and returns the gain that the approximation promises.
    fn propose(&self, from: &[f64], damping: f64, bounds: &[Bounds], to: &mut Vec<f64>) -> f64 {
        // Coordinates share a natural scale, so all are damped alike. Damping each by its own
        // curvature would let one that hardly matters swallow the whole step.
        let ridge = damping * self.hessian.diagonal().max() + f64::MIN_POSITIVE;
        let mut damped = self.hessian.clone();
        (0..from.len()).for_each(|i| damped[(i, i)] += ridge);
        let mut step = match damped.cholesky() {
            Some(factor) => -factor.solve(&self.gradient),
            None => -&self.gradient / ridge,
        };
        step *= (LONGEST_STEP / step.amax()).min(1.0);
        to.clear();
        for (i, &(lower, upper)) in bounds.iter().enumerate() {
            to.push((from[i] + step[i]).clamp(lower, upper));
            step[i] = to[i] - from[i];
        }
        -self.gradient.dot(&step) - 0.5 * step.dot(&(&self.hessian * &step))
    }
}

/// Nelder-Mead from `start`, for losses on which [`descend`] did not converge.
pub fn polish(objective: &dyn Objective, start: Minimum, bounds: &[Bounds]) -> Result<Minimum> {
    const MAX_ITERATIONS: u64 = 400;
    let mut simplex = vec![Vertex(start.x.clone()); start.x.len() + 1];
    for (i, &(_, upper)) in bounds.iter().enumerate() {
        simplex[i + 1].0[i] += if start.x[i] + 0.1 > upper { -0.1 } else { 0.1 };
    }
    let problem =
        Clamped { objective, bounds, unit: objective.unit(start.loss).max(f64::MIN_POSITIVE) };
    let failed = |why: argmin::core::Error| Error::Numerical(format!("The search failed: {why}."));
    let solver = NelderMead::new(simplex).with_sd_tolerance(1e-10).map_err(failed)?;
    let state = Executor::new(problem, solver)
        .configure(|state| state.max_iters(MAX_ITERATIONS))
        .timer(false)
        .run()
        .map_err(failed)?
        .state;
    let x = state.get_best_param().map_or(start.x, |best| best.clamped(bounds));
    // This also reports a cancellation, which the cost function had to keep quiet about.
    let loss = objective.evaluate(&x, &mut Vec::new())?;
    let converged = state.get_termination_reason() == Some(&TerminationReason::SolverConverged);
    Ok(Minimum { x, loss, converged })
}

/// argmin's arithmetic for `Vec` comes with a second copy of rand; this needs none.
#[derive(Clone)]
struct Vertex(Vec<f64>);

impl Vertex {
    fn clamped(&self, bounds: &[Bounds]) -> Vec<f64> {
        self.0.iter().zip(bounds).map(|(x, &(lower, upper))| x.clamp(lower, upper)).collect()
    }
}

impl ArgminAdd<Self, Self> for Vertex {
    fn add(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(a, b)| a + b).collect())
    }
}

impl ArgminSub<Self, Self> for Vertex {
    fn sub(&self, other: &Self) -> Self {
        self.add(&other.mul(&-1.0))
    }
}

impl ArgminMul<f64, Self> for Vertex {
    fn mul(&self, factor: &f64) -> Self {
        Self(self.0.iter().map(|a| a * factor).collect())
    }
}

struct Clamped<'a> {
    objective: &'a dyn Objective,
    bounds: &'a [Bounds],
    unit: f64,
}

impl CostFunction for Clamped<'_> {
    type Param = Vertex;
    type Output = f64;

    // Never `Err`: argmin panics on one in the first simplex.
    fn cost(&self, vertex: &Vertex) -> std::result::Result<f64, argmin::core::Error> {
        let loss = self.objective.evaluate(&vertex.clamped(self.bounds), &mut Vec::new());
        Ok(loss.map_or(1e100, |loss| (loss / self.unit).min(1e100)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One plus the `power` loss of Rosenbrock's residuals.
    struct Valley {
        power: f64,
    }

    impl Objective for Valley {
        fn evaluate(&self, x: &[f64], terms: &mut Vec<f64>) -> Result<f64> {
            *terms = vec![10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]];
            Ok(1.0 + terms.iter().map(|t| t.abs().powf(self.power)).sum::<f64>())
        }

        fn derivatives(&self, terms: &[f64], slopes: &mut Vec<f64>, curvatures: &mut Vec<f64>) {
            *slopes = terms.iter().map(|t| 2.0 * t).collect();
            *curvatures = vec![2.0; 2];
        }
    }

    #[test]
    fn descends_a_curved_valley_and_stops_at_a_bound() {
        let valley = Valley { power: 2.0 };
        let free = descend(&valley, &[-1.2, 1.0], &[(-5.0, 5.0); 2], 1e-14, 200).unwrap();
        assert!(free.converged && (free.x[0] - 1.0).abs() < 1e-5, "{free:?}");
        let held = descend(&valley, &[-1.2, 1.0], &[(-5.0, 0.5), (-5.0, 5.0)], 1e-14, 200).unwrap();
        assert!(held.converged && held.x[0] == 0.5 && (held.x[1] - 0.25).abs() < 1e-6, "{held:?}");
    }

    #[test]
    fn the_simplex_handles_kinks() {
        let start = Minimum { x: vec![0.8, 0.7], loss: 1.8, converged: false };
        let found = polish(&Valley { power: 1.0 }, start, &[(-5.0, 5.0); 2]).unwrap();
        assert!(found.converged && (found.x[0] - 1.0).abs() < 1e-6, "{found:?}");
    }
}
