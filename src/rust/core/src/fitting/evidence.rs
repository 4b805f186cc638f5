//! Whether a pattern can be told from a Poisson process at all, without simulating.

use std::f64::consts::PI;
use std::sync::Arc;

use super::{Trend, WithFloor};
use crate::data::{Domain, Pattern};
use crate::geometry::{Point, Window};
use crate::summaries::{Floored, PairCorrection, PointIntensity, Statistic};
use crate::{Result, Task};

/// The floor under a trend, without which one pair in a sparse place could hide or fake clusters.
pub(super) const FLOOR: f64 = 1.0;

/// [`score`] for the pattern's K up to `reach`, allowing for any trend.
pub fn clustering(
    pattern: &Pattern,
    domain: &Domain,
    reach: f64,
    trend: Option<Arc<Trend>>,
    task: &Task,
) -> Result<f64> {
    let radii: Vec<f64> = (0..=512).map(|k| reach * f64::from(k) / 512.0).collect();
    let intensity = trend.map(|trend| Arc::new(WithFloor(trend, FLOOR)) as Arc<dyn PointIntensity>);
    let floored = intensity.as_ref().and_then(|trend| trend.floored(&pattern.points));
    let effort = Effort::of(&pattern.points, floored.as_ref(), &domain.window);
    let summary = Statistic::K(PairCorrection::Isotropic)
        .prepare_reweighted(domain, &radii, intensity, task)?;
    Ok(score(&radii, &summary.curve(pattern, &task.quiet())?, &[effort]))
}

/// The sizes of a pattern that decide the variance of its K.
pub struct Effort {
    count: f64,
    area: f64,
    /// The points' density in the part of the window that counts.
    density: f64,
    perimeter: f64,
}

impl Effort {
    /// Unequal weights make the points worth fewer, and a floor gathers them in less of the window.
    pub fn of(points: &[Point], intensity: Option<&Floored>, window: &Window) -> Self {
        let count = intensity.map_or(points.len() as f64, |floored| {
            let sum = |power| points.iter().map(|&p| floored.factor(p).powi(power)).sum::<f64>();
            (sum(1).powi(2) / sum(2)).max(2.0)
        });
        let area = intensity.filter(|floored| floored.binds).map_or(window.area(), Floored::area);
        Self { count, area: window.area(), density: count / area, perimeter: window.perimeter() }
    }
}

/// The most that the isotropic `k`, pooled over some patterns, exceeds that of independent points,
/// in standard errors.
///
/// The variance is Ripley's approximation (Statistical Inference for Spatial Processes, 1988).
/// Square roots are compared, so that one close pair does not pass for a cluster.
pub fn score(radii: &[f64], k: &[f64], patterns: &[Effort]) -> f64 {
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
