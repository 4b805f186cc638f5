//! Ripley's K, its square-root form L, and the pair correlation function.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::pairs::{Batch, PairBuffers, PairSearch, pair_scale};
use super::{CurveEstimator, PairCorrection, PointIntensity, Radii, Smoothing, Summary};
use crate::geometry::{Frame, Point, Window};
use crate::numerics::lanes::vectorised;
use crate::numerics::quadrature::trapezoid_weights;
use crate::{Error, Result, Task};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Curve {
    K,
    L,
    Pcf(Smoothing),
}

pub(super) struct SecondOrder {
    window: Arc<Window>,
    radii: Radii,
    curve: Curve,
    border: bool,
    search: PairSearch,
    intensity: Option<Arc<dyn PointIntensity>>,
}

#[derive(Default)]
struct Buffers {
    pairs: PairBuffers,
    totals: Vec<f64>,
}

impl SecondOrder {
    pub fn new(
        window: &Arc<Window>,
        radii: &[f64],
        curve: Curve,
        correction: PairCorrection,
        task: &Task,
    ) -> Result<Self> {
        let radii = Radii::new(radii, window.resolution());
        let border = correction == PairCorrection::Border;
        let reach = match curve {
            Curve::Pcf(_) if border => {
                return Err(Error::input("The pair correlation has no border correction."));
            }
            Curve::Pcf(smoothing) => radii.reach() + smoothing.half_width,
            _ => radii.reach(),
        };
        let search = PairSearch::new(window, reach, correction, task)?;
        Ok(Self { window: window.clone(), radii, curve, border, search, intensity: None })
    }

    /// The inhomogeneous version (Baddeley, Møller and Waagepetersen 2000), if there is an intensity.
    pub fn reweighted(self, intensity: Option<Arc<dyn PointIntensity>>) -> Self {
        Self { intensity, ..self }
    }

    /// What a sum over pairs is multiplied by. With an intensity, the sum of its reciprocals stands
    /// for the window's area, as in spatstat.
    fn scale(&self, points: &[Point], factors: &[f64]) -> f64 {
        if factors.is_empty() {
            pair_scale(self.window.area(), points)
        } else {
            factors.iter().sum::<f64>().recip()
        }
    }

    pub fn centred_in(mut self, block: Frame) -> Self {
        self.search.block = Some(block);
        self
    }

    fn k(
        &self,
        points: &[Point],
        buffers: &mut Buffers,
        task: &Task,
        out: &mut [f64],
    ) -> Result<()> {
        buffers.totals.resize(out.len() + 1, 0.0);
        self.search.sum(
            points,
            &mut buffers.pairs,
            task,
            &mut buffers.totals,
            |batch, totals| {
                add_to_bins(&self.radii, batch, totals);
            },
        )?;
        let (scale, mut running) = (self.scale(points, &buffers.pairs.factors), 0.0);
        for (value, total) in out.iter_mut().zip(&buffers.totals) {
            running += total;
            *value = scale * running;
        }
        Ok(())
    }

    /// Averages the neighbour counts of the points that are farther than `r` from the boundary.
    fn border_k(
        &self,
        points: &[Point],
        buffers: &mut Buffers,
        task: &Task,
        out: &mut [f64],
    ) -> Result<()> {
        buffers.totals.resize(2 * (out.len() + 1), 0.0);
        self.search.sum(
            points,
            &mut buffers.pairs,
            task,
            &mut buffers.totals,
            |batch, totals| {
                let (changes, _) = totals.as_chunks_mut::<2>();
                let end = self.radii.bin(self.window.border_distance(batch.centre));
                self.radii.bins(batch.distances, |distance| distance, batch.bins);
                for (&bin, weight) in
                    batch.bins.iter().zip(batch.weights).filter(|(bin, _)| (**bin as usize) < end)
                {
                    changes[bin as usize][0] += weight;
                    changes[end][0] -= weight;
                }
                changes[end][1] += batch.factor;
            },
        )?;
        let changes = buffers.totals.as_chunks::<2>().0;
        // Summing from the far end gives exactly zero where no point is left.
        let mut centres = changes[out.len()][1];
        for (value, [_, lost]) in out.iter_mut().zip(changes).rev() {
            *value = centres;
            centres += lost;
        }
        let (mut pairs, scale) = (0.0, self.window.area() / centres);
        for (value, [change, _]) in out.iter_mut().zip(changes) {
            pairs += change;
            *value = if *value > 0.0 { scale * f64::max(pairs, 0.0) / *value } else { f64::NAN };
        }
        Ok(())
    }

    /// The kernel is a parabola, so the smoothed sum needs only the running moments of the
    /// distances under it. That is exact, and a pair costs the same at any bandwidth.
    fn pcf(
        &self,
        Smoothing { half_width, divide_by_distance }: Smoothing,
        points: &[Point],
        buffers: &mut Buffers,
        task: &Task,
        out: &mut [f64],
    ) -> Result<()> {
        buffers.totals.resize(4 * (out.len() + 1), 0.0);
        self.search.sum(
            points,
            &mut buffers.pairs,
            task,
            &mut buffers.totals,
            |batch, totals| {
                let (changes, _) = totals.as_chunks_mut::<4>();
                for side in [-1.0, 1.0] {
                    self.radii.bins(batch.distances, |d| d + side * half_width, batch.bins);
                    for ((&bin, &d), &w) in
                        batch.bins.iter().zip(batch.distances).zip(batch.weights)
                    {
                        // A duplicate, which the caller has warned of, has no distance to divide by.
                        let w = if !divide_by_distance {
                            w
                        } else if d > 0.0 {
                            w / d
                        } else {
                            0.0
                        };
                        let moments =
                            changes[bin as usize].iter_mut().zip([1.0, w, w * d, w * d * d]);
                        moments.for_each(|(change, moment)| *change -= side * moment);
                    }
                }
            },
        )?;
        let scale = self.scale(points, &buffers.pairs.factors) * 0.75 / (half_width * TAU);
        let mut running = [0.0; 4];
        let changes = buffers.totals.as_chunks::<4>().0;
        for ((value, &r), change) in out.iter_mut().zip(self.radii.values()).zip(changes) {
            running.iter_mut().zip(change).for_each(|(moment, change)| *moment += change);
            if running[0] == 0.0 {
                // With no pair under the kernel, what is left is rounding error.
                running = [0.0; 4];
            }
            let [_, mass, first, second] = running;
            let sum = mass - (r * r * mass - 2.0 * r * first + second) / (half_width * half_width);
            let divisor = if divide_by_distance { 1.0 } else { r };
            *value = if divisor > 0.0 { scale * sum.max(0.0) / divisor } else { f64::NAN };
        }
        Ok(())
    }
}

vectorised! {
    fn add_to_bins(radii: &Radii, batch: Batch<'_>, totals: &mut [f64]) {
        radii.bins(batch.distances, |distance| distance, batch.bins);
        for (&bin, weight) in batch.bins.iter().zip(batch.weights) {
            totals[bin as usize] += weight;
        }
    }
}

impl Summary for SecondOrder {
    fn quadrature(&self) -> Vec<f64> {
        trapezoid_weights(self.radii.values())
    }

    fn estimator(&self) -> CurveEstimator<'_> {
        let mut buffers = Buffers::default();
        Box::new(move |points, task, out| {
            if let Some(intensity) = &self.intensity {
                buffers.pairs.factors = intensity.at_points(points, task)?;
                // An isolated point's kernel estimate can be nil, and its weight must stay finite.
                let least = 1e-12 * points.len() as f64 / self.window.area();
                buffers
                    .pairs
                    .factors
                    .iter_mut()
                    .for_each(|value| *value = value.max(least).recip());
            }
            match self.curve {
                Curve::Pcf(smoothing) => self.pcf(smoothing, points, &mut buffers, task, out)?,
                _ if self.border => self.border_k(points, &mut buffers, task, out)?,
                _ => self.k(points, &mut buffers, task, out)?,
            }
            if self.curve == Curve::L {
                out.iter_mut().for_each(|value| *value = (*value / PI).sqrt());
            }
            Ok(())
        })
    }
}
