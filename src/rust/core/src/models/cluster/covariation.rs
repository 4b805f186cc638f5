//! Clusters whose number, size or scale is log-linear in covariates at the parent.

use std::sync::Arc;

use crate::data::Domain;
use crate::description::{Family, OFFSPRING, PARENTS, Role};
use crate::geometry::{Frame, Point, Raster};
use crate::process::{
    AnyProcess, ClusterScale, ConditionalIntensity, Design, Intensity, Kernel, Process, Route,
    Simulation, Simulator, Surface, from_fn,
};
use crate::random::{poisson, uniform};
use crate::{Error, Result, Task};

/// The covariates of the parents' intensity, the cluster size and the kernel's scale, in that order.
/// They are centred, and beyond their pixels they have the nearest one's values.
#[derive(Clone, Default)]
pub struct ParentCovariates(pub [Option<Arc<Design>>; 3]);

/// The factors by which a parent's place multiplies each of those.
#[derive(Clone, Default)]
pub struct Covariation {
    pub parents: Factor,
    pub size: Factor,
    pub scale: Factor,
}

#[derive(Clone, Default)]
pub struct Factor(Option<Arc<Surface>>);

impl ParentCovariates {
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(Option::is_none)
    }

    /// The number of slopes that each has.
    pub fn counts(&self) -> [usize; 3] {
        self.0.each_ref().map(|optional| optional.as_ref().map_or(0, |design| design.columns.len()))
    }

    /// The standard deviation in the window of each slope's covariate.
    pub fn spreads(&self) -> Vec<f64> {
        let spread = |design: &Design, column: &[f64]| {
            design.mean_of(&column.iter().map(|x| x * x).collect::<Vec<_>>()).sqrt()
        };
        let designs = self.0.iter().flatten();
        designs
            .flat_map(|design| design.columns.iter().map(|column| spread(design, column)))
            .collect()
    }

    /// Only the factor at `index`.
    pub fn factor(&self, index: usize, slopes: &[f64]) -> Factor {
        let first = self.counts()[..index].iter().sum::<usize>();
        Factor(self.0[index].as_ref().map(|design| Arc::new(design.surface(&slopes[first..]))))
    }

    pub fn covariation(&self, slopes: &[f64]) -> Covariation {
        let [parents, size, scale] = [0, 1, 2].map(|index| self.factor(index, slopes));
        Covariation { parents, size, scale }
    }
}

impl Covariation {
    /// The mean of the parents' factor times the size's in a cell, whose features may be narrower.
    fn mean_level(&self, centre: Point, step: Point) -> f64 {
        let rasters = [&self.parents, &self.size].into_iter().flat_map(|factor| &factor.0);
        let count = |of: fn(Point) -> f64| {
            let pixels = rasters.clone().map(|surface| of(step) / of(surface.design.raster.step()));
            (2.0 * pixels.fold(0.5, f64::max)).ceil() as usize
        };
        let cell = Frame { low: centre - step * 0.5, high: centre + step * 0.5 };
        let nodes = Raster::new(cell, count(|p| p.x), count(|p| p.y));
        let level = |node| self.parents.at(nodes.centre(node)) * self.size.at(nodes.centre(node));
        (0..nodes.count()).map(level).sum::<f64>() / nodes.count() as f64
    }
}

impl Factor {
    #[inline]
    pub fn at(&self, p: Point) -> f64 {
        self.0.as_ref().map_or(1.0, |surface| surface.at(p))
    }

    pub fn is_constant(&self) -> bool {
        self.0.is_none()
    }

    pub fn peak(&self) -> f64 {
        self.0.as_ref().map_or(1.0, |surface| surface.peak)
    }

    pub fn integral(&self, frame: Frame) -> f64 {
        let Some(Surface { design, values, .. }) = self.0.as_deref() else { return frame.area() };
        let raster = design.raster;
        // The outermost pixels reach as far as the frame does.
        let overlaps = |count: usize, start: f64, step: f64, [low, high]: [f64; 2]| -> Vec<f64> {
            let edge = |k: usize| match k {
                0 => low,
                _ if k == count => high,
                _ => (start + step * k as f64).clamp(low, high),
            };
            (0..count).map(|k| edge(k + 1) - edge(k)).collect()
        };
        let (low, step) = (raster.frame.low, raster.step());
        let widths = overlaps(raster.columns, low.x, step.x, [frame.low.x, frame.high.x]);
        let heights = overlaps(raster.rows, low.y, step.y, [frame.low.y, frame.high.y]);
        let column = |design_rows: &[u32]| -> f64 {
            design_rows
                .iter()
                .zip(&heights)
                .map(|(&design_row, height)| values[design_row as usize] * height)
                .sum()
        };
        let columns = design.pixel_rows.chunks(raster.rows).zip(widths);
        let inner = Frame { low: low + step, high: raster.frame.high - step };
        if raster.rows < 3 || !frame.contains(inner.low) || !frame.contains(inner.high) {
            return columns.map(|(design_rows, width)| width * column(design_rows)).sum();
        }
        // A chain asks at every step, and a polygon has many pixels but few rows of its design.
        let top = raster.rows - 1;
        let on_rim = |(index, (design_rows, width)): (usize, (&[u32], f64))| {
            if index == 0 || index == raster.columns - 1 {
                return width * column(design_rows);
            }
            width
                * [0, top]
                    .iter()
                    .map(|&row| values[design_rows[row] as usize] * heights[row])
                    .sum::<f64>()
        };
        let within = design.inner_counts().iter().zip(values).map(|(count, value)| count * value);
        columns.enumerate().map(on_rim).sum::<f64>() + within.sum::<f64>() * step.x * step.y
    }
}

/// It is not stationary, so it has no moments, and its intensity is that where every factor is one.
#[derive(Clone)]
pub struct CovaryingClusters {
    kappa: f64,
    mu: f64,
    /// The intensity of any Poisson points beside the clusters.
    background: f64,
    kernel: Arc<dyn Kernel>,
    /// Half the sides of the frame that offspring keep to, at the kernel's own scale.
    extent: Point,
    factors: Covariation,
}

impl CovaryingClusters {
    pub fn new(family: &Family, values: &[f64], factors: Covariation) -> Result<Self> {
        let refusal = || {
            Error::input(
                "`varying` needs clusters with Poisson parents and a normal or Matern kernel.",
            )
        };
        let (cluster, background) = family.clusters_and_background().ok_or_else(refusal)?;
        let kernel = cluster.with(values).part(OFFSPRING)?.kernel()?;
        let form = kernel.law().map(|law| law.form()).filter(|form| form.reach.is_finite());
        let form = form.ok_or_else(refusal)?;
        let kappa =
            cluster.child(PARENTS).and_then(|parents| parents.level()).ok_or_else(refusal)?;
        Ok(Self {
            kappa: values[kappa],
            mu: values[cluster.find(Role::Size).ok_or_else(refusal)?],
            background: background.map_or(0.0, |index| values[index]),
            extent: form.axes.extent() * (form.reach + form.mean.norm()),
            kernel,
            factors,
        })
    }

    /// The mean intensity in each pixel. The parents in a pixel are taken to be at its centre.
    pub fn intensities(&self, raster: Raster, task: &Task) -> Result<Vec<f64>> {
        let step = raster.step();
        let steps = |reach: Point| {
            [reach.x / step.x, reach.y / step.y].map(|pixels| pixels.ceil() as isize)
        };
        let [wide, tall] = steps(self.extent * self.factors.scale.peak());
        let [columns, rows] = [raster.columns, raster.rows].map(|count| count as isize);
        let mut sums = vec![self.background; raster.count()];
        let places =
            (-wide..columns + wide).flat_map(|i| (-tall..rows + tall).map(move |j| (i, j)));
        let mut weights = Vec::new();
        for (column, row) in places {
            task.check()?;
            let parent = raster.centre(0) + Point::new(column as f64 * step.x, row as f64 * step.y);
            let stretch = self.factors.scale.at(parent);
            let [wide, tall] = steps(self.extent * stretch);
            let across = (-wide).max(-column)..=wide.min(columns - 1 - column);
            let up = (-tall).max(-row)..=tall.min(rows - 1 - row);
            let density = |i: isize, j: isize| {
                let offset = Point::new(i as f64 * step.x, j as f64 * step.y) * stretch.recip();
                self.kernel.density(ClusterScale::FIXED, offset)
            };
            // A narrow kernel's values at the pixels' centres do not add up to its mass.
            let total = match wide.min(tall) < 12 {
                true => {
                    (-wide..=wide).flat_map(|i| (-tall..=tall).map(move |j| density(i, j))).sum()
                }
                false => stretch * stretch / (step.x * step.y),
            };
            let level = self.kappa * self.mu * self.factors.mean_level(parent, step);
            weights.clear();
            weights.extend(across.flat_map(|i| up.clone().map(move |j| (i, j))));
            for &(i, j) in &weights {
                sums[((column + i) * rows + row + j) as usize] += level * density(i, j) / total;
            }
        }
        Ok(sums)
    }
}

impl Intensity for CovaryingClusters {
    fn intensity(&self) -> f64 {
        self.kappa * self.mu + self.background
    }

    fn true_intensity(&self, _: &Task) -> Result<f64> {
        Ok(self.intensity())
    }

    fn conditional_intensity(&self) -> Option<&dyn ConditionalIntensity> {
        None
    }
}

impl AnyProcess for CovaryingClusters {
    fn require_moments(&self) -> Result<&dyn Process> {
        Err(Error::input("Clusters with covariates at their parents have no stationary moments."))
    }
}

impl Simulation for CovaryingClusters {
    fn range(&self) -> f64 {
        2.0 * self.extent.norm() * self.factors.scale.peak()
    }

    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        let Self { kappa, mu, background, kernel, extent, factors } = self.clone();
        let window = domain.window.clone();
        let margin = extent * factors.scale.peak();
        let region = Frame { low: window.frame().low - margin, high: window.frame().high + margin };
        let candidates = kappa * factors.parents.peak() * region.area();
        task.allow_points(candidates + background * window.area())?;
        Ok(from_fn(move |rng, task, pattern| {
            let points = pattern.cleared();
            points
                .extend((0..poisson(rng, background * window.area())).map(|_| window.sample(rng)));
            for _ in 0..poisson(rng, candidates) {
                task.check()?;
                let parent = region.sample(rng);
                if uniform(rng) * factors.parents.peak() < factors.parents.at(parent) {
                    let size = mu * factors.size.at(parent);
                    let stretch = factors.scale.at(parent);
                    task.allow_points(0.5 * (points.len() as f64 + size))?;
                    for _ in 0..poisson(rng, size) {
                        let p = parent + kernel.sample(ClusterScale::FIXED, rng) * stretch;
                        points.extend(window.contains(p).then_some(p));
                    }
                }
            }
            Ok(Route::Exact)
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Streams;

    #[test]
    fn a_factor_integrates_to_the_sum_over_a_fine_lattice() {
        let rng = &mut Streams::new(32).get(0);
        for (columns, rows) in [(1, 4), (2, 5), (4, 2), (5, 4)] {
            let raster = Raster::new(Frame::new([0.0, 2.0], [0.0, 1.0]), columns, rows);
            let levels: Vec<f64> =
                (0..raster.count()).map(|_| (3.0 * uniform(rng)).floor()).collect();
            let design =
                Design::new(raster, &levels, &vec![0.0; levels.len()], &vec![1.0; levels.len()]);
            let factor = Factor(Some(Arc::new(Arc::new(design).surface(&[1.0]))));
            for (x, y) in
                [([-0.5, 2.5], [-1.0, 1.5]), ([0.1, 2.1], [0.1, 1.1]), ([0.7, 1.7], [-0.4, 0.6])]
            {
                let lattice = Raster::new(Frame::new(x, y), 300, 500);
                let sum: f64 =
                    (0..lattice.count()).map(|node| factor.at(lattice.centre(node))).sum();
                let expected = sum * lattice.step().x * lattice.step().y;
                assert!((factor.integral(lattice.frame) / expected - 1.0).abs() < 1e-9, "{x:?}");
            }
        }
    }
}
