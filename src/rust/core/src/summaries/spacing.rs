//! The nearest-neighbour function G, the empty-space function F, and `J = (1 - G) / (1 - F)`.

use std::iter::once;
use std::sync::Arc;

use super::Radii;
use super::censored::Tally;
use super::corrections::Censoring;
use super::empty_space::{TestLocations, Workspace};
use super::nearest::NearestNeighbours;
use super::summary::{CurveEstimator, OneMore, Summary};
use crate::data::Pattern;
use crate::geometry::{Point, Window};
use crate::numerics::lanes::{self, vectorised};
use crate::numerics::quadrature::trapezoid_weights;
use crate::{Result, Task};

/// Kaplan-Meier treats the distances in a bin as tied, so a coarser grid is subdivided to this.
const MIN_STEPS: f64 = 512.0;

pub(super) struct Spacing {
    pub window: Arc<Window>,
    pub censoring: Censoring,
    pub fine: Radii,
    /// Where the requested radii stand in `fine`.
    pub picks: Vec<usize>,
    uses_neighbours: bool,
    pub locations: Option<TestLocations>,
}

#[derive(Default)]
struct Buffers {
    neighbours: NearestNeighbours,
    space: Workspace,
    /// Of the points: their distances from the boundary, and the bins of both distances.
    borders: Vec<f64>,
    bins: [Vec<u32>; 2],
    /// Those of G and of F.
    tallies: [Tally; 2],
    curves: [Vec<f64>; 2],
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
        let (fine, picks) = match censoring {
            Censoring::None => (radii.to_vec(), (0..radii.len()).collect()),
            _ => subdivide(radii),
        };
        let fine = Radii::new(&fine, window.resolution());
        let locations = pixel.map(|pixel| TestLocations::new(window, pixel, &fine)).transpose()?;
        Ok(Self { window: window.clone(), censoring, fine, picks, uses_neighbours, locations })
    }

    pub fn empty_tally(&self) -> Tally {
        let mut tally = Tally::default();
        tally.reset(self.fine.values().len(), self.censoring);
        tally
    }

    /// A tally's distribution function at the requested radii.
    pub fn distribution(&self, tally: &Tally) -> Vec<f64> {
        let mut fine = vec![0.0; self.fine.values().len()];
        tally.distribution(self.censoring, &mut fine);
        self.picks.iter().map(|&k| fine[k]).collect()
    }

    /// What [`Tally::add`] needs to know of a point.
    pub fn case(&self, p: Point, squared: f64) -> (u32, u32, bool) {
        let distance = squared.sqrt();
        let border = self.window.border_distance(p);
        (
            self.fine.bin(distance) as u32,
            self.fine.bin(border) as u32,
            squared > (border + self.window.resolution()).powi(2),
        )
    }

    /// Tallies the pattern's distances, and returns its points' squared ones.
    fn tally<'b>(
        &self,
        points: &[Point],
        buffers: &'b mut Buffers,
        task: &Task,
    ) -> Result<&'b [f64]> {
        let Buffers { neighbours, space, borders, bins, tallies: [g, f], .. } = buffers;
        if let Some(locations) = &self.locations {
            f.reset(self.fine.values().len(), self.censoring);
            locations.tally(points, (&self.fine, self.censoring), space, f, task)?;
        }
        if !self.uses_neighbours {
            return Ok(&[]);
        }
        let squared = neighbours.find(points, &self.window, self.fine.reach(), task)?;
        g.reset(self.fine.values().len(), self.censoring);
        // Only the border method asks how far the boundary is beyond the nearest neighbour.
        let is_cut = self.censoring != Censoring::Border;
        borders.clear();
        if self.window.is_rectangle() {
            let frame = self.window.frame();
            borders.extend(points.iter().map(|&p| frame.depth(p)));
        } else {
            borders.extend(points.iter().zip(squared).map(|(&p, squared)| {
                let most = if is_cut { squared.sqrt() } else { f64::INFINITY };
                let most = (1.0 + 1e-9) * lanes::min(most, self.fine.reach());
                self.window.border_distance_within(p, most)
            }));
        }
        bins.iter_mut().for_each(|bins| bins.resize(points.len(), 0));
        tally_points(self, squared, borders, bins, g);
        Ok(squared)
    }

    fn finish(&self, Buffers { tallies, curves, .. }: &mut Buffers, out: &mut [f64]) {
        let wanted = [self.uses_neighbours, self.locations.is_some()];
        if wanted[0] != wanted[1] && self.picks.len() == self.fine.values().len() {
            return tallies[usize::from(wanted[1])].distribution(self.censoring, out);
        }
        for which in (0..2).filter(|&which| wanted[which]) {
            curves[which].resize(self.fine.values().len(), 0.0);
            tallies[which].distribution(self.censoring, &mut curves[which]);
        }
        let [g, f] = curves;
        let slots = out.iter_mut().zip(&self.picks);
        match wanted {
            [_, false] => slots.for_each(|(value, &k)| *value = g[k]),
            [false, _] => slots.for_each(|(value, &k)| *value = f[k]),
            _ => slots.for_each(|(value, &k)| *value = j_value(g[k], f[k])),
        }
    }
}

pub(super) fn j_value(g: f64, f: f64) -> f64 {
    if f < 1.0 { (1.0 - g) / (1.0 - f) } else { f64::NAN }
}

vectorised! {
    widest
    /// [`Spacing::case`] for all points at once.
    fn tally_points(
        spacing: &Spacing,
        squared: &[f64],
        borders: &[f64],
        bins: &mut [Vec<u32>; 2],
        tally: &mut Tally,
    ) {
        let [bins, border_bins] = bins;
        spacing.fine.bins(squared, f64::sqrt, bins);
        spacing.fine.bins(borders, |border| border, border_bins);
        let slack = spacing.window.resolution();
        let cases = (0..squared.len())
            .map(|i| (bins[i], border_bins[i], squared[i] > (borders[i] + slack).powi(2)));
        tally.add(spacing.censoring, 1, cases);
    }
}

/// A grid from zero that includes `radii`, and their positions in it.
fn subdivide(radii: &[f64]) -> (Vec<f64>, Vec<usize>) {
    let longest_step = radii[radii.len() - 1] / MIN_STEPS * (1.0 + 1e-9);
    let mut fine = vec![0.0];
    let mut picks = Vec::new();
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
        Box::new(move |Pattern { points, .. }, task, out| {
            self.tally(points, &mut buffers, task)?;
            self.finish(&mut buffers, out);
            Ok(())
        })
    }

    fn ignores_marks(&self) -> bool {
        true
    }

    fn with_one_more<'a>(
        &'a self,
        others: &'a [Point],
        task: &'a Task,
    ) -> Result<OneMore<'a, [f64]>> {
        let mut buffers = Buffers::default();
        let nearest = self.tally(others, &mut buffers, task)?.to_vec();
        let distances = self
            .locations
            .as_ref()
            .map(|locations| locations.distances(others, task))
            .transpose()?;
        let base = buffers.tallies.clone();
        Ok(Box::new(move |p, out| {
            buffers.tallies.iter_mut().zip(&base).for_each(|(tally, base)| tally.copy_from(base));
            let [g, f] = &mut buffers.tallies;
            let mut to_nearest = f64::INFINITY;
            for (&q, &old) in others.iter().zip(&nearest) {
                let new = (q - p).norm_squared();
                to_nearest = lanes::min(to_nearest, new);
                for (times, squared) in [(-1, old), (1, new)].into_iter().filter(|_| new < old) {
                    g.add(self.censoring, times, once(self.case(q, squared)));
                }
            }
            if self.uses_neighbours {
                g.add(self.censoring, 1, once(self.case(p, to_nearest)));
            }
            if let Some((locations, distances)) = self.locations.as_ref().zip(distances.as_ref()) {
                locations.amend(distances, p, (&self.fine, self.censoring), f);
            }
            self.finish(&mut buffers, out);
            Ok(())
        }))
    }
}
