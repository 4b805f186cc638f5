//! What is observed: patterns, the domains in which they lie, and sets of both.

mod dataset;
mod domain;
mod pattern;
mod time_steps;

pub use dataset::{Dataset, Layout, OnePattern};
pub use domain::Domain;
pub use pattern::Pattern;
pub use time_steps::{TimeSpan, TimeSteps};
