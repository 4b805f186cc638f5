//! How far a refit is from the original fit: in its curve, or in its parameters.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};

use super::influence::{Change, check_lengths, squared_distance};
use crate::description::{Family, Located, Role};
use crate::fitting::Estimate;
use crate::process::{AnyProcess, CrossMoments, Moment};
use crate::summaries::{Statistic, TypePair};
use crate::{Error, Result};

/// The weighted squared change in the curves of the process of the moved event's pattern.
pub fn curve_change<'a>(
    original: &Estimate,
    statistic: Statistic,
    pairs: Vec<TypePair>,
    radii: &'a [f64],
    weights: &'a [f64],
) -> Result<Change<'a>> {
    let curves = move |estimate: &Estimate, pattern: usize| {
        model_curves(&**estimate.process.process_of(pattern), statistic, &pairs, radii)
    };
    let patterns = 0..original.process.of_pattern.len();
    let references =
        patterns.map(|pattern| curves(original, pattern)).collect::<Result<Vec<_>>>()?;
    check_lengths(&references[0], weights)?;
    Ok(Box::new(move |estimate, pattern| {
        Ok(squared_distance(&curves(estimate, pattern)?, &references[pattern], weights))
    }))
}

/// The space-time K is given less its Poisson value, which no refit changes.
fn model_curves(
    process: &dyn AnyProcess,
    statistic: Statistic,
    pairs: &[TypePair],
    radii: &[f64],
) -> Result<Vec<f64>> {
    let moment = if matches!(statistic, Statistic::Pcf(..)) { Moment::Pcf } else { Moment::K };
    let mut values = vec![f64::NAN; radii.len()];
    if let Statistic::SpaceTimeK(duration) = statistic {
        process.space_time().inspect(|model| model.excess_k(radii, &[duration], 0.0, &mut values));
    } else if let Some(types) = process.multitype() {
        values = CrossMoments { pairs, moment, radii }.exact(types).unwrap_or(values);
    } else {
        process.require_moments()?.moment(moment, radii, &mut values);
    }
    if values.iter().all(|value| value.is_nan()) {
        return Err(Error::input(
            "The model has no formula for this statistic. Use another `discrepancy`.",
        ));
    }
    if matches!(statistic, Statistic::L(_)) {
        values.iter_mut().for_each(|value| *value = (*value / PI).sqrt());
    }
    Ok(values)
}

/// The weighted sum of the parameters' squared changes, over all the `groups`. A trend adds the
/// mean squared change of its logarithm, with the last weight. That is the squared length of the
/// change in its coefficients, in the orthonormal `basis`.
pub fn coefficient_change<'a>(
    before: &'a [f64],
    family: &'a Family,
    groups: usize,
    basis: Option<&DMatrix<f64>>,
    weights: &'a [f64],
) -> Change<'a> {
    let count = family.parameter_count();
    let parts = family.root().descendants();
    let basis = basis.filter(|basis| !basis.is_empty()).map(|basis| basis.clone().lu());
    Box::new(move |Estimate { values: after, .. }, _| {
        let mut sum = 0.0;
        for (old, new) in before.chunks(count).zip(after.chunks(count)).take(groups) {
            for &part in &parts {
                for k in part.own_indices().filter(|&k| weights[k] > 0.0) {
                    sum += weights[k] * parameter_change(part, k, old, new).powi(2);
                }
            }
        }
        if let Some(basis) = &basis {
            let shifts = after.iter().zip(before).skip(groups * count).map(|(new, old)| new - old);
            let shifts = basis.solve(&DVector::from_vec(shifts.collect()));
            sum += weights[count] * shifts.map_or(f64::NAN, |shifts| shifts.norm_squared());
        }
        Ok(sum)
    })
}

/// The change in the parameter at `position`, which is one of `part`'s, on a scale free of units.
fn parameter_change(part: Located, position: usize, before: &[f64], after: &[f64]) -> f64 {
    let parameter = |k: usize| &part.family.own_parameters[k - part.own_indices().start];
    let turns = part.find(Role::Angle).map_or(0.0, |k| ((after[k] - before[k]) / PI).round());
    let (old, new) = (before[position], after[position]);
    match parameter(position).role {
        _ if old == new => 0.0,
        Role::Angle => new - old - PI * turns,
        // Half a turn of the axes reverses the skew along them.
        Role::Skew { .. } => (new * (PI * turns).cos()).asinh() - old.asinh(),
        // Reversing all the loadings of one field leaves the process as it is.
        Role::Loading => {
            let base = parameter(position).base();
            let of_field = part.own_indices().filter(|&k| parameter(k).base() == base);
            new * of_field.map(|k| before[k] * after[k]).sum::<f64>().signum() - old
        }
        Role::Strength | Role::Exponent | Role::Extension => new - old,
        Role::Shape { least } => ((new - least) / (old - least)).ln(),
        Role::SoftCore => (new - old) / before[part.find(Role::Range).unwrap_or(position)],
        _ => (new / old).ln(),
    }
}
