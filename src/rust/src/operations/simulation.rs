//! Simulated patterns.
use coppice_core::data::Pattern;
use coppice_core::geometry::Point;
use coppice_core::process::Route;

use crate::requests::{Indices, SimulationSpec};
use coppice_core::{Result, Task};
use serde::Deserialize;

use crate::value::{Value, record};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SimulateRequest {
    simulation: SimulationSpec,
    indices: Indices,
    /// The length of each Gibbs chain, in place of the pilots' choice.
    steps: Option<usize>,
}

pub fn simulate(
    SimulateRequest { simulation, indices, steps }: SimulateRequest,
    task: &Task,
) -> Result<Value> {
    let task = &task.clone().with_chain_steps(steps);
    let layout = simulation.domain.layout()?;
    let simulator = simulation.simulator(&layout, task)?;
    let replicates = task.map(indices.range().len(), |index, task| {
        let mut patterns = Vec::new();
        let rng = &mut simulation.seed.streams().get(indices.range().start + index);
        let route = simulator.simulate(rng, task, &mut patterns)?;
        if simulation.resolution.is_some() {
            for (&place, pattern) in layout.of_pattern.iter().zip(&mut patterns) {
                let window = &layout.domains[place].window;
                pattern.points.iter_mut().for_each(|p| *p = window.off_the_edge(*p));
            }
        }
        Ok(joined(patterns, simulation.domain.is_several(), route))
    })?;
    Ok(Value::sequence(replicates))
}

/// The patterns end to end. R expects their ends only if it asked for several.
fn joined(patterns: Vec<Pattern>, is_several: bool, route: Route) -> Value {
    let mut end = 0.0;
    let end_of = |pattern: &Pattern| {
        end += pattern.len() as f64;
        end
    };
    let ends: Vec<f64> = patterns.iter().filter(|_| is_several).map(end_of).collect();
    let join = |mut all: Pattern, more: Pattern| {
        all.append(&more);
        all
    };
    let Pattern { points, times, types, .. } =
        patterns.into_iter().reduce(join).unwrap_or_default();
    let (x, y): (Vec<f64>, Vec<f64>) = points.iter().map(|&Point { x, y }| (x, y)).unzip();
    let method = match route {
        Route::Exact => "exact",
        Route::Grid => "grid",
        Route::Chain => "chain",
        Route::StandIn => "stand_in",
        Route::Coarse => "coarse",
        Route::Unsettled => "unsettled",
    };
    let types: Vec<f64> = types.into_iter().flatten().map(|kind| f64::from(kind + 1)).collect();
    let times = times.unwrap_or_default();
    record! { x: x, y: y, times: times, types: types, ends: ends, method: method }
}
