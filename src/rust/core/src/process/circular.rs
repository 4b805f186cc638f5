//! Kernels that stretch a circular law whose distribution of lengths can be inverted.

use std::f64::consts::{FRAC_1_PI, TAU};

use crate::geometry::{Axes, Point};
use crate::numerics::lanes::{self, vectorised};
use crate::numerics::spherical::Spherical;
use crate::random::{Generator, normal};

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
    /// The chance of a squared length above `q`.
    pub fn beyond(self, q: f64) -> f64 {
        match self {
            Self::Disc => (1.0 - q).max(0.0),
            Self::Normal => (-0.5 * q).exp(),
            Self::Student(df) => Spherical { df }.ln_beyond(q).exp(),
        }
    }

    /// The inverse of that. Lengths stop at 1e50, which is as good as infinitely far.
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
    /// Turns random words into offsets. A length takes 52 bits of its word, and a direction the low
    /// 32 of its own.
    pub fn offsets(&self, lengths: &[u64], directions: &[u64], out: &mut [Point]) {
        offsets(self, lengths, directions, out);
    }
}

vectorised! {
    widest
    fn offsets(kernel: &StretchedLaw, lengths: &[u64], directions: &[u64], out: &mut [Point]) {
        let axes = kernel.axes;
        let words = (lengths, directions);
        // Naming each law gives it a loop of its own.
        match kernel.law {
            CircularLaw::Disc => invert(CircularLaw::Disc, axes, words, out),
            CircularLaw::Normal => invert(CircularLaw::Normal, axes, words, out),
            CircularLaw::Student(1.0) => invert(CircularLaw::Student(1.0), axes, words, out),
            CircularLaw::Student(df) => invert(CircularLaw::Student(df), axes, words, out),
        }
    }
}

#[inline(always)]
fn invert(law: CircularLaw, axes: Axes, words: (&[u64], &[u64]), out: &mut [Point]) {
    let one_to_two = |fraction: u64| f64::from_bits(1.0_f64.to_bits() | fraction >> 12);
    for (offset, (&length, &direction)) in out.iter_mut().zip(words.0.iter().zip(words.1)) {
        let length = lanes::max(law.squared_length(2.0 - one_to_two(length)), 0.0).sqrt();
        let turns = one_to_two(direction << 32);
        let [x, y] = [lanes::sin_turns(turns + 0.25), lanes::sin_turns(turns)];
        // The sines are rough, and must not carry a disc's offspring past its edge.
        *offset = axes.apply(Point::new(f64::from(x), f64::from(y)) * (length * (1.0 - 4e-7)));
    }
}
