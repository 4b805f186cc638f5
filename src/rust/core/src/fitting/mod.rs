//! Estimators: from a pattern to the open parameters of a model.

mod contrast;
mod evidence;
mod huang_ogata;
mod intensity;
mod minimiser;
mod pair_likelihood;
mod pseudolikelihood;
mod sandwich;
mod search;
mod skew_sign;
mod space;
mod trend;

use std::sync::Arc;

pub use contrast::{Contrast, ContrastSettings};
pub use intensity::IntensityOnly;
pub use minimiser::{Method, Minimiser};
pub use pair_likelihood::{PairLikelihood, PairSettings};
pub use pseudolikelihood::{PseudoSettings, Pseudolikelihood};
pub use search::Criterion;
pub use trend::{PoissonTrend, Trend};

use crate::geometry::Point;
use crate::models::Process;
use crate::summaries::{OneMore, appending};
use crate::{Result, Task};

/// A method with all its settings, for patterns in one window. Data and replicates go through
/// the same one, so a refit cannot differ from the fit.
pub trait Estimator: Send + Sync {
    fn estimate(&self, points: &[Point], task: &Task) -> Result<Estimate>;

    /// A function from a place to the estimate for `others` and a point there. An estimator that
    /// searches starts from `near`, the estimate for a similar pattern.
    fn with_one_more<'a>(
        &'a self,
        others: &'a [Point],
        _near: &'a Estimate,
        task: &'a Task,
    ) -> Result<OneMore<'a, Option<Estimate>>> {
        Ok(appending(others, move |points, out| {
            self.estimate(points, task).map(|estimate| *out = Some(estimate))
        }))
    }

    /// How many standard errors more clustered than a Poisson process the pattern is, at the
    /// distance where that is most. `None` if the model is not about clustering.
    fn clustering(&self, _: &[Point], _: &Estimate, _: &Task) -> Result<Option<f64>> {
        Ok(None)
    }
}

pub struct Estimate {
    /// Every parameter, fixed ones too, in the family's order, and then any trend's coefficients.
    pub values: Vec<f64>,
    pub process: Arc<dyn Process>,
    /// What the method minimised.
    pub loss: f64,
    pub converged: bool,
    /// The places in `values` of the estimates that stopped at an end of their range.
    pub on_bound: Vec<usize>,
    /// The pattern's summary function, if the method used one.
    pub observed: Vec<f64>,
    /// See [`Method::discrepancy`].
    pub discrepancy: Option<f64>,
    /// The least loss at each combination of the parameters' grids, the first varying fastest.
    pub profile: Vec<f64>,
}

impl Estimate {
    fn new(values: Vec<f64>, process: Arc<dyn Process>, loss: f64) -> Self {
        Self {
            values,
            process,
            loss,
            converged: true,
            on_bound: vec![],
            observed: vec![],
            discrepancy: None,
            profile: vec![],
        }
    }
}
