//! The curves between types, for any number of labellings of the same places.

use std::f64::consts::{PI, TAU};

use super::second_order::cross_scale;
use super::types::{Classes, CrossStatistic, TypePair, types_of};
use crate::data::{Domain, Pattern};
use crate::summaries::fixed_pairs::{Entry, FixedPairs, SHUFFLES};
use crate::summaries::second_order::{Curve, SecondOrder};
use crate::summaries::{PairCorrection, Shuffled, Smoothing};
use crate::{Result, Task};

/// For each shuffle, the sums of the weights from the pairs' first ends and from their second.
type Sums = [[f64; 2]; SHUFFLES];

pub struct LabelledPairs {
    pub(super) fixed: FixedPairs,
    named: Classes,
    /// The number of points in each class.
    counts: Vec<usize>,
    classes: Vec<u8>,
    pairs: Vec<TypePair>,
}

impl LabelledPairs {
    /// `None` if the statistic is no plain sum over pairs, or if the types are too many.
    pub fn new(
        cross: &CrossStatistic,
        domain: &Domain,
        data: &Pattern,
        task: &Task,
    ) -> Result<Option<Self>> {
        cross.type_count(domain)?;
        let named = Classes::new(&cross.pairs);
        let is_sum = |&(curve, correction): &(Curve, PairCorrection)| {
            correction != PairCorrection::Border
                && !matches!(curve, Curve::Pcf(smoothing) if smoothing.at_zero.is_linear_kernel())
        };
        let found = cross.statistic.second_order().filter(is_sum);
        let Some((curve, correction)) = found.filter(|_| named.count() <= 256) else {
            return Ok(None);
        };
        let classes: Vec<u8> = types_of(data)?.iter().map(|&kind| named.of(kind) as u8).collect();
        let mut counts = vec![0; named.count()];
        classes.iter().for_each(|&class| counts[usize::from(class)] += 1);
        let plain = SecondOrder::new(&domain.window, &cross.radii, curve, correction, task)?;
        let fixed = FixedPairs::new(plain, correction, &data.points, task)?;
        Ok(Some(Self { fixed, named, counts, classes, pairs: cross.pairs.clone() }))
    }

    /// The curves of the shuffle in one lane.
    fn finish(&self, totals: &[Sums], lane: usize) -> Vec<f64> {
        let SecondOrder { radii, window, curve, .. } = &self.fixed.plain;
        let (bins, width) = (self.fixed.bins(), self.counts.len());
        let mut curves = vec![0.0; self.pairs.len() * bins];
        for (&pair, out) in self.pairs.iter().zip(curves.chunks_mut(bins)) {
            for (a, b) in self.named.cells(pair.from, pair.to) {
                for (value, sums) in out.iter_mut().zip(totals.chunks(width * width)) {
                    *value += sums[a * width + b][lane][0] + sums[b * width + a][lane][1];
                }
            }
            let counts =
                [pair.from, pair.to].map(|kind| self.counts[self.named.span(kind)].iter().sum());
            let scale = cross_scale(pair, counts, window.area(), *curve).pairs;
            let mut running = 0.0;
            for (value, &r) in out.iter_mut().zip(radii.values()) {
                running += *value;
                *value = match curve {
                    Curve::K => scale * running,
                    Curve::L => (scale * running / PI).sqrt(),
                    Curve::Pcf(Smoothing { half_width, divide_by_distance, at_zero, .. }) => {
                        let sum = at_zero.apply(r / half_width, *value, 0.0);
                        let divisor = if *divide_by_distance { 1.0 } else { r };
                        if divisor > 0.0 { scale * sum / (TAU * divisor) } else { f64::NAN }
                    }
                };
            }
        }
        curves
    }
}

impl Shuffled for LabelledPairs {
    type Mark = u8;

    fn marks(&self) -> &[u8] {
        &self.classes
    }

    fn batch(&self) -> usize {
        self.fixed.batch(2 * self.classes.len() + 16 * self.counts.len().pow(2) * self.fixed.bins())
    }

    fn curves(&self, shuffles: &[Vec<u8>], task: &Task) -> Result<Vec<Vec<f64>>> {
        let (width, cells) = (self.counts.len(), self.counts.len().pow(2));
        let group = |shuffles| {
            (self.fixed.side_by_side(shuffles), vec![Sums::default(); self.fixed.bins() * cells])
        };
        let mut groups: Vec<_> = shuffles.chunks(SHUFFLES).map(group).collect();
        self.fixed.visit(task, |bin, entries| {
            for (classes, totals) in &mut groups {
                add_entries(entries, classes, width, &mut totals[bin * cells..][..cells]);
            }
        })?;
        let curves = |index: usize| self.finish(&groups[index / SHUFFLES].1, index % SHUFFLES);
        Ok((0..shuffles.len()).map(curves).collect())
    }
}

fn add_entries(entries: &[Entry], classes: &[[u8; SHUFFLES]], width: usize, totals: &mut [Sums]) {
    for Entry { slots, weights } in entries {
        let (first, second) = (&classes[slots[0] as usize], &classes[slots[1] as usize]);
        let weights = [f64::from(weights[0]), f64::from(weights[1])];
        for lane in 0..SHUFFLES {
            let cell = usize::from(first[lane]) * width + usize::from(second[lane]);
            let total = &mut totals[cell][lane];
            *total = [total[0] + weights[0], total[1] + weights[1]];
        }
    }
}
