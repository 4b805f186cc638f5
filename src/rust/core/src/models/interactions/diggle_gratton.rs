//! The Diggle-Gratton interaction.
use fearless_simd::{f32x16, prelude::*};

use super::pairwise;
use crate::description::{Declared, Description, Family, Part, Role};
use crate::numerics::lanes;
use crate::numerics::packs::{Pack, on_packs};
use crate::process::{Interaction, Term};

use crate::{Error, Result};

pub(super) static DIGGLE_GRATTON: Description = Description {
    kind: "diggle_gratton",
    model_name: Some("diggle_gratton"),
    parameters: &[
        Declared::new("delta", Role::SoftCore),
        Declared::new("rho", Role::Range),
        Declared::new("kappa", Role::Exponent),
    ],
    switches: &[],
    adjective: |_| "Diggle-Gratton".into(),
    settle: check_order,
    category: pairwise(build),
};

fn check_order(family: &mut Family) -> Result<()> {
    match family.fixed("delta").zip(family.fixed("rho")) {
        Some((delta, rho)) if delta >= rho => Err(Error::input("`delta` must be below `rho`.")),
        _ => Ok(()),
    }
}

fn build(part: Part) -> Result<Vec<Term>> {
    let pair = DiggleGratton::new(part.get("delta")?, part.get("rho")?, part.get("kappa")?)?;
    Ok(vec![Term::pair(pair)])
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

    #[inline]
    fn rise(&self, squared: f64) -> f64 {
        lanes::min(lanes::max(squared.sqrt() - self.delta, 0.0) / (self.rho - self.delta), 1.0)
    }
}

/// If this were inlined, the compiler would find it even where it is not needed.
#[inline(never)]
fn slow_power(base: f64, exponent: f64) -> f64 {
    base.powf(exponent)
}

impl Interaction for DiggleGratton {
    fn breaks(&self) -> Vec<f64> {
        vec![self.delta, self.rho]
    }

    fn factor(&self, squared: f64) -> f64 {
        match self.rise(squared) {
            rise if self.kappa == 1.0 || rise == 0.0 => rise,
            rise => slow_power(rise, self.kappa),
        }
    }

    fn multiply(&self, squares: &[f64], products: &mut [f64]) {
        let pairs = products.iter_mut().zip(squares);
        // Every fit with an open exponent takes the first way.
        if self.kappa == 1.0 {
            pairs.for_each(|(product, &squared)| *product *= self.rise(squared));
        } else {
            pairs.for_each(|(product, &squared)| *product *= self.factor(squared));
        }
    }

    fn ln_product(&self, packs: &[Pack], unit: f64) -> f32 {
        let delta = (self.delta / unit) as f32;
        let slope = (unit / (self.rho - self.delta)) as f32;
        let mut sum = 0.0;
        for pack in packs {
            let rises: [f32; 4] = on_packs!(simd => {
                let distance = f32x16::load_array_ref(simd, pack).sqrt();
                let (low, high) = ((distance - delta) * slope).max(0.0).min(1.0).split();
                let (low, high) = (low * high).split();
                (low * high).to_array()
            });
            // A product of more than four could vanish in single precision.
            let [a, b, c, d] = rises.map(f64::from);
            match (a * b) * (c * d) {
                0.0 => return f32::NEG_INFINITY,
                product => sum += product.ln(),
            }
        }
        (self.kappa * sum) as f32
    }

    fn has_core(&self) -> bool {
        self.delta > 0.0
    }

    fn is_stepped(&self) -> bool {
        false
    }
}
