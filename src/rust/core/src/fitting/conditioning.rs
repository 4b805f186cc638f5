//! What a pattern's second-order summary estimates when it is scaled by the pattern's own count.
//!
//! The mean of `n (n - 1)` is `(lambda |W|)^2` times the mean of `g` over all pairs of places in
//! the window. So pooled K and `g` estimate the model's own divided by that mean, however many
//! patterns there are. In a window with ten clusters it is about 1.1.

use std::f64::consts::PI;

use super::moments::ModelMoments;
use super::sample::Member;
use super::strata::Strata;
use crate::data::Layout;
use crate::geometry::{Point, Window};
use crate::numerics::lanes;
use crate::process::Moment;
use crate::random::Streams;
use crate::summaries::{Reweighted, scattered_angle};
use crate::{Result, Task};

const RINGS: usize = 24;
/// The places from which a window's distances are found. The error is a few percent of the excess.
const PLACES: usize = 256;
/// The rings end at this many times the root of the area. If they spanned a window of far-off
/// pieces, the first would hold whole pieces.
const REACH: f64 = 3.0;

/// They are closer together near zero, where `g` changes fastest.
fn edges_to(end: f64) -> [f64; RINGS + 1] {
    std::array::from_fn(|k| end * (k as f64 / RINGS as f64).powi(2))
}

/// The distribution of the distance between two uniform places in each window.
pub(super) struct Distances {
    edges: [f64; RINGS + 1],
    /// For each window: the chance of each ring, over the ring's area.
    densities: Vec<[f64; RINGS]>,
}

impl Distances {
    /// `None` unless the fit is pooled.
    pub fn of(strata: &Strata, task: &Task) -> Result<Option<Self>> {
        strata.is_pooled.then(|| Self::new(&strata.layout, task)).transpose()
    }

    fn new(layout: &Layout, task: &Task) -> Result<Self> {
        let span = |window: &Window| window.frame().size().norm().min(REACH * window.area().sqrt());
        let reach = layout.domains.iter().map(|each| span(&each.window)).fold(0.0, f64::max);
        let edges = edges_to(reach);
        let middles: [f64; RINGS] = std::array::from_fn(|k| edges[k].midpoint(edges[k + 1]));
        // A window's places follow from its rank by area, not from where it is or is listed.
        let mut areas: Vec<f64> = layout.domains.iter().map(|each| each.window.area()).collect();
        areas.sort_unstable_by(f64::total_cmp);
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

    /// The densities from the places of one type to those of another. Under a floor, only a part of
    /// the window counts, so the two places are drawn from that part and lie closer.
    fn densities(&self, data: &Reweighted, [from, to]: [usize; 2]) -> [f64; RINGS] {
        let Reweighted { window, points, trends, .. } = data;
        if trends.is_empty() || !trends[from].binds && !trends[to].binds {
            return self.densities[data.domain];
        }
        let share = |p: Point| if window.contains(p) { trends[to].share(p) } else { 0.0 };
        let (mut sums, mut total) = ([0.0; RINGS], 0.0);
        for &p in points[from].iter() {
            let weight = trends[from].factor(p) * trends[from].share(p);
            let direction = Point::direction(scattered_angle(p, window));
            for (sum, ring) in sums.iter_mut().zip(self.edges.windows(2)) {
                let lag = direction * ring[0].midpoint(ring[1]);
                *sum += weight * share(p + lag).midpoint(share(p - lag));
            }
            total += weight;
        }
        let area = trends[to].area_in(window);
        sums.map(|sum| sum / (total * area))
    }

    /// For one pair of types, in which each pattern counts as much as it has pairs.
    pub fn conditioning(&self, patterns: &[Reweighted], pair @ [a, b]: [usize; 2]) -> Conditioning {
        let total: f64 = patterns.iter().map(|data| data.pair_density(pair)).sum();
        let ways = &[[a, b], [b, a]][..if a == b { 1 } else { 2 }];
        let mut densities = [0.0; RINGS];
        for data in patterns.iter().filter(|data| data.pair_density(pair) > 0.0) {
            let share = data.pair_density(pair) / total / ways.len() as f64;
            for &way in ways {
                let each = densities.iter_mut().zip(self.densities(data, way));
                each.for_each(|(sum, density)| *sum += share * density);
            }
        }
        Conditioning { pair, edges: self.edges, densities }
    }

    /// For events with times, given each pattern's weight.
    pub fn in_time<'a>(
        &self,
        patterns: impl Iterator<Item = (&'a Member<'a>, f64)> + Clone,
    ) -> ConditioningInTime {
        let total: f64 = patterns.clone().map(|(_, weight)| weight).sum();
        let time_lags = edges_to(
            patterns.clone().map(|(member, _)| member.domain.duration()).fold(0.0, f64::max),
        );
        let mut densities = vec![0.0; RINGS * RINGS];
        for (member, weight) in patterns {
            let period = member.domain.duration();
            // The lag between two uniform times has a triangular density.
            let in_time = |lag: usize| {
                (1.0 - time_lags[lag].midpoint(time_lags[lag + 1]) / period).max(0.0) / period
            };
            for (cell, density) in densities.iter_mut().enumerate() {
                *density += weight / total
                    * self.densities[member.place][cell / RINGS]
                    * in_time(cell % RINGS);
            }
        }
        ConditioningInTime { edges: self.edges, time_lags, densities }
    }
}

#[derive(Clone)]
pub(super) struct Conditioning {
    pair: [usize; 2],
    edges: [f64; RINGS + 1],
    densities: [f64; RINGS],
}

impl Conditioning {
    /// One over the mean of `g`. Only its excess is summed, as the rings need not hold every pair.
    pub fn factor(&self, model: &ModelMoments) -> f64 {
        let mut k = [0.0; RINGS + 1];
        model.moment(self.pair, Moment::K, &self.edges, &mut k);
        let excess = |edge: usize| k[edge] - PI * self.edges[edge].powi(2);
        let part = |ring: usize| self.densities[ring] * (excess(ring + 1) - excess(ring));
        (1.0 + (0..RINGS).map(part).sum::<f64>()).recip()
    }
}

pub(super) struct ConditioningInTime {
    edges: [f64; RINGS + 1],
    time_lags: [f64; RINGS + 1],
    /// By time lag for each ring in turn.
    densities: Vec<f64>,
}

impl ConditioningInTime {
    pub fn factor(&self, model: &ModelMoments) -> f64 {
        let excess = &mut Vec::new();
        model.excess_in_cells(&self.edges[1..], &self.time_lags[1..], 0.0, excess);
        (1.0 + lanes::sum(excess, &self.densities, excess, |excess, density, _| excess * density))
            .recip()
    }
}
