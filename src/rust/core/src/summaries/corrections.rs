//! Edge corrections and smoothing.

use serde::Deserialize;
/// How the pairs that the window hides are made up for.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PairCorrection {
    None,
    Border,
    Translation,
    Isotropic,
}

/// How distances that the boundary cuts short are treated.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Censoring {
    None,
    Border,
    #[serde(rename = "km")]
    KaplanMeier,
}

/// The Epanechnikov kernel of a pair correlation estimate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Smoothing {
    pub half_width: f64,
    /// Whether each pair is divided by its own distance, instead of the whole sum by `r`.
    pub divide_by_distance: bool,
}
