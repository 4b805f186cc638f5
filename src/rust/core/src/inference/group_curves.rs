//! From patterns to the curves that a test between groups compares.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use super::groups::Unit;
use crate::data::Dataset;
use crate::numerics::quadrature::trapezoid_weights;
use crate::summaries::{Statistic, Summary, TypePair, WeightedMean};
use crate::{Result, Task};

pub struct GroupCurves<'a> {
    /// One for each of the data's domains.
    pub summaries: &'a [Box<dyn Summary>],
    pub statistic: Statistic,
    pub radii: &'a [f64],
    pub pair: TypePair,
}

struct Curve {
    values: Vec<f64>,
    information: f64,
    area: f64,
}

impl GroupCurves<'_> {
    /// Pools the patterns that have the same label, which is a subject and a group. Patterns
    /// without a pair of points add nothing.
    pub fn units(
        &self,
        data: Dataset,
        labels: &[(usize, usize)],
        task: &Task,
    ) -> Result<Vec<Unit>> {
        let Dataset { domains, of_pattern, patterns } = data;
        let mut curves = task.quiet().map(patterns.len(), |index, task| {
            let domain = &domains[of_pattern[index]];
            let area = domain.window.area();
            let information = self.statistic.information(self.pair, domain, &patterns[index]);
            let summary = &self.summaries[of_pattern[index]];
            let values = (information > 0.0).then(|| summary.curve(&patterns[index], task));
            Ok(values.transpose()?.map(|values| Curve { values, information, area }))
        })?;
        self.level_windows(&mut curves.iter_mut().flatten().collect::<Vec<_>>());
        let mut means = BTreeMap::new();
        for (curve, label) in curves.iter().zip(labels) {
            if let Some(Curve { values, information, .. }) = curve {
                let mean = means.entry(*label).or_insert_with(|| WeightedMean::new(values.len()));
                mean.add(values, *information);
            }
        }
        Ok(means.iter().map(|(&(subject, group), mean)| Unit::new(subject, group, mean)).collect())
    }

    /// Scaling by a pattern's own count divides K and the pair correlation by about `1 + e / |W|`,
    /// where `e` is the integral of `g - 1`. This gives every window the mean of that factor, so
    /// that small windows do not seem less clustered. It does not look at the labels.
    fn level_windows(&self, curves: &mut [&mut Curve]) {
        let (first, last) = (self.radii[0], self.radii[self.radii.len() - 1]);
        let k_at_end = |values: &[f64]| match self.statistic {
            Statistic::K(_) => values[values.len() - 1],
            Statistic::Pcf(..) => {
                let rings = values.iter().zip(self.radii).zip(trapezoid_weights(self.radii));
                let masses = rings.map(|((g, r), width)| (2.0 * PI * r * width * g).max(0.0));
                (PI * first * first * values[0]).max(0.0) + masses.sum::<f64>()
            }
            _ => f64::NAN,
        };
        let mut mean = WeightedMean::new(3);
        for curve in curves.iter() {
            let k = k_at_end(&curve.values);
            mean.add(&[k, k / curve.area, curve.area.recip()], curve.information);
        }
        let [k, share, inverse_area] = mean.curve().collect::<Vec<_>>()[..] else { return };
        let excess = (k - PI * last * last) / (1.0 - share).max(0.5);
        for curve in curves.iter_mut().filter(|_| excess.is_finite()) {
            let factor = (1.0 + excess / curve.area) / (1.0 + excess * inverse_area);
            curve.values.iter_mut().for_each(|value| *value *= factor.clamp(0.5, 2.0));
        }
    }
}
