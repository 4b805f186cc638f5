//! Parameters that belong to a type or to a pair of types.
//!
//! Their names end in the types' numbers, counted from one, as `mu[2]` and `gamma[1,2]` do. Until
//! a model's types are known, zero stands for them all.

use std::sync::Arc;

use super::family::{Category, ContrastRules, Family, MultitypeDescription, MultitypeMethod, Part};
use super::located::Located;
use super::parameter::Parameter;
use super::role::Role;
use super::rules::{KnownParents, Slots};
use crate::process::{AnyProcess, Merged, Multitype, Surface};
use crate::{Error, Result};

pub(super) fn set_by_trend(level: &str) -> Error {
    Error::input(format!("The trend sets `{level}`. Leave it out of the model."))
}

impl Parameter {
    /// Its name without its types.
    pub fn base(&self) -> &str {
        self.name.split('[').next().unwrap_or_default()
    }

    /// Its types, counted from zero. There are none if it holds for all.
    pub fn types(&self) -> Vec<usize> {
        let numbers = self.name.split(['[', ',', ']']).skip(1);
        numbers.filter_map(|number| number.parse::<usize>().ok()?.checked_sub(1)).collect()
    }
}

impl Family {
    pub fn as_multitype(&self) -> Option<&'static MultitypeDescription> {
        if let Category::Multitype(multitype) = &self.description.category {
            Some(multitype)
        } else {
            None
        }
    }

    pub fn known_parents(&self) -> Result<&Arc<KnownParents>> {
        let lacking = || Error::input("The model has lost its parents. Build it again.");
        self.known_parents.as_ref().ok_or_else(lacking)
    }

    /// `None` unless it is fitted to all its pairs of types at once.
    pub fn contrast_rules(&self) -> Option<ContrastRules> {
        if let MultitypeMethod::Contrast(rules) = self.as_multitype()?.method {
            Some(rules)
        } else {
            None
        }
    }

    /// Whether its types are independent, each with a part of its own.
    pub fn is_by_part(&self) -> bool {
        self.slots() == Slots::ByType
    }

    /// A model without types has one, and so have the offspring of known parents.
    pub fn type_count(&self) -> usize {
        if self.is_by_part() { self.parts.len() } else { self.levels().len().max(1) }
    }

    /// The index of the parameter that sets each type's number of points, where one does.
    pub fn levels(&self) -> Vec<usize> {
        match self.as_multitype().map(|multitype| multitype.level) {
            None => self.root().level().into_iter().collect(),
            Some(Some(level)) => self.by_type(level),
            Some(None) if self.is_by_part() => {
                self.root().children().filter_map(Located::level).collect()
            }
            Some(None) => self.root().find(Role::Size).into_iter().collect(),
        }
    }

    /// Fails unless each type can follow a trend.
    pub(super) fn check_typed_trend(&self) -> Result<()> {
        if self.is_by_part() {
            return self.parts.iter().try_for_each(Self::check_trend);
        }
        let mut levels = self.levels().into_iter().map(|index| &self.own_parameters[index]);
        levels
            .find(|level| !level.is_searched())
            .map_or(Ok(()), |level| Err(set_by_trend(level.base())))
    }

    /// The indices of its own parameters with this name, one for each type.
    pub fn by_type(&self, base: &str) -> Vec<usize> {
        let is_wanted = |&index: &usize| {
            self.own_parameters[index].base() == base
                && !self.own_parameters[index].types().is_empty()
        };
        let mut indices: Vec<usize> = (0..self.own_parameters.len()).filter(is_wanted).collect();
        indices.sort_by_key(|&index| self.own_parameters[index].types());
        indices
    }

    /// An interaction as it is between two types, with the indices of the parameters that it keeps.
    pub fn between(&self, pair: [usize; 2]) -> (Self, Vec<usize>) {
        let applies =
            |parameter: &Parameter| parameter.base() == parameter.name || parameter.types() == pair;
        let indices: Vec<usize> =
            (0..self.own_parameters.len()).filter(|&k| applies(&self.own_parameters[k])).collect();
        let plain = |&k: &usize| Parameter {
            name: self.own_parameters[k].base().into(),
            ..self.own_parameters[k].clone()
        };
        (Self { own_parameters: indices.iter().map(plain).collect(), ..self.clone() }, indices)
    }

    pub fn build_multitype(&self, values: &[f64]) -> Result<Arc<dyn Multitype>> {
        let description =
            self.as_multitype().ok_or_else(|| Error::input("The model has no types."))?;
        (description.build)(self.with(values))
    }

    /// The process in which each type follows its surface, if there are any.
    pub fn build_merged(
        &self,
        values: &[f64],
        surfaces: Vec<Arc<Surface>>,
    ) -> Result<Arc<dyn AnyProcess>> {
        let process = self.build_multitype(values)?;
        if ![0, process.levels().len()].contains(&surfaces.len()) {
            return Err(Error::input("The trend does not match the model's types. Fit it again."));
        }
        Ok(match self.has_time() {
            true => Arc::new(Merged::<true> { process, surfaces }),
            false => Arc::new(Merged::<false> { process, surfaces }),
        })
    }
}

impl Part<'_> {
    /// The values of a parameter that each of `count` types has.
    pub fn by_type(&self, base: &str, count: usize) -> Result<Vec<f64>> {
        (1..=count).map(|kind| self.get(&format!("{base}[{kind}]"))).collect()
    }
}
