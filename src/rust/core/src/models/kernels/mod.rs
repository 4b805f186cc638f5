//! Offspring kernels: the laws of an offspring's offset from its parent.

use crate::description::Description;
mod cauchy;
mod disc;
mod extended;
mod mixture;
mod normal;
mod normal_law;
mod outline;
mod shapes;
mod skew;
mod student;
mod student_law;
mod variance_gamma;
mod varying;

pub use disc::Disc;
pub(super) use mixture::Mixture;
pub use normal::Normal;
pub use outline::Outline;
pub use skew::Skew;
pub use student::{Student, Tails};
pub use varying::Varying;

pub(super) static KERNELS: &[&Description] = &[
    &normal::NORMAL,
    &student::STUDENT,
    &disc::DISC,
    &cauchy::CAUCHY,
    &variance_gamma::VARIANCE_GAMMA,
];

#[cfg(test)]
mod law_tests;
#[cfg(test)]
pub(super) mod tests;
