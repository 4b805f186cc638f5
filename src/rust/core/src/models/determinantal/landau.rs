//! The spectrum of the Ginibre kernel on a torus.
//!
//! Up to a phase, which a determinant ignores, the kernel projects on the functions
//! `exp(-(x - x_j)^2 / beta^2 + 2 pi i j y / height)`, for even centres `x_j`. All have the same
//! eigenvalue. Unlike the usual polynomials on a disc, they fit a long window without waste.

use super::projection::Basis;
use super::spectral::{Spectrum, for_each_chosen};
use crate::geometry::{Frame, Point};
use crate::numerics::lanes::{self, vectorised};
use crate::random::{Generator, normal, uniform};

pub(super) struct Landau {
    pub torus: Frame,
    pub beta: f64,
    pub top: f64,
}

impl Spectrum for Landau {
    type Basis = Strips;

    fn torus(&self) -> Frame {
        self.torus
    }

    fn select(&self, rng: &mut Generator) -> Strips {
        let total = (self.torus.area() / (std::f64::consts::PI * self.beta.powi(2))).round();
        let mut centres = Vec::new();
        for_each_chosen(total, self.top, rng, |index, _| centres.push(index));
        Strips { centres, total, width: total * self.beta / self.torus.size().x }
    }
}

/// Horizontal distances are in units of the gap between centres.
pub(super) struct Strips {
    centres: Vec<f64>,
    total: f64,
    width: f64,
}

impl Basis for Strips {
    const COMPLEX: bool = true;

    fn len(&self) -> usize {
        self.centres.len()
    }

    fn propose(&self, rng: &mut Generator) -> Point {
        let centre = self.centres[(uniform(rng) * self.len() as f64) as usize];
        let x = (centre + 0.5 * self.width * normal(rng)) / self.total;
        Point::new(x.rem_euclid(1.0), uniform(rng))
    }

    fn features(&self, p: Point, out: &mut [f32]) {
        features(self, p, out);
    }
}

vectorised! {
    /// Only a strip's nearest copy counts: the others are three widths away at least, which is
    /// 1e-8 of its squared modulus.
    fn features(strips: &Strips, p: Point, out: &mut [f32]) {
        let Strips { centres, total, width } = strips;
        let (real, imaginary) = out.split_at_mut(centres.len());
        let position = p.x * total;
        let per_total = total.recip();
        let per_width = width.recip();
        // Counting frequencies from the nearest keeps phases small, at the cost of a common factor.
        let nearest = position.round();
        for ((real, imaginary), centre) in real.iter_mut().zip(imaginary).zip(centres) {
            let steps = centre - nearest;
            let steps = steps - total * lanes::round(steps * per_total);
            let exponent = ((steps + (nearest - position)) * per_width).powi(2);
            let modulus = if exponent < 16.0 { lanes::exp(-exponent) as f32 } else { 0.0 };
            *real = modulus * lanes::sin_turns(steps * p.y + 0.25);
            *imaginary = modulus * lanes::sin_turns(steps * p.y);
        }
    }
}
