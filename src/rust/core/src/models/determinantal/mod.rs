//! Determinantal processes.

mod fourier;
mod landau;
mod process;
mod projection;
mod spectral;

pub use process::{Determinantal, KernelCorrelation};
