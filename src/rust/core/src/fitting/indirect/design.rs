//! The simulations from which an indirect fit learns.
//!
//! Each round draws parameters from a region, and moves the region to the estimate that they give.
//! A large last round follows once the estimate stays near the centre.

use super::binding::{Binding, Draw, Region, terms};
use super::features::Features;
use super::unit::Setting;
use super::{Indirect, Units, closest_cores, count_ratios, unit_families};
use crate::data::Dataset;
use crate::description::{Family, Role};
use crate::fitting::fitter::{Fitter, Steps};
use crate::fitting::ladder::extent;
use crate::fitting::minimiser::typical_size;
use crate::fitting::sample::Sample;
use crate::fitting::trend::FittedTrend;
use crate::geometry::Recording;
use crate::numerics::lanes;
use crate::process::Source;
use crate::random::{Generator, Streams, uniform};
use crate::{Error, Result, Task};

/// The least number of simulations in a round, and the number for each summary.
const MOVING: [usize; 2] = [300, 4];
const LAST: [usize; 2] = [1800, 16];
const MOST_ROUNDS: usize = 12;
const MOST_LAST_ROUNDS: usize = 3;
/// An estimate is well inside a region if its standard coordinates have this root mean square.
const INSIDE: f64 = 0.6;
/// The most coordinates of one unit. The simulations that they need grow with their square.
const MOST_COORDINATES: usize = 24;
/// A simulated trend is up to this much steeper or flatter than the fitted one.
const STEEPNESS: f64 = 0.3;
/// The most that the patterns' log levels differ, over the logs of the data's counts.
const UNEVENNESS: f64 = 1.2;

pub struct IndirectSettings {
    /// The usual longest distance of a fit, and the user's limit on it, which may be infinite.
    pub reach: f64,
    pub longest: f64,
    /// The user's start values, NaN where none is given, or empty.
    pub start: Vec<f64>,
    pub recording: Option<Recording>,
}

struct Design<'a> {
    units: &'a Units,
    sample: &'a Sample<'a>,
    /// The starting fit's, and the coefficients of the constant that is nearest to it.
    trend: &'a FittedTrend,
    flat: Vec<f64>,
    /// Each pattern's count over its expectation, if the patterns' levels may differ.
    ratios: Vec<f64>,
    recording: Option<Recording>,
    /// The number of data sets that are drawn at each place.
    repeats: usize,
}

fn cannot_simulate() -> Error {
    Error::Numerical(
        "The model could not be simulated at the pattern's intensity. Check its fixed parameters."
            .into(),
    )
}

/// Whether it takes far longer to prepare a model's simulator than to draw from it.
fn is_slow_to_prepare(family: &Family) -> bool {
    family.root().descendants().iter().any(|part| part.family.is_gibbs())
        || family.parameters().iter().any(|parameter| parameter.role == Role::Variance)
}

impl Setting {
    /// `values` are those of the starting fit, or NaN.
    fn new(
        (family, sample): (&Family, &Sample),
        values: &[f64],
        has_intensities: bool,
        settings: &IndirectSettings,
        task: &Task,
    ) -> Result<Self> {
        let parameters = family.parameters();
        let held = |k: usize| match parameters[k].role {
            Role::SoftCore => values[k],
            _ if parameters[k].is_searched() => f64::NAN,
            _ => parameters[k].fixed().unwrap_or(values[k]),
        };
        let mut fixed: Vec<f64> = (0..parameters.len()).map(held).collect();
        for (position, core) in closest_cores(family, sample) {
            fixed[position] = core;
            if core == 0.0 {
                return Err(crate::fitting::minimiser::duplicates_in_core());
            }
        }
        let level = |label: usize| match has_intensities {
            true => sample.level(label).ln(),
            false => values[family.levels()[label]].ln(),
        };
        let [length, duration] = extent(family, values);
        let domain = sample.members[0].domain;
        let duration = (0.5 * duration)
            .max(domain.time_step())
            .clamp(1e-6 * domain.duration(), 0.1 * domain.duration());
        let [count, area] = typical_size(sample);
        let is_range = |&k: &usize| family.is_gibbs() && parameters[k].role == Role::Range;
        let ranges = (0..parameters.len()).filter(is_range).map(|k| values[k]);
        Ok(Self {
            fixed,
            sizes: [
                area,
                count,
                settings.reach.max(length.min(2.0 * settings.reach)),
                domain.duration(),
            ],
            levels: (0..family.type_count()).map(level).collect(),
            features: Features::new(
                sample,
                family.has_time().then_some(duration),
                settings.longest,
                task,
            )?
            .at_ranges(ranges),
        })
    }
}

impl Indirect {
    pub fn learn(
        pilot: Fitter,
        data: Dataset,
        settings: IndirectSettings,
        task: &Task,
    ) -> Result<Self> {
        let (family, trend) = (pilot.family.clone(), pilot.trend.clone());
        let sample = &trend.strata.sample(data);
        let has_intensities = matches!(pilot.steps, Steps::SecondOrder(_));
        let is_simulated = |part: &Family| {
            part.as_process().is_some()
                && !part.has_time()
                && part.source() == Ok(Source::Simulated)
        };
        let lacks_moments = has_intensities && unit_families(&pilot).any(is_simulated);
        let is_profiled =
            family.parameters().iter().any(|parameter| parameter.candidates().len() > 1);
        let poisson = trend.fit_if_given(sample);
        // A search on simulated moments would only do the first rounds' work, and more slowly.
        let (values, fitted) = if lacks_moments && !is_profiled {
            let mut values = settings.start.clone();
            values.resize(family.parameter_count(), f64::NAN);
            (values.repeat(sample.groups), poisson.clone())
        } else {
            let fit = pilot.joint_fit(sample, &task.quiet())?;
            (fit.values, if trend.strata.is_given { fit.process } else { poisson.clone() })
        };

        let (mut rest, mut starts, mut each) = (&values[..], Vec::new(), Vec::new());
        let samples = sample.units(family.is_by_part(), &fitted.surfaces);
        for unit @ (part, _) in unit_families(&pilot).zip(&samples) {
            let values = rest.split_off(..part.parameter_count()).expect("each unit's");
            each.push(Setting::new(unit, values, has_intensities, &settings, task)?);
            starts.push(values);
        }
        let units = Units::new(pilot, each)?;
        if units.each.iter().any(|unit| unit.chart.bounds.len() > MOST_COORDINATES) {
            return Err(Error::Limit(format!(
                "An indirect fit can estimate at most {MOST_COORDINATES} parameters together. Fix \
                 some, merge some types, or use another method."
            )));
        }
        let regions = units.each.iter().zip(starts).map(|(unit, values)| {
            let share = if lacks_moments { 1.0 } else { 0.7 };
            let spreads: Vec<f64> =
                unit.chart.spreads().iter().map(|spread| share * spread).collect();
            Region::new(unit.chart.smooth(&unit.place(values)), &spreads)
        });
        let is_thinnable = sample.is_pooled
            && has_intensities
            && units.each.iter().all(|unit| unit.open_levels.len() == unit.family.type_count());
        let design = Design {
            units: &units,
            sample,
            trend: &fitted,
            flat: trend.level(sample),
            ratios: if is_thinnable { count_ratios(sample, &poisson) } else { Vec::new() },
            recording: settings.recording,
            repeats: if is_slow_to_prepare(&family) { 10 } else { 3 },
        };
        let (bindings, is_settled) =
            design.settle(regions.collect(), &units.features(sample, &poisson), task)?;
        let loses_points = settings.recording.is_some_and(|recording| !recording.keeps_duplicates)
            && !data.patterns[0].is_marked();
        let is_counted = has_intensities && !lacks_moments && !loses_points;
        Ok(Self { units, bindings, is_settled, is_counted })
    }
}

impl Design<'_> {
    /// Each unit's binding function, and whether its estimate lies well inside its region.
    fn settle(
        &self,
        mut regions: Vec<Region>,
        observed: &[Vec<f64>],
        task: &Task,
    ) -> Result<(Vec<Option<Binding>>, bool)> {
        let units = &self.units.each;
        let summaries = observed.iter().map(Vec::len).max().unwrap_or(0);
        let widest = regions.iter().map(|region| terms(&region.centre).len()).max().unwrap_or(0);
        let mut draws: Vec<Vec<Draw>> = units.iter().map(|_| Vec::new()).collect();
        let (mut is_last, mut last_rounds) = (false, 0);
        for round in 0.. {
            let [least, each] = if is_last { LAST } else { MOVING };
            let places = (least.max(each * summaries) / self.repeats).max(each.min(8) * widest);
            let streams = Streams::new(0).nested(round);
            let drawn = task.map(places, |index, task| {
                self.simulate(&regions, streams.nested(index), task)
                    .or_else(|_| task.check().map(|()| Vec::new()))
            })?;
            for of_units in drawn.into_iter().flatten() {
                draws.iter_mut().zip(of_units).for_each(|(all, draw)| all.push(draw));
            }

            let (mut bindings, mut is_inside, mut is_narrow) = (Vec::new(), true, true);
            for (k, (unit, region)) in units.iter().zip(&mut regions).enumerate() {
                let root = (region.centre.len() as f64).sqrt();
                if root == 0.0 {
                    bindings.push(None);
                    continue;
                }
                // Earlier rounds' draws count too, where they fall within the region.
                let near: Vec<&Draw> = draws[k]
                    .iter()
                    .filter(|draw| region.distance(&draw.smooth) < root + 2.0)
                    .collect();
                if near.len() < 2 * widest.max(20) {
                    return Err(cannot_simulate());
                }
                let binding =
                    Binding::new(region.clone(), &near, unit.open_levels.len(), &observed[k])
                        .ok_or_else(cannot_simulate)?;
                let estimate = unit.chart.smooth(&binding.solve(&unit.chart, &observed[k]));
                let distance = region.distance(&estimate);
                // Far from its simulations, a binding function shows only which way to go.
                let share = ((root + 1.0) / distance).min(1.0);
                let towards =
                    region.centre.iter().zip(estimate).map(|(old, new)| old + share * (new - old));
                let next = binding
                    .region_at(towards.collect(), &unit.chart.spreads())
                    .ok_or_else(cannot_simulate)?;
                is_inside &= distance <= INSIDE * root + if is_last { 0.5 } else { 0.0 };
                is_narrow &= region.ln_width() - next.ln_width() < 0.5;
                *region = next;
                bindings.push(Some(binding));
            }
            last_rounds += usize::from(is_last);
            if is_last && is_inside || last_rounds == MOST_LAST_ROUNDS {
                return Ok((bindings, is_inside));
            }
            is_last |= is_inside && is_narrow || round + 1 == MOST_ROUNDS;
        }
        unreachable!("the last rounds are counted")
    }

    /// The starting fit's trend, made a little steeper or flatter at random.
    fn varied_trend(&self, rng: &mut Generator) -> FittedTrend {
        let trend = &self.units.pilot.trend;
        if !trend.strata.is_given {
            return FittedTrend::default();
        }
        let steepness = 1.0 + STEEPNESS * (2.0 * uniform(rng) - 1.0);
        let theta = self.trend.theta.iter().zip(&self.flat);
        trend.at(&theta.map(|(fit, flat)| flat + steepness * (fit - flat)).collect::<Vec<_>>())
    }

    /// Each pattern's level as a share of the highest, and how far that is above their mean. They
    /// are from equal to a little more uneven than the data's counts, at random.
    fn varied_levels(&self, rng: &mut Generator) -> (Vec<f64>, f64) {
        let power = UNEVENNESS * uniform(rng);
        let levels: Vec<f64> = self.ratios.iter().map(|ratio| ratio.powf(power)).collect();
        let highest = lanes::largest(&levels);
        let counts = self.sample.members.iter().map(|member| member.pattern.len() as f64);
        let each = counts.zip(&self.ratios).zip(&levels);
        let total: f64 = each.map(|((count, ratio), level)| count / ratio * level).sum();
        let excess = if levels.is_empty() { 1.0 } else { highest * self.sample.count() / total };
        (levels.iter().map(|level| level / highest).collect(), excess)
    }

    /// Some data sets from one place in the regions, each as a draw for every unit. As in a test,
    /// one with under two points of some type does not count.
    fn simulate(
        &self,
        regions: &[Region],
        streams: Streams,
        task: &Task,
    ) -> Result<Vec<Vec<Draw>>> {
        let (Units { pilot, each }, rng) = (self.units, &mut streams.get(0));
        let strata = &pilot.trend.strata;
        let (shares, excess) = self.varied_levels(rng);
        let (mut places, mut smooth) = (Vec::new(), Vec::new());
        for (unit, region) in each.iter().zip(regions) {
            let mut x = region.draw(&unit.chart, rng);
            smooth.push(unit.chart.smooth(&x));
            x[unit.space.dimension()..].iter_mut().for_each(|level| *level += excess.ln());
            places.push(x);
        }
        let fit = self.units.fit(self.sample, &places, self.varied_trend(rng), false)?;
        let task = &task.capped(excess * self.sample.affordable_count(&fit.process.surfaces));
        let process = strata.process_under(&pilot.family, &fit.values, &fit.process.surfaces)?;
        let simulator = process.simulator(&strata.layout, None, task)?;
        let (mut found, mut patterns) = (Vec::new(), Vec::new());
        for _ in 0..self.repeats {
            simulator.simulate(rng, task, &mut patterns)?;
            for (k, (pattern, member)) in patterns.iter_mut().zip(&self.sample.members).enumerate()
            {
                shares.get(k).inspect(|&&share| pattern.retain(|_| uniform(rng) < share));
                self.recording
                    .inspect(|&recording| pattern.record(recording, &member.domain.window));
            }
            let data = strata.layout.dataset(&patterns)?;
            let sample = strata.sample(data);
            if simulator.least_count(data) < 2 || sample.count() > 30.0 * self.sample.count() {
                continue;
            }
            let features = self.units.features(&sample, &pilot.trend.fit_if_given(&sample));
            if features.iter().flatten().all(|feature| feature.is_finite()) {
                let draws = smooth.iter().cloned().zip(features);
                found.push(draws.map(|(smooth, features)| Draw { smooth, features }).collect());
            }
        }
        Ok(found)
    }
}
