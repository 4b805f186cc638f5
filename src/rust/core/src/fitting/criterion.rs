//! The traits of the second-order methods, which minimise a criterion.

use std::sync::Arc;

use super::axis::{Extent, Range};
use super::evidence;
use super::moments::ModelMoments;
use super::sample::Sample;
use crate::description::{Family, Role};
use crate::geometry::Point;
use crate::summaries::OneMore;
use crate::{Result, Task};

/// A function from the place of one more point to the criteria.
pub type Update<'a> = OneMore<'a, Option<Criteria>>;

/// A way to measure how well models fit the samples of one layout.
pub trait Method: Send + Sync {
    fn criteria(&self, sample: &Sample, task: &Task) -> Result<Criteria>;

    /// For one pattern of some points and one more, if that is quicker than finding the criteria
    /// afresh. They need no sketch.
    fn with_one_more<'a>(&'a self, _: &'a [Point], _: &'a Task) -> Result<Option<Update<'a>>> {
        Ok(None)
    }

    /// The longest distance that it looks at.
    fn reach(&self) -> f64;

    /// Whether it can tell one direction from another.
    fn is_directional(&self) -> bool {
        false
    }

    /// Where a parameter is searched for, if that is not its role's usual range.
    fn range(&self, _: Role, _: Extent) -> Option<Range> {
        None
    }

    /// Values from which to search, if the family's description gives any. They take the place of
    /// the screening.
    fn starts(&self, _: &Family, _: &Criteria, _: &Task) -> Result<Vec<Vec<f64>>> {
        Ok(Vec::new())
    }

    /// The integrated squared difference between the observed curve, if any, and the model's.
    fn discrepancy(&self, _: &Criteria, _: &ModelMoments) -> Option<f64> {
        None
    }

    /// For each type, by how many standard errors it is more clustered than a Poisson process. It
    /// is given the criteria and their least loss.
    fn clustering(&self, sample: &Sample, _: (&Criteria, f64), task: &Task) -> Result<Vec<f64>> {
        evidence::clustering(sample, self.reach(), task)
    }
}

#[derive(Clone)]
pub struct Criteria {
    pub exact: Arc<dyn Criterion>,
    /// A cheaper criterion with nearly the same minima.
    pub sketch: Arc<dyn Criterion>,
    /// The sample's curves, if the method has any.
    pub observed: Arc<[f64]>,
}

/// A measure of how badly a model fits one sample, as a sum over terms.
pub trait Criterion: Send + Sync {
    /// Writes the terms for `model` and returns the loss.
    fn evaluate(&self, model: &ModelMoments, terms: &mut Vec<f64>) -> f64;

    /// See [`crate::numerics::minimise::Objective::derivatives`].
    fn derivatives(&self, terms: &[f64], slopes: &mut Vec<f64>, curvatures: &mut Vec<f64>);

    /// How far above the sketch's lowest loss another minimum may be and still win in the end. The
    /// default suits a log-likelihood.
    fn margin(&self, lowest: f64) -> f64 {
        4.0 + 0.02 * lowest.abs()
    }

    /// Whether the loss has no kinks, so that a descent that stops has found a minimum.
    fn is_smooth(&self) -> bool {
        true
    }
}
