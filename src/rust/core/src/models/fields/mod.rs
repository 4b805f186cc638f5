//! Stationary Gaussian random fields.

mod bells;
mod correlation;
mod embedding;

pub(super) use bells::as_bells;
pub(super) use correlation::{DECAYS, Decay, FieldCorrelation, SMOOTHNESS, decay_name};
pub(super) use embedding::{Embedding, Pixels, pixel_budget};
