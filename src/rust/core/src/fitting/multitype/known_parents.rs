//! Maximum likelihood for offspring around known parents, which are Poisson given those parents.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::coordinates::{Coordinates, Link};
use crate::data::{Domain, Pattern};
use crate::description::{Family, KnownParents, OFFSPRING, Parameter, Role};
use crate::fitting::{Estimate, PatternEstimator};
use crate::geometry::{Frame, Grid, Point};
use crate::numerics::minimise::{Minimum, Objective, UNBOUNDED, descend, polish};
use crate::process::{ClusterScale, Kernel, Unrelated};
use crate::{Error, Result, Task};

/// Offsets are integrated on rings from and to these multiples of the window's diameter, each this
/// much wider than the last on a log scale.
const RINGS: [f64; 2] = [1e-6, 1e4];
const RING_STEP: f64 = 0.08;
const DIRECTIONS: usize = 48;
/// Lengths are searched between these multiples of the diameter.
const LENGTHS: [f64; 2] = [3e-5, 1.0];
/// The search starts from the best of these multiples of the median distance to a parent.
const START_RATIOS: [f64; 8] = [0.25, 0.5, 1.0, 2.0, 3.5, 6.0, 12.0, 30.0];

pub struct OffspringLikelihood {
    family: Family,
    domain: Domain,
    parents: Arc<KnownParents>,
    grid: Grid,
    diameter: f64,
    /// An offset, the area that it stands for, and how many parents it leaves in the window.
    nodes: Vec<(Point, f64, f64)>,
}

impl OffspringLikelihood {
    pub fn new(family: Family, domain: &Domain, task: &Task) -> Result<Self> {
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
        let window = &domain.window;
        let diameter = window.frame().size().norm();
        let count = ((RINGS[1] / RINGS[0]).ln() / RING_STEP) as usize;
        let rings = task.quiet().map(count, |ring, _| {
            let radius = diameter * RINGS[0] * (RING_STEP * ring as f64).exp();
            let node = |k: usize| {
                let turn = (k as f64 + (0.618 * ring as f64).fract()) / DIRECTIONS as f64;
                let offset = Point::direction(TAU * turn) * radius;
                let inside =
                    parents.points.iter().filter(|&&p| window.contains(p + offset)).count();
                (offset, radius * radius, inside as f64)
            };
            Ok((0..DIRECTIONS).map(node).collect::<Vec<_>>())
        })?;
        let mut grid = Grid::default();
        let frame = Frame::around(parents.points.iter().copied().chain(window.frame().corners()));
        grid.fill(&parents.points, frame, 0.0);
        Ok(Self { family, domain: domain.clone(), parents, grid, diameter, nodes: rings.concat() })
    }

    /// The mean number of points in the window if every parent has one offspring.
    fn mass(&self, kernel: &dyn Kernel) -> f64 {
        let [inside, all] =
            self.nodes.iter().fold([0.0; 2], |[inside, all], &(offset, area, count)| {
                let share = area * kernel.density(ClusterScale::FIXED, offset);
                [inside + share * count, all + share]
            });
        inside / all
    }

    /// The sum of the parents' densities at `p`. Those far beyond the nearest add nothing.
    fn density(&self, kernel: &dyn Kernel, p: Point, reach: f64) -> f64 {
        let density = |lag: Point| kernel.density(ClusterScale::FIXED, lag);
        if reach < self.diameter {
            self.grid.near(p, reach).map(|(_, lag)| density(lag * -1.0)).sum()
        } else {
            self.parents.points.iter().map(|&parent| density(p - parent)).sum()
        }
    }

    fn coordinates(&self, count: f64) -> Coordinates {
        let area = self.domain.window.area();
        Coordinates::new(&self.family, |parameter| {
            Some(match parameter.role {
                Role::Size => (Link::Log(0.0), (1e-9, 1e9)),
                Role::Intensity => (Link::Asinh(0.5 / area), (0.0, 10.0 * count / area)),
                Role::Angle => (Link::Identity, UNBOUNDED),
                Role::Skew { most } => (Link::Identity, (-most, most)),
                Role::Extension => (Link::Identity, (-3.0, 10.0)),
                Role::DegreesOfFreedom => (Link::Log(0.0), (0.5, 200.0)),
                Role::Shape { least } => (Link::Log(least), (least + 0.2, least + 50.0)),
                _ => (Link::Log(0.0), (LENGTHS[0] * self.diameter, LENGTHS[1] * self.diameter)),
            })
        })
    }

    fn start(&self, length: f64, angle: f64, count: f64) -> Vec<f64> {
        let value = |parameter: &&Parameter| match parameter.role {
            Role::Size => count / self.parents.points.len() as f64,
            Role::Intensity => 0.1 * count / self.domain.window.area(),
            Role::Length => length,
            Role::Width => 0.7 * length,
            Role::Angle => angle,
            Role::DegreesOfFreedom => 4.0,
            Role::Shape { least } => least + 1.0,
            _ => 0.5 * angle.cos(),
        };
        self.family.parameters().iter().map(value).collect()
    }

    /// The longer axis comes first, and the angle is under half a turn.
    fn name_alike(&self, values: &mut [f64]) {
        let parameters = self.family.parameters();
        let open = |role: Role| {
            (0..values.len()).find(|&k| parameters[k].role == role && parameters[k].is_searched())
        };
        let (Some(angle), axes) = (open(Role::Angle), open(Role::Length).zip(open(Role::Width)))
        else {
            return;
        };
        if let Some((first, second)) =
            axes.filter(|&(first, second)| values[first] < values[second])
        {
            values.swap(first, second);
            values[angle] += 0.5 * PI;
        }
        values[angle] = values[angle].rem_euclid(PI);
    }
}

/// Its terms are the intensity at each point, and last the intensity's integral.
struct Problem<'a> {
    likelihood: &'a OffspringLikelihood,
    coordinates: &'a Coordinates,
    points: &'a [Point],
    /// From each point to a parent.
    nearest: Vec<f64>,
    task: &'a Task,
}

impl Objective for Problem<'_> {
    fn evaluate(&self, x: &[f64], terms: &mut Vec<f64>) -> Result<f64> {
        let likelihood = self.likelihood;
        let values = self.coordinates.values(x);
        let part = likelihood.family.with(&values);
        let Ok(kernel) = part.part(OFFSPRING)?.kernel() else { return Ok(f64::INFINITY) };
        let size = part.get("mu")?;
        let background = part.find("background").unwrap_or(0.0);
        let reach = kernel.normal_axes().map_or(f64::INFINITY, |axes| 7.0 * axes.extent().norm());
        terms.clear();
        for (&p, nearest) in self.points.iter().zip(&self.nearest) {
            self.task.check()?;
            // The floor keeps a point that no parent reaches from making every loss alike.
            terms.push(
                (background + size * likelihood.density(&*kernel, p, nearest + reach)).max(1e-140),
            );
        }
        let logs: f64 = terms.iter().map(|value| value.ln()).sum();
        let integral =
            background * likelihood.domain.window.area() + size * likelihood.mass(&*kernel);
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

impl PatternEstimator for OffspringLikelihood {
    fn estimate(&self, pattern: &Pattern, task: &Task) -> Result<Estimate> {
        let points = &pattern.points;
        let count = points.len() as f64;
        let coordinates = &self.coordinates(count);
        let bounds = &coordinates.bounds;
        let distance = |&p| self.grid.nearest_to(p, 1e3 * self.diameter, |_| false).sqrt();
        let nearest: Vec<f64> = points.iter().map(distance).collect();
        let mut sorted = nearest.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let problem = &Problem { likelihood: self, coordinates, points, nearest, task };
        let mut best = Minimum { x: Vec::new(), loss: f64::INFINITY, converged: false };
        let has_direction = self
            .family
            .parameters()
            .iter()
            .any(|parameter| parameter.role == Role::Angle || parameter.role.is_skew());
        let lengths = START_RATIOS.map(|ratio| ratio * sorted[sorted.len() / 2]);
        for angle in (0..if has_direction { 4 } else { 1 }).map(|k| f64::from(k) * PI / 4.0) {
            for length in lengths.into_iter().chain([1.5 * sorted[sorted.len() - 1]]) {
                let x = coordinates.place(&self.start(length, angle, count));
                let loss = problem.evaluate(&x, &mut Vec::new())?;
                if loss < best.loss {
                    best = Minimum { x, loss, converged: false };
                }
            }
        }
        if !best.loss.is_finite() {
            return Err(Error::input(
                "No parent is near the window. Check the units of `parents`.",
            ));
        }
        best = descend(problem, &best.x, bounds, 1e-9, 200)?;
        let mut values = coordinates.values(&best.x);
        let has_edge = self.family.with(&values).part(OFFSPRING)?.kernel()?.softened().is_some();
        if !bounds.is_empty() && (has_edge || !best.converged) {
            best = polish(problem, best, bounds)?;
            values = coordinates.values(&best.x);
        }
        self.name_alike(&mut values);
        let process = self.family.build_pooled(&values, Vec::new())?;
        let on_bound = coordinates.on_bound(&values);
        Ok(Estimate {
            converged: best.converged,
            on_bound,
            ..Estimate::new(values, process, best.loss)
        })
    }
}
