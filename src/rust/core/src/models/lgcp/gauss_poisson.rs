//! Single points and independent pairs with a given intensity and pair correlation (a Gauss-Poisson
//! process). It stands in for a Cox process whose field is far finer than the gaps between points.

use std::f64::consts::PI;
use std::sync::Arc;

use crate::geometry::{Point, Window};
use crate::process::{Process, Route, Simulator, from_fn};
use crate::random::{poisson, uniform};

const RINGS: usize = 120;
const SECTORS: usize = 32;

/// `None` if a point has more than one close neighbour on average, which pairs cannot give.
pub(super) fn simulator(process: &dyn Process, window: &Arc<Window>) -> Option<Box<dyn Simulator>> {
    let range = process.range();
    let lag = move |cell: usize, outward: f64, around: f64| {
        let radius = range * (-0.1 * ((cell / SECTORS) as f64 + 1.0 - outward)).exp();
        Point::direction(PI * ((cell % SECTORS) as f64 + around) / SECTORS as f64) * radius
    };
    let lags: Vec<Point> = (0..RINGS * SECTORS).map(|cell| lag(cell, 0.5, 0.5)).collect();
    let mut cumulative = vec![0.0; lags.len()];
    process.pcf_at(&lags, &mut cumulative);
    let mut paired = 0.0;
    for (value, lag) in cumulative.iter_mut().zip(&lags) {
        paired += process.intensity() * (*value - 1.0).max(0.0) * 0.2 * PI * lag.norm_squared()
            / SECTORS as f64;
        *value = paired;
    }
    let (window, mean_count) = (window.clone(), process.intensity() * window.area());
    (paired <= 1.0).then(|| {
        from_fn(move |rng, task, pattern| {
            let points = pattern.cleared();
            for _ in 0..poisson(rng, mean_count) {
                task.check()?;
                let p = window.sample(rng);
                let lot = uniform(rng);
                if lot >= paired {
                    points.push(p);
                    continue;
                }
                let step = lag(
                    cumulative.partition_point(|&mass| mass <= lot),
                    uniform(rng),
                    uniform(rng),
                );
                let is_first = uniform(rng) < 0.5;
                let partner = if is_first { p + step } else { p - step };
                // A pair inside the window could be drawn from either end, so only one end counts.
                match window.contains(partner) {
                    true if is_first => points.extend([p, partner]),
                    true => {}
                    false => points.push(p),
                }
            }
            Ok(Route::Coarse)
        })
    })
}
