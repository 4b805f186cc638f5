//! Summaries that see what K cannot, for the diagnosis of a fit.
//!
//! They need no edge correction, as they are only compared with those of simulations.

use super::corrections::Censoring;
use super::neighbourhoods::{Detail, Neighbourhoods, RADII, Search};
use super::spacing::Spacing;
use super::summary::{CurveEstimator, Summary};
use crate::data::{Domain, Pattern};
use crate::geometry::Point;
use crate::{Error, Result};

/// About the most points whose neighbourhoods are searched at the longer radii.
const MOST_CENTRES: usize = 1000;
/// About the number of locations at which empty space is measured.
const LOCATIONS: f64 = 2500.0;
/// The powers of x, y and time in each polynomial. Those with time come last.
const POWERS: [[usize; 3]; 14] = [
    [1, 0, 0],
    [0, 1, 0],
    [2, 0, 0],
    [1, 1, 0],
    [0, 2, 0],
    [3, 0, 0],
    [2, 1, 0],
    [1, 2, 0],
    [0, 3, 0],
    [0, 0, 1],
    [0, 0, 2],
    [0, 0, 3],
    [1, 0, 1],
    [0, 1, 1],
];

/// It gives, end to end: the counts at the short radii, the neighbourhoods' sizes and axes at the
/// others, F there, and the mean of each of some Legendre polynomials.
pub(super) struct Aspects {
    domain: Domain,
    /// Only the points of this type count, if it is given.
    kind: Option<u32>,
    short: [f64; RADII],
    radii: [f64; RADII],
    empty_space: Spacing,
}

impl Aspects {
    /// Takes the short radii, and then the others.
    pub fn new(domain: &Domain, radii: &[f64], kind: Option<u32>) -> Result<Self> {
        let (&[short, radii], []) = radii.as_chunks() else {
            return Err(Error::input("A diagnosis needs two sets of eight distances."));
        };
        let side = (domain.window.area() / LOCATIONS).sqrt();
        let pixel = Some(Point::new(side, side));
        let empty_space = Spacing::new(&domain.window, &radii, Censoring::None, false, pixel)?;
        Ok(Self { domain: domain.clone(), kind, short, radii, empty_space })
    }

    fn powers(&self) -> &'static [[usize; 3]] {
        &POWERS[..if self.domain.period.is_some() { 14 } else { 9 }]
    }

    fn polynomials(&self, pattern: &Pattern) -> Vec<f64> {
        let (frame, mut means) = (self.domain.window.frame(), vec![0.0; self.powers().len()]);
        for (index, &p) in pattern.points.iter().enumerate() {
            let time = pattern.times.as_ref().map_or(0.0, |times| times[index]);
            let (place, size) = (p - frame.low, frame.size());
            let legendre = [place.x / size.x, place.y / size.y, time / self.domain.duration()]
                .map(|share| 2.0 * share - 1.0)
                .map(|u| [1.0, u, 1.5 * u * u - 0.5, u * (2.5 * u * u - 1.5)]);
            for (mean, [a, b, c]) in means.iter_mut().zip(self.powers()) {
                *mean += legendre[0][*a] * legendre[1][*b] * legendre[2][*c] / pattern.len() as f64;
            }
        }
        means
    }
}

impl Summary for Aspects {
    fn quadrature(&self) -> Vec<f64> {
        vec![1.0; RADII * (Detail::Counts.rows() + Detail::Axes.rows() + 1) + self.powers().len()]
    }

    fn estimator(&self) -> CurveEstimator<'_> {
        let mut empty_space = self.empty_space.estimator();
        Box::new(move |pattern, task, out| {
            let of_type = self.kind.map(|kind| pattern.of_type(kind));
            let (pattern, mut all) = (of_type.as_ref().unwrap_or(pattern), Vec::new());
            let sparse = pattern.len() / MOST_CENTRES + 1;
            for (radii, stride, detail) in
                [(self.short, 1, Detail::Counts), (self.radii, sparse, Detail::Axes)]
            {
                let mut found =
                    Neighbourhoods::new(Search { radii, time_lag: f64::INFINITY, stride, detail });
                found.add(pattern, None, self.domain.window.frame());
                // Patterns without pairs must tie, or their residuals would be the regression's errors.
                found.write_with(&mut all, |sum, centres| (sum / centres + 0.01).ln());
            }
            let mut empty = [0.0; RADII];
            empty_space(pattern, task, &mut empty)?;
            out.copy_from_slice(&[&all, &empty[..], &self.polynomials(pattern)].concat());
            Ok(())
        })
    }
}
