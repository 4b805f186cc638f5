//! Estimators.

use std::sync::Arc;

use coppice_core::data::{Dataset, Domain, Layout, OnePattern};
use coppice_core::description::{Family, MultitypeMethod};
use coppice_core::fitting::{
    Bayes, BayesSettings, Candidates, Contrast, ContrastSettings, Estimator, FieldBayes,
    FieldSettings, Fitter, HawkesLikelihood, Ladder, Learned, Likelihood, Method, Minimiser,
    OffspringLikelihood, PairLikelihood, PairSettings, PairsInTime, PoissonLikelihood, Prior,
    PseudoSettings, Pseudolikelihood, RestoringDuplicates, Rung, Schedule, Steps, Trend, TwoStep,
    Variant,
};
use coppice_core::random::Streams;
use coppice_core::{Error, Result, Task};
use serde::Deserialize;

use super::data::RecordingSpec;
use super::models::{ModelSpec, VaryingSpec};
use super::simulated_fits::SimulatedSpec;
use super::summaries::SummarySpec;
use super::trends::{DesignSpec, TrendSpec, strata};

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
struct ContrastSpec {
    summary: SummarySpec,
    weights: Vec<f64>,
    q: f64,
    p: f64,
    floor: f64,
    start: Vec<f64>,
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
struct PairSpec {
    range: [f64; 2],
    weights: Vec<f64>,
    directional: bool,
    start: Vec<f64>,
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
struct PseudolikelihoodSpec {
    rbord: Option<f64>,
    rmax: f64,
    spacing: f64,
    rounding: f64,
    #[serde(default)]
    is_penalised: bool,
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
struct BayesSpec {
    chains: usize,
    warmup: usize,
    iterations: usize,
    most_iterations: Option<usize>,
    ess: f64,
    prior_means: Vec<f64>,
    prior_sds: Vec<f64>,
    seed: [u32; 2],
    pilot: Box<EstimatorSpec>,
    varying: Option<VaryingSpec>,
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
struct FieldSpec {
    /// An intercept on the field's pixels, if there is no trend.
    pixels: Option<DesignSpec>,
    block: [usize; 2],
    refines: Option<bool>,
    /// Each column's smooth, counted from one, or zero.
    smooths: Vec<usize>,
    draws: usize,
    prior_means: Vec<f64>,
    prior_sds: Vec<f64>,
    seed: [u32; 2],
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
struct EventsSpec {
    /// The longest distance and time lag of the pairs. A Hawkes model's likelihood has none.
    reach: Option<[f64; 2]>,
    is_palm: bool,
}

fn priors(means: &[f64], sds: &[f64]) -> Vec<Prior> {
    means.iter().zip(sds).map(|(&mean, &sd)| Prior { mean, sd }).collect()
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
enum MethodSpec {
    Likelihood {},
    Contrast(Box<ContrastSpec>),
    Palm(PairSpec),
    Composite(PairSpec),
    Pseudolikelihood(PseudolikelihoodSpec),
    Logistic(PseudolikelihoodSpec),
    HuangOgata(PseudolikelihoodSpec),
    Bayes(Box<BayesSpec>),
    Field(Box<FieldSpec>),
    Events(EventsSpec),
}

fn other_method() -> Error {
    Error::input("The fit's method does not allow this.")
}

impl MethodSpec {
    /// The longest distance that it uses.
    fn reach(&self) -> Option<f64> {
        match self {
            Self::Contrast(spec) => spec.summary.r.last().copied(),
            Self::Palm(spec) | Self::Composite(spec) => Some(spec.range[1]),
            Self::Pseudolikelihood(spec) | Self::Logistic(spec) | Self::HuangOgata(spec) => {
                Some(spec.rmax)
            }
            Self::Events(spec) => spec.reach.map(|reach| reach[0]),
            _ => None,
        }
    }

    /// The user's start values, or `None` unless it is a second-order method.
    fn start(&self) -> Option<&[f64]> {
        match self {
            Self::Contrast(spec) => Some(&spec.start),
            Self::Palm(spec) | Self::Composite(spec) => Some(&spec.start),
            Self::Events(spec) => spec.reach.map(|_| &[][..]),
            _ => None,
        }
    }

    fn contrast(&self, trend: &Arc<Trend>, types: usize, task: &Task) -> Result<Contrast> {
        let Self::Contrast(spec) = self else { return Err(other_method()) };
        let ContrastSpec { ref summary, ref weights, q, p, floor, .. } = **spec;
        let (statistic, radii) = (summary.statistic(), summary.r.clone());
        Contrast::new(
            trend,
            types,
            ContrastSettings { statistic, radii, weights: weights.clone(), q, p, floor },
            task,
        )
    }
}

/// A model and its trend, with the method on every rung.
pub(super) struct Rungs {
    pub family: Family,
    pub trend: Arc<Trend>,
    methods: Vec<MethodSpec>,
    time_lags: Vec<f64>,
}

impl Rungs {
    fn reaches(&self) -> [Vec<f64>; 2] {
        [self.methods.iter().filter_map(MethodSpec::reach).collect(), self.time_lags.clone()]
    }

    /// The number of types that its second-order criterion takes at a time.
    fn types(&self) -> usize {
        if self.family.is_by_part() { 1 } else { self.family.type_count() }
    }

    /// Its second-order criterion, for a `trend` that may be another model's.
    fn criterion(
        &self,
        [space, time]: Rung,
        trend: &Arc<Trend>,
        types: usize,
        task: &Task,
    ) -> Result<Arc<dyn Method>> {
        Ok(match &self.methods[space] {
            method @ MethodSpec::Contrast(_) => Arc::new(method.contrast(trend, types, task)?),
            _ if types > 1 => return Err(other_method()),
            method @ (MethodSpec::Palm(spec) | MethodSpec::Composite(spec)) => {
                let PairSpec { range: [rmin, rmax], directional, ref weights, .. } = *spec;
                let palm = matches!(method, MethodSpec::Palm(_));
                let settings =
                    PairSettings { palm, directional, rmin, rmax, weights: weights.clone() };
                Arc::new(PairLikelihood::new(&trend.strata, settings, task)?)
            }
            &MethodSpec::Events(EventsSpec { reach: Some([distance, time_lag]), is_palm }) => {
                let reach = [distance, self.time_lags.get(time).copied().unwrap_or(time_lag)];
                Arc::new(PairsInTime::new(&trend.strata, reach, is_palm, task)?)
            }
            _ => return Err(other_method()),
        })
    }

    fn two_step(&self, criterion: Arc<dyn Method>) -> Result<TwoStep> {
        let start = self.methods[0].start().ok_or_else(other_method)?;
        TwoStep::new(self.family.clone(), self.trend.clone(), criterion, start)
    }

    fn likelihood(&self, [space, time]: Rung, task: &Task) -> Result<Box<dyn Likelihood>> {
        let (family, trend) = (self.family.clone(), self.trend.clone());
        let is_offspring = family
            .as_multitype()
            .is_some_and(|types| matches!(types.method, MultitypeMethod::Likelihood));
        Ok(match &self.methods[space] {
            _ if is_offspring => Box::new(OffspringLikelihood::new(family, trend, task)?),
            MethodSpec::Likelihood {} => Box::new(PoissonLikelihood { family, trend }),
            MethodSpec::Events(_) => Box::new(HawkesLikelihood::new(family, trend)?),
            _ => Box::new(self.pseudolikelihood([space, time], task)?),
        })
    }

    fn pseudolikelihood(&self, [space, time]: Rung, task: &Task) -> Result<Pseudolikelihood> {
        let (spec, variant) = match &self.methods[space] {
            MethodSpec::Pseudolikelihood(spec) => (spec, Variant::Plain),
            MethodSpec::Logistic(spec) => (spec, Variant::Logistic),
            MethodSpec::HuangOgata(spec) => (spec, Variant::HuangOgata),
            _ => return Err(other_method()),
        };
        let PseudolikelihoodSpec { rbord, rmax, spacing, rounding, is_penalised } = *spec;
        let tmax = self.time_lags.get(time).copied();
        let settings =
            PseudoSettings { border: rbord, rmax, tmax, spacing, variant, rounding, is_penalised };
        Pseudolikelihood::new(self.family.clone(), self.trend.clone(), settings, task)
    }

    pub fn pseudolikelihoods(self, task: &Task) -> Result<Ladder<Pseudolikelihood>> {
        Ladder::new(self.reaches(), move |rung, task| self.pseudolikelihood(rung, task), task)
    }

    pub fn fitter(self, task: &Task) -> Result<Fitter> {
        let (family, trend, reaches) = (self.family.clone(), self.trend.clone(), self.reaches());
        let steps = if self.methods[0].start().is_some() {
            let build = move |rung, task: &Task| {
                self.two_step(self.criterion(rung, &self.trend, self.types(), task)?)
            };
            Steps::SecondOrder(Ladder::new(reaches, build, task)?)
        } else {
            Steps::Joint(Ladder::new(reaches, move |rung, task| self.likelihood(rung, task), task)?)
        };
        Ok(Fitter { family, trend, steps })
    }
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct EstimatorSpec {
    pub model: ModelSpec,
    trend: Option<TrendSpec>,
    /// Each pattern's group, if the fit is pooled.
    groups: Option<Vec<usize>>,
    method: MethodSpec,
    /// The method at each of the ranges that a default may grow through, if it may.
    #[serde(default)]
    ladder: Vec<MethodSpec>,
    /// The longest time lags that a default may grow through, in a fit with times.
    #[serde(default)]
    time_lags: Vec<f64>,
    /// The recording whose lost duplicates are put back before each fit.
    restores: Option<RecordingSpec>,
    /// The fit by simulation that starts from the method, if there is one.
    simulated: Option<SimulatedSpec>,
}

/// Some models on the ladder of the last, whose criterion scores them all.
pub fn candidates(
    specs: &[EstimatorSpec],
    layout: &Arc<Layout>,
    task: &Task,
) -> Result<Ladder<Candidates>> {
    if specs.iter().any(|spec| spec.method.start().is_none() || spec.simulated.is_some()) {
        return Err(Error::input(
            "Models are compared by their pairs, so each needs a second-order method. A space-time \
             Hawkes model has none, as its K has no formula.",
        ));
    }
    let mut all = specs.iter().map(|spec| spec.rungs(layout, true)).collect::<Result<Vec<_>>>()?;
    let last = all.pop().ok_or_else(|| Error::input("There is no model."))?;
    if all.iter().any(|model| {
        model.types() > last.types() || model.trend.strata.types != last.trend.strata.types
    }) {
        return Err(Error::input(
            "The models' types do not match those of the last, which must be the most general.",
        ));
    }
    let reaches = last.reaches();
    let build = move |rung, task: &Task| {
        let common = last.criterion(rung, &last.trend, last.types(), task)?;
        let candidate = |model: &Rungs| match model.types() == last.types() {
            true => model.two_step(common.clone()),
            false => model.two_step(last.criterion(rung, &model.trend, 1, task)?),
        };
        all.iter().chain([&last]).map(candidate).collect::<Result<_>>().map(Candidates)
    };
    Ladder::new(reaches, build, task)
}

impl EstimatorSpec {
    /// The formula's, or else a constant for each group and type.
    pub fn trend(&self, layout: &Arc<Layout>) -> Result<Arc<Trend>> {
        let strata =
            strata(self.trend.as_ref(), layout, self.groups.as_deref(), &self.model.build()?)?;
        Trend::new(strata).map(Arc::new)
    }

    /// Unless it `climbs`, it keeps to the distance that the data reached.
    fn rungs(&self, layout: &Arc<Layout>, climbs: bool) -> Result<Rungs> {
        let methods = if climbs && !self.ladder.is_empty() {
            self.ladder.clone()
        } else {
            vec![self.method.clone()]
        };
        let (family, trend) = (self.model.build()?, self.trend(layout)?);
        Ok(Rungs { family, trend, methods, time_lags: self.time_lags.clone() })
    }

    fn fitter(&self, layout: &Arc<Layout>, climbs: bool, task: &Task) -> Result<Fitter> {
        match &self.simulated {
            Some(spec) => spec.fitter(self.rungs(layout, true)?, task),
            None => self.rungs(layout, climbs)?.fitter(task),
        }
    }

    /// What a fit by simulation learns from the data.
    pub fn learn(&self, layout: &Arc<Layout>, data: Dataset, task: &Task) -> Result<Learned> {
        let spec = self.simulated.as_ref().ok_or_else(other_method)?;
        let start = self.method.start().unwrap_or_default();
        spec.learn(self.rungs(layout, true)?, start, data, task)
    }

    pub fn build(&self, layout: &Arc<Layout>, task: &Task) -> Result<Box<dyn Estimator>> {
        let estimator: Box<dyn Estimator> = match self.method {
            MethodSpec::Bayes(_) => Box::new(OnePattern(self.bayes(&layout.domains[0], task)?)),
            MethodSpec::Field(_) => Box::new(OnePattern(self.field(&layout.domains[0])?)),
            _ => Box::new(self.fitter(layout, true, task)?),
        };
        Ok(match self.restores {
            Some(recording) => {
                Box::new(RestoringDuplicates { estimator, recording: recording.build() })
            }
            None => estimator,
        })
    }

    /// At the distance that the data reached. Independent types keep their ladder, as each has
    /// reached a distance of its own.
    pub fn settled(&self, layout: &Arc<Layout>, task: &Task) -> Result<Fitter> {
        self.fitter(layout, self.model.build()?.is_by_part(), task)
    }

    /// The contrast of one pattern at that distance, and its minimiser.
    pub fn contrast(
        &self,
        layout: &Arc<Layout>,
        task: &Task,
    ) -> Result<(Arc<Contrast>, Minimiser)> {
        let trend = self.trend(layout)?;
        trend.require_plain()?;
        let contrast = Arc::new(self.method.contrast(&trend, 1, task)?);
        let start = self.method.start().unwrap_or_default();
        Ok((
            contrast.clone(),
            Minimiser::new(self.model.build()?, layout.domains[0].volume(), contrast, start)?,
        ))
    }

    fn given_trend(&self, domain: &Domain) -> Result<Option<Arc<Trend>>> {
        self.trend.as_ref().map(|trend| trend.build(domain)).transpose()
    }

    pub fn field(&self, domain: &Domain) -> Result<FieldBayes> {
        let MethodSpec::Field(spec) = &self.method else { return Err(other_method()) };
        let trend = self.given_trend(domain)?;
        let design = match &trend {
            Some(trend) => trend.design().clone(),
            None => Arc::new(spec.pixels.as_ref().ok_or_else(other_method)?.build()?),
        };
        let settings = FieldSettings {
            block: spec.block,
            refines: spec.refines.unwrap_or(false),
            smooths: spec.smooths.iter().map(|number| number.checked_sub(1)).collect(),
            priors: priors(&spec.prior_means, &spec.prior_sds),
            draws: spec.draws,
            streams: Streams::from_words(spec.seed),
        };
        FieldBayes::new(self.model.build()?, domain, design, trend, settings)
    }

    pub fn bayes(&self, domain: &Domain, task: &Task) -> Result<Bayes> {
        let MethodSpec::Bayes(spec) = &self.method else { return Err(other_method()) };
        let BayesSpec { chains, warmup, iterations, ess, seed, .. } = **spec;
        let most_iterations = spec.most_iterations.unwrap_or(iterations);
        let varying = spec.varying.as_ref().map(VaryingSpec::build).transpose()?;
        Ok(Bayes {
            family: self.model.build()?,
            window: domain.window.clone(),
            trend: self.given_trend(domain)?,
            varying: varying.unwrap_or_default(),
            pilot: spec.pilot.settled(&Arc::new(domain.clone().into()), task)?,
            settings: BayesSettings {
                schedule: Schedule { chains, warmup, iterations, most_iterations, ess },
                priors: priors(&spec.prior_means, &spec.prior_sds),
                streams: Streams::from_words(seed),
            },
        })
    }
}
