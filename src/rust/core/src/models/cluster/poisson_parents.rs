//! Exact simulation of clusters with Poisson parents, at any scale and with tails of any weight.
//!
//! Give the offspring of each parent birth times, a unit-rate Poisson process on `[0, mu]`. A
//! cluster that reaches the window has exactly one eldest offspring there. So draw candidates for
//! that place, a Poisson process of intensity `kappa * mu` in the window; step back from each to
//! its parent; and keep it, with its younger siblings, if no older sibling lands in the window.
//! Parents that leave no trace are never drawn, so the work follows the size of the output.

use std::sync::Arc;

use super::offspring_sampler::OffspringSampler;
use super::sizes::Sizes;
use crate::data::Pattern;
use crate::geometry::{Frame, Point, Window};
use crate::models::kernels::{Normal, Skew};
use crate::process::{Kernel, Route, Simulator};
use crate::random::{Generator, exponential, poisson, uniform};
use crate::{Result, Task};

pub(super) struct PoissonClusters {
    mean_count: f64,
    sizes: Sizes,
    sampler: OffspringSampler,
    /// The same, if the kernel is normal. Knowing its type lets the compiler inline the draws.
    normal: Option<OffspringSampler<Normal>>,
    /// Where there are no parents.
    vacant: Option<Frame>,
}

impl PoissonClusters {
    pub fn new(kappa: f64, sizes: Sizes, kernel: &Arc<dyn Kernel>, window: &Arc<Window>) -> Self {
        let sampler = OffspringSampler { kernel: kernel.clone(), window: window.clone() };
        let normal = kernel.normal_axes().map(|axes| OffspringSampler {
            kernel: Arc::new(Normal::new(axes, Skew::NONE, false)),
            window: window.clone(),
        });
        Self {
            mean_count: kappa * sizes.mean * window.area(),
            sizes,
            sampler,
            normal,
            vacant: None,
        }
    }

    /// The same with only the parents outside `frame`.
    pub fn outside(self, frame: Frame) -> Self {
        Self { vacant: Some(frame), ..self }
    }

    fn draw<K: Kernel + ?Sized>(
        &self,
        sampler: &OffspringSampler<K>,
        rng: &mut Generator,
        task: &Task,
        points: &mut Vec<Point>,
    ) -> Result<Route> {
        let OffspringSampler { kernel, window } = sampler;
        'candidates: for _ in 0..poisson(rng, self.mean_count) {
            task.check()?;
            let candidate = window.sample(rng);
            let cluster_scale = kernel.cluster_scale(rng);
            let offset = kernel.sample(cluster_scale, rng);
            if self.vacant.is_some_and(|frame| frame.contains(candidate - offset)) {
                continue;
            }
            let proposal = sampler.proposal(cluster_scale, candidate, offset);
            let last_birth = self.sizes.of_member(rng) * proposal.landing_bound;
            let own_birth = last_birth * uniform(rng);
            let mut birth = exponential(rng);
            while birth < last_birth {
                if let Some(sibling) = proposal.propose(rng) {
                    if birth < own_birth {
                        continue 'candidates;
                    }
                    points.push(sibling);
                    // A rare, huge cluster can pass the limit that the mean count kept.
                    task.allow_points(0.5 * points.len() as f64)?;
                }
                task.check()?;
                birth += exponential(rng);
            }
            points.push(candidate);
        }
        Ok(Route::Exact)
    }
}

impl Simulator for PoissonClusters {
    fn simulate(&self, rng: &mut Generator, task: &Task, pattern: &mut Pattern) -> Result<Route> {
        let points = pattern.cleared();
        match &self.normal {
            Some(sampler) => self.draw(sampler, rng, task, points),
            None => self.draw(&self.sampler, rng, task, points),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::process::Cluster;
    use super::*;
    use crate::geometry::Axes;
    use crate::models::kernels::Disc;
    use crate::numerics::Precision;
    use crate::process::Simulation;
    use crate::random::Streams;
    use crate::testing;

    fn thomas(kappa: f64, mu: f64, sigma: f64) -> Cluster {
        let kernel = Normal::new(Axes::circle(sigma).unwrap(), Skew::NONE, false);
        Cluster::new(kappa, mu, Arc::new(kernel), Precision::Full).unwrap()
    }

    fn matern(kappa: f64, mu: f64, radius: f64) -> Cluster {
        let kernel = Disc { axes: Axes::circle(radius).unwrap() };
        Cluster::new(kappa, mu, Arc::new(kernel), Precision::Full).unwrap()
    }

    #[test]
    fn simulations_match_the_moments_in_any_window() {
        for window in testing::windows() {
            testing::assert_simulator(&thomas(20.0, 5.0, 0.05), &window, 0.02, 2000);
            testing::assert_simulator(&matern(30.0, 3.0, 0.03), &window, 0.02, 2000);
        }
    }

    #[test]
    fn simulations_match_the_moments_at_any_scale() {
        let extremes = [(2e-5, 2e6, 100.0), (0.3, 100.0, 0.5), (20.0, 4.0, 1e-6), (1e9, 5e-8, 0.1)];
        for (kappa, mu, sigma) in extremes {
            testing::assert_simulator(
                &thomas(kappa, mu, sigma),
                &testing::unit_square(),
                0.25,
                3000,
            );
        }
        let wide = matern(0.2, 150.0, 0.9);
        testing::assert_simulator(&wide, &testing::unit_square(), 0.5, 3000);
    }

    #[test]
    fn the_chance_of_an_empty_window_is_that_of_the_model() {
        // Clusters too small for the boundary to cut: the window is empty if no parent in it
        // breeds.
        let kappa = 1.5;
        let mu = 0.8_f64;
        let task = Task::default();
        let simulator =
            thomas(kappa, mu, 1e-7).simulator(&testing::unit_square().into(), &task).unwrap();
        let rng = &mut Streams::new(8).get(0);
        let mut points = Pattern::default();
        let mut empty = testing::Mean::default();
        for _ in 0..50_000 {
            simulator.simulate(rng, &task, &mut points).unwrap();
            empty.push(points.is_empty().into());
        }
        empty.assert_near((kappa * (-mu).exp_m1()).exp());
    }
}
