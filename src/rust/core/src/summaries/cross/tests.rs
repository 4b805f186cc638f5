use super::*;
use crate::Task;
use crate::data::{Domain, Pattern};
use crate::random::{Streams, uniform};
use crate::summaries::{Censoring, PairCorrection, Shuffled, Smoothing, Statistic};
use crate::testing;

const TYPES: u32 = 3;

/// Every window, with 300 points of three types, one of which is a duplicate.
fn cases() -> Vec<(Domain, Pattern)> {
    let rng = &mut Streams::new(5).get(0);
    let case = |window| {
        let domain = Domain { types: Some(TYPES), ..Domain::from(window) };
        let mut points = testing::binomial(&domain.window, 299, rng);
        points.push(points[0]);
        let types = points.iter().map(|_| (uniform(rng).powi(2) * 3.0) as u32).collect();
        (domain, Pattern { types: Some(types), ..points.into() })
    };
    testing::windows().into_iter().map(case).collect()
}

fn cross(statistic: Statistic) -> CrossStatistic {
    let each = || (0..TYPES).map(Some).chain([None]);
    let pairs = each().flat_map(|from| each().map(move |to| TypePair { from, to })).collect();
    CrossStatistic { statistic, radii: (1..=6).map(|k| 0.02 * f64::from(k)).collect(), pairs }
}

fn members(pattern: &Pattern, kind: Option<u32>) -> Vec<usize> {
    let types = types_of(pattern).unwrap();
    (0..pattern.len()).filter(|&k| kind.is_none_or(|kind| types[k] == kind)).collect()
}

#[test]
fn k_and_g_equal_loops_over_all_pairs() {
    let task = &Task::default();
    for (domain, pattern) in cases() {
        let k = cross(Statistic::K(PairCorrection::None));
        let [found_k, found_g] = [&k, &cross(Statistic::G(Censoring::None))].map(|statistic| {
            statistic.prepare(&domain, None, task).unwrap().curve(&pattern, task).unwrap()
        });
        let cells = k.pairs.iter().flat_map(|pair| k.radii.iter().map(move |r| (pair, r)));
        for (index, (pair, &r)) in cells.enumerate() {
            let [from, to] = [pair.from, pair.to].map(|kind| members(&pattern, kind));
            let is_close =
                |a: usize, b: usize| a != b && (pattern.points[a] - pattern.points[b]).norm() <= r;
            let counts: Vec<usize> =
                from.iter().map(|&a| to.iter().filter(|&&b| is_close(a, b)).count()).collect();
            let pairs = from.len() * (to.len() - usize::from(pair.from == pair.to));
            let expected =
                domain.window.area() * counts.iter().sum::<usize>() as f64 / pairs as f64;
            assert!((found_k[index] - expected).abs() < 1e-12, "{pair:?}");
            let share =
                counts.iter().filter(|&&count| count > 0).count() as f64 / from.len() as f64;
            assert!((found_g[index] - share).abs() < 1e-12, "{pair:?}");
        }
    }
}

#[test]
fn pairs_that_are_found_once_give_the_plain_curves() {
    let task = &Task::default();
    let smoothing = |divide_by_distance| Smoothing::new(0.03, divide_by_distance);
    for (domain, mut pattern) in cases() {
        for statistic in [
            Statistic::L(PairCorrection::Isotropic),
            Statistic::K(PairCorrection::Translation),
            Statistic::Pcf(PairCorrection::Isotropic, smoothing(false)),
            Statistic::Pcf(PairCorrection::None, smoothing(true)),
        ] {
            let cross = cross(statistic);
            let mut kept = LabelledPairs::new(&cross, &domain, &pattern, task).unwrap().unwrap();
            let mut labels = vec![kept.marks().to_vec(); 10];
            (0..10).for_each(|turns| labels[turns].rotate_left(turns));
            pattern.types.as_mut().unwrap().rotate_left(9);
            let mut found = kept.curves(&labels, task).unwrap().remove(9);
            kept.fixed.forget();
            found.extend(kept.curves(&labels, task).unwrap().remove(9));
            let plain = cross.prepare(&domain, None, task).unwrap().curve(&pattern, task).unwrap();
            let plain = plain.repeat(2);
            assert_eq!(found.len(), plain.len());
            for (found, plain) in found.iter().zip(plain) {
                assert!((found - plain).abs() <= 1e-6 * plain, "{statistic:?}: {found}, {plain}");
            }
        }
    }
}

#[test]
fn shifted_curves_of_independent_types_centre_on_the_poisson_value_and_vary_alike() {
    let task = &Task::default();
    let pairs = vec![TypePair { from: Some(0), to: Some(1) }];
    let statistic = Statistic::L(PairCorrection::None);
    let cross = CrossStatistic { statistic, radii: vec![0.05, 0.1], pairs };
    const DRAWS: usize = 150;
    for window in testing::windows() {
        let domain = Domain { types: Some(2), ..Domain::from(window) };
        let mut squares = [0.0; 2];
        let mut mean = testing::Mean::default();
        for index in 0..DRAWS {
            let rng = &mut Streams::new(6).get(index);
            let points = testing::binomial(&domain.window, 200, rng);
            let pattern = Pattern { types: Some([0, 1].repeat(100)), ..points.into() };
            let pixel = domain.window.frame().size();
            let shifted =
                Shifted::new(&cross, (&domain, &pattern), (pixel, None), 1, rng, task).unwrap();
            let gaps = [0, 1].map(|shift| shifted.curves(shift, task).unwrap()[1] - 0.1);
            squares = [0, 1].map(|k| squares[k] + gaps[k] * gaps[k]);
            mean.push(gaps[1]);
        }
        mean.assert_near(0.0);
        // The log of a ratio of variances has a standard error of 2 / sqrt(DRAWS).
        assert!((squares[1] / squares[0]).ln().abs() < 3.0 * 2.0 / (DRAWS as f64).sqrt());
    }
}

#[test]
fn relative_counts_equal_loops_over_all_pairs() {
    let (k, kept) = (cross(Statistic::K(PairCorrection::None)), [0.2, 1.0, 0.5]);
    for (domain, pattern) in cases() {
        let found = k.relative(&domain, &pattern, &kept, &Task::default()).unwrap();
        let types = types_of(&pattern).unwrap();
        let sum = |pair: TypePair, r: f64, kept: [f64; 3]| {
            let mut total = 0.0;
            for a in members(&pattern, pair.from) {
                for b in members(&pattern, pair.to).into_iter().filter(|&b| b != a) {
                    let is_near = (pattern.points[a] - pattern.points[b]).norm() <= r;
                    total += f64::from(is_near) * kept[types[a] as usize] * kept[types[b] as usize];
                }
            }
            total
        };
        let (last, all) = (k.radii.len() - 1, [1.0; 3]);
        let share =
            |kept| sum(TypePair::ANY, k.radii[last], kept) / sum(TypePair::ANY, f64::MAX, kept);
        let plain = share(all);
        assert!((found.thinning[last] - share(kept) / plain).abs() < 1e-9);
        for (place, &pair) in (last..).step_by(last + 1).zip(&k.pairs) {
            assert_eq!(found.counts.sums[place], sum(pair, k.radii[last], all));
            assert!((found.counts.weights[place] - plain * sum(pair, f64::MAX, all)).abs() < 1e-9);
        }
    }
}
