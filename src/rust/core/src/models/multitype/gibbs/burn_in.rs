//! How long a multitype chain runs. One pilot starts empty and one dense, and the chain counts as
//! settled once they agree on each type's count and on the close pairs (Gelman and Rubin 1992).

use super::chain::{Chain, Torus};
use crate::numerics::convergence::Convergence;
use crate::process::{Route, Simulator, from_fn};
use crate::random::Streams;
use crate::{Result, Task};

const GOOD_RHAT: f64 = 1.1;
const LEAST_ESS: f64 = 12.0;
/// The pilots must also outlast this many of a point's lifetimes.
const GENERATIONS: f64 = 8.0;
/// They give up after this many steps for each point. The chain then gets an eighth of theirs.
const PATIENCE: f64 = 1200.0;
/// The dense pilot has at most this many points within reach of each, unless the activity has more.
const MOST_NEIGHBOURS: f64 = 30.0;
/// A chain's grid is sized for at most this many points.
const MOST_CELLS: f64 = 1e6;
/// The most values in a trace. It is then thinned to half.
const TRACE_LENGTH: usize = 256;

struct BurnIn {
    steps: usize,
    capacity: f64,
    route: Route,
}

pub(super) fn simulator(torus: Torus, task: &Task) -> Result<Box<dyn Simulator>> {
    let BurnIn { steps, capacity, route } = match task.chain_steps() {
        Some(steps) => {
            BurnIn { steps, capacity: torus.birth_rate().min(MOST_CELLS), route: Route::Chain }
        }
        None => measure(&torus, task)?,
    };
    Ok(from_fn(move |rng, task, pattern| {
        let mut chain = Chain::new(&torus, capacity);
        chain.run(steps, rng, task)?;
        let (points, types) = chain.points.members().iter().copied().unzip();
        *pattern.cleared() = points;
        pattern.types = Some(types);
        Ok(route)
    }))
}

/// The intensities of the dense start: at least what attraction could hold, within reason.
fn dense_intensities(torus: &Torus) -> Vec<f64> {
    let most = MOST_NEIGHBOURS / (std::f64::consts::PI * torus.potential.reach.powi(2));
    let dense = |(own, &activity): (usize, &f64)| {
        // A hard core would turn nearly all of a huge activity away.
        let ceiling = if torus.potential.has_core(own) { most * 30.0 } else { most.max(activity) };
        (activity * torus.potential.ln_saturated(own).exp()).min(ceiling)
    };
    torus.activities.iter().enumerate().map(dense).collect()
}

fn measure(torus: &Torus, task: &Task) -> Result<BurnIn> {
    let rng = &mut Streams::new(0).get(0);
    let dense = dense_intensities(torus);
    let offered = dense.iter().sum::<f64>() * torus.frame.area();
    let mut pilots = [(); 2].map(|()| Chain::new(torus, offered.min(MOST_CELLS)));
    pilots[1].fill(&dense, rng, task)?;
    let start = pilots[1].points.members().len() as f64;
    // For each statistic, the trace of each pilot.
    let mut traces = vec![[Vec::new(), Vec::new()]; dense.len() + 1];
    let mut stride = 32 + start as usize / 8;
    let mut length = 0;
    let is_settled = loop {
        for (index, pilot) in pilots.iter_mut().enumerate() {
            for _ in 0..TRACE_LENGTH / 8 {
                pilot.run(stride, rng, task)?;
                let values = pilot.counts.iter().copied().chain([pilot.crowding()]);
                traces.iter_mut().zip(values).for_each(|(trace, value)| trace[index].push(value));
            }
        }
        length += stride * TRACE_LENGTH / 8;
        let is_renewed = pilots.iter().all(|own| length as f64 > GENERATIONS * own.lifetime());
        if is_renewed && traces.iter().all(agree) {
            break true;
        }
        let size = pilots.iter().map(|own| own.points.members().len()).max().unwrap_or(0) as f64;
        if length as f64 > PATIENCE * (size.min(start) + 50.0) {
            break false;
        }
        if traces[0][0].len() == TRACE_LENGTH {
            for trace in traces.iter_mut().flatten() {
                *trace = trace.iter().skip(1).step_by(2).copied().collect();
            }
            stride *= 2;
        }
    };
    let capacity = pilots[0].points.members().len() as f64;
    // The last of n points to be replaced takes ln(n) lifetimes.
    let renewal = pilots[0].lifetime() * (7.0 + (capacity + 2.0).ln());
    Ok(match is_settled {
        true => BurnIn { steps: (renewal as usize).max(length / 3), capacity, route: Route::Chain },
        false => BurnIn { steps: length / 8, capacity, route: Route::Unsettled },
    })
}

/// Whether the later halves of two traces agree. One that never changes is no disagreement.
fn agree(traces: &[Vec<f64>; 2]) -> bool {
    let draws: Vec<f64> = traces.iter().flat_map(|own| &own[own.len() / 2..]).copied().collect();
    let Convergence { rhat, ess } = Convergence::new(&draws, 2);
    !(rhat > GOOD_RHAT || ess < LEAST_ESS)
}
