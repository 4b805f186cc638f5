//! Estimators: from a pattern to the open parameters of a model.

mod contrast;
mod evidence;
mod intensity;
mod search;
mod space;

use std::sync::Arc;

pub use contrast::{Contrast, ContrastSettings};
pub use intensity::IntensityOnly;

use crate::geometry::Point;
use crate::models::Process;
use crate::{Result, Task};

/// A method with all its settings, for patterns in one window. Data and replicates go through
/// the same one, so a refit cannot differ from the fit.
pub trait Estimator: Send + Sync {
    fn estimate(&self, points: &[Point], task: &Task) -> Result<Estimate>;

    /// How many standard errors more clustered than a Poisson process the pattern is, at the
    /// distance where that is most. `None` if the model is not about clustering.
    fn clustering(&self, points: &[Point], estimate: &Estimate, task: &Task)
    -> Result<Option<f64>>;
}

pub struct Estimate {
    /// Every parameter, fixed ones too, in the family's order.
    pub values: Vec<f64>,
    pub process: Arc<dyn Process>,
    /// What the method minimised.
    pub loss: f64,
    pub converged: bool,
    /// The places in `values` of the estimates that stopped at an end of their range.
    pub on_bound: Vec<usize>,
    /// The pattern's summary function, if the method used one.
    pub observed: Vec<f64>,
}
