//! Log-Gaussian Cox processes.

mod gauss_poisson;
mod process;
use crate::Result;
use std::sync::Arc;

use crate::description::{
    Association, Build, Category, Declared, Description, Family, IntensityRule, Part,
    ProcessDescription, Role, Slots, TrendRule, unconstrained,
};
use crate::models::fields::{self, FieldCorrelation};
use crate::numerics::Precision;
use crate::process::Process;
use process::{LogGaussian, Nugget};

pub(super) static LGCP: Description = Description {
    kind: "lgcp",
    model_name: None,
    parameters: &[
        Declared::new("lambda", Role::Intensity),
        Declared::new("var", Role::Variance),
        Declared::new("scale", Role::Length).optional(),
        Declared::new("scale1", Role::Length).optional(),
        Declared::new("scale2", Role::Width).optional(),
        Declared::new("angle", Role::Angle).optional(),
        fields::SMOOTHNESS,
        Declared::new("nugget", Role::Variance).optional(),
        Declared::new("cell", Role::Length).optional().with_radius(0.0),
    ],
    switches: fields::DECAYS,
    adjective: |_| "log-Gaussian Cox".into(),
    settle: unconstrained,
    category: Category::Process(ProcessDescription {
        title: Some(title),
        slots: Slots::NONE,
        intensity: IntensityRule::Parameter,
        association: Association::Clustered,
        trend: TrendRule::Thinned,
        build: Build::Process(build),
    }),
};

fn title(family: &Family) -> String {
    let if_present = |name, words| family.parameter(name).map_or("", |_| words);
    format!(
        "Log-Gaussian Cox model with {}{} covariance{}",
        if_present("angle", "elliptical "),
        fields::decay_name(family),
        if_present("nugget", " and a nugget")
    )
}

fn build(part: Part, precision: Precision) -> Result<Arc<dyn Process>> {
    let correlation = FieldCorrelation::of(part, part.axes(["scale", "scale1", "scale2"])?)?;
    let nugget = part
        .find("nugget")
        .zip(part.find("cell"))
        .map(|(variance, cell)| Nugget { variance, cell });
    let intensity = part.get("lambda")?;
    Ok(Arc::new(LogGaussian::new(intensity, part.get("var")?, correlation, nugget, precision)?))
}
