//! The domains of several patterns.

use super::domain::Domain;

/// Patterns with one window share a domain, and so whatever is prepared for it.
pub struct Layout {
    pub domains: Vec<Domain>,
    /// Each pattern's place among them.
    pub of_pattern: Vec<usize>,
}

impl Layout {
    pub fn domain(&self, pattern: usize) -> &Domain {
        &self.domains[self.of_pattern[pattern]]
    }

    /// Each pattern's domain, in turn.
    pub fn iter(&self) -> impl Iterator<Item = &Domain> {
        self.of_pattern.iter().map(|&own| &self.domains[own])
    }
}
