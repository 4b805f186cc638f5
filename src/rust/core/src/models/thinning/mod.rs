//! Thinned processes.

mod process;
use std::sync::Arc;

use crate::Result;
use std::f64::consts::PI;

use crate::description::{
    Association, BASE, Build, Category, Declared, Description, Family, IntensityFunction,
    IntensityRule, Part, ProcessDescription, Role, Slots, TrendRule, unconstrained,
};
use crate::error::positive;
use crate::geometry::Axes;
use crate::models::fields::{self, FieldCorrelation};
use crate::numerics::Precision;
use crate::process::Process;
use process::{Thinning, ThinningRule};

const RETENTION: Declared = Declared::new("retention", Role::Retention);
const PATCH: Declared = Declared::new("patch", Role::Length);

/// Matérn's second rule leaves less than one point for each disc, however dense the base is.
const UNDER_HARD_CORE: IntensityFunction = IntensityFunction {
    parameter: "hc",
    from_base: |core, base| -(-base * PI * core * core).exp_m1() / (PI * core * core),
    to_base: |core, intensity| {
        let area = PI * core.powi(2);
        -(-(intensity * area).min(0.999)).ln_1p() / area
    },
};

/// The other rules name only the fields in which they differ from this one.
const INDEPENDENTLY: ProcessDescription = ProcessDescription {
    title: Some(|family| title(family, "independently")),
    slots: Slots::Named(&[BASE]),
    intensity: IntensityRule::Retention("retention"),
    association: Association::AsParts,
    trend: TrendRule::AsParts,
    build: Build::Process(|part, precision| build(part, ThinningRule::Independent, precision)),
};

pub(super) static INDEPENDENT: Description = Description {
    kind: "thin_independent",
    model_name: None,
    parameters: &[RETENTION],
    switches: &[],
    adjective,
    settle: unconstrained,
    category: Category::Process(INDEPENDENTLY),
};

/// What a hard core deletes depends on the intensity, so it would not keep a trend's shape.
pub(super) static HARD_CORE: Description = Description {
    kind: "thin_hardcore",
    parameters: &[Declared::new("hc", Role::Core)],
    category: Category::Process(ProcessDescription {
        title: Some(|family| title(family, "by a hard core")),
        intensity: IntensityRule::Function(UNDER_HARD_CORE),
        association: Association::Interacting,
        trend: TrendRule::Refused(None),
        build: Build::Process(|part, precision| {
            build(part, ThinningRule::HardCore(positive("hc", part.get("hc")?)?), precision)
        }),
        ..INDEPENDENTLY
    }),
    ..INDEPENDENT
};

pub(super) static FIELD: Description = Description {
    kind: "thin_field",
    parameters: &[RETENTION, PATCH, fields::SMOOTHNESS],
    switches: fields::DECAYS,
    category: Category::Process(ProcessDescription {
        title: Some(|family| title(family, "by a random field")),
        association: Association::Patchy,
        build: Build::Process(|part, precision| build(part, field(part)?, precision)),
        ..INDEPENDENTLY
    }),
    ..INDEPENDENT
};

pub(super) static DISCS: Description = Description {
    kind: "thin_discs",
    parameters: &[RETENTION, PATCH],
    category: Category::Process(ProcessDescription {
        title: Some(|family| title(family, "to random discs")),
        association: Association::Patchy,
        build: Build::Process(|part, precision| build(part, discs(part, true)?, precision)),
        ..INDEPENDENTLY
    }),
    ..INDEPENDENT
};

pub(super) static GAPS: Description = Description {
    kind: "thin_gaps",
    parameters: &[RETENTION, PATCH],
    category: Category::Process(ProcessDescription {
        title: Some(|family| title(family, "by random gaps")),
        association: Association::Patchy,
        build: Build::Process(|part, precision| build(part, discs(part, false)?, precision)),
        ..INDEPENDENTLY
    }),
    ..INDEPENDENT
};

fn adjective(family: &Family) -> String {
    format!("thinned {}", family.part(BASE).map(Family::adjective).unwrap_or_default())
}

fn title(family: &Family, rule: &str) -> String {
    format!("{}, thinned {rule}", family.part(BASE).map(Family::title).unwrap_or_default())
}

fn field(part: Part) -> Result<ThinningRule> {
    FieldCorrelation::of(part, Axes::circle(part.get("patch")?)?).map(ThinningRule::Field)
}

fn discs(part: Part, inside: bool) -> Result<ThinningRule> {
    Ok(ThinningRule::Discs { radius: part.get("patch")?, inside })
}

fn build(part: Part, rule: ThinningRule, precision: Precision) -> Result<Arc<dyn Process>> {
    let base = part.part(BASE)?.process(precision)?;
    Ok(Arc::new(Thinning::new(base, rule, part.find("retention").unwrap_or(1.0))?))
}
