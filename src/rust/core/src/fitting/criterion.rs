//! The traits of the second-order methods, which minimise a criterion.

use crate::data::Pattern;
use crate::geometry::Point;
use crate::process::Moments;
use crate::summaries::{OneMore, appending};
use crate::{Result, Task};

/// A way to measure how well processes fit the patterns of one window.
pub trait Method: Send + Sync {
    fn criteria(&self, pattern: &Pattern, task: &Task) -> Result<Criteria>;

    /// A function from a place to the criterion for `others` and a point there.
    fn with_one_more<'a>(
        &'a self,
        others: &'a [Point],
        task: &'a Task,
    ) -> Result<OneMore<'a, Option<Box<dyn Criterion>>>> {
        Ok(appending(others, move |pattern, out| {
            self.criteria(pattern, task).map(|criteria| *out = Some(criteria.exact))
        }))
    }

    /// The sketch alone, given the curve that the pattern's criteria had.
    fn sketch(
        &self,
        pattern: &Pattern,
        _observed: &[f64],
        task: &Task,
    ) -> Result<Box<dyn Criterion>> {
        Ok(self.criteria(pattern, task)?.sketch)
    }

    /// The longest distance that it looks at.
    fn reach(&self) -> f64;

    /// Whether it can tell one direction from another.
    fn is_directional(&self) -> bool;

    /// The integrated squared difference between the observed curve, if any, and the process's.
    fn discrepancy(&self, _observed: &[f64], _process: &dyn Moments) -> Option<f64> {
        None
    }

    /// The radii of the observed curve, if that is K with the isotropic correction.
    fn isotropic_k_radii(&self) -> Option<&[f64]> {
        None
    }
}

pub struct Criteria {
    pub exact: Box<dyn Criterion>,
    /// A cheaper criterion with nearly the same minima.
    pub sketch: Box<dyn Criterion>,
    pub observed: Vec<f64>,
}

/// A measure of how badly a process fits one pattern, as a sum over terms.
pub trait Criterion: Sync {
    /// Writes the terms for `process` and returns the loss.
    fn evaluate(&self, process: &dyn Moments, terms: &mut Vec<f64>) -> f64;

    /// See [`crate::numerics::minimise::Objective::derivatives`].
    fn derivatives(&self, terms: &[f64], slopes: &mut Vec<f64>, curvatures: &mut Vec<f64>);

    /// How far above the sketch's lowest loss another minimum may be and still win in the end.
    fn margin(&self, lowest: f64) -> f64;

    /// Whether the loss has no kinks, so that a descent that stops has found a minimum.
    fn is_smooth(&self) -> bool {
        true
    }
}
