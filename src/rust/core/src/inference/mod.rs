//! Tests and intervals. These see models only as things that simulate, refit and summarise.

mod agof;
mod deviation;
mod refits;
mod replicates;

pub use agof::{AdjustedTest, Agof, Verdict};
pub use refits::{Replicated, Rivals};
pub use replicates::{Bootstrap, Incidents};
