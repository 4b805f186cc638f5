//! Second-order curves of a fixed pattern plus one point that can be anywhere.

use super::SecondOrder;
use crate::geometry::{Grid, Point};
use crate::summaries::PointIntensity;
use crate::summaries::pairs::{BatchBuffers, PairBuffers};
use crate::summaries::summary::OneMore;
use crate::{Result, Task};

/// Adds the new point's pairs to the totals of the others.
pub(super) fn plain<'a>(
    summary: &'a SecondOrder,
    others: &'a [Point],
    task: &'a Task,
) -> Result<OneMore<'a, [f64]>> {
    let mut buffers = PairBuffers::default();
    let mut base = vec![0.0; summary.total_count()];
    summary
        .search
        .sum(others, &mut buffers, task, &mut base, |batch, totals| summary.tally(batch, totals))?;
    let mut totals = base.clone();
    Ok(Box::new(move |p, out| {
        totals.copy_from_slice(&base);
        summary.search.visit_newcomer(&buffers.grid, p, &mut buffers.batch, |batch, _| {
            summary.tally(batch, &mut totals)
        });
        summary.finish(&totals, others.len() + 1, &[], out);
        Ok(())
    }))
}

/// A pair's weight in one of the totals, before its points' factors.
struct Entry {
    points: [u32; 2],
    total: u32,
    weight: f64,
}

/// An estimated intensity changes at every point, so every pair is weighed again. But no pair is
/// searched for, corrected or binned again.
pub(super) fn reweighted<'a>(
    summary: &'a SecondOrder,
    intensity: &'a dyn PointIntensity,
    others: &'a [Point],
    task: &'a Task,
) -> Result<OneMore<'a, [f64]>> {
    let mut grid = Grid::default();
    let mut buffers = BatchBuffers::default();
    let mut entries = Vec::new();
    grid.fill(others, summary.window.frame(), 0.5 * summary.search.reach);
    let mut list = move |p: Point, source: usize, entries: &mut Vec<Entry>| {
        summary.search.visit_newcomer(&grid, p, &mut buffers, |batch, slots| {
            summary.radii.bins(batch.distances, |distance| distance, batch.bins);
            let end = summary.border_bin(batch.centre);
            for ((&slot, &bin), &weight) in slots.iter().zip(&*batch.bins).zip(batch.weights) {
                // A point of the grid meets itself, and meets each other point twice.
                let points = [source as u32, grid.source(slot as usize) as u32];
                match end {
                    _ if points[1] >= points[0] => {}
                    None => entries.push(Entry { points, total: bin, weight }),
                    Some(end) if bin >= end => {}
                    Some(end) => {
                        entries.extend([(bin, weight), (end, -weight)].map(|(bin, weight)| Entry {
                            points,
                            total: 2 * bin,
                            weight,
                        }))
                    }
                }
            }
        });
    };
    for (source, &p) in others.iter().enumerate() {
        task.check()?;
        list(p, source, &mut entries);
    }
    let fixed = entries.len();
    let mut intensities = intensity.with_one_more(others, task)?;
    let mut ends: Vec<Option<u32>> =
        others.iter().map(|&p| summary.border_bin(p)).chain([None]).collect();
    let mut factors = vec![0.0; others.len() + 1];
    let mut totals = vec![0.0; summary.total_count()];
    Ok(Box::new(move |p, out| {
        intensities(p, &mut factors)?;
        summary.invert(&mut factors);
        entries.truncate(fixed);
        list(p, others.len(), &mut entries);
        totals.fill(0.0);
        for Entry { points: [a, b], total, weight } in &entries {
            totals[*total as usize] += weight * factors[*a as usize] * factors[*b as usize];
        }
        ends[others.len()] = summary.border_bin(p);
        ends.iter()
            .flatten()
            .zip(&factors)
            .for_each(|(&end, factor)| totals[2 * end as usize + 1] += factor);
        summary.finish(&totals, factors.len(), &factors, out);
        Ok(())
    }))
}

impl SecondOrder {
    /// Under the border correction, the bin from which `p` no longer counts.
    fn border_bin(&self, p: Point) -> Option<u32> {
        self.border.then(|| self.radii.bin(self.window.border_distance(p)) as u32)
    }
}
