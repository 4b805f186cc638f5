//! The patterns from which a multitype chain and its pilots start.

use super::chain::{Chain, Torus};
use crate::models::gibbs::pilots::{SettledStart, Settling, Starts, strip_share};
use crate::models::gibbs::torus::Site;
use crate::process::{Route, Simulator, from_fn};
use crate::random::Streams;
use crate::{Result, Task};

/// The dense pilot has at most this many points within reach of each, unless the activity has more.
const MOST_NEIGHBOURS: f64 = 30.0;
/// A chain's grid is sized for at most this many points.
const MOST_CELLS: f64 = 1e6;

struct BurnIn {
    /// The share of the torus that starts dense.
    share: f64,
    /// A typical pattern from which to start, if the pilots left one. No share is then dense.
    settled: Vec<(Site, u32)>,
    steps: usize,
    capacity: f64,
    route: Route,
}

pub(super) fn simulator(torus: Torus, task: &Task) -> Result<Box<dyn Simulator>> {
    let dense = dense_intensities(&torus);
    let BurnIn { share, settled, steps, capacity, route } = match task.chain_steps() {
        Some(steps) => BurnIn {
            share: 0.0,
            settled: Vec::new(),
            steps,
            capacity: torus.sites.birth_rate().min(MOST_CELLS),
            route: Route::Chain,
        },
        None => measure(&torus, &dense, task)?,
    };
    Ok(from_fn(move |rng, task, pattern| {
        let mut chain = Chain::new(&torus, capacity);
        chain.start_from(&settled, rng);
        chain.fill(&dense, share, rng, task)?;
        chain.run(steps, rng, task)?;
        let (points, types) =
            chain.points.members().map(|(site, label, _)| (torus.sites.point(site), label)).unzip();
        *pattern.cleared() = points;
        pattern.types = Some(types);
        Ok(route)
    }))
}

/// The intensities of the dense start: at least what attraction could hold, within reason.
fn dense_intensities(torus: &Torus) -> Vec<f64> {
    let most = MOST_NEIGHBOURS / (std::f64::consts::PI * torus.potential.reach.powi(2));
    let dense = |(label, &activity): (usize, &f64)| {
        // A hard core would turn nearly all of a huge activity away.
        let ceiling =
            if torus.potential.has_core(label) { most * 30.0 } else { most.max(activity) };
        (activity * torus.potential.ln_saturated(label).exp()).min(ceiling)
    };
    torus.activities.iter().enumerate().map(dense).collect()
}

fn measure(torus: &Torus, dense: &[f64], task: &Task) -> Result<BurnIn> {
    let rng = &mut Streams::new(0).get(0);
    let potential = &torus.potential;
    let strip =
        if potential.attracts() { strip_share(potential.reach, torus.sites.frame()) } else { 0.0 };
    let offered = dense.iter().sum::<f64>() * torus.sites.frame().area();
    let mut chains = [(); 2].map(|()| Chain::new(torus, offered.min(MOST_CELLS)));
    chains[0].fill(dense, strip, rng, task)?;
    chains[1].fill(dense, 1.0, rng, task)?;
    let dense_count = chains[1].points.len() as f64;
    let starts =
        Starts { strip, dense_count, is_drop: false, is_stationary: torus.surfaces.is_empty() };
    let (settling, start) = Settling::measure(chains, &starts, torus.sites.frame(), rng, task)?;
    let (share, settled, steps) = match start {
        Some(SettledStart { chain, steps }) => {
            (0.0, chain.points.members().map(|(site, label, _)| (site, label)).collect(), steps)
        }
        None => (settling.choose([0.0, strip, 1.0]), Vec::new(), settling.steps),
    };
    Ok(BurnIn {
        share,
        settled,
        steps,
        capacity: settling.capacity,
        route: if settling.is_settled { Route::Chain } else { Route::Unsettled },
    })
}

#[cfg(test)]
mod tests {
    use crate::Task;
    use crate::description::Family;
    use crate::models::description;
    use crate::numerics::Precision;
    use crate::testing::{assert_alike, unit_square};

    #[test]
    fn one_type_settles_where_the_plain_chain_does() {
        let window = unit_square();
        // Attraction starts the sparse pilot from a strip, and repulsion starts it empty.
        for (beta, gamma) in [(30.0, 1.7), (150.0, 0.6)] {
            let [typed, plain] =
                [("multitype_gibbs", "beta[1]"), ("gibbs", "beta")].map(|(kind, level)| {
                    let geyer =
                        Family::open(description("geyer").unwrap(), &["gamma", "r", "sat"], vec![]);
                    let family =
                        Family::open(description(kind).unwrap(), &[level], vec![geyer.unwrap()])
                            .unwrap();
                    let process =
                        family.with(&[beta, gamma, 0.05, 2.0]).process(Precision::Full).unwrap();
                    process.simulator(&window.clone().into(), &Task::default()).unwrap()
                });
            assert_alike([&*typed, &*plain], &window, 0.1, 60);
        }
    }
}
