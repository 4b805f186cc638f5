//! Simulation of clusters whose parents are not Poisson.
//!
//! The parents are drawn on a region that holds the window with a margin. Those farther out are
//! Poisson, which keeps the intensity exact for tails of any weight. The margin is wide enough that
//! they make under 1e-3 of the sibling pairs, even at the window's edge.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::offspring_sampler::OffspringSampler;
use super::poisson_parents::PoissonClusters;
use super::sizes::Sizes;
use crate::geometry::{Point, Window};
use crate::models::poisson::Poisson;
use crate::numerics::Precision;
use crate::process::{
    Kernel, Moment, Process, Route, Simulator, Source, framed, from_fn, kernel_reach, rectangle,
};
use crate::random::{Generator, exponential, uniform};
use crate::{Result, Task};

/// Poisson parents stand in if the best second-order test would see the difference as a shift of
/// fewer standard errors than this.
const UNDETECTABLE: f64 = 0.05;

pub(super) struct GeneralParents<'a> {
    pub cluster: &'a dyn Process,
    pub parents: &'a dyn Process,
    pub sizes: Sizes,
    pub kernel: &'a Arc<dyn Kernel>,
}

impl GeneralParents<'_> {
    pub fn simulator(&self, window: &Arc<Window>, task: &Task) -> Result<Box<dyn Simulator>> {
        let margin = kernel_reach(self.kernel.unrelated().as_deref().unwrap_or(&**self.kernel));
        let gap = self.parents.range() + 4.0 * margin;
        if window.pieces(gap).len() == 1 {
            return self.in_one_piece(window, margin, task);
        }
        framed(window, gap, |frame| self.in_one_piece(&rectangle(frame)?, margin, task))
    }

    fn in_one_piece(
        &self,
        window: &Arc<Window>,
        margin: f64,
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        let Self { cluster, parents, sizes, kernel } = *self;
        let region = parents.region(window.frame(), margin);
        // Only the parents that have offspring need be drawn.
        let non_empty = sizes.non_empty();
        if parents.is_costly(region, non_empty, cluster.intensity() * window.area())
            && cluster.source() != Source::Simulated
            && let Some(stand_in) = self.stand_in(window, task)?
        {
            return Ok(from_fn(move |rng, task, points| {
                stand_in.simulate(rng, task, points).map(|_| Route::StandIn)
            }));
        }
        // Under light tails so few parents count from outside that a rough intensity will do.
        let kappa = if kernel.span().longest.is_finite() {
            parents.intensity()
        } else {
            parents.true_intensity(task)?
        };
        Ok(Box::new(GeneralClusters {
            near: parents.scatter(region, non_empty, task)?,
            far: PoissonClusters::new(kappa, sizes, kernel, window).outside(region),
            sampler: OffspringSampler { kernel: kernel.clone(), window: window.clone() },
            sizes,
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
                Sizes::equal(intensity * per_parent),
                self.kernel,
                window,
            )))
        } else {
            Some(Poisson::new(intensity)?.simulator(window, task)?)
        })
    }
}

struct GeneralClusters {
    near: Box<dyn Simulator>,
    far: PoissonClusters,
    sampler: OffspringSampler,
    sizes: Sizes,
}

impl Simulator for GeneralClusters {
    fn simulate(&self, rng: &mut Generator, task: &Task, points: &mut Vec<Point>) -> Result<Route> {
        let mut parents = Vec::new();
        let route = self.near.simulate(rng, task, &mut parents)?;
        self.far.simulate(rng, task, points)?;
        for parent in parents {
            let proposal = self.sampler.proposal(
                self.sampler.kernel.cluster_scale(rng),
                parent,
                Point::ORIGIN,
            );
            let weight = loop {
                task.check()?;
                if let Some(weight) = self.sizes.of_non_empty(rng) {
                    break weight;
                }
            };
            // The first birth is certain to come before `weight`; the later ones are Poisson.
            let mut birth = -((-weight).exp_m1() * uniform(rng)).ln_1p() * proposal.landing_bound;
            if uniform(rng) >= proposal.landing_bound {
                birth += exponential(rng);
            }
            while birth < weight * proposal.landing_bound {
                task.check()?;
                points.extend(proposal.propose(rng));
                task.allow_points(0.5 * points.len() as f64)?;
                birth += exponential(rng);
            }
        }
        Ok(route)
    }
}
