//! Second-order moments.

use std::sync::Mutex;

use coppice_core::description::Family;
use coppice_core::numerics::lanes::largest;
use coppice_core::process::{Refined, Route, Source, with_moments, with_true_moments};
use coppice_core::{Error, Result, Task};

use crate::requests;
use crate::value::{Value, record};

/// The last model whose approximate moments were replaced. That takes a fixed simulation, and
/// `integrate()` or `curve()` asks for the same model many times.
static LAST: Mutex<Option<(Family, Refined)>> = Mutex::new(None);

fn process_with_moments(family: Family, reach: f64, task: &Task) -> Result<Refined> {
    let process = family.build_fixed()?;
    let wants_approximation = family.switches.iter().any(|switch| switch == "approx");
    if wants_approximation || process.source() != Source::Approximate {
        return with_moments(process, reach, task);
    }
    let last = LAST.lock().ok().and_then(|last| last.clone());
    if let Some((_, refined)) = last.filter(|(known, _)| *known == family) {
        return Ok(refined);
    }
    let refined = with_true_moments(process, reach, task)?;
    if let Ok(mut last) = LAST.lock() {
        *last = Some((family, refined.clone()));
    }
    Ok(refined)
}

fn packed(values: Vec<f64>, route: Route) -> Value {
    record! { values: values, unsettled: route == Route::Unsettled }
}

pub fn source(request: &Value) -> Result<Value> {
    Ok((requests::family(request.get("model")?)?.source()? == Source::Simulated).into())
}

pub fn moment(request: &Value, task: &Task) -> Result<Value> {
    let (family, radii) = (requests::family(request.get("model")?)?, request.numbers("r")?);
    let Refined { process, route } = process_with_moments(family, largest(radii), task)?;
    let mut values = vec![0.0; radii.len()];
    process.moment(requests::moment(request)?, radii, &mut values);
    Ok(packed(values, route))
}

pub fn pcf_at(request: &Value, task: &Task) -> Result<Value> {
    let (family, lags) =
        (requests::family(request.get("model")?)?, requests::coordinates(request)?);
    if family.source()? == Source::Simulated {
        return Err(Error::input(
            "This model's moments are simulated, and only as averages over directions.",
        ));
    }
    let Refined { process, route } = process_with_moments(family, 0.0, task)?;
    let mut values = vec![0.0; lags.len()];
    process.pcf_at(&lags, &mut values);
    Ok(packed(values, route))
}
