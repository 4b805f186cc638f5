//! Parameters that belong to a type or to a pair of types.
//!
//! Their names end in the types' numbers, counted from one, as `mu[2]` and `gamma[1,2]` do. Until
//! a model's types are known, zero stands for them all.

use std::sync::Arc;

use super::family::{Category, Family, MultitypeDescription, MultitypeMethod, Part};
use super::parameter::Parameter;
use super::rules::KnownParents;
use crate::process::{AnyProcess, Merged, Multitype, Surface};
use crate::{Error, Result};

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

    /// Fails unless each type can follow a trend.
    pub(super) fn check_typed_trend(&self, multitype: &MultitypeDescription) -> Result<()> {
        let Some(level) = multitype.level else {
            return match multitype.method {
                MultitypeMethod::ByPart => self.parts.iter().try_for_each(Self::check_trend),
                _ => Err(Error::input("Clusters around known parents cannot have a trend.")),
            };
        };
        if self.by_type(level).into_iter().all(|k| self.own_parameters[k].is_searched()) {
            return Ok(());
        }
        Err(Error::input(format!("The trend sets `{level}`. Leave it out of the model.")))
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
    pub fn build_pooled(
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
