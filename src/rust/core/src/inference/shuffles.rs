//! The curves of a pattern whose marks are shuffled among its places.

use crate::random::{Streams, below};
use crate::summaries::Shuffled;
use crate::{Result, Task};

/// Some number of permutations of a pattern's marks.
#[derive(Clone, Copy)]
pub struct Shuffles<'a> {
    pub count: usize,
    pub streams: Streams,
    /// If given, marks move only among the points of one stratum, and the other points keep theirs.
    pub strata: Option<&'a [Vec<usize>]>,
}

impl Shuffles<'_> {
    pub fn new(count: usize, streams: Streams) -> Self {
        Self { count, streams, strata: None }
    }

    /// The data's marks if `index` is zero, and otherwise a permutation of them.
    pub(super) fn permuted<T: Clone>(&self, marks: &[T], index: usize) -> Vec<T> {
        let (mut marks, rng) = (marks.to_vec(), &mut self.streams.get(index));
        // This takes half as long as `rand`'s shuffle, which saves random words by dividing.
        match self.strata {
            _ if index == 0 => {}
            None => (1..marks.len()).for_each(|last| marks.swap(last, below(rng, last + 1))),
            Some(strata) => {
                for points in strata {
                    (1..points.len())
                        .for_each(|k| marks.swap(points[k], points[below(rng, k + 1)]));
                }
            }
        }
        marks
    }

    /// The data's curves, and then those of the shuffles.
    pub fn curves(&self, summary: &impl Shuffled, task: &Task) -> Result<Vec<Vec<f64>>> {
        let (size, count) = (summary.batch(), self.count + 1);
        task.plan(count);
        let batches = task.quiet().map(count.div_ceil(size), |batch, step| {
            let indices = batch * size..count.min((batch + 1) * size);
            let shuffles: Vec<_> =
                indices.map(|index| self.permuted(summary.marks(), index)).collect();
            let curves = summary.curves(&shuffles, step)?;
            curves.iter().for_each(|_| task.advance());
            Ok(curves)
        })?;
        Ok(batches.into_iter().flatten().collect())
    }
}
