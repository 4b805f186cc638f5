//! Which point belongs to which cluster.
//!
//! Parents have no names that last from one draw to the next. So each draw's clusters are matched,
//! one to one, with those of a reference partition, and the points vote.

use super::observed::ObservedPattern;
use super::parents::{Allocation, NO_PARENT, Parents};
use crate::geometry::Point;
use crate::numerics::order::sort_by_value;
use crate::random::{Generator, uniform};
use crate::{Result, Task};

/// The label of a point whose parent is too far away to be drawn, or whose cluster has no match.
const ALONE: u32 = NO_PARENT;
/// That of a point of the background.
const BACKGROUND: u32 = NO_PARENT - 1;
const CANDIDATES: usize = 8;

/// One draw of the parents, and of each point's parent.
#[derive(Clone)]
pub struct Snapshot {
    pub parents: Vec<Point>,
    labels: Vec<u32>,
}

impl Snapshot {
    /// `background` is the background's part of the `floor` that is added to each point's sum.
    pub(super) fn new(
        observed: &ObservedPattern,
        parents: &Parents,
        [floor, background]: [f64; 2],
        rng: &mut Generator,
    ) -> Self {
        let mut allocation = Allocation::default();
        parents.allocate(floor, rng, &mut allocation);
        let mut labels = vec![ALONE; observed.count];
        for (&source, owner) in observed.slots.sources.iter().zip(allocation.owners) {
            let is_background = owner == NO_PARENT && uniform(rng) * floor < background;
            labels[source] = if is_background { BACKGROUND } else { owner };
        }
        Self { parents: parents.members.iter().map(|parent| parent.location).collect(), labels }
    }

    /// The number of parents, in the window or not, that have offspring in it.
    pub fn clusters(&self) -> usize {
        let mut labels = self.labels.clone();
        labels.retain(|&label| label != BACKGROUND);
        labels.sort_unstable();
        labels.chunk_by(|a, b| a == b && *a != ALONE).count()
    }

    /// Each point's label under the reference's names. The largest overlaps are matched first.
    fn renamed(&self, reference: &[u32]) -> Vec<u32> {
        let mut pairs: Vec<(u32, u32)> = self
            .labels
            .iter()
            .copied()
            .zip(reference.iter().copied())
            .filter(|&(a, b)| a.max(b) < BACKGROUND)
            .collect();
        pairs.sort_unstable();
        let mut overlaps: Vec<&[(u32, u32)]> = pairs.chunk_by(|a, b| a == b).collect();
        sort_by_value(&mut overlaps, |overlap| -(overlap.len() as f64));
        let mut names = vec![ALONE; self.parents.len()];
        let mut taken = std::collections::BTreeSet::new();
        for (label, theirs) in overlaps.into_iter().map(|overlap| overlap[0]) {
            if names[label as usize] == ALONE && taken.insert(theirs) {
                names[label as usize] = theirs;
            }
        }
        self.labels
            .iter()
            .map(|&label| names.get(label as usize).copied().unwrap_or(label))
            .collect()
    }
}

pub struct Membership {
    /// Each point's likeliest cluster. `None` if the background is likelier, or if it is in none of
    /// them in any draw.
    pub labels: Vec<Option<u32>>,
    pub probabilities: Vec<f64>,
}

impl Membership {
    pub fn new(snapshots: &[Snapshot], task: &Task) -> Result<Self> {
        let task = task.quiet();
        let candidates =
            snapshots.iter().step_by(snapshots.len().div_ceil(CANDIDATES)).collect::<Vec<_>>();
        let agreements = task.map(candidates.len(), |index, _| {
            let labels = &candidates[index].labels;
            Ok(candidates
                .iter()
                .map(|other| {
                    other.renamed(labels).iter().zip(labels).filter(|(a, b)| a == b).count()
                })
                .sum::<usize>())
        })?;
        let best = (0..candidates.len()).max_by_key(|&index| agreements[index]).unwrap_or(0);
        let mut reference = candidates[best].labels.clone();
        let mut probabilities = Vec::new();
        for _ in 0..3 {
            let ballots =
                task.map(snapshots.len(), |index, _| Ok(snapshots[index].renamed(&reference)))?;
            let winners = task.map(reference.len(), |point, _| {
                let mut votes: Vec<u32> = ballots
                    .iter()
                    .map(|ballot| ballot[point])
                    .filter(|&vote| vote != ALONE)
                    .collect();
                votes.sort_unstable();
                let most = votes.chunk_by(|a, b| a == b).max_by_key(|same| same.len());
                Ok(most.map_or((ALONE, 0.0), |same| {
                    (same[0], same.len() as f64 / ballots.len() as f64)
                }))
            })?;
            (reference, probabilities) = winners.into_iter().unzip();
        }
        Ok(Self {
            labels: reference
                .into_iter()
                .map(|label| (label < BACKGROUND).then_some(label))
                .collect(),
            probabilities,
        })
    }
}
