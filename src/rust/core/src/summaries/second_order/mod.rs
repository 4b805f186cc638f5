//! Ripley's K, its square-root form L, and the pair correlation function.

mod floor;
mod updates;

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

pub use floor::{Floored, IntensityMap, scattered_angle};

use super::corrections::{PairCorrection, Smoothing};
use super::pairs::{Batch, PairBuffers, PairSearch, accumulate, pair_scale};
use super::summary::{CurveEstimator, OneMore, Summary, recomputed};
use super::{PointIntensity, Radii};
use crate::data::Pattern;
use crate::geometry::{Frame, Point, Window};
use crate::numerics::lanes::{self, vectorised};
use crate::numerics::quadrature::trapezoid_weights;
use crate::{Error, Result, Task};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Curve {
    K,
    L,
    Pcf(Smoothing),
}

pub(super) struct SecondOrder {
    pub window: Arc<Window>,
    pub radii: Radii,
    pub curve: Curve,
    pub border: bool,
    pub search: PairSearch,
    intensity: Option<Arc<dyn PointIntensity>>,
}

/// What turns sums over pairs into a curve.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// The factor on the sum.
    pub pairs: f64,
    /// The border method's factor on a mean number of neighbours. The default is one over the
    /// centres' intensity.
    pub neighbours: Option<f64>,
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

    /// The inhomogeneous version (Baddeley, Møller and Waagepetersen 2000), if there is an
    /// intensity.
    pub fn reweighted(self, intensity: Option<Arc<dyn PointIntensity>>) -> Self {
        Self { intensity, ..self }
    }

    pub fn centred_in(mut self, block: Frame) -> Self {
        self.search.block = Some(block);
        self
    }

    /// The number of running totals that pairs are added to.
    pub fn total_count(&self) -> usize {
        let width = match self.curve {
            Curve::Pcf(smoothing) => 4 + usize::from(smoothing.at_zero.is_linear_kernel()),
            _ => 1 + usize::from(self.border),
        };
        width * (self.radii.values().len() + 1)
    }

    pub fn tally(&self, batch: Batch, totals: &mut [f64]) {
        match self.curve {
            Curve::Pcf(smoothing) if smoothing.at_zero.is_linear_kernel() => {
                self.tally_moments::<5>(smoothing, batch, totals.as_chunks_mut().0)
            }
            Curve::Pcf(smoothing) => {
                self.tally_moments::<4>(smoothing, batch, totals.as_chunks_mut().0)
            }
            _ if self.border => self.tally_border(batch, totals.as_chunks_mut().0),
            _ => add_to_bins(&self.radii, batch, totals),
        }
    }

    /// Notes where each pair starts and stops counting, and where the centre stops.
    fn tally_border(&self, batch: Batch, changes: &mut [[f64; 2]]) {
        let end = self.radii.bin(self.window.border_distance(batch.centre));
        self.radii.bins(batch.distances, |distance| distance, batch.bins);
        for (&bin, weight) in
            batch.bins.iter().zip(batch.weights).filter(|(bin, _)| (**bin as usize) < end)
        {
            changes[bin as usize][0] += weight;
            changes[end][0] -= weight;
        }
        changes[end][1] += batch.factor;
    }

    /// The kernel is a parabola, so the smoothed sum needs only the running moments of the
    /// distances under it. That is exact, and a pair costs the same at any bandwidth.
    fn tally_moments<const N: usize>(
        &self,
        smoothing: Smoothing,
        batch: Batch,
        changes: &mut [[f64; N]],
    ) {
        for side in [-1.0, 1.0] {
            self.radii.bins(batch.distances, |d| d + side * smoothing.half_width, batch.bins);
            for ((&bin, &d), &w) in batch.bins.iter().zip(batch.distances).zip(batch.weights) {
                // A duplicate, which the caller has warned of, has no distance to divide by.
                let w = if !smoothing.divide_by_distance {
                    w
                } else if d > 0.0 {
                    w / d
                } else {
                    0.0
                };
                let powers = [1.0, w, w * d, w * d * d, w * d * d * d];
                let moments = changes[bin as usize].iter_mut().zip(powers);
                moments.for_each(|(change, moment)| *change -= side * moment);
            }
        }
    }

    /// Turns the totals of a pattern of `count` points into its curve.
    fn finish(&self, totals: &[f64], count: usize, factors: &[f64], out: &mut [f64]) {
        // With an intensity, the sum of its reciprocals stands for the window's area, as in
        // spatstat.
        let pairs = if factors.is_empty() {
            pair_scale(self.window.area(), count)
        } else {
            let area = self.window.area();
            let reciprocal = factors.iter().sum::<f64>().recip();
            match self.curve {
                Curve::Pcf(smoothing) => {
                    reciprocal * (area * reciprocal).powi(smoothing.normpower - 1)
                }
                _ => reciprocal,
            }
        };
        self.finish_scaled(totals, Scale { pairs, neighbours: None }, out);
    }

    pub fn finish_scaled(
        &self,
        totals: &[f64],
        Scale { pairs, neighbours }: Scale,
        out: &mut [f64],
    ) {
        match self.curve {
            Curve::Pcf(smoothing) if smoothing.at_zero.is_linear_kernel() => {
                self.finish_pcf::<5>(smoothing, totals.as_chunks().0, pairs, out)
            }
            Curve::Pcf(smoothing) => {
                self.finish_pcf::<4>(smoothing, totals.as_chunks().0, pairs, out)
            }
            _ if self.border => self.finish_border(totals.as_chunks().0, neighbours, out),
            _ => accumulate(totals, pairs, out),
        }
        if self.curve == Curve::L {
            out.iter_mut().for_each(|value| *value = (*value / PI).sqrt());
        }
    }

    /// Averages the neighbour counts of the points that are farther than `r` from the boundary.
    fn finish_border(&self, changes: &[[f64; 2]], scale: Option<f64>, out: &mut [f64]) {
        // Summing from the far end gives exactly zero where no point is left.
        let mut centres = changes[out.len()][1];
        for (value, [_, lost]) in out.iter_mut().zip(changes).rev() {
            *value = centres;
            centres += lost;
        }
        let mut pairs = 0.0;
        let scale = scale.unwrap_or(self.window.area() / centres);
        for (value, [change, _]) in out.iter_mut().zip(changes) {
            pairs += change;
            *value = if *value > 0.0 { scale * f64::max(pairs, 0.0) / *value } else { f64::NAN };
        }
    }

    fn finish_pcf<const N: usize>(
        &self,
        Smoothing { half_width, divide_by_distance, at_zero, .. }: Smoothing,
        changes: &[[f64; N]],
        scale: f64,
        out: &mut [f64],
    ) {
        let scale = scale * 0.75 / (half_width * TAU);
        let mut running = [0.0; 5];
        for ((value, &r), change) in out.iter_mut().zip(self.radii.values()).zip(changes) {
            running.iter_mut().zip(change).for_each(|(moment, change)| *moment += change);
            if running[0] == 0.0 {
                // With no pair under the kernel, what is left is rounding error.
                running = [0.0; 5];
            }
            let [_, mass, first, second, third] = running;
            let sum = mass - (r * r * mass - 2.0 * r * first + second) / (half_width * half_width);
            let cubes = r * (r * (r * mass - 3.0 * first) + 3.0 * second) - third;
            let tilted = (r * mass - first) / half_width - cubes / half_width.powi(3);
            let sum = at_zero.apply(r / half_width, sum.max(0.0), tilted);
            let divisor = if divide_by_distance { 1.0 } else { r };
            *value = if divisor > 0.0 { scale * sum / divisor } else { f64::NAN };
        }
    }

    /// The curve under a `floored` intensity, or else with any factors that the buffers hold.
    pub fn estimate(
        &self,
        points: &[Point],
        floored: Option<&Floored>,
        buffers: &mut PairBuffers,
        task: &Task,
        out: &mut [f64],
    ) -> Result<()> {
        if let Some(floored) = floored {
            buffers.factors = floored.factors(points);
        }
        let mut totals = vec![0.0; self.total_count()];
        self.search
            .sum(points, buffers, task, &mut totals, |batch, totals| self.tally(batch, totals))?;
        match floored.filter(|floored| floored.binds) {
            Some(floored) => {
                let exposure = self.exposure(points, &buffers.factors, floored, task)?;
                self.finish_exposed(&totals, &exposure, out);
            }
            None => self.finish(&totals, points.len(), &buffers.factors, out),
        }
        Ok(())
    }

    /// The curve that is scaled by the pattern's own pairs, so that the level of any intensity
    /// does not matter. Returns the weighted number of those pairs.
    pub fn scaled_by_pairs(
        &self,
        points: &[Point],
        intensity: Option<&Floored>,
        task: &Task,
        out: &mut [f64],
    ) -> Result<f64> {
        let factors = intensity.map_or_else(Vec::new, |floored| floored.factors(points));
        let sum_of = |power: i32| match factors.len() {
            0 => points.len() as f64,
            _ => factors.iter().map(|factor| factor.powi(power)).sum(),
        };
        let (total, area) = (sum_of(1), self.window.area());
        let pairs = total * total - sum_of(2);
        let buffers = &mut PairBuffers { factors, ..PairBuffers::default() };
        let mut totals = vec![0.0; self.total_count()];
        self.search
            .sum(points, buffers, task, &mut totals, |batch, totals| self.tally(batch, totals))?;
        if let Some(floored) = intensity.filter(|floored| floored.binds) {
            // The other points' factors, over the area that counts, estimate the level.
            let level = pairs / total / floored.area();
            let exposure = self.exposure(points, &buffers.factors, floored, task)?;
            self.finish_exposed(&totals, &exposure.map(|sum| sum * level), out);
            return Ok(exposure[0] * level * area);
        }
        let scale = Scale { pairs: area / pairs, neighbours: Some(area * total / pairs) };
        self.finish_scaled(&totals, scale, out);
        Ok(pairs)
    }

    /// Turns intensities into the factors of pairs. An isolated point's kernel estimate can be
    /// nil, and its factor must stay finite.
    pub fn invert(&self, intensities: &mut [f64]) {
        let least = 1e-12 * intensities.len() as f64 / self.window.area();
        intensities.iter_mut().for_each(|value| *value = lanes::max(*value, least).recip());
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
        let mut buffers = PairBuffers::default();
        Box::new(move |Pattern { points, .. }, task, out| {
            let floored = self.intensity.as_ref().and_then(|intensity| intensity.floored(points));
            if let Some(intensity) = self.intensity.as_ref().filter(|_| floored.is_none()) {
                buffers.factors = intensity.at_points(points, task)?;
                self.invert(&mut buffers.factors);
            }
            self.estimate(points, floored.as_ref(), &mut buffers, task, out)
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
        match (&self.intensity, self.curve) {
            (None, _) => updates::plain(self, others, task),
            (Some(_), Curve::Pcf(_)) => Ok(recomputed(self, others, task)),
            (Some(intensity), _)
                if intensity.floored(others).is_some_and(|floored| floored.binds) =>
            {
                Ok(recomputed(self, others, task))
            }
            (Some(intensity), _) => updates::reweighted(self, &**intensity, others, task),
        }
    }
}
