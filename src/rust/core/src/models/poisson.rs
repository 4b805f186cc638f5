//! The homogeneous Poisson process.

use std::sync::Arc;

use crate::geometry::{Point, Window};
use crate::process::{Moment, PcfShape, Process, Route, Simulator};
use crate::random::{Generator, poisson};
use crate::{Error, Result, Task};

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

impl Process for Poisson {
    fn intensity(&self) -> f64 {
        self.intensity
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(radii).for_each(|(value, &r)| *value = moment.poisson(r));
    }

    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        Some(Vec::new())
    }

    fn range(&self) -> f64 {
        0.0
    }

    fn simulator(&self, window: &Arc<Window>, task: &Task) -> Result<Box<dyn Simulator>> {
        let mean_count = self.intensity * window.area();
        task.allow_points(mean_count)?;
        Ok(Box::new(Scatter { window: window.clone(), mean_count }))
    }
}

struct Scatter {
    window: Arc<Window>,
    mean_count: f64,
}

impl Simulator for Scatter {
    fn simulate(&self, rng: &mut Generator, task: &Task, points: &mut Vec<Point>) -> Result<Route> {
        points.clear();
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
