//! The curves of each of several patterns, with the weights by which they are pooled.

use std::f64::consts::PI;
use std::ops::Range;

use crate::data::Dataset;
use crate::numerics::quadrature::trapezoid_weights;
use crate::summaries::{Statistic, Summary, TypePair, WeightedMean};
use crate::{Result, Task};

pub struct PatternCurves<'a> {
    /// One for each of the data's domains.
    pub summaries: &'a [Box<dyn Summary>],
    pub statistic: Statistic,
    pub radii: &'a [f64],
    /// Their curves go end to end.
    pub pairs: &'a [TypePair],
}

impl PatternCurves<'_> {
    /// A curve has no weight if its pattern lacks a pair of points.
    pub fn each(&self, data: Dataset, task: &Task) -> Result<Vec<WeightedMean>> {
        let Dataset { domains, of_pattern, patterns } = data;
        task.map(patterns.len(), |index, task| {
            let (pattern, place) = (&patterns[index], of_pattern[index]);
            let information = |&pair| self.statistic.information(pair, &domains[place], pattern);
            let weights: Vec<f64> = self.pairs.iter().map(information).collect();
            let mut mean = WeightedMean::new(weights.len() * self.radii.len());
            if weights.iter().any(|&weight| weight > 0.0) {
                mean.add_each(&self.summaries[place].curve(pattern, task)?, &weights);
            }
            Ok(mean)
        })
    }

    /// Scaling by a pattern's own count divides K and the pair correlation by about `1 + e / |W|`,
    /// where `e` is the integral of `g - 1`. This gives every window the mean of that factor, so
    /// that small windows do not seem less clustered. It does not look at the groups.
    pub fn level_windows(&self, data: Dataset, curves: &mut [WeightedMean]) {
        let areas: Vec<f64> = data.iter().map(|(domain, _)| domain.window.area()).collect();
        let (length, last) = (self.radii.len(), self.radii[self.radii.len() - 1]);
        for span in (0..self.pairs.len()).map(|pair| pair * length..(pair + 1) * length) {
            let mut mean = WeightedMean::new(3);
            for (curve, area) in curves.iter().zip(&areas) {
                let k = self.k_at_end(curve, span.clone());
                mean.add(&[k, k / area, area.recip()], curve.weights[span.end - 1]);
            }
            let [k, share, inverse_area] = mean.curve().collect::<Vec<_>>()[..] else { return };
            let excess = (k - PI * last * last) / (1.0 - share).max(0.5);
            for (curve, area) in curves.iter_mut().zip(&areas).filter(|_| excess.is_finite()) {
                let factor =
                    ((1.0 + excess / area) / (1.0 + excess * inverse_area)).clamp(0.5, 2.0);
                curve.sums[span.clone()].iter_mut().for_each(|sum| *sum *= factor);
            }
        }
    }

    fn k_at_end(&self, curve: &WeightedMean, span: Range<usize>) -> f64 {
        let values: Vec<f64> = span.map(|k| curve.sums[k] / curve.weights[k]).collect();
        match self.statistic {
            Statistic::K(_) => values[values.len() - 1],
            Statistic::Pcf(..) => {
                let rings = values.iter().zip(self.radii).zip(trapezoid_weights(self.radii));
                let masses = rings.map(|((g, r), width)| (2.0 * PI * r * width * g).max(0.0));
                (PI * self.radii[0].powi(2) * values[0]).max(0.0) + masses.sum::<f64>()
            }
            _ => f64::NAN,
        }
    }
}
