//! The close pairs of a pattern, found and weighed once, for any number of labellings.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::second_order::cross_scale;
use super::types::{CrossStatistic, TypePair};
use crate::data::Domain;
use crate::geometry::{Grid, Point};
use crate::summaries::pairs::BatchBuffers;
use crate::summaries::second_order::{Curve, SecondOrder};
use crate::summaries::{PairCorrection, Smoothing};
use crate::{Result, Task};

/// More entries than this would take over a gigabyte. The pairs are then found for each batch.
const MAX_ENTRIES: usize = 60_000_000;
/// How many labellings share one pass over pairs that are kept, and at most over those that are not.
const KEPT_BATCH: usize = 4;
const FOUND_BATCH: usize = 64;
const BATCH_BYTES: usize = 100_000_000;

/// What a pair adds at one distance, seen from its earlier point and from its later one.
#[derive(Clone, Copy)]
struct Entry {
    later: u32,
    bin: u32,
    weights: [f32; 2],
}

pub struct LabelledPairs {
    plain: SecondOrder,
    types: usize,
    pairs: Vec<TypePair>,
    grid: Grid,
    count: usize,
    /// Those of each slot of the grid, with the later slots. `None` if they are too many to keep.
    entries: Option<Vec<Vec<Entry>>>,
}

impl LabelledPairs {
    /// `None` if the statistic is no plain sum over pairs.
    pub fn new(
        cross: &CrossStatistic,
        domain: &Domain,
        points: &[Point],
        task: &Task,
    ) -> Result<Option<Self>> {
        let second_order = cross.statistic.second_order();
        let Some((curve, correction)) =
            second_order.filter(|estimator| estimator.1 != PairCorrection::Border)
        else {
            return Ok(None);
        };
        if matches!(curve, Curve::Pcf(smoothing) if smoothing.at_zero.is_linear_kernel()) {
            return Ok(None);
        }
        let plain = SecondOrder::new(&domain.window, &cross.radii, curve, correction, task)?;
        let mut grid = Grid::default();
        grid.fill(points, domain.window.frame(), 0.5 * plain.search.reach);
        let count = points.len();
        let entries = find_entries(&plain, &grid, count, task)?;
        let types = cross.type_count(domain)?;
        Ok(Some(Self { plain, types, pairs: cross.pairs.clone(), grid, count, entries }))
    }

    #[cfg(test)]
    pub(super) fn without_entries(self) -> Self {
        Self { entries: None, ..self }
    }

    /// How many labellings to give [`Self::curves`] at once.
    pub fn batch(&self) -> usize {
        let bytes = 8 * self.count + 16 * self.types.pow(2) * self.plain.radii.values().len();
        let most = if self.entries.is_some() { KEPT_BATCH } else { FOUND_BATCH };
        (BATCH_BYTES / bytes).clamp(1, most)
    }

    /// A point's pairs with all the others, each seen from that point alone.
    fn find_own(&self, slot: usize, buffers: &mut BatchBuffers, out: &mut Vec<Entry>) {
        out.clear();
        visit_entries(&self.plain, &self.grid, slot, buffers, |later, bin, weight| {
            out.push(Entry { later, bin, weights: [weight, 0.0] });
        });
    }

    /// The curves of each labelling. Several at once share their trips to memory.
    pub fn curves(&self, labellings: &[Vec<u32>], task: &Task) -> Result<Vec<Vec<f64>>> {
        let bins = self.plain.radii.values().len();
        let row = self.types * bins;
        let is_named = |kind: u32| {
            let named = self.pairs.iter().flat_map(|pair| [pair.from, pair.to]);
            named.into_iter().any(|other| other.is_none_or(|other| other == kind))
        };
        let is_wanted: Vec<bool> = (0..self.types as u32).map(is_named).collect();
        // Each point's label is held as the start of that type's bins.
        let starts: Vec<Vec<u32>> = (labellings.iter())
            .map(|labels| {
                (0..self.count).map(|slot| labels[self.grid.source(slot)] * bins as u32).collect()
            })
            .collect();
        let mut totals = vec![vec![[0.0; 2]; self.types * row]; labellings.len()];
        let mut buffers = BatchBuffers::default();
        let mut found = Vec::new();
        for slot in 0..self.count {
            task.check()?;
            if self.entries.is_none() {
                self.find_own(slot, &mut buffers, &mut found);
            }
            let entries = self.entries.as_ref().map_or(&found, |kept| &kept[slot]);
            for (starts, totals) in starts.iter().zip(&mut totals) {
                let kind = starts[slot] as usize / bins;
                if is_wanted[kind] {
                    add_entries(entries, starts, &mut totals[kind * row..][..row]);
                }
            }
        }
        Ok(labellings
            .iter()
            .zip(totals)
            .map(|(labels, totals)| self.finish(labels, &totals))
            .collect())
    }

    fn finish(&self, labels: &[u32], totals: &[[f64; 2]]) -> Vec<f64> {
        let SecondOrder { radii, window, curve, .. } = &self.plain;
        let bins = radii.values().len();
        let mut counts = vec![0; self.types];
        labels.iter().for_each(|&kind| counts[kind as usize] += 1);
        let span = |kind: Option<u32>| kind.map_or(0..self.types, |a| a as usize..a as usize + 1);
        let mut curves = vec![0.0; self.pairs.len() * bins];
        for (&pair, out) in self.pairs.iter().zip(curves.chunks_mut(bins)) {
            for (a, b) in span(pair.from).flat_map(|a| span(pair.to).map(move |b| (a, b))) {
                let forward = &totals[(a * self.types + b) * bins..];
                let backward = &totals[(b * self.types + a) * bins..];
                for (value, (forward, backward)) in out.iter_mut().zip(forward.iter().zip(backward))
                {
                    *value += forward[0] + backward[1];
                }
            }
            let counts = [pair.from, pair.to].map(|kind| counts[span(kind)].iter().sum());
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

#[inline]
fn add_entries(entries: &[Entry], starts: &[u32], totals: &mut [[f64; 2]]) {
    for &Entry { later, bin, weights } in entries {
        let total = &mut totals[(starts[later as usize] + bin) as usize];
        *total = [total[0] + f64::from(weights[0]), total[1] + f64::from(weights[1])];
    }
}

/// The bins to which a pair at this distance adds.
fn bins_of(plain: &SecondOrder, distance: f64) -> Range<usize> {
    let radii = &plain.radii;
    match plain.curve {
        Curve::Pcf(smoothing) => {
            radii.bin(distance - smoothing.half_width)..radii.bin(distance + smoothing.half_width)
        }
        _ => radii.bin(distance)..radii.values().len().min(radii.bin(distance) + 1),
    }
}

/// What it adds to one of them, for each unit of weight.
fn share(plain: &SecondOrder, distance: f64, bin: usize) -> f64 {
    let Curve::Pcf(Smoothing { half_width, divide_by_distance, .. }) = plain.curve else {
        return 1.0;
    };
    let z = (plain.radii.values()[bin] - distance) / half_width;
    let height = 0.75 * (1.0 - z * z).max(0.0) / half_width;
    match distance {
        _ if !divide_by_distance => height,
        0.0 => 0.0,
        _ => height / distance,
    }
}

/// Visits the other slot, the bin and the weight of each entry from the point in `slot`.
#[inline]
fn visit_entries(
    plain: &SecondOrder,
    grid: &Grid,
    slot: usize,
    buffers: &mut BatchBuffers,
    mut visit: impl FnMut(u32, u32, f32),
) {
    let centre = grid.point(slot);
    let others = buffers.search(grid, centre, plain.search.reach).slots().to_vec();
    let batch = plain.search.ordered_batch(centre, buffers);
    for ((&other, &distance), edge) in others.iter().zip(batch.distances).zip(batch.weights) {
        for bin in bins_of(plain, distance).filter(|_| other as usize != slot) {
            visit(other, bin as u32, (edge * share(plain, distance, bin)) as f32);
        }
    }
}

/// Neighbours come in the order of their slots. So each point's entries are met again, from their
/// other ends, in the order in which they were made.
fn find_entries(
    plain: &SecondOrder,
    grid: &Grid,
    count: usize,
    task: &Task,
) -> Result<Option<Vec<Vec<Entry>>>> {
    let mut buffers = BatchBuffers::default();
    let mut entries: Vec<Vec<Entry>> = Vec::with_capacity(count);
    let mut completed = vec![0; count];
    let mut of_point = Vec::new();
    let mut total = 0;
    for slot in 0..count {
        task.check()?;
        visit_entries(plain, grid, slot, &mut buffers, |other, bin, weight| {
            let earlier = other as usize;
            if earlier > slot {
                of_point.push(Entry { later: other, bin, weights: [weight; 2] });
            } else {
                entries[earlier][completed[earlier]].weights[1] = weight;
                completed[earlier] += 1;
            }
        });
        total += of_point.len();
        if total > MAX_ENTRIES {
            return Ok(None);
        }
        entries.push(of_point.clone());
        of_point.clear();
    }
    Ok(Some(entries))
}
