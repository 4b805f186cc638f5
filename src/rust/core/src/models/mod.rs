//! Point processes: how to simulate them, and their moments.

mod cluster;
mod determinantal;

mod fields;

pub mod gibbs;
mod hawkes;
mod interactions;
pub mod kernels;
mod lgcp;
pub mod multitype;
mod poisson;
mod registry;
mod space_time;
mod superposition;
mod thinning;

pub use cluster::{Covariation, CovaryingClusters, Factor, ParentCovariates};
pub use poisson::Poisson;
pub use registry::{description, descriptions};

#[cfg(test)]
mod tests;
