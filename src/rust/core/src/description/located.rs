//! From parameters' identifiers and roles to their indices in a vector of values.

use std::ops::Range;

use super::family::{Family, Part};
use super::parameter::ParameterId;
use super::role::Role;

/// One part of a family, with the index of its first parameter.
#[derive(Clone, Copy)]
pub struct Located<'a> {
    pub family: &'a Family,
    start: usize,
}

impl Family {
    pub fn root(&self) -> Located<'_> {
        Located { family: self, start: 0 }
    }

    pub fn index_of(&self, id: ParameterId) -> Option<usize> {
        id.path.iter().try_fold(self.root(), |part, slot| part.child(slot))?.named(id.name)
    }
}

impl<'a> Located<'a> {
    /// The indices of its own parameters.
    pub fn own_indices(self) -> Range<usize> {
        self.start..self.start + self.family.own_parameters.len()
    }

    /// The same with those of its parts.
    pub fn all(self) -> Range<usize> {
        self.start..self.start + self.family.parameter_count()
    }

    pub fn named(self, name: &str) -> Option<usize> {
        self.own_indices()
            .zip(&self.family.own_parameters)
            .find(|(_, parameter)| parameter.name == name)
            .map(|(index, _)| index)
    }

    /// Those of its own parameters whose role is wanted.
    pub fn with_role(self, is_wanted: impl Fn(Role) -> bool) -> impl Iterator<Item = usize> {
        self.own_indices()
            .zip(&self.family.own_parameters)
            .filter(move |(_, parameter)| is_wanted(parameter.role))
            .map(|(index, _)| index)
    }

    /// The first of them that has this role.
    pub fn find(self, role: Role) -> Option<usize> {
        self.with_role(|other| other == role).next()
    }

    /// Its intensity, activity or cluster size. A process that has two sets the size.
    pub fn level(self) -> Option<usize> {
        let size = self.family.as_process().and_then(|_| self.find(Role::Size));
        size.or_else(|| self.with_role(Role::is_level).next())
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        self.family.parts.iter().scan(self.own_indices().end, |next, family| {
            Some(Self { family, start: std::mem::replace(next, *next + family.parameter_count()) })
        })
    }

    pub fn child(self, slot: &str) -> Option<Self> {
        self.children().nth(self.family.slots().position(slot)?)
    }

    /// This part and all those within it, each before its own parts.
    pub fn descendants(self) -> Vec<Self> {
        [self].into_iter().chain(self.children().flat_map(Self::descendants)).collect()
    }

    /// `values` are those of the whole family.
    pub fn with(self, values: &'a [f64]) -> Part<'a> {
        self.family.with(&values[self.start..])
    }
}
