//! What a pattern's second-order summary estimates when it is scaled by the pattern's own count.
//!
//! The mean of `n (n - 1)` is `(lambda |W|)^2` times the mean of `g` over all pairs of places in
//! the window. So pooled K and `g` estimate the model's own divided by that mean, however many
//! patterns there are. In a window with ten clusters it is about 1.1.

use std::f64::consts::PI;

use crate::data::Layout;
use crate::fitting::criterion::Criterion;
use crate::geometry::{Point, Window};
use crate::process::{Moment, Moments, PcfShape, Refined, Source};
use crate::random::Streams;
use crate::summaries::{Sample, scattered_angle};
use crate::{Result, Task};

const RINGS: usize = 24;
/// The places from which a window's distances are found. The error is a few percent of the excess.
const PLACES: usize = 256;
/// The rings end at this many times the root of the area. If they spanned a window of far-off
/// pieces, the first would hold whole pieces.
const REACH: f64 = 3.0;

/// The distribution of the distance between two uniform places in each window.
pub(super) struct Distances {
    edges: [f64; RINGS + 1],
    /// For each window: the chance of each ring, over the ring's area.
    densities: Vec<[f64; RINGS]>,
}

impl Distances {
    pub fn new(layout: &Layout, task: &Task) -> Result<Self> {
        let span = |window: &Window| window.frame().size().norm().min(REACH * window.area().sqrt());
        let reach = layout.domains.iter().map(|each| span(&each.window)).fold(0.0, f64::max);
        let edges = std::array::from_fn(|k| reach * (k as f64 / RINGS as f64).powi(2));
        let middles: [f64; RINGS] = std::array::from_fn(|k| edges[k].midpoint(edges[k + 1]));
        // A window's places follow from its rank by area, not from where it is or is listed.
        let mut areas: Vec<f64> = layout.domains.iter().map(|each| each.window.area()).collect();
        areas.sort_by(f64::total_cmp);
        areas.dedup_by(|larger, kept| *larger < *kept * (1.0 + 1e-6));
        let places = (8 * PLACES / areas.len()).clamp(16, PLACES);
        let densities = task.quiet().map(layout.domains.len(), |index, task| {
            let window = &layout.domains[index].window;
            let rank = areas.partition_point(|&area| area <= window.area()) - 1;
            let rng = &mut Streams::new(0).get(rank);
            let (mut sums, mut inside) = ([0.0; RINGS], [0.0; RINGS]);
            for _ in 0..places {
                task.check()?;
                window.circle_fractions(window.sample(rng), reach, &middles, &mut inside);
                sums.iter_mut().zip(inside).for_each(|(sum, share)| *sum += share);
            }
            Ok(sums.map(|sum| sum / (places as f64 * window.area())))
        })?;
        Ok(Self { edges, densities })
    }

    /// The densities for a pattern in one of the windows. Under a floor, only a part of the window
    /// counts, so the two places are drawn from that part and lie closer.
    pub fn densities(&self, sample: &Sample, window: &Window) -> [f64; RINGS] {
        let Some((floored, _)) = sample.trend.as_ref().filter(|(floored, _)| floored.binds) else {
            return self.densities[sample.window];
        };
        let share = |p: Point| if window.contains(p) { floored.share(p) } else { 0.0 };
        let (mut sums, mut total) = ([0.0; RINGS], 0.0);
        for &p in sample.points {
            let weight = floored.factor(p) * floored.share(p);
            let direction = Point::direction(scattered_angle(p, window));
            for (sum, ring) in sums.iter_mut().zip(self.edges.windows(2)) {
                let lag = direction * ring[0].midpoint(ring[1]);
                *sum += weight * share(p + lag).midpoint(share(p - lag));
            }
            total += weight;
        }
        let area = floored.area();
        sums.map(|sum| sum / (total * area))
    }

    /// A criterion for the patterns that have these densities and weights.
    pub fn conditioned(
        &self,
        inner: Box<dyn Criterion>,
        patterns: &[([f64; RINGS], f64)],
    ) -> Box<dyn Criterion> {
        let total: f64 = patterns.iter().map(|(_, weight)| weight).sum();
        let mut densities = [0.0; RINGS];
        for &(of_pattern, weight) in patterns {
            let each = densities.iter_mut().zip(of_pattern);
            each.for_each(|(sum, density)| *sum += weight / total * density);
        }
        Box::new(Conditioned { inner, edges: self.edges, densities })
    }
}

struct Conditioned {
    inner: Box<dyn Criterion>,
    edges: [f64; RINGS + 1],
    densities: [f64; RINGS],
}

impl Criterion for Conditioned {
    fn evaluate(&self, process: &dyn Moments, terms: &mut Vec<f64>) -> f64 {
        let mut k = [0.0; RINGS + 1];
        process.moment(Moment::K, &self.edges, &mut k);
        // Only the excess of `g` is summed, as the rings need not hold every pair.
        let excess = |edge: usize| k[edge] - PI * self.edges[edge].powi(2);
        let part = |ring: usize| self.densities[ring] * (excess(ring + 1) - excess(ring));
        let mean = 1.0 + (0..RINGS).map(part).sum::<f64>();
        self.inner.evaluate(&Scaled { process, factor: mean.recip() }, terms)
    }

    fn derivatives(&self, terms: &[f64], slopes: &mut Vec<f64>, curvatures: &mut Vec<f64>) {
        self.inner.derivatives(terms, slopes, curvatures);
    }

    fn margin(&self, lowest: f64) -> f64 {
        self.inner.margin(lowest)
    }

    fn is_smooth(&self) -> bool {
        self.inner.is_smooth()
    }
}

struct Scaled<'a> {
    process: &'a dyn Moments,
    factor: f64,
}

impl Moments for Scaled<'_> {
    fn source(&self) -> Source {
        self.process.source()
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        self.process.moment(moment, radii, out);
        out.iter_mut().for_each(|value| *value *= self.factor);
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        self.process.pcf_at(lags, out);
        out.iter_mut().for_each(|value| *value *= self.factor);
    }

    fn refined(&self, _: &Task) -> Result<Option<Refined>> {
        Ok(None)
    }

    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        None
    }
}
