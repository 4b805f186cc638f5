//! The standard form of a t kernel with independent offspring.

use std::f64::consts::TAU;

use statrs::function::beta::ln_beta;

use super::skew::Skew;
use crate::geometry::Point;
use crate::numerics::lanes::{self, vectorised};
use crate::numerics::single;
use crate::numerics::spherical::Spherical;
use crate::process::{Form, Law, wedges_by_quadrature};

/// The steps of a table to each side of zero.
const STEPS: usize = 127;
/// With fewer degrees of freedom, a table's last step holds too much of the tail.
const LEAST_TABULATED_DF: f64 = 1.0;

/// A t distribution function at even values of `x / (2 + |x|)`, as the exact one is slow.
struct Table([f32; 2 * STEPS + 2]);

impl Table {
    /// Sums Simpson's rule over the steps from zero.
    fn new(df: f64) -> Self {
        let mut densities = [0.0; 2 * STEPS - 1];
        stretched_densities(df, &mut densities);
        let weight = (-ln_beta(0.5 * df, 0.5)).exp() / (6.0 * STEPS as f64 * df.sqrt());
        let mut chances = [1.0; 2 * STEPS + 2];
        (chances[0], chances[STEPS]) = (0.0, 0.5);
        let mut sum = 0.0;
        for (k, step) in densities.windows(3).step_by(2).enumerate() {
            sum = (sum + weight * (step[0] + 4.0 * step[1] + step[2])).min(0.5);
            (chances[STEPS - 1 - k], chances[STEPS + 1 + k]) =
                ((0.5 - sum) as f32, (0.5 + sum) as f32);
        }
        Self(chances)
    }

    #[inline(always)]
    fn at(&self, x: f32) -> f32 {
        let position = (1.0 + x / (2.0 + x.abs())) * STEPS as f32;
        let (below, whole) = single::index_and_round(position - 0.5);
        let [low, high] = [below, below + 1].map(|index| self.0[index as u8 as usize]);
        low + (position - whole) * (high - low)
    }
}

vectorised! {
    /// The density of `x / (2 + |x|)` at each half step, but for a constant.
    fn stretched_densities(df: f64, out: &mut [f64]) {
        for (k, value) in out.iter_mut().enumerate() {
            let rest = 1.0 - f64::from(k as i32) / (2 * STEPS) as f64;
            let x = 2.0 / rest - 2.0;
            *value = lanes::exp(-0.5 * (df + 1.0) * lanes::ln_1p(x * x / df)) * 2.0 / (rest * rest);
        }
    }
}

pub(super) struct StudentLaw {
    form: Form,
    law: Spherical,
    skew: Skew,
    kept: f64,
    /// If it is skewed: the distribution functions with its degrees of freedom, and with two more.
    tables: Option<[Table; 2]>,
}

impl StudentLaw {
    /// `kept` is the chance that the hidden variable is above its floor.
    pub fn new(form: Form, law: Spherical, skew: Skew, kept: f64) -> Self {
        let tables = form.is_skewed.then(|| [law.df, law.df + 2.0].map(Table::new));
        Self { form, law, skew, kept, tables }
    }
}

impl Law for StudentLaw {
    fn form(&self) -> Form {
        self.form
    }

    fn densities(&self, xs: &[f32], ys: &[f32], out: &mut [f32]) {
        symmetric(self.law, xs, ys, out);
        if let Some([_, table]) = &self.tables {
            slant(self, table, xs, ys, out);
        }
    }

    fn wedges(&self, zs: &[Point], out: &mut [f64]) {
        match &self.tables {
            None => wedges(self.law, None, zs, out),
            Some([table, _]) if self.skew.tau == 0.0 && self.law.df >= LEAST_TABULATED_DF => {
                wedges(self.law, Some((self.skew.shape, table)), zs, out)
            }
            Some(_) => wedges_by_quadrature(self, zs, out),
        }
    }
}

vectorised! { widest
    fn symmetric(law: Spherical, xs: &[f32], ys: &[f32], out: &mut [f32]) {
        let power = (-0.5 * (law.df + 2.0)) as f32;
        let per_df = law.df.recip() as f32;
        for ((value, x), y) in out.iter_mut().zip(xs).zip(ys) {
            let ln_density = power * single::ln_1p((x * x + y * y) * per_df);
            // The floor keeps clear of slow subnormals.
            *value = single::exp(if ln_density > -50.0 { ln_density } else { -50.0 })
                * (1.0 / TAU) as f32;
        }
    }
}

vectorised! {
    /// Multiplies the symmetric densities by the skew's factor.
    fn slant(student: &StudentLaw, table: &Table, xs: &[f32], ys: &[f32], out: &mut [f32]) {
        let [df, shape, tau] =
            [student.law.df, student.skew.shape, student.skew.tau].map(|value| value as f32);
        let per_kept = student.kept.recip() as f32;
        for ((value, x), y) in out.iter_mut().zip(xs).zip(ys) {
            let slant = (shape * x + tau) * ((df + 2.0) / (df + x * x + y * y)).sqrt();
            *value *= per_kept * table.at(slant);
        }
    }
}

vectorised! {
    /// The skew's part is the normal kernel's, averaged over the precision.
    fn wedges(law: Spherical, skew: Option<(f64, &Table)>, zs: &[Point], out: &mut [f64]) {
        for (value, z) in out.iter_mut().zip(zs) {
            *value = lanes::exp_m1(-0.5 * law.df * lanes::ln_1p(z.norm_squared() / law.df));
        }
        if let Some((shape, table)) = skew {
            for (value, z) in out.iter_mut().zip(zs) {
                // Very near the origin this cancels to noise, and adds nothing.
                let squared = lanes::max(z.norm_squared(), 1e-4);
                let slant = shape * z.x;
                let length = (squared + slant * slant).sqrt();
                let outer = f64::from(table.at(length as f32)) - 0.5;
                let inner = table.at((slant * (law.df / (law.df + squared)).sqrt()) as f32);
                let odd = slant / length * outer - (1.0 + *value) * (f64::from(inner) - 0.5);
                *value -= 2.0 * odd * (z.norm_squared() / squared);
            }
        }
        for (value, z) in out.iter_mut().zip(zs) {
            *value /= -TAU * lanes::max(z.norm_squared(), 1e-100);
        }
    }
}
