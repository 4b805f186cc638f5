//! The trait of a pairwise interaction.

use crate::numerics::packs::Pack;

pub trait Interaction: Send + Sync {
    /// The distances at which the factor's formula changes, increasing. It is 1 beyond the last.
    fn breaks(&self) -> Vec<f64>;

    /// The factor of a pair at this squared distance.
    fn factor(&self, squared: f64) -> f64;

    /// Multiplies each of some `products` by the factor at its own squared distance.
    fn multiply(&self, squares: &[f64], products: &mut [f64]) {
        products
            .iter_mut()
            .zip(squares)
            .for_each(|(product, &squared)| *product *= self.factor(squared));
    }

    /// The log of the product of several pairs' factors, in single precision, for the Markov chains. The squares are in
    /// units of `unit`, and those that fill the last pack are out of reach.
    fn ln_product(&self, packs: &[Pack], unit: f64) -> f32 {
        let ln_factor = |&squared: &f32| self.factor(f64::from(squared) * unit * unit).ln();
        packs.as_flattened().iter().map(ln_factor).sum::<f64>() as f32
    }

    fn reach(&self) -> f64 {
        self.breaks().last().copied().unwrap_or(0.0)
    }

    /// Whether the factor is zero all the way from zero to some distance.
    fn has_core(&self) -> bool;

    /// Whether the factor is constant between its breaks.
    fn is_stepped(&self) -> bool;
}
