//! A process with a trend.

use std::sync::Arc;

use super::pcf_shape::PcfShape;
use super::simulators::{Route, Simulator};
use super::space_time::Level;
use super::traits::{
    ConditionalIntensity, Intensity, Moment, Moments, ParentDraw, Process, Refined, Simulation,
    Source,
};
use super::trend::Surface;
use crate::data::{Domain, Pattern};
use crate::geometry::Point;
use crate::numerics::lanes::vectorised;
use crate::random::{Generator, fill};
use crate::{Result, Task};

const BATCH: usize = 128;
/// In place of the chance of a pixel that has parts.
const SPLIT: f32 = -1.0;

/// A stationary process, made to follow a surface.
#[derive(Clone)]
pub struct Trended {
    /// At the surface's mean level, and at its peak.
    pub typical: Arc<dyn Process>,
    pub peak: Arc<dyn Process>,
    pub surface: Arc<Surface>,
}

impl Intensity for Trended {
    fn intensity(&self) -> f64 {
        self.typical.intensity()
    }

    fn true_intensity(&self, task: &Task) -> Result<f64> {
        self.typical.true_intensity(task)
    }

    /// That at the mean activity.
    fn conditional_intensity(&self) -> Option<&dyn ConditionalIntensity> {
        self.typical.conditional_intensity()
    }
}

impl Moments for Trended {
    fn source(&self) -> Source {
        self.typical.source()
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        self.typical.moment(moment, radii, out);
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        self.typical.pcf_at(lags, out);
    }

    fn refined(&self, task: &Task) -> Result<Option<Refined>> {
        Ok(self.typical.refined(task)?.map(|Refined { process, route }| Refined {
            process: Arc::new(Self { typical: process, ..self.clone() }),
            route,
        }))
    }

    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        None
    }
}

impl Simulation for Trended {
    fn range(&self) -> f64 {
        self.typical.range()
    }

    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        if let Some(gibbs) = self.peak.conditional_intensity() {
            return gibbs.simulator_under(&self.surface, domain, task);
        }
        if let Some(own) = self.typical.space_time() {
            return own.simulator_under(
                Level::new(Some(self.surface.clone()), domain)?,
                domain,
                task,
            );
        }
        let Surface { design, values, peak, .. } = &*self.surface;
        let chance = |(pixel, &class): (usize, &u32)| {
            if design.is_split(pixel) { SPLIT } else { (values[class as usize] / peak) as f32 }
        };
        Ok(Box::new(Thinning {
            inner: self.peak.simulator(domain, task)?,
            surface: self.surface.clone(),
            chances: design.classes.iter().enumerate().map(chance).collect(),
        }))
    }

    fn parent_draw(&self, _: f64) -> ParentDraw<'_> {
        ParentDraw::ThenThin
    }
}

/// Keeps each point with the chance of its pixel.
struct Thinning {
    inner: Box<dyn Simulator>,
    surface: Arc<Surface>,
    chances: Vec<f32>,
}

impl Simulator for Thinning {
    fn simulate(&self, rng: &mut Generator, task: &Task, pattern: &mut Pattern) -> Result<Route> {
        let route = self.inner.simulate(rng, task, pattern)?;
        let mut kept = vec![false; pattern.len()];
        let mut words = [0; BATCH];
        for (points, kept) in pattern.points.chunks(BATCH).zip(kept.chunks_mut(BATCH)) {
            fill(rng, &mut words[..points.len()]);
            decide(self, points, &words, kept);
        }
        let mut kept = kept.into_iter();
        pattern.retain(|_| kept.next() == Some(true));
        Ok(route)
    }
}

vectorised! {
    fn decide(thinning: &Thinning, points: &[Point], words: &[u64; BATCH], kept: &mut [bool]) {
        let mut pixels = [0; BATCH];
        let raster = thinning.surface.design.raster;
        for (pixel, &p) in pixels.iter_mut().zip(points) {
            *pixel = raster.pixel(p) as u32;
        }
        for (((kept, &pixel), word), &p) in kept.iter_mut().zip(&pixels).zip(words).zip(points) {
            let uniform = f64::from_bits(1.0_f64.to_bits() | word >> 12) - 1.0;
            let chance = thinning.chances[pixel as usize];
            *kept = uniform < if chance == SPLIT { thinning.surface.relative(p) } else { chance.into() };
        }
    }
}
