//! Point processes: how to simulate them, and their moments.

mod cluster;
mod determinantal;
mod family;
mod fields;
mod gauss_poisson;
pub mod gibbs;
mod hawkes;
pub mod kernels;
mod lgcp;
mod poisson;
mod registry;
mod superposition;
mod thinning;

pub use family::{Family, Parameter, Role};
pub use poisson::Poisson;
