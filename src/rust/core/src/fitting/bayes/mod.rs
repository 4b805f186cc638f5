//! The posterior of a cluster model with Poisson parents, by sampling the unseen parents.
//!
//! Given the parents, the pattern is Poisson with intensity `s(u) (b + mu sum_c k(u - c))`, where
//! `s` is a trend with mean one and `b` a background (Møller and Waagepetersen 2004, section 10.2).

mod chain;
mod coordinates;
mod kernel_state;
mod membership;
mod normalised_trend;
mod observed;
mod parents;
mod proposals;
mod slots;
mod starts;

use super::mcmc::{Run, Schedule};
use std::sync::Arc;

use chain::ParentChain;
use coordinates::Priors;
pub use membership::{Membership, Snapshot};
use observed::ObservedPattern;
use starts::ThomasFit;

use super::estimator::{Diagnostics, Estimate, Estimator};
use super::point_estimate::{meets_limit, point_estimate};
use super::prior::Prior;
use super::{Fitter, Trend};
use crate::data::{Dataset, OnePattern, Pattern};
use crate::description::Family;
use crate::geometry::Window;
use crate::models::{CovaryingClusters, ParentCovariates};
use crate::numerics::Precision;
use crate::numerics::convergence::Convergence;
use crate::process::{AnyProcess, Stratified};
use crate::random::Streams;
use crate::{Result, Task};

pub struct BayesSettings {
    pub schedule: Schedule,
    /// One for each parameter, then one for a trend's standardised coefficients, and one for those of
    /// any covariates at the parents.
    pub priors: Vec<Prior>,
    pub streams: Streams,
}

pub struct Bayes {
    pub family: Family,
    pub window: Arc<Window>,
    /// Its first covariate is the intercept.
    pub trend: Option<Arc<Trend>>,
    /// Empty if there is a trend.
    pub varying: ParentCovariates,
    /// A fit of the Thomas model, about which the starts are scattered.
    pub pilot: Fitter,
    pub settings: BayesSettings,
}

pub struct Posterior {
    /// It has converged if the chains agree, and are long enough.
    pub estimate: Estimate,
    /// For each of the estimate's values, and last for the number of parents in the window: the
    /// chains' draws, end to end.
    pub draws: Vec<Vec<f64>>,
    pub convergence: Vec<Convergence>,
    pub tail_sizes: Vec<f64>,
    pub snapshots: Vec<Snapshot>,
}

impl Bayes {
    pub fn sample(&self, pattern: &Pattern, task: &Task) -> Result<Posterior> {
        let data = Dataset::one(self.pilot.trend.strata.domain_of(0), pattern);
        let pilot =
            ThomasFit::new(&self.pilot.family, &self.pilot.estimate(data, &task.quiet())?.values)?;
        let priors = Priors::new(&self.family, &self.settings.priors, &self.varying, &self.window)?;
        let points = &pattern.points;
        let observed = ObservedPattern::new(self, points, priors.typical_scale(pilot))?;
        let align = |rows: &mut [Vec<f64>]| priors.align(rows);
        let start = |index, task: &Task| {
            let is_scout = index == self.settings.schedule.chains;
            let near = if is_scout { pilot.of_pairs(points) } else { pilot };
            ParentChain::new(&observed, &priors, near, self.settings.streams, index, task)
        };
        let Run { chains, draws, convergence, tail_sizes, converged } =
            self.settings.schedule.run(start, align, task)?;
        let count = self.family.parameter_count();
        let mut values = point_estimate(&draws[..draws.len() - 1], count);
        let coefficients = values.split_off(count);
        let process: Arc<dyn AnyProcess> = match &self.trend {
            None if !self.varying.is_empty() => {
                let factors = self.varying.covariation(&coefficients);
                Arc::new(CovaryingClusters::new(&self.family, &values, factors)?)
            }
            None => self.family.build(&values, Precision::Full)?,
            Some(trend) => self
                .family
                .clone()
                .with_trend()
                .build_trended(&values, Arc::new(trend.design().surface(&coefficients)))?,
        };
        let snapshots = chains.into_iter().flat_map(|chain| chain.snapshots).collect();
        let is_held = |&k: &usize| priors.is_open(k) && meets_limit(&draws[k], priors.limits(k));
        let estimate = Estimate {
            converged,
            on_bound: priors.kernel.clone().filter(is_held).collect(),
            ..Estimate::of([values, coefficients].concat(), Stratified::one(process), f64::NAN)
        };
        Ok(Posterior { estimate, draws, convergence, tail_sizes, snapshots })
    }
}

impl Estimator for OnePattern<Bayes> {
    fn estimate(&self, data: Dataset, task: &Task) -> Result<Estimate> {
        let (bayes, pattern) = self.with(data)?;
        Ok(bayes.sample(pattern, task)?.estimate)
    }

    fn diagnose(&self, data: Dataset, _: &Estimate, task: &Task) -> Result<Diagnostics> {
        let pilot = &self.0.pilot;
        let Diagnostics { clustering, .. } =
            pilot.diagnose(data, &pilot.estimate(data, &task.quiet())?, task)?;
        Ok(Diagnostics { clustering, ..Diagnostics::default() })
    }
}
