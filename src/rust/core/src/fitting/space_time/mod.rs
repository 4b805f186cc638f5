//! Fits of cluster and Cox processes in space and time.

mod edges;
mod hawkes;
mod pairs;
mod separable;

pub use hawkes::{Ancestry, HawkesLikelihood};
pub use pairs::PairsInTime;
pub use separable::Separable;

use crate::description::{Family, Role};
use crate::numerics::minimise::Bounds;

/// The log of an open parameter.
#[derive(Clone, Copy)]
struct LogAxis {
    position: usize,
    bounds: Bounds,
}

impl LogAxis {
    /// `None` if the family has no such parameter, or fixes it.
    fn of(family: &Family, role: Role, [least, most]: [f64; 2]) -> Option<Self> {
        let position = family.root().find(role).filter(|&own| family.own[own].fixed().is_none())?;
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
        let mut values: Vec<f64> =
            family.own.iter().map(|own| own.fixed().unwrap_or(1.0)).collect();
        axes.iter().zip(x).for_each(|(axis, x)| values[axis.position] = x.exp());
        values
    }
}
