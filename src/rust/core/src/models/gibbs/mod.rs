//! Gibbs processes: a pattern's density is a product of factors for its points' interactions.

mod burn_in;
mod calibration;
mod cell_grid;
mod coupling;
mod hybrid_chain;
pub mod interactions;
mod moments;
mod pairwise_chain;
mod process;
mod saddlepoint;
mod space_time;
mod start;
mod torus;

pub use process::{Gibbs, Parametrisation, sample_interior};
pub use saddlepoint::intensity_range;
pub use torus::{margin, torus_frame};
