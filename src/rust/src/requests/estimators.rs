//! Estimators.

use std::sync::Arc;

use coppice_core::data::Domain;
use coppice_core::fitting::{
    Bayes, BayesSettings, Contrast, ContrastSettings, Estimator, IntensityOnly, Method, Minimiser,
    PairLikelihood, PairSettings, PoissonTrend, Prior, PseudoSettings, Pseudolikelihood, Variant,
};
use coppice_core::{Result, Task};

use super::summaries::statistic;
use super::{family, streams, trend};
use crate::value::{Value, damaged};

pub fn contrast(spec: &Value, domain: &Domain, task: &Task) -> Result<Contrast> {
    let summary = spec.get("summary")?;
    let settings = ContrastSettings {
        statistic: statistic(summary)?,
        radii: summary.numbers("r")?.into(),
        weights: spec.numbers("weights")?.into(),
        q: spec.number("q")?,
        p: spec.number("p")?,
        trend: trend(spec)?,
    };
    Contrast::new(domain, settings, task)
}

pub fn method(spec: &Value, domain: &Domain, task: &Task) -> Result<Arc<dyn Method>> {
    Ok(match spec.text("method")? {
        "contrast" => Arc::new(contrast(spec, domain, task)?),
        name @ ("composite" | "palm") => {
            let ([rmin, rmax], directional) = (spec.pair("range")?, spec.flag("directional")?);
            let weights = spec.numbers("weights")?.into();
            let settings = PairSettings {
                palm: name == "palm",
                directional,
                rmin,
                rmax,
                weights,
                trend: trend(spec)?,
            };
            Arc::new(PairLikelihood::new(&domain.window, settings, task)?)
        }
        _ => return Err(damaged("method")),
    })
}

pub fn minimiser(spec: &Value, domain: &Domain, method: Arc<dyn Method>) -> Result<Minimiser> {
    let (family, start) = (family(spec.get("model")?)?, spec.numbers("start")?.into());
    Minimiser::new(family, domain, method, trend(spec)?, start)
}

pub fn pseudolikelihood(spec: &Value, domain: &Domain, task: &Task) -> Result<Pseudolikelihood> {
    let settings = PseudoSettings {
        border: spec.number("rbord").ok(),
        rmax: spec.number("rmax")?,
        spacing: spec.number("spacing")?,
        variant: match spec.text("method")? {
            "logistic" => Variant::Logistic,
            "huang-ogata" => Variant::HuangOgata,
            _ => Variant::Plain,
        },
        rounding: if spec.find("rounding").is_some() { spec.number("rounding")? } else { 0.0 },
        season: spec.find("season").map(trend).transpose()?.flatten(),
    };
    Pseudolikelihood::new(family(spec.get("model")?)?, domain, trend(spec)?, settings, task)
}

pub fn bayes(spec: &Value, domain: &Domain, task: &Task) -> Result<Bayes> {
    let settings = BayesSettings {
        schedule: coppice_core::fitting::Schedule {
            chains: spec.count("chains")?,
            warmup: spec.count("warmup")?,
            iterations: spec.count("iterations")?,
            ess: spec.number("ess")?,
        },
        priors: spec
            .numbers("prior_means")?
            .iter()
            .zip(spec.numbers("prior_sds")?)
            .map(|(&mean, &sd)| Prior { mean, sd })
            .collect(),
        streams: streams(spec)?,
    };
    let pilot = spec.get("pilot")?;
    let pilot = minimiser(pilot, domain, method(pilot, domain, task)?)?;
    Ok(Bayes {
        family: family(spec.get("model")?)?,
        window: domain.window.clone(),
        trend: trend(spec)?,
        pilot,
        settings,
    })
}

pub fn estimator(request: &Value, domain: &Domain, task: &Task) -> Result<Box<dyn Estimator>> {
    let spec = request.get("estimator")?;
    let family = family(spec.get("model")?)?;
    Ok(match spec.text("method")? {
        "likelihood" => match trend(spec)? {
            None => Box::new(IntensityOnly { family }),
            Some(trend) => Box::new(PoissonTrend::new(family, trend)),
        },
        "pseudolikelihood" | "logistic" | "huang-ogata" => {
            Box::new(pseudolikelihood(spec, domain, task)?)
        }
        "bayes" => Box::new(bayes(spec, domain, task)?),
        _ => Box::new(minimiser(spec, domain, method(spec, domain, task)?)?),
    })
}
