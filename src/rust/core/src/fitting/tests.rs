//! Fits with types, times and replicates, against the truth and against each other.

use std::sync::Arc;

use super::*;
use crate::Task;
use crate::data::{Domain, Layout, Pattern};
use crate::description::{Family, KnownParents, Value};
use crate::geometry::{Frame, Raster, Window};
use crate::process::Design;
use crate::random::Streams;
use crate::summaries::{PairCorrection, Statistic};
use crate::testing::{self, family};

/// A square of each side, with its period, for so many patterns in turn.
fn layout(domains: &[(f64, Option<f64>)], types: Option<u32>, count: usize) -> Arc<Layout> {
    let domain = |&(side, period): &(f64, Option<f64>)| {
        let window = Arc::new(Window::rectangle(Frame::new([0.0, side], [0.0, side])).unwrap());
        Domain { period, types, ..window.into() }
    };
    let of_pattern = (0..count).map(|k| k % domains.len()).collect();
    Arc::new(Layout::new(domains.iter().map(domain).collect(), of_pattern).unwrap())
}

fn opened(mut family: Family) -> Family {
    family.own_parameters.iter_mut().for_each(|parameter| parameter.value = Value::Free);
    Family { parts: family.parts.into_iter().map(opened).collect(), ..family }
}

fn draw(strata: &Strata, family: &Family, values: &[f64]) -> Vec<Pattern> {
    let (task, mut patterns) = (&Task::default(), Vec::new());
    let simulator = strata.process(family, values).unwrap().simulator(&strata.layout, None, task);
    simulator.unwrap().simulate(&mut Streams::new(5).get(0), task, &mut patterns).unwrap();
    patterns
}

fn two_steps(
    family: &Family,
    trend: Trend,
    patterns: &[Pattern],
    method: impl Fn(&Arc<Trend>) -> Arc<dyn Method>,
) -> Vec<f64> {
    let trend = Arc::new(trend);
    let step = TwoStep::new(family.clone(), trend.clone(), method(&trend), &[]).unwrap();
    let data = trend.strata.layout.dataset(patterns).unwrap();
    Candidates(vec![step]).fits(data, &Task::default()).unwrap().remove(0).values
}

fn maximum(likelihood: &dyn Likelihood, trend: &Trend, patterns: &[Pattern]) -> Estimate<Vec<f64>> {
    let sample = &trend.strata.sample(trend.strata.layout.dataset(patterns).unwrap());
    let estimate = likelihood.maximise(sample, &Task::default());
    estimate.unwrap().map(|trend| trend.coefficients)
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], share: f64) {
    let is_near = found.iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < share);
    assert!(is_near && found.len() == expected.len(), "{found:?} vs {expected:?}");
}

/// Each pattern has a few clusters, so a fit that ignored their own counts would be far out.
#[test]
fn many_small_patterns_give_back_a_shared_thomas_model() {
    let names = ["kappa", "kappa[1]", "kappa[2]", "mu[1]", "mu[2]", "sigma[1]", "sigma[2]"];
    let truth = [3.0, 2.0, 4.0, 5.0, 3.0, 0.03, 0.05];
    let model = opened(family("shared_thomas", &names.map(|name| (name, 1.0)), vec![]));
    let (layout, groups) = (&layout(&[(1.0, None)], Some(2), 3000), Some(&[0; 3000][..]));
    // The last trend falls by a factor of 50 across the window, so its floor binds.
    for (fall, share) in [(0.0, 0.04), (2.0, 0.04), (4.0, 0.15)] {
        let strata = || {
            let design = |level: f64| {
                let offsets: Vec<f64> =
                    (0..8).map(|k| level.ln() - fall * (f64::from(k) - 2.0) / 7.0).collect();
                Design::new(
                    Raster::new(layout.domains[0].window.frame(), 8, 1),
                    &[],
                    &offsets,
                    &[0.125; 8],
                )
            };
            Strata::new(layout, groups, vec![0; 3000], [25.0, 21.0].map(design).into(), true)
                .unwrap()
        };
        let found = two_steps(
            &model,
            Trend::new(strata()).unwrap(),
            &draw(&strata(), &model, &truth),
            |trend| {
                let (statistic, radii) =
                    (Statistic::K(PairCorrection::Translation), testing::radii(0.25, 64));
                let settings = ContrastSettings {
                    statistic,
                    radii,
                    weights: vec![1.0; 65],
                    q: 0.25,
                    p: 2.0,
                    floor: f64::INFINITY,
                };
                Arc::new(Contrast::new(trend, 2, settings, &Task::default()).unwrap())
            },
        );
        assert_near(
            &[&found[..3], &found[5..]].concat(),
            &[&truth[..3], &truth[5..]].concat(),
            share,
        );
    }
}

/// The second period is shorter than the longest time lag.
#[test]
fn many_small_patterns_give_back_a_thomas_model_with_times() {
    let truth = [("kappa", 3.0), ("mu", 5.0), ("sigma", 0.04), ("delay", 0.05)];
    let (model, truth) =
        (opened(family("st_thomas", &truth, vec![])), truth.map(|(_, value)| value));
    let layout = &layout(&[(1.0, Some(1.5)), (2.0, Some(0.2))], None, 4000);
    let strata = || Strata::constant(layout, Some(&[0; 4000]), &model).unwrap();
    let patterns = &draw(&strata(), &model, &truth);
    for is_palm in [true, false] {
        let found = two_steps(&model, Trend::new(strata()).unwrap(), patterns, |trend| {
            Arc::new(
                PairsInTime::new(&trend.strata, [0.3, 0.4], is_palm, &Task::default()).unwrap(),
            )
        });
        assert_near(&found, &truth, 0.06);
    }
}

#[test]
fn hawkes_groups_have_the_fits_that_they_would_have_alone() {
    let names = ["kappa", "mu", "sigma", "delay"];
    let model = opened(family("st_hawkes", &names.map(|name| (name, 1.0)), vec![]));
    let trend = |groups: &[usize]| {
        let strata = Strata::constant(
            &layout(&[(1.0, Some(10.0))], None, groups.len()),
            Some(groups),
            &model,
        );
        Arc::new(Trend::new(strata.unwrap()).unwrap())
    };
    let fit = |groups: &[usize], patterns: &[Pattern]| {
        maximum(
            &HawkesLikelihood::new(model.clone(), trend(groups)).unwrap(),
            &trend(groups),
            patterns,
        )
    };
    let patterns =
        draw(&trend(&[0, 1]).strata, &model, &[20.0, 0.5, 0.02, 0.1, 10.0, 0.7, 0.01, 0.3]);
    let [first, second] = [0, 1].map(|k| fit(&[0], &patterns[k..=k]));
    let both = fit(&[0, 1, 0], &[0, 1, 0].map(|k| patterns[k].clone()));
    assert_near(&both.values, &[first.values, second.values].concat(), 0.01);
    assert_near(&[both.loss], &[2.0 * first.loss + second.loss], 1e-3);
}

#[test]
fn known_parents_give_back_their_trend_and_kernel() {
    let domain = &Domain::from(testing::unit_square());
    // The parents crowd to the left, which a Poisson fit would take for the trend.
    let mut points = testing::binomial(&domain.window, 500, &mut Streams::new(1).get(0));
    points.iter_mut().for_each(|p| p.x *= p.x);
    let kernel = family("normal", &[("sigma", 1.0)], vec![]);
    let model = opened(family("known_parents", &[("mu", 1.0), ("background", 1.0)], vec![kernel]));
    let model =
        Family { known_parents: Some(Arc::new(KnownParents { points, area: 1.0 })), ..model };
    let xs: Vec<f64> = (0..16).map(|k| (f64::from(k) + 0.5) / 16.0).collect();
    let design = Design::new(
        Raster::new(domain.window.frame(), 16, 1),
        &[&[1.0; 16], &xs[..]].concat(),
        &[0.0; 16],
        &[0.0625; 16],
    );
    let trend = Arc::new(Trend::one(domain, vec![design]).unwrap());
    let size = xs.iter().map(|x| (2.0 + 1.5 * x).exp()).sum::<f64>() / 16.0;
    let truth = [size, 2000.0, 0.008, 2.0, 1.5];
    let likelihood = OffspringLikelihood::new(model.clone(), trend.clone(), &Task::default());
    let fit = maximum(&likelihood.unwrap(), &trend, &draw(&trend.strata, &model, &truth));
    assert_near(&[fit.values, fit.process].concat(), &truth, 0.07);
}
