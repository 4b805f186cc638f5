//! The true second-order moments of pairs that repel, from long chains on a torus.
//!
//! The pair correlation is the pair's factor times a continuous function, the cavity function. Only
//! that is smoothed, so a hard core and the jump at a range stay sharp.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::calibration;
use super::pairwise_chain::{self, PairwiseChain};
use crate::geometry::Point;
use crate::numerics::quadrature::gauss_legendre;
use crate::process::{Moment, Moments, PcfShape, Potential, Refined, Route, Source, isotropic_pcf};
use crate::random::Streams;
use crate::{Result, Task};

const CHAINS: usize = 2;
const SAMPLES: usize = 150;
/// The most steps for each point between two samples, and the most points to count pairs from.
const LONGEST_GAP: usize = 40;
const CENTRES: usize = 300;
/// The rings in each multiple of the potential's reach, and the multiples that the table covers.
const RINGS_PER_REACH: usize = 64;
const REACHES: f64 = 6.0;
/// Rings are pooled until they hold this many pairs, or span the reach to either side.
const ENOUGH_PAIRS: f64 = 5000.0;

pub(super) struct TrueMoments {
    potential: Arc<Potential>,
    edges: Vec<f64>,
    /// The cavity function and K at each edge. Beyond the last, points are independent.
    cavity: Vec<f64>,
    k: Vec<f64>,
}

/// The integral of `weight` times the pair's factor over a ring.
fn over_ring(potential: &Potential, inner: f64, outer: f64, weight: impl Fn(f64) -> f64) -> f64 {
    let term = |(r, w): (f64, f64)| w * TAU * r * potential.factor(r * r) * weight(r);
    gauss_legendre(4, inner, outer).map(term).sum()
}

impl TrueMoments {
    pub fn new(
        potential: &Arc<Potential>,
        intensity: f64,
        activity: f64,
        task: &Task,
    ) -> Result<(Self, Route)> {
        let (torus, count) = calibration::typical_torus(intensity, activity, potential);
        task.allow_points(count as f64)?;
        let side = torus.frame().size().x;
        let step = potential.reach() / RINGS_PER_REACH as f64;
        let end = (REACHES * potential.reach()).min(0.5 * side);
        let even = (0..=(end / step) as usize).map(|k| k as f64 * step);
        let is_clear = |r: &f64| potential.breaks().iter().all(|at| (r - at).abs() > 0.1 * step);
        let mut edges: Vec<f64> =
            even.filter(is_clear).chain(potential.breaks().iter().copied()).collect();
        edges.sort_unstable_by(f64::total_cmp);

        let burn_in = pairwise_chain::burn_in(&torus, task)?;
        let (steps, route) = (burn_in.steps, burn_in.route());
        let runs = task.quiet().map(CHAINS, |index, task| {
            let mut chain = PairwiseChain::new(&torus);
            let rng = &mut Streams::new(0).get(index);
            let mut pairs = vec![0.0; edges.len() - 1];
            let mut points = 0;
            chain.run(steps, rng, task)?;
            for _ in 0..SAMPLES {
                chain.run((steps / 12).min(LONGEST_GAP * count), rng, task)?;
                add_pairs(&chain.grid.points().collect::<Vec<_>>(), side, &edges, &mut pairs);
                points += chain.grid.members().len();
            }
            Ok((pairs, points))
        })?;
        let points = runs.iter().map(|(_, points)| points).sum::<usize>() as f64;
        let per_area = points * points / ((CHAINS * SAMPLES) as f64 * torus.area());
        let ring = |k: usize| {
            let expected = per_area * over_ring(potential, edges[k], edges[k + 1], |_| 1.0);
            [runs.iter().map(|(pairs, _)| pairs[k]).sum(), expected]
        };
        let rings: Vec<[f64; 2]> = (0..edges.len() - 1).map(ring).collect();
        let cavity = (0..edges.len()).map(|edge| pooled_ratio(&rings, edge)).collect();
        let mut moments = Self { potential: potential.clone(), edges, cavity, k: vec![0.0] };
        for ring in 0..rings.len() {
            moments.k.push(moments.k_within(ring, moments.edges[ring + 1]));
        }
        Ok((moments, route))
    }

    fn cavity_within(&self, ring: usize, r: f64) -> f64 {
        let share = (r - self.edges[ring]) / (self.edges[ring + 1] - self.edges[ring]);
        self.cavity[ring] + share * (self.cavity[ring + 1] - self.cavity[ring])
    }

    fn k_within(&self, ring: usize, r: f64) -> f64 {
        let cavity = |r| self.cavity_within(ring, r);
        self.k[ring] + over_ring(&self.potential, self.edges[ring], r, cavity)
    }

    fn at(&self, moment: Moment, r: f64) -> f64 {
        let ring = self.edges.partition_point(|&edge| edge <= r) - 1;
        let last = self.k.len() - 1;
        match moment {
            Moment::K if ring == last => self.k[last] + PI * (r * r - self.edges[last].powi(2)),
            Moment::Pcf if ring == last => 1.0,
            Moment::K => self.k_within(ring, r),
            Moment::Pcf => self.potential.factor(r * r) * self.cavity_within(ring, r),
        }
    }
}

/// Adds an estimate of the ordered pairs in each ring, on a square torus.
fn add_pairs(members: &[Point], side: f64, edges: &[f64], pairs: &mut [f64]) {
    let centres = members.iter().enumerate().step_by(members.len().div_ceil(CENTRES).max(1));
    let weight = members.len() as f64 / centres.len() as f64;
    let end = edges[edges.len() - 1];
    let wrapped = |lag: f64| lag.abs().min(side - lag.abs());
    for (centre, p) in centres {
        for (other, q) in members.iter().enumerate() {
            let squared = wrapped(q.x - p.x).powi(2) + wrapped(q.y - p.y).powi(2);
            if squared < end * end && other != centre {
                let ring = edges.partition_point(|&edge| edge * edge <= squared) - 1;
                pairs[ring] += weight;
            }
        }
    }
}

/// The observed over the expected pairs in the rings about an edge.
fn pooled_ratio(rings: &[[f64; 2]], edge: usize) -> f64 {
    let [mut observed, mut expected] = [0.0; 2];
    for width in 0..RINGS_PER_REACH {
        let sides = [edge.checked_sub(width + 1), Some(edge + width)];
        for ring in sides.into_iter().flatten().filter_map(|ring| rings.get(ring)) {
            observed += ring[0];
            expected += ring[1];
        }
        if observed >= ENOUGH_PAIRS {
            break;
        }
    }
    if expected > 0.0 { observed / expected } else { 0.0 }
}

impl Moments for TrueMoments {
    fn source(&self) -> Source {
        Source::Exact
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(radii).for_each(|(value, &r)| *value = self.at(moment, r));
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        isotropic_pcf(self, lags, out);
    }

    fn refined(&self, _: &Task) -> Result<Option<Refined>> {
        Ok(None)
    }

    /// A stack of discs, an eighth of the reach apart.
    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        let step = self.potential.reach() / 8.0;
        let count = ((self.edges[self.edges.len() - 1] / step) as usize).min(32);
        let depth = |ring: usize| {
            let [inner, outer] = [ring, ring + 1].map(|edge| edge as f64 * step);
            let gained = self.at(Moment::K, outer) - self.at(Moment::K, inner);
            if ring < count { 1.0 - gained / (PI * (outer * outer - inner * inner)) } else { 0.0 }
        };
        let disc = |ring: usize| {
            let radius = (ring + 1) as f64 * step;
            (depth(ring) - depth(ring + 1), PcfShape::Step { depth: 1.0, radius })
        };
        Some((0..count).map(disc).collect())
    }
}
