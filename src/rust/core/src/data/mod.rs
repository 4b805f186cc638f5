//! What is observed: patterns, the domains in which they lie, and sets of both.

mod dataset;
mod domain;
mod layout;
mod pattern;

pub use dataset::Dataset;
pub use domain::Domain;
pub use layout::Layout;
pub use pattern::Pattern;
