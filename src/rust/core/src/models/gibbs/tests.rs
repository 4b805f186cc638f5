use super::interactions::{DiggleGratton, Strauss};
use super::*;
use crate::testing::{self, Mean};

fn strauss(gamma: f64, r: f64) -> Potential {
    Potential::new(vec![Box::new(Strauss::new(gamma, r).unwrap())])
}

fn close_pairs(points: &[Point], r: f64) -> f64 {
    (0..points.len())
        .map(|i| points[..i].iter().filter(|&&q| (q - points[i]).norm() <= r).count())
        .sum::<usize>() as f64
}

/// The number of points, less the integral of the conditional intensity, has mean zero. So has
/// the same with each point weighted by its number of near neighbours.
#[test]
fn both_samplers_satisfy_the_georgii_nguyen_zessin_identity() {
    let (task, rng) = (Task::default(), &mut Streams::new(15).get(0));
    for (beta, gamma, r, perfect) in [
        (60.0, 0.3, 0.1, true),
        (60.0, 0.3, 0.1, false),
        (40.0, 0.0, 0.1, true),
        (600.0, 0.0, 0.1, false),
        (2.0, 0.5, 0.2, true),
    ] {
        let potential = Arc::new(strauss(gamma, r));
        let habitat = Habitat::torus(testing::unit_square().frame(), beta, &potential);

        let sampler = Sampler { habitat, perfect, chain_steps: OnceLock::new(), kept: 1.0 };
        let (mut points, mut residuals) = (Vec::new(), [Mean::default(), Mean::default()]);
        for _ in 0..1500 {
            assert_eq!(sampler.simulate(rng, &task, &mut points).unwrap() == Route::Exact, perfect);
            let near = |p: Point, reach: f64| {
                let wrapped = |lag: f64| lag.abs().min(1.0 - lag.abs());
                points
                    .iter()
                    .filter(|q| wrapped(q.x - p.x).hypot(wrapped(q.y - p.y)) <= reach)
                    .count() as f64
            };
            let mut sums =
                [points.len() as f64, points.iter().map(|&p| near(p, 1.5 * r) - 1.0).sum()];
            for _ in 0..200 {
                let u = sampler.habitat.newborn(rng);
                let conditional = beta * f64::powf(gamma, near(u, r)) / 200.0;
                sums = [sums[0] - conditional, sums[1] - conditional * near(u, 1.5 * r)];
            }
            residuals.iter_mut().zip(sums).for_each(|(mean, sum)| mean.push(sum));
        }
        residuals.iter().for_each(|mean| mean.assert_near(0.0));
    }
}

#[test]
fn a_four_times_longer_chain_changes_nothing() {
    let (task, rng) = (Task::default(), &mut Streams::new(16).get(0));
    let smooth = Potential::new(vec![Box::new(DiggleGratton::new(0.03, 0.2, 5.0).unwrap())]);
    for (potential, beta) in [(strauss(0.05, 0.12), 500.0), (smooth, 2e4)] {
        let habitat = Habitat::torus(testing::unit_square().frame(), beta, &Arc::new(potential));
        let steps = metropolis::run_length(&habitat, &task).unwrap();
        let (mut counts, mut pairs) = (Mean::default(), Mean::default());
        for _ in 0..300 {
            let [short, long] = [steps, 4 * steps].map(|steps| {
                let mut points = Vec::new();
                metropolis::sample(&habitat, steps, rng, &task, &mut points).unwrap();
                points
            });
            counts.push(short.len() as f64 - long.len() as f64);
            pairs.push(close_pairs(&short, 0.15) - close_pairs(&long, 0.15));
        }
        counts.assert_near(0.0);
        pairs.assert_near(0.0);
    }
}

#[test]
fn the_calibrated_activity_gives_the_intensity_within_one_percent() {
    let task = Task::default();
    for (gamma, load) in
        [(0.0, 0.3), (0.0, 1.0), (0.0, 1.59), (0.6, 0.4), (0.3, 1.5), (0.98, 1.0), (1.0, 0.0)]
    {
        let r = if gamma < 1.0 { (load / (50.0 * PI * (1.0 - gamma))).sqrt() } else { 0.1 };
        let activity =
            Gibbs::new(Level::Intensity(50.0), strauss(gamma, r)).unwrap().activity(&task).unwrap();
        let reached = Gibbs::new(Level::Activity(activity), strauss(gamma, r))
            .unwrap()
            .true_intensity(&task)
            .unwrap();
        assert!((reached / 50.0 - 1.0).abs() < 0.01, "{gamma} {load}: {reached}");
    }
    assert!(
        Gibbs::new(Level::Intensity(50.0), strauss(0.0, 0.2)).unwrap().activity(&task).is_err()
    );
}
