//! Determinantal processes.

mod fourier;
mod landau;
mod process;
mod projection;
mod spectral;
use std::sync::Arc;

use std::f64::consts::PI;

use crate::description::{
    Association, Build, Category, Declared, Description, Family, IntensityRule, Part,
    ProcessDescription, Role, Slots, TrendRule, Value,
};
use crate::numerics::Precision;
use crate::process::Process;
use crate::{Error, Result};
pub(super) use process::{Determinantal, KernelCorrelation};

pub(super) static GAUSSIAN: Description = description(
    "gauss_dpp",
    |_| "Gaussian determinantal".into(),
    |part, _| build(part, KernelCorrelation::Gaussian),
);
pub(super) static GINIBRE: Description =
    description("ginibre", |_| "Ginibre".into(), |part, _| build(part, KernelCorrelation::Ginibre));
pub(super) static JINC: Description = description(
    "jinc",
    |_| "Jinc determinantal".into(),
    |part, _| build(part, KernelCorrelation::Jinc),
);

const PARAMETERS: &[Declared] = &[
    Declared::new("lambda", Role::Intensity),
    Declared::new("beta", Role::Spacing { tied: false }).when("tied", Role::Spacing { tied: true }),
];
const NO_TREND: &str =
    "A determinantal model cannot have a trend. Use a Gibbs model, such as \"strauss\".";

const fn description(
    kind: &'static str,
    adjective: fn(&Family) -> String,
    build: fn(Part, Precision) -> Result<Arc<dyn Process>>,
) -> Description {
    Description {
        kind,
        model_name: None,
        parameters: PARAMETERS,
        switches: &["tied"],
        adjective,
        settle,
        category: Category::Process(ProcessDescription {
            title: None,
            slots: Slots::NONE,
            intensity: IntensityRule::Parameter,
            association: Association::Interacting,
            trend: TrendRule::Refused(Some(NO_TREND)),
            build: Build::Process(build),
        }),
    }
}

/// Sets a tied `beta` from the intensity, and checks that the process exists.
fn settle(family: &mut Family) -> Result<()> {
    let Some(most) = family.fixed("lambda").map(|lambda| 1.0 / (PI * lambda).sqrt()) else {
        return Ok(());
    };
    if let Some(beta) = family.root().find(Role::Spacing { tied: true }) {
        family.own_parameters[beta].value = Value::Fixed(most);
    }
    if family.fixed("beta").is_some_and(|beta| beta > most * (1.0 + 1e-10)) {
        let decimals = (6.0 - most.log10().floor()).max(0.0) as usize;
        return Err(Error::input(format!(
            "No such determinantal process exists: `beta` can be at most 1 / sqrt(pi * intensity), \
             which is {most:.decimals$}."
        )));
    }
    Ok(())
}

fn build(part: Part, correlation: KernelCorrelation) -> Result<Arc<dyn Process>> {
    Ok(Arc::new(Determinantal::new(correlation, part.get("lambda")?, part.get("beta")?)?))
}
