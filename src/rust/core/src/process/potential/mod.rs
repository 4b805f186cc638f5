//! The terms of a Gibbs process's density.

mod bounded;
mod factor;
mod hybrid;
mod pair;

pub use bounded::{Area, Geyer};
pub use factor::{Factor, Neighbour, Pairwise};
pub use hybrid::{Potential, Term, not_integrable};
pub use pair::Interaction;
