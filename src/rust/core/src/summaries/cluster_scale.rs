//! The distances at which a diagnosis looks at a fit's clusters.
//!
//! A fit that makes its clusters too wide also leaves large residuals at that width. So the data can
//! only be ranked among replicates that each take the distances from their own refit.

use serde::Deserialize;

use super::neighbourhoods::RADII;
use crate::numerics::regression::mean;

/// Rounded coordinates put many pairs at one distance, so a radius must not be a round number.
const OFF_GRID: f64 = 1.0137;

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct ClusterScale {
    /// For each of a fit's values: the multiple of it that is the radius of some clusters, or zero.
    factors: Vec<f64>,
    /// The least radius that the points can show.
    least: f64,
    /// The side of a square that holds one point on average.
    spacing: f64,
    widest: f64,
}

impl ClusterScale {
    /// The fifth is the clusters' radius.
    pub fn radii(&self, values: &[f64]) -> [f64; RADII] {
        let each = self.factors.iter().zip(values).map(|(factor, value)| (factor * value).ln());
        let logs: Vec<f64> = each.filter(|log| log.is_finite()).collect();
        let radius =
            if logs.is_empty() { 1.2 * self.spacing } else { mean(&logs).exp().max(self.least) };
        let radius = radius.min(self.widest / 3.0);
        let reach = (3.4 * radius).max(3.0 * self.spacing).min(self.widest);
        std::array::from_fn(|k| {
            let step = if k < 4 { 1.5 } else { (reach / radius).cbrt() };
            OFF_GRID * radius * step.powi(k as i32 - 4)
        })
    }
}
