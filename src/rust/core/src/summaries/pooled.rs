//! One curve from several patterns: the mean of their own, weighted by what each rests on.

use std::f64::consts::PI;

use super::dataset_summary::{DatasetCurve, DatasetSummary};
use super::second_order::{Floored, SecondOrder};
use super::statistic::Statistic;
use super::summary::Summary;
use crate::data::Layout;
use crate::geometry::Point;
use crate::{Error, Result, Task};

/// A mean of curves, in which each counts only where it is defined.
pub struct WeightedMean {
    sums: Vec<f64>,
    pub weights: Vec<f64>,
}

impl WeightedMean {
    pub fn new(length: usize) -> Self {
        Self { sums: vec![0.0; length], weights: vec![0.0; length] }
    }

    pub fn add(&mut self, curve: &[f64], weight: f64) {
        for ((sum, total), value) in self.sums.iter_mut().zip(&mut self.weights).zip(curve) {
            if value.is_finite() {
                *sum += weight * value;
                *total += weight;
            }
        }
    }

    /// NaN where no curve is defined.
    pub fn curve(&self) -> impl Iterator<Item = f64> {
        self.sums.iter().zip(&self.weights).map(|(sum, weight)| sum / weight)
    }
}

impl Statistic {
    /// A number to which the precision of a pattern's curve is about proportional. It has so many
    /// ordered `pairs` from so many `centres`, and without a pair it has no curve.
    pub fn information(self, centres: f64, pairs: f64, area: f64) -> f64 {
        if self.second_order().is_some() { pairs / area } else { centres.min(pairs) }
    }
}

pub fn ordered_pairs(count: usize) -> f64 {
    count as f64 * count.saturating_sub(1) as f64
}

/// The summary of several patterns. For K it is the ratio of sums of Baddeley et al. (1993).
pub struct PooledSummary {
    statistic: Statistic,
    /// One for each of the layout's domains.
    parts: Vec<Box<dyn Summary>>,
}

impl PooledSummary {
    pub fn new(statistic: Statistic, layout: &Layout, radii: &[f64], task: &Task) -> Result<Self> {
        // A root is biased in a small pattern, so it is taken last.
        let averaged = if let Statistic::L(correction) = statistic {
            Statistic::K(correction)
        } else {
            statistic
        };
        let parts = layout.domains.iter().map(|domain| averaged.prepare(domain, radii, task));
        Ok(Self { statistic, parts: parts.collect::<Result<_>>()? })
    }
}

impl DatasetSummary for PooledSummary {
    fn quadrature(&self) -> Vec<f64> {
        self.parts[0].quadrature()
    }

    fn estimator(&self) -> DatasetCurve<'_> {
        let mut estimators: Vec<_> = self.parts.iter().map(|part| part.estimator()).collect();
        Box::new(move |data, task, out| {
            let mut mean = WeightedMean::new(out.len());
            for (&window, pattern) in data.of_pattern.iter().zip(data.patterns) {
                let area = data.domains[window].window.area();
                let count = pattern.len();
                let weight = self.statistic.information(count as f64, ordered_pairs(count), area);
                if weight > 0.0 {
                    estimators[window](pattern, task, out)?;
                    mean.add(out, weight);
                }
            }
            let is_root = matches!(self.statistic, Statistic::L(_));
            for (value, mean) in out.iter_mut().zip(mean.curve()) {
                *value = if is_root { (mean / PI).sqrt() } else { mean };
            }
            Ok(())
        })
    }
}

/// One of several patterns.
pub struct Sample<'a> {
    pub points: &'a [Point],
    /// Its place among the layout's domains.
    pub window: usize,
    /// Its intensity and the mean of that, unless it is constant.
    pub trend: Option<(Floored, f64)>,
}

/// Pooled K or pair correlation, for patterns that may have trends.
pub struct PooledPairs(Vec<SecondOrder>);

impl PooledPairs {
    pub fn new(statistic: Statistic, layout: &Layout, radii: &[f64], task: &Task) -> Result<Self> {
        let (curve, correction) = statistic
            .second_order()
            .ok_or_else(|| Error::input("A contrast needs K or the pair correlation."))?;
        let parts = layout.domains.iter();
        parts
            .map(|domain| SecondOrder::new(&domain.window, radii, curve, correction, task))
            .collect::<Result<_>>()
            .map(Self)
    }

    /// Each of the `samples` has two points or more.
    pub fn curve(&self, samples: &[Sample], task: &Task) -> Result<Vec<f64>> {
        let mut curve = self.0[0].radii.values().to_vec();
        let mut mean = WeightedMean::new(curve.len());
        for Sample { points, window, trend } in samples {
            let intensity = trend.as_ref().map(|(intensity, _)| intensity);
            let level = trend.as_ref().map_or(1.0, |&(_, level)| level);
            let part = &self.0[*window];
            let pairs = part.scaled_by_pairs(points, intensity, &task.quiet(), &mut curve)?;
            mean.add(&curve, level * level * pairs / part.window.area());
        }
        Ok(mean.curve().collect())
    }
}
