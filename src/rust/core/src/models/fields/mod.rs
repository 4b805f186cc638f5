//! Stationary Gaussian random fields.

mod bells;
mod correlation;
mod embedding;

pub(super) use bells::as_bells;
pub(super) use correlation::{Correlation, Decay};
pub(super) use embedding::{Embedding, Pixels, pixel_budget};
