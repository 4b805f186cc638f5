//! Estimators.

use std::sync::Arc;

use coppice_core::data::{Domain, Layout, OnePattern};
use coppice_core::description::{Family, MultitypeMethod};
use coppice_core::fitting::{
    Bayes, BayesSettings, ByType, Contrast, ContrastSettings, CrossContrast, Dimension, Estimator,
    FieldBayes, FieldSettings, HawkesLikelihood, IntensityOnly, Ladder, Method, MethodMaker,
    Minimiser, MultitypePseudolikelihood, OffspringLikelihood, PairLikelihood, PairSettings,
    PairsInTime, PatternEstimator, PoissonTrend, PooledEstimator, PooledMethod, Prior,
    PseudoSettings, Pseudolikelihood, RestoringDuplicates, Schedule, Separable, Trend, Variant,
    Widening, longest_duration,
};
use coppice_core::random::Streams;
use coppice_core::{Error, Result, Task};
use serde::Deserialize;

use super::data::RecordingSpec;
use super::models::{DesignSpec, ModelSpec, StrataSpec, TypedDesignSpec, VaryingSpec};
use super::summaries::SummarySpec;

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
    season: Option<DesignSpec>,
    #[serde(default)]
    is_penalised: bool,
}

impl PseudolikelihoodSpec {
    fn settings(&self, variant: Variant) -> Result<PseudoSettings> {
        let Self { rbord, rmax, spacing, rounding, .. } = *self;
        let time_trend = self.season.as_ref().map(DesignSpec::trend).transpose()?;
        Ok(PseudoSettings {
            border: rbord,
            rmax,
            tmax: None,
            spacing,
            variant,
            rounding,
            season: time_trend,
        })
    }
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
    season: DesignSpec,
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
    Events(Box<EventsSpec>),
}

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct EstimatorSpec {
    pub model: ModelSpec,
    pub trend: Option<DesignSpec>,
    typed_trend: Option<TypedDesignSpec>,
    strata: Option<StrataSpec>,
    method: MethodSpec,
    /// The method at each of the ranges that a default may grow through, if it may.
    #[serde(default)]
    ladder: Vec<MethodSpec>,
    /// The longest time lags that a default may grow through, in a fit with times.
    #[serde(default)]
    waits: Vec<f64>,
    /// The recording whose lost duplicates are put back before each fit.
    restores: Option<RecordingSpec>,
}

fn other_method() -> Error {
    Error::input("The fit's method does not allow this.")
}

impl EstimatorSpec {
    pub fn group_count(&self) -> usize {
        self.strata.as_ref().map_or(1, StrataSpec::group_count)
    }

    pub fn trend(&self) -> Result<Option<Arc<Trend>>> {
        self.trend.as_ref().map(DesignSpec::trend).transpose()
    }

    /// The longest distance on each rung of its ladder. Without one, its method is the only rung.
    pub fn reaches(&self) -> Result<Vec<f64>> {
        let reach = |method: &MethodSpec| match method {
            MethodSpec::Contrast(spec) => spec.summary.r.last().copied().ok_or_else(other_method),
            MethodSpec::Palm(spec) | MethodSpec::Composite(spec) => Ok(spec.range[1]),
            MethodSpec::Pseudolikelihood(spec)
            | MethodSpec::Logistic(spec)
            | MethodSpec::HuangOgata(spec) => Ok(spec.rmax),
            MethodSpec::Events(spec) => spec.reach.map(|reach| reach[0]).ok_or_else(other_method),
            _ => Err(other_method()),
        };
        let only = self.ladder.is_empty().then_some(&self.method);
        self.ladder.iter().chain(only).map(reach).collect()
    }

    pub fn on_rung(&self, rung: usize) -> Self {
        Self { method: self.ladder.get(rung).unwrap_or(&self.method).clone(), ..self.clone() }
    }

    pub fn build<'a>(
        &'a self,
        layout: &'a Arc<Layout>,
        task: &Task,
    ) -> Result<Box<dyn Estimator + 'a>> {
        let family = self.model.build()?;
        let is_by_part = family
            .as_multitype()
            .is_some_and(|types| matches!(types.method, MultitypeMethod::ByPart));
        let estimator: Box<dyn Estimator> = if self.ladder.is_empty() || is_by_part {
            self.at_one_range(layout, task)?
        } else {
            let build = move |rung, task: &Task| self.on_rung(rung).at_one_range(layout, task);
            let groups = self.strata.as_ref().map_or(1, StrataSpec::group_count);
            Box::new(Widening::in_space(Ladder::new(self.reaches()?, build, task)?, family, groups))
        };
        Ok(match self.restores {
            Some(recording) => {
                Box::new(RestoringDuplicates { estimator, recording: recording.build() })
            }
            None => estimator,
        })
    }

    fn at_one_range<'a>(
        &self,
        layout: &Arc<Layout>,
        task: &Task,
    ) -> Result<Box<dyn Estimator + 'a>> {
        if self.waits.len() < 2 {
            return self.at_one_time_lag(self.waits.first().copied(), layout, task);
        }
        let (spec, layout, family) = (self.clone(), layout.clone(), self.model.build()?);
        let build = move |rung: usize, task: &Task| {
            spec.at_one_time_lag(Some(spec.waits[rung]), &layout, task)
        };
        // An interaction ends at its duration, whereas a cluster goes on well past its mean delay.
        let reach = if matches!(self.method, MethodSpec::Events(_)) { 2.0 } else { 1.0 };
        Ok(Box::new(Widening {
            ladder: Ladder::new(self.waits.clone(), build, task)?,
            dimension: Dimension::Time,
            extent: Box::new(move |values| reach * longest_duration(&family, values)),
        }))
    }

    fn at_one_time_lag<'a>(
        &self,
        time_lag: Option<f64>,
        layout: &Arc<Layout>,
        task: &Task,
    ) -> Result<Box<dyn Estimator + 'a>> {
        Ok(match self.strata {
            Some(_) => Box::new(self.pooled(layout, task)?),
            None => {
                Box::new(OnePattern(self.for_one_pattern(time_lag, &layout.domains[0], task)?))
            }
        })
    }

    fn for_one_pattern(
        &self,
        time_lag: Option<f64>,
        domain: &Domain,
        task: &Task,
    ) -> Result<Box<dyn PatternEstimator>> {
        let family = self.model.build()?;
        let pseudolikelihood = |spec: &PseudolikelihoodSpec, variant| {
            let settings = PseudoSettings { tmax: time_lag, ..spec.settings(variant)? };
            Pseudolikelihood::new(family.clone(), domain, self.trend()?, settings, task)
                .map(Box::new)
        };
        Ok(match &self.method {
            _ if family.as_multitype().is_some() => self.multitype(family.clone(), domain, task)?,
            MethodSpec::Likelihood {} => match self.trend()? {
                None => Box::new(IntensityOnly { family, volume: domain.volume() }),
                Some(trend) => Box::new(PoissonTrend::new(family, trend)),
            },
            MethodSpec::Contrast(_) | MethodSpec::Palm(_) | MethodSpec::Composite(_) => {
                Box::new(self.minimiser(domain, self.method(domain, task)?)?)
            }
            MethodSpec::Pseudolikelihood(spec) => pseudolikelihood(spec, Variant::Plain)?,
            MethodSpec::Logistic(spec) => pseudolikelihood(spec, Variant::Logistic)?,
            MethodSpec::HuangOgata(spec) => pseudolikelihood(spec, Variant::HuangOgata)?,
            MethodSpec::Bayes(_) => Box::new(self.bayes(domain, task)?),
            MethodSpec::Field(_) => Box::new(self.field(domain)?),
            MethodSpec::Events(spec) => match spec.reach {
                Some(reach) => Box::new(PairsInTime::new(
                    family.clone(),
                    self.separable(domain)?,
                    [reach[0], time_lag.unwrap_or(reach[1])],
                    spec.is_palm,
                    task,
                )?),
                None => Box::new(self.hawkes(domain)?),
            },
        })
    }

    /// The forms of the pseudolikelihood that any builder of rows can take.
    fn pseudolikelihood(&self) -> Result<(&PseudolikelihoodSpec, Variant)> {
        match &self.method {
            MethodSpec::Pseudolikelihood(spec) => Ok((spec, Variant::Plain)),
            MethodSpec::Logistic(spec) => Ok((spec, Variant::Logistic)),
            _ => Err(other_method()),
        }
    }

    pub fn pooled(&self, layout: &Arc<Layout>, task: &Task) -> Result<PooledEstimator> {
        let method = match &self.method {
            MethodSpec::Likelihood {} => PooledMethod::Likelihood,
            MethodSpec::Contrast(spec) => {
                PooledMethod::Contrast(self.contrast_settings()?, spec.start.clone())
            }
            MethodSpec::Palm(spec) | MethodSpec::Composite(spec) => {
                PooledMethod::Pairs(self.pair_settings(spec), spec.start.clone())
            }
            MethodSpec::Pseudolikelihood(_) | MethodSpec::Logistic(_) => {
                let (spec, variant) = self.pseudolikelihood()?;
                PooledMethod::Pseudolikelihood(spec.settings(variant)?)
            }
            MethodSpec::HuangOgata(_)
            | MethodSpec::Bayes(_)
            | MethodSpec::Field(_)
            | MethodSpec::Events(_) => {
                return Err(other_method());
            }
        };
        let strata = self.strata.as_ref().ok_or_else(other_method)?.build(layout)?;
        PooledEstimator::new(self.model.build()?, strata, method, task)
    }

    fn multitype(
        &self,
        family: Family,
        domain: &Domain,
        task: &Task,
    ) -> Result<Box<dyn PatternEstimator>> {
        let trend = self.typed_trend.as_ref().map(TypedDesignSpec::trend).transpose()?;
        Ok(match (family.as_multitype().map(|multitype| multitype.method), &self.method) {
            (Some(MultitypeMethod::Likelihood), _) => {
                Box::new(OffspringLikelihood::new(family, domain, task)?)
            }
            (Some(MultitypeMethod::Contrast(rules)), _) => {
                let settings = self.contrast_settings()?;
                Box::new(CrossContrast::new(family, rules, domain, trend, settings, task)?)
            }
            (Some(MultitypeMethod::Pseudolikelihood), _) => {
                let (spec, variant) = self.pseudolikelihood()?;
                let settings = spec.settings(variant)?;
                Box::new(MultitypePseudolikelihood::new(
                    family,
                    domain,
                    trend,
                    settings,
                    spec.is_penalised,
                    task,
                )?)
            }
            (Some(MultitypeMethod::ByPart), method) => {
                let trend = trend.ok_or_else(other_method)?;
                let is_poisson = matches!(method, MethodSpec::Likelihood {});
                let reaches = if is_poisson { Vec::new() } else { self.reaches()? };
                let rung = |(rung, reach)| Ok((reach, self.on_rung(rung).method_maker()?));
                let ladder = reaches.into_iter().enumerate().map(rung).collect::<Result<_>>()?;
                Box::new(ByType::new(family, domain, trend, ladder, task)?)
            }
            _ => return Err(other_method()),
        })
    }

    pub fn contrast(&self, domain: &Domain, task: &Task) -> Result<Contrast> {
        Contrast::new(
            domain,
            ContrastSettings { trend: self.trend()?, ..self.contrast_settings()? },
            task,
        )
    }

    fn contrast_settings(&self) -> Result<ContrastSettings> {
        let MethodSpec::Contrast(spec) = &self.method else { return Err(other_method()) };
        Ok(ContrastSettings {
            statistic: spec.summary.statistic(),
            radii: spec.summary.r.clone(),
            weights: spec.weights.clone(),
            q: spec.q,
            p: spec.p,
            floor: spec.floor,
            trend: None,
        })
    }

    /// Its second-order criterion.
    pub fn method(&self, domain: &Domain, task: &Task) -> Result<Arc<dyn Method>> {
        self.method_maker()?(domain, self.trend()?, task)
    }

    fn pair_settings(&self, spec: &PairSpec) -> PairSettings {
        PairSettings {
            palm: matches!(self.method, MethodSpec::Palm(_)),
            directional: spec.directional,
            rmin: spec.range[0],
            rmax: spec.range[1],
            weights: spec.weights.clone(),
            trend: None,
        }
    }

    fn method_maker(&self) -> Result<MethodMaker> {
        let (MethodSpec::Palm(spec) | MethodSpec::Composite(spec)) = &self.method else {
            let settings = self.contrast_settings()?;
            return Ok(Box::new(move |domain, trend, task| {
                Ok(Arc::new(Contrast::new(
                    domain,
                    ContrastSettings { trend, ..settings.clone() },
                    task,
                )?))
            }));
        };
        let settings = self.pair_settings(spec);
        Ok(Box::new(move |domain, trend, task| {
            let settings = PairSettings { trend, ..settings.clone() };
            Ok(Arc::new(PairLikelihood::new(&domain.window, settings, task)?))
        }))
    }

    pub fn minimiser(&self, domain: &Domain, method: Arc<dyn Method>) -> Result<Minimiser> {
        let start = match &self.method {
            MethodSpec::Contrast(spec) => &spec.start,
            MethodSpec::Palm(spec) | MethodSpec::Composite(spec) => &spec.start,
            _ => return Err(other_method()),
        };
        Minimiser::new(self.model.build()?, domain, method, self.trend()?, start.clone())
    }

    fn separable(&self, domain: &Domain) -> Result<Separable> {
        let MethodSpec::Events(spec) = &self.method else { return Err(other_method()) };
        Separable::new(domain, self.trend()?, Some(spec.season.trend()?))
    }

    pub fn hawkes(&self, domain: &Domain) -> Result<HawkesLikelihood> {
        HawkesLikelihood::new(self.model.build()?, self.separable(domain)?)
    }

    pub fn field(&self, domain: &Domain) -> Result<FieldBayes> {
        let MethodSpec::Field(spec) = &self.method else { return Err(other_method()) };
        let trend = self.trend()?;
        let design = match &trend {
            Some(trend) => trend.design.clone(),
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
            trend: self.trend()?,
            varying: varying.unwrap_or_default(),
            pilot: spec.pilot.minimiser(domain, spec.pilot.method(domain, task)?)?,
            settings: BayesSettings {
                schedule: Schedule { chains, warmup, iterations, most_iterations, ess },
                priors: priors(&spec.prior_means, &spec.prior_sds),
                streams: Streams::from_words(seed),
            },
        })
    }
}
