//! A multivariate log-Gaussian Cox process. Each type's log intensity loads on some shared fields,
//! and has a field of its own (Waagepetersen, Guan, Jalilian and Mateu 2016).

mod process;

use std::sync::Arc;

use nalgebra::DMatrix;
use process::{Field, MultitypeLgcp};

use super::type_count;
use crate::description::{
    Category, ContrastRules, Declared, Description, Family, Guess, MultitypeDescription,
    MultitypeMethod, Parameter, Part, Role, Slots, Support, unconstrained,
};
use crate::geometry::Axes;
use crate::models::fields::{DECAYS, FieldCorrelation, SMOOTHNESS, decay_name};
use crate::numerics::order::sort_by_value;
use crate::process::Multitype;
use crate::{Error, Result};

const MAX_VARIANCE: f64 = 50.0;

pub(super) static LGCP: Description = Description {
    kind: "multitype_lgcp",
    model_name: None,
    parameters: &[
        Declared::new("lambda", Role::Intensity),
        Declared::new("var", Role::Variance).within(Support::NOT_NEGATIVE),
        Declared::new("scale", Role::Length),
        Declared::new("loading", Role::Loading).numbered(),
        Declared::new("field_scale", Role::Length).numbered(),
        SMOOTHNESS,
    ],
    switches: DECAYS,
    adjective: |_| "Multitype log-Gaussian Cox".into(),
    settle: unconstrained,
    category: Category::Multitype(MultitypeDescription {
        title: |family| {
            let count = field_count(family);
            let fields = if count == 1 { "field" } else { "fields" };
            let decay = decay_name(family);
            format!("{} model with {count} shared {fields} ({decay})", family.adjective())
        },
        slots: Slots::NONE,
        level: Some("lambda"),
        method: MultitypeMethod::Contrast(ContrastRules { start, name_alike }),
        build,
    }),
};

fn field_count(family: &Family) -> usize {
    family
        .own_parameters
        .iter()
        .filter(|parameter| parameter.declared.name == "field_scale")
        .count()
}

/// The number that ends a parameter's name, counted from zero.
fn field_of(parameter: &Parameter) -> usize {
    parameter.base()[parameter.declared.name.len()..]
        .parse()
        .map_or(0, |number: usize| number.max(1) - 1)
}

fn build(part: Part) -> Result<Arc<dyn Multitype>> {
    let count = type_count(part, "lambda")?;
    let field = |scale: f64, loadings: Vec<f64>| {
        Ok(Field { correlation: FieldCorrelation::of(part, Axes::circle(scale)?)?, loadings })
    };
    let shared = (1..=field_count(part.family())).map(|number| {
        field(
            part.get(&format!("field_scale{number}"))?,
            part.by_type(&format!("loading{number}"), count)?,
        )
    });
    let variances = part.by_type("var", count)?;
    let unshared = part.by_type("scale", count)?.into_iter().enumerate().map(|(kind, scale)| {
        field(
            scale,
            (0..count).map(|k| if k == kind { variances[k].sqrt() } else { 0.0 }).collect(),
        )
    });
    let mut fields = shared.chain(unshared).collect::<Result<Vec<_>>>()?;
    fields.retain(|field| field.loadings.iter().any(|&loading| loading != 0.0));
    // The fields are drawn in an order that the types' numbers do not set.
    let strength = |field: &Field| field.loadings.iter().map(|loading| loading.abs()).sum::<f64>();
    sort_by_value(&mut fields, |field| strength(field));
    let process = MultitypeLgcp { intensities: part.by_type("lambda", count)?, fields };
    if (0..count).any(|kind| process.variance(kind) > MAX_VARIANCE) {
        return Err(Error::input("The variance of a type's log intensity can be at most 50."));
    }
    Ok(Arc::new(process))
}

/// The leading factors of the log pair correlations are the shared fields.
fn start(family: &Family, guess: &Guess) -> Vec<f64> {
    let count = guess.excess.len();
    // Within one scale, the mean correlation is about a half.
    let covariance = |a: usize, b: usize| 2.0 * (1.0 + guess.excess[a][b]).max(0.1).ln();
    let shared = DMatrix::from_fn(count, count, |a, b| {
        if a == b { guess.shared * covariance(a, a).max(0.0) } else { covariance(a, b) }
    });
    let spectrum = shared.symmetric_eigen();
    let mut order: Vec<usize> = (0..count).collect();
    sort_by_value(&mut order, |&axis| -spectrum.eigenvalues[axis]);
    let value = |parameter: &Parameter| match (parameter.role, &parameter.types()[..]) {
        (Role::Loading, &[a]) => {
            let axis = order[field_of(parameter) % count];
            // An eigenvector's own sign follows the order of the types.
            let vector = spectrum.eigenvectors.column(axis);
            let sign = vector[vector.iamax()].signum();
            spectrum.eigenvalues[axis].max(0.05).sqrt() * sign * vector[a] + 0.01
        }
        (Role::Variance, &[a]) => ((1.0 - guess.shared) * covariance(a, a)).max(0.1),
        (Role::Length, []) => guess.radius * (1.0 + 0.5 * field_of(parameter) as f64),
        // Where little is shared, the types' own fields take the long range.
        (Role::Length, _) => guess.radius * 0.35 / guess.shared,
        _ => 1.0,
    };
    family.own_parameters.iter().map(value).collect()
}

/// A field and its negative are the same, and so are the fields in any order. Where nothing is
/// fixed, they are put in order of scale, and each one's largest loading is positive.
fn name_alike(family: &Family, values: &mut [f64]) {
    let is_open =
        |indices: &[usize]| indices.iter().all(|&k| family.own_parameters[k].is_searched());
    // For each field: its scale, and then its loadings.
    let mut fields = Vec::new();
    for number in 1..=field_count(family) {
        let loadings = family.by_type(&format!("loading{number}"));
        let largest =
            loadings.iter().map(|&k| values[k]).max_by(|a, b| a.abs().total_cmp(&b.abs()));
        if is_open(&loadings) && largest.is_some_and(|value| value < 0.0) {
            loadings.iter().for_each(|&k| values[k] = -values[k]);
        }
        let scale = family.root().named(&format!("field_scale{number}"));
        fields.extend(
            Some(scale.into_iter().chain(loadings).collect::<Vec<_>>())
                .filter(|indices| is_open(indices)),
        );
    }
    let mut sorted: Vec<Vec<f64>> =
        fields.iter().map(|indices| indices.iter().map(|&k| values[k]).collect()).collect();
    sort_by_value(&mut sorted, |row| row[0]);
    fields.iter().flatten().zip(sorted.concat()).for_each(|(&k, value)| values[k] = value);
}
