//! Tests of association between types.

use coppice_core::data::{Dataset, Domain, OnePattern, Pattern};
use coppice_core::geometry::Point;
use coppice_core::inference::{
    Conditions, PairVerdict, Replicates, Shuffles, Simulations, Subjects,
};
use coppice_core::process::{DatasetSimulator, by_type, recorded};
use coppice_core::random::Streams;
use coppice_core::summaries::{CrossStatistic, LabelledPairs, OverlapScaled, Shifted};
use coppice_core::{Error, Result, Task};
use serde::Deserialize;

use super::results::incidents;
use crate::requests::{
    DomainSpec, PatternSpec, ProcessSpec, RecordingSpec, Seed, SummarySpec, TrendSpec,
};
use crate::value::{Value, record};

/// So many shuffles find the mean curve among the cells' places.
const CENTRING_SHUFFLES: usize = 99;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum NullSpec {
    Labels {
        /// Each point's compartment.
        within: Option<Vec<u32>>,
        /// Types, counted from zero.
        given: Vec<u32>,
        /// Each pattern's, in a study. A subject's patterns are adjacent.
        subjects: Option<Vec<usize>>,
    },
    Shift {
        eps: [f64; 2],
        resolution: Option<RecordingSpec>,
    },
    /// One process of all the types, or one for each.
    Model {
        processes: Vec<ProcessSpec>,
        resolution: Option<RecordingSpec>,
        /// The trends whose overlap scales the curves, if any.
        trend: Option<TrendSpec>,
    },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AssociationRequest {
    domain: DomainSpec,
    pattern: PatternSpec,
    summary: SummarySpec,
    null: NullSpec,
    /// If given, a shift or a model is centred on labels that are shuffled among these cells.
    places: Option<PatternSpec>,
    nsim: usize,
    alpha: f64,
    seed: Seed,
}

pub fn test(request: AssociationRequest, task: &Task) -> Result<Value> {
    let domain = &request.domain.build()?;
    let replicates = request.replicates(domain, &request.pattern.within(domain)?, task)?;
    Ok(record! {
        pairs: request.verdicts(&replicates, task)?,
        incidents: incidents(&[replicates.incidents]),
    })
}

/// Random labelling in every pattern of a study, with each one's observed and expected pairs.
pub fn of_study(request: AssociationRequest, task: &Task) -> Result<Value> {
    let AssociationRequest { summary, nsim, .. } = &request;
    let layout = request.domain.layout()?;
    let patterns = request.pattern.split_within(&layout)?;
    let subjects = match &request.null {
        NullSpec::Labels { subjects: Some(each), .. } if each.len() == patterns.len() => each,
        _ => return Err(Error::input("Each pattern needs a subject.")),
    };
    let (pairs, length) = (summary.type_pairs(), summary.type_pairs().len() * summary.r.len());
    let (mut study, mut of_subject) =
        (Subjects::new(nsim + 1, length), Replicates::zeros(*nsim, length));
    let (mut observed, mut expected, mut start) = (Vec::<f64>::new(), Vec::<f64>::new(), 0);
    task.plan(patterns.len());
    for (index, (domain, pattern)) in layout.dataset(&patterns)?.iter().enumerate() {
        let streams = request.seed.streams().nested(index);
        let mut counts = request.labelled((domain, pattern), start, streams, &task.quiet())?;
        // A curve times its information is its sum over the pairs.
        let information =
            |k: usize| summary.statistic().information(pairs[k / summary.r.len()], domain, pattern);
        counts.scale(&(0..length).map(information).collect::<Vec<_>>());
        observed.extend(counts.observed());
        expected.extend(counts.means());
        of_subject.add(&counts);
        if subjects.get(index + 1) != Some(&subjects[index]) {
            study.add(&std::mem::replace(&mut of_subject, Replicates::zeros(*nsim, length)));
        }
        start += pattern.len();
        task.advance();
    }
    Ok(record! {
        pairs: request.verdicts(&study.ratios(), task)?,
        sums: observed,
        weights: expected,
        noise: study.noise(),
    })
}

impl AssociationRequest {
    fn cross(&self) -> Option<CrossStatistic> {
        self.summary.cross().filter(|_| !self.summary.is_reweighted())
    }

    fn replicates(&self, domain: &Domain, data: &Pattern, task: &Task) -> Result<Replicates> {
        let Self { summary, nsim, .. } = self;
        let streams = self.seed.streams();
        let places = self.places.as_ref().map(PatternSpec::build).transpose()?;
        let centring = Shuffles::new(CENTRING_SHUFFLES, streams.nested(0));
        let (replicates, shuffles) = match &self.null {
            NullSpec::Labels { .. } => return self.labelled((domain, data), 0, streams, task),
            NullSpec::Shift { eps, resolution } => {
                let cross =
                    self.cross().ok_or_else(|| Error::input("A shift needs a pair of types."))?;
                let steps = (Point::new(eps[0], eps[1]), resolution.map(RecordingSpec::build));
                let rng = &mut streams.get(0);
                let shifted = Shifted::new(&cross, (domain, data), steps, *nsim, rng, task)?;
                let shuffled = |places: Pattern| {
                    let (task, among) = (&task.quiet(), (domain, &places.points[..]));
                    let mut shuffles = self.shuffled((domain, &places), centring, task)?;
                    shuffles.scale(&Shifted::over_plain(&cross, among, steps.0, rng, task)?);
                    Ok(shuffles)
                };
                (Replicates::shifted(&shifted, *nsim, task)?, places.map(shuffled))
            }
            NullSpec::Model { processes, resolution, trend } => {
                let plain = &Domain { types: None, ..domain.clone() };
                let each = processes.iter().map(|spec| spec.build(plain)?.simulator(plain, task));
                let exact = match &processes[..] {
                    [multitype] => multitype.build(domain)?.simulator(domain, task)?,
                    _ => by_type((0..).zip(each.collect::<Result<Vec<_>>>()?).collect()),
                };
                let simulator = recorded(exact, domain, resolution.map(RecordingSpec::build));
                let simulations =
                    Simulations { simulator: &DatasetSimulator::one(simulator, domain), streams };
                let types = domain.types.unwrap_or_default();
                let extended = self.cross().and_then(|cross| cross.with_single_types(types));
                let mut curves = match &extended {
                    Some(extended) => extended.prepare(domain, None, task)?,
                    None => summary.build(domain, task)?,
                };
                if let Some((cross, trend)) = extended.clone().zip(trend.as_ref()) {
                    curves = Box::new(OverlapScaled {
                        summary: curves,
                        cross,
                        types,
                        trends: trend.build(domain)?,
                    });
                }
                let shuffled = |places| {
                    Replicates::relabelled((&places, types), &*curves, centring, &task.quiet())
                };
                let shuffles = places.map(shuffled);
                let one = Dataset::one(domain, data);
                let mut replicates =
                    Replicates::simulated(one, &OnePattern(curves), simulations, *nsim, task)?;
                if let Some(cross) = extended.and(self.cross()) {
                    let counts = data.type_counts(types).into_iter();
                    let intensities: Vec<_> =
                        counts.map(|n| n as f64 / domain.window.area()).collect();
                    replicates = replicates.studentised(&cross, &intensities);
                }
                (replicates, shuffles)
            }
        };
        Ok(match shuffles.transpose()? {
            Some(shuffles) => replicates.centred_on(&shuffles, summary.statistic()),
            None => replicates,
        })
    }

    /// Random labelling of a pattern, before which the request has `start` points.
    fn labelled(
        &self,
        (domain, data): (&Domain, &Pattern),
        start: usize,
        streams: Streams,
        task: &Task,
    ) -> Result<Replicates> {
        let mut strata = None;
        if let NullSpec::Labels { within, given, .. } = &self.null {
            let within =
                within.as_ref().map(|all| all.get(start..start + data.len()).unwrap_or_default());
            let reach = self.summary.r.last().copied().unwrap_or_default();
            strata =
                Conditions { within, given, reach }.strata(data, domain.window.frame(), task)?;
        }
        let shuffles = Shuffles { count: self.nsim, streams, strata: strata.as_deref() };
        self.shuffled((domain, data), shuffles, task)
    }

    fn shuffled(
        &self,
        (domain, data): (&Domain, &Pattern),
        shuffles: Shuffles,
        task: &Task,
    ) -> Result<Replicates> {
        let kept = self.cross().map(|cross| LabelledPairs::new(&cross, domain, data, task));
        match kept.transpose()?.flatten() {
            Some(pairs) => Replicates::from_pairs(&pairs, shuffles, task),
            None => {
                let typed = (data, domain.types.unwrap_or_default());
                Replicates::relabelled(typed, &*self.summary.build(domain, task)?, shuffles, task)
            }
        }
    }

    fn verdicts(&self, replicates: &Replicates, task: &Task) -> Result<Value> {
        let verdicts = replicates.verdicts(self.summary.r.len(), self.alpha, task)?;
        Ok(Value::sequence(verdicts.into_iter().map(|verdict| verdict.map_or(Value::Null, packed))))
    }
}

fn packed(PairVerdict { observed, band, effect, p_value, p_adjusted }: PairVerdict) -> Value {
    record! {
        obs: observed,
        mmean: band.mean,
        lo: band.lower,
        hi: band.upper,
        z: effect,
        p_value: p_value,
        p_adjusted: p_adjusted,
    }
}
