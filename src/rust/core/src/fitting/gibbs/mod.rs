//! Maximum pseudolikelihood for Gibbs processes (Besag 1978), with the border correction, and its
//! logistic form (Baddeley, Coeurjolly, Rubak and Waagepetersen 2014).
//!
//! The integral is a midpoint rule on a fine lattice, and the data are not among its nodes, which
//! would bias it. Each interaction is log-linear in its strength. Its ranges are profiled.
//!
//! `builder` turns a data set into blocks of rows, from `plain_rows` or `typed_rows`, and `search`
//! finds their maximum. `monte_carlo` goes on from there to the maximum of the likelihood.

mod builder;
mod cells;
mod classes;
mod count;
mod events;
mod huang_ogata;
mod lattice;
mod method;
mod model;
mod monte_carlo;
mod papangelou;
mod plain_rows;
mod quadrature;
mod ranges;
mod reference;
mod rows;
mod search;
mod statistics;
mod typed_rows;

pub use method::Pseudolikelihood;
pub use monte_carlo::MonteCarloLikelihood;
pub use papangelou::interaction_factors;

use crate::geometry::{Point, Window};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Variant {
    Plain,
    Logistic,
    HuangOgata,
}

#[derive(Clone)]
pub struct PseudoSettings {
    /// Only points this far inside count. The default is the interactions' influence.
    pub border: Option<f64>,
    /// The longest range to try.
    pub rmax: f64,
    /// The longest duration to try. The default is a twelfth of the shortest period.
    pub tmax: Option<f64>,
    /// The spacing of the lattice.
    pub spacing: f64,
    pub variant: Variant,
    /// How much rounding the coordinates may have shortened a distance.
    pub rounding: f64,
    /// Whether the lasso chooses the pairs of types that interact.
    pub is_penalised: bool,
}

impl PseudoSettings {
    #[inline]
    fn is_logistic(&self) -> bool {
        self.variant == Variant::Logistic
    }

    /// The share of a cell that counts, if its node is `depth` beyond the border.
    #[inline]
    fn share_inside(&self, depth: f64) -> f64 {
        if self.is_logistic() {
            f64::from(depth >= 0.0)
        } else {
            (0.5 + depth / self.spacing).min(1.0)
        }
    }
}

/// How far inside the window and the period an event must be to count.
#[derive(Clone, Copy, PartialEq)]
struct Border {
    distance: f64,
    time: f64,
}

impl Border {
    const NONE: Self = Self { distance: 0.0, time: 0.0 };

    /// The same with the user's distance, if there is one. Zero asks for no border at all.
    fn or_given(self, distance: Option<f64>) -> Self {
        distance.map_or(
            self,
            |distance| if distance > 0.0 { Self { distance, ..self } } else { Self::NONE },
        )
    }

    fn is_interior(self, p: Point, window: &Window) -> bool {
        window.border_distance(p) + window.resolution() >= self.distance * (1.0 - 1e-13)
    }
}

#[cfg(test)]
mod tests;
