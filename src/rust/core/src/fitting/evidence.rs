//! Whether a pattern can be told from a Poisson process at all, without simulating.

use std::f64::consts::PI;
use std::sync::Arc;

use super::Trend;
use crate::data::{Domain, Pattern};
use crate::geometry::Window;
use crate::summaries::{PairCorrection, PointIntensity, Statistic};
use crate::{Result, Task};

/// [`score`] for the pattern's K up to `reach`, allowing for any trend.
pub fn clustering(
    pattern: &Pattern,
    domain: &Domain,
    reach: f64,
    trend: Option<Arc<Trend>>,
    task: &Task,
) -> Result<f64> {
    let radii: Vec<f64> = (0..=512).map(|k| reach * f64::from(k) / 512.0).collect();
    let mut count = pattern.len() as f64;
    if let Some(trend) = &trend {
        // Unequal weights make the points worth fewer.
        let intensities = trend.at_points(&pattern.points, task)?;
        let sum = |power: i32| intensities.iter().map(|value| value.powi(-power)).sum::<f64>();
        count = (sum(1).powi(2) / sum(2)).max(2.0);
    }
    let intensity = trend.map(|trend| trend as Arc<dyn PointIntensity>);
    let summary = Statistic::K(PairCorrection::Isotropic)
        .prepare_reweighted(domain, &radii, intensity, task)?;
    Ok(score(&radii, &summary.curve(pattern, &task.quiet())?, count, &domain.window))
}

/// The most that the isotropic `k` exceeds that of independent points, in standard errors.
///
/// The variance is Ripley's approximation (Statistical Inference for Spatial Processes, 1988).
/// Square roots are compared, so that one close pair does not pass for a cluster.
pub fn score(radii: &[f64], k: &[f64], count: f64, window: &Window) -> f64 {
    pooled_score(radii, k, &[(count, window)])
}

/// The same for the pooled `k` of patterns with these counts and windows.
pub fn pooled_score(radii: &[f64], k: &[f64], patterns: &[(f64, &Window)]) -> f64 {
    let sizes: Vec<[f64; 4]> = patterns
        .iter()
        .map(|&(count, window)| {
            [count, window.area(), window.perimeter(), count * (count - 1.0) / window.area()]
        })
        .collect();
    let total: f64 = sizes.iter().map(|size| size[3]).sum();
    let standardised = |(&r, &k): (&f64, &f64)| {
        let expected = PI * r * r;
        let share = |&[count, area, perimeter, weight]: &[f64; 4]| {
            let edge = perimeter * r.powi(3) * (0.96 + 0.13 * count / area * r * r);
            2.0 * (area * expected + edge) / (count * (count - 1.0)) * (weight / total).powi(2)
        };
        let variance: f64 = sizes.iter().map(share).sum();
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
                clustering(
                    &testing::binomial(window, count, rng).into(),
                    &window.clone().into(),
                    reach,
                    None,
                    &Task::default(),
                )
            };
            let high = (0..600).filter(|_| score().unwrap() > 3.0).count();
            assert!(high <= 30, "{high} of 600 with {count} points");
        }
    }
}
