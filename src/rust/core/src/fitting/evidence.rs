//! Whether a pattern can be told from a Poisson process at all, without simulating.

use std::f64::consts::PI;

use super::sample::Sample;
use crate::summaries::{PairCorrection, PairCurves, Reweighted, Statistic};
use crate::{Result, Task};

/// The floor under a trend, without which one pair in a sparse place could hide or fake clusters.
const FLOOR: f64 = 1.0;

/// The [`score`] of each type's K up to `reach`, allowing for any trend.
pub fn clustering(sample: &Sample, reach: f64, task: &Task) -> Result<Vec<f64>> {
    let steps = if sample.is_pooled { 128 } else { 512 };
    let radii: Vec<f64> = (0..=steps).map(|k| reach * f64::from(k) / f64::from(steps)).collect();
    let statistic = Statistic::K(PairCorrection::Isotropic);
    let curves = PairCurves::new(statistic, &radii, (sample.domains, 1), None, task)?;
    let of_type = |label: usize| {
        let alone = sample.of_type(label);
        let patterns = alone.reweighted(FLOOR);
        let k = curves.of(&patterns, sample.is_pooled, &task.quiet())?;
        Ok(score(&radii, &k, &patterns))
    };
    (0..sample.types).map(of_type).collect()
}

/// The sizes of a pattern that decide the variance of its K.
struct Effort {
    count: f64,
    area: f64,
    /// The points' density in the part of the window that counts.
    density: f64,
    perimeter: f64,
}

impl Effort {
    /// Unequal weights make the points worth fewer, and a floor gathers them in less of the window.
    fn of(Reweighted { points, trends, window, .. }: &Reweighted) -> Self {
        let (points, intensity) = (&points[0], trends.first());
        let count = intensity.map_or(points.len() as f64, |floored| {
            let sum = |power| points.iter().map(|&p| floored.factor(p).powi(power)).sum::<f64>();
            (sum(1).powi(2) / sum(2)).max(2.0)
        });
        let area = intensity.map_or(window.area(), |floored| floored.area_in(window));
        Self { count, area: window.area(), density: count / area, perimeter: window.perimeter() }
    }
}

/// The most that the isotropic `k`, pooled over some patterns, exceeds that of independent points,
/// in standard errors.
///
/// The variance is Ripley's approximation (Statistical Inference for Spatial Processes, 1988).
/// Square roots are compared, so that one close pair does not pass for a cluster.
pub fn score(radii: &[f64], k: &[f64], patterns: &[Reweighted]) -> f64 {
    let patterns: Vec<Effort> = patterns.iter().map(Effort::of).collect();
    let weight = |effort: &Effort| effort.count * (effort.count - 1.0) / effort.area;
    let total: f64 = patterns.iter().map(weight).sum();
    let standardised = |(&r, &k): (&f64, &f64)| {
        let expected = PI * r * r;
        let share = |effort @ &Effort { count, area, density, perimeter }: &Effort| {
            let edge = perimeter * r.powi(3) * (0.96 + 0.13 * density * r * r);
            let variance = 2.0 * (area * expected + edge) / (count * (count - 1.0));
            variance * (weight(effort) / total).powi(2)
        };
        let variance: f64 = patterns.iter().map(share).sum();
        2.0 * ((k * expected).sqrt() - expected) / variance.sqrt()
    };
    radii.iter().zip(k).filter(|(r, _)| **r > 0.0).map(standardised).fold(f64::MIN, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Streams;
    use crate::testing;

    #[test]
    fn independent_points_seldom_score_three() {
        let rng = &mut Streams::new(9).get(0);
        for (window, count) in testing::windows().iter().zip([400, 100, 25, 60, 100]) {
            let reach = 0.25 * window.area().sqrt();
            let mut score = || {
                let (domain, pattern) =
                    (window.clone().into(), testing::binomial(window, count, rng).into());
                clustering(&Sample::one(&domain, &pattern), reach, &Task::default())
            };
            let high = (0..600).filter(|_| score().unwrap()[0] > 3.0).count();
            assert!(high <= 30, "{high} of 600 with {count} points");
        }
    }
}
