//! Tests and intervals. These see models only as things that simulate, refit and summarise.

mod agof;
mod deviation;
mod replicates;

pub use agof::{AdjustedTest, Agof, Verdict};
pub use replicates::{Bootstrap, Incidents};
