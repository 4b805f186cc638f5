//! A pair factor that is a step function of the distance.
use super::pairwise;
use crate::description::{Declared, Description, Family, Parameter, Part, Role};
use crate::numerics::packs::{Pack, count_up_to};
use crate::process::{Interaction, Term};

use super::strauss::Strauss;
use crate::{Error, Result};

pub(super) static STEP: Description = Description {
    kind: "step",
    model_name: None,
    parameters: &[
        Declared::new("gamma", Role::Strength).numbered(),
        Declared::new("r", Role::Range).numbered(),
    ],
    switches: &[],
    adjective: |_| "Step".into(),
    settle: check_order,
    category: pairwise(build),
};

fn disordered() -> Error {
    Error::input("The radii `r` of a step interaction must increase.")
}

fn check_order(family: &mut Family) -> Result<()> {
    let ranges = || family.own_parameters.iter().filter(|parameter| parameter.role == Role::Range);
    let is_in_order = |first: &Parameter| {
        let alike = ranges().filter(|parameter| parameter.types() == first.types());
        alike.filter_map(Parameter::fixed).is_sorted_by(|a, b| a < b)
    };
    if ranges().all(is_in_order) { Ok(()) } else { Err(disordered()) }
}

fn build(part: Part) -> Result<Vec<Term>> {
    let mut inner = 0.0;
    let band = |step: usize| {
        let r = part.get(&format!("r{step}"))?;
        if r <= inner {
            return Err(disordered());
        }
        let outer = Strauss::new(part.get(&format!("gamma{step}"))?, r)?;
        Ok(Term::pair(StepBand { inner: std::mem::replace(&mut inner, r), outer }))
    };
    (1..=part.family().own_parameters.len() / 2).map(band).collect()
}

/// One band of a step function: a factor of `gamma` beyond `inner` and up to `outer`.
pub struct StepBand {
    pub inner: f64,
    pub outer: Strauss,
}

impl Interaction for StepBand {
    fn breaks(&self) -> Vec<f64> {
        vec![self.inner, self.outer.reach()]
    }

    fn factor(&self, squared: f64) -> f64 {
        if squared > self.inner * self.inner || self.inner == 0.0 {
            self.outer.factor(squared)
        } else {
            1.0
        }
    }

    fn ln_product(&self, packs: &[Pack], unit: f64) -> f32 {
        let inner = (self.inner / unit).powi(2) as f32;
        let nearer = if self.inner == 0.0 { 0 } else { count_up_to(packs, inner) };
        self.outer.ln_power(self.outer.count(packs, unit) - nearer)
    }

    fn has_core(&self) -> bool {
        self.inner == 0.0 && self.outer.has_core()
    }

    fn is_stepped(&self) -> bool {
        true
    }
}
