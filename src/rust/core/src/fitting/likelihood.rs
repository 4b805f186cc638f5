//! Likelihoods, which fit a model's parameters and its trend together.

use std::sync::Arc;

use super::estimator::{Diagnostics, Estimate};
use super::sample::Sample;
use super::trend::{FittedTrend, Trend};
use crate::description::Family;
use crate::{Result, Task};

pub trait Likelihood: Send + Sync {
    /// The family's values for each group in turn, with the trend.
    fn maximise(&self, sample: &Sample, task: &Task) -> Result<Estimate<FittedTrend>>;

    fn diagnose(&self, _: &Sample, _: &Estimate, _: &Task) -> Result<Diagnostics> {
        Ok(Diagnostics::default())
    }
}

pub struct PoissonLikelihood {
    pub family: Family,
    pub trend: Arc<Trend>,
}

impl Likelihood for PoissonLikelihood {
    fn maximise(&self, sample: &Sample, _: &Task) -> Result<Estimate<FittedTrend>> {
        let (strata, poisson) = (&self.trend.strata, self.trend.fit(sample));
        let mut values = vec![0.0; strata.groups * self.family.parameter_count()];
        // Without a formula the counts give the levels exactly, even if they are zero.
        let surfaces = if strata.is_given { &poisson.surfaces[..] } else { &[] };
        self.trend.set_levels(&self.family, sample, surfaces, &mut values);
        let FittedTrend { log_likelihood, converged, .. } = poisson;
        Ok(Estimate { converged, ..Estimate::of(values, poisson, -log_likelihood) })
    }
}
