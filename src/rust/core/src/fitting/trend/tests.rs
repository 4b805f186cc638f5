//! The trend against sums over every place and spell.

use super::*;
use crate::Task;
use crate::data::{Layout, TimeSteps};
use crate::geometry::{Point, Raster, Rounding};
use crate::process::Rows;
use crate::random::{Streams, uniform};
use crate::testing::{self, family};

const PIXELS: usize = 4;
const SPELLS: usize = 6;
const SLICES: [usize; SPELLS] = [0, 1, 1, 0, 2, 0];

/// The covariates and then the offset: an intercept, a term in space, a term in time that is far
/// from its origin, one that does not separate, and the type.
fn covariates(pixel: usize, spell: usize, label: usize) -> [f64; 6] {
    let (x, t) = (pixel as f64, spell as f64);
    [1.0, x, 2000.0 + t, x * x * SLICES[spell] as f64, label as f64, 0.1 * x - 0.02 * t * t]
}

fn design(label: usize) -> Design {
    let in_space = |spell: usize| {
        let column = |k: usize| {
            (0..PIXELS).map(move |pixel| match k {
                2 => 0.0,
                5 => covariates(pixel, 0, label)[k],
                _ => covariates(pixel, spell, label)[k],
            })
        };
        let raster = Raster::new(testing::unit_square().frame(), PIXELS, 1);
        let (columns, offsets): (Vec<_>, Vec<_>) =
            ((0..5).flat_map(column).collect(), column(5).collect());
        Design::new(raster, &columns, &offsets, &[0.25; PIXELS])
    };
    let column =
        |k| (0..SPELLS).map(move |spell| f64::from(k == 2 || k == 5) * covariates(0, spell, 0)[k]);
    let (columns, offsets): (Vec<_>, Vec<_>) =
        ((0..5).flat_map(column).collect(), column(5).collect());
    let rows = Rows { covariates: &columns, offsets: &offsets };
    in_space(0).with_time(rows, SLICES.into(), vec![in_space(1), in_space(4)])
}

fn rate(coefficients: &[f64], pixel: usize, spell: usize, label: usize) -> f64 {
    let row = covariates(pixel, spell, label);
    (row[5] + coefficients.iter().zip(row).map(|(beta, x)| beta * x).sum::<f64>()).exp()
}

#[test]
fn the_fit_maximises_the_sum_over_places_and_spells() {
    let rng = &mut Streams::new(3).get(0);
    // A step covers one and a half spells, or the times are exact.
    for steps in [None, Some(4.0)] {
        let domain = |period: f64| {
            let rounded = |count| {
                TimeSteps::new(Rounding { step: period / count, origin: 0.0 }, None, period)
                    .unwrap()
            };
            Domain {
                period: Some(period),
                time_steps: steps.map(rounded),
                types: Some(2),
                ..testing::unit_square().into()
            }
        };
        let layout = &Arc::new(Layout::new(vec![domain(2.0), domain(5.0)], vec![0, 1, 0]).unwrap());
        let mut events = |count: usize, period: f64| Pattern {
            points: (0..count).map(|_| Point::new(uniform(rng).sqrt(), 0.5)).collect(),
            times: Some((0..count).map(|_| period * uniform(rng).powi(2)).collect()),
            types: Some((0..count as u32).map(|k| u32::from(k % 3 == 0)).collect()),
            values: None,
        };
        let patterns = [events(90, 2.0), events(200, 5.0), events(0, 2.0)];
        let data = layout.dataset(&patterns).unwrap();
        let designs = [0, 1, 0, 1].map(design).into();
        let trend =
            Trend::new(Strata::new(layout, Some(&[0; 3]), vec![0, 1, 0], designs, true).unwrap())
                .unwrap();
        let cells = || {
            (0..PIXELS * SPELLS * 2).map(|k| (k % PIXELS, k / PIXELS % SPELLS, k / PIXELS / SPELLS))
        };
        let volume = (2.0 + 5.0 + 2.0) / (PIXELS * SPELLS) as f64;
        let likelihood = |beta: &[f64]| {
            let mut sum = -cells()
                .map(|(pixel, spell, label)| volume * rate(beta, pixel, spell, label))
                .sum::<f64>();
            for (domain, pattern) in data.iter() {
                for (k, span) in domain.spans(pattern).into_iter().enumerate() {
                    let (pixel, label) =
                        ((4.0 * pattern.points[k].x) as usize, pattern.types.as_ref().unwrap()[k]);
                    let at = |third: f64| {
                        (span.start + third * span.width()) / domain.duration() * SPELLS as f64
                    };
                    let rates = [0.1, 0.5, 0.9]
                        .map(|third| rate(beta, pixel, at(third) as usize, label as usize));
                    sum += (rates.iter().sum::<f64>() / 3.0).ln();
                }
            }
            sum
        };
        let sample = &trend.strata.sample(data);
        let fit = trend.fit(sample);
        assert!(fit.converged && (fit.log_likelihood - likelihood(&fit.coefficients)).abs() < 1e-6);
        for (axis, step) in (0..5).flat_map(|axis| [(axis, -1e-3), (axis, 1e-3)]) {
            let mut theta = fit.theta.clone();
            theta[axis] += step;
            assert!(likelihood(&trend.coefficients(&theta)) < fit.log_likelihood);
        }
        let products = |weight: &dyn Fn(usize, usize, usize) -> f64| -> DMatrix<f64> {
            let product = |(pixel, spell, label)| {
                let row = trend
                    .basis
                    .tr_mul(&DVector::from_column_slice(&covariates(pixel, spell, label)[..5]));
                &row * row.transpose() * weight(pixel, spell, label)
            };
            cells().map(product).sum()
        };
        let information =
            products(&|pixel, spell, label| volume * rate(&fit.coefficients, pixel, spell, label));
        assert!((trend.information(sample, &fit.surfaces) - information).amax() < 1e-6);
        assert!((products(&|_, _, _| 1.0 / 48.0) - DMatrix::identity(5, 5)).amax() < 1e-9);
    }
}

/// With a constant rate, the sandwich is the variance of the count over its squared mean.
#[test]
fn the_sandwich_with_times_has_the_variance_of_a_thomas_count() {
    let (kappa, mu, sigma, delay, period): (f64, f64, f64, f64, f64) = (8.0, 6.0, 0.05, 0.4, 3.0);
    let domain = Domain { period: Some(period), ..testing::unit_square().into() };
    let trend = Trend::one(&domain, vec![Design::constant(&domain.window, &[1.0], 0.0)]).unwrap();
    let model = family(
        "st_thomas",
        &[("kappa", kappa), ("mu", mu), ("sigma", sigma), ("delay", delay)],
        vec![],
    );
    let values = [kappa, mu, sigma, delay, (kappa * mu).ln()];
    let sandwich = Sandwich::new(&trend).unwrap();
    let found = sandwich
        .covariance(&model, &values, crate::numerics::Precision::Full, &Task::default())
        .unwrap()[0];
    // The chances that a sibling of a point is in the square and in the period.
    let in_space = (1.0 - 2.0 * sigma / std::f64::consts::PI.sqrt()).powi(2);
    let in_time = 1.0 + delay / period * (-period / delay).exp_m1();
    let expected = (1.0 + mu * in_space * in_time) / (kappa * mu * period);
    assert!((found / expected - 1.0).abs() < 0.01, "{found} vs {expected}");
}
