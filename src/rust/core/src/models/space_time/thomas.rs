//! Parents in space and time, whose offspring have normal offsets and exponential delays.

use super::clustered_events;
use crate::data::Domain;
use crate::description::{Declared, Description, Role, unconstrained};
use crate::geometry::Point;
use crate::process::{Level, Route, Simulator, SpaceTime, from_fn, share_within};
use crate::random::{exponential, normal, poisson, uniform};
use crate::{Result, Task};

/// Parents farther from the window than this many `sigma` have under 1e-6 of their offspring in it.
const MARGIN: f64 = 5.0;

pub(super) static THOMAS: Description = Description {
    kind: "st_thomas",
    model_name: Some("st_thomas"),
    parameters: &[
        Declared::new("kappa", Role::Intensity),
        Declared::new("mu", Role::Size),
        Declared::new("sigma", Role::Length).with_radius(2.0),
        Declared::new("delay", Role::Duration),
    ],
    switches: &[],
    adjective: |_| "Space-time Thomas".into(),
    settle: unconstrained,
    category: clustered_events(|part| {
        let [kappa, mu, sigma, delay] =
            ["kappa", "mu", "sigma", "delay"].map(|name| part.get(name));
        Ok(Box::new(Thomas { kappa: kappa?, mu: mu?, sigma: sigma?, delay: delay? }))
    }),
};

#[derive(Clone, Copy)]
struct Thomas {
    kappa: f64,
    mu: f64,
    sigma: f64,
    delay: f64,
}

impl SpaceTime for Thomas {
    fn rate(&self) -> f64 {
        self.kappa * self.mu
    }

    /// The time lag between two siblings is exponential with the same mean as their delays.
    fn excess_k(&self, radii: &[f64], time_lags: &[f64], step: f64, out: &mut [f64]) {
        let in_time: Vec<f64> =
            time_lags.iter().map(|&time_lag| share_within(time_lag, step, self.delay)).collect();
        for (row, r) in out.chunks_mut(time_lags.len()).zip(radii) {
            let in_space = -(-0.25 * (r / self.sigma).powi(2)).exp_m1() / self.kappa;
            row.iter_mut().zip(&in_time).for_each(|(value, share)| *value = in_space * share);
        }
    }

    fn simulator_under(
        &self,
        level: Level,
        domain: &Domain,
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        let Self { kappa, sigma, delay, .. } = *self;
        let (window, length, rate) = (domain.window.clone(), level.length, self.rate());
        let peak = level.peak(rate);
        let mu = peak / kappa;
        let frames: Vec<_> = window
            .pieces(2.0 * MARGIN * sigma)
            .iter()
            .map(|frame| frame.widened(2.0 * MARGIN * sigma, 0.0))
            .collect();
        // The share `e^(-age / delay)` of an earlier parent's offspring come after the start. Parents
        // so old that under 1e-6 of them matter are left out.
        let past = delay * 1e6_f64.ln();
        let parents = kappa * (past + length);
        task.allow_points(
            (parents + peak * (delay + length))
                * frames.iter().map(|frame| frame.area()).sum::<f64>(),
        )?;
        Ok(from_fn(move |rng, task, pattern| {
            let mut events = Vec::new();
            for frame in &frames {
                for _ in 0..poisson(rng, parents * frame.area()) {
                    task.check()?;
                    let birth = (past + length) * uniform(rng) - past;
                    let size = if birth < 0.0 { mu * (birth / delay).exp() } else { mu };
                    let parent = frame.sample(rng);
                    for _ in 0..poisson(rng, size) {
                        let time = birth.max(0.0) + delay * exponential(rng);
                        let p = parent + Point::new(normal(rng), normal(rng)) * sigma;
                        if time < length
                            && window.contains(p)
                            && uniform(rng) * peak < level.at(p, time, rate)
                        {
                            events.push((p, time));
                        }
                    }
                }
            }
            pattern.set_events(events);
            Ok(Route::Exact)
        }))
    }
}
