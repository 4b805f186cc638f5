//! Orders curves from the most extreme to the most central, and finds the band of the central ones.

use super::deviation::undefined_everywhere;
use crate::numerics::lanes;
use crate::numerics::order::ordered_bits;
use crate::{Result, Task};
use serde::Deserialize;

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Measure {
    /// Compares the curves' sorted pointwise ranks, as words in a dictionary.
    #[serde(rename = "erl")]
    ExtremeRankLength,
    /// The most extreme rank, less the area by which the continuous ranks fall below it.
    Area,
    /// The largest distance from the mean, in pointwise standard deviations.
    Studentised,
}

pub struct Ranking {
    /// End to end, the data's first.
    curves: Vec<f64>,
    length: usize,
    measure: Measure,
    /// The places at which every curve is defined.
    used: Vec<usize>,
    /// The mean and the standard deviation at each position.
    spreads: Vec<(f64, f64)>,
    /// For each curve, how many are at least as extreme, itself included.
    positions: Vec<usize>,
    /// For each curve, the first part of the key that it is sorted by.
    centralities: Vec<f64>,
}

/// Pointwise values, and NaN at the positions that were not used.
pub struct EnvelopeBand {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub mean: Vec<f64>,
}

impl Ranking {
    pub fn new(curves: Vec<f64>, length: usize, measure: Measure, task: &Task) -> Result<Self> {
        let mut defined = vec![true; length];
        for curve in curves.chunks(length) {
            defined
                .iter_mut()
                .zip(curve)
                .for_each(|(defined, value)| *defined &= value.is_finite());
        }
        let used: Vec<usize> = (0..length).filter(|&k| defined[k]).collect();
        if used.is_empty() {
            return Err(undefined_everywhere());
        }
        let mut ranking = Self {
            curves,
            length,
            measure,
            used,
            spreads: Vec::new(),
            positions: Vec::new(),
            centralities: Vec::new(),
        };
        ranking.spreads = ranking.find_spreads();
        let columns =
            task.map(ranking.used.len(), |k, _| Ok(ranking.pointwise(ranking.used[k])))?;
        let keys = task.map(ranking.count(), |i, _| {
            Ok(measure.key(columns.iter().map(|column| column[i]).collect()))
        })?;
        let mut order: Vec<usize> = (0..keys.len()).collect();
        order.sort_by(|&a, &b| keys[a].partial_cmp(&keys[b]).expect("keys are finite"));
        ranking.positions = vec![0; keys.len()];
        let mut seen = 0;
        for tied in order.chunk_by(|&a, &b| keys[a] == keys[b]) {
            seen += tied.len();
            tied.iter().for_each(|&curve| ranking.positions[curve] = seen);
        }
        ranking.centralities = keys.iter().map(|key| key[0]).collect();
        Ok(ranking)
    }

    /// Lower is more extreme. It is all that orders the curves, but under the rank length.
    pub fn centrality(&self, curve: usize) -> f64 {
        self.centralities[curve]
    }

    /// Ranks each curve among as many other centralities, which are sorted.
    pub fn rank_among(&mut self, others: &[f64]) {
        let position = |value: &f64| others.partition_point(|other| other <= value);
        self.positions = self.centralities.iter().map(position).collect();
    }

    /// The data's largest deviation from the other curves' mean, in their standard deviations, in
    /// the direction whose squared deviations add up to more.
    pub fn effect(&self) -> f64 {
        let others = self.count() as f64 - 1.0;
        let deviation = |&position: &usize| {
            let rest = self.column(position).skip(1);
            let first = self.curves[self.length + position];
            let mean = first + rest.clone().map(|value| value - first).sum::<f64>() / others;
            let variance = rest.map(|value| (value - mean).powi(2)).sum::<f64>() / (others - 1.0);
            // If the others are all alike, only the spread that the data add is left to go by.
            let spread = if variance > 0.0 { variance.sqrt() } else { self.spreads[position].1 };
            if spread > 0.0 { (self.curves[position] - mean) / spread } else { 0.0 }
        };
        let deviations: Vec<f64> = self.used.iter().map(deviation).collect();
        let sign = deviations.iter().map(|z| z * z.abs()).sum::<f64>().signum();
        sign * deviations.iter().map(|z| sign * z).fold(0.0, f64::max)
    }

    fn count(&self) -> usize {
        self.curves.len() / self.length
    }

    fn column(&self, position: usize) -> impl Iterator<Item = f64> + Clone {
        self.curves[position..].iter().step_by(self.length).copied()
    }

    fn find_spreads(&self) -> Vec<(f64, f64)> {
        let first = self.observed();
        let count = self.count() as f64;
        let sums = |centres: &[f64], term: fn(f64) -> f64| {
            let mut sums = vec![0.0; self.length];
            for curve in self.curves.chunks(self.length) {
                for ((sum, value), centre) in sums.iter_mut().zip(curve).zip(centres) {
                    *sum += term(value - centre);
                }
            }
            sums
        };
        // Measuring from the first value gives exactly zero where all are equal.
        let means: Vec<f64> = sums(first, |gap| gap)
            .iter()
            .zip(first)
            .map(|(sum, first)| first + sum / count)
            .collect();
        let squares = sums(&means, |gap| gap * gap);
        means
            .into_iter()
            .zip(squares)
            .map(|(mean, sum)| (mean, (sum / (count - 1.0)).sqrt()))
            .collect()
    }

    /// How central each curve is at one place. Lower is more extreme.
    fn pointwise(&self, position: usize) -> Vec<f64> {
        if self.measure == Measure::Studentised {
            let (mean, sd) = self.spreads[position];
            return self
                .column(position)
                .map(|value| -(value - mean).abs() / sd.max(f64::MIN_POSITIVE))
                .collect();
        }
        let mut sorted: Vec<(f64, usize)> = self.column(position).zip(0..).collect();
        sorted.sort_unstable_by_key(|(value, _)| ordered_bits(*value));
        let count = sorted.len();
        let mut below = 0;
        let mut ranks = vec![0.0; count];
        for tied in sorted.chunk_by(|a, b| a.0 == b.0) {
            let middle = below as f64 + 0.5 * tied.len() as f64;
            let rank = match self.measure {
                Measure::Area if tied.len() == 1 && count > 2 => continuous_rank(&sorted, below),
                _ => middle.min(count as f64 - middle),
            };
            tied.iter().for_each(|&(_, curve)| ranks[curve] = rank);
            below += tied.len();
        }
        ranks
    }

    pub fn observed(&self) -> &[f64] {
        &self.curves[..self.length]
    }

    pub fn p_value(&self) -> f64 {
        self.positions[0] as f64 / self.count() as f64
    }

    /// The band that holds every curve whose own p-value would be above `level`.
    pub fn band(&self, level: f64) -> EnvelopeBand {
        let mut ends = [f64::INFINITY, f64::NEG_INFINITY].map(|end| vec![end; self.length]);
        for (curve, &position) in self.curves.chunks(self.length).zip(&self.positions) {
            if position as f64 / self.count() as f64 > level {
                let [lower, upper] = &mut ends;
                lower
                    .iter_mut()
                    .zip(curve)
                    .for_each(|(end, &value)| *end = lanes::min(*end, value));
                upper
                    .iter_mut()
                    .zip(curve)
                    .for_each(|(end, &value)| *end = lanes::max(*end, value));
            }
        }
        let unused = vec![f64::NAN; self.length];
        let mut band = EnvelopeBand { lower: unused.clone(), upper: unused.clone(), mean: unused };
        let mut widest = 0.0_f64;
        for &position in &self.used {
            let (mean, sd) = self.spreads[position];
            band.mean[position] = mean;
            (band.lower[position], band.upper[position]) = (ends[0][position], ends[1][position]);
            widest =
                widest.max((band.upper[position] - mean).max(mean - band.lower[position]) / sd);
        }
        for &position in self.used.iter().filter(|_| self.measure == Measure::Studentised) {
            let (mean, sd) = self.spreads[position];
            band.lower[position] = band.lower[position].min(mean - widest * sd);
            band.upper[position] = band.upper[position].max(mean + widest * sd);
        }
        band
    }
}

impl Measure {
    /// From a curve's pointwise values to the key that it is sorted by.
    fn key(self, mut values: Vec<f64>) -> Vec<f64> {
        let least = values.iter().copied().fold(f64::INFINITY, f64::min);
        match self {
            Self::ExtremeRankLength => {
                values.sort_unstable_by_key(|rank| rank.to_bits());
                values
            }
            Self::Area => {
                let rank = least.ceil().max(1.0);
                vec![
                    rank - values.iter().map(|value| (rank - value).max(0.0)).sum::<f64>()
                        / values.len() as f64,
                ]
            }
            Self::Studentised => vec![least],
        }
    }
}

/// The two-sided continuous rank of the untied value in place `k` (Myllymäki and Mrkvička 2024).
fn continuous_rank(sorted: &[(f64, usize)], k: usize) -> f64 {
    let last = sorted.len() - 1;
    let value = |k: usize| sorted[k].0;
    if k == 0 {
        (-(value(1) - value(0)) / (value(last) - value(1))).exp()
    } else if k == last {
        (-(value(last) - value(last - 1)) / (value(last - 1) - value(0))).exp()
    } else {
        let rank = k as f64 + (value(k) - value(k - 1)) / (value(k + 1) - value(k - 1));
        rank.min(sorted.len() as f64 - rank)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Streams, normal};

    /// The p-value of the first curve, straight from the definition.
    fn brute_force_rank_test(curves: &[Vec<f64>]) -> f64 {
        let word = |curve: &Vec<f64>| {
            let two_sided = |k: usize| {
                let count = |test: fn(&f64, &f64) -> bool| {
                    curves.iter().filter(|other| test(&other[k], &curve[k])).count()
                };
                count(f64::eq) + 2 * count(f64::lt).min(count(f64::gt))
            };
            let mut ranks: Vec<usize> = (0..curve.len()).map(two_sided).collect();
            ranks.sort_unstable();
            ranks
        };
        curves.iter().filter(|curve| word(curve) <= word(&curves[0])).count() as f64
            / curves.len() as f64
    }

    #[test]
    fn the_rank_test_equals_brute_force_with_ties() {
        let rng = &mut Streams::new(17).get(0);
        for case in 0..300 {
            let length = 1 + case % 6;
            let grain = [0.5, 3.0, 1e6][case % 3];
            let curves: Vec<Vec<f64>> = (0..20)
                .map(|_| (0..length).map(|_| (grain * normal(rng)).round()).collect())
                .collect();
            let ranking =
                Ranking::new(curves.concat(), length, Measure::ExtremeRankLength, &Task::default())
                    .unwrap();
            assert_eq!(ranking.p_value(), brute_force_rank_test(&curves));
        }
    }

    #[test]
    fn each_measure_has_its_size_and_rejects_exactly_outside_its_band() {
        let rng = &mut Streams::new(18).get(0);
        for measure in [Measure::ExtremeRankLength, Measure::Area, Measure::Studentised] {
            let mut rejected = crate::testing::Mean::default();
            for _ in 0..2000 {
                let mut curves: Vec<f64> = (0..40 * 30).map(|_| normal(rng)).collect();
                curves
                    .chunks_mut(30)
                    .for_each(|curve| (1..30).for_each(|k| curve[k] += curve[k - 1]));
                let ranking = Ranking::new(curves, 30, measure, &Task::default()).unwrap();
                let band = ranking.band(0.1);
                let outside = (0..30)
                    .any(|k| !(band.lower[k]..=band.upper[k]).contains(&ranking.observed()[k]));
                assert_eq!(outside, ranking.p_value() <= 0.1, "{measure:?}");
                rejected.push(outside.into());
            }
            rejected.assert_near(0.1);
        }
    }
}
