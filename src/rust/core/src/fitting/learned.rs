//! What a fit by simulation learns from its data, in a form that can be saved with the fit.

use serde::Deserialize;

use crate::{Error, Result};

/// Rows of numbers, which only the method that wrote them can read.
#[derive(Clone, Default, Deserialize)]
#[serde(transparent)]
pub struct Learned(pub Vec<Vec<f64>>);

impl Learned {
    /// Takes the next rows.
    pub(super) fn take<const N: usize>(&mut self) -> Result<[Vec<f64>; N]> {
        let rows: Vec<_> = self.0.drain(..N.min(self.0.len())).collect();
        rows.try_into().map_err(|_| damaged())
    }
}

/// The numbers of a row whose length is known.
pub(super) fn numbers<const N: usize>(row: &[f64]) -> Result<[f64; N]> {
    row.try_into().map_err(|_| damaged())
}

pub(super) fn damaged() -> Error {
    Error::input("The fit has lost what it learned from its simulations. Fit it again.")
}
