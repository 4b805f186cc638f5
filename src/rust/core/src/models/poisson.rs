//! The homogeneous Poisson process.

use crate::description::{
    Association, Build, Category, Declared, Description, IntensityRule, ProcessDescription, Role,
    Slots, TrendRule, unconstrained,
};
use std::sync::Arc;

use crate::data::{Domain, Pattern};
use crate::geometry::{Point, Window};
use crate::process::{
    ConditionalIntensity, Intensity, Moment, Moments, ParentDraw, PcfShape, Refined, Route,
    Simulation, Simulator, Source, isotropic_pcf,
};
use crate::random::{Generator, poisson};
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
        intensity: IntensityRule::Own,
        association: Association::Independent,
        trend: TrendRule::Thinned,
        build: Build::Process(|part, _| Ok(Arc::new(Poisson::new(part.get("lambda")?)?))),
    }),
};

/// Complete spatial randomness: a Poisson number of independent, uniform points.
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
        let mean_count = self.intensity * domain.window.area();
        task.allow_points(mean_count)?;
        Ok(Box::new(PoissonSimulator { window: domain.window.clone(), mean_count }))
    }

    fn parent_draw(&self, _: f64) -> ParentDraw<'_> {
        ParentDraw::ThenThin
    }
}

struct PoissonSimulator {
    window: Arc<Window>,
    mean_count: f64,
}

impl Simulator for PoissonSimulator {
    fn simulate(&self, rng: &mut Generator, task: &Task, pattern: &mut Pattern) -> Result<Route> {
        let points = pattern.cleared();
        for _ in 0..poisson(rng, self.mean_count) {
            task.check()?;
            points.push(self.window.sample(rng));
        }
        Ok(Route::Exact)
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
