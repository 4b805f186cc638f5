//! The Lennard-Jones interaction.
use fearless_simd::{f32x16, prelude::*};

use crate::description::{
    Category, Declared, Description, InteractionDescription, Part, RangeGrid, Role, unconstrained,
};
use crate::numerics::lanes::{self, vectorised};
use crate::numerics::packs::{Pack, on_packs};
use crate::process::{Interaction, Term};

use crate::error::positive;
use crate::{Error, Result};

/// The closest pair is where the factor starts to rise, a little inside `sigma`.
const SIGMAS: RangeGrid = RangeGrid::NearClosestPair { steps: 48, from: 0.8, to: 1.6 };

pub(super) static LENNARD_JONES: Description = Description {
    kind: "lennard_jones",
    model_name: Some("lennard_jones"),
    parameters: &[Declared::new("epsilon", Role::Exponent), Declared::new("sigma", Role::Range)],
    switches: &[],
    adjective: |_| "Lennard-Jones".into(),
    settle: unconstrained,
    category: Category::Interaction(InteractionDescription {
        influence: LennardJones::CUTOFF,
        range_grid: SIGMAS,
        can_only_repel: false,
        has_second_order_fit: false,
        has_time: false,
        build,
    }),
};

fn build(part: Part) -> Result<Vec<Term>> {
    Ok(vec![Term::pair(LennardJones::new(part.get("epsilon")?, part.get("sigma")?)?)])
}

/// `exp(-4 epsilon ((sigma / d)^12 - (sigma / d)^6))`, up to [`LennardJones::CUTOFF`] times
/// `sigma`.
pub struct LennardJones {
    epsilon: f64,
    sigma: f64,
}

impl LennardJones {
    /// The well is there 0.5% of its greatest depth.
    pub const CUTOFF: f64 = 3.0;

    pub fn new(epsilon: f64, sigma: f64) -> Result<Self> {
        if !(0.0..=100.0).contains(&epsilon) {
            return Err(Error::input("`epsilon` must be between 0 and 100."));
        }
        Ok(Self { epsilon, sigma: positive("sigma", sigma)? })
    }

    /// A pair's potential, in units of `4 epsilon`.
    #[inline(always)]
    fn energy(&self, squared: f64) -> f64 {
        let sixth = lanes::min(self.sigma * self.sigma / squared, 1e30).powi(3);
        if sixth < Self::CUTOFF.powi(-6) { 0.0 } else { sixth * (sixth - 1.0) }
    }
}

vectorised! {
    fn multiply(pair: &LennardJones, squares: &[f64], products: &mut [f64]) {
        for (product, &squared) in products.iter_mut().zip(squares) {
            // The vector exponential stops short of the least numbers, which its cube reaches.
            *product *= lanes::exp(-4.0 / 3.0 * pair.epsilon * pair.energy(squared)).powi(3);
        }
    }
}

impl Interaction for LennardJones {
    fn breaks(&self) -> Vec<f64> {
        vec![self.sigma, Self::CUTOFF * self.sigma]
    }

    fn factor(&self, squared: f64) -> f64 {
        (-4.0 * self.epsilon * self.energy(squared)).exp()
    }

    fn multiply(&self, squares: &[f64], products: &mut [f64]) {
        multiply(self, squares, products);
    }

    fn ln_product(&self, packs: &[Pack], unit: f64) -> f32 {
        let sigma_squared = (self.sigma / unit).powi(2) as f32;
        let end = (Self::CUTOFF * self.sigma / unit).powi(2) as f32;
        let energy = on_packs!(simd => {
            let zero = f32x16::splat(simd, 0.0);
            let mut sums = zero;
            for pack in packs {
                let squared = f32x16::load_array_ref(simd, pack);
                // The cap keeps the twelfth power finite.
                let ratio = (f32x16::splat(simd, sigma_squared) / squared).min(1e5);
                let sixth = ratio * ratio * ratio;
                sums += squared.simd_le(end).select(sixth * (sixth - 1.0), zero);
            }
            sums.reduce_sum()
        });
        -4.0 * self.epsilon as f32 * energy
    }

    /// Its factor is never quite zero, but no attraction can outweigh it.
    fn has_core(&self) -> bool {
        self.epsilon > 0.0
    }

    fn is_stepped(&self) -> bool {
        false
    }
}
