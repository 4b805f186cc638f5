//! A map from a sample's values to normal scores, which can be undone.

use std::f64::consts::SQRT_2;

use statrs::function::erf::erfc_inv;

use crate::numerics::spherical::Spherical;

/// The scores at whose quantiles the map bends.
const KNOTS: [f64; 8] = [-2.5, -1.75, -1.0, -0.35, 0.35, 1.0, 1.75, 2.5];

/// It is linear between its knots and beyond them, so a value far outside the sample stays far out.
pub(super) struct NormalScores {
    values: Vec<f64>,
    scores: Vec<f64>,
    /// The least value and the greatest.
    pub ends: [f64; 2],
    /// The largest share of the sample that has one value.
    pub tied_share: f64,
}

impl NormalScores {
    /// `None` if some value is undefined, or if all are the same.
    pub fn new(sample: &[f64]) -> Option<Self> {
        let mut sorted = sample.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        let (ends, last) = ([sorted[0], sorted[sorted.len() - 1]], sorted.len() as f64 - 1.0);
        if !(ends[0].is_finite() && ends[1].is_finite() && ends[0] < ends[1]) {
            return None;
        }
        let quantile = |score| sorted[(Spherical::NORMAL.cdf(score) * last).round() as usize];
        // Each knot has the score of its middle rank, so that of a count is steady from run to run.
        let ranks = |value: f64| {
            [sorted.partition_point(|&x| x < value), sorted.partition_point(|&x| x <= value)]
        };
        let tied_ends = ends.into_iter().filter(|&end| ranks(end)[1] - ranks(end)[0] > 2);
        let mut values: Vec<f64> = KNOTS.map(quantile).into_iter().chain(tied_ends).collect();
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        let middle = |&value: &f64| ranks(value).iter().sum::<usize>() as f64 / sample.len() as f64;
        let mut scores: Vec<f64> = values.iter().map(|x| -SQRT_2 * erfc_inv(middle(x))).collect();
        if let [usual] = values[..] {
            // Nearly all are alike, so the farthest of the rest counts as three errors away.
            let step = (ends[1] - usual).max(usual - ends[0]);
            (values, scores) = (vec![usual, usual + step], vec![0.0, 3.0]);
        }
        let longest = sorted.chunk_by(|a, b| a == b).map(<[f64]>::len).max().unwrap_or(0);
        Some(Self { values, scores, ends, tied_share: longest as f64 / sample.len() as f64 })
    }

    pub fn score(&self, value: f64) -> f64 {
        interpolate(&self.values, &self.scores, value)
    }

    pub fn value(&self, score: f64) -> f64 {
        interpolate(&self.scores, &self.values, score)
    }
}

fn interpolate(from: &[f64], to: &[f64], x: f64) -> f64 {
    let k = from.partition_point(|&knot| knot <= x).clamp(1, from.len() - 1);
    to[k - 1] + (x - from[k - 1]) * (to[k] - to[k - 1]) / (from[k] - from[k - 1])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Streams, normal};

    #[test]
    fn a_skewed_sample_gets_back_its_normal_scores() {
        let rng = &mut Streams::new(1).get(0);
        let sample: Vec<f64> = (0..20_000).map(|_| (0.5 * normal(rng)).exp()).collect();
        let scores = NormalScores::new(&sample).unwrap();
        for z in [-2.4, -1.3, 0.0, 0.8, 2.2_f64] {
            let value = (0.5 * z).exp();
            assert!((scores.score(value) - z).abs() < 0.1);
            assert!((scores.value(scores.score(value)) - value).abs() < 1e-12);
        }
        assert!(scores.score(100.0) > 10.0);
        assert!(NormalScores::new(&[1.0, f64::NAN, 2.0]).is_none());
    }

    #[test]
    fn a_rare_least_count_has_the_score_of_its_share() {
        // These shares lie on either side of the first knot's.
        for (zeros, score) in [(12, -2.82), (20, -2.65)] {
            let count = |k: usize| if k < zeros { 0.0 } else { (1 + k / 300) as f64 };
            let scores = NormalScores::new(&(0..2500).map(count).collect::<Vec<_>>()).unwrap();
            assert!((scores.score(0.0) - score).abs() < 0.01, "{}", scores.score(0.0));
        }
    }
}
