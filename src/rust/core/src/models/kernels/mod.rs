//! Offspring kernels: the laws of an offspring's offset from its parent.

use crate::description::Description;
mod cauchy;
mod disc;
mod extended;
mod matern;
mod mixture;
mod normal;
mod normal_law;
mod normal_mixture;
mod outline;
mod shapes;
mod skew;
mod skew_disc;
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
    &matern::DISC,
    &cauchy::CAUCHY,
    &variance_gamma::VARIANCE_GAMMA,
    &normal_mixture::NORMAL_MIXTURE,
];

#[cfg(test)]
mod law_tests;
#[cfg(test)]
pub(super) mod tests;
