//! One curve from several patterns: the mean of their curves, weighted by what each rests on.

use std::f64::consts::PI;

use super::cross::TypePair;
use super::dataset_summary::{DatasetCurve, DatasetSummary};
use super::moving_event::MovingEvent;
use super::statistic::Statistic;
use super::summary::{OneMore, Summary};
use crate::data::{Dataset, Domain, Layout, Pattern};
use crate::{Result, Task};

/// A mean of curves, in which each counts only where it is defined.
pub struct WeightedMean {
    pub sums: Vec<f64>,
    pub weights: Vec<f64>,
}

impl WeightedMean {
    pub fn new(length: usize) -> Self {
        Self { sums: vec![0.0; length], weights: vec![0.0; length] }
    }

    pub fn add(&mut self, curve: &[f64], weight: f64) {
        self.add_each(curve, &[weight]);
    }

    /// Adds curves of one length that lie end to end, with a weight for each.
    pub fn add_each(&mut self, curves: &[f64], weights: &[f64]) {
        let length = self.sums.len() / weights.len();
        for (start, (curve, weight)) in
            (0..).step_by(length).zip(curves.chunks(length).zip(weights))
        {
            let totals = self.sums[start..].iter_mut().zip(&mut self.weights[start..]);
            for ((sum, total), value) in totals.zip(curve).filter(|(_, value)| value.is_finite()) {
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
    /// A number to which the precision of a pattern's curve is about proportional. It is zero if
    /// the pattern has no curve, as it lacks a pair of points or its period is too short.
    pub fn information(self, pair: TypePair, domain: &Domain, pattern: &Pattern) -> f64 {
        let pair =
            if let Self::Aspects(kind) = self { TypePair { from: kind, to: kind } } else { pair };
        let [centres, pairs] = pair.centres_and_pairs(pattern);
        match self {
            Self::K(_) | Self::L(_) | Self::Pcf(..) => pairs / domain.window.area(),
            Self::SpaceTimeK(duration) if domain.period.is_some_and(|end| end < duration) => 0.0,
            Self::SpaceTimeK(_) => pairs / domain.volume(),
            _ => centres.min(pairs),
        }
    }
}

pub fn ordered_pairs(count: usize) -> f64 {
    count as f64 * count.saturating_sub(1) as f64
}

/// The summary of several patterns. For K it is the ratio of sums of Baddeley et al. (1993).
pub struct PooledSummary {
    statistic: Statistic,
    /// The pairs of types whose curves go end to end.
    pairs: Vec<TypePair>,
    /// One for each of the layout's domains.
    parts: Vec<Box<dyn Summary>>,
}

impl PooledSummary {
    /// `prepare` gives a statistic's summary of those `pairs` in one domain.
    pub fn new(
        statistic: Statistic,
        pairs: Vec<TypePair>,
        layout: &Layout,
        prepare: impl Fn(Statistic, &Domain) -> Result<Box<dyn Summary>>,
    ) -> Result<Self> {
        // A root is biased in a small pattern, so it is taken last.
        let averaged = match statistic {
            Statistic::L(correction) => Statistic::K(correction),
            other => other,
        };
        let parts = layout.domains.iter().map(|domain| prepare(averaged, domain));
        Ok(Self { statistic, pairs, parts: parts.collect::<Result<_>>()? })
    }

    /// A pattern's weight in the curve of each pair of types.
    pub fn weights(&self, domain: &Domain, pattern: &Pattern) -> Vec<f64> {
        self.pairs.iter().map(|&pair| self.statistic.information(pair, domain, pattern)).collect()
    }

    fn finish(&self, mean: &WeightedMean, out: &mut [f64]) {
        let is_root = matches!(self.statistic, Statistic::L(_));
        for (value, mean) in out.iter_mut().zip(mean.curve()) {
            *value = if is_root { (mean / PI).sqrt() } else { mean };
        }
    }
}

fn has_curve(weights: &[f64]) -> bool {
    weights.iter().any(|&weight| weight > 0.0)
}

impl DatasetSummary for PooledSummary {
    fn quadrature(&self) -> Vec<f64> {
        self.parts[0].quadrature()
    }

    fn estimator(&self) -> DatasetCurve<'_> {
        let mut estimators: Vec<_> = self.parts.iter().map(|part| part.estimator()).collect();
        Box::new(move |data, task, out| {
            let mut mean = WeightedMean::new(out.len());
            for (&place, (domain, pattern)) in data.of_pattern.iter().zip(data.iter()) {
                let weights = self.weights(domain, pattern);
                if has_curve(&weights) {
                    estimators[place](pattern, task, out)?;
                    mean.add_each(out, &weights);
                }
            }
            self.finish(&mean, out);
            Ok(())
        })
    }

    /// Each pattern's curve, which is empty if it has none.
    fn kept_curves(&self, data: Dataset, task: &Task) -> Result<Vec<Vec<f64>>> {
        let curve = |(&place, (domain, pattern)): (&usize, _)| {
            let is_defined = has_curve(&self.weights(domain, pattern));
            if is_defined { self.parts[place].curve(pattern, task) } else { Ok(Vec::new()) }
        };
        data.of_pattern.iter().zip(data.iter()).map(curve).collect()
    }

    /// A move changes no count, and so no weight.
    fn with_moved<'a>(
        &'a self,
        event: MovingEvent<'a>,
        kept_curves: &[Vec<f64>],
        task: &'a Task,
    ) -> Result<OneMore<'a, [f64]>> {
        let mut rest = WeightedMean::new(self.quadrature().len());
        for (index, (domain, pattern)) in event.data.iter().enumerate() {
            if index != event.pattern {
                rest.add_each(&kept_curves[index], &self.weights(domain, pattern));
            }
        }
        let weights = self.weights(event.domain(), &event.data.patterns[event.pattern]);
        let mut update = event.curve(&*self.parts[event.data.of_pattern[event.pattern]], task)?;
        let mut mean = WeightedMean::new(rest.sums.len());
        Ok(Box::new(move |p, out| {
            update(p, out)?;
            mean.sums.copy_from_slice(&rest.sums);
            mean.weights.copy_from_slice(&rest.weights);
            mean.add_each(out, &weights);
            self.finish(&mean, out);
            Ok(())
        }))
    }
}
