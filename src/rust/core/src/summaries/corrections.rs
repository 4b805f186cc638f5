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
    pub at_zero: ZeroCorrection,
    /// The power of the factor that makes an intensity's reciprocals add up to the window's area.
    pub normpower: i32,
}

impl Smoothing {
    /// The plain kernel sum.
    pub fn new(half_width: f64, divide_by_distance: bool) -> Self {
        Self { half_width, divide_by_distance, at_zero: ZeroCorrection::None, normpower: 1 }
    }
}

/// How the part of the kernel that lies at negative distances is made up for.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
pub enum ZeroCorrection {
    #[serde(rename = "none")]
    None,
    /// Divides by the kernel sum that a Poisson process would give, which is not proportional to
    /// `r` near zero. It is only for the divisor `r`, whose pole the other corrections keep.
    #[serde(rename = "ratio")]
    Ratio,
    /// Divides by the kernel's mass at positive distances.
    #[serde(rename = "convolution")]
    Convolution,
    /// The linear boundary kernel (Jones 1993), which can be negative.
    #[serde(rename = "bdrykern")]
    BoundaryKernel,
    /// Its positive version (Jones and Foster 1996).
    JonesFoster,
}

impl ZeroCorrection {
    pub(super) fn is_linear_kernel(self) -> bool {
        matches!(self, Self::BoundaryKernel | Self::JonesFoster)
    }

    /// Corrects the sum of `1 - u^2` at `p` half-widths from zero. `tilted` is that of `u - u^3`.
    pub(super) fn apply(self, p: f64, sum: f64, tilted: f64) -> f64 {
        if self == Self::None || p >= 1.0 || sum == 0.0 {
            return sum;
        }
        // The kernel's moments from -1 to `p`.
        let mass = 0.75 * (p - p.powi(3) / 3.0) + 0.5;
        let first = -0.1875 * (1.0 - p * p).powi(2);
        let second = 0.25 * p.powi(3) - 0.15 * p.powi(5) + 0.1;
        let plain = sum / mass;
        let linear = (second * sum - first * tilted) / (mass * second - first * first);
        match self {
            Self::Ratio => sum * p / (p * mass - first),
            Self::BoundaryKernel => linear,
            // The ratio is below 16 for any pairs, unless rounding error is all that is left.
            Self::JonesFoster => plain * ((linear / plain).min(16.0) - 1.0).exp(),
            _ => plain,
        }
    }
}
