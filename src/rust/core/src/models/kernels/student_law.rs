//! The standard form of a t kernel with independent offspring.

use std::f64::consts::TAU;

use super::skew::Skew;
use crate::geometry::Point;
use crate::numerics::lanes::{
    vectorised, {self},
};
use crate::numerics::spherical::Spherical;
use crate::process::{Form, Law, wedges_by_quadrature};

/// The steps of the table to each side of zero.
const STEPS: usize = 96;

pub(super) struct StudentLaw {
    form: Form,
    law: Spherical,
    skew: Skew,
    /// The skew's factor at even values of `x / (2 + |x|)`, as the distribution function is slow.
    factors: Vec<f64>,
}

impl StudentLaw {
    /// `kept` is the chance that the hidden variable is above its floor.
    pub fn new(form: Form, law: Spherical, skew: Skew, kept: f64) -> Self {
        let hidden = Spherical { df: law.df + 2.0 };
        let upper = |k: usize| {
            if k == STEPS { 1.0 } else { hidden.cdf(2.0 * k as f64 / (STEPS - k) as f64) }
        };
        let upper: Vec<f64> = (0..=STEPS).filter(|_| form.is_skewed).map(upper).collect();
        let lower = upper.iter().skip(1).rev().map(|chance| 1.0 - chance);
        Self {
            form,
            law,
            skew,
            factors: lower.chain(upper.iter().copied()).map(|chance| chance / kept).collect(),
        }
    }
}

impl Law for StudentLaw {
    fn form(&self) -> Form {
        self.form
    }

    fn densities(&self, xs: &[f32], ys: &[f32], out: &mut [f32]) {
        symmetric(self.law, xs, ys, out);
        for ((value, &x), &y) in out.iter_mut().zip(xs).zip(ys).filter(|_| self.form.is_skewed) {
            let df = self.law.df;
            let z = Point::new(x.into(), y.into());
            let slant = (self.skew.shape * z.x + self.skew.tau)
                * ((df + 2.0) / (df + z.norm_squared())).sqrt();
            let position = (1.0 + slant / (2.0 + slant.abs())) * STEPS as f64;
            let below = (position as u32 as usize).min(2 * STEPS - 1);
            *value *= (self.factors[below]
                + (position - below as f64) * (self.factors[below + 1] - self.factors[below]))
                as f32;
        }
    }

    fn wedges(&self, zs: &[Point], out: &mut [f64]) {
        if self.form.is_skewed {
            wedges_by_quadrature(self, zs, out)
        } else {
            wedges(self.law, zs, out)
        }
    }
}

vectorised! { widest
    fn symmetric(law: Spherical, xs: &[f32], ys: &[f32], out: &mut [f32]) {
        let power = -0.5 * (law.df + 2.0);
        let per_df = law.df.recip();
        for ((value, x), y) in out.iter_mut().zip(xs).zip(ys) {
            // The floor keeps clear of slow subnormals.
            let ln_density =
                lanes::max(power * lanes::ln(1.0 + f64::from(x * x + y * y) * per_df), -50.0);
            *value = crate::numerics::single::exp(ln_density as f32) * (1.0 / TAU) as f32;
        }
    }
}

vectorised! {
    fn wedges(law: Spherical, zs: &[Point], out: &mut [f64]) {
        for (value, z) in out.iter_mut().zip(zs) {
            let squared = lanes::max(z.norm_squared(), 1e-100);
            *value =
                -lanes::exp_m1(-0.5 * law.df * lanes::ln_1p(squared / law.df)) / (TAU * squared);
        }
    }
}
