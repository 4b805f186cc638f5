//! Likelihoods, which fit a model's parameters and its trend together.

use std::sync::Arc;

use super::estimator::{Diagnostics, Estimate};
use super::sample::Sample;
use super::trend::{JointFit, Trend};
use crate::description::Family;
use crate::{Result, Task};

pub trait Likelihood: Send + Sync {
    fn maximise(&self, sample: &Sample, task: &Task) -> Result<JointFit>;

    fn diagnose(&self, _: &Sample, _: &Estimate, _: &Task) -> Result<Diagnostics> {
        Ok(Diagnostics::default())
    }
}

pub struct PoissonLikelihood {
    pub family: Family,
    pub trend: Arc<Trend>,
}

impl Likelihood for PoissonLikelihood {
    fn maximise(&self, sample: &Sample, _: &Task) -> Result<JointFit> {
        let (strata, mut poisson) = (&self.trend.strata, self.trend.fit(sample));
        // Without a formula the counts give the levels exactly, even if they are zero.
        poisson.surfaces.retain(|_| strata.is_given);
        let values = vec![0.0; strata.groups * self.family.parameter_count()];
        let (converged, loss) = (poisson.converged, -poisson.log_likelihood);
        let mut fit = Estimate { converged, ..Estimate::of(values, poisson, loss) };
        self.trend.set_levels(&self.family, sample, &mut fit);
        Ok(fit)
    }
}
