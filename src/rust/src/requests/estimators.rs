//! Estimators.

use std::sync::Arc;

use coppice_core::data::Domain;
use coppice_core::fitting::{
    Bayes, BayesSettings, Contrast, ContrastSettings, Estimator, IntensityOnly, Method, Minimiser,
    PairLikelihood, PairSettings, PoissonTrend, Prior, PseudoSettings, Pseudolikelihood,
    RestoringDuplicates, Schedule, Trend, Variant,
};
use coppice_core::random::Streams;
use coppice_core::{Error, Result, Task};
use serde::Deserialize;

use super::data::RecordingSpec;
use super::models::{DesignSpec, ModelSpec};
use super::summaries::SummarySpec;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ContrastSpec {
    summary: SummarySpec,
    weights: Vec<f64>,
    q: f64,
    p: f64,
    start: Vec<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PairSpec {
    range: [f64; 2],
    weights: Vec<f64>,
    directional: bool,
    start: Vec<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PseudolikelihoodSpec {
    rbord: Option<f64>,
    rmax: f64,
    spacing: f64,
    rounding: f64,
    season: Option<DesignSpec>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct BayesSpec {
    chains: usize,
    warmup: usize,
    iterations: usize,
    ess: f64,
    prior_means: Vec<f64>,
    prior_sds: Vec<f64>,
    seed: [u32; 2],
    pilot: Box<EstimatorSpec>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
enum MethodSpec {
    Likelihood {},
    Contrast(ContrastSpec),
    Palm(PairSpec),
    Composite(PairSpec),
    Pseudolikelihood(PseudolikelihoodSpec),
    Logistic(PseudolikelihoodSpec),
    HuangOgata(PseudolikelihoodSpec),
    Bayes(BayesSpec),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EstimatorSpec {
    pub model: ModelSpec,
    pub trend: Option<DesignSpec>,
    method: MethodSpec,
    /// The recording whose lost duplicates are put back before each fit.
    restores: Option<RecordingSpec>,
}

fn other_method() -> Error {
    Error::input("The fit's method does not allow this.")
}

impl EstimatorSpec {
    fn trend(&self) -> Result<Option<Arc<Trend>>> {
        self.trend.as_ref().map(DesignSpec::trend).transpose()
    }

    pub fn build(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Estimator>> {
        let family = self.model.build()?;
        let pseudolikelihood = |spec: &PseudolikelihoodSpec, variant| {
            let PseudolikelihoodSpec { rbord, rmax, spacing, rounding, .. } = *spec;
            let season = spec.season.as_ref().map(DesignSpec::trend).transpose()?;
            let settings =
                PseudoSettings { border: rbord, rmax, spacing, variant, rounding, season };
            Pseudolikelihood::new(family.clone(), domain, self.trend()?, settings, task)
                .map(Box::new)
        };
        let estimator: Box<dyn Estimator> = match &self.method {
            MethodSpec::Likelihood {} => match self.trend()? {
                None => Box::new(IntensityOnly { family }),
                Some(trend) => Box::new(PoissonTrend::new(family, trend)),
            },
            MethodSpec::Contrast(_) | MethodSpec::Palm(_) | MethodSpec::Composite(_) => {
                Box::new(self.minimiser(domain, self.method(domain, task)?)?)
            }
            MethodSpec::Pseudolikelihood(spec) => pseudolikelihood(spec, Variant::Plain)?,
            MethodSpec::Logistic(spec) => pseudolikelihood(spec, Variant::Logistic)?,
            MethodSpec::HuangOgata(spec) => pseudolikelihood(spec, Variant::HuangOgata)?,
            MethodSpec::Bayes(_) => Box::new(self.bayes(domain, task)?),
        };
        Ok(match self.restores {
            Some(recording) => {
                Box::new(RestoringDuplicates { estimator, recording: recording.build() })
            }
            None => estimator,
        })
    }

    pub fn contrast(&self, domain: &Domain, task: &Task) -> Result<Contrast> {
        let MethodSpec::Contrast(spec) = &self.method else { return Err(other_method()) };
        let settings = ContrastSettings {
            statistic: spec.summary.statistic(),
            radii: spec.summary.r.clone(),
            weights: spec.weights.clone(),
            q: spec.q,
            p: spec.p,
            trend: self.trend()?,
        };
        Contrast::new(domain, settings, task)
    }

    /// Its second-order criterion.
    pub fn method(&self, domain: &Domain, task: &Task) -> Result<Arc<dyn Method>> {
        let (MethodSpec::Palm(spec) | MethodSpec::Composite(spec)) = &self.method else {
            return Ok(Arc::new(self.contrast(domain, task)?));
        };
        let settings = PairSettings {
            palm: matches!(self.method, MethodSpec::Palm(_)),
            directional: spec.directional,
            rmin: spec.range[0],
            rmax: spec.range[1],
            weights: spec.weights.clone(),
            trend: self.trend()?,
        };
        Ok(Arc::new(PairLikelihood::new(&domain.window, settings, task)?))
    }

    pub fn minimiser(&self, domain: &Domain, method: Arc<dyn Method>) -> Result<Minimiser> {
        let start = match &self.method {
            MethodSpec::Contrast(spec) => &spec.start,
            MethodSpec::Palm(spec) | MethodSpec::Composite(spec) => &spec.start,
            _ => return Err(other_method()),
        };
        Minimiser::new(self.model.build()?, domain, method, self.trend()?, start.clone())
    }

    pub fn bayes(&self, domain: &Domain, task: &Task) -> Result<Bayes> {
        let MethodSpec::Bayes(spec) = &self.method else { return Err(other_method()) };
        let BayesSpec { chains, warmup, iterations, ess, seed, .. } = *spec;
        let priors = spec
            .prior_means
            .iter()
            .zip(&spec.prior_sds)
            .map(|(&mean, &sd)| Prior { mean, sd })
            .collect();
        Ok(Bayes {
            family: self.model.build()?,
            window: domain.window.clone(),
            trend: self.trend()?,
            pilot: spec.pilot.minimiser(domain, spec.pilot.method(domain, task)?)?,
            settings: BayesSettings {
                schedule: Schedule { chains, warmup, iterations, ess },
                priors,
                streams: Streams::from_words(seed),
            },
        })
    }
}
