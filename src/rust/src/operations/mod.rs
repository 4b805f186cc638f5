//! The operations that R can ask for: each reads a request, calls the core and packs the result.

mod bayes;
mod influence;
mod models;
mod moments;
mod recording;
mod resampling;
mod testing;

use coppice_core::fitting::RestoringDuplicates;
use coppice_core::inference::{Bootstrap, Incidents, Replicated};
use coppice_core::{Result, Task};

use crate::requests;
use crate::value::{Value, damaged, record};

pub fn run(operation: &str, request: &Value, task: &Task) -> Result<Value> {
    match operation {
        "summary" => models::summary(request, task),
        "curves" => models::curves(request, task),
        "constructed" => models::constructed(request, task),
        "source" => moments::source(request),
        "moment" => moments::moment(request, task),
        "pcf_at" => moments::pcf_at(request, task),
        "kernel" => models::kernel(request),
        "intensity" => Ok(requests::process(request)?.true_intensity(task)?.into()),
        "rough_intensity" => Ok(requests::process(request)?.intensity().into()),
        "check_integrable" => {
            requests::family(request.get("model")?)?.settle().map(|()| Value::Null)
        }
        "resolution" => recording::resolution(request),
        "lost_duplicates" => recording::lost_duplicates(request),
        "record" => recording::record(request),
        "simulate" => models::simulate(request, task),
        "fit" => models::fit(request, task),
        "posterior" => bayes::posterior(request, task),
        "covariance" => models::covariance(request, task),
        "bootstrap" => resampling::bootstrap(request, task),
        "marked" => resampling::marked(request, task),
        "losses" | "optimism" => resampling::candidate_models(operation, request, task),
        "hairs" => influence::hairs(request, task),
        "agof" => testing::agof(request, task),
        "envelope" => testing::envelope(request, task),
        "deviations" => testing::deviations(request),
        "ranking" => testing::ranking(request, task),
        "deciding_count" => testing::deciding_count(request),
        "verdict" => testing::verdict(request),
        _ => Err(damaged("operation")),
    }
}

fn with_bootstrap<T>(
    request: &Value,
    task: &Task,
    body: impl FnOnce(Bootstrap) -> Result<T>,
) -> Result<T> {
    let domain = requests::domain(request)?;
    let mut estimator = requests::estimator(request, &domain, task)?;
    if let Some(recording) =
        requests::recording(request)?.filter(|_| request.find("restores").is_some())
    {
        estimator = Box::new(RestoringDuplicates { estimator, recording });
    }
    body(Bootstrap {
        domain: &domain,
        simulator: &*requests::simulator(request, &domain, task)?,
        recording: requests::recording(request)?,

        estimator: &*estimator,
        streams: requests::streams(request)?,
    })
}

/// The counts of each kind, one for each of `each`.
fn incidents(each: &[Incidents]) -> Value {
    let counts =
        |kind: fn(&Incidents) -> usize| each.iter().map(|own| kind(own) as f64).collect::<Vec<_>>();
    record! {
        redrawn: counts(|own| own.redrawn),
        refused: counts(|own| own.refused),
        on_bound: counts(|own| own.on_bound),
        unconverged: counts(|own| own.unconverged),
        chain: counts(|own| own.chain),
        stand_in: counts(|own| own.stand_in),
        coarse: counts(|own| own.coarse),
        unsettled: counts(|own| own.unsettled),
    }
}

fn replicated(result: Replicated) -> Value {
    record! { rows: result.rows.concat(), incidents: incidents(&result.incidents) }
}
