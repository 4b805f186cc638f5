//! The parameters and the words that kernels of any shape share.

use crate::description::{Declared, Family, Role};
pub(super) const ANGLE: Declared = Declared::new("angle", Role::Angle).optional();
pub(super) const SIGMAS: [&str; 3] = ["sigma", "sigma1", "sigma2"];

/// One of a bell's scales. Two standard deviations are about a disc's radius.
pub(super) const fn bell_scale(name: &'static str, role: Role) -> Declared {
    Declared::new(name, role).optional().with_radius(2.0)
}

pub(super) const fn skew_component(name: &'static str) -> Declared {
    Declared::new(name, Role::Skew { most: 50.0 }).optional()
}

/// The kernel's `plain` name, after the words for its shape.
pub(super) fn shaped(family: &Family, plain: &str) -> String {
    let word = |name, word| family.parameter(name).map_or("", |_| word);
    let shared = if family.is("shared") { "shared-scale " } else { "" };
    [shared, word("alpha1", "skew-"), word("angle", "elliptical-"), plain].concat()
}
