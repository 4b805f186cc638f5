//! The pairs between types, beside the number that shuffled labels would give.
//!
//! A shuffle gives every pair of places the same chance of two types. So the expectation is the
//! count among all the points, times that chance. Holes and edges thin both counts alike.

use super::types::{Classes, CrossStatistic, TypePair, no_cross_form, types_of};
use crate::data::{Domain, Pattern};
use crate::geometry::Grid;
use crate::summaries::fixed_pairs::{bins_of, share};
use crate::summaries::pairs::BatchBuffers;
use crate::summaries::second_order::{Curve, SecondOrder};
use crate::summaries::{PairCorrection, WeightedMean, ordered_pairs};
use crate::{Result, Task};

/// A large pattern is shared out in runs of this many points, whatever the number of threads.
const RUN: usize = 16_384;

pub struct RelativeCounts {
    /// The observed pairs as sums, and the expected ones as weights. For the pair correlation, a
    /// pair at the middle of the kernel counts as one.
    pub counts: WeightedMean,
    /// At each distance, the factor by which the thinning would change the chance that two
    /// points are so close.
    pub thinning: Vec<f64>,
}

impl CrossStatistic {
    /// One search serves all the pairs of types. `kept` is empty, or has the share of each type
    /// that a random thinning would keep.
    pub fn relative(
        &self,
        domain: &Domain,
        pattern: &Pattern,
        kept: &[f64],
        task: &Task,
    ) -> Result<RelativeCounts> {
        self.type_count(domain)?;
        let (curve, _) = self.statistic.second_order().ok_or_else(no_cross_form)?;
        let plain =
            SecondOrder::new(&domain.window, &self.radii, curve, PairCorrection::None, task)?;
        let singles = (0..kept.len() as u32).map(|kind| TypePair { from: Some(kind), to: None });
        let classes = Classes::new(&singles.chain(self.pairs.iter().copied()).collect::<Vec<_>>());
        let table = pair_table(&plain, pattern, &classes, task)?;
        let (bins, width) = (self.radii.len(), classes.count());
        let between = |TypePair { from, to }, kept: &[f64]| {
            let mut sums = vec![0.0; bins];
            for (a, b) in classes.cells(from, to) {
                let [forth, back] =
                    [a * width + b, b * width + a].map(|k| &table[k * (bins + 1)..]);
                let chance = kept.get(a).unwrap_or(&1.0) * kept.get(b).unwrap_or(&1.0);
                (0..bins).for_each(|bin| sums[bin] += chance * (forth[bin] + back[bin]));
            }
            match curve {
                Curve::Pcf(kernel) => {
                    sums.iter_mut().for_each(|sum| *sum *= kernel.half_width / 0.75)
                }
                _ => (1..bins).for_each(|bin| sums[bin] += sums[bin - 1]),
            }
            sums
        };
        let among_all = between(TypePair::ANY, &[]);
        let mut counts = WeightedMean::new(0);
        for pair in &self.pairs {
            let chance = pair.centres_and_pairs(pattern)[1] / ordered_pairs(pattern.len()).max(1.0);
            counts.sums.extend(between(*pair, &[]));
            counts.weights.extend(among_all.iter().map(|all| chance * all));
        }
        let shares = types_of(pattern)?.iter().map(|&kind| kept.get(kind as usize).unwrap_or(&1.0));
        let (total, squares) =
            shares.fold((0.0, 0.0), |(a, b), share| (a + share, b + share * share));
        let scale = ordered_pairs(pattern.len()) / (total * total - squares);
        let factor = |(left, all): (&f64, &f64)| if *left > 0.0 { scale * left / all } else { 1.0 };
        let thinning = between(TypePair::ANY, kept).iter().zip(&among_all).map(factor).collect();
        Ok(RelativeCounts { counts, thinning })
    }
}

/// What the pairs add to each bin and to one beyond, by the classes of their two slots in order.
fn pair_table(
    plain: &SecondOrder,
    pattern: &Pattern,
    classes: &Classes,
    task: &Task,
) -> Result<Vec<f64>> {
    let (types, mut grid) = (types_of(pattern)?, Grid::default());
    plain.search.fill(&mut grid, &pattern.points);
    let (length, width) = (plain.radii.values().len() + 1, classes.count());
    let offsets: Vec<usize> =
        (0..types.len()).map(|slot| length * classes.of(types[grid.source(slot)])).collect();
    let tables = task.map(types.len().div_ceil(RUN), |run, task| {
        let mut table = vec![0.0; width * width * length];
        let (buffers, mut others) = (&mut BatchBuffers::default(), Vec::new());
        for slot in run * RUN..types.len().min((run + 1) * RUN) {
            task.check()?;
            buffers.search_later(&grid, slot, plain.search.reach).slots().clone_into(&mut others);
            let batch = plain.search.ordered_batch(grid.point(slot), buffers);
            let row = &mut table[width * offsets[slot]..];
            if let Curve::Pcf(_) = plain.curve {
                for (&other, &distance) in others.iter().zip(batch.distances) {
                    for bin in bins_of(plain, distance) {
                        row[offsets[other as usize] + bin] += share(plain, distance, bin);
                    }
                }
            } else {
                plain.radii.find_bins(batch.distances, batch.bins);
                for (&other, &bin) in others.iter().zip(&*batch.bins) {
                    row[offsets[other as usize] + bin as usize] += 1.0;
                }
            }
        }
        Ok(table)
    })?;
    let mut total = vec![0.0; width * width * length];
    tables.iter().for_each(|table| total.iter_mut().zip(table).for_each(|(sum, x)| *sum += x));
    Ok(total)
}
