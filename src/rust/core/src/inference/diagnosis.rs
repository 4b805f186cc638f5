//! Tests of several aspects of a fit on the same replicates, with one error rate for them all.

use serde::Deserialize;

use super::evening::Residuals;
use super::residuals::Refits;
use crate::numerics::lanes;
use crate::numerics::regression::{mean, spread};
use crate::{Error, Result, Task};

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
    /// The largest of those, standardised by every data set's largest.
    pub severity: f64,
    pub p_value: f64,
    /// It allows for the search over all the aspects (Westfall and Young 1993).
    pub adjusted: f64,
    /// The size that a contrast must pass for that to be at most the level.
    pub limit: f64,
}

fn standardised(residuals: &Residuals) -> Vec<f64> {
    let (centre, scale) = (mean(&residuals.each), residuals.scale());
    residuals.each.iter().map(|x| (x - centre) / scale).collect()
}

fn count_as_large<T: PartialOrd>(values: &[T], value: &T) -> usize {
    values.iter().filter(|&other| other >= value).count()
}

/// A size's rank from the top, negated, and then its standardised value to break ties between
/// aspects. Larger is more extreme.
type Score = (isize, f64);

/// One aspect's largest contrast in the data, and then in each replicate. The scores treat them all
/// alike, or the overall test would not have its size.
struct Sizes {
    each: Vec<f64>,
    centre: f64,
    scale: f64,
}

impl Sizes {
    fn new(each: Vec<f64>) -> Self {
        Self { centre: mean(&each), scale: spread(&each).max(1e-9), each }
    }

    fn scores(&self) -> Vec<Score> {
        let sorted = descending(&self.each);
        let rank = |size: f64| sorted.partition_point(|&other| other >= size) as isize;
        self.each.iter().map(|&size| (-rank(size), (size - self.centre) / self.scale)).collect()
    }

    /// The size beyond which the data's score would be over this one.
    fn limit(&self, (rank, z): Score) -> f64 {
        let sorted = [&[f64::INFINITY], &descending(&self.each[1..])[..], &[0.0]].concat();
        let rank = rank.unsigned_abs();
        (self.centre + self.scale * z).clamp(sorted[rank], sorted[rank - 1])
    }
}

fn descending<T: PartialOrd + Clone>(values: &[T]) -> Vec<T> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(|a, b| b.partial_cmp(a).expect("residuals are finite"));
    sorted
}

pub fn diagnose(
    refits: &Refits,
    aspects: &[Vec<Contrast>],
    level: f64,
    task: &Task,
) -> Result<Vec<Finding>> {
    let (residuals, evening) = refits.at_positions(task, |at, _| at.residuals)?;
    let count = residuals[0].each.len();
    let sum = |contrast: &Contrast| {
        let mut sums = Residuals::zeros(count);
        for (&position, &weight) in contrast.positions.iter().zip(&contrast.weights) {
            let found =
                residuals.get(position).ok_or_else(|| Error::input("A curve is too short."))?;
            sums.add(found, weight / found.scale());
        }
        Ok(standardised(&Residuals { each: evening.evened(&sums), ..sums }))
    };
    let (mut tests, mut worst) = (Vec::new(), vec![(isize::MIN, 0.0); count]);
    for contrasts in aspects {
        let all: Vec<Vec<f64>> = contrasts.iter().map(sum).collect::<Result<_>>()?;
        let largest =
            |k: usize| all.iter().map(|each| each[k].abs()).fold(0.0, |a, b| lanes::max(b, a));
        let sizes = Sizes::new((0..count).map(largest).collect());
        let scores = sizes.scores();
        for (worst, &score) in worst.iter_mut().zip(&scores) {
            *worst = if score > *worst { score } else { *worst };
        }
        tests.push((all.iter().map(|each| each[0]).collect(), scores[0], sizes));
    }
    let allowed = ((level * count as f64 + 1e-9) as usize).clamp(1, count - 1);
    let critical = descending(&worst[1..])[allowed - 1];
    let finding = |(contrasts, score, sizes): (Vec<f64>, Score, Sizes)| Finding {
        contrasts,
        severity: score.1,
        p_value: score.0.unsigned_abs() as f64 / count as f64,
        adjusted: count_as_large(&worst, &score) as f64 / count as f64,
        limit: sizes.limit(critical),
    };
    Ok(tests.into_iter().map(finding).collect())
}
