//! The homogeneous Poisson process.

use crate::description::{
    Association, Build, Category, Declared, Description, IntensityRule, ProcessDescription, Role,
    Slots, TrendRule, unconstrained,
};
use std::sync::Arc;

use crate::data::Domain;
use crate::geometry::Point;
use crate::process::{
    ConditionalIntensity, Intensity, Level, Moment, Moments, PcfShape, Refined, Route, Simulation,
    Simulator, Source, SpaceTime, from_fn, isotropic_pcf,
};
use crate::random::{poisson, uniform};
use crate::{Error, Result, Task};

pub(super) static POISSON: Description = Description {
    kind: "poisson",
    model_name: Some("poisson"),
    parameters: &[Declared::new("lambda", Role::Intensity)],
    switches: &[],
    adjective: |_| "Poisson".into(),
    settle: unconstrained,
    category: Category::Process(ProcessDescription {
        title: None,
        slots: Slots::NONE,
        intensity: IntensityRule::Parameter,
        association: Association::Independent,
        trend: TrendRule::Thinned,
        build: Build::Process(|part, _| Ok(Arc::new(Poisson::new(part.get("lambda")?)?))),
    }),
};

/// Complete spatial randomness: a Poisson number of independent, uniform points. In a domain with a
/// period they are events, and the intensity is per unit of area and of time.
#[derive(Debug, Clone, Copy)]
pub struct Poisson {
    intensity: f64,
}

impl Poisson {
    pub fn new(intensity: f64) -> Result<Self> {
        if intensity >= 0.0 && intensity.is_finite() {
            Ok(Self { intensity })
        } else {
            Err(Error::input(format!("`lambda` must be finite and at least 0, not {intensity}.")))
        }
    }
}

impl Intensity for Poisson {
    fn intensity(&self) -> f64 {
        self.intensity
    }

    fn true_intensity(&self, _: &Task) -> Result<f64> {
        Ok(self.intensity())
    }

    fn conditional_intensity(&self) -> Option<&dyn ConditionalIntensity> {
        None
    }

    fn space_time(&self) -> Option<&dyn SpaceTime> {
        Some(self)
    }
}

impl Moments for Poisson {
    fn source(&self) -> Source {
        Source::Exact
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(radii).for_each(|(value, &r)| *value = moment.poisson(r));
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        isotropic_pcf(self, lags, out);
    }

    fn refined(&self, _: &Task) -> Result<Option<Refined>> {
        Ok(None)
    }

    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        Some(Vec::new())
    }
}

impl Simulation for Poisson {
    fn range(&self) -> f64 {
        0.0
    }

    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        if domain.period.is_some() {
            return self.simulator_under(Level::new(None, domain)?, domain, task);
        }
        let (window, mean_count) = (domain.window.clone(), self.intensity * domain.volume());
        task.allow_points(mean_count)?;
        Ok(from_fn(move |rng, task, pattern| {
            let points = pattern.cleared();
            for _ in 0..poisson(rng, mean_count) {
                task.check()?;
                points.push(window.sample(rng));
            }
            Ok(Route::Exact)
        }))
    }
}

impl SpaceTime for Poisson {
    fn rate(&self) -> f64 {
        self.intensity
    }

    fn excess_k(&self, _: &[f64], _: &[f64], _: f64, out: &mut [f64]) {
        out.fill(0.0);
    }

    fn simulator_under(
        &self,
        level: Level,
        domain: &Domain,
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        let (window, rate) = (domain.window.clone(), self.intensity);
        let peak = level.peak(rate);
        let mean_count = peak * domain.volume();
        task.allow_points(mean_count)?;
        Ok(from_fn(move |rng, task, pattern| {
            let mut events = Vec::new();
            for _ in 0..poisson(rng, mean_count) {
                task.check()?;
                let (p, time) = (window.sample(rng), level.length * uniform(rng));
                events.extend((uniform(rng) * peak < level.at(p, time, rate)).then_some((p, time)));
            }
            pattern.set_events(events);
            Ok(Route::Exact)
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    #[test]
    fn simulations_match_the_moments() {
        for window in testing::windows() {
            testing::assert_simulator(&Poisson::new(80.0).unwrap(), &window, 0.02, 1000);
        }
    }
}
