//! The studentised permutation test of Hahn (2012), for many curves of unequal precision.
//!
//! Each subject's curve is weighted by the root of its information. That is the reciprocal of its
//! standard error if subjects are alike, and does little harm if they are not. A type that is
//! rarer by one factor in a group leaves the weights in that group in the same proportions.

mod contrast;
mod means;
mod regression;
mod units;

use rand::seq::SliceRandom;
use serde::Deserialize;

pub use contrast::Contrast;
use means::{Between, Within};
use regression::Adjusted;
use units::Units;

use crate::random::Streams;
use crate::{Error, Result, Task};

/// Permutations that go through each curve together.
const BLOCK: usize = 50;

/// What is known of the units. A unit is one subject in one group.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Design {
    /// The number of groups, or none if the labels are amounts.
    pub groups: Option<usize>,
    /// Groups are counted from zero.
    pub labels: Vec<f64>,
    /// A subject's units are adjacent.
    pub subjects: Vec<usize>,
    /// A list of columns.
    pub covariates: Vec<Vec<f64>>,
}

impl Design {
    /// Whether subjects are in several groups, so that labels move only within a subject.
    fn is_within(&self) -> bool {
        self.subjects.windows(2).any(|two| two[0] == two[1])
    }

    /// An amount is compared at two values.
    fn levels(&self) -> usize {
        self.groups.unwrap_or(2)
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.levels()).flat_map(move |a| (a + 1..self.levels()).map(move |b| (a, b)))
    }

    fn permuted(&self, streams: Streams, index: usize) -> Vec<f64> {
        let (rng, is_within) = (&mut streams.get(index), self.is_within());
        let mut labels = self.labels.clone();
        let mut rest = &mut labels[..];
        for units in self.subjects.chunk_by(|a, b| !is_within || a == b) {
            let (of_subject, later) = rest.split_at_mut(units.len());
            of_subject.shuffle(rng);
            rest = later;
        }
        labels
    }
}

/// A way to compare one curve between the groups.
trait Comparison: Sync {
    /// Adds the contrasts at every distance, for each pair of groups in turn.
    fn contrasts(&self, labels: &[f64], out: &mut Vec<Contrast>);
}

pub struct GroupTest<'a> {
    design: &'a Design,
    curves: Vec<Box<dyn Comparison + 'a>>,
}

impl<'a> GroupTest<'a> {
    /// `sums` and `information` hold each unit's curves in turn. `clumps` has, for each curve, how
    /// much one pair of points adds to its sums, or zero if those are no counts.
    pub fn new(
        design: &'a Design,
        [sums, information]: [&[f64]; 2],
        clumps: &[f64],
    ) -> Result<Self> {
        let count = design.labels.len();
        let is_group = |label: &f64| design.groups.is_none_or(|groups| *label < groups as f64);
        let length = sums.len() / (count * clumps.len()).max(1);
        let is_whole = length > 0
            && [sums.len(), information.len()] == [length * count * clumps.len(); 2]
            && design.subjects.len() == count
            && design.covariates.iter().all(|column| column.len() == count);
        if !is_whole || design.levels() < 2 || !design.labels.iter().all(is_group) {
            return Err(Error::input("A test needs curves from two or more groups."));
        }
        let comparison = |(curve, &clump): (usize, &f64)| -> Box<dyn Comparison> {
            let of_curve = |all: &[f64]| {
                all.chunks(length).skip(curve).step_by(clumps.len()).flatten().copied().collect()
            };
            let units = Units::new(of_curve(sums), of_curve(information), length, clump);
            if design.is_within() {
                Box::new(Within { design, units })
            } else if design.groups.is_some() && design.covariates.is_empty() {
                Box::new(Between { design, units })
            } else {
                Box::new(Adjusted::new(design, units))
            }
        };
        Ok(Self { design, curves: clumps.iter().enumerate().map(comparison).collect() })
    }

    /// Those of the data, for each curve in turn.
    pub fn contrasts(&self) -> Vec<Contrast> {
        let mut contrasts = Vec::new();
        self.curves.iter().for_each(|curve| curve.contrasts(&self.design.labels, &mut contrasts));
        contrasts
    }

    /// For each permutation in turn, each curve's largest deviate, or NaN if it has none. All the
    /// curves get the same permutations, so their dependence is kept (Westfall and Young 1993).
    pub fn maxima(&self, count: usize, streams: Streams, task: &Task) -> Result<Vec<f64>> {
        let blocks = task.map_with(count.div_ceil(BLOCK), Vec::new, |contrasts, block, task| {
            let indices = block * BLOCK..count.min((block + 1) * BLOCK);
            let labellings: Vec<_> = indices.map(|k| self.design.permuted(streams, k)).collect();
            let mut maxima = vec![0.0; labellings.len() * self.curves.len()];
            for (place, curve) in self.curves.iter().enumerate() {
                for (labels, row) in labellings.iter().zip(maxima.chunks_mut(self.curves.len())) {
                    task.check()?;
                    contrasts.clear();
                    curve.contrasts(labels, contrasts);
                    row[place] = Contrast::largest(contrasts);
                }
            }
            Ok(maxima)
        })?;
        Ok(blocks.concat())
    }
}
