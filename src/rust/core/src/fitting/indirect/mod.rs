//! Indirect inference (Diggle and Gratton 1984; Gouriéroux, Monfort and Renault 1993), which fits
//! any model that can be simulated.
//!
//! `design` simulates the model around a starting fit, and records each data set as the data were
//! recorded. A `binding` function is learned from their `features`. The data and their replicates
//! are then all fitted by that one function, without any further simulation.

mod binding;
mod chart;
mod design;
mod features;
mod unit;

use binding::Binding;
pub use design::IndirectSettings;
use unit::{Setting, Unit};

use super::estimator::{Diagnostics, Estimate};
use super::evidence;
use super::fitter::{Fitter, Steps};
use super::learned::{Learned, numbers};
use super::likelihood::Likelihood;
use super::sample::{Member, Sample};
use super::trend::{FittedTrend, JointFit};
use crate::description::{Family, Role};
use crate::{Result, Task};

/// The model of a data set, as units that are fitted one at a time.
struct Units {
    /// The fit by moments or by a likelihood that this one starts from.
    pilot: Fitter,
    each: Vec<Unit>,
}

pub struct Indirect {
    units: Units,
    /// One for each unit that has anything to fit.
    bindings: Vec<Option<Binding>>,
    /// Whether the data's estimate came to lie well inside its simulations.
    is_settled: bool,
    /// Whether the trend's Poisson fit, or else the count, gives the levels with no correction.
    is_counted: bool,
}

/// The model of each unit in turn.
fn unit_families(pilot: &Fitter) -> impl Iterator<Item = &Family> {
    let family = &pilot.family;
    let parts = if family.is_by_part() { &family.parts[..] } else { std::slice::from_ref(family) };
    parts.iter().cycle().take(parts.len() * pilot.trend.strata.groups)
}

/// The position of each open hard core, with its estimate. A core is no smooth parameter.
fn closest_cores(family: &Family, sample: &Sample) -> Vec<(usize, f64)> {
    let parameters = family.parameters();
    let mut cores = family.root().outer_cores();
    cores.extend((0..parameters.len()).filter(|&k| !parameters[k].types().is_empty()));
    cores.retain(|&k| parameters[k].role == Role::Core && parameters[k].is_searched());
    cores.into_iter().map(|k| (k, sample.closest_core(&parameters[k].types()))).collect()
}

/// Each pattern's count over what its group, or else any Poisson fit of a trend, expects of it.
fn count_ratios(sample: &Sample, poisson: &FittedTrend) -> Vec<f64> {
    let groups = sample.units(false, &[]);
    let ratio = |member: &Member| {
        let of_group = groups[member.group].count() / groups[member.group].volume();
        let surfaces = poisson.surfaces.get(member.block..member.block + sample.types);
        let level = surfaces.map_or(of_group, |all| all.iter().map(|surface| surface.mean()).sum());
        (member.pattern.len() as f64 + 0.5) / (level * member.domain.volume() + 0.5)
    };
    sample.members.iter().map(ratio).collect()
}

impl Units {
    fn new(pilot: Fitter, settings: Vec<Setting>) -> Result<Self> {
        let has_intensities = matches!(pilot.steps, Steps::SecondOrder(_));
        let each = unit_families(&pilot).zip(settings);
        let each =
            each.map(|(family, setting)| Unit::new(family.clone(), setting, has_intensities));
        Ok(Self { each: each.collect::<Result<_>>()?, pilot })
    }

    fn has_intensities(&self) -> bool {
        matches!(self.pilot.steps, Steps::SecondOrder(_))
    }

    fn samples<'a>(&self, sample: &Sample<'a>, trend: &'a FittedTrend) -> Vec<Sample<'a>> {
        sample.units(self.pilot.family.is_by_part(), &trend.surfaces)
    }

    /// Each unit's summaries, given the Poisson fit of any trend. A fitted trend takes up some of
    /// the clustering, and uneven counts would pass for more, so both are among them.
    fn features(&self, sample: &Sample, poisson: &FittedTrend) -> Vec<Vec<f64>> {
        let mut shared = Vec::new();
        if self.pilot.trend.strata.is_given {
            let gain = (poisson.log_likelihood / sample.count() + 1.0)
                - (sample.count() / sample.volume() / sample.types as f64).ln();
            shared.push(gain.signum() * gain.abs().sqrt());
        }
        if sample.is_pooled {
            let counts = sample.members.iter().map(|member| member.pattern.len() as f64);
            let ratios = counts.zip(count_ratios(sample, poisson));
            let gain: f64 = ratios.map(|(count, ratio)| count * ratio.ln()).sum();
            shared.push((gain.max(0.0) / sample.count()).sqrt());
        }
        let of_unit = |(unit, sample): (&Unit, &Sample)| {
            let features = unit.setting.features.of(sample, &unit.family);
            let counts = unit.open_levels.iter().map(|&(label, _)| features[label]).collect();
            [counts, features, shared.clone()].concat()
        };
        self.each.iter().zip(&self.samples(sample, poisson)).map(of_unit).collect()
    }

    /// The fit at each unit's place. The `trend` keeps its shape, and is moved to their levels unless
    /// it `is_level` already.
    fn fit(
        &self,
        sample: &Sample,
        places: &[Vec<f64>],
        mut trend: FittedTrend,
        is_level: bool,
    ) -> Result<JointFit> {
        let all = |trend: &FittedTrend| -> Vec<Vec<f64>> {
            let of = |sample: &Sample| (0..sample.types).map(|label| sample.level(label)).collect();
            self.samples(sample, trend).iter().map(of).collect()
        };
        let mut levels = all(&trend);
        if !is_level {
            let wanted = self.each.iter().zip(places).map(|(unit, x)| unit.levels(x));
            let had = std::mem::replace(&mut levels, wanted.collect()).concat();
            if self.pilot.trend.strata.is_given {
                let factors: Vec<f64> =
                    levels.concat().iter().zip(had).map(|(a, b)| a / b).collect();
                let theta = self.pilot.trend.scaled_by_group(&trend.theta, &factors);
                trend = self.pilot.trend.at(&theta);
                levels = all(&trend);
            }
        }
        let mut fit =
            Estimate { converged: trend.converged, ..Estimate::of(Vec::new(), trend, f64::NAN) };
        for ((unit, x), levels) in self.each.iter().zip(places).zip(levels) {
            let first = fit.values.len();
            fit.on_bound.extend(unit.space.on_bound(x).iter().map(|position| first + position));
            fit.values.extend(unit.values(x, &levels)?);
        }
        Ok(fit)
    }
}

impl Indirect {
    pub fn new(pilot: Fitter, mut learned: Learned) -> Result<Self> {
        let [flags] = learned.take()?;
        let [is_settled, is_counted] = numbers(&flags)?.map(|flag| flag > 0.0);
        let settings = unit_families(&pilot).map(|_| Setting::from_rows(learned.take()?));
        let settings = settings.collect::<Result<_>>()?;
        let units = Units::new(pilot, settings)?;
        let binding = |unit: &Unit| {
            (!unit.chart.bounds.is_empty()).then(|| Binding::from_rows(learned.take()?)).transpose()
        };
        let bindings = units.each.iter().map(binding).collect::<Result<_>>()?;
        Ok(Self { units, bindings, is_settled, is_counted })
    }

    pub fn learned(&self) -> Learned {
        let mut rows = vec![[self.is_settled, self.is_counted].map(f64::from).into()];
        rows.extend(self.units.each.iter().flat_map(|unit| unit.setting.rows()));
        rows.extend(self.bindings.iter().flatten().flat_map(Binding::rows));
        Learned(rows)
    }

    /// Each unit's estimate, in its space.
    fn places(&self, sample: &Sample, poisson: &FittedTrend) -> Vec<Vec<f64>> {
        let each =
            self.units.each.iter().zip(&self.bindings).zip(self.units.features(sample, poisson));
        each.map(|((unit, binding), features)| {
            binding.as_ref().map_or(Vec::new(), |binding| binding.solve(&unit.chart, &features))
        })
        .collect()
    }
}

impl Likelihood for Indirect {
    fn maximise(&self, sample: &Sample, task: &Task) -> Result<JointFit> {
        let Units { pilot, each } = &self.units;
        let poisson = pilot.trend.fit_if_given(sample);
        let places = self.places(sample, &poisson);
        let trend = match pilot.steps {
            Steps::Joint(_) if pilot.trend.strata.is_given => {
                pilot.joint_fit(sample, task)?.process
            }
            _ => poisson,
        };
        let mut fit = self.units.fit(sample, &places, trend, self.is_counted)?;
        fit.converged &= self.is_settled;
        let mut rest = &mut fit.values[..];
        for (unit, sample) in each.iter().zip(sample.units(pilot.family.is_by_part(), &[])) {
            let values = rest.split_off_mut(..unit.family.parameter_count()).expect("each unit's");
            closest_cores(&unit.family, &sample).into_iter().for_each(|(k, core)| values[k] = core);
            if sample.members.is_empty() {
                values.fill(f64::NAN);
            }
        }
        Ok(fit)
    }

    fn diagnose(&self, sample: &Sample, _: &Estimate, task: &Task) -> Result<Diagnostics> {
        let Units { pilot, each } = &self.units;
        let poisson = pilot.trend.fit_if_given(sample);
        let (mut found, mut first) = (Diagnostics::default(), 0);
        for (unit, sample) in each.iter().zip(self.units.samples(sample, &poisson)) {
            let is_about_clusters = sample.types > 1 || unit.family.is_clustered() == Some(true);
            if is_about_clusters && self.units.has_intensities() && !unit.family.has_time() {
                found.clustering.extend(evidence::clustering(
                    &sample,
                    unit.space.extent.reach,
                    task,
                )?);
            }
        }
        for ((unit, binding), x) in
            each.iter().zip(&self.bindings).zip(self.places(sample, &poisson))
        {
            let vague = binding.iter().flat_map(|binding| {
                binding.undetermined(&unit.chart.smooth(&x), &unit.chart.spreads())
            });
            found.flat.extend(vague.filter_map(|k| Some(first + unit.space.axes.get(k)?.position)));
            found.confounded.extend(unit.confounded.iter().map(|position| first + position));
            first += unit.family.parameter_count();
        }
        Ok(found)
    }
}
