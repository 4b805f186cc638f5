//! A model as the user wrote it: a tree of parts, with some parameters left open.

use std::sync::Arc;

use super::{Process, registry};
use crate::{Error, Result};

/// What a parameter does, which tells a fit how to search for it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    /// Points per unit area. The process's intensity is proportional to it.
    Intensity,
    /// A mean cluster size. The process's intensity is proportional to it.
    Size,
    /// The reach of a cluster.
    Length,
}

#[derive(Debug, Clone)]
pub struct Parameter {
    pub name: String,
    pub role: Role,
    /// `None` if it is to be estimated.
    pub value: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct Family {
    /// The name under which the registry knows this part.
    pub kind: String,
    pub own: Vec<Parameter>,
    pub parts: Vec<Family>,
}

impl Family {
    /// Every parameter: the part's own, then those of each of its parts in turn.
    pub fn parameters(&self) -> Vec<&Parameter> {
        self.own.iter().chain(self.parts.iter().flat_map(Self::parameters)).collect()
    }

    fn parameter_count(&self) -> usize {
        self.own.len() + self.parts.iter().map(Self::parameter_count).sum::<usize>()
    }

    /// The process with the given values, in the order of [`Family::parameters`].
    pub fn build(&self, values: &[f64]) -> Result<Arc<dyn Process>> {
        registry::process(Part { family: self, values })
    }

    /// The process that a family with no open parameter stands for.
    pub fn build_fixed(&self) -> Result<Arc<dyn Process>> {
        let value = |parameter: &&Parameter| {
            parameter
                .value
                .ok_or_else(|| Error::input(format!("`{}` has no value.", parameter.name)))
        };
        self.build(&self.parameters().iter().map(value).collect::<Result<Vec<_>>>()?)
    }
}

/// One part of a family, with values for its parameters and those of its own parts.
#[derive(Clone, Copy)]
pub(super) struct Part<'a> {
    family: &'a Family,
    values: &'a [f64],
}

impl<'a> Part<'a> {
    pub fn kind(&self) -> &'a str {
        &self.family.kind
    }

    pub fn find(&self, name: &str) -> Option<f64> {
        self.family.own.iter().zip(self.values).find(|(p, _)| p.name == name).map(|(_, &v)| v)
    }

    pub fn get(&self, name: &str) -> Result<f64> {
        self.find(name).ok_or_else(|| self.lacks(name))
    }

    pub fn part(&self, index: usize) -> Result<Self> {
        let family = self.family.parts.get(index).ok_or_else(|| self.lacks("a part"))?;
        let before: usize = self.family.parts[..index].iter().map(Family::parameter_count).sum();
        Ok(Self { family, values: &self.values[self.family.own.len() + before..] })
    }

    fn lacks(&self, what: &str) -> Error {
        Error::input(format!("The model's \"{}\" lacks {what}. Build it again.", self.kind()))
    }
}

/// Passes on a value that is positive and finite.
pub(super) fn positive(name: &str, value: f64) -> Result<f64> {
    if value > 0.0 && value.is_finite() {
        Ok(value)
    } else {
        Err(Error::input(format!("`{name}` must be positive and finite, not {value}.")))
    }
}
