//! The log-Gaussian Cox process whose field has the covariance `var e^(-r / scale - t / duration)`.
//!
//! That is a Markov process in time, so each slice of the field is the last one, faded, plus a new
//! field in space (Brix and Diggle 2001).

use std::f64::consts::TAU;

use super::clustered_events;
use crate::data::Domain;
use crate::description::{Declared, Description, Role, Support, unconstrained};
use crate::geometry::{Axes, Point};
use crate::models::fields::{Decay, Embedding, FieldCorrelation};
use crate::numerics::lanes::{self, vectorised};
use crate::process::{Level, Route, Simulator, SpaceTime, from_fn, share_within};
use crate::random::{exponential, uniform};
use crate::{Result, Task};

/// The cells in one scale or duration, at a variance of one or less.
const CELLS_PER_SCALE: f64 = 4.0;
/// The field has at least this many cells along each side.
const FEWEST_CELLS: f64 = 8.0;
/// The most cells for each event, and the limits on that total.
const CELLS_PER_EVENT: f64 = 2000.0;
const BUDGET: [f64; 2] = [1e6, 2e8];

pub(super) static LGCP: Description = Description {
    kind: "st_lgcp",
    model_name: Some("st_lgcp"),
    parameters: &[
        Declared::new("lambda", Role::Intensity),
        Declared::new("var", Role::Variance).within(Support::above(
            0.0,
            50.0,
            "a number above 0 and at most 50",
        )),
        Declared::new("scale", Role::Length),
        Declared::new("duration", Role::Duration),
    ],
    switches: &[],
    adjective: |_| "Space-time log-Gaussian Cox".into(),
    settle: unconstrained,
    category: clustered_events(|part| {
        let [rate, variance, scale, duration] =
            ["lambda", "var", "scale", "duration"].map(|name| part.get(name));
        Ok(Box::new(LogGaussian {
            rate: rate?,
            variance: variance?,
            scale: scale?,
            duration: duration?,
        }))
    }),
};

#[derive(Clone, Copy)]
struct LogGaussian {
    rate: f64,
    variance: f64,
    scale: f64,
    duration: f64,
}

impl LogGaussian {
    /// The variance that gives cells far larger than the correlation the right variance of their
    /// counts. Smaller cells keep the field's own.
    fn cell_variance(&self, pixel: f64, slice: f64) -> f64 {
        let mut excess = [0.0];
        self.excess_k(&[0.56 * pixel], &[0.5 * slice], 0.0, &mut excess);
        (excess[0] / (pixel * pixel * slice)).ln_1p()
    }
}

impl SpaceTime for LogGaussian {
    fn rate(&self) -> f64 {
        self.rate
    }

    /// Each term of the exponential's series is separable.
    fn excess_k(&self, radii: &[f64], time_lags: &[f64], step: f64, out: &mut [f64]) {
        out.fill(0.0);
        let mut coefficient = 1.0;
        let mut in_time = time_lags.to_vec();
        for power in (1..=(10.0 + 3.0 * self.variance) as i32).map(f64::from) {
            coefficient *= self.variance / power;
            let (scale, duration) = (self.scale / power, self.duration / power);
            in_time.iter_mut().zip(time_lags).for_each(|(value, &time_lag)| {
                *value = 2.0 * duration * share_within(time_lag, step, duration)
            });
            for (row, r) in out.chunks_mut(time_lags.len()).zip(radii) {
                let z = r / scale;
                let share = if z < 1e-4 {
                    z * z * (0.5 - z / 3.0)
                } else {
                    -(-z).exp_m1() - z * (-z).exp()
                };
                let in_space = coefficient * TAU * scale * scale * share;
                row.iter_mut()
                    .zip(&in_time)
                    .for_each(|(value, factor)| *value += in_space * factor);
            }
        }
    }

    fn simulator_under(
        &self,
        level: Level,
        domain: &Domain,
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        let (window, length, rate) = (domain.window.clone(), level.length, self.rate);
        let frame = window.frame();
        let peak = level.peak(rate);
        task.allow_points(peak * frame.area() * length)?;
        let correlation =
            FieldCorrelation { decay: Decay::Exponential, axes: Axes::circle(self.scale)? };
        let fineness = CELLS_PER_SCALE * self.variance.sqrt().max(1.0);
        let pixel = (self.scale / fineness).min(frame.area().sqrt() / FEWEST_CELLS);
        let slice = (self.duration / fineness).min(length / FEWEST_CELLS);
        let sides = frame.size() + correlation.extent();
        let budget = (CELLS_PER_EVENT * rate * domain.volume()).clamp(BUDGET[0], BUDGET[1]);
        // No side gets under one cell, so the others may have to give way further.
        let cells = |growth: f64| {
            let count = |side: f64, step: f64| side / (step * growth) + 2.0;
            count(sides.x, pixel) * count(sides.y, pixel) * count(length, slice)
        };
        let growth = (0..4000)
            .map(|step| 1.05_f64.powi(step))
            .find(|&growth| cells(growth) <= budget)
            .unwrap_or(1.0);
        let (pixel, slice) = (pixel * growth, slice * growth);
        let is_coarse = growth > 2.5;
        let variance = if is_coarse { self.cell_variance(pixel, slice) } else { self.variance };
        let embedding = Embedding::new(&correlation, frame, pixel, task)?;
        let memory = (-slice / self.duration).exp();
        let ln_mean = (peak * pixel * pixel * slice).ln() - 0.5 * variance;
        Ok(from_fn(move |rng, task, pattern| {
            let mut field = embedding.sample(rng, task)?;
            let mut means = vec![0.0; field.values.len()];
            let mut events = Vec::new();
            let mut wait = exponential(rng);
            // The slices are shifted at random, as the pixels are, which makes the field stationary.
            let mut start = -slice * uniform(rng);
            while start < length {
                exponentiate(&field.values, variance.sqrt(), ln_mean, &mut means);
                task.allow_points(0.5 * (events.len() as f64 + means.iter().sum::<f64>()))?;
                for (cell, mean) in means.iter().enumerate() {
                    wait -= mean;
                    while wait < 0.0 {
                        let corner =
                            Point::new((cell / field.rows) as f64, (cell % field.rows) as f64);
                        let p =
                            field.low + (corner + Point::new(uniform(rng), uniform(rng))) * pixel;
                        let time = start + slice * uniform(rng);
                        let is_inside = (0.0..length).contains(&time) && window.contains(p);
                        events.extend(
                            (is_inside && uniform(rng) * peak < level.at(p, time, rate))
                                .then_some((p, time)),
                        );
                        wait += exponential(rng);
                    }
                }
                let [old, new] =
                    [memory, (1.0 - memory * memory).sqrt()].map(|weight| weight as f32);
                let fresh = embedding.sample(rng, task)?.values;
                field
                    .values
                    .iter_mut()
                    .zip(fresh)
                    .for_each(|(value, fresh)| *value = old * *value + new * fresh);
                start += slice;
            }
            pattern.set_events(events);
            Ok(if is_coarse { Route::Coarse } else { Route::Grid })
        }))
    }
}

vectorised! {
    fn exponentiate(values: &[f32], spread: f64, level: f64, out: &mut [f64]) {
        for (mean, &value) in out.iter_mut().zip(values) {
            *mean = lanes::exp(level + spread * f64::from(value));
        }
    }
}
