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
use crate::data::{Domain, Pattern};
use crate::geometry::Point;
use crate::models::poisson::Poisson;
use crate::numerics::Precision;
use crate::process::{
    Kernel, Moment, ParentDraw, Process, Route, Simulation, Simulator, Source, framed, from_fn,
    kernel_reach, thinned,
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
    pub fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        let domain = &domain.in_space();
        let margin = kernel_reach(self.kernel.unrelated().kernel().unwrap_or(&**self.kernel));
        let gap = self.parents.range() + 4.0 * margin;
        if domain.window.pieces(gap).len() == 1 {
            return self.in_one_piece(domain, margin, task);
        }
        framed(domain, gap, |frame| self.in_one_piece(&domain.on_frame(frame)?, margin, task))
    }

    fn in_one_piece(
        &self,
        domain: &Domain,
        margin: f64,
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        let Self { cluster, parents, sizes, kernel } = *self;
        let window = &domain.window;
        // Only the parents that have offspring need be drawn.
        let non_empty = sizes.non_empty();
        let draw = parents.parent_draw(non_empty);
        let offspring = cluster.intensity() * window.area();
        let (region, is_costly) = if let ParentDraw::OnTorus(process) = draw {
            let torus = process.torus(window.frame(), margin);
            (torus, process.is_costly(torus, non_empty, offspring))
        } else {
            let region = window.frame().widened(3.0 * margin, 0.0);
            (region, non_empty * parents.intensity() * region.area() > 1e4 + 20.0 * offspring)
        };
        if is_costly
            && cluster.source() != Source::Simulated
            && let Some(stand_in) = self.stand_in(domain, task)?
        {
            return Ok(from_fn(move |rng, task, pattern| {
                stand_in.simulate(rng, task, pattern).map(|_| Route::StandIn)
            }));
        }
        // Under light tails so few parents count from outside that a rough intensity will do.
        let kappa = if kernel.span().longest.is_finite() {
            parents.intensity()
        } else {
            parents.true_intensity(task)?
        };
        let near = match draw {
            ParentDraw::ThenThin => {
                thinned(parents.simulator(&domain.on_frame(region)?, task)?, non_empty)
            }
            ParentDraw::Thinned(process) => process.simulator(&domain.on_frame(region)?, task)?,
            ParentDraw::OnTorus(process) => process.torus_simulator(region, non_empty, task)?,
        };
        Ok(Box::new(GeneralClusters {
            near,
            far: PoissonClusters::new(kappa, sizes, kernel, window).outside(region),
            sampler: OffspringSampler { kernel: kernel.clone(), window: window.clone() },
            sizes,
        }))
    }

    /// Clusters far wider than the repulsion's range feel it only as a weaker clustering, and a
    /// fit to a pattern without clusters drifts there, to millions of parents. This gives the
    /// model with Poisson parents that is nearest in its pair correlation, if that is near enough.
    fn stand_in(&self, domain: &Domain, task: &Task) -> Result<Option<Box<dyn Simulator>>> {
        const STEP: f64 = 0.1;
        let window = &domain.window;
        let diameter = window.frame().size().norm();
        let radii: Vec<f64> = (0..160).map(|k| diameter * (-STEP * f64::from(k)).exp()).collect();
        let mut pcf = radii.clone();
        let mut siblings = radii.clone();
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
            Some(Poisson::new(intensity)?.simulator(domain, task)?)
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
    fn simulate(&self, rng: &mut Generator, task: &Task, pattern: &mut Pattern) -> Result<Route> {
        let mut parents = Pattern::default();
        let route = self.near.simulate(rng, task, &mut parents)?;
        self.far.simulate(rng, task, pattern)?;
        let points = &mut pattern.points;
        for parent in parents.points {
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
