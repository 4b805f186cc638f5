//! Cluster processes: each parent has a Poisson number of offspring, scattered by a kernel.

use std::f64::consts::PI;
use std::sync::Arc;

use super::direct::DirectClusters;
use super::general_parents::GeneralParents;
use super::parent_convolution::ParentConvolution;
use super::poisson_parents::PoissonClusters;
use super::sizes::Sizes;
use crate::data::Domain;
use crate::error::positive;
use crate::geometry::Point;
use crate::numerics::Precision;
use crate::process::{
    ConditionalIntensity, Intensity, Kernel, Moment, Moments, ParentDraw, PcfShape, Process,
    Refined, Simulation, Simulator, Source, Unrelated, kernel_reach,
};
use crate::{Result, Task};

/// With parents of intensity `kappa` and pair correlation `g_Y`,
/// `g = 1 + (1 + dispersion) f / kappa - f * (1 - g_Y)`, where `f` is the density of the lag
/// between two siblings and `*` is convolution. If siblings share a scale, the second `f` is that
/// of two offspring that do not.
#[derive(Clone)]
pub struct Cluster {
    kappa: f64,
    sizes: Sizes,
    kernel: Arc<dyn Kernel>,
    /// `None` for Poisson parents.
    parents: Option<Arc<dyn Process>>,
    precision: Precision,
}

impl Cluster {
    /// With Poisson parents.
    pub fn new(kappa: f64, mu: f64, kernel: Arc<dyn Kernel>, precision: Precision) -> Result<Self> {
        Ok(Self {
            kappa: positive("kappa", kappa)?,
            sizes: Sizes::new(mu, 0.0)?,
            kernel,
            parents: None,
            precision,
        })
    }

    pub fn with_parents(
        parents: Arc<dyn Process>,
        mu: f64,
        kernel: Arc<dyn Kernel>,
        precision: Precision,
    ) -> Result<Self> {
        let plain = Self::new(parents.intensity(), mu, kernel, precision)?;
        Ok(Self { parents: Some(parents), ..plain })
    }

    /// The same with negative binomial sizes.
    pub fn dispersed(self, dispersion: f64) -> Result<Self> {
        Ok(Self { sizes: Sizes::new(self.sizes.mean, dispersion)?, ..self })
    }

    /// The factor on the siblings' density in the pair correlation.
    fn sibling_weight(&self) -> f64 {
        (1.0 + self.sizes.dispersion) / self.kappa
    }

    /// Takes from `out` what `term` makes of each shape in the parents' `1 - g`.
    fn subtract_parents_term(&self, out: &mut [f64], term: impl Fn(ParentConvolution, &mut [f64])) {
        let Some(parents) = &self.parents else { return };
        let Some(shapes) = parents.one_minus_pcf() else { return out.fill(f64::NAN) };
        let mut deficits = vec![0.0; out.len()];
        let unrelated = self.kernel.unrelated();
        let kernel = unrelated.kernel().unwrap_or(&*self.kernel);
        for (weight, repulsion) in shapes {
            term(ParentConvolution { kernel, repulsion, precision: self.precision }, &mut deficits);
            out.iter_mut().zip(&deficits).for_each(|(value, deficit)| *value -= weight * deficit);
        }
        out.iter_mut().for_each(|value| *value = value.max(0.0));
    }
}

impl Intensity for Cluster {
    fn intensity(&self) -> f64 {
        self.kappa * self.sizes.mean
    }

    fn true_intensity(&self, task: &Task) -> Result<f64> {
        Ok(self.sizes.mean
            * self
                .parents
                .as_ref()
                .map_or(Ok(self.kappa), |parents| parents.true_intensity(task))?)
    }

    fn conditional_intensity(&self) -> Option<&dyn ConditionalIntensity> {
        None
    }
}

impl Moments for Cluster {
    fn source(&self) -> Source {
        match &self.parents {
            None => Source::Exact,
            Some(parents)
                if parents.one_minus_pcf().is_some()
                    && !matches!(self.kernel.unrelated(), Unrelated::Unknown) =>
            {
                parents.source()
            }
            Some(_) => Source::Simulated,
        }
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        self.kernel.siblings(moment, self.precision, radii, out);
        let sibling_weight = self.sibling_weight();
        out.iter_mut()
            .zip(radii)
            .for_each(|(value, &r)| *value = moment.poisson(r) + *value * sibling_weight);
        self.subtract_parents_term(out, |convolution, deficits| {
            convolution.radial(moment, radii, deficits)
        });
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        self.kernel.sibling_density(self.precision, lags, out);
        let sibling_weight = self.sibling_weight();
        out.iter_mut().for_each(|value| *value = 1.0 + *value * sibling_weight);
        self.subtract_parents_term(out, |convolution, deficits| convolution.at(lags, deficits));
    }

    fn refined(&self, task: &Task) -> Result<Option<Refined>> {
        let parents = self.parents.as_ref().map_or(Ok(None), |parents| parents.refined(task))?;
        Ok(parents.map(|Refined { process, route }| Refined {
            process: Arc::new(Self { parents: Some(process), ..self.clone() }),
            route,
        }))
    }

    /// A circular normal kernel adds a bell, and widens those of the parents.
    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        let squared_width = 4.0 * self.kernel.circular_variance()?;
        let mut bells = vec![(
            -self.sibling_weight() / (PI * squared_width),
            PcfShape::Bell { width: squared_width.sqrt() },
        )];
        for (weight, shape) in
            self.parents.as_ref().map_or(Some(Vec::new()), |parents| parents.one_minus_pcf())?
        {
            let PcfShape::Bell { width } = shape else { return None };
            let wider = width * width + squared_width;
            bells.push((weight * width * width / wider, PcfShape::Bell { width: wider.sqrt() }));
        }
        Some(bells)
    }
}

impl Simulation for Cluster {
    fn range(&self) -> f64 {
        4.0 * kernel_reach(&*self.kernel)
            + self.parents.as_ref().map_or(0.0, |parents| parents.range())
    }

    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        task.allow_points(self.intensity() * domain.window.area())?;
        let Self { kappa, sizes, ref kernel, .. } = *self;
        match &self.parents {
            None => {
                let law = kernel.stretched_law().filter(|_| sizes.dispersion == 0.0);
                Ok(
                    match law
                        .and_then(|law| DirectClusters::new(kappa, sizes.mean, law, &domain.window))
                    {
                        Some(direct) => Box::new(direct),
                        None => {
                            Box::new(PoissonClusters::new(kappa, sizes, kernel, &domain.window))
                        }
                    },
                )
            }
            Some(parents) => GeneralParents { cluster: self, parents: &**parents, sizes, kernel }
                .simulator(domain, task),
        }
    }

    /// Thinning only makes the clusters smaller.
    fn parent_draw(&self, kept: f64) -> ParentDraw<'_> {
        let sizes = Sizes { mean: kept * self.sizes.mean, ..self.sizes };
        ParentDraw::Thinned(Box::new(Self { sizes, ..self.clone() }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::models::determinantal::{Determinantal, KernelCorrelation};
    use crate::models::kernels::tests::kernels;
    use crate::random::Streams;
    use crate::testing::{self, Mean};

    #[test]
    fn the_blurred_repulsion_is_its_mean_over_sibling_lags() {
        let rng = &mut Streams::new(14).get(0);
        let lags = testing::ring(&[(0.0, 0.0), (0.8, 0.5), (-0.9, 1.5), (6.0, 1.0)]);
        for (name, kernel) in kernels(1.0) {
            let draw = |_| {
                let cluster_scale = kernel.cluster_scale(rng);
                kernel.sample(cluster_scale, rng) - kernel.sample(cluster_scale, rng)
            };
            let draws: Vec<Point> = (0..40_000).map(draw).collect();
            for size in [0.4, 2.0, 9.0] {
                let step = PcfShape::Step { depth: 0.7, radius: size };
                for repulsion in
                    [step, PcfShape::Bell { width: size }, PcfShape::Jinc { beta: size }]
                {
                    println!("{name} {repulsion:?}");
                    let mut values = [0.0; 4];
                    ParentConvolution { kernel: &*kernel, repulsion, precision: Precision::Full }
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
                PcfShape::Step { depth: 1.0, radius: 3.0 },
                PcfShape::Bell { width: 0.7 },
                PcfShape::Jinc { beta: 0.3 },
            ] {
                let convolution =
                    ParentConvolution { kernel: &*kernel, repulsion, precision: Precision::Full };
                let mut pcf = radii.clone();
                let mut k = radii.clone();
                convolution.radial(Moment::Pcf, &radii, &mut pcf);
                convolution.radial(Moment::K, &radii, &mut k);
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
        let correlations =
            [KernelCorrelation::Gaussian, KernelCorrelation::Ginibre, KernelCorrelation::Jinc];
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
                let process = Cluster::with_parents(
                    Arc::new(parents.unwrap()),
                    mu,
                    kernel.clone(),
                    Precision::Full,
                );
                testing::assert_simulator(&process.unwrap(), &testing::unit_square(), 0.4, 800);
            }
        }
    }
}
