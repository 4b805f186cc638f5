//! The estimator that any second-order criterion gives.

use std::sync::Arc;

use super::search::{Criterion, Search};
use super::space::{Extent, Space};
use super::{Estimate, Estimator, Trend, evidence, skew_sign};
use crate::geometry::{Point, Window};
use crate::models::{Family, Process};
use crate::numerics::Precision;
use crate::summaries::{OneMore, appending};
use crate::{Result, Task};

/// A way to measure how well processes fit the patterns of one window.
pub trait Method: Send + Sync {
    fn criteria(&self, points: &[Point], task: &Task) -> Result<Criteria>;

    /// A function from a place to the criterion for `others` and a point there.
    fn with_one_more<'a>(
        &'a self,
        others: &'a [Point],
        task: &'a Task,
    ) -> Result<OneMore<'a, Option<Box<dyn Criterion>>>> {
        Ok(appending(others, move |points, out| {
            self.criteria(points, task).map(|criteria| *out = Some(criteria.exact))
        }))
    }

    /// The longest distance that it looks at.
    fn reach(&self) -> f64;

    /// Whether it can tell one direction from another.
    fn is_directional(&self) -> bool;

    /// The integrated squared difference between the observed curve, if any, and the process's.
    fn discrepancy(&self, _observed: &[f64], _process: &dyn Process) -> Option<f64> {
        None
    }

    /// The radii of the observed curve, if that is K with the isotropic correction.
    fn isotropic_k_radii(&self) -> Option<&[f64]> {
        None
    }
}

pub struct Criteria {
    pub exact: Box<dyn Criterion>,
    /// A cheaper criterion with nearly the same minima.
    pub sketch: Box<dyn Criterion>,
    pub observed: Vec<f64>,
}

pub struct Minimiser {
    pub family: Family,
    pub window: Arc<Window>,
    pub method: Arc<dyn Method>,
    /// Fitted first, as if to a Poisson process. The method must allow for the same trend.
    pub trend: Option<Arc<Trend>>,
    /// The user's start values, NaN where none is given, or empty.
    pub start: Vec<f64>,
}

impl Minimiser {
    fn extent(&self, count: usize) -> Extent {
        Extent {
            area: self.window.area(),
            count: count as f64,
            reach: self.method.reach(),
            directional: self.method.is_directional(),
        }
    }

    /// The estimate for a pattern of `count` points whose criteria are at hand. The sign of any
    /// skew is left as it falls.
    pub fn minimise(&self, count: usize, criteria: &Criteria, task: &Task) -> Result<Estimate> {
        let mut best =
            self.best(count, task, |search| search.run(&*criteria.sketch, &*criteria.exact))?;
        best.discrepancy = self.method.discrepancy(&criteria.observed, &*best.process);
        Ok(Estimate { observed: criteria.observed.clone(), ..best })
    }

    /// The best of what `run` finds at each combination of the profiled values.
    fn best(
        &self,
        count: usize,
        task: &Task,
        run: impl Fn(&Search) -> Result<Estimate>,
    ) -> Result<Estimate> {
        let search = |fixed| {
            let space = &Space::new(&self.family, fixed, self.extent(count));
            run(&Search { family: &self.family, space, start: &self.start, task })
        };
        let mut fits =
            self.profiled_values().into_iter().map(search).collect::<Result<Vec<_>>>()?;
        let profile = fits.iter().map(|estimate| estimate.loss).collect();
        fits.sort_by(|a, b| a.loss.total_cmp(&b.loss));
        let mut best = fits.swap_remove(0);
        // A Gibbs model is searched by its intensity, but known by its activity.
        if self.family.kind == "gibbs" {
            best.values[0] = best.process.activity(task)?;
        }
        Ok(Estimate { profile, ..best })
    }

    /// Adds what a second-order criterion cannot see: the sign of a skew, and the trend.
    fn complete(&self, mut best: Estimate, points: &[Point], task: &Task) -> Result<Estimate> {
        let space = || {
            Space::new(
                &self.family,
                self.profiled_values().swap_remove(0),
                self.extent(points.len()),
            )
        };
        if self.method.is_directional()
            && let Some(axes) = best.process.skew_axes()
            && let Some(mirrored) = space().mirrored(&best.values)
            && skew_sign::is_reversed(points, &axes, task)?
        {
            best.process = self.family.build(&mirrored, Precision::Full)?;
            best.values = mirrored;
        }
        match &self.trend {
            Some(trend) => trend.fit(points).attach(&self.family, best),
            None => Ok(best),
        }
    }

    /// The fixed values, NaN for the open ones, at each combination of the grids.
    fn profiled_values(&self) -> Vec<Vec<f64>> {
        self.family.parameters().iter().fold(vec![Vec::new()], |heads, parameter| {
            let own = [parameter.value.unwrap_or(f64::NAN)];
            let options = if parameter.grid.is_empty() { &own[..] } else { &parameter.grid };
            let extended =
                |&value: &f64| heads.iter().map(move |head| [&head[..], &[value]].concat());
            options.iter().flat_map(extended).collect()
        })
    }
}

impl Estimator for Minimiser {
    fn estimate(&self, points: &[Point], task: &Task) -> Result<Estimate> {
        let best = self.minimise(points.len(), &self.method.criteria(points, task)?, task)?;
        self.complete(best, points, task)
    }

    fn with_one_more<'a>(
        &'a self,
        others: &'a [Point],
        near: &'a Estimate,
        task: &'a Task,
    ) -> Result<OneMore<'a, Option<Estimate>>> {
        let (mut update, mut criterion) = (self.method.with_one_more(others, task)?, None);
        Ok(appending(others, move |points, out| {
            update(points[others.len()], &mut criterion)?;
            let criterion = criterion.as_deref().expect("just written");
            let best =
                self.best(points.len(), task, |search| search.run_from(&near.values, criterion))?;
            *out = Some(self.complete(best, points, task)?);
            Ok(())
        }))
    }

    fn clustering(
        &self,
        points: &[Point],
        estimate: &Estimate,
        task: &Task,
    ) -> Result<Option<f64>> {
        if self.family.kind != "cluster" {
            return Ok(None);
        }
        Ok(Some(match (self.method.isotropic_k_radii(), &self.trend) {
            (Some(radii), None) => {
                evidence::score(radii, &estimate.observed, points.len() as f64, &self.window)
            }
            (_, trend) => evidence::clustering(
                points,
                &self.window,
                self.method.reach(),
                trend.clone(),
                task,
            )?,
        }))
    }
}
