//! Maximum likelihood for the space-time Hawkes process.
//!
//! The conditional intensity is the immigrants' rate, plus what earlier events trigger. Its integral
//! counts only the offspring that would land in the window before the period's end. Events outside
//! the window or before the period are unseen, and what they trigger is taken at its mean.
//!
//! A rounded time is uniform in its step, so each rate is a mean over the steps of its events.
//! Patterns and independent types add their log-likelihoods, and share the trend's coefficients.

mod edges;
mod series;
mod ties;

use std::sync::Arc;

pub use series::Ancestry;
use series::{Model, Series, Trigger};

use super::axis::{Extent, Link, Range};
use super::estimator::{Diagnostics, Estimate, Unit};
use super::likelihood::Likelihood;
use super::sample::{Member, Sample};
use super::search::ranked;
use super::space::Space;
use super::trend::{FittedTrend, JointFit, Trend};
use crate::data::{Dataset, Domain, Pattern, TimeSpan};
use crate::description::{Family, Role};
use crate::numerics::minimise::{Objective, UNBOUNDED, descend};
use crate::process::Surface;
use crate::{Error, Result, Task};

/// The places and times at which the unseen events' part is integrated: in all, and at least in
/// each pattern.
const NODES: usize = 2000;
const FEWEST_NODES: usize = 250;
/// The share of the period whose events show how many came just before it.
const EARLY: f64 = 0.1;
/// The most events that a Poisson process may have within the cutoff, which keeps the cost linear.
const MOST_NEIGHBOURS: f64 = 5000.0;
/// The search starts from the best few of the scales that give so many, with these shapes.
const FIRST_NEIGHBOURS: [f64; 5] = [0.01, 0.2, 2.0, 20.0, 150.0];
const FIRST_SHAPES: [f64; 4] = [0.02, 0.2, 2.0, 20.0];
const DESCENTS: usize = 2;

pub struct HawkesLikelihood {
    family: Family,
    trend: Arc<Trend>,
    /// The indices of `kappa`, `mu`, `sigma` and `delay` among one type's parameters.
    positions: [usize; 4],
}

/// One type in one group, which has a trigger of its own.
struct Triggering<'a> {
    sample: Sample<'a>,
    /// One for each of the sample's patterns.
    series: Vec<Series<'a>>,
    space: Space,
    positions: [usize; 4],
    /// The index of its first value in an estimate, and of its first coordinate.
    first_value: usize,
    first_axis: usize,
}

/// Its coordinates are those of each unit in turn, and then the trend's. Its terms are the log
/// intensities at the events, and last the integral.
struct Problem<'a> {
    trend: &'a Trend,
    units: Vec<Triggering<'a>>,
}

impl HawkesLikelihood {
    pub fn new(family: Family, trend: Arc<Trend>) -> Result<Self> {
        let part = if family.is_by_part() { &family.parts[0] } else { &family };
        let roles = [Role::Intensity, Role::Branching, Role::Length, Role::Duration];
        let [Some(kappa), Some(mu), Some(sigma), Some(delay)] =
            roles.map(|role| part.root().find(role))
        else {
            return Err(Error::input("Only a Hawkes model has this likelihood."));
        };
        if trend.strata.layout.domains.iter().any(|domain| domain.period.is_none()) {
            return Err(Error::input("A space-time model needs a period."));
        }
        Ok(Self { family, trend, positions: [kappa, mu, sigma, delay] })
    }

    /// Those of the groups that have patterns, given the Poisson fit.
    fn units<'a>(
        &self,
        sample: &Sample<'a>,
        poisson: &'a FittedTrend,
        task: &'a Task,
    ) -> Result<Vec<Triggering<'a>>> {
        let (mut units, positions) = (Vec::<Triggering>::new(), self.positions);
        let all = sample.units(true, &poisson.surfaces).into_iter().enumerate();
        for (index, unit) in all.filter(|(_, unit)| !unit.members.is_empty()) {
            if unit.count() == 0.0 {
                return Err(Error::input("Each group needs an event of each type."));
            }
            let (nodes, early) =
                ((NODES / unit.members.len()).max(FEWEST_NODES), early_level(&unit));
            let series = unit.members.iter().map(|member| Series::new(member, nodes, early, task));
            let part = self.family.parts.get(index % sample.types).unwrap_or(&self.family);
            let (series, space, sample) = (series.collect(), space(part, &unit), unit);
            let first_value = index * part.parameter_count();
            let first_axis = units.iter().map(|unit| unit.space.dimension()).sum();
            units.push(Triggering { sample, series, space, positions, first_value, first_axis });
        }
        Ok(units)
    }

    /// For each event of each pattern in turn, given an estimate's values.
    pub fn ancestry(&self, data: Dataset, values: &[f64], task: &Task) -> Result<Vec<Ancestry>> {
        let strata = &self.trend.strata;
        let [values, coefficients] = strata.split(&self.family, values)?;
        // Without a formula, the coefficients are the logs of the open levels.
        let each = self.family.parameters().into_iter().cycle().zip(values);
        let open =
            each.filter(|(parameter, _)| parameter.role.is_level() && parameter.is_searched());
        let logs: Vec<f64> = open.map(|(_, level)| level.ln()).collect();
        let surfaces = &strata.surfaces(if strata.is_given { coefficients } else { &logs });
        let sample = strata.sample(data);
        let poisson = self.trend.fit(&sample);
        let blank = |pattern: &Pattern| vec![Ancestry::default(); pattern.len()];
        let mut found: Vec<_> = data.patterns.iter().map(blank).collect();
        for (index, unit) in self.units(&sample, &poisson, task)?.iter().enumerate() {
            let (group, label) = (index / sample.types, index % sample.types);
            let members = (0..found.len()).filter(|&k| sample.members[k].group == group);
            let models = unit.models(&values[unit.first_value..], surfaces);
            for ((series, model), member) in unit.series.iter().zip(models).zip(members) {
                let types = data.patterns[member].types.as_ref().filter(|_| sample.types > 1);
                let is_of_type = |&k: &usize| types.is_none_or(|types| types[k] as usize == label);
                let events: Vec<usize> = (0..found[member].len()).filter(is_of_type).collect();
                for (&event, source) in events.iter().zip(series.ancestry(model)?) {
                    let parent = source.parent.map(|(index, chance)| (events[index], chance));
                    found[member][event] = Ancestry { parent, ..source };
                }
            }
        }
        Ok(found.concat())
    }
}

/// The rate at the periods' starts, as a multiple of what the Poisson trend says.
fn early_level(unit: &Sample) -> f64 {
    let (mut seen, mut early, mut all) = (0.0, 0.0, 0.0);
    for Member { pattern, domain, surfaces, .. } in &unit.members {
        let share_early = |span: &TimeSpan| match EARLY * domain.duration() - span.start {
            left if left > 0.0 => (left / span.width()).min(1.0),
            _ => 0.0,
        };
        seen += domain.spans(pattern).iter().map(share_early).sum::<f64>();
        early += EARLY * surfaces[0].mean_until(EARLY) * domain.volume();
        all += surfaces[0].mean() * domain.volume();
    }
    (seen + 1.0) / (early / all * unit.count() + 1.0)
}

/// The side of the largest window, the longest period and the longest step of time.
fn scales(unit: &Sample) -> [f64; 3] {
    let most =
        |of: fn(&Domain) -> f64| unit.members.iter().map(|k| of(k.domain)).fold(0.0, f64::max);
    [most(|domain| domain.window.area().sqrt()), most(Domain::duration), most(Domain::time_step)]
}

/// It lacks `kappa`, which the trend sets.
fn space(part: &Family, unit: &Sample) -> Space {
    let [reach, length, step] = scales(unit);
    let fixed = part.own_parameters.iter().map(|parameter| parameter.fixed().unwrap_or(f64::NAN));
    Space::new(part, fixed.collect(), Extent::new(unit.volume(), unit.count(), reach), |role| {
        let (least, most) = match role {
            Role::Branching => (1e-3, 10.0),
            Role::Length => (1e-6 * reach, 0.25 * reach),
            _ => ((1e-8 * length).max(1e-3 * step), 0.5 * length),
        };
        Some(Range::between(Link::Log(1.0), least, most))
    })
}

impl Triggering<'_> {
    /// The model of each series, given the unit's values.
    fn models<'b>(&self, values: &[f64], surfaces: &'b [Arc<Surface>]) -> Vec<Model<'b>> {
        let [_, mu, sigma, delay] = self.positions.map(|position| values[position]);
        let (trigger, members) = (Trigger { sigma, delay }, self.sample.members.iter());
        let mass = |member: &Member| member.domain.volume() * surfaces[member.block].mean();
        let multiple = self.sample.count() / members.clone().map(mass).sum::<f64>();
        members.map(|k| Model { immigrants: &surfaces[k.block], mu, trigger, multiple }).collect()
    }

    /// The most events that a Poisson process would have within the cutoff.
    fn neighbours(&self, values: &[f64]) -> f64 {
        let [.., sigma, delay] = self.positions.map(|position| values[position]);
        let each = self.series.iter().map(|series| series.neighbours(Trigger { sigma, delay }));
        each.fold(0.0, f64::max)
    }

    /// Appends its terms at its own coordinates `x`, and returns its integral and its loss.
    fn evaluate(&self, x: &[f64], trend: &FittedTrend, terms: &mut Vec<f64>) -> Result<[f64; 2]> {
        let (values, first) = (self.space.values(x), terms.len());
        if self.neighbours(&values) > MOST_NEIGHBOURS {
            return Ok([f64::INFINITY; 2]);
        }
        let each = self.series.iter().zip(self.models(&values, &trend.surfaces));
        let integral: f64 =
            each.map(|(series, model)| series.evaluate(model, terms)).sum::<Result<_>>()?;
        let loss = integral - terms[first..].iter().sum::<f64>();
        Ok([integral, if loss.is_finite() { loss } else { f64::INFINITY }])
    }

    /// Half the events are immigrants, and the trigger has one of several sizes and shapes.
    fn starts(&self) -> Vec<Vec<f64>> {
        let [side, length, step] = scales(&self.sample);
        let start = |neighbours: f64, shape: f64| {
            let volume = neighbours * self.sample.volume() / self.sample.count();
            let typical = Trigger { sigma: side, delay: shape * length };
            // A delay far under the step would start where the likelihood is flat.
            let delay = ((volume / typical.volume(0.0)).cbrt() * typical.delay).max(0.2 * step);
            let sigma = (volume / Trigger { sigma: 1.0, delay }.volume(step)).sqrt();
            let mut values = [0.0; 4];
            for (&position, value) in self.positions.iter().zip([1.0, 0.5, sigma, delay]) {
                values[position] = value;
            }
            self.space.place(&values)
        };
        let mut starts: Vec<_> = FIRST_NEIGHBOURS
            .iter()
            .flat_map(|&neighbours| FIRST_SHAPES.map(|shape| start(neighbours, shape)))
            .collect();
        starts.dedup();
        starts
    }
}

impl Objective for Problem<'_> {
    fn evaluate(&self, x: &[f64], terms: &mut Vec<f64>) -> Result<f64> {
        let trend = &self.trend.at(&x[x.len() - self.trend.width()..]);
        let (mut integral, mut loss) = (0.0, 0.0);
        terms.clear();
        for unit in &self.units {
            let found = unit.evaluate(&x[unit.first_axis..], trend, terms)?;
            (integral, loss) = (integral + found[0], loss + found[1]);
        }
        terms.push(integral);
        Ok(loss)
    }

    fn unit(&self, _: f64) -> f64 {
        1.0
    }

    /// The squares of the events' scores estimate the information.
    fn derivatives(&self, terms: &[f64], slopes: &mut Vec<f64>, curvatures: &mut Vec<f64>) {
        let count = terms.len() - 1;
        *slopes = [vec![-1.0; count], vec![1.0]].concat();
        *curvatures = [vec![1.0; count], vec![0.0]].concat();
    }
}

impl Likelihood for HawkesLikelihood {
    fn maximise(&self, sample: &Sample, task: &Task) -> Result<JointFit> {
        let poisson = &self.trend.fit(sample);
        let problem = &Problem { trend: &self.trend, units: self.units(sample, poisson, task)? };
        let halved = self.trend.at(&self.trend.scaled(&poisson.theta, 0.5));
        // Given the trend, the units' losses add, so each has its own best starts.
        let mut starts = vec![Vec::new(); DESCENTS];
        for unit in &problem.units {
            let best =
                ranked(unit.starts(), |x| Ok(unit.evaluate(x, &halved, &mut Vec::new())?[1]))?;
            starts.iter_mut().zip(best.iter().cycle()).for_each(|(start, (_, x))| start.extend(x));
        }
        starts.dedup();
        let axes = problem.units.iter().flat_map(|unit| unit.space.bounds());
        let bounds: Vec<_> = axes.chain(halved.theta.iter().map(|_| UNBOUNDED)).collect();
        let end = |start: &Vec<f64>| {
            descend(problem, &[&start[..], &halved.theta].concat(), &bounds, 1e-4, 200)
        };
        let ends = starts.iter().map(end).collect::<Result<Vec<_>>>()?;
        let best = ends.into_iter().min_by(|a, b| a.loss.total_cmp(&b.loss));
        let Some(best) = best.filter(|best| best.loss.is_finite()) else {
            return Err(Error::Limit(format!(
                "With this `sigma` and `delay`, each event has over {MOST_NEIGHBOURS} others that may \
                 have triggered it. Shorten one, or leave it open."
            )));
        };
        let values = vec![f64::NAN; self.trend.strata.groups * self.family.parameter_count()];
        let trend = self.trend.at(&best.x[starts[0].len()..]);
        let mut estimate = Estimate::of(values, trend, best.loss);
        for unit in &problem.units {
            let x = &best.x[unit.first_axis..][..unit.space.dimension()];
            let (values, mut on_bound) = (unit.space.values(x), unit.space.on_bound(x));
            if unit.neighbours(&values) > 0.9 * MOST_NEIGHBOURS {
                on_bound.extend(&self.positions[2..]);
            }
            estimate.on_bound.extend(on_bound.iter().map(|position| unit.first_value + position));
            estimate.values[unit.first_value..][..values.len()].copy_from_slice(&values);
            let [_, loss] = unit.evaluate(x, &estimate.process, &mut Vec::new())?;
            estimate.units.push(Unit { loss, ..Unit::default() });
        }
        self.trend.set_levels(&self.family, sample, &mut estimate);
        Ok(Estimate { converged: best.converged, ..estimate })
    }

    /// The evidence is the root of twice the gain over the Poisson process with the same trend.
    fn diagnose(&self, sample: &Sample, estimate: &Estimate, _: &Task) -> Result<Diagnostics> {
        let poisson = self.trend.fit(sample);
        let evidence = |(unit, fit): (&Sample, &Unit)| {
            let scale = unit.count() / (unit.level(0) * unit.volume());
            let rates = unit.members.iter().flat_map(|member| member.rates(&member.surfaces[0]));
            let plain: f64 = rates.map(|rate| 1.0 - (scale * rate).ln()).sum();
            (2.0 * (plain - fit.loss)).max(0.0).sqrt()
        };
        let units = sample.units(true, &poisson.surfaces);
        let clustering = units.iter().zip(&estimate.units).map(evidence).collect();
        Ok(Diagnostics { clustering, ..Diagnostics::default() })
    }
}
