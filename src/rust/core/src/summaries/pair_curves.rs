//! K or the pair correlation for a fit: of every pair of types, under trends that are already fitted.

use std::borrow::Cow;
use std::sync::Arc;

use super::cross::{CrossSecondOrder, CrossStatistic, Groups, TypePair};
use super::intensity::PointIntensity;
use super::pairs::PairBuffers;
use super::pooled::WeightedMean;
use super::second_order::{Floored, SecondOrder};
use super::statistic::Statistic;
use super::summary::Summary;
use crate::data::{Domain, Pattern};
use crate::geometry::{Point, Window};
use crate::{Error, Result, Task};

/// A pattern with the trend of each of its types.
pub struct Reweighted<'a> {
    pub pattern: &'a Pattern,
    pub window: &'a Window,
    /// Its place among the layout's domains.
    pub domain: usize,
    /// Each type's points.
    pub points: Vec<Cow<'a, [Point]>>,
    /// Each type's intensity, and the mean of that. Both are empty without a trend.
    pub trends: Vec<Floored>,
    pub means: Vec<f64>,
}

impl Reweighted<'_> {
    /// The ordered pairs of two types for each unit of area, to which their weight is proportional.
    pub fn pair_density(&self, [a, b]: [usize; 2]) -> f64 {
        let [from, to] = [a, b].map(|label| self.points[label].len() as f64);
        from * (to - f64::from(a == b)) / self.window.area()
    }

    /// The product of two types' levels as multiples of their trends, as their points show them, and
    /// the same without each point's pair with itself.
    fn level(&self, [a, b]: [usize; 2]) -> [f64; 2] {
        let sum = |label: usize, power: i32| {
            let factors = self.trends[label].factors(&self.points[label]);
            factors.iter().map(|factor| factor.powi(power)).sum::<f64>()
        };
        let areas = self.trends[a].area_in(self.window) * self.trends[b].area_in(self.window);
        let product = sum(a, 1) * sum(b, 1) / areas;
        [product, product - if a == b { sum(a, 2) / areas } else { 0.0 }]
    }
}

enum InDomain {
    Plain(SecondOrder),
    /// It has the pairs, and then those of two types in reverse.
    Cross(CrossSecondOrder),
}

pub struct PairCurves {
    /// The pairs of types whose curves go end to end.
    pub pairs: Vec<[usize; 2]>,
    length: usize,
    in_domains: Vec<InDomain>,
}

impl PairCurves {
    /// `refitted` is only for [`PairCurves::summary`].
    pub fn new(
        statistic: Statistic,
        radii: &[f64],
        (domains, types): (&[Domain], usize),
        refitted: Option<Arc<dyn PointIntensity>>,
        task: &Task,
    ) -> Result<Self> {
        let (curve, correction) = statistic
            .second_order()
            .ok_or_else(|| Error::input("A contrast needs K or the pair correlation."))?;
        let pairs: Vec<[usize; 2]> =
            (0..types).flat_map(|a| (a..types).map(move |b| [a, b])).collect();
        let reversed = pairs.iter().filter(|[a, b]| a != b).map(|&[a, b]| [b, a]);
        let typed = |[a, b]: [usize; 2]| TypePair { from: Some(a as u32), to: Some(b as u32) };
        let both_ways = pairs.iter().copied().chain(reversed).map(typed).collect();
        let cross = CrossStatistic { statistic, radii: radii.into(), pairs: both_ways };
        let in_domain = |domain: &Domain| match types {
            1 => SecondOrder::new(&domain.window, radii, curve, correction, task)
                .map(|plain| InDomain::Plain(plain.reweighted(refitted.clone()))),
            _ => CrossSecondOrder::new(&cross, domain, None, task).map(InDomain::Cross),
        };
        let in_domains = domains.iter().map(in_domain).collect::<Result<_>>()?;
        Ok(Self { pairs, length: radii.len(), in_domains })
    }

    /// The summary in the first domain, which refits its own trend.
    pub fn summary(&self) -> &dyn Summary {
        match &self.in_domains[0] {
            InDomain::Plain(plain) => plain,
            InDomain::Cross(cross) => cross,
        }
    }

    /// The curves of one pattern, as its summaries have them.
    fn of_one(&self, data: &Reweighted, task: &Task) -> Result<Vec<f64>> {
        let cross = match &self.in_domains[data.domain] {
            InDomain::Cross(cross) => cross,
            InDomain::Plain(plain) => {
                let (mut curve, buffers) = (vec![0.0; self.length], &mut PairBuffers::default());
                plain.estimate(&data.points[0], data.trends.first(), buffers, task, &mut curve)?;
                return Ok(curve);
            }
        };
        let trends = Some(&data.trends[..]).filter(|trends| !trends.is_empty());
        let mut curves = cross.curves(data.pattern, trends, &mut Groups::default(), task)?;
        // An edge correction weighs a pair from one end, so the two ways differ. Their mean does not
        // depend on the order of the types.
        let reversed = curves.split_off(self.pairs.len() * self.length);
        let mixed = curves.chunks_mut(self.length).zip(&self.pairs).filter(|(_, [a, b])| a != b);
        for (value, other) in mixed.flat_map(|(curve, _)| curve).zip(reversed) {
            *value = value.midpoint(other);
        }
        Ok(curves)
    }

    /// Those of the one pattern, unless the fit `is_pooled`. Then they are ratios of sums over
    /// patterns of two points or more, each of which is scaled by its own counts.
    pub fn of(&self, patterns: &[Reweighted], is_pooled: bool, task: &Task) -> Result<Vec<f64>> {
        if !is_pooled {
            return self.of_one(&patterns[0], task);
        }
        let mut mean = WeightedMean::new(self.pairs.len() * self.length);
        for data in patterns {
            let (curves, weights) = self.scaled_by_counts(data, &task.quiet())?;
            mean.add_each(&curves, &weights);
        }
        Ok(mean.curve().collect())
    }

    /// A pattern's curves, and the weight of each.
    fn scaled_by_counts(&self, data: &Reweighted, task: &Task) -> Result<(Vec<f64>, Vec<f64>)> {
        let Reweighted { window, points, trends, means, .. } = data;
        let is_border = match &self.in_domains[data.domain] {
            InDomain::Cross(cross) => cross.plain.border,
            InDomain::Plain(plain) => {
                let mut curve = vec![0.0; self.length];
                let pairs = plain.scaled_by_pairs(&points[0], trends.first(), task, &mut curve)?;
                let mean = means.first().unwrap_or(&1.0);
                return Ok((curve, vec![mean * mean * pairs / window.area()]));
            }
        };
        let mut curves = self.of_one(data, task)?;
        let scale = |(curve, &[a, b]): (&mut [f64], &[usize; 2])| {
            if trends.is_empty() {
                return data.pair_density([a, b]);
            }
            // The curve is already divided by the root of the product, or for the border by it all.
            let [product, distinct] = data.level([a, b]);
            let factor = if is_border { product } else { product.sqrt() } / distinct;
            curve.iter_mut().for_each(|value| *value *= factor);
            let area = (trends[a].area_in(window) * trends[b].area_in(window)).sqrt();
            if data.pair_density([a, b]) > 0.0 {
                means[a] * means[b] * distinct * area
            } else {
                0.0
            }
        };
        let weights = curves.chunks_mut(self.length).zip(&self.pairs).map(scale).collect();
        Ok((curves, weights))
    }
}
