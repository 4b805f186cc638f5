//! Offspring kernels: the laws of an offspring's offset from its parent.

mod axes;
mod disc;
mod extended;
mod mixture;
mod normal;
mod outline;
mod skew;
mod student;

pub use axes::Axes;
pub use disc::Disc;
pub use normal::Normal;
pub use outline::Outline;
pub use skew::Skew;
pub use student::{Student, Tails};

use super::Moment;
use crate::geometry::Point;
use crate::numerics::Precision;
use crate::random::Generator;

/// What the offspring of one parent have in common: the factor on their precision.
#[derive(Debug, Clone, Copy)]
pub struct Brood(pub f64);

/// The lengths that a quadrature over the sibling lag must cover.
#[derive(Debug, Clone, Copy)]
pub struct Span {
    /// The scale of the finest structure.
    pub shortest: f64,
    /// Longer lags are too rare to matter.
    pub longest: f64,
    pub is_round: bool,
}

/// Given their brood, offspring are independent.
pub trait Kernel: Send + Sync {
    fn brood(&self, _rng: &mut Generator) -> Brood {
        Brood(1.0)
    }

    fn sample(&self, brood: Brood, rng: &mut Generator) -> Point;

    fn density(&self, brood: Brood, offset: Point) -> f64;

    /// A number that the density nowhere exceeds.
    fn density_bound(&self, brood: Brood) -> f64;

    /// For K, the chance that two siblings are within `r`. For the pair correlation, the density
    /// of their lag, averaged over directions.
    fn siblings(&self, moment: Moment, precision: Precision, radii: &[f64], out: &mut [f64]);

    /// The density of the lag between two siblings.
    fn sibling_density(&self, precision: Precision, lags: &[Point], out: &mut [f64]);

    fn span(&self) -> Span;

    /// If broods differ: the kernel of offspring that share none, as those of two parents do not.
    fn unrelated(&self) -> Option<Box<dyn Kernel>> {
        None
    }

    /// As [`Kernel::siblings`], for the lag plus circular normal noise of the given variance.
    /// Returns `false`, and writes nothing, unless the kernel has a shortcut for that.
    fn widened_siblings(
        &self,
        _variance: f64,
        _: Moment,
        _: Precision,
        _radii: &[f64],
        _out: &mut [f64],
    ) -> bool {
        false
    }

    /// If the kernel is skewed: axes of about its spread, the first along the skew.
    fn skew_axes(&self) -> Option<Axes> {
        None
    }
}

#[cfg(test)]
pub(super) mod tests;
