//! The parts of a request, and the core's types that they stand for. `R/rust-requests.R` writes
//! what these files read.

mod data;
mod estimators;
mod models;
mod replicates;
mod summaries;

pub use data::{DomainSpec, PatternSpec, RecordingSpec};
pub use estimators::EstimatorSpec;
pub use models::{DesignSpec, ModelSpec, ProcessSpec, RasterSpec, TypedDesignSpec};
pub use replicates::{BootstrapSpec, Indices, Seed, SimulationSpec};
pub use summaries::{PairsSpec, SummarySpec, combined};
