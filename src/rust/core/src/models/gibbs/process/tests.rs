use super::*;
use crate::data::{Domain, Pattern};
use crate::geometry::Coverage;
use crate::models::interactions::{DiggleGratton, LennardJones, StepBand, Strauss};
use crate::process::{Area, Design, Geyer, Interaction, Potential, Route, Term};
use crate::random::{Streams, uniform};
use crate::testing::{self, Mean};

fn strauss(gamma: f64, r: f64) -> Potential {
    Potential::new(vec![Term::Pair(Box::new(Strauss::new(gamma, r).unwrap()))])
}

fn close_pairs(points: &[Point], r: f64) -> f64 {
    (0..points.len())
        .map(|i| points[..i].iter().filter(|&&q| (q - points[i]).norm() <= r).count())
        .sum::<usize>() as f64
}

/// The number of points, less the integral of the conditional intensity, has mean zero. So has
/// the same with each point weighted by its number of near neighbours.
#[test]
fn all_samplers_satisfy_the_georgii_nguyen_zessin_identity() {
    let task = Task::default();
    let rng = &mut Streams::new(15).get(0);
    for (beta, gamma, r, first) in [
        (60.0, 0.3, 0.1, Algorithm::Coupling),
        (60.0, 0.3, 0.1, Algorithm::Chain),
        (40.0, 0.0, 0.1, Algorithm::Coupling),
        (600.0, 0.0, 0.1, Algorithm::Chain),
        (2.0, 0.5, 0.2, Algorithm::Coupling),
        (40.0, 0.0, 0.1, Algorithm::PartialRejection),
        (40.0, 0.5, 0.1, Algorithm::PartialRejection),
        (8.0, 0.6, 0.22, Algorithm::PartialRejection),
    ] {
        let potential = Arc::new(strauss(gamma, r));
        let torus = SimulationTorus::new(testing::unit_square().frame(), beta, &potential);

        let sampler = Sampler { torus, first, burn_in: OnceLock::new() };
        let mut pattern = Pattern::default();
        let mut residuals = [Mean::default(), Mean::default()];
        for _ in 0..1500 {
            assert_eq!(
                sampler.simulate(rng, &task, &mut pattern).unwrap() == Route::Exact,
                first != Algorithm::Chain
            );
            let points = &pattern.points;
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
                let u = sampler.torus.frame().sample(rng);
                let conditional = beta * f64::powf(gamma, near(u, r)) / 200.0;
                sums = [sums[0] - conditional, sums[1] - conditional * near(u, 1.5 * r)];
            }
            residuals.iter_mut().zip(sums).for_each(|(mean, sum)| mean.push(sum));
        }
        residuals.iter().for_each(|mean| mean.assert_near(0.0));
    }
}

#[test]
fn partial_rejection_matches_coupling_under_a_trend() {
    let task = &Task::default();
    let rng = &mut Streams::new(17).get(0);
    let mut torus =
        SimulationTorus::new(testing::unit_square().frame(), 45.0, &Arc::new(strauss(0.4, 0.1)));
    torus.profile = Some(Box::new(|p| 0.3 + 0.7 * p.x));
    let mut differences = [(); 4].map(|()| Mean::default());
    for _ in 0..12_000 {
        let [mut ours, mut plain] = [Vec::new(), Vec::new()];
        assert!(partial_rejection::sample(&torus, 1e6, rng, task, &mut ours).unwrap());
        assert!(coupling::sample(&torus, coupling::PATIENCE, rng, task, &mut plain).unwrap());
        let [ours, plain] = [ours, plain].map(|points| {
            let right = points.iter().filter(|p| p.x > 0.5).count() as f64;
            [points.len() as f64, right, close_pairs(&points, 0.1), close_pairs(&points, 0.2)]
        });
        (0..4).for_each(|k| differences[k].push(ours[k] - plain[k]));
    }
    differences.iter().for_each(|mean| mean.assert_near(0.0));
}

/// Births and deaths alone, in double precision, with every factor taken from its definition.
fn plain_chain(terms: Vec<Term>, beta: f64, frame: Frame, steps: usize) -> Box<dyn Simulator> {
    let potential = Potential::new(terms);
    let size = frame.size();
    let lag = move |p: Point, q: Point| {
        let around = |lag: f64, side: f64| lag - side * (lag / side).round();
        Point::new(around(q.x - p.x, size.x), around(q.y - p.y, size.y))
    };
    let factor = move |p: Point, others: &[Point]| {
        let lags: Vec<Point> = others.iter().map(|&q| lag(p, q)).collect();
        let mut factor: f64 = lags.iter().map(|lag| potential.factor(lag.norm_squared())).product();
        for geyer in &potential.geyers {
            let near = |p: Point| others.iter().filter(move |&&q| lag(p, q).norm() <= geyer.r);
            let capped = |count: usize| geyer.saturation.min(count as f64);
            let gain = |&q: &Point| capped(near(q).count()) - capped(near(q).count() - 1);
            let power = capped(near(p).count()) + near(p).map(gain).sum::<f64>();
            factor *= (geyer.ln_gamma * power).exp();
        }
        for area in &potential.areas {
            let lags = lags.iter().map(|&lag| (lag, 0.0));
            factor *= area.ln_factor(lags, &mut Coverage::default()).exp();
        }
        beta * frame.area() * factor
    };
    from_fn(move |rng, _, pattern| {
        let points = pattern.cleared();
        for _ in 0..steps {
            if uniform(rng) < 0.5 {
                let p = frame.sample(rng);
                if uniform(rng) * ((points.len() + 1) as f64) < factor(p, points) {
                    points.push(p);
                }
            } else if !points.is_empty() {
                let p = points.swap_remove((uniform(rng) * points.len() as f64) as usize);
                if uniform(rng) * factor(p, points) >= (points.len() + 1) as f64 {
                    points.push(p);
                }
            }
        }
        points.retain(|&p| Frame::new([0.0, 1.0], [0.0, 1.0]).contains(p));
        Ok(Route::Chain)
    })
}

#[test]
fn every_interaction_is_drawn_as_by_a_plain_chain() {
    fn pair(interaction: Result<impl Interaction + 'static>) -> Term {
        Term::pair(interaction.unwrap())
    }
    fn geyer(gamma: f64, r: f64, saturation: f64) -> Term {
        Term::Geyer(Geyer::new(gamma, r, f64::INFINITY, saturation).unwrap())
    }
    fn area(eta: f64, r: f64) -> Term {
        Term::Area(Area::new(eta, r, f64::INFINITY).unwrap())
    }
    fn band(gamma: f64, inner: f64, r: f64) -> Term {
        Term::pair(StepBand { inner, outer: Strauss::new(gamma, r).unwrap() })
    }
    type Case = (fn() -> Vec<Term>, f64, Route);
    let cases: [Case; 9] = [
        (|| vec![pair(Strauss::new(0.8, 0.25))], 28.0, Route::Exact),
        (|| vec![pair(DiggleGratton::new(0.04, 0.2, 0.7))], 30.0, Route::Exact),
        (|| vec![pair(DiggleGratton::new(0.05, 0.25, 2.0))], 60.0, Route::Chain),
        (|| vec![band(0.0, 0.0, 0.05), band(1.4, 0.05, 0.1)], 20.0, Route::Chain),
        (|| vec![pair(LennardJones::new(0.5, 0.08))], 15.0, Route::Chain),
        (|| vec![pair(Strauss::new(0.0, 0.03)), geyer(1.5, 0.1, 2.5)], 10.0, Route::Chain),
        (|| vec![geyer(0.5, 0.05, 1.0), geyer(1.2, 0.12, 3.0)], 14.0, Route::Chain),
        (|| vec![area(0.05, 0.08)], 35.0, Route::Chain),
        (|| vec![area(0.4, 0.04), area(3.0, 0.09)], 12.0, Route::Chain),
    ];
    let (window, task) = (testing::unit_square(), &Task::default());
    for (terms, beta, route) in cases {
        let process = Gibbs::new(Parametrisation::Activity(beta), Potential::new(terms())).unwrap();
        let simulator = process.simulator(&window.clone().into(), task).unwrap();
        let drawn = simulator.simulate(&mut pilot_stream(), task, &mut Pattern::default());
        assert_eq!(drawn, Ok(route), "{beta}");
        let plain = plain_chain(terms(), beta, process.torus(window.frame(), 0.0), 3000);
        testing::assert_alike([&*simulator, &*plain], &window, 0.3, 600);
    }
}

#[test]
fn a_four_times_longer_chain_changes_nothing() {
    let task = Task::default();
    let rng = &mut Streams::new(16).get(0);
    let smooth =
        Potential::new(vec![Term::Pair(Box::new(DiggleGratton::new(0.03, 0.2, 5.0).unwrap()))]);
    for (potential, beta) in [(strauss(0.05, 0.12), 500.0), (smooth, 2e4)] {
        let torus =
            SimulationTorus::new(testing::unit_square().frame(), beta, &Arc::new(potential));
        let burn_in = pairwise_chain::burn_in(&torus, &task).unwrap();
        let mut counts = Mean::default();
        let mut pairs = Mean::default();
        for _ in 0..300 {
            let mut chains = [(); 2].map(|()| pairwise_chain::PairwiseChain::new(&torus));
            chains[0].settle(&burn_in, rng, &task).unwrap();
            chains[1].run(4 * burn_in.steps, rng, &task).unwrap();
            let [short, long] = chains.map(|chain| chain.grid.points().collect::<Vec<_>>());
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
        let activity = Gibbs::new(Parametrisation::Intensity(50.0), strauss(gamma, r))
            .unwrap()
            .activity(&task)
            .unwrap();
        let reached = Gibbs::new(Parametrisation::Activity(activity), strauss(gamma, r))
            .unwrap()
            .true_intensity(&task)
            .unwrap();
        assert!((reached / 50.0 - 1.0).abs() < 0.01, "{gamma} {load}: {reached}");
    }
    assert!(
        Gibbs::new(Parametrisation::Intensity(50.0), strauss(0.0, 0.2))
            .unwrap()
            .activity(&task)
            .is_err()
    );
}

/// The log density of (6) in Raeisi, Bonneu and Gabriel, but for the activity, from its definition.
fn ln_geyer_density(terms: &[(f64, f64, f64, f64)], events: &[(Point, f64)]) -> f64 {
    let ln_term = |&(gamma, r, duration, saturation): &(f64, f64, f64, f64)| {
        let neighbours = |&(p, s): &(Point, f64)| {
            events
                .iter()
                .filter(|&&(q, t)| (p - q).norm() <= r && (s - t).abs() <= duration)
                .count()
                - 1
        };
        gamma.ln()
            * events.iter().map(|event| saturation.min(neighbours(event) as f64)).sum::<f64>()
    };
    terms.iter().map(ln_term).sum()
}

/// As above, for the events that are far enough inside for all that affects them to be seen.
#[test]
fn the_space_time_sampler_satisfies_the_identity() {
    let terms = [(0.4, 0.04, 0.1, 1.0), (2.2, 0.09, 0.2, 2.5)];
    let potential = Potential::new(
        terms
            .map(|(gamma, r, duration, sat)| {
                Term::Geyer(Geyer::new(gamma, r, duration, sat).unwrap())
            })
            .into(),
    );
    let task = Task::default();
    let rng = &mut Streams::new(17).get(0);
    let window = testing::unit_square();
    let raster = crate::geometry::Raster::new(window.frame(), 2, 1);
    let design = Design::new(raster, &[], &[12.0, 25.0].map(f64::ln), &[0.5, 0.5]);
    let spells = crate::process::Rows { covariates: &[], offsets: &[1.5, 0.6].map(f64::ln) };
    let surface = Arc::new(Arc::new(design.with_time(spells, vec![0; 2], vec![])).surface(&[]));
    let domain = Domain { period: Some(2.0), ..window.into() };
    let process = Gibbs::new(Parametrisation::Activity(surface.peak), potential).unwrap();
    let simulator = process.simulator_under(&surface, &domain, &task).unwrap();
    let inner = Frame::new([0.18, 0.82], [0.18, 0.82]);
    let mut residuals = [(); 4].map(|()| Mean::default());
    for _ in 0..700 {
        let mut pattern = Pattern::default();
        assert_eq!(simulator.simulate(rng, &task, &mut pattern), Ok(Route::Chain));
        let events: Vec<(Point, f64)> =
            pattern.points.into_iter().zip(pattern.times.unwrap()).collect();
        let near = |(p, s): (Point, f64), scale: f64| {
            events.iter().copied().filter(move |&(q, t)| {
                (p - q).norm() <= 0.09 * scale && (s - t).abs() <= 0.2 * scale
            })
        };
        let weights = |event: (Point, f64), itself: usize| {
            [1.0, (near(event, 1.0).count() - itself) as f64, event.0.x, event.1]
        };
        let mut sums = [0.0; 4];
        for &event in events.iter().filter(|(p, t)| inner.contains(*p) && (0.4..1.6).contains(t)) {
            sums.iter_mut().zip(weights(event, 1)).for_each(|(sum, weight)| *sum += weight);
        }
        for _ in 0..200 {
            let new = (inner.sample(rng), 0.4 + 1.2 * uniform(rng));
            let mut local: Vec<(Point, f64)> = near(new, 2.0).collect();
            let before = ln_geyer_density(&terms, &local);
            local.push(new);
            let activity =
                if new.0.x < 0.5 { 12.0 } else { 25.0 } * if new.1 < 1.0 { 1.5 } else { 0.6 };
            let expected =
                activity * (ln_geyer_density(&terms, &local) - before).exp() * inner.area() * 1.2
                    / 200.0;
            sums.iter_mut()
                .zip(weights(new, 0))
                .for_each(|(sum, weight)| *sum -= weight * expected);
        }
        residuals.iter_mut().zip(sums).for_each(|(mean, sum)| mean.push(sum));
    }
    residuals.iter().for_each(|mean| mean.assert_near(0.0));
}

#[test]
fn a_four_times_longer_chain_changes_nothing_where_points_attract() {
    let task = Task::default();
    let rng = &mut Streams::new(18).get(0);
    // The last is all but empty for thousands of steps, until its first clump forms.
    for (gamma, r, sat, beta) in
        [(60.0, 0.003, 1.0, 30.0), (2.5, 0.03, 2.0, 25.0), (2.83, 0.16, 6.0, 0.14)]
    {
        let potential = Arc::new(Potential::new(vec![Term::Geyer(
            Geyer::new(gamma, r, f64::INFINITY, sat).unwrap(),
        )]));
        let torus = SimulationTorus::new(testing::unit_square().frame(), beta, &potential);
        let burn_in = BurnIn::new(&torus, None, &task).unwrap();
        assert!(burn_in.is_settled);
        let mut difference = Mean::default();
        for _ in 0..300 {
            let mut chain = burn_in.run(&torus, None, rng, &task).unwrap();
            let short = chain.statistics()[0];
            chain.run(3 * burn_in.steps, rng, &task).unwrap();
            difference.push(short - chain.statistics()[0]);
        }
        difference.assert_near(0.0);
    }
}

#[test]
fn chains_from_one_settled_start_vary_as_much_as_long_ones_from_nothing() {
    let (task, rng) = (&Task::default(), &mut Streams::new(19).get(0));
    let geyer = |gamma| Term::Geyer(Geyer::new(gamma, 0.07, f64::INFINITY, 3.0).unwrap());
    let pair = Term::pair(DiggleGratton::new(0.0, 0.11, 1.6).unwrap());
    for (term, beta) in [(geyer(0.5), 250.0), (geyer(1.3), 25.0), (pair, 370.0)] {
        let potential = Arc::new(Potential::new(vec![term]));
        let torus = &SimulationTorus::new(testing::unit_square().frame(), beta, &potential);
        let settled = BurnIn::new(torus, None, task).unwrap();
        assert!(settled.settled_start(rng).is_some());
        let long =
            BurnIn::new(torus, None, &task.clone().with_chain_steps(Some(2 * settled.steps)));
        let burn_ins = [settled, long.unwrap()];
        let mut gaps: [[Mean; 2]; 2] = Default::default();
        for _ in 0..400 {
            let [[a, b], [c, d]] = burn_ins.each_ref().map(|burn_in| {
                [(); 2].map(|()| burn_in.run(torus, None, rng, task).unwrap().statistics())
            });
            for (k, [means, spreads]) in gaps.iter_mut().enumerate() {
                means.push(a[k] + b[k] - c[k] - d[k]);
                spreads.push((a[k] - b[k]).abs() - (c[k] - d[k]).abs());
            }
        }
        gaps.as_flattened().iter().for_each(|gap| gap.assert_near(0.0));
    }
}
