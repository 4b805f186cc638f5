//! Moments from simulations, for processes that have no formula for them.
//!
//! The random streams are always the same, so a process always gets the same table, and two
//! similar processes get errors that are alike.

use std::f64::consts::PI;
use std::sync::Arc;

use super::simulators::Route;
use super::traits::{Moment, Moments, Process, Refined, Source, isotropic_pcf};
use super::with_moments::WithMoments;
use crate::data::{Domain, Pattern};
use crate::geometry::{Frame, Point, Window};
use crate::random::Streams;
use crate::summaries::{PairCorrection, Statistic};
use crate::{Error, Result, Task};

const STEPS: usize = 256;
/// The pair correlation is K's slope over this many steps to either side.
const SMOOTHING: f64 = 3.0;
/// A pattern has about this many points, unless the distances need a larger square.
const PATTERN: f64 = 300.0;
/// The points to simulate for a value that the user sees. Its error is then about 1%.
const EFFORT: f64 = 1e5;

pub struct Tabulated {
    step: f64,
    k: Vec<f64>,
    route: Route,
}

/// The process itself if it has moments, even approximate ones, and otherwise one with them up to
/// `reach`.
pub fn with_moments(process: Arc<dyn Process>, reach: f64, task: &Task) -> Result<Refined> {
    if process.source() != Source::Simulated {
        return Ok(Refined { process, route: Route::Exact });
    }
    let guess = pilot_intensity(&*process, task)?;
    let table = Tabulated::attach(process, guess, reach.max(1e-3 / guess.sqrt()), EFFORT, task)?;
    Ok(Refined { route: table.moments.route, process: Arc::new(table) })
}

/// The same with approximate moments replaced by true ones.
pub fn with_true_moments(process: Arc<dyn Process>, reach: f64, task: &Task) -> Result<Refined> {
    if process.source() == Source::Approximate
        && let Some(refined) = process.refined(task)?
    {
        return Ok(refined);
    }
    with_moments(process, reach, task)
}

pub fn simulated_intensity(process: &dyn Process, task: &Task) -> Result<f64> {
    mean_intensity(process, pilot_intensity(process, task)?, (EFFORT / PATTERN) as usize, task)
}

fn pilot_intensity(process: &dyn Process, task: &Task) -> Result<f64> {
    let rough = process.intensity();
    // Where points attract, that can be far too low, and a square sized by it would hold millions.
    let mut guess = PATTERN / (6.0 * process.range()).powi(2);
    while guess.is_finite() && guess > 16.0 * rough {
        let found = mean_intensity(process, guess, 2, task)?;
        if 16.0 * found > guess {
            return Ok(found);
        }
        guess /= 16.0;
    }
    Ok(mean_intensity(process, rough, 2, task)?.max(1e-3 * rough))
}

fn mean_intensity(process: &dyn Process, guess: f64, patterns: usize, task: &Task) -> Result<f64> {
    let domain = square((PATTERN / guess).sqrt())?;
    let simulator = process.simulator(&domain, task)?;
    let counts = task.quiet().map_with(patterns, Pattern::default, |pattern, index, task| {
        simulator.simulate(&mut Streams::new(0).get(index), task, pattern).map(|_| pattern.len())
    })?;
    Ok(counts.iter().sum::<usize>() as f64 / (patterns as f64 * domain.volume()))
}

fn square(side: f64) -> Result<Domain> {
    Ok(Arc::new(Window::rectangle(Frame::new([0.0, side], [0.0, side]))?).into())
}

impl Tabulated {
    /// Simulates about `effort` points, if the intensity is near `guess`.
    pub fn attach(
        process: Arc<dyn Process>,
        guess: f64,
        reach: f64,
        effort: f64,
        task: &Task,
    ) -> Result<WithMoments<Self>> {
        let step = reach / (STEPS as f64 - SMOOTHING);
        let radii: Vec<f64> = (0..=STEPS).map(|k| k as f64 * step).collect();
        let domain = square((PATTERN / guess).sqrt().max(2.5 * reach))?;
        let simulator = process.simulator(&domain, task)?;
        let summary = Statistic::K(PairCorrection::Translation).prepare(&domain, &radii, task)?;
        let patterns = (effort / (guess * domain.volume())).ceil().max(2.0) as usize;
        let worker = || (summary.estimator(), Pattern::default());
        let draws =
            task.quiet().map_with(patterns, worker, |(estimate, pattern), index, task| {
                let route = simulator.simulate(&mut Streams::new(0).get(index), task, pattern)?;
                let mut curve = vec![0.0; radii.len()];
                if pattern.len() > 1 {
                    estimate(pattern, task, &mut curve)?;
                }
                Ok((pattern.len() as f64, curve, route))
            })?;
        let mean = draws.iter().map(|(count, ..)| count).sum::<f64>() / patterns as f64;
        if mean == 0.0 {
            return Err(Error::input(
                "The model gave no points from which to estimate its moments.",
            ));
        }
        let mut k = vec![0.0; radii.len()];
        let route = draws.iter().fold(Route::Exact, |worst, draw| worst.max(draw.2));
        for (count, curve, _) in draws {
            // Pooling the pairs and the counts avoids the bias of each pattern's own ratio.
            let weight = count * (count - 1.0) / (mean * mean * patterns as f64);
            k.iter_mut().zip(curve).for_each(|(sum, value)| *sum += weight * value);
        }
        let simulated_intensity = Some(mean / domain.volume());
        Ok(WithMoments { process, simulated_intensity, moments: Self { step, k, route } })
    }

    /// Linear in the disc's area, and NaN beyond the table.
    fn k_at(&self, r: f64) -> f64 {
        let position = r / self.step;
        if position > STEPS as f64 + 1e-6 {
            return f64::NAN;
        }
        let below = (position as usize).min(STEPS - 1);
        let share = (position * position - (below * below) as f64) / (2 * below + 1) as f64;
        self.k[below] + share * (self.k[below + 1] - self.k[below])
    }
}

impl Moments for Tabulated {
    fn source(&self) -> Source {
        Source::Approximate
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        for (value, &r) in out.iter_mut().zip(radii) {
            let inner = (r - SMOOTHING * self.step).max(0.0);
            let outer = r + SMOOTHING * self.step;
            *value = match moment {
                Moment::K => self.k_at(r),
                Moment::Pcf => {
                    (self.k_at(outer) - self.k_at(inner)) / (PI * (outer * outer - inner * inner))
                }
            };
        }
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        isotropic_pcf(self, lags, out);
    }

    fn refined(&self, _: &Task) -> Result<Option<Refined>> {
        Ok(None)
    }
}
