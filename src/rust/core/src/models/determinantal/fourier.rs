//! The spectra of the Gaussian and jinc kernels on a torus.
//!
//! These kernels are real and even, so Hartley's functions `cos + sin` diagonalise them. Real
//! arithmetic is four times cheaper than that of complex exponentials.

use std::f64::consts::PI;

use super::projection::Basis;
use super::spectral::{Spectrum, for_each_chosen};
use crate::geometry::{Frame, Point};
use crate::numerics::lanes::{self, vectorised};
use crate::random::{Generator, uniform};

/// Gaussian eigenvalues below `exp(-TRUNCATION)` of the largest are left out, and with them that
/// share of the intensity: 1e-6.
const TRUNCATION: f64 = 13.8;

/// Frequencies are measured in units of `1 / (pi * beta)`.
pub(super) struct Fourier {
    torus: Frame,
    top: f64,
    /// The spacing of the frequencies along each axis.
    spacing: Point,
    /// The jinc spectrum's radius. `None` for the Gaussian.
    edge: Option<f64>,
}

impl Fourier {
    pub fn new(torus: Frame, beta: f64, top: f64, is_jinc: bool) -> Self {
        let spacing = Point::new(PI * beta / torus.size().x, PI * beta / torus.size().y);
        let mut spectrum = Self { torus, top, spacing, edge: is_jinc.then_some(1.0) };
        // A coarse lattice miscounts the disc, so its edge moves until the intensity is exact.
        let wanted = PI / (spacing.x * spacing.y);
        if is_jinc && wanted < 1e4 {
            let mut low = 0.8;
            let mut high = 1.2;
            for _ in 0..24 {
                let edge = f64::midpoint(low, high);
                spectrum.edge = Some(edge);
                *(if spectrum.total() < wanted { &mut low } else { &mut high }) = edge;
            }
        }
        spectrum
    }

    /// The jinc spectrum falls from one to zero over this distance, as a lattice cell leaves it.
    fn blur(&self) -> f64 {
        self.spacing.x.min(self.spacing.y)
    }

    /// The numbers of frequencies along each axis, which are odd.
    fn shape(&self) -> [f64; 2] {
        let radius = self.edge.map_or(TRUNCATION.sqrt(), |edge| edge + self.blur());
        [self.spacing.x, self.spacing.y].map(|step| 2.0 * (radius / step).floor() + 1.0)
    }

    /// The whole-number frequency at a place in the lattice, and its share of the top eigenvalue.
    fn mode(&self, [columns, rows]: [f64; 2], index: f64) -> (Point, f64) {
        let k = Point::new(
            (index / rows).floor() - 0.5 * (columns - 1.0),
            index % rows - 0.5 * (rows - 1.0),
        );
        let squared = (k.x * self.spacing.x).powi(2) + (k.y * self.spacing.y).powi(2);
        let share = match self.edge {
            None => (-squared).exp(),
            Some(edge) => (0.5 + (edge - squared.sqrt()) / self.blur()).clamp(0.0, 1.0),
        };
        (k, share)
    }

    fn total(&self) -> f64 {
        let shape = self.shape();
        (0..(shape[0] * shape[1]) as usize).map(|index| self.mode(shape, index as f64).1).sum()
    }
}

impl Spectrum for Fourier {
    type Basis = Waves;

    fn torus(&self) -> Frame {
        self.torus
    }

    fn select(&self, rng: &mut Generator) -> Waves {
        let shape = self.shape();
        let mut waves = Waves::default();
        for_each_chosen(shape[0] * shape[1], self.top, rng, |index, rng| {
            let (k, share) = self.mode(shape, index);
            if uniform(rng) < share {
                waves.kx.push(k.x);
                waves.ky.push(k.y);
            }
        });
        waves
    }
}

#[derive(Default)]
pub(super) struct Waves {
    kx: Vec<f64>,
    ky: Vec<f64>,
}

/// `cos + sin` over the root of two, of a phase in turns.
#[inline(always)]
fn hartley(kx: f64, ky: f64, p: Point) -> f32 {
    lanes::sin_turns(kx * p.x + ky * p.y + 0.125)
}

impl Basis for Waves {
    const COMPLEX: bool = false;

    fn len(&self) -> usize {
        self.kx.len()
    }

    fn propose(&self, rng: &mut Generator) -> Point {
        let wave = (uniform(rng) * self.len() as f64) as usize;
        loop {
            let p = Point::new(uniform(rng), uniform(rng));
            if (uniform(rng) as f32) < hartley(self.kx[wave], self.ky[wave], p).powi(2) {
                return p;
            }
        }
    }

    fn features(&self, p: Point, out: &mut [f32]) {
        features(&self.kx, &self.ky, p, out);
    }
}

vectorised! {
    fn features(kx: &[f64], ky: &[f64], p: Point, out: &mut [f32]) {
        for (value, (&kx, &ky)) in out.iter_mut().zip(kx.iter().zip(ky)) {
            *value = hartley(kx, ky, p);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn truncation_loses_no_more_than_the_stated_share_of_the_intensity() {
        for (size, is_jinc) in [
            ([6.0, 6.0], false),
            ([6.0, 70.0], false),
            ([20.0, 23.0], true),
            ([400.0, 300.0], true),
        ] {
            let torus = Frame::new([0.0, size[0]], [0.0, size[1]]);
            let error = Fourier::new(torus, 1.0, 1.0, is_jinc).total() * PI / torus.area() - 1.0;
            assert!(error.abs() < if size[0] > 100.0 { 1e-4 } else { 1e-6 }, "{size:?}: {error}");
        }
    }
}
