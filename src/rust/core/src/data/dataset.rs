//! The patterns from which one estimate or one curve is made.

use std::slice;

use super::domain::Domain;
use super::pattern::Pattern;
use crate::{Error, Result};

/// The domains of a data set and of all its replicates. Patterns with one window share a domain,
/// and so whatever is prepared for it.
pub struct Layout {
    pub domains: Vec<Domain>,
    /// Each pattern's place among them.
    pub of_pattern: Vec<usize>,
}

impl From<Domain> for Layout {
    fn from(domain: Domain) -> Self {
        Self { domains: vec![domain], of_pattern: vec![0] }
    }
}

impl Layout {
    pub fn new(domains: Vec<Domain>, of_pattern: Vec<usize>) -> Result<Self> {
        if of_pattern.is_empty() || of_pattern.iter().any(|&place| place >= domains.len()) {
            return Err(unmatched());
        }
        Ok(Self { domains, of_pattern })
    }

    /// The data set of these patterns, unless they are too many or too few.
    pub fn dataset<'a>(&'a self, patterns: &'a [Pattern]) -> Result<Dataset<'a>> {
        if patterns.len() != self.of_pattern.len() {
            return Err(unmatched());
        }
        Ok(Dataset { domains: &self.domains, of_pattern: &self.of_pattern, patterns })
    }
}

fn unmatched() -> Error {
    Error::input("The patterns do not match their windows. Fit the model again.")
}

/// One or more whole patterns in their [`Layout`]. It borrows them, so a loop can draw each
/// replicate into the same buffers.
#[derive(Clone, Copy)]
pub struct Dataset<'a> {
    pub domains: &'a [Domain],
    pub of_pattern: &'a [usize],
    pub patterns: &'a [Pattern],
}

impl<'a> Dataset<'a> {
    pub fn one(domain: &'a Domain, pattern: &'a Pattern) -> Self {
        let (domains, patterns) = (slice::from_ref(domain), slice::from_ref(pattern));
        Self { domains, of_pattern: &[0], patterns }
    }

    pub fn iter(self) -> impl Iterator<Item = (&'a Domain, &'a Pattern)> {
        self.of_pattern.iter().map(|&place| &self.domains[place]).zip(self.patterns)
    }

    pub fn point_count(self) -> usize {
        self.patterns.iter().map(Pattern::len).sum()
    }

    /// Fails unless each pattern lies in its domain, with the marks that it calls for.
    pub fn check(self) -> Result<()> {
        let mut outside = 0;
        for (domain, pattern) in self.iter() {
            domain.check_marks(pattern)?;
            outside += pattern.points.iter().filter(|&&p| !domain.window.admits(p)).count();
        }
        if outside > 0 {
            return Err(Error::input(format!(
                "{outside} of the points lie outside the window. Use `X[Window(X)]`, or a larger \
                 window."
            )));
        }
        Ok(())
    }
}

/// Lifts something that is for one pattern, such as an estimator or a summary, to data sets of one.
pub struct OnePattern<T>(pub T);

impl<T> OnePattern<T> {
    /// What it holds, and the pattern to give to that.
    pub(crate) fn with<'a>(&self, data: Dataset<'a>) -> Result<(&T, &'a Pattern)> {
        match data.patterns {
            [pattern] => Ok((&self.0, pattern)),
            _ => Err(Error::input("This method takes one pattern at a time.")),
        }
    }
}
