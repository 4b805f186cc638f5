//! Tests of association between types.

use coppice_core::data::{Dataset, Domain, OnePattern, Pattern};
use coppice_core::geometry::Point;
use coppice_core::inference::{PairVerdict, Replicates, Simulations};
use coppice_core::process::{DatasetSimulator, by_type, recorded};
use coppice_core::random::Streams;
use coppice_core::summaries::{LabelledPairs, OverlapScaled, Shifted};
use coppice_core::{Error, Result, Task};
use serde::Deserialize;

use super::results::incidents;
use crate::requests::{
    DomainSpec, PatternSpec, ProcessSpec, RecordingSpec, Seed, SummarySpec, TrendSpec,
};
use crate::value::{Value, record};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum NullSpec {
    Labels {},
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
    nsim: usize,
    alpha: f64,
    seed: Seed,
}

pub fn test(request: AssociationRequest, task: &Task) -> Result<Value> {
    let domain = &request.domain.build()?;
    let data = &request.pattern.within(domain)?;
    let replicates = request.replicates(domain, data, request.seed.streams(), task)?;
    let verdicts = replicates.verdicts(request.summary.r.len(), request.alpha, task)?;
    Ok(record! {
        pairs: Value::sequence(verdicts.into_iter().map(packed)),
        incidents: incidents(&[replicates.incidents]),
    })
}

impl AssociationRequest {
    fn replicates(
        &self,
        domain: &Domain,
        data: &Pattern,
        streams: Streams,
        task: &Task,
    ) -> Result<Replicates> {
        let Self { summary, nsim, .. } = self;
        let cross = summary.cross().filter(|_| !summary.is_reweighted());
        match &self.null {
            NullSpec::Labels {} => {
                let kept = cross.map(|summary| LabelledPairs::new(&summary, domain, data, task));
                match kept.transpose()?.flatten() {
                    Some(pairs) => Replicates::from_pairs(&pairs, *nsim, streams, task),
                    None => {
                        let summary = summary.build(domain, task)?;
                        Replicates::relabelled(data, &*summary, *nsim, streams, task)
                    }
                }
            }
            NullSpec::Shift { eps, resolution } => {
                let cross = cross.ok_or_else(|| Error::input("A shift needs a pair of types."))?;
                let steps = (Point::new(eps[0], eps[1]), resolution.map(RecordingSpec::build));
                let rng = &mut streams.get(0);
                let shifted = Shifted::new(&cross, (domain, data), steps, *nsim, rng, task)?;
                Replicates::shifted(&shifted, *nsim, task)
            }
            NullSpec::Model { processes, resolution, trend } => {
                let plain = &Domain { types: None, ..domain.clone() };
                let each = processes.iter().map(|spec| spec.build(plain)?.simulator(plain, task));
                let exact = match &processes[..] {
                    [multitype] => multitype.build(domain)?.simulator(domain, task)?,
                    _ => by_type((0..).zip(each.collect::<Result<Vec<_>>>()?).collect()),
                };
                let simulator = recorded(exact, domain, resolution.map(RecordingSpec::build));
                let simulator = &DatasetSimulator::one(simulator, domain);
                let trends = trend.as_ref().map(|trend| trend.build(domain)).transpose()?;
                let simulations = Simulations { simulator, streams };
                let simulated = |summary| {
                    let data = Dataset::one(domain, data);
                    Replicates::simulated(data, &OnePattern(summary), simulations, *nsim, task)
                };
                let types = domain.types.unwrap_or_default();
                let extended = cross.as_ref().and_then(|cross| cross.with_single_types(types));
                let Some((cross, extended)) = cross.zip(extended) else {
                    return simulated(summary.build(domain, task)?);
                };
                let mut summary = extended.prepare(domain, None, task)?;
                if let Some(trends) = trends {
                    summary = Box::new(OverlapScaled { summary, cross: extended, types, trends });
                }
                let counts = data.type_counts(types).into_iter();
                let intensities: Vec<_> = counts.map(|n| n as f64 / domain.window.area()).collect();
                Ok(simulated(summary)?.studentised(&cross, &intensities))
            }
        }
    }
}

fn packed(PairVerdict { observed, band, effect, p_value, p_adjusted }: PairVerdict) -> Value {
    record! {
        obs: observed,
        mmean: band.mean,
        lo: band.lower,
        hi: band.upper,
        effect: effect,
        p_value: p_value,
        p_adjusted: p_adjusted,
    }
}
