//! The trait of a pairwise interaction.

pub trait Interaction: Send + Sync {
    /// The distances at which the factor's formula changes, increasing. It is 1 beyond the last.
    fn breaks(&self) -> Vec<f64>;

    /// The factor of a pair at this squared distance.
    fn factor(&self, squared: f64) -> f64;

    /// The product of the factors of several pairs, which some interactions can find faster.
    fn product(&self, squares: &[f64]) -> f64 {
        squares.iter().map(|&squared| self.factor(squared)).product()
    }

    fn reach(&self) -> f64 {
        self.breaks().last().copied().unwrap_or(0.0)
    }

    /// Whether the factor is zero all the way from zero to some distance.
    fn has_core(&self) -> bool;

    /// Whether the factor is constant between its breaks.
    fn is_stepped(&self) -> bool;
}
