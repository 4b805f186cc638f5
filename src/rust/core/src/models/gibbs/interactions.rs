//! Pairwise interactions, and their products.

use std::f64::consts::PI;

use crate::models::family::positive;
use crate::numerics::lanes;
use crate::numerics::quadrature::gauss_legendre;
use crate::{Error, Result};

pub trait Interaction: Send + Sync {
    /// The distances at which the factor's formula changes, increasing. It is 1 beyond the last.
    fn breaks(&self) -> Vec<f64>;

    /// The factor, between 0 and 1, of a pair at this squared distance.
    fn factor(&self, squared: f64) -> f64;

    fn reach(&self) -> f64 {
        self.breaks().last().copied().unwrap_or(0.0)
    }

    /// Whether the factor is constant between its breaks.
    fn is_stepped(&self) -> bool {
        true
    }
}

/// A factor of `gamma` up to the distance `r`. A hard core has `gamma = 0`.
pub struct Strauss {
    gamma: f64,
    r: f64,
}

impl Strauss {
    pub fn new(gamma: f64, r: f64) -> Result<Self> {
        if !(0.0..=1.0).contains(&gamma) {
            return Err(Error::input(format!("`gamma` must be between 0 and 1, not {gamma}.")));
        }
        Ok(Self { gamma, r: positive("r", r)? })
    }
}

impl Interaction for Strauss {
    fn breaks(&self) -> Vec<f64> {
        vec![self.r]
    }

    fn factor(&self, squared: f64) -> f64 {
        if squared <= self.r * self.r { self.gamma } else { 1.0 }
    }
}

/// `((d - delta) / (rho - delta))^kappa` between `delta` and `rho`, and zero below (Diggle and
/// Gratton 1984).
pub struct DiggleGratton {
    delta: f64,
    rho: f64,
    kappa: f64,
}

impl DiggleGratton {
    pub fn new(delta: f64, rho: f64, kappa: f64) -> Result<Self> {
        if !(delta >= 0.0 && delta < rho && kappa >= 0.0 && (rho + kappa).is_finite()) {
            return Err(Error::input(
                "A Diggle-Gratton interaction needs 0 <= `delta` < `rho` and `kappa` >= 0.",
            ));
        }
        Ok(Self { delta, rho, kappa })
    }
}

impl Interaction for DiggleGratton {
    fn breaks(&self) -> Vec<f64> {
        vec![self.delta, self.rho]
    }

    fn factor(&self, squared: f64) -> f64 {
        match (squared.sqrt() - self.delta) / (self.rho - self.delta) {
            ..=0.0 => 0.0,
            1.0.. => 1.0,
            rise if self.kappa == 1.0 => rise,
            rise => lanes::exp(self.kappa * lanes::ln(rise)),
        }
    }

    fn is_stepped(&self) -> bool {
        false
    }
}

/// A hybrid: the product of its interactions' factors.
pub struct Potential {
    interactions: Vec<Box<dyn Interaction>>,
    /// Zero, and then every interaction's breaks.
    breaks: Vec<f64>,
}

impl Potential {
    pub fn new(interactions: Vec<Box<dyn Interaction>>) -> Self {
        let mut breaks: Vec<f64> =
            interactions.iter().flat_map(|one| one.breaks()).chain([0.0]).collect();
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        Self { interactions, breaks }
    }

    #[inline]
    pub fn factor(&self, squared: f64) -> f64 {
        self.interactions.iter().map(|one| one.factor(squared)).product()
    }

    pub fn breaks(&self) -> &[f64] {
        &self.breaks
    }

    pub fn reach(&self) -> f64 {
        self.breaks[self.breaks.len() - 1]
    }

    /// The integral of one minus the factor over the plane.
    pub fn excluded_area(&self) -> f64 {
        let count = if self.is_stepped() { 1 } else { 40 };
        let nodes =
            self.breaks.windows(2).flat_map(|piece| gauss_legendre(count, piece[0], piece[1]));
        nodes.map(|(r, weight)| 2.0 * PI * r * weight * (1.0 - self.factor(r * r))).sum()
    }

    fn is_stepped(&self) -> bool {
        self.interactions.iter().all(|one| one.is_stepped())
    }

    /// One minus the factor, as a stack of discs: `(depth, radius)`. A slope becomes thin steps.
    pub fn discs(&self) -> Vec<(f64, f64)> {
        let count = if self.is_stepped() { 1 } else { 40 };
        let (mut discs, mut outside) = (Vec::new(), 1.0);
        for piece in self.breaks.windows(2).rev() {
            let edge = |k: usize| piece[0] + (piece[1] - piece[0]) * k as f64 / count as f64;
            for ring in (0..count).rev() {
                let (inner, outer) = (edge(ring).powi(2), edge(ring + 1).powi(2));
                let nodes = gauss_legendre(if count == 1 { 1 } else { 3 }, inner, outer);
                let level = nodes.map(|(squared, w)| w * self.factor(squared)).sum::<f64>()
                    / (outer - inner);
                if level != outside {
                    discs.push((outside - level, edge(ring + 1)));
                }
                outside = level;
            }
        }
        discs
    }
}
