//! Kernels that stretch a circular law whose distribution of lengths can be inverted.

use std::f64::consts::{FRAC_1_PI, TAU};

use crate::geometry::{Axes, Point};
use crate::numerics::lanes::{self, vectorised};
use crate::numerics::single;
use crate::numerics::spherical::Spherical;
use crate::random::{Generator, Words, normal};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CircularLaw {
    Disc,
    Normal,
    /// With these degrees of freedom.
    Student(f64),
}

#[derive(Debug, Clone, Copy)]
pub struct StretchedLaw {
    pub law: CircularLaw,
    pub axes: Axes,
}

impl CircularLaw {
    /// The squared length that is exceeded with some chance. Lengths stop at 1e50, which is as good
    /// as infinitely far.
    #[inline(always)]
    pub fn squared_length(self, chance: f64) -> f64 {
        match self {
            Self::Disc => 1.0 - chance,
            Self::Normal => -2.0 * lanes::ln(chance),
            Self::Student(1.0) => (1.0 - chance) * (1.0 + chance) / (chance * chance),
            Self::Student(df) => {
                df * lanes::exp_m1(lanes::min(-2.0 / df * lanes::ln(chance), 230.0))
            }
        }
    }

    /// The density at squared length `q`, which never rises with it.
    #[inline]
    pub fn density(self, q: f64) -> f64 {
        match self {
            Self::Disc => f64::from(q <= 1.0) * FRAC_1_PI,
            Self::Normal => (-0.5 * q).exp() / TAU,
            Self::Student(df) => Spherical { df }.density(q),
        }
    }

    /// A draw from among the longest `share` of the offsets.
    ///
    /// The squared length of a uniform point of the disc is uniform, so one point gives both the
    /// direction and the length (Bailey 1994).
    #[inline(always)]
    pub fn sample_tail(self, share: f64, rng: &mut Generator) -> Point {
        let p = Point::in_disc(rng);
        let chance = lanes::max(p.norm_squared(), 1e-40);
        p * (self.squared_length(share * chance) / chance).sqrt()
    }

    #[inline(always)]
    pub fn sample(self, rng: &mut Generator) -> Point {
        match self {
            Self::Disc => Point::in_disc(rng),
            Self::Normal => Point::new(normal(rng), normal(rng)),
            Self::Student(_) => self.sample_tail(1.0, rng),
        }
    }
}

impl StretchedLaw {
    /// The most offsets in one call.
    pub const BATCH: usize = 256;

    /// Fills `out` with offsets. Each takes one word, whose halves give its length and direction.
    pub fn offsets(&self, rng: &mut Generator, out: &mut [Point]) {
        offsets(self, Words::new(rng), out);
    }
}

vectorised! {
    widest
    /// Separate loops let those in single precision fill their registers.
    fn offsets(kernel: &StretchedLaw, words: Words, out: &mut [Point]) {
        let mut chances = [0.0; StretchedLaw::BATCH];
        let [mut xs, mut ys] = [chances; 2];
        let chances = &mut chances[..out.len()];
        for (index, (chance, turns)) in chances.iter_mut().zip(&mut xs).enumerate() {
            let word = words.get(index);
            *chance = ((word >> 33) as i32 as f32 + 0.5) * 0.5_f32.powi(31);
            *turns = word as i32 as f32 * 0.5_f32.powi(32);
        }
        for (x, y) in xs[..out.len()].iter_mut().zip(&mut ys) {
            [*x, *y] = single::direction(*x);
        }
        // The sines are rough, and must not carry a disc's offspring past its edge.
        let axes = kernel.axes.scaled(1.0 - 6e-7);
        let directions = [&xs, &ys];
        // Naming each law gives it a loop of its own. Heavy tails would overflow single precision.
        match kernel.law {
            CircularLaw::Student(1.0) => {
                stretch(CircularLaw::Student(1.0), axes, chances, directions, out);
            }
            CircularLaw::Student(df) => {
                stretch(CircularLaw::Student(df), axes, chances, directions, out);
            }
            law => {
                if law == CircularLaw::Normal {
                    for chance in &mut *chances {
                        *chance = -2.0 * single::ln(*chance);
                    }
                }
                for squared in &mut *chances {
                    *squared = squared.sqrt();
                }
                for index in 0..chances.len() {
                    let direction = Point::new(xs[index].into(), ys[index].into());
                    out[index] = axes.apply(direction * f64::from(chances[index]));
                }
            }
        }
    }
}

#[inline(always)]
fn stretch(
    law: CircularLaw,
    axes: Axes,
    chances: &[f32],
    [xs, ys]: [&[f32; StretchedLaw::BATCH]; 2],
    out: &mut [Point],
) {
    for index in 0..chances.len().min(out.len()).min(StretchedLaw::BATCH) {
        let length = lanes::max(law.squared_length(chances[index].into()), 0.0).sqrt();
        out[index] = axes.apply(Point::new(xs[index].into(), ys[index].into()) * length);
    }
}
