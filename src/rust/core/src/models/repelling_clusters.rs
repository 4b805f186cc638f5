//! Simulation of clusters whose parents repel.
//!
//! Parents repel on a torus that holds the window with a margin. Those farther out are Poisson,
//! which keeps the intensity exact for tails of any weight. The margin is wide enough that they
//! make under 1e-3 of the sibling pairs, even at the window's edge.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::kernels::Kernel;
use super::nursery::Nursery;
use super::poisson_clusters::PoissonClusters;
use super::repulsion::Repelling;
use super::{Moment, Poisson, Process, Route, Simulator};
use crate::geometry::{Point, Window};
use crate::numerics::Precision;
use crate::random::{Generator, Streams, exponential, uniform};
use crate::{Result, Task};

/// Poisson parents stand in if the best second-order test would see the difference as a shift of
/// fewer standard errors than this.
const UNDETECTABLE: f64 = 0.05;

pub(super) struct Breeding<'a> {
    pub cluster: &'a dyn Process,
    pub parents: &'a dyn Repelling,
    pub mu: f64,
    pub kernel: &'a Arc<dyn Kernel>,
}

impl Breeding<'_> {
    pub fn simulator(&self, window: &Arc<Window>, task: &Task) -> Result<Box<dyn Simulator>> {
        let Self { cluster, parents, mu, kernel } = *self;
        let torus = parents
            .torus(window.frame(), margin(kernel.unrelated().as_deref().unwrap_or(&**kernel)));
        // Only the parents that have offspring need be drawn.
        let fertile = -(-mu).exp_m1();
        if parents.is_costly(torus, fertile, cluster.intensity() * window.area())
            && let Some(stand_in) = self.stand_in(window, task)?
        {
            return Ok(Box::new(StandIn(stand_in)));
        }
        Ok(Box::new(RepellingClusters {
            near: parents.scatter(torus, fertile, task)?,
            far: PoissonClusters::new(parents.intensity(), mu, kernel, window).outside(torus),
            nursery: Nursery { kernel: kernel.clone(), window: window.clone() },
            mu,
            fertile,
        }))
    }

    /// Clusters far wider than the repulsion's range feel it only as a weaker clustering, and a
    /// fit to a pattern without clusters drifts there, to millions of parents. This gives the
    /// model with Poisson parents that is nearest in its pair correlation, if that is near enough.
    fn stand_in(&self, window: &Arc<Window>, task: &Task) -> Result<Option<Box<dyn Simulator>>> {
        const STEP: f64 = 0.1;
        let diameter = window.frame().size().norm();
        let radii: Vec<f64> = (0..160).map(|k| diameter * (-STEP * f64::from(k)).exp()).collect();
        let (mut pcf, mut siblings) = (radii.clone(), radii.clone());
        self.cluster.moment(Moment::Pcf, &radii, &mut pcf);
        self.kernel.siblings(Moment::Pcf, Precision::Full, &radii, &mut siblings);
        let integral = |term: &dyn Fn(f64, f64) -> f64| {
            (0..radii.len())
                .map(|k| TAU * STEP * radii[k].powi(2) * term(pcf[k] - 1.0, siblings[k]))
                .sum::<f64>()
        };
        let per_parent = (integral(&|excess, f| excess * f) / integral(&|_, f| f * f)).max(0.0);
        let misfit = integral(&|excess, f| (excess - per_parent * f).powi(2));
        let intensity = self.cluster.intensity();
        Ok(if intensity * (0.5 * window.area() * misfit).sqrt() > UNDETECTABLE {
            None
        } else if intensity * per_parent > 1e-12 {
            Some(Box::new(PoissonClusters::new(
                per_parent.recip(),
                intensity * per_parent,
                self.kernel,
                window,
            )))
        } else {
            Some(Poisson::new(intensity)?.simulator(window, task)?)
        })
    }
}

/// The distance beyond which lies 1e-3 of the kernel's squared density, from a fixed sample.
fn margin(kernel: &dyn Kernel) -> f64 {
    let rng = &mut Streams::new(0).get(0);
    let draw = |_| {
        let brood = kernel.brood(rng);
        let offset = kernel.sample(brood, rng);
        (offset.norm(), kernel.density(brood, offset))
    };
    let mut draws: Vec<(f64, f64)> =
        (0..2000).map(draw).filter(|(r, k)| (r + k).is_finite()).collect();
    draws.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let mut allowed = 1e-3 * draws.iter().map(|(_, density)| density).sum::<f64>();
    let exceeds = |(_, density): &&(f64, f64)| {
        allowed -= density;
        allowed < 0.0
    };
    draws.iter().find(exceeds).map_or(0.0, |(distance, _)| *distance)
}

struct StandIn(Box<dyn Simulator>);

impl Simulator for StandIn {
    fn simulate(&self, rng: &mut Generator, task: &Task, points: &mut Vec<Point>) -> Result<Route> {
        self.0.simulate(rng, task, points).map(|_| Route::StandIn)
    }
}

struct RepellingClusters {
    near: Box<dyn Simulator>,
    far: PoissonClusters,
    nursery: Nursery,
    mu: f64,
    fertile: f64,
}

impl Simulator for RepellingClusters {
    fn simulate(&self, rng: &mut Generator, task: &Task, points: &mut Vec<Point>) -> Result<Route> {
        let mut parents = Vec::new();
        let route = self.near.simulate(rng, task, &mut parents)?;
        self.far.simulate(rng, task, points)?;
        for parent in parents {
            let litter = self.nursery.litter(self.nursery.kernel.brood(rng), parent, Point::ORIGIN);
            // The first birth is certain to come before `mu`; the later ones are Poisson.
            let mut birth = -(-self.fertile * uniform(rng)).ln_1p() * litter.landing_bound;
            if uniform(rng) >= litter.landing_bound {
                birth += exponential(rng);
            }
            while birth < self.mu * litter.landing_bound {
                task.check()?;
                points.extend(litter.propose(rng));
                task.allow_points(0.5 * points.len() as f64)?;
                birth += exponential(rng);
            }
        }
        Ok(route)
    }
}
