//! Tests of several aspects of a fit on the same replicates, with one error rate for them all.

use serde::Deserialize;

use super::residuals::Refits;
use super::scores::NormalScores;
use crate::numerics::lanes;
use crate::numerics::regression::{add_multiple, mean, spread};
use crate::{Error, Result, Task};

/// A fit can leave a summary almost no residual. This is added to its variance, so that the
/// regression's own small errors do not count as misfits.
const LEAST_VARIANCE: f64 = 0.03;

/// A weighted sum of the standardised residuals at some positions of the curves, which count from zero.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Contrast {
    positions: Vec<usize>,
    weights: Vec<f64>,
}

/// The test of one aspect, by the largest of its contrasts.
pub struct Finding {
    /// The data's contrasts, in standard errors.
    pub contrasts: Vec<f64>,
    /// The largest of those, standardised by the replicates' largest. It orders aspects that are all
    /// beyond the replicates, where a normal score is a noisy extrapolation.
    pub severity: f64,
    pub p_value: f64,
    /// It allows for the search over all the aspects (Westfall and Young 1993).
    pub adjusted: f64,
    /// The size that a contrast must pass for that to be at most the level.
    pub limit: f64,
}

fn standardised(values: &[f64]) -> Vec<f64> {
    let (centre, scale) = (mean(values), spread(values).hypot(LEAST_VARIANCE.sqrt()));
    values.iter().map(|x| (x - centre) / scale).collect()
}

fn share_as_large(values: &[f64], value: f64) -> f64 {
    values.iter().filter(|&&other| other >= value).count() as f64 / values.len() as f64
}

pub fn diagnose(
    refits: &Refits,
    aspects: &[Vec<Contrast>],
    level: f64,
    task: &Task,
) -> Result<Vec<Finding>> {
    let residuals = refits.residuals(task)?;
    let count = residuals[0].each.len();
    let sum = |contrast: &Contrast| {
        let mut sums = vec![0.0; count];
        for (&position, &weight) in contrast.positions.iter().zip(&contrast.weights) {
            let found =
                residuals.get(position).ok_or_else(|| Error::input("A curve is too short."))?;
            add_multiple(&mut sums, &standardised(&found.each), weight);
        }
        Ok(standardised(&sums))
    };
    let (mut tests, mut worst) = (Vec::new(), vec![f64::NEG_INFINITY; count]);
    for contrasts in aspects {
        let all: Vec<Vec<f64>> = contrasts.iter().map(sum).collect::<Result<_>>()?;
        let largest = |k: usize| all.iter().map(|each| each[k].abs()).fold(0.0, lanes::max);
        let sizes: Vec<f64> = (0..count).map(largest).collect();
        let map = NormalScores::new(&sizes[1..]);
        let score = |size: &f64| map.as_ref().map_or(f64::NEG_INFINITY, |map| map.score(*size));
        worst.iter_mut().zip(&sizes).for_each(|(worst, size)| *worst = worst.max(score(size)));
        let finding = Finding {
            contrasts: all.iter().map(|each| each[0]).collect(),
            severity: (sizes[0] - mean(&sizes[1..])) / spread(&sizes[1..]).max(1e-9),
            p_value: share_as_large(&sizes, sizes[0]),
            adjusted: 1.0,
            limit: f64::INFINITY,
        };
        tests.push((finding, score(&sizes[0]), map));
    }
    let mut others = worst[1..].to_vec();
    others.sort_unstable_by(|a, b| b.total_cmp(a));
    let critical = others[((level * count as f64 + 1e-9) as usize).clamp(1, count - 1) - 1];
    let adjust = |(finding, score, map): (Finding, f64, Option<NormalScores>)| Finding {
        adjusted: share_as_large(&worst, score).max(finding.p_value),
        limit: map.map_or(f64::INFINITY, |map| map.value(critical)),
        ..finding
    };
    Ok(tests.into_iter().map(adjust).collect())
}
