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
    let domain = simulation.domain.build()?;
    let simulator = simulation.simulator(&domain, task)?;
    let patterns = task.map(indices.range().len(), |index, task| {
        let mut drawn = Pattern::default();
        let rng = &mut simulation.seed.streams().get(indices.range().start + index);
        let route = simulator.simulate(rng, task, &mut drawn)?;
        if simulation.resolution.is_some() {
            let Pattern { points, ends, .. } = &mut drawn;
            for (place, p) in points.iter_mut().enumerate() {
                let part = ends.partition_point(|&end| end <= place);
                let part_domain =
                    domain.layout.as_ref().map_or(&domain, |layout| layout.domain(part));
                *p = part_domain.window.off_the_edge(*p);
            }
        }
        Ok(pattern(drawn, route))
    })?;
    Ok(Value::sequence(patterns))
}

fn pattern(Pattern { points, times, types, ends, .. }: Pattern, route: Route) -> Value {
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
    let ends: Vec<f64> = ends.into_iter().map(|end| end as f64).collect();
    let times = times.unwrap_or_default();
    record! { x: x, y: y, times: times, types: types, ends: ends, method: method }
}
