//! Events with times, which count from the start of their period.

use coppice_core::geometry::Window;
use coppice_core::models::gibbs::{Period, SpaceTimeSimulator};
use coppice_core::process::Potential;
use coppice_core::summaries::SpaceTimeK;
use coppice_core::{Result, Task};

use super::models::{fitted, pattern};
use crate::requests;
use crate::value::Value;

pub fn simulate(request: &Value, task: &Task) -> Result<Value> {
    let (family, surface) = (requests::family(request.get("model")?)?, requests::surface(request)?);
    let values = family.fixed_values()?;
    let activity = surface.as_ref().map_or(values[0], |surface| surface.peak);
    let period =
        Period { length: request.number("length")?, season: request.numbers("season")?.into() };
    let potential = Potential::new(family.build_terms(&values)?);
    let (window, recording) = (requests::window(request)?, requests::recording(request)?);
    let simulator = SpaceTimeSimulator::new(potential, activity, surface, &window, period, task)?;
    let (streams, indices) = (requests::streams(request)?, requests::indices(request)?);
    let patterns = task.map(indices.len(), |index, task| {
        let (mut points, times, route) =
            simulator.simulate(&mut streams.get(indices.start + index), task)?;
        if let Some(recording) = recording {
            // Events at one place are no duplicates, as their times differ.
            points.iter_mut().for_each(|p| *p = window.off_the_edge(recording.round(*p, &window)));
        }
        Ok(pattern(&points, times, route))
    })?;
    Ok(Value::sequence(patterns))
}

pub fn fit(request: &Value, task: &Task) -> Result<Value> {
    let window = requests::window(request)?;
    let (points, times) = (requests::points(request, &window)?, request.numbers("times")?);
    let estimator = requests::pseudolikelihood(request.get("estimator")?, &window, task)?;
    fitted(&estimator, &points, estimator.estimate_events(&points, times, task)?, task)
}

pub(super) fn curves(
    spec: &Value,
    window: &Window,
    patterns: &[&Value],
    task: &Task,
) -> Result<Vec<Vec<f64>>> {
    let summary = SpaceTimeK::new(
        window,
        spec.numbers("r")?,
        spec.number("length")?,
        spec.number("duration")?,
        task,
    )?;
    task.quiet().map(patterns.len(), |index, task| {
        summary.curve(
            &requests::coordinates(patterns[index])?,
            patterns[index].numbers("times")?,
            task,
        )
    })
}
