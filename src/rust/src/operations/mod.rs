//! The operations that R can ask for: each reads a request, calls the core and packs the result.

mod influence;
mod models;
mod resampling;
mod testing;

use coppice_core::inference::{Bootstrap, Incidents};
use coppice_core::{Result, Task};

use crate::requests;
use crate::value::{Value, damaged, record};

pub fn run(operation: &str, request: &Value, task: &Task) -> Result<Value> {
    match operation {
        "summary" => models::summary(request, task),
        "moment" => models::moment(request),
        "pcf_at" => models::pcf_at(request),
        "kernel" => models::kernel(request),
        "intensity" => Ok(requests::process(request)?.true_intensity(task)?.into()),
        "rough_intensity" => Ok(requests::process(request)?.intensity().into()),
        "simulate" => models::simulate(request, task),
        "fit" => models::fit(request, task),
        "covariance" => models::covariance(request, task),
        "bootstrap" => resampling::bootstrap(request, task),
        "marked" => resampling::marked(request, task),
        "losses" | "optimism" => resampling::rivals(operation, request, task),
        "hairs" => influence::hairs(request, task),
        "agof" => testing::agof(request, task),
        "envelope" => testing::envelope(request, task),
        "deviations" => testing::deviations(request),
        "ranking" => testing::ranking(request, task),
        "is_decided" => testing::is_decided(request),
        "verdict" => testing::verdict(request),
        _ => Err(damaged("operation")),
    }
}

fn with_bootstrap<T>(
    request: &Value,
    task: &Task,
    body: impl FnOnce(Bootstrap) -> Result<T>,
) -> Result<T> {
    let window = requests::window(request)?;
    body(Bootstrap {
        window: &window,
        simulator: &*requests::process(request)?.simulator(&window, task)?,
        estimator: &*requests::estimator(request, &window, task)?,
        streams: requests::streams(request)?,
    })
}

fn incidents(Incidents { redrawn, on_bound, unconverged, chain, stand_in }: Incidents) -> Value {
    record! {
        redrawn: redrawn, on_bound: on_bound, unconverged: unconverged, chain: chain,
        stand_in: stand_in,
    }
}
