//! Maximum likelihood for offspring around known parents, which are Poisson given those parents.
//!
//! The trend stands for `mu`. The intensity is the trend times the sum of the parents' kernels and
//! the background over the trend's mean.

use std::cell::RefCell;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::axis::{Extent, Link, Range};
use super::estimator::Estimate;
use super::likelihood::Likelihood;
use super::sample::Sample;
use super::search::ranked;
use super::space::Space;
use super::trend::{JointFit, Trend};
use crate::description::{Family, KnownParents, OFFSPRING, Parameter, Role};
use crate::geometry::{Frame, Grid, Point, Window};
use crate::numerics::minimise::{Objective, UNBOUNDED, descend, polish};
use crate::process::{ClusterScale, Kernel, Unrelated};
use crate::{Error, Result, Task};

/// Offsets are integrated on rings from and to these multiples of the window's diameter, each this
/// much wider than the last on a log scale.
const RINGS: [f64; 2] = [1e-6, 1e4];
const RING_STEP: f64 = 0.08;
const DIRECTIONS: usize = 48;
/// Under a trend, each offset is tried from about this many parents at most, which take turns.
const MOST_PARENTS: usize = 400;
/// Lengths are searched between these multiples of the diameter.
const LENGTHS: [f64; 2] = [3e-5, 1.0];
/// The search starts from the best of these multiples of the median distance to a parent.
const START_RATIOS: [f64; 8] = [0.25, 0.5, 1.0, 2.0, 3.5, 6.0, 12.0, 30.0];

pub struct OffspringLikelihood {
    family: Family,
    trend: Arc<Trend>,
    parents: Arc<KnownParents>,
    grid: Grid,
    diameter: f64,
    nodes: Vec<Node>,
}

struct Node {
    offset: Point,
    area: f64,
    /// Each row of the design in which the offset puts some parents, with their number.
    landed: Vec<(u32, f32)>,
}

impl OffspringLikelihood {
    pub fn new(family: Family, trend: Arc<Trend>, task: &Task) -> Result<Self> {
        trend.require_plain()?;
        let parents = family.known_parents()?.clone();
        let kernel = family.with(&family.ordinary_values()).part(OFFSPRING)?.kernel()?;
        let has = |test: fn(Role) -> bool| {
            family.parameters().iter().any(|parameter| test(parameter.role))
        };
        if !matches!(kernel.unrelated(), Unrelated::Same)
            || has(Role::is_skew) && has(|role| role == Role::Angle)
        {
            return Err(Error::input(
                "With known parents, a kernel cannot be fitted if its offspring share a scale, or \
                 if it is both elliptical and skewed. Use a simpler one.",
            ));
        }
        let (window, design) = (&trend.strata.domain_of(0).window, trend.design());
        let stride = if design.is_flat() { 1 } else { parents.points.len().div_ceil(MOST_PARENTS) };
        let diameter = window.frame().size().norm();
        let frame = Frame::around(parents.points.iter().copied().chain(window.frame().corners()));
        let count = ((RINGS[1] / RINGS[0]).ln() / RING_STEP) as usize;
        let rings = task.quiet().map(count, |ring, _| {
            let radius = diameter * RINGS[0] * (RING_STEP * ring as f64).exp();
            let node = |k: usize| {
                let turn = (k as f64 + (0.618 * ring as f64).fract()) / DIRECTIONS as f64;
                let offset = Point::direction(TAU * turn) * radius;
                let near = if radius < frame.size().norm() { &parents.points[..] } else { &[] };
                let tried = near.iter().skip((ring + k) % stride).step_by(stride);
                let inside = tried.map(|&p| p + offset).filter(|&p| window.contains(p));
                let mut rows: Vec<u32> = inside
                    .map(|p| if design.is_flat() { 0 } else { design.row(p) as u32 })
                    .collect();
                rows.sort_unstable();
                let landed =
                    rows.chunk_by(|a, b| a == b).map(|run| (run[0], (run.len() * stride) as f32));
                Node { offset, area: radius * radius, landed: landed.collect() }
            };
            Ok((0..DIRECTIONS).map(node).collect::<Vec<_>>())
        })?;
        let mut grid = Grid::default();
        grid.fill(&parents.points, frame, 0.0);
        let nodes = rings.into_iter().flatten().collect();
        Ok(Self { family, trend, parents, grid, diameter, nodes })
    }

    fn window(&self) -> &Window {
        &self.trend.strata.domain_of(0).window
    }

    /// The mean number of points in each row of the design, if every parent has one offspring.
    fn masses(&self, kernel: &dyn Kernel) -> Vec<f64> {
        let (mut masses, mut all) = (vec![0.0; self.trend.design().areas.len()], 0.0);
        for Node { offset, area, landed } in &self.nodes {
            let share = area * kernel.density(ClusterScale::FIXED, *offset);
            landed
                .iter()
                .for_each(|&(row, count)| masses[row as usize] += share * f64::from(count));
            all += share;
        }
        masses.into_iter().map(|mass| mass / all).collect()
    }

    /// The sum of the parents' densities at `p`. Those far beyond the nearest add nothing.
    fn density(&self, kernel: &dyn Kernel, p: Point, reach: f64) -> f64 {
        if reach >= self.diameter {
            return self.parents.density(kernel, p);
        }
        self.grid
            .near(p, reach)
            .map(|(_, lag)| kernel.density(ClusterScale::FIXED, lag * -1.0))
            .sum()
    }

    /// It lacks `mu`, as the trend's coefficients follow its coordinates.
    fn space(&self, count: f64) -> Space {
        let (area, reach) = (self.window().area(), self.diameter);
        let held = |parameter: &&Parameter| match parameter.role {
            Role::Size => 1.0,
            _ => parameter.fixed().unwrap_or(f64::NAN),
        };
        let fixed = self.family.parameters().iter().map(held).collect();
        Space::new(&self.family, fixed, Extent::new(area, count, reach), |role| match role {
            Role::Intensity => {
                Some(Range::between(Link::Asinh(0.5 / area), 0.0, 10.0 * count / area))
            }
            Role::Length => {
                Some(Range::between(Link::Log(reach), LENGTHS[0] * reach, LENGTHS[1] * reach))
            }
            Role::DegreesOfFreedom => Some(Range::between(Link::Log(1.0), 0.5, 200.0)),
            Role::Shape { least } => {
                Some(Range::between(Link::Excess(least), least + 0.2, least + 50.0))
            }
            _ => None,
        })
    }

    fn start(&self, length: f64, angle: f64, count: f64) -> Vec<f64> {
        let value = |parameter: &&Parameter| match parameter.role {
            _ if !parameter.is_searched() => f64::NAN,
            Role::Intensity => 0.1 * count / self.window().area(),
            Role::Length => length,
            Role::Width => 0.7 * length,
            Role::Angle => angle,
            Role::DegreesOfFreedom => 4.0,
            Role::Shape { least } => least + 1.0,
            Role::Skew { .. } | Role::Extension => 0.5 * angle.cos(),
            _ => f64::NAN,
        };
        self.family.parameters().iter().map(value).collect()
    }
}

/// What depends on the kernel alone.
struct Spread {
    /// The kernel's values.
    values: Vec<f64>,
    /// The parents' density at each point, and their mass in each row of the design.
    densities: Vec<f64>,
    masses: Vec<f64>,
}

/// Its terms are the intensity at each point, and last the intensity's integral.
struct Problem<'a> {
    likelihood: &'a OffspringLikelihood,
    space: Space,
    points: &'a [Point],
    /// From each point to a parent.
    nearest: Vec<f64>,
    /// The last few, as differences change one parameter at a time.
    known: RefCell<Vec<Spread>>,
    task: &'a Task,
}

impl Objective for Problem<'_> {
    fn evaluate(&self, x: &[f64], terms: &mut Vec<f64>) -> Result<f64> {
        let Self { likelihood, space, points, nearest, task, .. } = self;
        let (x, theta) = x.split_at(space.dimension());
        let values = space.values(x);
        let part = likelihood.family.with(&values);
        let offspring = part.part(OFFSPRING)?;
        let (mut known, key) = (self.known.borrow_mut(), offspring.values());
        if known.iter().all(|spread| spread.values != key) {
            let Ok(kernel) = offspring.kernel() else { return Ok(f64::INFINITY) };
            let reach =
                kernel.normal_axes().map_or(f64::INFINITY, |axes| 7.0 * axes.extent().norm());
            let density = |(&p, nearest): (&Point, &f64)| {
                task.check().map(|()| likelihood.density(&*kernel, p, nearest + reach))
            };
            let densities = points.iter().zip(nearest).map(density).collect::<Result<_>>()?;
            let masses = likelihood.masses(&*kernel);
            known.insert(0, Spread { values: key.into(), densities, masses });
            known.truncate(x.len() + 1);
        }
        let spread = known.iter().find(|spread| spread.values == key).unwrap_or(&known[0]);
        let size = &likelihood.trend.at(theta).surfaces[0];
        let background = part.find("background").unwrap_or(0.0);
        // The floor keeps a point that no parent reaches from making every loss alike.
        let intensity = |(&p, density): (&Point, &f64)| {
            (size.at(p) * (density + background / size.mean())).max(1e-140)
        };
        *terms = points.iter().zip(&spread.densities).map(intensity).collect();
        let logs: f64 = terms.iter().map(|value| value.ln()).sum();
        let offspring: f64 =
            spread.masses.iter().zip(&size.values).map(|(mass, size)| mass * size).sum();
        let integral = background * likelihood.window().area() + offspring;
        terms.push(integral);
        Ok(if integral.is_finite() { integral - logs } else { f64::INFINITY })
    }

    fn unit(&self, _: f64) -> f64 {
        self.points.len() as f64
    }

    fn derivatives(&self, terms: &[f64], slopes: &mut Vec<f64>, curvatures: &mut Vec<f64>) {
        let at_points = terms[..self.points.len()].iter();
        *slopes = at_points.clone().map(|value| -value.recip()).chain([1.0]).collect();
        *curvatures = at_points.map(|value| value.powi(-2)).chain([0.0]).collect();
    }
}

impl Likelihood for OffspringLikelihood {
    fn maximise(&self, sample: &Sample, task: &Task) -> Result<JointFit> {
        let (points, count) = (&sample.members[0].pattern.points, sample.count());
        let distance = |&p| self.grid.nearest_to(p, 1e3 * self.diameter, |_| false).sqrt();
        let nearest: Vec<f64> = points.iter().map(distance).collect();
        let mut sorted = nearest.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let (space, known) = (self.space(count), RefCell::default());
        let problem @ Problem { space, .. } =
            &Problem { likelihood: self, space, points, nearest, known, task };
        let is_directed =
            |parameter: &&Parameter| parameter.role == Role::Angle || parameter.role.is_skew();
        let angles = 0..if self.family.parameters().iter().any(is_directed) { 4 } else { 1 };
        let lengths = START_RATIOS.map(|ratio| ratio * sorted[sorted.len() / 2]);
        let per_parent = self.window().area() / self.parents.points.len() as f64;
        let theta = &self.trend.scaled(&self.trend.fit(sample).theta, per_parent);
        let starts = angles.flat_map(|k| {
            let start = move |length| self.start(length, f64::from(k) * PI / 4.0, count);
            let lengths = lengths.into_iter().chain([1.5 * sorted[sorted.len() - 1]]);
            lengths.map(move |length| [&space.place(&start(length))[..], theta].concat())
        });
        let (loss, start) =
            ranked(starts, |x| problem.evaluate(x, &mut Vec::new()))?.swap_remove(0);
        if !loss.is_finite() {
            return Err(Error::input(
                "No parent is near the window. Check the units of `parents`.",
            ));
        }
        let bounds = &[space.bounds(), vec![UNBOUNDED; theta.len()]].concat();
        let mut best = descend(problem, &start, bounds, 1e-9, 200)?;
        let kernel = self.family.with(&space.values(&best.x)).part(OFFSPRING)?.kernel()?;
        if !bounds.is_empty() && (kernel.softened().is_some() || !best.converged) {
            best = polish(problem, best, bounds)?;
        }
        let (x, theta) = best.x.split_at(space.dimension());
        let values = space.canonical(space.values(x));
        let mut estimate = Estimate::of(values, self.trend.at(theta), best.loss);
        self.trend.set_levels(&self.family, sample, &mut estimate);
        Ok(Estimate { converged: best.converged, on_bound: space.on_bound(x), ..estimate })
    }
}
