//! The nearest-neighbour function G, the empty-space function F, and `J = (1 - G) / (1 - F)`.

use std::sync::Arc;

use super::censored::Tally;
use super::empty_space::TestLocations;
use super::nearest::NearestNeighbours;
use super::{Censoring, CurveEstimator, Radii, Summary};
use crate::geometry::{Point, Window};
use crate::numerics::quadrature::trapezoid_weights;
use crate::{Result, Task};

/// Kaplan-Meier treats the distances in a bin as tied, so a coarser grid is subdivided to this.
const MIN_STEPS: f64 = 512.0;

pub(super) struct Spacing {
    window: Arc<Window>,
    censoring: Censoring,
    fine: Radii,
    /// Where the requested radii stand in `fine`.
    picks: Vec<usize>,
    uses_neighbours: bool,
    locations: Option<TestLocations>,
}

#[derive(Default)]
struct Buffers {
    neighbours: NearestNeighbours,
    stack: Vec<Point>,
    tally: Tally,
    g: Vec<f64>,
    f: Vec<f64>,
}

impl Spacing {
    /// G with `uses_neighbours`, F with a `pixel`, and J with both.
    pub fn new(
        window: &Arc<Window>,
        radii: &[f64],
        censoring: Censoring,
        uses_neighbours: bool,
        pixel: Option<Point>,
    ) -> Result<Self> {
        let (fine, picks) = subdivide(radii);
        let fine = Radii::new(&fine, window.resolution());
        let locations = pixel.map(|pixel| TestLocations::new(window, pixel, &fine)).transpose()?;
        Ok(Self { window: window.clone(), censoring, fine, picks, uses_neighbours, locations })
    }

    fn estimate(&self, points: &[Point], buffers: &mut Buffers, task: &Task) -> Result<()> {
        let Buffers { neighbours, stack, tally, g, f } = buffers;
        let bins = self.fine.values().len();
        if self.uses_neighbours {
            let squared = neighbours.find(points, &self.window, self.fine.reach(), task)?;
            let resolution = self.window.resolution();
            let cases = points.iter().zip(squared).map(|(&p, squared)| {
                let (distance, border) = (squared.sqrt(), self.window.border_distance(p));
                let bin = |distance| self.fine.bin(distance) as u32;
                (bin(distance), bin(border), distance > border + resolution)
            });
            tally.reset(bins, self.censoring);
            tally.add(self.censoring, cases);
            g.resize(bins, 0.0);
            tally.distribution(self.censoring, g);
        }
        if let Some(locations) = &self.locations {
            tally.reset(bins, self.censoring);
            locations.tally(points, (&self.fine, self.censoring), stack, tally, task)?;
            f.resize(bins, 0.0);
            tally.distribution(self.censoring, f);
        }
        Ok(())
    }
}

/// A grid from zero that includes `radii`, and their places in it.
fn subdivide(radii: &[f64]) -> (Vec<f64>, Vec<usize>) {
    let longest_step = radii[radii.len() - 1] / MIN_STEPS * (1.0 + 1e-9);
    let (mut fine, mut picks) = (vec![0.0], Vec::new());
    for &r in radii {
        let from = fine[fine.len() - 1];
        let parts = ((r - from) / longest_step).ceil() as usize;
        fine.extend((0..parts).rev().map(|back| r - (r - from) * back as f64 / parts as f64));
        picks.push(fine.len() - 1);
    }
    (fine, picks)
}

impl Summary for Spacing {
    fn quadrature(&self) -> Vec<f64> {
        trapezoid_weights(&self.picks.iter().map(|&k| self.fine.values()[k]).collect::<Vec<_>>())
    }

    fn estimator(&self) -> CurveEstimator<'_> {
        let mut buffers = Buffers::default();
        Box::new(move |points, task, out| {
            self.estimate(points, &mut buffers, task)?;
            let Buffers { g, f, .. } = &buffers;
            let slots = out.iter_mut().zip(&self.picks);
            match (self.uses_neighbours, &self.locations) {
                (_, None) => slots.for_each(|(value, &k)| *value = g[k]),
                (false, _) => slots.for_each(|(value, &k)| *value = f[k]),
                _ => slots.for_each(|(value, &k)| {
                    *value = if f[k] < 1.0 { (1.0 - g[k]) / (1.0 - f[k]) } else { f64::NAN };
                }),
            }
            Ok(())
        })
    }
}
