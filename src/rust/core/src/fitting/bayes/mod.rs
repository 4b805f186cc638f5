//! The posterior of a cluster model with Poisson parents, by sampling the unseen parents.
//!
//! Given the parents, the pattern is Poisson with intensity `mu s(u) sum_c k(u - c)`, where `s` is
//! a trend with mean one (Møller and Waagepetersen 2004, section 10.2).

mod chain;
mod kernel_state;
mod membership;
mod parents;
mod prior;

use super::mcmc::{Run, Schedule};
use std::sync::Arc;

use chain::ParentChain;
use kernel_state::ObservedPattern;
pub use membership::{Membership, Snapshot};
pub use prior::Prior;
use prior::{Priors, ThomasFit};

use super::estimator::{Diagnostics, Estimate, Estimator};
use super::shape::Shape;
use super::{Minimiser, Trend};
use crate::data::Dataset;
use crate::description::Family;
use crate::geometry::{Point, Window};
use crate::numerics::Precision;
use crate::numerics::convergence::{Convergence, median};
use crate::random::Streams;
use crate::{Result, Task};

pub struct BayesSettings {
    pub schedule: Schedule,
    /// One for each parameter, and last one for a trend's standardised coefficients.
    pub priors: Vec<Prior>,
    pub streams: Streams,
}

pub struct Bayes {
    pub family: Family,
    pub window: Arc<Window>,
    /// Its first covariate is the intercept.
    pub trend: Option<Arc<Trend>>,
    /// A fit of the Thomas model, about which the starts are scattered.
    pub pilot: Minimiser,
    pub settings: BayesSettings,
}

pub struct Posterior {
    /// The medians. It has converged if the chains agree, and are long enough.
    pub estimate: Estimate,
    /// For each of the estimate's values, and last for the number of parents in the window: the
    /// chains' draws, end to end.
    pub draws: Vec<Vec<f64>>,
    pub convergence: Vec<Convergence>,
    pub snapshots: Vec<Snapshot>,
}

impl Bayes {
    pub fn sample(&self, data: Dataset, task: &Task) -> Result<Posterior> {
        let pilot = self.pilot.estimate(data, &task.quiet())?;
        let pilot = ThomasFit::new(&self.pilot, &pilot)?;
        let priors = Priors::new(&self.family, &self.settings.priors, &self.window)?;
        let observed = ObservedPattern::new(
            &self.family,
            &self.window,
            self.trend.as_deref(),
            &data.only()?.points,
            priors.typical_scale(pilot),
        );
        let start = |index, task: &Task| {
            ParentChain::new(&observed, &priors, pilot, self.settings.streams, index, task)
        };
        let Run { chains, draws, convergence, converged } =
            self.settings.schedule.run(start, |rows| self.align(rows, &priors), task)?;
        let mut values: Vec<f64> = draws[..draws.len() - 1].iter().map(|own| median(own)).collect();
        let coefficients = values.split_off(self.family.parameter_count());
        let process = match &self.trend {
            None => self.family.build(&values, Precision::Full)?,
            Some(trend) => self
                .family
                .clone()
                .with_trend()
                .build_trended(&values, Arc::new(trend.design.surface(&coefficients)))?,
        };
        let snapshots = chains.into_iter().flat_map(|chain| chain.snapshots).collect();
        let estimate = Estimate {
            converged,
            ..Estimate::new([values, coefficients].concat(), process, f64::NAN)
        };
        Ok(Posterior { estimate, draws, convergence, snapshots })
    }

    /// Puts the longer axis first, and the angles round a median in `[0, pi)`.
    fn align(&self, rows: &mut [Vec<f64>], priors: &Priors) {
        for shape in Shape::all(&self.family, &priors.fixed) {
            rows.iter_mut().for_each(|row| shape.straighten(row, false));
            let Some(angle) = shape.angle else { continue };
            let period = shape.period(&rows[0]);
            let laps = std::f64::consts::TAU / period;
            let mean = rows
                .iter()
                .fold(Point::ORIGIN, |sum, row| sum + Point::direction(laps * row[angle]));
            let centre = mean.y.atan2(mean.x) / laps;
            rows.iter_mut().for_each(|row| shape.turn_towards(row, centre));
            let middle = median(&rows.iter().map(|row| row[angle]).collect::<Vec<_>>());
            rows.iter_mut().for_each(|row| {
                shape.turn_towards(row, centre + middle.rem_euclid(period) - middle)
            });
        }
    }
}

impl Estimator for Bayes {
    fn estimate(&self, data: Dataset, task: &Task) -> Result<Estimate> {
        Ok(self.sample(data, task)?.estimate)
    }

    fn diagnose(&self, data: Dataset, _: &Estimate, task: &Task) -> Result<Diagnostics> {
        let pilot = self.pilot.estimate(data, &task.quiet())?;
        Ok(Diagnostics {
            clustering: self.pilot.clustering(data.only()?, &pilot, task)?,
            ..Diagnostics::default()
        })
    }
}
