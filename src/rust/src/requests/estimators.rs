//! Estimators.

use std::sync::Arc;

use coppice_core::fitting::{
    Contrast, ContrastSettings, Estimator, IntensityOnly, Method, Minimiser, PairLikelihood,
    PairSettings, PoissonTrend, PseudoSettings, Pseudolikelihood,
};
use coppice_core::geometry::Window;
use coppice_core::{Result, Task};

use super::summaries::statistic;
use super::{family, trend};
use crate::value::{Value, damaged};

pub fn contrast(spec: &Value, window: &Arc<Window>, task: &Task) -> Result<Contrast> {
    let summary = spec.get("summary")?;
    let settings = ContrastSettings {
        statistic: statistic(summary)?,
        radii: summary.numbers("r")?.into(),
        weights: spec.numbers("weights")?.into(),
        q: spec.number("q")?,
        p: spec.number("p")?,
        trend: trend(spec)?,
    };
    Contrast::new(window, settings, task)
}

pub fn method(spec: &Value, window: &Arc<Window>, task: &Task) -> Result<Arc<dyn Method>> {
    Ok(match spec.text("method")? {
        "contrast" => Arc::new(contrast(spec, window, task)?),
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
            Arc::new(PairLikelihood::new(window, settings, task)?)
        }
        _ => return Err(damaged("method")),
    })
}

pub fn minimiser(spec: &Value, window: &Arc<Window>, method: Arc<dyn Method>) -> Result<Minimiser> {
    let (family, start) = (family(spec.get("model")?)?, spec.numbers("start")?.into());
    Ok(Minimiser { family, window: window.clone(), method, trend: trend(spec)?, start })
}

pub fn estimator(request: &Value, window: &Arc<Window>, task: &Task) -> Result<Box<dyn Estimator>> {
    let spec = request.get("estimator")?;
    let family = family(spec.get("model")?)?;
    Ok(match spec.text("method")? {
        "likelihood" => match trend(spec)? {
            None => Box::new(IntensityOnly { family, area: window.area() }),
            Some(trend) => Box::new(PoissonTrend { family, trend }),
        },
        name @ ("pseudolikelihood" | "huang-ogata") => {
            let settings = PseudoSettings {
                border: spec.number("rbord").ok(),
                rmax: spec.number("rmax")?,
                spacing: spec.number("spacing")?,
                huang_ogata: name == "huang-ogata",
            };
            Box::new(Pseudolikelihood::new(family, window, trend(spec)?, settings, task)?)
        }
        _ => Box::new(minimiser(spec, window, method(spec, window, task)?)?),
    })
}
