//! The intensity at each point of a pattern, which the inhomogeneous summaries divide by.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::Floored;
use super::summary::{OneMore, appending};
use crate::geometry::{Grid, Neighbours, Point, Window};
use crate::numerics::lanes::{self, vectorised};
use crate::numerics::quadrature::gauss_legendre;
use crate::numerics::spherical::Spherical;
use crate::{Result, Task};

/// An estimated intensity is estimated again for each pattern.
pub trait PointIntensity: Send + Sync {
    fn at_points(&self, points: &[Point], task: &Task) -> Result<Vec<f64>>;

    /// The intensity everywhere, if it has a floor. Summaries then use this instead.
    fn floored(&self, _points: &[Point]) -> Option<Floored> {
        None
    }

    /// A function from a place to the intensities at `others`, and last at a point there.
    fn with_one_more<'a>(
        &'a self,
        others: &'a [Point],
        task: &'a Task,
    ) -> Result<OneMore<'a, [f64]>> {
        Ok(appending(others, move |pattern, out: &mut [f64]| {
            self.at_points(&pattern.points, task).map(|values| out.copy_from_slice(&values))
        }))
    }
}

/// The values at the points of one pattern.
impl PointIntensity for Vec<f64> {
    fn at_points(&self, _: &[Point], _: &Task) -> Result<Vec<f64>> {
        Ok(self.clone())
    }
}

/// A normal kernel over the other points, divided by the kernel's mass inside the window.
pub struct LeaveOneOut {
    pub window: Arc<Window>,
    pub sigma: f64,
    pub has_floor: bool,
}

impl LeaveOneOut {
    /// The kernel is cut off at this many standard deviations, where it is 1e-14 of its peak.
    pub const REACH: f64 = 8.0;
    /// Fewer points than this are not worth starting threads for.
    const SHARED_POINTS: usize = 500;

    pub fn kernel(&self, squared_distance: f64) -> f64 {
        lanes::exp(-0.5 * squared_distance / self.sigma.powi(2)) / (TAU * self.sigma.powi(2))
    }

    /// Raises intensities to the floor. The estimate at an isolated point is next to nil, so that
    /// point would stand for far more than the whole window. The floor is a tenth of the mean
    /// intensity, unless the kernel is wide enough to resolve less.
    fn raise_to_floor(&self, intensities: &mut [f64]) {
        let mean = intensities.len() as f64 / self.window.area();
        let floor = if self.has_floor { (0.1 * mean).min(0.5 * self.kernel(0.0)) } else { 0.0 };
        intensities.iter_mut().for_each(|value| *value = lanes::max(*value, floor));
    }

    /// Exact on a rectangle, and otherwise to about 1e-4.
    pub fn mass_inside(&self, p: Point) -> f64 {
        if self.window.is_rectangle() {
            let low = self.window.frame().low - p;
            let high = self.window.frame().high - p;
            let between = |a: f64, b: f64| {
                Spherical::NORMAL.cdf(b / self.sigma) - Spherical::NORMAL.cdf(a / self.sigma)
            };
            return between(low.x, high.x) * between(low.y, high.y);
        }
        let clear = self.window.border_distance(p);
        let end = 5.0 * self.sigma;
        let (radii, weights): (Vec<f64>, Vec<f64>) =
            gauss_legendre(64, clear.min(end), end).unzip();
        let mut fractions = radii.clone();
        self.window.circle_fractions(p, end, &radii, &mut fractions);
        1.0 - lanes::sum(&radii, &weights, &fractions, |r, w, inside| {
            TAU * r * w * self.kernel(r * r) * (1.0 - inside)
        })
    }

    fn without_floor(&self, points: &[Point], task: &Task) -> Result<Vec<f64>> {
        let mut grid = Grid::default();
        let reach = Self::REACH * self.sigma;
        grid.fill(points, self.window.frame(), 0.5 * reach);
        let task = if points.len() < Self::SHARED_POINTS { &task.serial() } else { task };
        let by_slot = task.map_with(points.len(), Neighbours::default, |neighbours, slot, _| {
            grid.all_neighbours(slot, reach, neighbours);
            let (dx, dy) = neighbours.lags();
            let sum = bell_sum(dx, dy, -0.5 / self.sigma.powi(2)) * self.kernel(0.0);
            Ok(sum / self.mass_inside(grid.point(slot)))
        })?;
        let mut intensities = vec![0.0; points.len()];
        (0..).zip(by_slot).for_each(|(slot, value)| intensities[grid.source(slot)] = value);
        Ok(intensities)
    }
}

impl PointIntensity for LeaveOneOut {
    fn at_points(&self, points: &[Point], task: &Task) -> Result<Vec<f64>> {
        let mut intensities = self.without_floor(points, task)?;
        self.raise_to_floor(&mut intensities);
        Ok(intensities)
    }

    fn with_one_more<'a>(
        &'a self,
        others: &'a [Point],
        task: &'a Task,
    ) -> Result<OneMore<'a, [f64]>> {
        let base = self.without_floor(others, task)?;
        let per_mass: Vec<f64> = others.iter().map(|&p| self.mass_inside(p).recip()).collect();
        Ok(Box::new(move |p, out| {
            let (kernels, at_added) = out.split_at_mut(others.len());
            kernels_from(self, p, others, kernels);
            at_added[0] = lanes::sum(kernels, kernels, kernels, |k, _, _| k) / self.mass_inside(p);
            kernels
                .iter_mut()
                .zip(base.iter().zip(&per_mass))
                .for_each(|(k, (base, per_mass))| *k = base + *k * per_mass);
            self.raise_to_floor(out);
            Ok(())
        }))
    }
}

vectorised! {
    fn bell_sum(dx: &[f64], dy: &[f64], decay: f64) -> f64 {
        lanes::sum(dx, dy, dx, |x, y, _| lanes::exp(decay * (x * x + y * y)))
    }
}

vectorised! {
    fn kernels_from(estimate: &LeaveOneOut, p: Point, others: &[Point], out: &mut [f64]) {
        let decay = -0.5 / estimate.sigma.powi(2);
        let peak = estimate.kernel(0.0);
        let reach = (LeaveOneOut::REACH * estimate.sigma).powi(2);
        for (value, &q) in out.iter_mut().zip(others) {
            let squared = (q - p).norm_squared();
            *value = if squared <= reach { peak * lanes::exp(decay * squared) } else { 0.0 };
        }
    }
}
