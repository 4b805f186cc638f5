//! The Strauss interaction, and the hard core that is its extreme.
use super::pairwise;
use crate::description::{
    Category, Declared, Description, InteractionDescription, RangeGrid, Role, unconstrained,
};
use crate::numerics::packs::{Pack, count_up_to};
use crate::process::{Interaction, Term};

use crate::error::positive;
use crate::{Error, Result};

pub(super) static STRAUSS: Description = Description {
    kind: "strauss",
    model_name: Some("strauss"),
    parameters: &[Declared::new("gamma", Role::Strength), Declared::new("r", Role::Range)],
    switches: &[],
    adjective: |_| "Strauss".into(),
    settle: unconstrained,
    category: Category::Interaction(InteractionDescription {
        influence: 1.0,
        range_grid: RangeGrid::Even(64),
        can_only_repel: true,
        has_second_order_fit: true,
        has_time: false,
        build: |part| Ok(vec![Term::pair(Strauss::new(part.get("gamma")?, part.get("r")?)?)]),
    }),
};

pub(super) static HARD_CORE: Description = Description {
    kind: "hardcore",
    model_name: None,
    parameters: &[Declared::new("hc", Role::Core)],
    switches: &[],
    adjective: |_| "Hard-core".into(),
    settle: unconstrained,
    category: pairwise(|part| Ok(vec![Term::pair(Strauss::new(0.0, part.get("hc")?)?)])),
};

/// A factor of `gamma` up to the distance `r`. A hard core has `gamma = 0`.
pub struct Strauss {
    gamma: f64,
    ln_gamma: f32,
    r: f64,
}

impl Strauss {
    pub fn new(gamma: f64, r: f64) -> Result<Self> {
        if !(gamma >= 0.0 && gamma.is_finite()) {
            return Err(Error::input(format!("`gamma` must be at least 0, not {gamma}.")));
        }
        Ok(Self { gamma, ln_gamma: gamma.ln() as f32, r: positive("r", r)? })
    }

    /// The pairs within its range.
    pub(super) fn count(&self, packs: &[Pack], unit: f64) -> u32 {
        count_up_to(packs, (self.r / unit).powi(2) as f32)
    }

    /// The log factor of so many.
    pub(super) fn ln_power(&self, count: u32) -> f32 {
        if count == 0 { 0.0 } else { count as f32 * self.ln_gamma }
    }
}

impl Interaction for Strauss {
    fn breaks(&self) -> Vec<f64> {
        vec![self.r]
    }

    fn factor(&self, squared: f64) -> f64 {
        if squared <= self.r * self.r { self.gamma } else { 1.0 }
    }

    fn ln_product(&self, packs: &[Pack], unit: f64) -> f32 {
        self.ln_power(self.count(packs, unit))
    }

    fn has_core(&self) -> bool {
        self.gamma == 0.0
    }

    fn is_stepped(&self) -> bool {
        true
    }
}
