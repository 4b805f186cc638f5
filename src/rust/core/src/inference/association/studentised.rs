//! Cross-type curves on the scale that each pattern's own clustering sets.
//!
//! Between independent types, a curve's variance is about the product of one factor for each type.
//! A fitted model gets those factors wrong by chance, and because its trend absorbs some clusters.
//! So each pattern's are corrected from its own curves, as in a bootstrap-t.

use std::f64::consts::{PI, TAU};

use super::Replicates;
use crate::summaries::{CrossStatistic, Statistic, TypePair};

/// A pair of one type adds to the variance at distance `r` until it is about so many times `r` apart.
const REACH: f64 = 1.6;
/// The share of a factor's log that comes from the pattern's curves, and not from the fit. Both are
/// noisy: the fit alone rejects too often, and the curves alone too seldom.
const WEIGHT: f64 = 1.0 / 3.0;

impl CrossStatistic {
    /// The same, followed by the curve of each of `types` types with itself. `None` unless it
    /// is K, L or the pair correlation.
    pub fn with_single_types(&self, types: u32) -> Option<Self> {
        let singles = (0..types).map(|kind| TypePair { from: Some(kind), to: Some(kind) });
        let pairs = self.pairs.iter().copied().chain(singles).collect();
        matches!(self.statistic, Statistic::K(_) | Statistic::L(_) | Statistic::Pcf(..))
            .then(|| Self { statistic: self.statistic, radii: self.radii.clone(), pairs })
    }

    /// A type's factor of the variance at each distance, from its curve with itself.
    fn variance_factors(&self, curve: &[f64], intensity: f64) -> Vec<f64> {
        let (mut last, mut excess, mut integral, mut most) = (0.0, 0.0, 0.0, 0.0_f64);
        let mut factors = Vec::with_capacity(curve.len());
        for (&r, &value) in self.radii.iter().zip(curve) {
            excess = match self.statistic {
                _ if !value.is_finite() => excess,
                Statistic::K(_) => value - PI * r * r,
                Statistic::L(_) => PI * (value * value - r * r),
                _ => excess + TAU * r * (value - 1.0) * (r - last),
            };
            integral += excess * (r - last);
            // The excess of K falls at long distances only by noise, or as the trend absorbs it.
            most = most.max(integral / r);
            factors.push(intensity.recip() + most);
            last = r;
        }
        let at = |&r: &f64| factors[self.radii.partition_point(|&end| end <= REACH * r) - 1];
        self.radii.iter().map(at).collect()
    }
}

impl Replicates {
    /// Brings the curves of `cross` to the data's scale. Each row holds those of
    /// [`CrossStatistic::with_single_types`], and loses the single types'.
    pub fn studentised(self, cross: &CrossStatistic, intensities: &[f64]) -> Self {
        let length = cross.radii.len();
        let kept = cross.pairs.len() * length;
        let rows = self.rows();
        let factors_of = |row: &[f64]| -> Vec<Vec<f64>> {
            let singles = row[kept..].chunks(length).zip(intensities);
            singles.map(|(curve, &intensity)| cross.variance_factors(curve, intensity)).collect()
        };
        let means = &self.means()[..kept];
        let observed = factors_of(&self.curves);
        let mut curves = Vec::with_capacity(kept * self.count);
        for row in rows {
            let factors = factors_of(row);
            for (place, (&value, &mean)) in row.iter().zip(means).enumerate() {
                let (TypePair { from, to }, k) = (cross.pairs[place / length], place % length);
                let ratio = |kind: u32| observed[kind as usize][k] / factors[kind as usize][k];
                let power =
                    from.into_iter().chain(to).map(ratio).product::<f64>().powf(0.5 * WEIGHT);
                // A power keeps the curves positive, and leaves those without a pair tied at zero.
                let is_scaled = power != 1.0 && mean > 0.0;
                curves.push(if is_scaled { mean * (value / mean).powf(power) } else { value });
            }
        }
        Self { curves, ..self }
    }
}
