//! Contrasts and pair likelihoods of several patterns.
//!
//! Each pattern is scaled by its own count, so that counts which vary from pattern to pattern do
//! not pass for clustering.

use std::sync::Arc;

use super::conditioning::Distances;
use super::strata::{Member, Strata};
use crate::description::Family;
use crate::fitting::criterion::{Criteria, Method};
use crate::fitting::estimator::{Diagnostics, Estimate, closest_pooled_core};
use crate::fitting::minimiser::Size;
use crate::fitting::{
    Contrast, ContrastSettings, Minimiser, PairLikelihood, PairSettings, evidence, skew_sign,
};
use crate::geometry::Axes;
use crate::process::Surface;
use crate::summaries::{Floored, PairCorrection, PooledPairs, Sample, Statistic, ordered_pairs};
use crate::{Error, Result, Task};

/// The search's ranges are set as for a pattern of at least this many points.
const LEAST_COUNT: f64 = 10.0;

enum Parts {
    /// With the floor under any trend.
    Contrast(Arc<Contrast>, PooledPairs, f64),
    /// One for each window.
    Likelihoods(Vec<Arc<PairLikelihood>>),
}

pub(super) struct PooledMinimiser {
    pub minimiser: Minimiser,
    parts: Parts,
    distances: Distances,
    reach: f64,
    is_clustered: bool,
}

/// The patterns of one group, with the fitted intensity of every stratum.
#[derive(Clone, Copy)]
pub(super) struct Group<'a> {
    pub strata: &'a Strata,
    pub members: &'a [Member<'a>],
    pub surfaces: &'a [Surface],
}

impl<'a> Group<'a> {
    fn with_pairs(self) -> impl Iterator<Item = &'a Member<'a>> {
        self.members.iter().filter(|member| member.points.len() > 1)
    }

    fn trend(self, member: &Member) -> Option<&'a Surface> {
        Some(&self.surfaces[member.stratum]).filter(|surface| !surface.design.is_flat())
    }

    /// Each trend has a floor at that multiple of its median at the points.
    fn samples(self, floor: f64) -> Vec<Sample<'a>> {
        let sample = |member: &Member<'a>| Sample {
            points: member.points,
            window: self.strata.each[member.stratum].window,
            trend: self.trend(member).map(|surface| {
                (Floored::new(Arc::new(surface.clone()), member.points, floor), surface.mean())
            }),
        };
        self.with_pairs().map(sample).collect()
    }

    /// That of an average pattern, as each must be able to hold some clusters.
    fn size(self) -> Size {
        let intensity = self.strata.mean(self.surfaces, self.members);
        let total: f64 = self.members.iter().map(|member| self.strata.window(member).area()).sum();
        let area = (total / self.members.len() as f64).max(LEAST_COUNT / intensity);
        Size { count: intensity * area, area }
    }
}

impl PooledMinimiser {
    pub fn contrast(
        family: &Family,
        strata: &Strata,
        settings: ContrastSettings,
        start: Vec<f64>,
        task: &Task,
    ) -> Result<Self> {
        let pairs = PooledPairs::new(settings.statistic, &strata.layout, &settings.radii, task)?;
        let floor = settings.floor;
        let contrast = Arc::new(Contrast::new(&strata.layout.domains[0], settings, task)?);
        Self::new(
            family,
            strata,
            contrast.clone(),
            Parts::Contrast(contrast, pairs, floor),
            start,
            task,
        )
    }

    pub fn likelihood(
        family: &Family,
        strata: &Strata,
        settings: PairSettings,
        start: Vec<f64>,
        task: &Task,
    ) -> Result<Self> {
        let domains = &strata.layout.domains;
        let parts = task.quiet().map(domains.len(), |index, task| {
            PairLikelihood::new(&domains[index].window, settings.clone(), task).map(Arc::new)
        })?;
        Self::new(family, strata, parts[0].clone(), Parts::Likelihoods(parts), start, task)
    }

    fn new(
        family: &Family,
        strata: &Strata,
        method: Arc<dyn Method>,
        parts: Parts,
        start: Vec<f64>,
        task: &Task,
    ) -> Result<Self> {
        let domain = &strata.layout.domains[0];
        Ok(Self {
            reach: method.reach(),
            minimiser: Minimiser::new(family.clone(), domain, method, None, start)?,
            parts,
            distances: Distances::new(&strata.layout, task)?,
            is_clustered: family.is_clustered() == Some(true),
        })
    }

    fn criteria(&self, group: Group, task: &Task) -> Result<Criteria> {
        // A likelihood counts every pair alike, as an infinite floor does.
        let floor = if let Parts::Contrast(.., floor) = self.parts { floor } else { f64::INFINITY };
        let samples = group.samples(floor);
        if samples.is_empty() {
            return Err(Error::input("Each group needs a pattern with at least two points."));
        }
        let Criteria { exact, sketch, observed } = match &self.parts {
            Parts::Contrast(contrast, pairs, _) => {
                contrast.criteria_of(pairs.curve(&samples, task)?)?
            }
            Parts::Likelihoods(parts) => {
                let each = group.with_pairs().zip(&samples);
                let each = each.map(|(member, sample)| {
                    (&*parts[sample.window], member.points, group.trend(member))
                });
                PairLikelihood::pooled_criteria(&each.collect::<Vec<_>>(), &task.quiet())?
            }
        };
        let weight = |sample: &Sample| {
            let window = &group.strata.layout.domains[sample.window].window;
            let pairs = ordered_pairs(sample.points.len());
            (self.distances.densities(sample, window), pairs / window.area())
        };
        let weights: Vec<_> = samples.iter().map(weight).collect();
        let [exact, sketch] =
            [exact, sketch].map(|criterion| self.distances.conditioned(criterion, &weights));
        Ok(Criteria { exact, sketch, observed })
    }

    pub fn estimate(&self, group: Group, task: &Task) -> Result<Estimate> {
        let criteria = self.criteria(group, task)?;
        let closest = || {
            closest_pooled_core(
                group.with_pairs().map(|member| (member.points, group.strata.window(member))),
            )
        };
        let mut best = self.minimiser.best(&closest, group.size(), task, &|search| {
            search.run(&*criteria.sketch, &*criteria.exact)
        })?;
        let lean = |axes: &Axes| {
            group.with_pairs().map(|member| skew_sign::lean(member.points, axes, task)).sum()
        };
        self.minimiser.orient(&mut best, group.size(), &lean)?;
        Ok(best)
    }

    pub fn diagnose(&self, group: Group, values: &[f64], task: &Task) -> Result<Diagnostics> {
        let sketch = || Ok(self.criteria(group, task)?.sketch);
        Ok(Diagnostics {
            clustering: self.is_clustered.then(|| self.clustering(group, task)).transpose()?,
            flat: self.minimiser.flat(values, group.size(), &sketch, task)?,
            ..Diagnostics::default()
        })
    }

    fn clustering(&self, group: Group, task: &Task) -> Result<f64> {
        let radii: Vec<f64> = (0..=128).map(|k| self.reach * f64::from(k) / 128.0).collect();
        let statistic = Statistic::K(PairCorrection::Isotropic);
        let pairs = PooledPairs::new(statistic, &group.strata.layout, &radii, task)?;
        let samples = group.samples(evidence::FLOOR);
        let effort = |sample: &Sample| {
            let intensity = sample.trend.as_ref().map(|(intensity, _)| intensity);
            let window = &group.strata.layout.domains[sample.window].window;
            evidence::Effort::of(sample.points, intensity, window)
        };
        let k = pairs.curve(&samples, task)?;
        Ok(evidence::score(&radii, &k, &samples.iter().map(effort).collect::<Vec<_>>()))
    }
}
