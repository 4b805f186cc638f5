//! The patterns that one step of a fit sees: all of a data set, or those of one group or type.

use std::borrow::Cow;
use std::sync::Arc;

use crate::data::{Domain, Pattern};
use crate::geometry::{Grid, Point};
use crate::process::Surface;
use crate::summaries::{Floored, Reweighted};

#[derive(Clone)]
pub struct Member<'a> {
    pub pattern: Cow<'a, Pattern>,
    pub domain: &'a Domain,
    /// The domain's place in the layout.
    pub place: usize,
    /// The place among the trend's blocks of the sample's first type.
    pub block: usize,
    pub group: usize,
    /// The fitted trend of each of the sample's types. It is empty if there is none.
    pub surfaces: &'a [Arc<Surface>],
}

impl Member<'_> {
    /// A surface's rate at each event, averaged over what is known of its time.
    pub fn rates(&self, surface: &Surface) -> Vec<f64> {
        let Self { pattern, domain, .. } = self;
        surface.rates(&pattern.points, &domain.spans(pattern), domain.duration())
    }
}

#[derive(Clone)]
pub struct Sample<'a> {
    /// Those of the layout.
    pub domains: &'a [Domain],
    pub members: Vec<Member<'a>>,
    pub types: usize,
    /// The number of groups in the data set, whether or not it has all of them.
    pub groups: usize,
    /// Whether each pattern is conditioned on its own count.
    pub is_pooled: bool,
}

impl<'a> Sample<'a> {
    pub fn one(domain: &'a Domain, pattern: &'a Pattern) -> Self {
        let (domains, pattern) = (std::slice::from_ref(domain), Cow::Borrowed(pattern));
        let members = vec![Member { pattern, domain, place: 0, block: 0, group: 0, surfaces: &[] }];
        Self { domains, members, types: 1, groups: 1, is_pooled: false }
    }

    /// The same with the `surfaces` of the trend's blocks, if there are any.
    pub fn under(mut self, surfaces: &'a [Arc<Surface>]) -> Self {
        for member in self.members.iter_mut().filter(|_| !surfaces.is_empty()) {
            member.surfaces = &surfaces[member.block..][..self.types];
        }
        self
    }

    pub fn of_group(&self, group: usize) -> Self {
        let members = self.members.iter().filter(|member| member.group == group);
        Self { members: members.cloned().collect(), ..*self }
    }

    pub fn of_type(&self, label: usize) -> Self {
        let alone = |member: &Member<'a>| Member {
            pattern: match self.types {
                1 => member.pattern.clone(),
                _ => Cow::Owned(member.pattern.of_type(label as u32)),
            },
            surfaces: member.surfaces.get(label..=label).unwrap_or_default(),
            block: member.block + label,
            ..*member
        };
        Self { members: self.members.iter().map(alone).collect(), types: 1, ..*self }
    }

    /// Each group under the `surfaces`, or if `by_type` each type of each in turn.
    pub fn units(&self, by_type: bool, surfaces: &'a [Arc<Surface>]) -> Vec<Self> {
        let groups = (0..self.groups).map(|group| self.of_group(group).under(surfaces));
        if !by_type {
            return groups.collect();
        }
        groups.flat_map(|group| (0..group.types).map(move |label| group.of_type(label))).collect()
    }

    pub fn count(&self) -> f64 {
        self.members.iter().map(|member| member.pattern.len() as f64).sum()
    }

    pub fn count_of(&self, label: usize) -> f64 {
        let labels = self.members.iter().flat_map(|member| member.pattern.types.iter().flatten());
        let of_type = labels.filter(|&&other| other as usize == label);
        if self.types == 1 { self.count() } else { of_type.count() as f64 }
    }

    pub fn volume(&self) -> f64 {
        self.members.iter().map(|member| member.domain.volume()).sum()
    }

    /// The mean of a type's trend over all the domains, or without one its mean intensity.
    pub fn level(&self, label: usize) -> f64 {
        let mass =
            |member: &Member| Some(member.surfaces.get(label)?.mean() * member.domain.volume());
        let masses: Option<f64> = self.members.iter().map(mass).sum();
        masses.unwrap_or_else(|| self.count_of(label)) / self.volume()
    }

    /// The most points that a simulation of a model for it may need before it counts as a runaway.
    /// Points are proposed all over a window's frame, at the peak of any of these trends.
    pub fn affordable_count(&self, surfaces: &[Arc<Surface>]) -> f64 {
        let peak = surfaces.iter().map(|surface| surface.peak / surface.mean()).fold(1.0, f64::max);
        let framed =
            |member: &Member| member.domain.window.frame().area() * member.domain.duration();
        let largest = self.members.iter().map(framed).fold(0.0, f64::max);
        1e4 + 60.0 * peak * largest * self.count() / self.volume()
    }

    /// The patterns whose pairs count. In a pooled fit, those without a pair have no curve.
    pub fn with_pairs(&self) -> impl Iterator<Item = &Member<'a>> {
        self.members.iter().filter(|member| !self.is_pooled || member.pattern.len() > 1)
    }

    /// The trends by which a pattern's pairs are weighted. Its count takes the place of flat ones.
    pub fn trends(&self, member: &Member<'a>) -> &'a [Arc<Surface>] {
        let is_flat = member.surfaces.iter().all(|surface| surface.design.is_flat());
        if self.is_pooled && is_flat { &[] } else { member.surfaces }
    }

    fn points<'b>(&self, member: &'b Member, label: Option<usize>) -> Cow<'b, [Point]> {
        match label.filter(|_| self.types > 1) {
            Some(label) => member.pattern.of_type(label as u32).points.into(),
            None => Cow::Borrowed(&member.pattern.points),
        }
    }

    /// The patterns whose pairs count. Each trend has a `floor`, as a multiple of its median at the
    /// points.
    pub fn reweighted(&self, floor: f64) -> Vec<Reweighted<'_>> {
        let mut all = Vec::new();
        for member in self.with_pairs() {
            let points: Vec<_> =
                (0..self.types).map(|label| self.points(member, Some(label))).collect();
            let surfaces = self.trends(member).iter();
            let floored = |(map, points): (&Arc<Surface>, &Cow<[Point]>)| {
                Floored::new(map.clone(), points, floor)
            };
            all.push(Reweighted {
                pattern: &member.pattern,
                window: &member.domain.window,
                domain: member.place,
                trends: surfaces.clone().zip(&points).map(floored).collect(),
                means: surfaces.map(|surface| surface.mean()).collect(),
                points,
            });
        }
        all
    }

    /// The estimate of a hard core between two `types`, or among all the points if none are named.
    /// The closest pair overestimates it, so this has spatstat's correction. Without a pair it is
    /// infinite.
    pub fn closest_core(&self, types: &[usize]) -> f64 {
        let is_one_set = types.first() == types.last();
        let (mut least, mut count, mut grid) = (f64::INFINITY, 0.0, Grid::default());
        for member in self.members.iter().filter(|member| member.pattern.len() > 1) {
            let frame = member.domain.window.frame();
            let [from, to] =
                [types.first(), types.last()].map(|label| self.points(member, label.copied()));
            grid.fill(&to, frame, 0.0);
            let diameter = frame.size().norm();
            // Types may share a place, and then all but nothing keeps them apart.
            let closest = if is_one_set { 0.0 } else { 1e-12 * diameter };
            for (index, &p) in from.iter().enumerate() {
                let is_itself = |slot| is_one_set && grid.source(slot) == index;
                let nearest = grid.nearest_to(p, least.min(diameter), is_itself).sqrt();
                least = least.min(nearest.max(closest));
            }
            count += member.pattern.len() as f64;
        }
        if least.is_finite() { least * count / (count + 1.0) } else { least }
    }
}
