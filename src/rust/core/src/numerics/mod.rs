//! Numerical building blocks that know nothing of point patterns.

pub mod band;
pub mod blocks;
pub mod convergence;
pub mod interpolation;
pub mod lanes;
pub mod loglinear;
pub mod minimise;
pub mod order;
pub mod orthant;
pub mod packs;
pub mod quadrature;
pub mod regression;
pub mod single;
pub mod spherical;

/// How much work a numerical approximation is worth.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Precision {
    /// Errors of about 1e-3: enough to tell one minimum from another.
    Rough,
    /// Errors of about 1e-6.
    Full,
}

impl Precision {
    pub fn pick<T>(self, rough: T, full: T) -> T {
        match self {
            Self::Rough => rough,
            Self::Full => full,
        }
    }
}
