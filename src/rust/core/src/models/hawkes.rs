//! The spatial Hawkes process: Poisson immigrants and all their descendants.

use crate::description::{
    Association, Build, Category, Declared, Description, Family, IntensityFunction, IntensityRule,
    OFFSPRING, PARENTS, Part, ProcessDescription, Role, Slots, TrendRule, unconstrained,
};
use std::f64::consts::TAU;
use std::sync::Arc;

use super::kernels;
use crate::data::Domain;
use crate::error::positive;
use crate::geometry::{Axes, Point};
use crate::numerics::Precision;
use crate::process::{
    ConditionalIntensity, Intensity, Kernel, Moment, Moments, PcfShape, Process, Refined, Route,
    Simulation, Simulator, Source, framed, from_fn, kernel_reach,
};
use crate::random::poisson;
use crate::{Error, Result, Task};

pub(super) static HAWKES: Description = Description {
    kind: "hawkes",
    model_name: None,
    parameters: &[Declared::new("mu", Role::Branching)],
    switches: &[],
    adjective: |_| "Hawkes".into(),
    settle: unconstrained,
    category: Category::Process(ProcessDescription {
        title: Some(title),
        slots: Slots::Named(&[PARENTS, OFFSPRING]),
        intensity: IntensityRule::Function(IntensityFunction {
            parameter: "mu",
            from_base: |mu, kappa| kappa / (1.0 - mu),
            to_base: |mu, intensity| intensity * (1.0 - mu),
        }),
        association: Association::Clustered,
        trend: TrendRule::Refused(None),
        build: Build::Process(build),
    }),
};

fn title(family: &Family) -> String {
    format!(
        "Hawkes model with {} offspring",
        family.part(OFFSPRING).map(Family::adjective).unwrap_or_default()
    )
}

fn build(part: Part, precision: Precision) -> Result<Arc<dyn Process>> {
    let kappa = part.part(PARENTS)?.get("lambda")?;
    let kernel = part.part(OFFSPRING)?.kernel()?;
    Ok(Arc::new(Hawkes::new(kappa, part.get("mu")?, kernel, precision)?))
}

pub struct Hawkes {
    kappa: f64,
    mu: f64,
    kernel: Arc<dyn Kernel>,
    precision: Precision,
}

impl Hawkes {
    pub fn new(kappa: f64, mu: f64, kernel: Arc<dyn Kernel>, precision: Precision) -> Result<Self> {
        if !(mu > 0.0 && mu <= 0.99) {
            return Err(Error::input(
                "In a Hawkes model `mu` must be at most 0.99: at 1 the generations never die out.",
            ));
        }
        Ok(Self { kappa: positive("kappa", kappa)?, mu, kernel, precision })
    }

    /// A point has `(k + 1) mu^k` relatives that are `k` births away. Gives that number over the
    /// intensity, with `k`.
    fn relatives(&self) -> impl Iterator<Item = (f64, f64)> {
        let last = (self.precision.pick(9.0, 18.0) / -self.mu.ln()) as i32 + 2;
        (1..=last).map(|k| (f64::from(k + 1) * self.mu.powi(k) / self.intensity(), f64::from(k)))
    }

    fn lag(&self, axes: Axes) -> kernels::Mixture {
        let mut lag = kernels::Mixture::normal(axes, self.precision);
        self.relatives().for_each(|(weight, births)| lag.add(weight, [births; 2]));
        lag
    }
}

impl Intensity for Hawkes {
    fn intensity(&self) -> f64 {
        self.kappa / (1.0 - self.mu)
    }

    fn true_intensity(&self, _: &Task) -> Result<f64> {
        Ok(self.intensity())
    }

    fn conditional_intensity(&self) -> Option<&dyn ConditionalIntensity> {
        None
    }
}

impl Moments for Hawkes {
    fn source(&self) -> Source {
        if self.kernel.normal_axes().is_some() { Source::Exact } else { Source::Simulated }
    }

    fn moment(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        let Some(axes) = self.kernel.normal_axes() else { return out.fill(f64::NAN) };
        self.lag(axes).radial(moment, radii, out);
        out.iter_mut().zip(radii).for_each(|(value, &r)| *value += moment.poisson(r));
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        let Some(axes) = self.kernel.normal_axes() else { return out.fill(f64::NAN) };
        self.lag(axes).density(lags, out);
        out.iter_mut().for_each(|value| *value += 1.0);
    }

    fn refined(&self, _: &Task) -> Result<Option<Refined>> {
        Ok(None)
    }

    fn one_minus_pcf(&self) -> Option<Vec<(f64, PcfShape)>> {
        let variance = self.kernel.circular_variance()?;
        let bell = |(weight, births): (f64, f64)| {
            (
                -weight / (TAU * births * variance),
                PcfShape::Bell { width: (2.0 * births * variance).sqrt() },
            )
        };
        Some(self.relatives().map(bell).collect())
    }
}

impl Simulation for Hawkes {
    fn range(&self) -> f64 {
        kernel_reach(&*self.kernel) * (8.0 / (1.0 - self.mu)).sqrt()
    }

    /// Generations wrap round a torus, which keeps the intensity exact.
    fn simulator(&self, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
        // On a torus this wide, all of a point's relatives together add under 1e-3 to g.
        let roomy = (1e3 / self.intensity()).sqrt() / (1.0 - self.mu);
        let margin = self.range().min(roomy);
        framed(domain, self.range(), |frame| {
            let torus = frame.widened(margin, 2.0 * margin);
            let kernel = self.kernel.clone();
            let kappa = self.kappa;
            let mu = self.mu;
            task.allow_points(self.intensity() * torus.area())?;
            Ok(from_fn(move |rng, task, pattern| {
                let points = pattern.cleared();
                points.extend((0..poisson(rng, kappa * torus.area())).map(|_| torus.sample(rng)));
                let mut next = 0;
                while let Some(&parent) = points.get(next) {
                    task.check()?;
                    task.allow_points(0.5 * points.len() as f64)?;
                    let cluster_scale = kernel.cluster_scale(rng);
                    for _ in 0..poisson(rng, mu) {
                        points.push(torus.wrap(parent + kernel.sample(cluster_scale, rng)));
                    }
                    next += 1;
                }
                Ok(Route::Exact)
            }))
        })
    }
}
