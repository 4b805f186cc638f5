//! Summaries that keep the direction of each pair, with the translation correction.

use std::f64::consts::PI;
use std::sync::Arc;

use super::Radii;
use super::corrections::PairCorrection;
use super::pairs::{PairBuffers, PairSearch, accumulate, pair_scale};
use super::summary::{CurveEstimator, Summary};
use crate::data::Pattern;
use crate::geometry::Window;
use crate::numerics::quadrature::trapezoid_weights;
use crate::{Result, Task};

/// K for each of several equal sectors, one curve after another. Sector `s` is centred on the
/// direction `s * pi / sectors` and on its opposite, so the curves add up to K.
pub(super) struct SectorK {
    area: f64,
    radii: Radii,
    sectors: usize,
    search: PairSearch,
}

impl SectorK {
    pub fn new(window: &Arc<Window>, radii: &[f64], sectors: usize, task: &Task) -> Result<Self> {
        let radii = Radii::new(radii, window.resolution());
        let search = PairSearch::new(window, radii.reach(), PairCorrection::Translation, task)?;
        Ok(Self { area: window.area(), radii, sectors, search })
    }
}

impl Summary for SectorK {
    fn quadrature(&self) -> Vec<f64> {
        trapezoid_weights(self.radii.values()).repeat(self.sectors)
    }

    fn estimator(&self) -> CurveEstimator<'_> {
        let length = self.radii.values().len();
        let mut buffers = PairBuffers::default();
        let mut totals = vec![0.0; (length + 1) * self.sectors];
        Box::new(move |Pattern { points, .. }, task, out| {
            self.search.sum(points, &mut buffers, task, &mut totals, |batch, totals| {
                for ((lag, &distance), weight) in
                    batch.lags().zip(batch.distances).zip(batch.weights)
                {
                    // The nudge settles lags exactly between two sectors, whatever their rounding.
                    let position =
                        (lag.y.atan2(lag.x) / PI + 1.0) * self.sectors as f64 + 0.500_001;
                    totals[position as usize % self.sectors * (length + 1)
                        + self.radii.bin(distance)] += weight;
                }
            })?;
            let scale = pair_scale(self.area, points.len());
            for (curve, bins) in out.chunks_mut(length).zip(totals.chunks(length + 1)) {
                accumulate(bins, scale, curve);
            }
            Ok(())
        })
    }
}

/// The pair correlation on a square lattice of lags, with y varying fastest. Each pair is shared
/// among its four nearest nodes, which smooths with a tent of half-width one step.
pub(super) struct PcfImage {
    area: f64,
    step: f64,
    /// The number of steps from the centre to the edge.
    steps: usize,
    search: PairSearch,
}

impl PcfImage {
    /// `radii` are the lattice's coordinates from zero up.
    pub fn new(window: &Arc<Window>, radii: &[f64], task: &Task) -> Result<Self> {
        let step = radii[1];
        let steps = radii.len() - 1;
        let reach = std::f64::consts::SQRT_2 * step * (steps + 1) as f64;
        let search = PairSearch::new(window, reach, PairCorrection::Translation, task)?;
        Ok(Self { area: window.area(), step, steps, search })
    }

    fn side(&self) -> usize {
        2 * self.steps + 1
    }
}

impl Summary for PcfImage {
    fn quadrature(&self) -> Vec<f64> {
        vec![self.step * self.step; self.side().pow(2)]
    }

    fn estimator(&self) -> CurveEstimator<'_> {
        // One spare node on each side takes the shares that fall off the lattice.
        let padded = self.side() + 2;
        let mut buffers = PairBuffers::default();
        let mut totals = vec![0.0; padded * padded];
        Box::new(move |Pattern { points, .. }, task, out| {
            self.search.sum(points, &mut buffers, task, &mut totals, |batch, totals| {
                for (lag, weight) in batch.lags().zip(batch.weights) {
                    let [x, y] = [lag.x, lag.y].map(|v| v / self.step + (self.steps + 1) as f64);
                    if x.min(y) > 0.0 && x.max(y) < (padded - 1) as f64 {
                        let node = x as usize * padded + y as usize;
                        let s = x.fract();
                        let t = y.fract();
                        for (column, share) in [(node, 1.0 - s), (node + padded, s)] {
                            totals[column] += weight * share * (1.0 - t);
                            totals[column + 1] += weight * share * t;
                        }
                    }
                }
            })?;
            // Each pair was met from one end, with both ends' weight.
            let scale = 0.5 * pair_scale(self.area, points.len()) / (self.step * self.step);
            for (index, value) in out.iter_mut().enumerate() {
                let node = (index / self.side() + 1) * padded + index % self.side() + 1;
                *value = scale * (totals[node] + totals[totals.len() - 1 - node]);
            }
            Ok(())
        })
    }
}
