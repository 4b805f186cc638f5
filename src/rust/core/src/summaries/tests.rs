use std::sync::Arc;

use super::corrections::{Censoring, Smoothing};
use super::statistic::Statistic;
use super::*;
use crate::geometry::Point;
use crate::random::Streams;
use crate::{Task, testing};

#[test]
fn updated_curves_equal_recomputed_ones() {
    let task = Task::default();
    let rng = &mut Streams::new(19).get(0);
    let pixel = Point::new(0.02, 0.02);
    let smoothing = |divide_by_distance| Smoothing::new(0.02, divide_by_distance);
    let mut statistics = Vec::new();
    for correction in [
        PairCorrection::None,
        PairCorrection::Border,
        PairCorrection::Translation,
        PairCorrection::Isotropic,
    ] {
        statistics.extend([
            (Statistic::K(correction), false),
            (Statistic::K(correction), true),
            (Statistic::L(correction), false),
        ]);
        statistics.extend(
            [false, true]
                .map(|by| (Statistic::Pcf(correction, smoothing(by)), by))
                .into_iter()
                .filter(|_| correction != PairCorrection::Border),
        );
    }
    for censoring in [Censoring::None, Censoring::Border, Censoring::KaplanMeier] {
        statistics.extend(
            [
                Statistic::G(censoring),
                Statistic::F(censoring, pixel),
                Statistic::J(censoring, pixel),
            ]
            .map(|one| (one, false)),
        );
    }
    for window in &testing::windows()[..3] {
        for &(statistic, reweighted) in &statistics {
            let kernel = reweighted.then(|| {
                Arc::new(LeaveOneOut { window: window.clone(), sigma: 0.12, has_floor: true }) as _
            });
            let summary = statistic
                .prepare_reweighted(
                    &window.clone().into(),
                    &testing::radii(0.2, 100),
                    kernel,
                    &task,
                )
                .unwrap();
            for count in [1, 60] {
                let others = testing::binomial(window, count, rng);
                let mut update = summary.with_one_more(&others, &task).unwrap();
                let mut updated = vec![0.0; 101];
                for p in testing::binomial(window, 15, rng).into_iter().chain([others[0]]) {
                    update(p, &mut updated).unwrap();
                    let whole = summary.curve(&[&[p], &others[..]].concat().into(), &task).unwrap();
                    for (a, b) in updated.iter().zip(whole) {
                        assert!(
                            (a - b).abs() <= 1e-10 * b.abs().max(0.1) || (a.is_nan() && b.is_nan()),
                            "{statistic:?} {reweighted} {count}: {a} {b}"
                        );
                    }
                }
            }
        }
    }
}
