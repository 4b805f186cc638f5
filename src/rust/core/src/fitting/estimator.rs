//! The trait of an estimator, and what it gives.

use super::criterion::Criteria;
use crate::data::{Dataset, Domain};
use crate::geometry::Point;
use crate::process::{Route, Stratified};
use crate::summaries::{OneMore, appending};
use crate::{Result, Task};

/// A method with all its settings, for data sets in one layout. Data and replicates go through
/// the same one, so a refit cannot differ from the fit.
pub trait Estimator: Send + Sync {
    fn estimate(&self, data: Dataset, task: &Task) -> Result<Estimate>;

    /// A function from a place to the estimate for one pattern, of `others` and a point there. An
    /// estimator that searches starts from `near`, the estimate for a similar pattern.
    fn with_one_more<'a>(
        &'a self,
        domain: &'a Domain,
        others: &'a [Point],
        _near: &'a Estimate,
        task: &'a Task,
    ) -> Result<OneMore<'a, Option<Estimate>>> {
        Ok(appending(others, move |pattern, out| {
            self.estimate(Dataset::one(domain, pattern), task).map(|estimate| *out = Some(estimate))
        }))
    }

    /// Checks that are worth their time for the data's fit, but not for each refit.
    fn diagnose(&self, _: Dataset, _: &Estimate, _: &Task) -> Result<Diagnostics> {
        Ok(Diagnostics::default())
    }
}

#[derive(Default)]
pub struct Diagnostics {
    /// For each type of each group in turn: how many standard errors more clustered than a Poisson
    /// process it is, at the distance where that is most. Empty if the model is not about clustering.
    pub clustering: Vec<f64>,
    /// The positions of the parameters that the method cannot tell apart, whatever the data.
    pub confounded: Vec<usize>,
    /// The positions of the estimates from which the criterion is flat all the way to a bound.
    pub flat: Vec<usize>,
    /// The count of the fit's simulations, if it had to be checked.
    pub count: Option<SimulatedCount>,
}

/// The estimate for a data set has a [`Stratified`] process. Its parts hold what they need instead.
#[derive(Clone)]
pub struct Estimate<P = Stratified> {
    /// Every parameter, fixed ones too, in the family's order for each group in turn, and then any
    /// trend's coefficients.
    pub values: Vec<f64>,
    pub process: P,
    /// What the method minimised.
    pub loss: f64,
    pub converged: bool,
    /// The positions in `values` of the estimates that stopped at an end of their range.
    pub on_bound: Vec<usize>,
    /// Whether its interactions were weakened, so that it could be simulated.
    pub is_weakened: bool,
    /// Whether no point was inside the border, so that none was used.
    pub lacks_interior: bool,
    /// The integrated squared difference between the observed curve and the fitted one.
    pub discrepancy: Option<f64>,
    /// The least loss at each combination of the parameters' grids, the first varying fastest.
    pub profile: Vec<f64>,
    /// How many times the default range was widened, in space and in time.
    pub widenings: [usize; 2],
    pub(super) units: Vec<Unit>,
}

/// What diagnostics need from the fit of one group, or of one independent type in it.
#[derive(Clone, Default)]
pub(super) struct Unit {
    pub loss: f64,
    pub widenings: [usize; 2],
    pub criteria: Option<Criteria>,
    /// The count of its simulations, if the estimator needed that.
    pub count: Option<SimulatedCount>,
}

impl<P> Estimate<P> {
    pub(crate) fn of(values: Vec<f64>, process: P, loss: f64) -> Self {
        Self {
            values,
            process,
            loss,
            converged: true,
            on_bound: vec![],
            is_weakened: false,
            lacks_interior: false,
            discrepancy: None,
            profile: vec![],
            widenings: [0; 2],
            units: vec![],
        }
    }

    /// The same with its process in another form.
    pub fn map<Q>(self, convert: impl FnOnce(P) -> Q) -> Estimate<Q> {
        Estimate {
            values: self.values,
            process: convert(self.process),
            loss: self.loss,
            converged: self.converged,
            on_bound: self.on_bound,
            is_weakened: self.is_weakened,
            lacks_interior: self.lacks_interior,
            discrepancy: self.discrepancy,
            profile: self.profile,
            widenings: self.widenings,
            units: self.units,
        }
    }

    /// The estimates of some units as one. Only a lone unit keeps its profile and discrepancy.
    pub(super) fn joined(mut each: Vec<Self>) -> Estimate<Vec<P>> {
        if each.len() == 1 {
            return each.remove(0).map(|process| vec![process]);
        }
        let mut all = Estimate::of(Vec::new(), Vec::new(), 0.0);
        for part in each {
            all.on_bound.extend(part.on_bound.iter().map(|position| all.values.len() + position));
            all.values.extend(part.values);
            all.process.push(part.process);
            all.loss += part.loss;
            all.converged &= part.converged;
            all.widenings = [0, 1].map(|k| all.widenings[k].max(part.widenings[k]));
            all.units.extend(part.units);
        }
        all
    }
}

#[derive(Debug, Clone, Copy)]
pub struct SimulatedCount {
    /// Infinite if the points pile up past any limit.
    pub mean: f64,
    /// The standard error of that.
    pub error: f64,
    pub is_settled: bool,
}

impl SimulatedCount {
    pub(super) const RUNAWAY: Self = Self { mean: f64::INFINITY, error: 0.0, is_settled: true };

    /// From the count and the route of each pattern.
    pub(super) fn of(patterns: &[(f64, Route)]) -> Self {
        let draws = patterns.len();
        let mean = patterns.iter().map(|(count, _)| count).sum::<f64>() / draws as f64;
        let squares: f64 = patterns.iter().map(|(count, _)| (count - mean).powi(2)).sum();
        Self {
            mean,
            error: (squares / (draws * (draws - 1).max(1)) as f64).sqrt(),
            is_settled: patterns.iter().all(|&(_, route)| route != Route::Unsettled),
        }
    }

    /// Whether it is farther from `count` than the fit's own noise and a quarter would explain.
    pub fn is_far_from(&self, count: f64) -> bool {
        let nearest = count.clamp(self.mean - 2.0 * self.error, self.mean + 2.0 * self.error);
        (nearest / count).ln().abs() > count_tolerance(count)
    }
}

/// On the log of a ratio of counts.
pub(super) fn count_tolerance(count: f64) -> f64 {
    (3.0 / count.sqrt()).max(1.25_f64.ln())
}
