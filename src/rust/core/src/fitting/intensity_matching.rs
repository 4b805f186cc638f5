//! Which parameters a second-order fit sets to give the pattern's intensity, instead of searching.

use std::f64::consts::PI;

use crate::models::Family;

/// A family's intensity in terms of the places of its parameters. It is exact wherever the moments
/// are.
pub(super) enum IntensityMatching {
    Own(usize),
    /// A cluster's size, which is set in preference to the parents' intensity.
    Size(usize, Box<IntensityMatching>),
    /// A thinning's retention, which is set only if the base cannot be.
    Retention(usize, Box<IntensityMatching>),
    Branching(usize, Box<IntensityMatching>),
    HardCore(usize, Box<IntensityMatching>),
    Sum(Vec<IntensityMatching>),
}

impl IntensityMatching {
    pub fn new(family: &Family, first: usize) -> Self {
        let mut parts = family.children(first).map(|(first, part)| Self::new(part, first));
        let mut base = || Box::new(parts.next().unwrap_or(Self::Own(first)));
        match family.kind.as_str() {
            "cluster" => Self::Size(first, base()),
            "hawkes" => Self::Branching(first, base()),
            "thin_hardcore" => Self::HardCore(first, base()),
            kind if kind.starts_with("thin_") => Self::Retention(first, base()),
            "superposition" => Self::Sum(parts.collect()),
            _ => Self::Own(first),
        }
    }

    fn intensity(&self, values: &[f64]) -> f64 {
        match self {
            Self::Own(place) => values[*place],
            Self::Size(place, base) | Self::Retention(place, base) => {
                values[*place] * base.intensity(values)
            }
            Self::Branching(place, base) => base.intensity(values) / (1.0 - values[*place]),
            Self::HardCore(place, base) => {
                let area = PI * values[*place].powi(2);
                -(-base.intensity(values) * area).exp_m1() / area
            }
            Self::Sum(parts) => parts.iter().map(|part| part.intensity(values)).sum(),
        }
    }

    /// The first place that is set. `fixed` is NaN for the open parameters.
    fn lead(&self, fixed: &[f64]) -> Option<usize> {
        let if_open = |place: &usize| fixed[*place].is_nan().then_some(*place);
        match self {
            Self::Own(place) => if_open(place),
            Self::Size(place, base) => if_open(place).or_else(|| base.lead(fixed)),
            Self::Retention(place, base) => base.lead(fixed).or(if_open(place)),
            Self::Branching(_, base) | Self::HardCore(_, base) => base.lead(fixed),
            Self::Sum(parts) => parts.iter().find_map(|part| part.lead(fixed)),
        }
    }

    /// Every place that is set. Each after the first leads a part of a sum, whose share is
    /// searched.
    pub fn matched(&self, fixed: &[f64]) -> Vec<usize> {
        match self {
            Self::Sum(parts) => parts.iter().flat_map(|part| part.matched(fixed)).collect(),
            Self::Own(place) | Self::Size(place, _) | Self::Retention(place, _)
                if self.lead(fixed) == Some(*place) =>
            {
                vec![*place]
            }
            Self::Own(_) => Vec::new(),
            Self::Size(_, base)
            | Self::Retention(_, base)
            | Self::Branching(_, base)
            | Self::HardCore(_, base) => base.matched(fixed),
        }
    }

    /// Raises the parents of any cluster whose size is set, if their intensity is under `least`,
    /// and notes the place that does so. Nested sizes could otherwise leave almost none.
    pub fn keep_parents(
        &self,
        least: f64,
        fixed: &[f64],
        values: &mut [f64],
        moved: &mut Vec<usize>,
    ) {
        match self {
            Self::Own(_) => {}
            Self::Size(place, base) if self.lead(fixed) == Some(*place) => {
                if let Self::Size(inner, _) = **base
                    && base.intensity(values) < least
                    && fixed[inner].is_nan()
                {
                    base.assign(least, fixed, &[], values);
                    moved.extend(base.lead(fixed));
                }
            }
            Self::Size(_, base)
            | Self::Retention(_, base)
            | Self::Branching(_, base)
            | Self::HardCore(_, base) => base.keep_parents(least, fixed, values, moved),
            Self::Sum(parts) => {
                parts.iter().for_each(|part| part.keep_parents(least, fixed, values, moved))
            }
        }
    }

    /// Gives the family the intensity `target`. At the lead of each part of a sum but the first,
    /// `odds` has the ratio of its intensity to the first's.
    pub fn assign(&self, target: f64, fixed: &[f64], odds: &[f64], values: &mut [f64]) {
        let Some(lead) = self.lead(fixed) else { return };
        match self {
            Self::Own(place) => values[*place] = target,
            Self::Size(place, base) if lead == *place => {
                values[lead] = target / base.intensity(values)
            }
            Self::Retention(place, base) if lead == *place => {
                values[lead] = (target / base.intensity(values)).min(1.0)
            }
            Self::Size(place, base) | Self::Retention(place, base) => {
                base.assign(target / values[*place], fixed, odds, values)
            }
            Self::Branching(place, base) => {
                base.assign(target * (1.0 - values[*place]), fixed, odds, values)
            }
            Self::HardCore(place, base) => {
                // Thinning leaves less than one point for each disc, however dense the base is.
                let area = PI * values[*place].powi(2);
                base.assign(-(-(target * area).min(0.999)).ln_1p() / area, fixed, odds, values);
            }
            Self::Sum(parts) => {
                let weight = |part: &Self| {
                    part.lead(fixed).map(|own| if own == lead { 1.0 } else { odds[own] })
                };
                let given: f64 = parts
                    .iter()
                    .filter(|part| weight(part).is_none())
                    .map(|part| part.intensity(values))
                    .sum();
                let unit = (target - given).max(1e-6 * target)
                    / parts.iter().filter_map(weight).sum::<f64>();
                for part in parts {
                    part.assign(unit * weight(part).unwrap_or(0.0), fixed, odds, values);
                }
            }
        }
    }
}
