//! The moments and the simulation of a log-Gaussian Cox process: `g = exp(covariance)`.

use std::f64::consts::{PI, SQRT_2, TAU};
use std::hint::select_unpredictable;
use std::sync::Arc;

use super::gauss_poisson;
use crate::data::Domain;
use crate::error::positive;
use crate::geometry::{Frame, Point, Window};
use crate::models::fields::{Embedding, FieldCorrelation, Pixels, as_bells, pixel_budget};
use crate::numerics::interpolation::RadialGrid;
use crate::numerics::{Precision, lanes};
use crate::process::{
    ConditionalIntensity, Intensity, Moment, Moments, ParentDraw, PcfShape, Refined, Route,
    Simulation, Simulator, Source, framed, from_fn,
};
use crate::random::{Generator, normal, poisson, uniform};
use crate::{Error, Result, Task};

/// Beyond this, nearly all of the mean intensity comes from peaks too rare to be simulated.
const MAX_VARIANCE: f64 = 50.0;

/// Independent noise in the square cells of a grid that is placed at random.
#[derive(Debug, Clone, Copy)]
pub struct Nugget {
    pub variance: f64,
    pub cell: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct LogGaussian {
    intensity: f64,
    variance: f64,
    correlation: FieldCorrelation,
    nugget: Option<Nugget>,
    precision: Precision,
}

impl LogGaussian {
    pub(super) fn new(
        intensity: f64,
        variance: f64,
        correlation: FieldCorrelation,
        nugget: Option<Nugget>,
        precision: Precision,
    ) -> Result<Self> {
        if positive("var", variance)? + nugget.map_or(0.0, |nugget| nugget.variance) > MAX_VARIANCE
        {
            return Err(Error::input("The variance of the log intensity can be at most 50."));
        }
        Ok(Self {
            intensity: positive("lambda", intensity)?,
            variance,
            correlation,
            nugget,
            precision,
        })
    }

    /// Replaces each standard distance by the field's `g - 1`.
    fn excess(&self, values: &mut [f64]) {
        self.correlation.decay.apply(values);
        values.iter_mut().for_each(|value| *value = lanes::exp_m1(self.variance * *value));
    }

    /// Adds what the nugget adds, which ends at a cell's diagonal.
    fn add_nugget(&self, nugget: Nugget, moment: Moment, radii: &[f64], out: &mut [f64]) {
        let (rings, sectors) = self.precision.pick((16, 12), (96, 48));
        let step = SQRT_2 * nugget.cell / rings as f64;
        let lag = |k: usize| {
            Point::direction(PI * ((k % sectors) as f64 + 0.5) / sectors as f64)
                * (step * (k / sectors) as f64)
        };
        let lags: Vec<Point> = (0..(rings + 1) * sectors).map(lag).collect();
        let [mut with, mut without] = [(); 2].map(|()| vec![0.0; lags.len()]);
        self.pcf_at(&lags, &mut with);
        Self { nugget: None, ..*self }.pcf_at(&lags, &mut without);
        with.iter_mut().zip(without).for_each(|(value, plain)| *value -= plain);
        let means: Vec<f64> =
            with.chunks(sectors).map(|ring| ring.iter().sum::<f64>() / sectors as f64).collect();
        // The integral over the first share `t` of a ring, across which the mean is linear.
        let within = |ring: usize, t: f64| {
            let inner = ring as f64;
            let level = means[ring];
            let slope = means[ring + 1] - means[ring];
            TAU * step
                * step
                * t
                * (level * inner + t * (0.5 * (level + slope * inner) + slope * t / 3.0))
        };
        let mut totals = vec![0.0];
        (0..rings).for_each(|ring| totals.push(totals[ring] + within(ring, 1.0)));
        for (value, r) in out.iter_mut().zip(radii) {
            let ring = ((r / step) as usize).min(rings - 1);
            let t = (r / step - ring as f64).min(1.0);
            *value += match moment {
                Moment::K => totals[ring] + within(ring, t),
                Moment::Pcf => means[ring] + t * (means[ring + 1] - means[ring]),
            };
        }
    }

    fn on_frame(&self, frame: Frame, task: &Task) -> Result<Box<dyn Simulator>> {
        let process = *self;
        let correlation = &self.correlation;
        let expected = self.intensity * frame.area();
        task.allow_points(expected)?;
        let cell = self.nugget.map_or(f64::INFINITY, |nugget| nugget.cell);
        let ideal = Embedding::ideal_pixel(correlation, frame, self.variance.sqrt());
        let affordable = Embedding::affordable_pixel(correlation, frame, pixel_budget(expected));
        let is_coarse = affordable > cell.min(2.5 * ideal);
        if is_coarse
            && let Some(pairs) =
                gauss_poisson::simulator(self, &Arc::new(Window::rectangle(frame)?))
        {
            return Ok(pairs);
        }
        // A cell of the nugget is a whole number of pixels.
        let wanted = ideal.max(affordable);
        let block = (cell / wanted).ceil();
        let pixel = if cell.is_finite() && cell >= affordable { cell / block } else { wanted };
        let embedding = Embedding::new(correlation, frame, pixel, task)?;
        Ok(from_fn(move |rng, task, pattern| {
            process.draw_points(
                embedding.sample(rng, task)?,
                block,
                rng,
                task,
                pattern.cleared(),
            )?;
            pattern.retain(|p| frame.contains(p));
            Ok(if is_coarse { Route::Coarse } else { Route::Grid })
        }))
    }

    /// Draws the points, given the field. A cell of the nugget is `block` pixels wide.
    fn draw_points(
        &self,
        field: Pixels,
        block: f64,
        rng: &mut Generator,
        task: &Task,
        points: &mut Vec<Point>,
    ) -> Result<()> {
        let Pixels { low, pixel, rows, values } = field;
        let noise = self.nugget.map_or(0.0, |nugget| nugget.variance);
        let level = (self.intensity * pixel * pixel).ln() - 0.5 * (self.variance + noise);
        let block = block as usize;
        let spread = self.variance.sqrt();
        let shifts = [(); 2].map(|()| (uniform(rng) * block as f64) as usize % block.max(1));
        let mut levels = vec![level; rows];
        let mut means = vec![0.0; rows];

        for (column, values) in values.chunks(rows).enumerate() {
            task.check()?;
            if noise > 0.0 && (column == 0 || (column + shifts[0]).is_multiple_of(block)) {
                for row in 0..rows {
                    let is_new = row == 0 || (row + shifts[1]).is_multiple_of(block);
                    levels[row] =
                        if is_new { level + noise.sqrt() * normal(rng) } else { levels[row - 1] };
                }
            }
            exponentiate(values, spread, &levels, &mut means);
            let mut total = 0.0;
            for mean in &mut means {
                total += *mean;
                *mean = total;
            }
            task.allow_points(0.5 * (points.len() as f64 + total))?;
            let count = poisson(rng, total);
            for first in (0..count).step_by(TOGETHER) {
                let rows = bisect(&means, [(); TOGETHER].map(|()| uniform(rng) * total));
                points.extend(rows.iter().take(count - first).map(|&row| {
                    let within = Point::new(uniform(rng), uniform(rng));
                    low + (Point::new(column as f64, f64::from(row as u32)) + within) * pixel
                }));
            }
        }
        Ok(())
    }
}

/// The points that choose their pixels at once, so that no bisection waits for its own last step.
const TOGETHER: usize = 6;

/// For each lot, the first of the increasing `sums` that is above it, or else the last.
#[inline]
fn bisect(sums: &[f64], lots: [f64; TOGETHER]) -> [usize; TOGETHER] {
    let mut starts = [0; TOGETHER];
    let mut length = sums.len();
    while length > 1 {
        let half = length / 2;
        for (start, &lot) in starts.iter_mut().zip(&lots) {
            *start = select_unpredictable(sums[*start + half - 1] <= lot, *start + half, *start);
        }
        length -= half;
    }
    starts
}

lanes::vectorised! {
    widest
    fn exponentiate(values: &[f32], spread: f64, levels: &[f64], out: &mut [f64]) {
        for ((mean, &value), level) in out.iter_mut().zip(values).zip(levels) {
            *mean = lanes::exp(level + spread * f64::from(value));
        }
    }
}

impl Intensity for LogGaussian {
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

impl Moments for LogGaussian {
    fn source(&self) -> Source {
        Source::Exact
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        let axes = self.correlation.axes;
        let mut circles = Vec::new();
        let ellipse = axes.ellipse([1.0; 2]);
        ellipse.circles(
            ellipse.circles_needed(self.precision.pick(6.0, 24.0)),
            axes.area,
            &mut circles,
        );
        // A grid that starts far inside the scale makes light of a cusp at zero.
        let grid = RadialGrid::new(
            1e-3,
            (lanes::largest(radii) / ellipse.shortest()).min(40.0),
            self.precision,
        );
        let mut table = grid.radii.clone();
        self.excess(&mut table);
        let mut standard = radii.to_vec();
        let mut values = radii.to_vec();
        out.iter_mut().zip(radii).for_each(|(value, &r)| *value = moment.poisson(r));
        for (ln_variance, weight) in circles {
            let shrink = (-0.5 * ln_variance).exp();
            standard.iter_mut().zip(radii).for_each(|(z, r)| *z = (r * shrink).min(40.0));
            match moment {
                Moment::K => grid.integrate(&table, &standard, &mut values),
                Moment::Pcf => grid.interpolate(&table, &standard, &mut values),
            }
            let weight = if moment == Moment::K { weight } else { weight * shrink * shrink };
            out.iter_mut().zip(&values).for_each(|(sum, value)| *sum += weight * value.max(0.0));
        }
        if let Some(nugget) = self.nugget {
            self.add_nugget(nugget, moment, radii, out);
        }
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        self.correlation.at(lags, out);
        for (value, lag) in out.iter_mut().zip(lags) {
            let shared = |Nugget { variance, cell }| {
                variance * (1.0 - lag.x.abs() / cell).max(0.0) * (1.0 - lag.y.abs() / cell).max(0.0)
            };
            *value = lanes::exp(self.variance * *value + self.nugget.map_or(0.0, shared));
        }
    }

    fn refined(&self, _: &Task) -> Result<Option<Refined>> {
        Ok(None)
    }

    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        let scale = self.correlation.axes.radius().filter(|_| self.nugget.is_none())?;
        let bells = as_bells(|values| self.excess(values)).into_iter();
        Some(
            bells
                .map(|(height, width)| (-height, PcfShape::Bell { width: width * scale }))
                .collect(),
        )
    }
}

impl Simulation for LogGaussian {
    fn range(&self) -> f64 {
        self.correlation.extent().norm().max(self.nugget.map_or(0.0, |nugget| SQRT_2 * nugget.cell))
    }

    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        framed(domain, self.range(), |frame| self.on_frame(frame, task))
    }

    fn parent_draw(&self, kept: f64) -> ParentDraw<'_> {
        ParentDraw::Thinned(Box::new(Self { intensity: kept * self.intensity, ..*self }))
    }
}
