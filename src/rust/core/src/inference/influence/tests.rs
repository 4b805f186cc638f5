use std::f64::consts::PI;
use std::sync::Arc;

use super::*;
use crate::data::{Domain, Layout, Pattern};
use crate::fitting::Trend;
use crate::geometry::Raster;
use crate::inference::{DeviationRule, coefficient_change, curve_change, misfits};
use crate::process::{DatasetSimulator, Design, Stratified};
use crate::random::{Streams, uniform};
use crate::summaries::{
    Censoring, CrossStatistic, PairCorrection, PooledSummary, Statistic, TypePair,
};
use crate::testing::{self, family};

const RADII: [f64; 2] = [0.1, 0.2];
const PAIRS: [TypePair; 2] =
    [TypePair { from: Some(0), to: Some(1) }, TypePair { from: Some(0), to: Some(0) }];

/// Five patterns with types and times, in two windows and periods. One lacks the second type, one
/// has a single event, and one is empty.
fn data() -> (Layout, Vec<Pattern>) {
    let rng = &mut Streams::new(11).get(0);
    let domain = |(window, end): (Arc<_>, f64)| Domain {
        period: Some(end),
        types: Some(2),
        ..Domain::from(window)
    };
    let domains = testing::windows().into_iter().zip([1.0, 3.0]).map(domain).collect();
    let layout = Layout::new(domains, vec![1, 0, 1, 0, 0]).unwrap();
    let pattern = |(&place, (count, types)): (&usize, (u32, u32))| {
        let Domain { window, period, .. } = &layout.domains[place];
        Pattern {
            points: testing::binomial(window, count as usize, rng),
            times: period.map(|end| (0..count).map(|_| end * uniform(rng)).collect()),
            types: Some((0..count).map(|k| k % 3 % types).collect()),
            values: None,
        }
    };
    let sizes = [(25, 2), (40, 2), (15, 1), (1, 1), (0, 1)];
    let patterns = layout.of_pattern.iter().zip(sizes).map(pattern).collect();
    (layout, patterns)
}

fn pooled(statistic: Statistic, pairs: &[TypePair], layout: &Layout) -> PooledSummary {
    let task = &Task::default();
    let prepare = |statistic: Statistic, domain: &Domain| match pairs {
        [TypePair::ANY] => statistic.prepare(domain, &RADII, task),
        _ => CrossStatistic { statistic, radii: RADII.into(), pairs: pairs.into() }
            .prepare(domain, None, task),
    };
    PooledSummary::new(statistic, pairs.into(), layout, prepare).unwrap()
}

#[test]
fn pooled_curves_are_ratios_of_sums_over_all_pairs() {
    let (layout, patterns) = data();
    let (data, task) = (layout.dataset(&patterns).unwrap(), &Task::default());
    let cross = pooled(Statistic::L(PairCorrection::None), &PAIRS, &layout).curve(data, task);
    for (index, found) in cross.unwrap().into_iter().enumerate() {
        let (TypePair { from, to }, r) = (PAIRS[index / 2], RADII[index % 2]);
        let [mut close, mut exposure] = [0.0; 2];
        for (domain, Pattern { points, types, .. }) in data.iter() {
            let types = types.as_ref().unwrap();
            for (a, b) in (0..points.len()).flat_map(|a| (0..points.len()).map(move |b| (a, b))) {
                if a != b && (Some(types[a]), Some(types[b])) == (from, to) {
                    close += f64::from((points[a] - points[b]).norm() <= r);
                    exposure += domain.window.area().recip();
                }
            }
        }
        assert!((found - (close / exposure / PI).sqrt()).abs() < 1e-12);
    }

    // A duration of 2 is longer than the first domain's period.
    for duration in [0.5, 2.0] {
        let statistic = Statistic::SpaceTimeK(duration);
        let [mut sum, mut exposure] = [0.0; 2];
        let counts = |(domain, pattern): &(&Domain, &Pattern)| {
            pattern.len() > 1 && domain.period > Some(duration)
        };
        for (domain, pattern) in data.iter().filter(counts) {
            let alone = statistic.prepare(domain, &RADII, task).unwrap().curve(pattern, task);
            let weight = (pattern.len() * (pattern.len() - 1)) as f64 / domain.volume();
            (sum, exposure) = (sum + weight * alone.unwrap()[1], exposure + weight);
        }
        let found = pooled(statistic, &[TypePair::ANY], &layout).curve(data, task).unwrap();
        assert!((found[1] - sum / exposure).abs() < 1e-12);
    }
}

#[test]
fn hairs_equal_those_from_moved_copies_of_the_data() {
    let (layout, patterns) = data();
    let (data, task) = (layout.dataset(&patterns).unwrap(), &Task::default());
    let j = Statistic::J(Censoring::KaplanMeier, Point::new(0.02, 0.02));
    for (statistic, pairs) in [
        (Statistic::L(PairCorrection::Isotropic), &[TypePair::ANY][..]),
        (j, &[TypePair::ANY]),
        (Statistic::SpaceTimeK(0.5), &[TypePair::ANY]),
        (Statistic::K(PairCorrection::Border), &PAIRS),
        (j, &PAIRS),
    ] {
        let summary = &pooled(statistic, pairs, &layout);
        let reference = summary.curve(data, task).unwrap();
        let (zeros, ones) = (vec![0.0; reference.len()], vec![1.0; reference.len()]);
        let discrepancy = &CurveDiscrepancy::new(summary, data, &zeros, &ones, task).unwrap();
        let mut found = hairs(data, &[0.15], 1, discrepancy, task).unwrap().into_iter();
        for (position, (domain, pattern)) in data.iter().enumerate() {
            for index in 0..pattern.len() {
                let mut moved = patterns.clone();
                moved[position].points[index].x += 0.15;
                let mean = found.next().unwrap()[0][0];
                if domain.window.admits(moved[position].points[index]) {
                    let curve = summary.curve(layout.dataset(&moved).unwrap(), task).unwrap();
                    let expected = squared_distance(&curve, &reference, &ones);
                    assert!((mean - expected).abs() <= 1e-8 * expected + 1e-20, "{statistic:?}");
                } else {
                    assert!(mean.is_nan());
                }
            }
        }
    }
}

#[test]
fn a_misfit_needs_a_curve_and_leaves_out_simulations_without_it() {
    let (layout, patterns) = data();
    let (domain, task) = (&layout.domains[0], &Task::default());
    // The second type is missing from about a third of the simulations.
    let parts = [25.0, 1.0].map(|lambda| family("poisson", &[("lambda", lambda)], vec![]));
    let process = family("independent_types", &[], parts.into()).build_fixed().unwrap();
    let simulator = &DatasetSimulator::one(process.simulator(domain, task).unwrap(), domain);
    let summaries = [pooled(Statistic::K(PairCorrection::None), &PAIRS[..1], &simulator.layout)];
    let simulations = Simulations { simulator, streams: Streams::new(2) };
    let chosen = [1, 3, 4].map(|index| &patterns[index]);
    let found = misfits(&chosen, &summaries, simulations, 39, DeviationRule::default(), task);
    let has_curve: Vec<bool> = found.unwrap().iter().map(|row| row.ratio.is_finite()).collect();
    assert_eq!(has_curve, [true, false, false]);
}

#[test]
fn a_change_in_coefficients_sums_over_groups_and_over_the_window() {
    let (xs, areas) = ([1e6, 1e6 + 1.0, 1e6 + 3.0], [0.2, 0.3, 0.5]);
    let raster = Raster::new(testing::unit_square().frame(), 3, 1);
    let trend = Trend::one(
        &testing::unit_square().into(),
        vec![Design::new(raster, &[[1.0; 3], xs].concat(), &[0.0; 3], &areas)],
    );
    let model = family("poisson", &[("lambda", 1.0)], vec![]);
    let before = [2.0, 5.0, 0.0, 0.0];
    let change = coefficient_change(&before, &model, 2, Some(&trend.unwrap().basis), &[3.0, 7.0]);
    let process = Stratified::one(model.build_any(&[1.0]).unwrap());
    let found = change(&Estimate::of(vec![4.0, 15.0, -5e5, 0.5], process, 0.0), 0).unwrap();
    let of_groups = 2.0_f64.ln().powi(2) + 3.0_f64.ln().powi(2);
    let of_trend = 0.3 * 0.25 + 0.5 * 2.25;
    assert!((found - 3.0 * of_groups - 7.0 * of_trend).abs() < 1e-7, "{found}");
}

/// It gives each pattern a Thomas process, whose parents' intensity is one more than the sum of
/// its events' distances along x, each weighted by its time.
struct WeightedSums;

fn parents(pattern: &Pattern) -> f64 {
    let events = pattern.points.iter().zip(pattern.times.iter().flatten());
    1.0 + events.map(|(p, time)| p.x.abs() * time).sum::<f64>()
}

impl Estimator for WeightedSums {
    fn estimate(&self, data: Dataset, _: &Task) -> Result<Estimate> {
        let thomas = testing::cluster_family("normal");
        let stratum = |pattern| Ok((thomas.build_any(&[1.0, parents(pattern), 0.01])?, 0));
        let strata = data.patterns.iter().map(stratum).collect::<Result<_>>()?;
        let of_pattern = (0..data.patterns.len()).collect();
        Ok(Estimate::of(Vec::new(), Stratified { strata, of_pattern }, 0.0))
    }
}

#[test]
fn a_refit_sees_the_marks_and_is_compared_in_the_moved_pattern() {
    let (layout, patterns) = data();
    let (data, task) = (layout.dataset(&patterns).unwrap(), &Task::default());
    let original = &WeightedSums.estimate(data, task).unwrap();
    let k = Statistic::K(PairCorrection::None);
    let change = curve_change(original, k, vec![TypePair::ANY], &[0.5], &[1.0]).unwrap();
    let discrepancy = &RefitDiscrepancy { estimator: &WeightedSums, original, change };
    let found = hairs(data, &[0.01], 1, discrepancy, task).unwrap();
    let mut moved = patterns[1].clone();
    moved.points[2].x += 0.01;
    // Far beyond the clusters, K exceeds its Poisson value by one over the parents' intensity.
    let expected = (parents(&moved).recip() - parents(&patterns[1]).recip()).powi(2);
    assert!((found[patterns[0].len() + 2][0][0] / expected - 1.0).abs() < 1e-6);
}
