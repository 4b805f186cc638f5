//! The classes of nodes that lie in the same kinds of discs.
//!
//! Without a trend, an interaction that is a step function of distance gives all the nodes of a class
//! one row. A disc meets each column of the lattice in one run, so the classes follow from the runs'
//! ends, and no node need be visited.

use super::cells::Cell;
use super::events::Disc;
use super::lattice::Lattice;
use super::rows::ByHash;
use crate::geometry::Frame;
use crate::random::mix;
use crate::{Result, Task};

/// The part of an even lattice that is inside a border.
pub(super) struct Interior<'a> {
    lattice: &'a Lattice,
    /// For each raster: a frame that holds that part.
    frames: Vec<Frame>,
    /// The sum of the shares of the nodes before each, and then of them all.
    before: Vec<f64>,
}

struct Class {
    share: f64,
    /// The shares before its longest run, and in that.
    longest: [f64; 2],
}

impl<'a> Interior<'a> {
    pub fn new(lattice: &'a Lattice, border: f64, cells: impl Iterator<Item = Cell<'a>>) -> Self {
        let mut before = vec![0.0; lattice.nodes.len() + 1];
        cells.for_each(|cell| before[cell.index + 1] = cell.share);
        (1..before.len()).for_each(|index| before[index] += before[index - 1]);
        Self { lattice, frames: lattice.inner_frames(border).collect(), before }
    }

    /// One node of each class, with the share of the whole class.
    pub fn classes(&self, discs: impl Iterator<Item = Disc>, task: &Task) -> Result<Vec<Cell<'a>>> {
        let Self { lattice, frames, before } = self;
        // A node's key is the sum of a hash of the kind of each disc that it is in.
        let mut changes = vec![0_u64; before.len()];
        let mut is_end = vec![0_u64; before.len().div_ceil(64)];
        let mut change = |index: usize, hash: u64| {
            changes[index] = changes[index].wrapping_add(hash);
            is_end[index / 64] |= 1 << (index % 64);
        };
        change(lattice.nodes.len(), 0);
        for Disc { centre, radius, kind } in discs {
            task.check()?;
            let hash = mix(kind);
            for ((first, raster), &frame) in lattice.rasters.iter().zip(frames) {
                for run in raster.chords(centre, radius, frame) {
                    change(first + run.start, hash);
                    change(first + run.end, hash.wrapping_neg());
                }
            }
        }

        let (mut known, mut classes) = (ByHash::default(), Vec::new());
        let (mut key, mut so_far) = (0_u64, 0.0);
        for (word, mut bits) in is_end.into_iter().enumerate() {
            while bits != 0 {
                let end = 64 * word + bits.trailing_zeros() as usize;
                bits &= bits - 1;
                let share = before[end] - so_far;
                if share > 0.0 {
                    let index = *known.entry(key).or_insert_with(|| {
                        classes.push(Class { share: 0.0, longest: [0.0; 2] });
                        classes.len() - 1
                    });
                    let class = &mut classes[index];
                    class.share += share;
                    if share > class.longest[1] {
                        class.longest = [so_far, share];
                    }
                }
                (key, so_far) = (key.wrapping_add(changes[end]), before[end]);
            }
        }
        // Rounding may put a node at the end of a run on the other side of a circle.
        let middle = |Class { share, longest: [from, length] }| {
            let index = before.partition_point(|&sum| sum <= from + 0.49 * length) - 1;
            Cell { index, node: &lattice.nodes[index], design_row: 0, share }
        };
        Ok(classes.into_iter().map(middle).collect())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::fitting::gibbs::cells::Cells;
    use crate::random::Streams;
    use crate::testing;

    #[test]
    fn each_class_has_the_share_of_its_nodes() {
        let (rng, task, cells) = (&mut Streams::new(3).get(0), &Task::default(), Cells::default());
        for (window, border) in
            testing::windows().iter().flat_map(|w| [(w, 0.0), (w, 0.01), (w, 0.07)])
        {
            let lattice = &Lattice::new(window, 0.013, false, 0.0, task).unwrap();
            let nodes = || cells.cells(lattice, border, |depth| (0.5 + depth / 0.013).min(1.0));
            let centres = testing::binomial(window, 60, rng);
            let discs = || {
                let disc = |(&centre, kind)| Disc { centre, radius: 0.05 * kind as f64, kind };
                centres.iter().zip([1, 2, 3].into_iter().cycle()).map(disc)
            };
            let shares = |cells: Vec<Cell>| {
                let mut sums = BTreeMap::new();
                for Cell { node, share, .. } in cells {
                    let mut counts = [0; 4];
                    let near = discs().filter(|d| (d.centre - node.location).norm() <= d.radius);
                    near.for_each(|disc| counts[disc.kind as usize] += 1);
                    *sums.entry(counts).or_insert(0.0) += share;
                }
                sums
            };
            let classes = Interior::new(lattice, border, nodes()).classes(discs(), task).unwrap();
            let (count, found, plain) = (classes.len(), shares(classes), shares(nodes().collect()));
            assert!(found.keys().eq(plain.keys()) && count == plain.len());
            assert!(count > 5 || border > 0.05);
            assert!(found.values().zip(plain.values()).all(|(a, b)| (a - b).abs() < 1e-8));
        }
    }
}
