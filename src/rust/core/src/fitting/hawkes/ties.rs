//! Events of one step of time, whose order is unknown.
//!
//! Any of them may have triggered any other, provided that no event is its own ancestor. By the
//! matrix-tree theorem, the likelihood's sum over those family trees is a determinant. Its matrix
//! has the rates of triggering, negated, off the diagonal, and each row sums to the event's rate from
//! all other sources. The pivots take the place of the events' conditional intensities.

use std::ops::Range;

use crate::data::TimeSpan;
use crate::geometry::{Frame, Point};
use crate::numerics::order::sort_by_value;

/// A step with more events is cut into blocks of neighbours, which keeps the cost linear.
const LARGEST_BLOCK: usize = 128;

/// An order of the events by step and by place, and the blocks of tied events in that order.
pub(super) fn blocks(points: &[Point], spans: &[TimeSpan]) -> (Vec<usize>, Vec<Range<usize>>) {
    let mut order: Vec<usize> = (0..points.len()).collect();
    sort_by_value(&mut order, |&event| spans[event].start);
    let mut blocks = Vec::new();
    let mut first = 0;
    for step in order.chunk_by_mut(|&a, &b| spans[a] == spans[b] && spans[a].width() > 0.0) {
        halve(step, first, points, &mut blocks);
        first += step.len();
    }
    (order, blocks)
}

fn halve(events: &mut [usize], first: usize, points: &[Point], blocks: &mut Vec<Range<usize>>) {
    if events.len() < 2 {
        return;
    }
    let size = Frame::around(events.iter().map(|&event| points[event])).size();
    // The margin keeps rounding errors from deciding between equal sides.
    let is_tall = size.y > 1.000_001 * size.x;
    let key = |event: usize| {
        let Point { x, y } = points[event];
        if is_tall { (y, x) } else { (x, y) }
    };
    sort_by_value(events, |&event| key(event).1);
    sort_by_value(events, |&event| key(event).0);
    if events.len() <= LARGEST_BLOCK {
        return blocks.push(first..first + events.len());
    }
    let (low, high) = events.split_at_mut(events.len() / 2);
    halve(low, first, points, blocks);
    halve(high, first + low.len(), points, blocks);
}

/// The triangular factor of one block's matrix.
#[derive(Default)]
pub(super) struct Factor {
    /// By rows, above the diagonal: each event's links to the later ones, when it is eliminated.
    links: Vec<f64>,
}

impl Factor {
    /// Turns each event's rate from other sources into its pivot. `link` is the rate at which either
    /// of two events triggers the other. Nothing is subtracted, so no precision is lost.
    pub fn eliminate(&mut self, rates: &mut [f64], link: impl Fn(usize, usize) -> f64) {
        let count = rates.len();
        self.links.resize(count * count, 0.0);
        for i in 0..count {
            (i + 1..count).for_each(|j| self.links[i * count + j] = link(i, j));
        }
        for i in 0..count {
            let (row, later) = self.links[i * count..].split_at_mut(count);
            let outside = rates[i];
            rates[i] += row[i + 1..].iter().sum::<f64>();
            for j in (i + 1..count).filter(|&j| row[j] > 0.0) {
                let share = row[j] / rates[i];
                rates[j] += share * outside;
                let onward = &mut later[(j - i - 1) * count..][j + 1..count];
                onward.iter_mut().zip(&row[j + 1..]).for_each(|(sum, link)| *sum += share * link);
            }
        }
    }

    /// The matrix's inverse, by rows. A source's rate times an event's diagonal entry is the chance
    /// that it triggered the event. For a source in the block, their shared entry is first taken off.
    pub fn inverse(&self, pivots: &[f64]) -> Vec<f64> {
        let count = pivots.len();
        let mut inverse = vec![0.0; count * count];
        for i in (0..count).rev() {
            for j in (i..count).rev() {
                let through = |k: usize| self.links[i * count + k] * inverse[k * count + j];
                let sum = f64::from(u8::from(i == j)) + (i + 1..count).map(through).sum::<f64>();
                inverse[i * count + j] = sum / pivots[i];
                inverse[j * count + i] = sum / pivots[i];
            }
        }
        inverse
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pivots_and_the_inverse_are_sums_over_family_trees() {
        const COUNT: usize = 4;
        let rates = [0.3, 0.02, 1.5, 0.7];
        let link = |i: usize, j: usize| ((i + j) % 3 * (1 + i * j)) as f64;
        let mut total = 0.0;
        let mut by_parent = [[0.0; COUNT]; COUNT];
        // An event that is its own parent stands for one from another source.
        for code in 0..COUNT.pow(COUNT as u32) {
            let parent = |i: usize| code / COUNT.pow(i as u32) % COUNT;
            let ancestor = |i: usize| (0..COUNT).fold(i, |event, _| parent(event));
            if (0..COUNT).all(|i| parent(ancestor(i)) == ancestor(i)) {
                let rate = |i: usize| if parent(i) == i { rates[i] } else { link(i, parent(i)) };
                let weight: f64 = (0..COUNT).map(rate).product();
                total += weight;
                (0..COUNT).for_each(|i| by_parent[i][parent(i)] += weight);
            }
        }
        let (mut factor, mut pivots) = (Factor::default(), rates);
        factor.eliminate(&mut pivots, link);
        assert!((pivots.iter().product::<f64>() / total - 1.0).abs() < 1e-12);
        let inverse = factor.inverse(&pivots);
        for (i, row) in inverse.chunks(COUNT).enumerate() {
            for j in 0..COUNT {
                let chance =
                    if i == j { rates[i] * row[i] } else { link(i, j) * (row[i] - row[j]) };
                assert!((chance - by_parent[i][j] / total).abs() < 1e-12);
            }
        }
    }
}
