//! Which parameters a second-order fit sets to give the pattern's intensity, instead of searching.

use crate::description::{IntensityFunction, IntensityRule, Located, Role};

/// A family's intensity in terms of the positions of its parameters. It is exact wherever the moments
/// are.
pub(super) enum IntensityMatching {
    Parameter(usize),
    /// A cluster's size, which is set in preference to the parents' intensity.
    Size(usize, Box<IntensityMatching>),
    /// A thinning's retention, which is set only if the base cannot be.
    Retention(usize, Box<IntensityMatching>),
    Function(usize, IntensityFunction, Box<IntensityMatching>),
    Sum(Vec<IntensityMatching>),
}

impl IntensityMatching {
    pub fn new(part: Located) -> Self {
        let mut parts = part.children().map(Self::new);
        let mut base = || Box::new(parts.next().expect("the rule has a base"));
        let named = |name| part.named(name).expect("the rule names a parameter");
        // The levels of a model with types are no part of its search.
        let Some(process) = part.family.as_process() else { return Self::Sum(Vec::new()) };
        match process.intensity {
            IntensityRule::Parameter => match [Role::Size, Role::Intensity]
                .map(|role| part.find(role))
            {
                [Some(size), Some(parents)] => Self::Size(size, Box::new(Self::Parameter(parents))),
                _ => Self::Parameter(part.level().expect("the rule names a parameter")),
            },
            IntensityRule::Size(name) => Self::Size(named(name), base()),
            IntensityRule::Retention(name) => Self::Retention(named(name), base()),
            IntensityRule::Function(rule) => Self::Function(named(rule.parameter), rule, base()),
            IntensityRule::Sum => Self::Sum(parts.collect()),
        }
    }

    fn intensity(&self, values: &[f64]) -> f64 {
        match self {
            Self::Parameter(position) => values[*position],
            Self::Size(position, base) | Self::Retention(position, base) => {
                values[*position] * base.intensity(values)
            }
            Self::Function(position, rule, base) => {
                (rule.from_base)(values[*position], base.intensity(values))
            }
            Self::Sum(parts) => parts.iter().map(|part| part.intensity(values)).sum(),
        }
    }

    /// The first position that is set. `fixed` is NaN for the open parameters.
    fn lead(&self, fixed: &[f64]) -> Option<usize> {
        let if_open = |position: &usize| fixed[*position].is_nan().then_some(*position);
        match self {
            Self::Parameter(position) => if_open(position),
            Self::Size(position, base) => if_open(position).or_else(|| base.lead(fixed)),
            Self::Retention(position, base) => base.lead(fixed).or(if_open(position)),
            Self::Function(.., base) => base.lead(fixed),
            Self::Sum(parts) => parts.iter().find_map(|part| part.lead(fixed)),
        }
    }

    /// Every position that is set. Each after the first leads a part of a sum, whose share is
    /// searched.
    pub fn matched(&self, fixed: &[f64]) -> Vec<usize> {
        match self {
            Self::Sum(parts) => parts.iter().flat_map(|part| part.matched(fixed)).collect(),
            Self::Parameter(position) | Self::Size(position, _) | Self::Retention(position, _)
                if self.lead(fixed) == Some(*position) =>
            {
                vec![*position]
            }
            Self::Parameter(_) => Vec::new(),
            Self::Size(_, base) | Self::Retention(_, base) | Self::Function(.., base) => {
                base.matched(fixed)
            }
        }
    }

    /// Raises the parents of any cluster whose size is set, if their intensity is under `least`,
    /// and notes the position that does so. Nested sizes could otherwise leave almost none.
    pub fn keep_parents(
        &self,
        least: f64,
        fixed: &[f64],
        values: &mut [f64],
        moved: &mut Vec<usize>,
    ) {
        match self {
            Self::Parameter(_) => {}
            Self::Size(position, base) if self.lead(fixed) == Some(*position) => {
                if let Self::Size(inner, _) = **base
                    && base.intensity(values) < least
                    && fixed[inner].is_nan()
                {
                    base.assign(least, fixed, &[], values);
                    moved.extend(base.lead(fixed));
                }
            }
            Self::Size(_, base) | Self::Retention(_, base) | Self::Function(.., base) => {
                base.keep_parents(least, fixed, values, moved)
            }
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
            Self::Parameter(position) => values[*position] = target,
            Self::Size(position, base) if lead == *position => {
                values[lead] = target / base.intensity(values)
            }
            Self::Retention(position, base) if lead == *position => {
                values[lead] = (target / base.intensity(values)).min(1.0)
            }
            Self::Size(position, base) | Self::Retention(position, base) => {
                base.assign(target / values[*position], fixed, odds, values)
            }
            Self::Function(position, rule, base) => {
                base.assign((rule.to_base)(values[*position], target), fixed, odds, values)
            }
            Self::Sum(parts) => {
                let weight = |part: &Self| {
                    part.lead(fixed)
                        .map(|position| if position == lead { 1.0 } else { odds[position] })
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
