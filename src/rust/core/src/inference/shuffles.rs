//! The curves of a pattern whose marks are shuffled among its places.

use crate::random::{Streams, below};
use crate::summaries::Shuffled;
use crate::{Result, Task};

/// The data's marks if `index` is zero, and otherwise a permutation of them.
pub(super) fn permuted<T: Clone>(marks: &[T], streams: Streams, index: usize) -> Vec<T> {
    let mut marks = marks.to_vec();
    if index > 0 {
        // This takes half as long as `rand`'s shuffle, which saves random words by dividing.
        let rng = &mut streams.get(index);
        (1..marks.len()).for_each(|last| marks.swap(last, below(rng, last + 1)));
    }
    marks
}

/// The data's curves, and then those of `count` shuffles.
pub fn shuffled_curves(
    summary: &impl Shuffled,
    count: usize,
    streams: Streams,
    task: &Task,
) -> Result<Vec<Vec<f64>>> {
    let size = summary.batch();
    task.plan(count + 1);
    let batches = task.quiet().map((count + 1).div_ceil(size), |batch, step| {
        let indices = batch * size..(count + 1).min((batch + 1) * size);
        let shuffles: Vec<_> =
            indices.map(|index| permuted(summary.marks(), streams, index)).collect();
        let curves = summary.curves(&shuffles, step)?;
        curves.iter().for_each(|_| task.advance());
        Ok(curves)
    })?;
    Ok(batches.into_iter().flatten().collect())
}
