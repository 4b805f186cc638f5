//! The parts of a request, and the core's types that they stand for. `R/rust-requests.R` writes
//! what these files read.

mod data;
mod estimators;
mod models;
mod replicates;
mod simulated_fits;
mod summaries;
mod trends;

pub use data::{DomainSpec, PatternSpec, RecordingSpec};
pub use estimators::{EstimatorSpec, candidates};
pub use models::{ModelSpec, ProcessSpec};
pub use replicates::{BootstrapSpec, Indices, Seed, SimulationSpec};
pub use summaries::{PairsSpec, SummarySpec};
pub use trends::{RasterSpec, TrendSpec};
