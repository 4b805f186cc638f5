//! Gibbs processes: a pattern's density is a product of factors for its points' interactions.

mod burn_in;
mod calibration;
pub(super) mod cell_grid;
mod coupling;
mod hybrid_chain;
mod moments;
mod pairwise_chain;
mod partial_rejection;
pub(super) mod pilots;
mod process;
mod saddlepoint;
mod space_time;
mod start;
pub(super) mod torus;

use crate::description::{
    Association, Build, Category, Declared, Description, Family, IntensityRule, Parameter, Part,
    ProcessDescription, Role, Slots, TrendRule,
};
use crate::numerics::Precision;
use crate::process::{Potential, Process, Term, not_integrable};
pub use process::sample_interior;
use process::{Gibbs, Parametrisation};
pub use saddlepoint::intensity_range;
use std::sync::Arc;
pub use torus::{margin, torus_frame};

use crate::Result;

/// It has the activity `beta`, or as parents the intensity `lambda`.
pub(super) static GIBBS: Description = Description {
    kind: "gibbs",
    model_name: None,
    parameters: &[
        Declared::new("beta", Role::Activity).optional(),
        Declared::new("lambda", Role::Intensity).optional(),
    ],
    switches: &[],
    adjective: |family| family.parts.iter().map(Family::adjective).collect::<Vec<_>>().join(" + "),
    settle: check_integrable,
    category: Category::Process(ProcessDescription {
        title: None,
        slots: Slots::Interactions,
        intensity: IntensityRule::Parameter,
        association: Association::Interacting,
        trend: TrendRule::Activity,
        build: Build::Process(build),
    }),
};

fn build(part: Part, _: Precision) -> Result<Arc<dyn Process>> {
    let level = match part.find("lambda") {
        Some(lambda) => Parametrisation::Intensity(lambda),
        None => Parametrisation::Activity(part.get("beta")?),
    };
    Ok(Arc::new(Gibbs::new(level, Potential::new(part.terms()?))?))
}

/// Whether a Gibbs family, or one interaction, has a hard core at these values, whatever its open
/// strengths are.
pub fn has_core(family: &Family, values: &[f64]) -> bool {
    let weakest = |(parameter, &value): (&&Parameter, &f64)| match parameter.role {
        Role::Exponent if parameter.fixed().is_none() => 0.0,
        Role::Strength | Role::Factor if parameter.fixed().is_none() => 1.0,
        _ => value,
    };
    let values: Vec<f64> = family.parameters().iter().zip(values).map(weakest).collect();
    family.with(&values).terms().is_ok_and(|terms| terms.iter().any(Term::has_core))
}

/// Fails if pairs attract and nothing is sure to hold them apart.
fn check_integrable(family: &mut Family) -> Result<()> {
    let parameters = family.parameters();
    let attracts = |parameter: &&Parameter| {
        parameter.role == Role::Strength && parameter.fixed().is_some_and(|gamma| gamma > 1.0)
    };
    if !parameters.iter().any(attracts) {
        return Ok(());
    }
    let given = parameters
        .iter()
        .map(|parameter| if parameter.role.is_level() { Some(1.0) } else { parameter.fixed() });
    if let Some(values) = given.collect::<Option<Vec<f64>>>() {
        return Potential::new(family.with(&values).terms()?).check_integrable();
    }
    // A core is a matter of one interaction, and of none of its ranges.
    let any_value = |(index, parameter): (usize, &Parameter)| match parameter.role {
        Role::Range => 2.0 + index as f64,
        Role::SoftCore => f64::from(parameter.fixed() != Some(0.0)),
        _ => parameter.fixed().unwrap_or(1.0),
    };
    let holds_apart = |part: &Family| {
        has_core(part, &part.own_parameters.iter().enumerate().map(any_value).collect::<Vec<_>>())
    };
    if family.parts.iter().any(holds_apart) { Ok(()) } else { Err(not_integrable()) }
}
