//! Cluster processes: their moments, and their simulators.

mod general_parents;
mod offspring_sampler;
mod parent_convolution;
mod poisson_parents;
mod process;
mod sizes;

pub use process::Cluster;
