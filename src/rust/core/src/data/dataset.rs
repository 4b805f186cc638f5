//! The patterns from which one estimate is made.

use std::slice;

use super::domain::Domain;
use super::pattern::Pattern;
use crate::{Error, Result};

/// One or more patterns, each with its domain.
#[derive(Clone, Copy)]
pub struct Dataset<'a> {
    domains: &'a [Domain],
    patterns: &'a [Pattern],
}

impl<'a> Dataset<'a> {
    pub fn new(domains: &'a [Domain], patterns: &'a [Pattern]) -> Result<Self> {
        if patterns.is_empty() || domains.len() != patterns.len() {
            return Err(Error::input("A data set needs some patterns, and a window for each."));
        }
        Ok(Self { domains, patterns })
    }

    pub fn one(domain: &'a Domain, pattern: &'a Pattern) -> Self {
        Self { domains: slice::from_ref(domain), patterns: slice::from_ref(pattern) }
    }

    pub fn iter(self) -> impl Iterator<Item = (&'a Domain, &'a Pattern)> {
        self.domains.iter().zip(self.patterns)
    }

    /// The pattern, for an estimator that cannot pool several.
    pub fn only(self) -> Result<&'a Pattern> {
        match self.patterns {
            [pattern] => Ok(pattern),
            _ => Err(Error::input("This method fits one pattern at a time.")),
        }
    }
}
