//! Gibbs processes in which each type has its own activity, and each pair of types may have its
//! own interactions.

mod chain;
mod configuration;
mod potential;
mod start;
mod typed_grid;

use std::sync::Arc;

pub use configuration::Configuration;
pub use potential::{Scratch, TypedPotential};

use super::type_count;
use crate::data::Domain;
use crate::description::{
    Category, Declared, Description, Family, MultitypeDescription, MultitypeMethod, Part, Role,
    Slots, unconstrained,
};
use crate::process::{Moment, Multitype, Simulator, Surface, framed, peak_levels, typed};
use crate::{Result, Task};

pub(super) static GIBBS: Description = Description {
    kind: "multitype_gibbs",
    model_name: None,
    parameters: &[Declared::new("beta", Role::Activity)],
    switches: &[],
    adjective: |family| {
        let parts: Vec<String> = family.parts.iter().map(Family::adjective).collect();
        format!("Multitype {}", parts.join(" + "))
    },
    settle: unconstrained,
    category: Category::Multitype(MultitypeDescription {
        title: |family| family.adjective() + " model",
        slots: Slots::Interactions,
        level: Some("beta"),
        method: MultitypeMethod::Pseudolikelihood,
        build,
    }),
};

fn build(part: Part) -> Result<Arc<dyn Multitype>> {
    let count = type_count(part, "beta")?;
    let potential = TypedPotential::new(part, count)?;
    potential.check_integrable()?;
    let activities = part.by_type("beta", count)?;
    Ok(Arc::new(MultitypeGibbs { activities, potential: Arc::new(potential) }))
}

struct MultitypeGibbs {
    activities: Vec<f64>,
    potential: Arc<TypedPotential>,
}

impl Multitype for MultitypeGibbs {
    fn levels(&self) -> Vec<f64> {
        self.activities.clone()
    }

    fn has_intensities_as_levels(&self) -> bool {
        false
    }

    fn cross_moment(&self, _: [usize; 2], _: Moment, _: &[f64], _: &mut [f64]) -> bool {
        false
    }

    /// Attraction carries further.
    fn range(&self) -> f64 {
        self.potential.reach * if self.potential.attracts() { 4.0 } else { 2.5 }
    }

    fn simulator(
        &self,
        domain: &Domain,
        surfaces: &[Arc<Surface>],
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        let in_window = framed(domain, self.range(), |frame| {
            let torus = chain::Torus::new(
                frame.widened(self.range(), 6.0 * self.potential.reach),
                peak_levels(self, surfaces),
                surfaces.to_vec(),
                self.potential.clone(),
            )?;
            start::simulator(torus, task)
        })?;
        Ok(typed(in_window, self.activities.len() as u32))
    }
}
