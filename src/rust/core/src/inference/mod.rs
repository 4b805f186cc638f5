//! Tests and intervals. These see models only as things that simulate, refit and summarise.

mod agof;
mod deviation;
mod envelope;
mod extremeness;
pub mod influence;
mod marked;
mod refits;
mod replicates;
mod verdict;

pub use agof::{Agof, Nesting, PluginTest, is_decided};
pub use deviation::{Deviations, Rule};
pub use envelope::Envelope;
pub use extremeness::{Band, Measure, Ranking};
pub use marked::MarkedBootstrap;
pub use refits::{Replicated, Rivals};
pub use replicates::{Bootstrap, Incidents};
pub use verdict::Verdict;
