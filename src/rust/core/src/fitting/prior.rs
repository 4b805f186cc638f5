//! Priors, each of which is normal on its parameter's own scale.

use crate::description::{Family, Role};

/// The 97.5% quantile of the standard normal law.
const NORMAL_QUANTILE: f64 = 1.959_963_984_540_054;

#[derive(Debug, Clone, Copy)]
pub struct Prior {
    pub mean: f64,
    pub sd: f64,
}

impl Prior {
    /// The prior with this central 95%, for a parameter with the role, or else for a coefficient.
    pub fn spanning(role: Option<Role>, range: [f64; 2]) -> Self {
        let [low, high] = range.map(|end| role.map_or(end, |role| role.prior_scale(end)));
        Self { mean: low.midpoint(high), sd: (high - low) / (2.0 * NORMAL_QUANTILE) }
    }

    #[inline]
    pub(super) fn ln_density(self, x: f64) -> f64 {
        -0.5 * ((x - self.mean) / self.sd).powi(2)
    }

    pub(super) fn restrain(self, x: f64) -> f64 {
        x.clamp(self.mean - 2.5 * self.sd, self.mean + 2.5 * self.sd)
    }
}

/// The role and the default central 95% of each parameter's prior, in a window of the given area.
/// Then come those of a trend's standardised coefficients, of a smooth's standard deviation, and of
/// the standardised slopes of parameters that vary.
pub fn default_priors(family: &Family, area: f64) -> Vec<(Option<Role>, [f64; 2])> {
    let parts = family.root().descendants();
    let parents: Vec<_> =
        parts.iter().filter_map(|part| part.child(crate::description::PARENTS)).collect();
    let side = area.sqrt();
    let default_prior = |(index, role): (usize, Role)| {
        let range = match role {
            Role::Intensity if parents.iter().any(|part| part.all().contains(&index)) => {
                [1.0 / area, 1000.0 / area]
            }
            Role::Intensity => [1.0 / area, 1e5 / area],
            Role::Size => [1.0, 100.0],
            Role::Length | Role::Width if family.is_log_gaussian() => [0.01 * side, 0.5 * side],
            Role::Weight => [0.05, 0.95],
            Role::Length | Role::Width | Role::OuterLength => [0.003 * side, 0.3 * side],
            Role::DegreesOfFreedom if family.is_log_gaussian() => [0.4, 3.0],
            Role::DegreesOfFreedom => [1.5, 30.0],
            Role::Skew { .. } => [-10.0, 10.0],
            Role::Extension => [-2.0, 2.0],
            Role::Angle => [0.0, std::f64::consts::PI],
            _ => [0.05, 10.0],
        };
        (Some(role), range)
    };
    let roles = family.parameters().into_iter().map(|parameter| parameter.role);
    // A smaller smooth would leave its bends to the field, and its band would be too narrow.
    let further = [(None, [-3.0, 3.0]), (Some(Role::Spread), [0.15, 10.0]), (None, [-1.5, 1.5])];
    roles.enumerate().map(default_prior).chain(further).collect()
}
