use std::f64::consts::PI;

use crate::Task;
use crate::data::{Domain, Pattern};
use crate::description::Family;
use crate::models::description;
use crate::random::{Streams, exponential};
use crate::summaries::PairCells;
use crate::testing::{self, Mean};

const RADII: [f64; 2] = [0.05, 0.15];
const TIME_LAGS: [f64; 2] = [0.1, 0.4];

/// Two of a Hawkes process's events are `i` and `j` births from their last common ancestor. The
/// time lag between them is a difference of gamma variables, whose law is found by simulation.
fn hawkes_excess([kappa, mu, sigma, delay]: [f64; 4]) -> Vec<f64> {
    let rng = &mut Streams::new(1).get(0);
    let mut sums = vec![0.0; 4];
    for (i, j) in (0..12).flat_map(|i| (0..12 - i).map(move |j| (i, j))).skip(1) {
        let mut gamma = |shape: i32| (0..shape).map(|_| delay * exponential(rng)).sum::<f64>();
        let time_lags: Vec<f64> = (0..20_000).map(|_| (gamma(i) - gamma(j)).abs()).collect();
        for (cell, sum) in sums.iter_mut().enumerate() {
            let in_time =
                time_lags.iter().filter(|&&time_lag| time_lag < TIME_LAGS[cell % 2]).count() as f64
                    / 2e4;
            let in_space = -(-0.5 * (RADII[cell / 2] / sigma).powi(2) / f64::from(i + j)).exp_m1();
            *sum += mu.powi(i + j) * in_space * in_time * (1.0 - mu) / kappa;
        }
    }
    sums
}

#[test]
fn simulations_have_the_rate_and_the_k_function_from_the_very_start() {
    let task = &Task::default();
    let window = testing::windows().swap_remove(1);
    for (kind, values) in [
        ("st_thomas", [40.0, 5.0, 0.06, 0.2]),
        ("st_hawkes", [110.0, 0.45, 0.06, 0.15]),
        ("st_lgcp", [200.0, 1.0, 0.15, 0.3]),
    ] {
        let model = description(kind).unwrap();
        let names: Vec<_> = model.parameters.iter().map(|declared| declared.name).collect();
        let family = Family::open(model, &names, Vec::new()).unwrap();
        let process = family.build_any(&values).unwrap();
        // A period this short is all start.
        let domain = Domain { period: Some(0.8), ..window.clone().into() };
        let mut excess = vec![0.0; 4];
        family.build_space_time(&values).unwrap().unwrap().excess_k(
            &RADII,
            &TIME_LAGS,
            0.0,
            &mut excess,
        );
        let excess = if kind == "st_hawkes" { hawkes_excess(values) } else { excess };
        let cells = PairCells::new(&domain, &RADII, &TIME_LAGS, task).unwrap();
        let simulator = process.simulator(&domain, task).unwrap();
        let rate = process.intensity();
        let mut means = [(); 6].map(|()| Mean::default());
        let mut pattern = Pattern::default();
        for index in 0..1500 {
            simulator.simulate(&mut Streams::new(2).get(index), task, &mut pattern).unwrap();
            let sums = cells.sums(&pattern, &vec![rate; pattern.len()], task).unwrap();
            let k = [sums[0], sums[0] + sums[1], sums[0] + sums[2], sums.iter().sum()];
            let early = pattern.times.iter().flatten().filter(|&&time| time < 0.1).count();
            let rates =
                [pattern.len() as f64 / domain.volume(), 8.0 * early as f64 / domain.volume()];
            means
                .iter_mut()
                .zip(k.into_iter().chain(rates))
                .for_each(|(mean, value)| mean.push(value));
        }
        println!("{kind}");
        for (cell, excess) in excess.into_iter().enumerate() {
            means[cell]
                .assert_near(excess + 2.0 * PI * RADII[cell / 2].powi(2) * TIME_LAGS[cell % 2]);
        }
        means[4..].iter().for_each(|mean| mean.assert_near(rate));
    }
}
