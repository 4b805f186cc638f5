//! A Gibbs model as a pseudolikelihood sees it. The coefficient of an open strength is the power of
//! its factor at a unit strength, which is negative if points attract.

use super::{Border, PseudoSettings};
use crate::description::{Family, Parameter, Role};
use crate::fitting::trend::Trend;
use crate::numerics::minimise::{Bounds, UNBOUNDED};
use crate::process::Term;

/// The `gamma` at which an interaction's statistic is measured. Near one, so that the product over
/// thousands of neighbours does not underflow.
pub(super) const UNIT_GAMMA: f64 = 0.9;
/// A fitted `gamma` below this means that no pair was close, and is reported as zero.
const LEAST_GAMMA: f64 = 1e-7;
/// In a very regular pattern every point has more room than any gap, and the exponent has no
/// maximum.
const MAX_EXPONENT: f64 = 20.0;

pub(super) struct Model {
    pub family: Family,
    pub settings: PseudoSettings,
    /// The length of the shortest period.
    pub duration: f64,
    /// The positions of the open strengths among the parameters.
    pub strengths: Vec<usize>,
}

impl Model {
    pub fn new(family: Family, settings: PseudoSettings, duration: f64) -> Self {
        let parameters = family.parameters();
        let is_open = |&k: &usize| parameters[k].role.is_strength() && parameters[k].is_searched();
        let strengths = (0..parameters.len()).filter(is_open).collect();
        Self { family, settings, duration, strengths }
    }

    /// The place among the open strengths of the parameter at `position`, if it is one.
    pub fn open_strength(&self, position: usize) -> Option<usize> {
        self.strengths.iter().position(|&open| open == position)
    }

    /// The border that some terms need, unless the user gave one.
    pub fn border_of<'a>(&self, terms: impl Iterator<Item = &'a Term>) -> Border {
        let widen = |border: Border, (distance, time): (f64, f64)| Border {
            distance: border.distance.max(distance),
            time: if time.is_finite() { border.time.max(time) } else { border.time },
        };
        terms.map(Term::influence).fold(Border::NONE, widen).or_given(self.settings.border)
    }

    /// The bounds of the trend's coefficients, and then of each group's open strengths'.
    pub fn bounds(&self, trend: &Trend, may_attract: impl Fn(&Parameter) -> bool) -> Vec<Bounds> {
        let parameters = self.family.parameters();
        let most = (0.1 * LEAST_GAMMA).log(UNIT_GAMMA);
        let bounds = |&position: &usize| match parameters[position].role {
            Role::Exponent => (0.0, MAX_EXPONENT),
            Role::Strength if !may_attract(parameters[position]) => (0.0, most),
            _ => (-most, most),
        };
        let strengths: Vec<Bounds> = self.strengths.iter().map(bounds).collect();
        [vec![UNBOUNDED; trend.width()], strengths.repeat(trend.strata.groups)].concat()
    }

    /// Writes the open strengths, given their coefficients.
    pub fn set_strengths(&self, values: &mut [f64], powers: &[f64]) {
        let parameters = self.family.parameters();
        for (&position, &power) in self.strengths.iter().zip(powers) {
            let gamma = UNIT_GAMMA.powf(power);
            values[position] = match parameters[position].role {
                Role::Strength if gamma > LEAST_GAMMA => gamma,
                Role::Strength => 0.0,
                Role::Factor => gamma,
                _ => power,
            };
        }
    }
}
