//! Cluster processes: each parent has a Poisson number of offspring, scattered by a kernel.

use std::sync::Arc;

use super::blur::Blur;
use super::family::positive;
use super::kernels::{Axes, Kernel};
use super::poisson_clusters::PoissonClusters;
use super::repelling_clusters::Breeding;
use super::repulsion::Repelling;
use super::{Moment, Process, Simulator};
use crate::geometry::{Point, Window};
use crate::numerics::Precision;
use crate::{Result, Task};

/// With parents of intensity `kappa` and pair correlation `g_Y`,
/// `g = 1 + f / kappa - f * (1 - g_Y)`, where `f` is the density of the lag between two siblings
/// and `*` is convolution. If siblings share a scale, the second `f` is that of two offspring that
/// do not.
pub struct Cluster {
    kappa: f64,
    mu: f64,
    kernel: Arc<dyn Kernel>,
    /// `None` for Poisson parents.
    parents: Option<Box<dyn Repelling>>,
    precision: Precision,
}

impl Cluster {
    /// With Poisson parents.
    pub fn new(kappa: f64, mu: f64, kernel: Arc<dyn Kernel>, precision: Precision) -> Result<Self> {
        Ok(Self {
            kappa: positive("kappa", kappa)?,
            mu: positive("mu", mu)?,
            kernel,
            parents: None,
            precision,
        })
    }

    pub fn repelling(
        parents: Box<dyn Repelling>,
        mu: f64,
        kernel: Arc<dyn Kernel>,
        precision: Precision,
    ) -> Result<Self> {
        let plain = Self::new(parents.intensity(), mu, kernel, precision)?;
        Ok(Self { parents: Some(parents), ..plain })
    }

    /// Takes from `out` what `term` makes of the parents' repulsion, if they have any.
    fn subtract_repulsion(&self, out: &mut [f64], term: impl FnOnce(Blur, &mut [f64])) {
        if let Some(parents) = &self.parents {
            let mut deficits = vec![0.0; out.len()];
            let unrelated = self.kernel.unrelated();
            term(
                Blur {
                    kernel: unrelated.as_deref().unwrap_or(&*self.kernel),
                    repulsion: parents.repulsion(),
                    precision: self.precision,
                },
                &mut deficits,
            );
            out.iter_mut()
                .zip(deficits)
                .for_each(|(value, deficit)| *value = (*value - deficit).max(0.0));
        }
    }
}

impl Process for Cluster {
    fn intensity(&self) -> f64 {
        self.kappa * self.mu
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        self.kernel.siblings(moment, self.precision, radii, out);
        let share = self.kappa.recip();
        out.iter_mut()
            .zip(radii)
            .for_each(|(value, &r)| *value = moment.poisson(r) + *value * share);
        self.subtract_repulsion(out, |blur, deficits| blur.radial(moment, radii, deficits));
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        self.kernel.sibling_density(self.precision, lags, out);
        let share = self.kappa.recip();
        out.iter_mut().for_each(|value| *value = 1.0 + *value * share);
        self.subtract_repulsion(out, |blur, deficits| blur.at(lags, deficits));
    }

    fn skew_axes(&self) -> Option<Axes> {
        self.kernel.skew_axes()
    }

    fn simulator(&self, window: &Arc<Window>, task: &Task) -> Result<Box<dyn Simulator>> {
        task.allow_points(self.intensity() * window.area())?;
        let Self { kappa, mu, ref kernel, .. } = *self;
        match &self.parents {
            None => Ok(Box::new(PoissonClusters::new(kappa, mu, kernel, window))),
            Some(parents) => {
                Breeding { cluster: self, parents: &**parents, mu, kernel }.simulator(window, task)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::determinantal::{Correlation, Determinantal};
    use crate::models::kernels::tests::kernels;
    use crate::models::repulsion::Repulsion;
    use crate::random::Streams;
    use crate::testing::{self, Mean};

    #[test]
    fn the_blurred_repulsion_is_its_mean_over_sibling_lags() {
        let rng = &mut Streams::new(14).get(0);
        let lags = testing::ring(&[(0.0, 0.0), (0.8, 0.5), (-0.9, 1.5), (6.0, 1.0)]);
        for (name, kernel) in kernels(1.0) {
            let draw = |_| {
                let brood = kernel.brood(rng);
                kernel.sample(brood, rng) - kernel.sample(brood, rng)
            };
            let draws: Vec<Point> = (0..40_000).map(draw).collect();
            for size in [0.4, 2.0, 9.0] {
                let step = Repulsion::Step { depth: 0.7, radius: size };
                for repulsion in
                    [step, Repulsion::Bell { width: size }, Repulsion::Jinc { beta: size }]
                {
                    println!("{name} {repulsion:?}");
                    let mut values = [0.0; 4];
                    Blur { kernel: &*kernel, repulsion, precision: Precision::Full }
                        .at(&lags, &mut values);
                    for (&lag, value) in lags.iter().zip(values) {
                        let mut mean = Mean::default();
                        draws
                            .iter()
                            .for_each(|&sibling| mean.push(repulsion.at((lag - sibling).norm())));
                        mean.assert_within(value, 1e-4);
                    }
                }
            }
        }
    }

    #[test]
    fn its_k_is_the_integral_of_its_average() {
        let radii = testing::radii(5.0, 1000);
        for (name, kernel) in kernels(1.0).into_iter().take(8) {
            for repulsion in [
                Repulsion::Step { depth: 1.0, radius: 3.0 },
                Repulsion::Bell { width: 0.7 },
                Repulsion::Jinc { beta: 0.3 },
            ] {
                let blur = Blur { kernel: &*kernel, repulsion, precision: Precision::Full };
                let (mut pcf, mut k) = (radii.clone(), radii.clone());
                blur.radial(Moment::Pcf, &radii, &mut pcf);
                blur.radial(Moment::K, &radii, &mut k);
                let mut integral = 0.0;
                for end in (2..radii.len()).step_by(2) {
                    let ring = |i: usize| std::f64::consts::TAU * radii[i] * pcf[i];
                    integral += (ring(end - 2) + 4.0 * ring(end - 1) + ring(end)) * radii[1] / 3.0;
                    assert!(
                        (k[end] / integral - 1.0).abs() < 1e-4,
                        "{name} {repulsion:?} {end}: {} {integral}",
                        k[end]
                    );
                }
            }
        }
    }

    #[test]
    fn simulations_with_determinantal_parents_match_the_moments() {
        let correlations = [Correlation::Gaussian, Correlation::Ginibre, Correlation::Jinc];
        for ((name, kernel), &correlation) in
            kernels(0.04).into_iter().take(7).zip(correlations.iter().cycle())
        {
            for (kappa, mu) in [(12.0, 5.0), (300.0, 0.15)] {
                println!("{name} {correlation:?} {kappa}");
                let parents = Determinantal::new(
                    correlation,
                    kappa,
                    (std::f64::consts::PI * kappa).sqrt().recip(),
                );
                let process = Cluster::repelling(
                    Box::new(parents.unwrap()),
                    mu,
                    kernel.clone(),
                    Precision::Full,
                );
                testing::assert_simulator(&process.unwrap(), &testing::unit_square(), 0.4, 800);
            }
        }
    }
}
