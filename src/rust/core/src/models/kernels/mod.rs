//! Offspring kernels: the laws of an offspring's offset from its parent.

mod disc;
mod normal;

pub use disc::Disc;
pub use normal::Normal;

use super::Moment;
use crate::geometry::Point;
use crate::random::Generator;

pub trait Kernel: Send + Sync {
    fn sample(&self, rng: &mut Generator) -> Point;

    fn density(&self, offset: Point) -> f64;

    /// A number that the density nowhere exceeds.
    fn density_bound(&self) -> f64;

    /// For K, the chance that two siblings are within `r`. For the pair correlation, the density
    /// of their lag, averaged over directions.
    fn siblings(&self, moment: Moment, radii: &[f64], out: &mut [f64]);
}
