//! What is observed: patterns, the domains in which they lie, and sets of both.

mod dataset;
mod domain;
mod pattern;

pub use dataset::Dataset;
pub use domain::{Domain, Layout};
pub use pattern::Pattern;
