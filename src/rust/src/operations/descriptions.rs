//! What R asks about kinds of parts, and about models.

use coppice_core::Result;
use coppice_core::description::{
    Association, Category, Declared, Description, Family, IntensityRule, RangeGrid, Role, Slots,
    TrendRule,
};
use coppice_core::fitting::{Prior, default_priors, methods_for};
use coppice_core::models::descriptions;
use coppice_core::process::Source;
use serde::Deserialize;

use crate::requests::ModelSpec;
use crate::value::{Value, record};

/// The description of every kind, by its name.
pub fn catalogue() -> Value {
    Value::named(descriptions().map(|description| (description.kind, described(description))))
}

fn described(description: &Description) -> Value {
    let (class, process, has_time) = match &description.category {
        Category::Process(process) => (
            "pp_model",
            Some(process),
            description.parameters.iter().any(|parameter| parameter.role == Role::Duration),
        ),
        Category::Multitype(_) => ("pp_model", None, false),
        Category::Kernel(_) => ("pp_offspring", None, false),
        Category::Interaction(interaction) => ("pp_interaction", None, interaction.has_time),
    };
    let multitype = if let Category::Multitype(multitype) = &description.category {
        Some(multitype)
    } else {
        None
    };
    let slots = process.map(|process| process.slots).or(multitype.map(|multitype| multitype.slots));
    record! {
        class: class,
        model_name: description.model_name.map_or(Value::Null, Value::from),
        parameters: Value::named(
            description.parameters.iter().map(|parameter| (parameter.name, declared(parameter)))
        ),
        is_poisson: process.is_some_and(|process| process.association == Association::Independent),
        is_gibbs: slots == Some(Slots::Interactions),
        is_multitype: multitype.is_some(),
        is_cluster: process
            .is_some_and(|process| matches!(process.intensity, IntensityRule::Size(_))),
        is_cox: process.is_some_and(|process| process.trend == TrendRule::Thinned),
        is_wrapper: process.is_some_and(|process| process.slots.is_wrapper()),
        is_superposition: process.is_some_and(|process| process.slots == Slots::Numbered),
        has_time: has_time,
    }
}

fn declared(parameter: &Declared) -> Value {
    record! {
        role: parameter.role.name(),
        default: parameter.default,
        is_optional: parameter.is_optional,
        least: parameter.support.least,
        includes_least: parameter.support.includes_least,
        most: parameter.support.most,
        wording: parameter.support.wording,
    }
}

/// All that R needs to know of one model, kernel or interaction.
pub fn facts(model: ModelSpec) -> Result<Value> {
    let family = model.build()?;
    let parameters = family.parameters();
    let flags = |test: fn(Role) -> bool| {
        parameters.iter().map(|parameter| test(parameter.role)).collect::<Vec<_>>()
    };
    let from_one = |indices: Vec<usize>| {
        indices.into_iter().map(|index| index as f64 + 1.0).collect::<Vec<_>>()
    };
    let is_model = family.as_process().is_some() || family.as_multitype().is_some();
    Ok(record! {
        names: family.public_names(),
        order: from_one(family.root().public_order()),
        roles: parameters
            .iter()
            .map(|parameter| parameter.role.name().into())
            .collect::<Vec<String>>(),
        radii: parameters.iter().map(|parameter| parameter.declared.radius).collect::<Vec<_>>(),
        is_strength: flags(Role::is_strength),
        is_tied: flags(|role| role == Role::Spacing { tied: true }),
        can_be_profiled: flags(Role::can_be_profiled),
        is_clustered: family.is_clustered() == Some(true),
        outer_cores: from_one(family.root().outer_cores()),
        adjective: family.adjective(),
        process: if is_model { process_facts(&family)? } else { Value::Null },
    })
}

fn process_facts(family: &Family) -> Result<Value> {
    let methods = |has_trend| {
        methods_for(family, has_trend)
            .map(|names| names.into_iter().map(String::from).collect::<Vec<_>>())
    };
    let up_to_rmax = family
        .interactions()
        .filter(|interaction| matches!(interaction.range_grid, RangeGrid::Even(_)));
    Ok(record! {
        title: family.title(),
        methods: methods(false)?,
        methods_with_trend: methods(true)?,
        is_simulated: family.as_multitype().is_none() && family.source()? == Source::Simulated,
        is_approximate: family.as_multitype().is_none() && family.source()? != Source::Exact,
        is_product: family.has_product_intensity(),
        is_log_gaussian: family.is_log_gaussian(),
        influence: up_to_rmax.map(|interaction| interaction.influence).fold(1.0, f64::max),
    })
}

/// The model's values, with those that follow from others. Fails if they contradict each other.
pub fn settle(model: ModelSpec) -> Result<Value> {
    let mut family = model.build()?;
    family.settle()?;
    Ok(family
        .parameters()
        .iter()
        .map(|parameter| parameter.fixed().unwrap_or(f64::NAN))
        .collect::<Vec<_>>()
        .into())
}

pub fn check_trend(model: ModelSpec) -> Result<Value> {
    model.build()?.check_trend().map(|()| Value::Null)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PriorRequest {
    model: ModelSpec,
    area: f64,
    /// The two ends of each range in the order of [`default_priors`], NaN for a default.
    ranges: Vec<f64>,
}

/// The range, the mean and the standard deviation of each of those priors.
pub fn priors(request: PriorRequest) -> Result<Value> {
    let family = request.model.build()?;
    let prior = |((role, default), &given): ((Option<Role>, [f64; 2]), &[f64; 2])| {
        let range = if given[0].is_nan() { default } else { given };
        let Prior { mean, sd } = Prior::spanning(role, range);
        record! { range: range.to_vec(), mean: mean, sd: sd }
    };
    let defaults = default_priors(&family, request.area).into_iter();
    Ok(Value::sequence(defaults.zip(request.ranges.as_chunks().0).map(prior)))
}
