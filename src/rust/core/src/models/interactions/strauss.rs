//! The Strauss interaction, and the hard core that is its extreme.
use crate::description::{
    Category, Declared, Description, InteractionDescription, RangeGrid, Role, unconstrained,
};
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
    category: Category::Interaction(InteractionDescription {
        influence: 1.0,
        range_grid: RangeGrid::Even(64),
        can_only_repel: true,
        has_second_order_fit: false,
        has_time: false,
        build: |part| Ok(vec![Term::pair(Strauss::new(0.0, part.get("hc")?)?)]),
    }),
};

/// A factor of `gamma` up to the distance `r`. A hard core has `gamma = 0`.
pub struct Strauss {
    gamma: f64,
    r: f64,
}

impl Strauss {
    pub fn new(gamma: f64, r: f64) -> Result<Self> {
        if !(gamma >= 0.0 && gamma.is_finite()) {
            return Err(Error::input(format!("`gamma` must be at least 0, not {gamma}.")));
        }
        Ok(Self { gamma, r: positive("r", r)? })
    }
}

impl Interaction for Strauss {
    fn breaks(&self) -> Vec<f64> {
        vec![self.r]
    }

    fn factor(&self, squared: f64) -> f64 {
        if squared <= self.r * self.r { self.gamma } else { 1.0 }
    }

    fn has_core(&self) -> bool {
        self.gamma == 0.0
    }

    fn is_stepped(&self) -> bool {
        true
    }
}
