//! The space-time Hawkes process: immigrants and all their descendants, with normal offsets and
//! exponential delays.

use super::clustered_events;
use crate::data::Domain;
use crate::description::{Declared, Description, Role, Support, unconstrained};
use crate::geometry::Point;
use crate::process::{Level, Route, Simulator, SpaceTime, from_fn};
use crate::random::{exponential, normal, poisson, uniform};
use crate::{Error, Result, Task};

pub(super) static HAWKES: Description = Description {
    kind: "st_hawkes",
    model_name: Some("st_hawkes"),
    parameters: &[
        Declared::new("kappa", Role::Intensity),
        // A fit may find a process that grows without limit.
        Declared::new("mu", Role::Branching).within(Support::above(
            0.0,
            f64::INFINITY,
            "a positive number",
        )),
        Declared::new("sigma", Role::Length).with_radius(2.0),
        Declared::new("delay", Role::Duration),
    ],
    switches: &[],
    adjective: |_| "Space-time Hawkes".into(),
    settle: unconstrained,
    category: clustered_events(|part| {
        let [kappa, mu, sigma, delay] =
            ["kappa", "mu", "sigma", "delay"].map(|name| part.get(name));
        Ok(Box::new(Hawkes { kappa: kappa?, mu: mu?, sigma: sigma?, delay: delay? }))
    }),
};

#[derive(Clone, Copy)]
struct Hawkes {
    kappa: f64,
    mu: f64,
    sigma: f64,
    delay: f64,
}

impl SpaceTime for Hawkes {
    /// That of the immigrants, if the process has none.
    fn rate(&self) -> f64 {
        if self.mu < 1.0 { self.kappa / (1.0 - self.mu) } else { self.kappa }
    }

    /// It is a double series with no closed form, which the likelihood does not need.
    fn excess_k(&self, _: &[f64], _: &[f64], _: f64, out: &mut [f64]) {
        out.fill(f64::NAN);
    }

    /// The trend is the immigrants' rate. They come from so far and so long ago that under 1e-3 of
    /// the events are missed, even at the window's edge and the period's start.
    fn simulator_under(
        &self,
        level: Level,
        domain: &Domain,
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        let Self { kappa, mu, sigma, delay } = *self;
        if mu >= 1.0 {
            return Err(Error::input(
                "A Hawkes model with `mu` of 1 or more cannot be simulated, as its events multiply \
                 without limit.",
            ));
        }
        let (window, length) = (domain.window.clone(), level.length);
        let margin = sigma * (2.0 + 7.0 / (-2.0 * mu.ln()).sqrt());
        let past = 7.0 * delay / (1.0 - mu);
        let frames: Vec<_> = window
            .pieces(2.0 * margin)
            .iter()
            .map(|frame| frame.widened(2.0 * margin, 0.0))
            .collect();
        let peak = level.peak(kappa);
        let immigrants = peak * (past + length);
        task.allow_points(
            immigrants * frames.iter().map(|frame| frame.area()).sum::<f64>() / (1.0 - mu),
        )?;
        Ok(from_fn(move |rng, task, pattern| {
            let mut events = Vec::new();
            let mut waiting = Vec::new();
            for frame in &frames {
                for _ in 0..poisson(rng, immigrants * frame.area()) {
                    let (p, time) = (frame.sample(rng), (past + length) * uniform(rng) - past);
                    waiting.extend(
                        (uniform(rng) * peak < level.at(p, time, kappa)).then_some((p, time)),
                    );
                    while let Some((p, time)) = waiting.pop() {
                        task.check()?;
                        events.extend((time >= 0.0 && window.contains(p)).then_some((p, time)));
                        for _ in 0..poisson(rng, mu) {
                            let offset = Point::new(normal(rng), normal(rng)) * sigma;
                            let time = time + delay * exponential(rng);
                            waiting.extend((time < length).then_some((p + offset, time)));
                        }
                    }
                    task.allow_points(0.5 * events.len() as f64)?;
                }
            }
            pattern.set_events(events);
            Ok(Route::Exact)
        }))
    }
}
