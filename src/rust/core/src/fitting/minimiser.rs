//! The estimator that any second-order criterion gives.

use std::sync::Arc;

use super::axis::Extent;
use super::confounding::Confounding;
use super::criterion::{Criteria, Criterion, Method};
use super::estimator::{Diagnostics, Estimate, closest_core};
use super::one_pattern::PatternEstimator;
use super::search::Search;
use super::space::Space;
use super::widening::spatial_extent;
use super::{Trend, evidence, skew_sign};
use crate::data::{Domain, Pattern};
use crate::description::{Family, Located, Parameter, ParameterId, Role, Slots};
use crate::geometry::{Axes, Grid, Point};
use crate::numerics::Precision;
use crate::process::Source;
use crate::summaries::{OneMore, appending};
use crate::{Error, Result, Task};

pub struct Minimiser {
    family: Family,
    domain: Domain,
    method: Arc<dyn Method>,
    trend: Option<Arc<Trend>>,
    start: Vec<f64>,
    is_simulated: bool,
    confounding: Confounding,
}

/// The number of points that a fit matches, and the area that holds them.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub count: f64,
    pub area: f64,
}

impl Minimiser {
    /// A `trend` is fitted first, as if to a Poisson process, and the method must allow for the
    /// same one. `start` is the user's start values, NaN where none is given, or empty.
    pub fn new(
        family: Family,
        domain: &Domain,
        method: Arc<dyn Method>,
        trend: Option<Arc<Trend>>,
        start: Vec<f64>,
    ) -> Result<Self> {
        let is_simulated = family.source()? == Source::Simulated;
        let mut minimiser = Self {
            family: if trend.is_some() { family.with_trend() } else { family },
            domain: domain.clone(),
            method,
            trend,
            start,
            is_simulated,
            confounding: Confounding::default(),
        };
        if !is_simulated {
            let mut fixed = minimiser.profiled_values().swap_remove(0);
            // A hard core comes from the closest pair, and is small.
            minimiser
                .open_core()
                .into_iter()
                .for_each(|position| fixed[position] = 0.02 * minimiser.method.reach());
            minimiser.confounding =
                Confounding::new(&minimiser.family, &minimiser.space(fixed, minimiser.size(200)));
        }
        Ok(minimiser)
    }

    /// One of an estimate's values, if the model has that parameter.
    pub(super) fn value(&self, estimate: &Estimate, id: ParameterId) -> Option<f64> {
        self.family.index_of(id).map(|index| estimate.values[index])
    }

    /// See [`spatial_extent`].
    pub fn extent(&self, estimate: &Estimate) -> f64 {
        spatial_extent(&self.family, &estimate.values, 1)
    }

    fn size(&self, count: usize) -> Size {
        Size { count: count as f64, area: self.domain.window.area() }
    }

    fn space(&self, fixed: Vec<f64>, Size { count, area }: Size) -> Space {
        let reach = self.method.reach();
        let directional = self.method.is_directional();
        let extent = Extent { area, count, reach, directional, simulated: self.is_simulated };
        Space::new(&self.family, fixed, extent).holding(&self.confounding.held)
    }

    /// The estimate for a pattern of `count` points whose criteria are at hand. Any hard core is
    /// that of `points`. The sign of any skew is left as it falls.
    pub fn minimise(
        &self,
        points: &[Point],
        count: usize,
        criteria: &Criteria,
        task: &Task,
    ) -> Result<Estimate> {
        let mut best = self.best(&|| self.closest(points), self.size(count), task, &|search| {
            search.run(&*criteria.sketch, &*criteria.exact)
        })?;
        best.discrepancy =
            self.method.discrepancy(&criteria.observed, best.process.require_moments()?);
        Ok(Estimate { observed: criteria.observed.clone(), ..best })
    }

    /// The position of an open hard core that no two points of the model are within.
    fn open_core(&self) -> Option<usize> {
        let parameters = self.family.parameters();
        let is_open = |core: &Parameter| core.role == Role::Core && core.is_searched();
        self.family.root().outer_cores().into_iter().find(|&core| is_open(parameters[core]))
    }

    fn closest(&self, points: &[Point]) -> f64 {
        let mut grid = Grid::default();
        grid.fill(points, self.domain.window.frame(), 0.0);
        closest_core(&grid, points.len(), &self.domain.window)
    }

    /// That position, with the estimate that `closest` gives.
    fn core(&self, closest: &dyn Fn() -> f64) -> Result<Option<(usize, f64)>> {
        let Some(position) = self.open_core() else { return Ok(None) };
        match closest() {
            0.0 => Err(Error::input(
                "The pattern has duplicated points, so it can have no hard core. Remove them.",
            )),
            core => Ok(Some((position, core))),
        }
    }

    /// Puts the equal parts of a superposition in order of scale, so that every fit names them
    /// alike.
    fn order_parts(parts: &[Located], estimate: &mut Estimate) {
        for (rank, part) in parts.iter().enumerate() {
            let scale = |part: &Located| {
                part.descendants().iter().find_map(|descendant| descendant.find(Role::Length))
            };
            for other in parts[rank + 1..].iter().filter(|other| other.family == part.family) {
                if scale(other).zip(scale(part)).is_some_and(|(theirs, position)| {
                    estimate.values[theirs] < estimate.values[position]
                }) {
                    for (a, b) in part.all().zip(other.all()) {
                        estimate.values.swap(a, b);
                        estimate
                            .on_bound
                            .iter_mut()
                            .filter(|position| [a, b].contains(position))
                            .for_each(|position| *position = a + b - *position);
                    }
                }
            }
        }
    }

    /// The best of what `run` finds at each combination of the profiled values.
    pub(super) fn best(
        &self,
        closest: &dyn Fn() -> f64,
        size: Size,
        task: &Task,
        run: &dyn Fn(&Search) -> Result<Estimate>,
    ) -> Result<Estimate> {
        let core = self.core(closest)?;
        let search = |mut fixed: Vec<f64>| {
            core.into_iter().for_each(|(position, value)| fixed[position] = value);
            run(&Search {
                family: &self.family,
                space: &self.space(fixed, size),
                start: &self.start,
                task,
            })
        };
        let mut fits =
            self.profiled_values().into_iter().map(search).collect::<Result<Vec<_>>>()?;
        let profile = fits.iter().map(|estimate| estimate.loss).collect();
        fits.sort_by(|a, b| a.loss.total_cmp(&b.loss));
        let mut best = fits.swap_remove(0);
        for part in self.family.root().descendants().into_iter().rev() {
            if part.family.slots() == Slots::Numbered {
                Self::order_parts(&part.children().collect::<Vec<_>>(), &mut best);
            }
        }
        // A Gibbs model is searched by its intensity, but known by its activity.
        if let Some((gibbs, level)) =
            best.process.conditional_intensity().zip(self.family.root().level())
        {
            best.values[level] = gibbs.activity(task)?;
        }
        Ok(Estimate { profile, ..best })
    }

    /// Adds what a second-order criterion cannot see: the sign of a skew, and the trend.
    fn complete(&self, mut best: Estimate, points: &[Point], task: &Task) -> Result<Estimate> {
        let lean = |axes: &Axes| skew_sign::lean(points, axes, task);
        self.orient(&mut best, self.size(points.len()), &lean)?;
        match &self.trend {
            Some(trend) => trend.fit(points).attach(&self.family, best),
            None => Ok(best),
        }
    }

    /// Turns round each skew that the points `lean` against.
    pub(super) fn orient(
        &self,
        best: &mut Estimate,
        size: Size,
        lean: &dyn Fn(&Axes) -> Result<f64>,
    ) -> Result<()> {
        for kernel in self.family.root().descendants() {
            if self.method.is_directional()
                && kernel.with_role(Role::is_skew).count() > 0
                && let Some(axes) = kernel.with(&best.values).kernel()?.skew_axes()
                && let space = self.space(self.profiled_values().swap_remove(0), size)
                && let Some(mirrored) = space.mirrored(&best.values, kernel.own_indices())
                && lean(&axes)? < 0.0
            {
                best.process = self.family.build(&mirrored, Precision::Full)?;
                best.values = mirrored;
            }
        }
        Ok(())
    }

    /// See [`Diagnostics::clustering`].
    pub(super) fn clustering(
        &self,
        pattern: &Pattern,
        estimate: &Estimate,
        task: &Task,
    ) -> Result<Option<f64>> {
        if self.family.is_clustered() != Some(true) {
            return Ok(None);
        }
        Ok(Some(match (self.method.isotropic_k_radii(), &self.trend) {
            (Some(radii), None) => evidence::score(
                radii,
                &estimate.observed,
                &[evidence::Effort::of(&pattern.points, None, &self.domain.window)],
            ),
            (_, trend) => evidence::clustering(
                pattern,
                &self.domain,
                self.method.reach(),
                trend.clone(),
                task,
            )?,
        }))
    }

    /// See [`Diagnostics::flat`]. Simulated criteria are too rough to tell.
    pub(super) fn flat(
        &self,
        values: &[f64],
        size: Size,
        sketch: &dyn Fn() -> Result<Box<dyn Criterion>>,
        task: &Task,
    ) -> Result<Vec<usize>> {
        // A Gibbs model's values hold its activity, and not the intensity that was searched.
        if self.is_simulated || self.family.is_gibbs() {
            return Ok(Vec::new());
        }
        let parameters = self.family.parameters();
        let core = self.open_core();
        let held = |(position, parameter): (usize, &&Parameter)| {
            let is_searched = parameter.is_searched() && core != Some(position);
            if is_searched { f64::NAN } else { values[position] }
        };
        let space = &self.space(parameters.iter().enumerate().map(held).collect(), size);
        Search { family: &self.family, space, start: &[], task }
            .flat_positions(&values[..parameters.len()], &*sketch()?)
    }

    /// The fixed values, NaN for the open ones, at each combination of the grids.
    fn profiled_values(&self) -> Vec<Vec<f64>> {
        self.family.parameters().iter().fold(vec![Vec::new()], |heads, parameter| {
            let options =
                if parameter.is_searched() { vec![f64::NAN] } else { parameter.candidates() };
            let extended =
                |&value: &f64| heads.iter().map(move |head| [&head[..], &[value]].concat());
            options.iter().flat_map(extended).collect()
        })
    }
}

impl PatternEstimator for Minimiser {
    fn estimate(&self, pattern: &Pattern, task: &Task) -> Result<Estimate> {
        let points = &pattern.points;
        let best =
            self.minimise(points, points.len(), &self.method.criteria(pattern, task)?, task)?;
        self.complete(best, points, task)
    }

    fn with_one_more<'a>(
        &'a self,
        others: &'a [Point],
        near: &'a [f64],
        task: &'a Task,
    ) -> Result<OneMore<'a, Option<Estimate>>> {
        let mut update = self.method.with_one_more(others, task)?;
        let mut criterion = None;
        Ok(appending(others, move |Pattern { points, .. }, out| {
            update(points[others.len()], &mut criterion)?;
            let criterion = criterion.as_deref().expect("just written");
            let best =
                self.best(&|| self.closest(points), self.size(points.len()), task, &|search| {
                    search.run_from(near, criterion)
                })?;
            *out = Some(self.complete(best, points, task)?);
            Ok(())
        }))
    }

    fn confounded(&self) -> &[usize] {
        &self.confounding.unidentified
    }

    fn diagnose(&self, pattern: &Pattern, estimate: &Estimate, task: &Task) -> Result<Diagnostics> {
        let sketch = || self.method.sketch(pattern, &estimate.observed, task);
        Ok(Diagnostics {
            clustering: self.clustering(pattern, estimate, task)?,
            flat: self.flat(&estimate.values, self.size(pattern.len()), &sketch, task)?,
            ..Diagnostics::default()
        })
    }
}
