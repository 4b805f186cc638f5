//! The studentised permutation test of Hahn (2012), for curves of unequal precision.
//!
//! Each subject's curve is weighted by the root of its information. That is the reciprocal of its
//! standard error if subjects are alike, and does little harm if they are not.

use rand::seq::SliceRandom;

use crate::numerics::lanes;
use crate::numerics::order::sort_by_value;
use crate::random::Streams;
use crate::summaries::WeightedMean;
use crate::{Error, Result, Task};

/// A group's variance is shrunk towards what its counts predict, by so many degrees of freedom.
/// Otherwise a sparse group with no close pairs would seem to have no error.
const PRIOR_DF: f64 = 4.0;
/// Permutations that share one buffer.
const BLOCK: usize = 50;

/// The pooled curve of one subject in one group.
pub struct Unit {
    pub subject: usize,
    pub group: usize,
    /// Both are zero where the curve is undefined.
    values: Vec<f64>,
    weights: Vec<f64>,
}

impl Unit {
    pub fn new(subject: usize, group: usize, mean: &WeightedMean) -> Self {
        let values = mean.curve().map(|value| if value.is_finite() { value } else { 0.0 });
        let weights = mean.weights.iter().map(|information| information.sqrt());
        Self { subject, group, values: values.collect(), weights: weights.collect() }
    }

    pub fn curve(&self) -> impl Iterator<Item = f64> {
        self.values.iter().zip(&self.weights).map(|(&y, &w)| if w > 0.0 { y } else { f64::NAN })
    }
}

pub struct GroupTest {
    /// A subject's units are adjacent.
    units: Vec<Unit>,
    groups: usize,
    /// Each position's share of the range of distances.
    shares: Vec<f64>,
    /// Whether subjects are in several groups, so that labels move only within a subject.
    is_within: bool,
    /// At each position, the variance of a weighted curve over all the units.
    noise: Vec<f64>,
}

pub struct GroupVerdict {
    /// The mean over distances of the squared differences, summed over the pairs of groups.
    pub statistic: f64,
    pub p_value: f64,
    /// Each group's curve, end to end.
    pub means: Vec<f64>,
    /// For each pair of groups in turn: the first less the second, as normal deviates.
    pub differences: Vec<f64>,
    /// Each pair's part of the statistic, and its rank among the largest part of each permutation.
    pub parts: Vec<f64>,
    pub p_adjusted: Vec<f64>,
    /// The deviate that any pair exceeds, at any distance, with the chance asked for.
    pub limit: f64,
}

/// One group's sums at each position.
#[derive(Clone, Copy, Default)]
struct Sums {
    count: f64,
    weights: f64,
    squares: f64,
    mean: f64,
    spread: f64,
}

impl Sums {
    /// The variance of the mean, and its degrees of freedom.
    fn variance(&self, noise: f64) -> (f64, f64) {
        let df = self.weights.powi(2) / self.squares - 1.0;
        let blend = (df * self.spread + PRIOR_DF * noise * self.count) / (df + PRIOR_DF);
        (blend / self.weights.powi(2), df + PRIOR_DF)
    }
}

impl GroupTest {
    pub fn new(mut units: Vec<Unit>, quadrature: &[f64]) -> Result<Self> {
        // A subject's units go by their curves, so that the groups' order changes no permutation.
        let total = |unit: &Unit| unit.values.iter().sum::<f64>();
        units.sort_by(|a, b| a.subject.cmp(&b.subject).then(total(a).total_cmp(&total(b))));
        let groups = units.iter().map(|unit| unit.group + 1).max().unwrap_or(0);
        if groups < 2 {
            return Err(Error::input("A test needs curves from two or more groups."));
        }
        let range: f64 = quadrature.iter().sum();
        let mut test = Self {
            is_within: units.windows(2).any(|two| two[0].subject == two[1].subject),
            shares: quadrature.iter().map(|weight| weight / range).collect(),
            noise: Vec::new(),
            units,
            groups,
        };
        let all = test.sums(&vec![0; test.units.len()]);
        test.noise = all[..quadrature.len()].iter().map(|sums| sums.spread / sums.count).collect();
        Ok(test)
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.groups).flat_map(move |a| (a + 1..self.groups).map(move |b| (a, b)))
    }

    /// For each group in turn.
    fn sums(&self, labels: &[usize]) -> Vec<Sums> {
        let length = self.shares.len();
        let mut sums = vec![Sums::default(); self.groups * length];
        for (unit, &label) in self.units.iter().zip(labels) {
            let terms = sums[label * length..].iter_mut().zip(&unit.values).zip(&unit.weights);
            for ((sums, y), &w) in terms {
                sums.count += f64::from(w > 0.0);
                sums.weights += w;
                sums.squares += w * w;
                sums.mean += w * y;
            }
        }
        sums.iter_mut().for_each(|sum| sum.mean /= sum.weights);
        for (unit, &label) in self.units.iter().zip(labels) {
            let terms = sums[label * length..].iter_mut().zip(&unit.values).zip(&unit.weights);
            for ((sums, y), w) in terms {
                // A heavy unit pulls the mean towards itself, so its residual is too small.
                let rest = lanes::max(1.0 - w / sums.weights, 1e-9);
                sums.spread += (w * (y - sums.mean)).powi(2) / rest;
            }
        }
        sums
    }

    /// Welch's t as a normal deviate (Wallace 1959), whose tails are alike for any sizes.
    fn between(&self, labels: &[usize], out: &mut Vec<f64>) {
        let sums = self.sums(labels);
        let of = |group: usize| &sums[group * self.shares.len()..];
        for (a, b) in self.pairs() {
            out.extend(of(a).iter().zip(of(b)).zip(&self.noise).map(|((a, b), &noise)| {
                let [(u, m), (v, n)] = [a, b].map(|group| group.variance(noise));
                let df = (u + v).powi(2) / (u * u / m + v * v / n);
                let gap = a.mean - b.mean;
                // Curves that are all alike differ only by rounding.
                if gap.abs() <= 1e-12 * a.mean.abs() {
                    return gap * 0.0;
                }
                ((df - 0.5) * (gap * gap / (u + v) / df).ln_1p()).sqrt().copysign(gap)
            }));
        }
    }

    /// The weighted sum of the subjects' own differences, over its root sum of squares.
    fn within(&self, labels: &[usize], out: &mut Vec<f64>) {
        for (a, b) in self.pairs() {
            let mut sums = vec![[0.0; 3]; self.shares.len()];
            let mut start = 0;
            for units in self.units.chunk_by(|a, b| a.subject == b.subject) {
                let of_subject = &labels[start..][..units.len()];
                start += units.len();
                let find =
                    |group| of_subject.iter().position(|&label| label == group).map(|k| &units[k]);
                let Some((first, second)) = find(a).zip(find(b)) else { continue };
                for (k, [sum, squares, total]) in sums.iter_mut().enumerate() {
                    let (u, v) = (first.weights[k], second.weights[k]);
                    let weight = u * v / lanes::max(u * u + v * v, f64::MIN_POSITIVE).sqrt();
                    let gap = first.values[k] - second.values[k];
                    let term =
                        weight * if gap.abs() > 1e-12 * first.values[k].abs() { gap } else { 0.0 };
                    *sum += term;
                    *squares += term * term;
                    *total += weight;
                }
            }
            out.extend(sums.iter().map(|&[sum, squares, total]| {
                if total > 0.0 { sum / squares.max(f64::MIN_POSITIVE).sqrt() } else { f64::NAN }
            }));
        }
    }

    /// Writes the differences, and gives each pair's part of the statistic. An undefined
    /// difference counts as none.
    fn parts(&self, labels: &[usize], differences: &mut Vec<f64>) -> Vec<f64> {
        differences.clear();
        if self.is_within {
            self.within(labels, differences)
        } else {
            self.between(labels, differences)
        }
        let part = |scores: &[f64]| {
            scores.iter().zip(&self.shares).map(|(z, share)| (z * z).max(0.0) * share).sum()
        };
        differences.chunks(self.shares.len()).map(part).collect()
    }

    /// A permutation's statistic, its largest part and its largest difference.
    fn permuted(&self, index: usize, streams: Streams, differences: &mut Vec<f64>) -> [f64; 3] {
        let rng = &mut streams.get(index);
        let mut labels: Vec<usize> = self.units.iter().map(|unit| unit.group).collect();
        let mut rest = &mut labels[..];
        for units in self.units.chunk_by(|a, b| !self.is_within || a.subject == b.subject) {
            let (of_subject, later) = rest.split_at_mut(units.len());
            of_subject.shuffle(rng);
            rest = later;
        }
        let parts = self.parts(&labels, differences);
        let widest = differences.iter().map(|z| z.abs()).fold(0.0, f64::max);
        [parts.iter().sum(), lanes::largest(&parts), widest]
    }

    pub fn run(
        &self,
        count: usize,
        alpha: f64,
        streams: Streams,
        task: &Task,
    ) -> Result<GroupVerdict> {
        let labels: Vec<usize> = self.units.iter().map(|unit| unit.group).collect();
        let mut differences = Vec::new();
        let parts = self.parts(&labels, &mut differences);
        let blocks = task.map_with(count.div_ceil(BLOCK), Vec::new, |buffer, block, _| {
            let indices = block * BLOCK..count.min((block + 1) * BLOCK);
            Ok(indices.map(|index| self.permuted(index, streams, buffer)).collect::<Vec<_>>())
        })?;
        let permuted = blocks.concat();
        let rank = |column: usize, value: f64| {
            let as_far = permuted.iter().filter(|row| row[column] >= value * (1.0 - 1e-9)).count();
            (1 + as_far) as f64 / (1 + count) as f64
        };
        let mut widest: Vec<f64> = permuted.iter().map(|row| row[2]).collect();
        sort_by_value(&mut widest, |width| -width);
        let rejecting = (alpha * (count + 1) as f64 + 1e-9) as usize;
        let statistic = parts.iter().sum();
        Ok(GroupVerdict {
            statistic,
            p_value: rank(0, statistic),
            means: self.sums(&labels).iter().map(|sums| sums.mean).collect(),
            differences,
            p_adjusted: parts.iter().map(|&part| rank(1, part)).collect(),
            parts,
            limit: widest[rejecting.clamp(1, count) - 1] * (1.0 + 1e-9),
        })
    }

    pub fn units(&self) -> &[Unit] {
        &self.units
    }
}
