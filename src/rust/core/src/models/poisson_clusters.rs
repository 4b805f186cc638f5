//! Exact simulation of clusters with Poisson parents, at any scale and with tails of any weight.
//!
//! Give the offspring of each parent birth times, a unit-rate Poisson process on `[0, mu]`. A
//! cluster that reaches the window has exactly one eldest offspring there. So draw candidates for
//! that place, a Poisson process of intensity `kappa * mu` in the window; step back from each to
//! its parent; and keep it, with its younger siblings, if no older sibling lands in the window.
//! Parents that leave no trace are never drawn, so the work follows the size of the output.

use std::sync::Arc;

use super::Simulator;
use super::kernels::Kernel;
use crate::geometry::{Point, Window};
use crate::random::{Generator, exponential, poisson, uniform};
use crate::{Result, Task};

pub(super) struct PoissonClusters {
    mean_count: f64,
    mu: f64,
    kernel: Arc<dyn Kernel>,
    window: Arc<Window>,
    /// No parent's offspring land in the window with a higher probability than this.
    landing_bound: f64,
}

impl PoissonClusters {
    pub fn new(kappa: f64, mu: f64, kernel: &Arc<dyn Kernel>, window: &Arc<Window>) -> Self {
        Self {
            mean_count: kappa * mu * window.area(),
            mu,
            kernel: kernel.clone(),
            window: window.clone(),
            landing_bound: (kernel.density_bound() * window.area()).min(1.0),
        }
    }

    /// One offspring of the parent at `anchor - offset`, if it lands in the window. A kernel much
    /// wider than the window would mostly miss, so there the window proposes and the kernel thins.
    #[inline]
    fn offspring(&self, anchor: Point, offset: Point, rng: &mut Generator) -> Option<Point> {
        if self.landing_bound < 1.0 {
            let p = self.window.sample(rng);
            let density = self.kernel.density(p - anchor + offset);
            (uniform(rng) * self.kernel.density_bound() < density).then_some(p)
        } else {
            Some(anchor + (self.kernel.sample(rng) - offset)).filter(|&p| self.window.contains(p))
        }
    }
}

impl Simulator for PoissonClusters {
    fn simulate(&self, rng: &mut Generator, task: &Task, points: &mut Vec<Point>) -> Result<()> {
        points.clear();
        let last_birth = self.mu * self.landing_bound;
        'candidates: for _ in 0..poisson(rng, self.mean_count) {
            task.check()?;
            let candidate = self.window.sample(rng);
            let own_birth = last_birth * uniform(rng);
            let offset = self.kernel.sample(rng);
            let mut birth = exponential(rng);
            while birth < last_birth {
                if let Some(sibling) = self.offspring(candidate, offset, rng) {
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
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::kernels::{Disc, Normal};
    use crate::models::{Cluster, Process};
    use crate::random::Streams;
    use crate::testing;

    fn thomas(kappa: f64, mu: f64, sigma: f64) -> Cluster {
        Cluster::new(kappa, mu, Arc::new(Normal::new(sigma).unwrap())).unwrap()
    }

    #[test]
    fn simulations_match_the_moments_in_any_window() {
        let matern = Cluster::new(30.0, 3.0, Arc::new(Disc::new(0.03).unwrap())).unwrap();
        for window in testing::windows() {
            testing::assert_simulator(&thomas(20.0, 5.0, 0.05), &window, 0.02, 2000);
            testing::assert_simulator(&matern, &window, 0.02, 2000);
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
        let wide = Cluster::new(0.2, 150.0, Arc::new(Disc::new(0.9).unwrap())).unwrap();
        testing::assert_simulator(&wide, &testing::unit_square(), 0.5, 3000);
    }

    #[test]
    fn the_chance_of_an_empty_window_is_that_of_the_model() {
        // Clusters too small for the boundary to cut: the window is empty if no parent in it breeds.
        let (kappa, mu, task) = (1.5, 0.8_f64, Task::default());
        let simulator = thomas(kappa, mu, 1e-7).simulator(&testing::unit_square(), &task).unwrap();
        let (rng, mut points) = (&mut Streams::new(8).get(0), Vec::new());
        let mut empty = testing::Mean::default();
        for _ in 0..50_000 {
            simulator.simulate(rng, &task, &mut points).unwrap();
            empty.push(points.is_empty().into());
        }
        empty.assert_near((kappa * (-mu).exp_m1()).exp());
    }
}
