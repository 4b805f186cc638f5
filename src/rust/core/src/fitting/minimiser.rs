//! The least of a second-order criterion over the parameters of a model.

use std::sync::Arc;

use super::axis::Extent;
use super::confounding::Confounding;
use super::criterion::{Criteria, Method};
use super::estimator::{Estimate, Unit};
use super::moments::ModelMoments;
use super::sample::Sample;
use super::search::{Fit, Search};
use super::skew_sign;
use super::space::Space;
use crate::description::{Family, Located, Parameter, Role, Slots};
use crate::numerics::Precision;
use crate::numerics::order::sort_by_value;
use crate::process::Source;
use crate::{Error, Result, Task};

/// A pooled search's ranges are set as for a pattern of at least this many points.
const LEAST_COUNT: f64 = 10.0;

pub struct Minimiser {
    pub family: Family,
    method: Arc<dyn Method>,
    start: Vec<f64>,
    is_simulated: bool,
    /// If the model has types, the positions of their open levels. No criterion depends on them.
    levels: Vec<usize>,
    confounding: Confounding,
}

/// A sample with its criteria.
#[derive(Clone, Copy)]
pub struct Posed<'a> {
    pub sample: &'a Sample<'a>,
    pub criteria: &'a Criteria,
    /// See [`typical_size`].
    pub size: [f64; 2],
    /// The values of a fit to similar data. The search then only descends from those.
    pub near: Option<&'a [f64]>,
}

impl<'a> Posed<'a> {
    pub fn new(sample: &'a Sample<'a>, criteria: &'a Criteria) -> Self {
        Self { sample, criteria, size: typical_size(sample), near: None }
    }
}

/// The number of points that a fit matches, and the area or volume that holds them. A pooled fit has
/// the size of an average pattern, as each must be able to hold some clusters.
pub(super) fn typical_size(sample: &Sample) -> [f64; 2] {
    if !sample.is_pooled {
        return [sample.count(), sample.volume()];
    }
    let intensity: f64 = (0..sample.types).map(|label| sample.level(label)).sum();
    let area = (sample.volume() / sample.members.len() as f64).max(LEAST_COUNT / intensity);
    [intensity * area, area]
}

pub(super) fn duplicates_in_core() -> Error {
    Error::input("The pattern has duplicated points, so it can have no hard core. Remove them.")
}

impl Minimiser {
    /// `area` is that of a typical domain. `start` is the user's start values, NaN where none is
    /// given, or empty.
    pub fn new(family: Family, area: f64, method: Arc<dyn Method>, start: &[f64]) -> Result<Self> {
        let has_types = family.as_multitype().is_some();
        let is_simulated =
            !has_types && !family.has_time() && family.source()? == Source::Simulated;
        let mut levels = family.levels();
        levels.retain(|&level| has_types && family.own_parameters[level].is_searched());
        let (start, confounding) = (start.into(), Confounding::default());
        let mut minimiser = Self { family, method, start, is_simulated, levels, confounding };
        if !is_simulated {
            let mut fixed = minimiser.profiled_values().swap_remove(0);
            // A hard core comes from the closest pair, and is small.
            minimiser
                .open_core()
                .into_iter()
                .for_each(|position| fixed[position] = 0.02 * minimiser.method.reach());
            let space = minimiser.space(fixed, [200.0, area]);
            minimiser.confounding = Confounding::new(&minimiser.family, &space);
        }
        Ok(minimiser)
    }

    /// The positions of the parameters that it cannot tell apart, whatever the data.
    pub fn confounded(&self) -> &[usize] {
        &self.confounding.unidentified
    }

    fn space(&self, mut fixed: Vec<f64>, [count, area]: [f64; 2]) -> Space {
        let reach = self.method.reach();
        let directional = self.method.is_directional();
        let extent = Extent { area, count, reach, directional, simulated: self.is_simulated };
        self.levels.iter().for_each(|&level| fixed[level] = 1.0);
        Space::new(&self.family, fixed, extent, |role| self.method.range(role, extent))
            .holding(&self.confounding.held)
    }

    /// The position of an open hard core that no two points of the model are within.
    fn open_core(&self) -> Option<usize> {
        let parameters = self.family.parameters();
        let is_open = |core: &Parameter| core.role == Role::Core && core.is_searched();
        self.family.root().outer_cores().into_iter().find(|&core| is_open(parameters[core]))
    }

    /// That position, with its estimate.
    fn core(&self, sample: &Sample) -> Result<Option<(usize, f64)>> {
        let Some(position) = self.open_core() else { return Ok(None) };
        match sample.closest_core(&[]) {
            0.0 => Err(duplicates_in_core()),
            core => Ok(Some((position, core))),
        }
    }

    /// Puts the equal parts of a superposition in order of scale, so that every fit names them
    /// alike.
    fn order_parts(parts: &[Located], estimate: &mut Fit) {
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

    /// The least of the criteria over the profiled values.
    pub fn minimise(&self, posed: Posed, task: &Task) -> Result<Fit> {
        let Posed { sample, criteria, size, near } = posed;
        let Self { family, start, .. } = self;
        let core = self.core(sample)?;
        let starts = self.method.starts(family, criteria, task)?;
        let search = |mut fixed: Vec<f64>| {
            core.into_iter().for_each(|(position, value)| fixed[position] = value);
            let search = Search { family, space: &self.space(fixed, size), start, task };
            let mut found = match near {
                Some(values) => search.run_from(values, &*criteria.exact)?,
                None if starts.is_empty() => search.run(criteria)?,
                None => search.run_from_best(&starts, criteria)?,
            };
            if let Some(rules) = family.contrast_rules() {
                (rules.name_alike)(family, &mut found.values);
                found.on_bound = search.space.on_bound(&search.space.place(&found.values));
            }
            Ok(found)
        };
        let profiled = self.profiled_values();
        task.plan(profiled.len());
        let fits = profiled.into_iter().map(search).inspect(|_| task.advance());
        let mut fits = fits.collect::<Result<Vec<_>>>()?;
        let profile = fits.iter().map(|estimate| estimate.loss).collect();
        sort_by_value(&mut fits, |fit| fit.loss);
        let mut best = fits.swap_remove(0);
        for part in family.root().descendants().into_iter().rev() {
            if part.family.slots() == Slots::Numbered {
                Self::order_parts(&part.children().collect::<Vec<_>>(), &mut best);
            }
        }
        self.set_levels(&mut best, sample, task)?;
        let discrepancy =
            near.is_none().then(|| self.method.discrepancy(criteria, &best.process)).flatten();
        self.orient(&mut best, posed, task)?;
        let unit = Unit { loss: best.loss, criteria: Some(criteria.clone()), ..Unit::default() };
        Ok(Estimate { profile, discrepancy, units: vec![unit], ..best })
    }

    /// Writes the levels that the search does not.
    fn set_levels(&self, best: &mut Fit, sample: &Sample, task: &Task) -> Result<()> {
        match &best.process {
            // A Gibbs model is searched by its intensity, but known by its activity.
            ModelMoments::Plain(process) => {
                if let Some((gibbs, level)) =
                    process.conditional_intensity().zip(self.family.root().level())
                {
                    best.values[level] = gibbs.activity(task)?;
                }
            }
            ModelMoments::Dependent(types) => {
                let each = self.family.levels().into_iter().zip(types.levels()).enumerate();
                for (label, (level, intensity)) in
                    each.filter(|(_, (level, _))| self.levels.contains(level))
                {
                    best.values[level] *= sample.level(label) / intensity;
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Turns round each skew that the points lean against, which no second-order criterion can see.
    fn orient(&self, best: &mut Fit, Posed { sample, size, .. }: Posed, task: &Task) -> Result<()> {
        let patterns = || sample.with_pairs().map(|member| &member.pattern.points);
        let lean = |axes| {
            patterns().map(|points| skew_sign::lean(points, &axes, task)).sum::<Result<f64>>()
        };
        for kernel in self.family.root().descendants() {
            if self.method.is_directional()
                && kernel.with_role(Role::is_skew).count() > 0
                && let Some(axes) = kernel.with(&best.values).kernel()?.skew_axes()
                && let space = self.space(self.profiled_values().swap_remove(0), size)
                && let Some(mirrored) = space.mirrored(&best.values, kernel.own_indices())
                && lean(axes)? < 0.0
            {
                best.process = ModelMoments::new(&self.family, &mirrored, Precision::Full)?;
                best.values = mirrored;
            }
        }
        Ok(())
    }

    /// The positions of the estimates from which the criterion is flat all the way to a bound.
    /// Simulated criteria are too rough to tell.
    pub fn flat(&self, values: &[f64], posed: Posed, task: &Task) -> Result<Vec<usize>> {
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
        let space = &self.space(parameters.iter().enumerate().map(held).collect(), posed.size);
        Search { family: &self.family, space, start: &[], task }
            .flat_positions(&values[..parameters.len()], &*posed.criteria.sketch)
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
