//! Cluster processes: each parent has a Poisson number of offspring, scattered by a kernel.

use std::sync::Arc;

use super::family::positive;
use super::kernels::{Axes, Kernel};
use super::poisson_clusters::PoissonClusters;
use super::{Moment, Process, Simulator};
use crate::geometry::{Point, Window};
use crate::numerics::Precision;
use crate::{Result, Task};

/// With Poisson parents of intensity `kappa`, `g(h) = 1 + f(h) / kappa`, where `f` is the density
/// of the lag between two siblings.
pub struct Cluster {
    kappa: f64,
    mu: f64,
    kernel: Arc<dyn Kernel>,
    precision: Precision,
}

impl Cluster {
    pub fn new(kappa: f64, mu: f64, kernel: Arc<dyn Kernel>, precision: Precision) -> Result<Self> {
        Ok(Self { kappa: positive("kappa", kappa)?, mu: positive("mu", mu)?, kernel, precision })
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
    }

    fn pcf_at(&self, lags: &[Point], out: &mut [f64]) {
        self.kernel.sibling_density(self.precision, lags, out);
        let share = self.kappa.recip();
        out.iter_mut().for_each(|value| *value = 1.0 + *value * share);
    }

    fn skew_axes(&self) -> Option<Axes> {
        self.kernel.skew_axes()
    }

    fn simulator(&self, window: &Arc<Window>, task: &Task) -> Result<Box<dyn Simulator>> {
        task.allow_points(self.intensity() * window.area())?;
        Ok(Box::new(PoissonClusters::new(self.kappa, self.mu, &self.kernel, window)))
    }
}
