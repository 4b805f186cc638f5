//! The operations that R can ask for: each reads a request, calls the core and packs the result.

mod association;
mod descriptions;
mod files;
mod fitting;
mod groups;
mod influence;
mod moments;
mod multitype;
mod pooled;
mod recording;
mod resampling;
mod residuals;
mod results;
mod simulation;
mod space_time;
mod summaries;
mod testing;
mod trends;

use coppice_core::{Error, Result, Task};

use crate::value::Value;

/// The operations that take too little time to need a thread, or to be interrupted.
pub fn answer(question: &str, request: &Value) -> Result<Value> {
    match question {
        "catalogue" => Ok(descriptions::catalogue()),
        "facts" => descriptions::facts(request.read()?),
        "settle" => descriptions::settle(request.read()?),
        "check_trend" => descriptions::check_trend(request.read()?),
        "priors" => descriptions::priors(request.read()?),
        "rough_intensity" => moments::rough_intensity(request.read()?),
        "resolution" => recording::resolution(request.read()?),
        "record" => recording::record(request.read()?, &Task::default()),
        "even_steps" => Ok(recording::even_steps(request.read()?)),
        "spread_times" => recording::spread_times(request.read()?),
        "deciding_count" => Ok(testing::deciding_count(request.read()?)),
        "cluster_radii" => Ok(residuals::cluster_radii(request.read()?)),
        "verdict" => Ok(testing::verdict(request.read()?)),
        _ => Err(unknown(question)),
    }
}

pub fn run(operation: &str, request: &Value, task: &Task) -> Result<Value> {
    match operation {
        "summary" => summaries::summary(request.read()?, task),
        "curves" => summaries::curves(request.read()?, task),
        "constructed" => summaries::constructed(request.read()?, task),
        "neighbours" => summaries::neighbours(request.read()?, task),
        "moment" => moments::moment(request.read()?, task),
        "pcf_at" => moments::pcf_at(request.read()?, task),
        "intensity" => moments::intensity(request.read()?, task),
        "cross_moment" => multitype::cross_moment(request.read()?, task),
        "type_intensities" => multitype::intensities(request.read()?, task),
        "offspring_intensity" => multitype::offspring_intensity(request.read()?, task),
        "kernel" => moments::kernel(request.read()?),
        "record" => recording::record(request.read()?, task),
        "lost_duplicates" => recording::lost_duplicates(request.read()?),
        "simulate" => simulation::simulate(request.read()?, task),
        "fit" => fitting::fit(request.read()?, task),
        "learn" => fitting::learn(request.read()?, task),
        "posterior" => fitting::posterior(request.read()?, task),
        "field" => fitting::field(request.read()?, task),
        "covarying_intensity" => moments::covarying_intensity(request.read()?, task),
        "poisson_trend" => trends::poisson(request.read()?),
        "sides" => trends::sides(request.read()?, task),
        "sandwich" => trends::sandwich(request.read()?, task),
        "sandwiches" => trends::sandwiches(request.read()?, task),
        "iterated_patterns" => trends::iterated_patterns(request.read()?, task),
        "interaction_factors" => trends::factors(request.read()?, task),
        "bootstrap" => resampling::bootstrap(request.read()?, task),
        "marked" => resampling::marked(request.read()?, task),
        "candidate_models" => resampling::candidate_models(request.read()?, task),
        "hairs" => influence::hairs(request.read()?, task),
        "simulated_hairs" => influence::simulated_hairs(request.read()?, task),
        "plugin" => testing::plugin(request.read()?, task),
        "band" => testing::band(request.read()?, task),
        "agof" => testing::agof(request.read()?, task),
        "envelope" => testing::envelope(request.read()?, task),
        "refitted" => residuals::refitted(request.read()?, task),
        "recentred" => residuals::recentred(request.read()?, task),
        "diagnosis" => residuals::diagnosis(request.read()?, task),
        "association" => association::test(request.read()?, task),
        "ancestry" => space_time::ancestry(request.read()?, task),
        "pcf_in_time" => space_time::pcf(request.read()?, task),
        "permuted_times" => space_time::permuted(request.read()?, task),
        "study_association" => association::of_study(request.read()?, task),
        "pattern_curves" => groups::curves(request.read()?, task),
        "groups" => groups::test(request.read()?, task),
        "jackknife" => pooled::jackknife(request.read()?, task),
        "misfits" => pooled::each_misfit(request.read()?, task),
        "deviations" => testing::deviations(request.read()?),
        "ranking" => testing::ranking(request.read()?, task),
        "unpack" => files::unpack(request.read()?, task),
        _ => Err(unknown(operation)),
    }
}

fn unknown(operation: &str) -> Error {
    Error::input(format!("There is no operation \"{operation}\"."))
}
