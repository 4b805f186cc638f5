//! Pairs of types, and the points that they pick.

use std::ops::Range;

use crate::data::{Domain, Pattern};
use crate::geometry::{Frame, Grid, Point};
use crate::summaries::Statistic;
use crate::{Error, Result};

/// The type of the points that look, and of those that they look for. `None` is any type.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TypePair {
    pub from: Option<u32>,
    pub to: Option<u32>,
}

impl TypePair {
    pub const ANY: Self = Self { from: None, to: None };

    /// How many of a pattern's points look, and how many ordered pairs they make with the others.
    pub fn centres_and_pairs(self, pattern: &Pattern) -> [f64; 2] {
        let [from, to] = [self.from, self.to].map(|wanted| match wanted {
            Some(wanted) => pattern.types.iter().flatten().filter(|&&kind| kind == wanted).count(),
            None => pattern.len(),
        });
        let on_both_sides = if self.may_meet_itself() { from.min(to) } else { 0 };
        [from as f64, from as f64 * to as f64 - on_both_sides as f64]
    }

    /// Whether a point that looks can also be among those that are looked for.
    pub(super) fn may_meet_itself(self) -> bool {
        self.from == self.to || self.from.is_none() || self.to.is_none()
    }
}

/// A summary function of several pairs of types, whose curves go end to end.
#[derive(Debug, Clone)]
pub struct CrossStatistic {
    pub statistic: Statistic,
    pub radii: Vec<f64>,
    pub pairs: Vec<TypePair>,
}

impl CrossStatistic {
    /// The domain's number of types, which must include those of every pair.
    pub(super) fn type_count(&self, domain: &Domain) -> Result<usize> {
        let mut named = self.pairs.iter().flat_map(|pair| [pair.from, pair.to]).flatten();
        let count = domain.types.filter(|&count| named.all(|kind| kind < count));
        count.map(|count| count as usize).ok_or_else(untyped)
    }
}

/// The types that some pairs name. Each is a class, and any others together are the last.
pub(super) struct Classes(Vec<u32>);

impl Classes {
    pub fn new(pairs: &[TypePair]) -> Self {
        let mut named: Vec<u32> =
            pairs.iter().flat_map(|pair| [pair.from, pair.to]).flatten().collect();
        named.sort_unstable();
        named.dedup();
        Self(named)
    }

    pub fn count(&self) -> usize {
        self.0.len() + 1
    }

    pub fn of(&self, kind: u32) -> usize {
        self.0.binary_search(&kind).unwrap_or(self.0.len())
    }

    /// The class of a named type, or all of them.
    pub fn span(&self, kind: Option<u32>) -> Range<usize> {
        kind.map_or(0..self.count(), |kind| self.of(kind)..self.of(kind) + 1)
    }

    /// The pairs of classes that make up a pair of types.
    pub fn cells(
        &self,
        from: Option<u32>,
        to: Option<u32>,
    ) -> impl Iterator<Item = (usize, usize)> {
        self.span(from).flat_map(move |a| self.span(to).map(move |b| (a, b)))
    }
}

fn untyped() -> Error {
    Error::input("The pattern lacks the types that the statistic asks for.")
}

pub(super) fn no_cross_form() -> Error {
    Error::input("This statistic has no form for a pair of types.")
}

pub fn types_of(pattern: &Pattern) -> Result<&[u32]> {
    pattern.types.as_deref().ok_or_else(untyped)
}

/// The points of one type, or of all.
#[derive(Default)]
pub(in crate::summaries) struct Group {
    /// Their indices in the pattern.
    pub members: Vec<usize>,
    pub points: Vec<Point>,
    pub grid: Grid,
}

impl Group {
    /// The index in the pattern of the point in one of the grid's slots.
    pub fn member(&self, slot: usize) -> usize {
        self.members[self.grid.source(slot)]
    }
}

/// A group for each type, and last one for all the points.
#[derive(Default)]
pub(in crate::summaries) struct Groups(Vec<Group>);

impl Groups {
    /// Fills the groups that `pairs` name. `side` gives the cells' side from a group's size.
    pub fn fill(
        &mut self,
        pattern: &Pattern,
        (types, pairs): (usize, &[TypePair]),
        frame: Frame,
        side: impl Fn(usize) -> f64,
    ) -> Result<()> {
        let labels = types_of(pattern)?;
        self.0.resize_with(types + 1, Group::default);
        for (index, group) in self.0.iter_mut().enumerate() {
            let kind = (index < types).then_some(index as u32);
            if !pairs.iter().any(|pair| pair.from == kind || pair.to == kind) {
                continue;
            }
            group.members.clear();
            group
                .members
                .extend((0..labels.len()).filter(|&k| kind.is_none_or(|a| labels[k] == a)));
            group.points.clear();
            group.points.extend(group.members.iter().map(|&k| pattern.points[k]));
            group.grid.fill(&group.points, frame, side(group.points.len()));
        }
        Ok(())
    }

    pub fn of(&self, kind: Option<u32>) -> &Group {
        &self.0[kind.map_or(self.0.len() - 1, |kind| kind as usize)]
    }
}
