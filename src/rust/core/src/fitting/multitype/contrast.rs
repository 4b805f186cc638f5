//! Minimum contrast on the summaries of every pair of types at once, after any trend.

use std::f64::consts::PI;
use std::sync::Arc;

use super::coordinates::{Coordinates, Link};
use crate::data::{Domain, Pattern};
use crate::description::{ContrastRules, Family, Guess, Parameter, Role};
use crate::fitting::evidence::clustering;
use crate::fitting::{
    ContrastSettings, Diagnostics, Estimate, PatternEstimator, Trend, TypedTrend, WithFloor,
};
use crate::numerics::minimise::{Minimum, Objective, descend};
use crate::process::{Moment, Surface};
use crate::summaries::{CrossStatistic, Statistic, Summary, TypePair, TypedIntensity};
use crate::{Error, Result, Task};

/// The starts: a radius as a share of the longest distance, and the share of clustering that the
/// types have in common.
const STARTS: [(f64, f64); 6] =
    [(0.06, 0.25), (0.06, 0.75), (0.16, 0.25), (0.16, 0.75), (0.4, 0.25), (0.4, 0.75)];
/// Each takes so many steps, and the best few go on to the end.
const FIRST_STEPS: usize = 8;
const FINALISTS: usize = 2;
const MAX_STEPS: usize = 300;
const TOLERANCE: f64 = 1e-6;

pub struct CrossContrast {
    family: Family,
    rules: ContrastRules,
    domain: Domain,
    trend: Option<Arc<TypedTrend>>,
    settings: ContrastSettings,
    moment: Moment,
    pairs: Vec<[usize; 2]>,
    /// That of the `pairs`, and then of those with two types, reversed.
    summary: Box<dyn Summary>,
    /// The index of each type's level.
    levels: Vec<usize>,
}

impl CrossContrast {
    pub fn new(
        family: Family,
        rules: ContrastRules,
        domain: &Domain,
        trend: Option<Arc<TypedTrend>>,
        settings: ContrastSettings,
        task: &Task,
    ) -> Result<Self> {
        let level = family.as_multitype().and_then(|multitype| multitype.level).unwrap_or_default();
        let levels = family.by_type(level);
        let count = levels.len();
        let pairs: Vec<[usize; 2]> =
            (0..count).flat_map(|a| (a..count).map(move |b| [a, b])).collect();
        check_size(&family, pairs.len() * settings.radii.len(), count, task)?;
        let typed = |[a, b]: [usize; 2]| TypePair { from: Some(a as u32), to: Some(b as u32) };
        let reversed = pairs.iter().filter(|[a, b]| a != b).map(|&[a, b]| [b, a]);
        let cross = CrossStatistic {
            statistic: settings.statistic,
            radii: settings.radii.clone(),
            pairs: pairs.iter().copied().chain(reversed).map(typed).collect(),
        };
        let intensity = trend
            .clone()
            .map(|trend| Arc::new(WithFloor(trend, settings.floor)) as Arc<dyn TypedIntensity>);
        let summary = cross.prepare(domain, intensity, task)?;
        let moment =
            if matches!(settings.statistic, Statistic::K(_)) { Moment::K } else { Moment::Pcf };
        Ok(Self {
            family,
            rules,
            domain: domain.clone(),
            trend,
            settings,
            moment,
            pairs,
            summary,
            levels,
        })
    }

    /// Each pair's curve. An edge correction weighs a pair from one end, so the two ways differ, and
    /// their mean does not depend on the order of the types.
    fn observed(&self, pattern: &Pattern, task: &Task) -> Result<Vec<f64>> {
        let length = self.settings.radii.len();
        let mut curves = self.summary.curve(pattern, task)?;
        let reversed = curves.split_off(self.pairs.len() * length);
        let mixed = curves.chunks_mut(length).zip(&self.pairs).filter(|(_, [a, b])| a != b);
        for (value, other) in mixed.flat_map(|(curve, _)| curve).zip(reversed) {
            *value = value.midpoint(other);
        }
        Ok(curves)
    }

    fn reach(&self) -> f64 {
        self.settings.radii[self.settings.radii.len() - 1]
    }

    fn coordinates(&self, count: f64) -> Coordinates {
        let area = self.domain.window.area();
        let reach = self.reach();
        let is_level = |parameter: &Parameter| {
            self.levels.iter().any(|&k| self.family.own_parameters[k].name == parameter.name)
        };
        Coordinates::new(&self.family, |parameter| match parameter.role {
            _ if is_level(parameter) => None,
            Role::Intensity => Some((Link::Asinh(0.5 / area), (0.0, 100.0 * count / area))),
            Role::Variance => Some((Link::Asinh(0.1), (0.0, 10.0))),
            Role::Loading => Some((Link::Identity, (-3.0, 3.0))),
            Role::DegreesOfFreedom => Some((Link::Log(0.0), (0.25, 20.0))),
            _ => Some((Link::Log(0.0), (0.005 * reach, reach))),
        })
    }

    /// The mean of `g - 1` within a radius, for each two types.
    fn excess(&self, observed: &[f64], radius: f64) -> Vec<Vec<f64>> {
        let radii = &self.settings.radii;
        let within = |curve: &[f64]| {
            let end = radii.partition_point(|&r| r < radius).clamp(1, radii.len() - 1);
            let known = (1..=end).filter(|&k| curve[k].is_finite());
            let [sum, total] = known.fold([0.0; 2], |[sum, total], k| match self.moment {
                Moment::K => [curve[k], PI * radii[k] * radii[k]],
                Moment::Pcf => [sum + curve[k] * radii[k], total + radii[k]],
            });
            if total > 0.0 { sum / total - 1.0 } else { 0.0 }
        };
        let mut table = vec![vec![0.0; self.levels.len()]; self.levels.len()];
        for (&[a, b], curve) in self.pairs.iter().zip(observed.chunks(radii.len())) {
            table[a][b] = within(curve);
            table[b][a] = table[a][b];
        }
        table
    }

    fn minimise(&self, problem: &Problem, observed: &[f64]) -> Result<Minimum> {
        let Coordinates { bounds, .. } = problem.coordinates;
        let mut found = Vec::new();
        for (share, shared) in STARTS {
            let radius = share * self.reach();
            let guess = Guess { radius, shared, excess: self.excess(observed, radius) };
            let x = problem.coordinates.place(&(self.rules.start)(&self.family, &guess));
            found.push(descend(problem, &x, bounds, TOLERANCE, FIRST_STEPS)?);
        }
        found.sort_by(|a, b| a.loss.total_cmp(&b.loss));
        let finish = |minimum: &Minimum| descend(problem, &minimum.x, bounds, TOLERANCE, MAX_STEPS);
        let ends = found[..FINALISTS].iter().map(finish).collect::<Result<Vec<_>>>()?;
        let best = ends.into_iter().min_by(|a, b| a.loss.total_cmp(&b.loss));
        best.filter(|minimum| minimum.loss.is_finite()).ok_or_else(|| {
            Error::input("The contrast is nowhere finite. Check the model's fixed parameters.")
        })
    }

    fn surfaces(&self, coefficients: &[f64]) -> Vec<Arc<Surface>> {
        self.trend.as_ref().map_or_else(Vec::new, |trend| trend.surfaces(coefficients))
    }
}

/// The search holds the slope of each of `terms` in each parameter. Two numbers count as a point.
fn check_size(family: &Family, terms: usize, types: usize, task: &Task) -> Result<()> {
    let open = family.own_parameters.iter().filter(|parameter| parameter.is_searched()).count();
    task.allow_points(0.5 * terms as f64 * open.max(1) as f64).map_err(|_| {
        Error::Limit(format!(
            "This model is fitted to every pair of types at once, and {types} types need too much \
             memory. Merge or leave out some types, or raise `options(coppice.max_points = )`."
        ))
    })
}

struct Problem<'a> {
    contrast: &'a CrossContrast,
    coordinates: &'a Coordinates,
    /// For each value of the joined curves that counts: its index, its power and its weight.
    targets: Vec<(usize, f64, f64)>,
    task: &'a Task,
}

impl Objective for Problem<'_> {
    fn evaluate(&self, x: &[f64], terms: &mut Vec<f64>) -> Result<f64> {
        self.task.check()?;
        let CrossContrast { family, settings, moment, pairs, .. } = self.contrast;
        let Ok(process) = family.build_multitype(&self.coordinates.values(x)) else {
            return Ok(f64::INFINITY);
        };
        let mut curves = vec![0.0; pairs.len() * settings.radii.len()];
        for (&pair, out) in pairs.iter().zip(curves.chunks_mut(settings.radii.len())) {
            process.cross_moment(pair, *moment, &settings.radii, out);
        }
        let power = |value: f64| {
            if settings.q == 0.25 { value.sqrt().sqrt() } else { value.powf(settings.q) }
        };
        terms.clear();
        terms.extend(self.targets.iter().map(|&(k, target, _)| power(curves[k]) - target));
        let size =
            |gap: f64| if settings.p == 2.0 { gap * gap } else { gap.abs().powf(settings.p) };
        Ok(terms.iter().zip(&self.targets).map(|(&gap, target)| target.2 * size(gap)).sum())
    }

    fn derivatives(&self, terms: &[f64], slopes: &mut Vec<f64>, curvatures: &mut Vec<f64>) {
        let p = self.contrast.settings.p;
        let secant = |(gap, target): (&f64, &(usize, f64, f64))| {
            target.2 * p * gap.abs().max(1e-12).powf(p - 2.0)
        };
        *curvatures = terms.iter().zip(&self.targets).map(secant).collect();
        *slopes = terms.iter().zip(&*curvatures).map(|(gap, secant)| gap * secant).collect();
    }
}

impl PatternEstimator for CrossContrast {
    fn estimate(&self, pattern: &Pattern, task: &Task) -> Result<Estimate> {
        let observed = self.observed(pattern, task)?;
        let coordinates = &self.coordinates(pattern.len() as f64);
        let weighted = observed.iter().zip(self.settings.weights.iter().cycle()).enumerate();
        let mut targets: Vec<(usize, f64, f64)> = (weighted
            .filter(|(_, (value, w))| (*value + *w).is_finite()))
        .map(|(k, (value, &weight))| (k, value.powf(self.settings.q), weight))
        .collect();
        let count = targets.len() as f64;
        targets.iter_mut().for_each(|target| target.2 /= count);
        let best =
            self.minimise(&Problem { contrast: self, coordinates, targets, task }, &observed)?;
        let mut values = coordinates.values(&best.x);
        (self.rules.name_alike)(&self.family, &mut values);
        let fitted = self.trend.as_ref().map(|trend| trend.fit(pattern)).transpose()?;
        let converged = best.converged && fitted.as_ref().is_none_or(|fit| fit.converged);
        let coefficients = fitted.map(|fit| fit.coefficients).unwrap_or_default();
        let surfaces = self.surfaces(&coefficients);
        let counts = pattern.type_counts(self.levels.len() as u32);
        let levels = self.family.build_multitype(&values)?.levels();
        for (kind, &index) in self.levels.iter().enumerate() {
            let plain = counts[kind] as f64 / self.domain.window.area();
            if self.family.own_parameters[index].is_searched() {
                values[index] *=
                    surfaces.get(kind).map_or(plain, |surface| surface.mean()) / levels[kind];
            }
        }
        let process = self.family.build_pooled(&values, surfaces)?;
        let on_bound = coordinates.on_bound(&values);
        values.extend(coefficients);
        Ok(Estimate { converged, on_bound, observed, ..Estimate::new(values, process, best.loss) })
    }

    fn diagnose(&self, pattern: &Pattern, estimate: &Estimate, task: &Task) -> Result<Diagnostics> {
        let surfaces = self.surfaces(&estimate.values[self.family.parameter_count()..]);
        let domain = &Domain::from(self.domain.window.clone());
        let of_type = |kind: usize| {
            let trend =
                surfaces.get(kind).map(|surface| Trend::new(surface.as_offset())).transpose()?;
            clustering(
                &pattern.of_type(kind as u32),
                domain,
                self.reach(),
                trend.map(Arc::new),
                task,
            )
        };
        let clustering_by_type = (0..self.levels.len()).map(of_type).collect::<Result<_>>()?;
        Ok(Diagnostics { clustering_by_type, ..Diagnostics::default() })
    }
}
