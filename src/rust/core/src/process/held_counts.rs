//! Poisson patterns with given counts. Their points are then independent draws from the intensity,
//! whatever its level, so a test of randomness is exact.

use rand::seq::SliceRandom;

use super::simulators::Simulator;
use crate::data::Pattern;
use crate::geometry::{Recording, Window};
use crate::random::Generator;
use crate::{Error, Result, Task};

const MOST_DRAWS: usize = 100_000;

#[derive(Clone)]
pub struct HeldCounts {
    /// For each pattern: its count, or that of each of its types.
    pub counts: Vec<Vec<usize>>,
    /// The counts are of the points as they are recorded.
    pub recording: Option<Recording>,
}

/// Keeps a random choice of at most so many points of each type, and gives the numbers that it lacks.
fn keep_at_most(pattern: &mut Pattern, mut counts: Vec<usize>, rng: &mut Generator) -> Vec<usize> {
    let mut order: Vec<usize> = (0..pattern.len()).collect();
    order.shuffle(rng);
    order.retain(|&k| {
        let kind = pattern.types.as_ref().map_or(0, |types| types[k] as usize);
        counts.get_mut(kind).filter(|count| **count > 0).map(|count| *count -= 1).is_some()
    });
    order.sort_unstable();
    *pattern = pattern.select(&order);
    counts
}

impl HeldCounts {
    /// Thins one of a data set's patterns, or adds points from more of the simulator's.
    pub(super) fn impose(
        &self,
        (index, pattern): (usize, &mut Pattern),
        simulator: &dyn Simulator,
        window: &Window,
        rng: &mut Generator,
        task: &Task,
    ) -> Result<()> {
        let mut more = Pattern::default();
        for _ in 0..MOST_DRAWS {
            let lacking =
                keep_at_most(pattern, self.counts.get(index).cloned().unwrap_or_default(), rng);
            if lacking.iter().all(|&count| count == 0) {
                return Ok(());
            }
            task.check()?;
            simulator.simulate(rng, task, &mut more)?;
            keep_at_most(&mut more, lacking, rng);
            pattern.append(&more);
            self.recording.inspect(|&recording| pattern.record(recording, window));
        }
        Err(Error::input("The model almost never gives a point in a pattern that has some."))
    }
}
