//! Fits of cluster and Cox processes in space and time.

mod edges;
mod hawkes;
mod pairs;
mod separable;
mod ties;

pub use hawkes::{Ancestry, HawkesLikelihood};
pub use pairs::PairsInTime;
pub use separable::Separable;

use crate::Result;
use crate::description::{Family, Role};
use crate::numerics::minimise::{Bounds, Minimum, Objective, descend};

/// The lowest end of the descents from the best `count` of the starts, of which there is one at least.
fn best_descent(
    problem: &dyn Objective,
    (starts, count): (Vec<Vec<f64>>, usize),
    bounds: &[Bounds],
    tolerance: f64,
) -> Result<Minimum> {
    let screen = |x: Vec<f64>| Ok((problem.evaluate(&x, &mut Vec::new())?, x));
    let mut screened = starts.into_iter().map(screen).collect::<Result<Vec<_>>>()?;
    screened.sort_by(|a, b| a.0.total_cmp(&b.0));
    let descents =
        screened.iter().take(count).map(|(_, x)| descend(problem, x, bounds, tolerance, 200));
    let minima = descents.collect::<Result<Vec<_>>>()?;
    Ok(minima.into_iter().min_by(|a, b| a.loss.total_cmp(&b.loss)).expect("there is a start"))
}

/// The log of an open parameter.
#[derive(Clone, Copy)]
struct LogAxis {
    position: usize,
    bounds: Bounds,
}

impl LogAxis {
    /// `None` if the family has no such parameter, or fixes it.
    fn of(family: &Family, role: Role, [least, most]: [f64; 2]) -> Option<Self> {
        let position = family
            .root()
            .find(role)
            .filter(|&position| family.own_parameters[position].fixed().is_none())?;
        Some(Self { position, bounds: (least.ln(), most.ln()) })
    }

    /// The positions of those that `x` has at a bound.
    fn on_bound(axes: &[Self], x: &[f64]) -> Vec<usize> {
        let has_stopped =
            |(axis, x): &(&Self, &f64)| (*x - axis.bounds.0).min(axis.bounds.1 - *x) < 1e-3;
        axes.iter().zip(x).filter(has_stopped).map(|(axis, _)| axis.position).collect()
    }

    /// The family's fixed values, and those at `x`. Any other is one.
    fn values(axes: &[Self], family: &Family, x: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> = family
            .own_parameters
            .iter()
            .map(|parameter| parameter.fixed().unwrap_or(1.0))
            .collect();
        axes.iter().zip(x).for_each(|(axis, x)| values[axis.position] = x.exp());
        values
    }
}
