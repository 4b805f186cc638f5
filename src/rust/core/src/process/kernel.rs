//! The trait of an offspring kernel: the law of an offspring's offset from its parent.

use std::sync::Arc;

use super::circular::StretchedLaw;
use super::law::Law;
use super::traits::Moment;
use crate::geometry::{Axes, Point, Span};
use crate::numerics::Precision;
use crate::numerics::order::sort_by_value;
use crate::random::{Generator, Streams};

/// What the offspring of one parent have in common: the factor on their precision.
#[derive(Debug, Clone, Copy)]
pub struct ClusterScale(pub f64);

impl ClusterScale {
    /// That of every cluster, if siblings share nothing.
    pub const FIXED: Self = Self(1.0);
}

/// The kernel of offspring that share no scale, as those of two parents do not.
pub enum Unrelated {
    /// Siblings share nothing either.
    Same,
    Other(Box<dyn Kernel>),
    /// Their lag has no formula.
    Unknown,
}

impl Unrelated {
    pub fn kernel(&self) -> Option<&dyn Kernel> {
        if let Self::Other(kernel) = self { Some(&**kernel) } else { None }
    }
}

/// Given their cluster's scale, offspring are independent. The methods that have a default only
/// offer a shortcut or a further fitting method, so leaving one out changes no result.
pub trait Kernel: Send + Sync {
    fn cluster_scale(&self, rng: &mut Generator) -> ClusterScale;

    fn sample(&self, cluster_scale: ClusterScale, rng: &mut Generator) -> Point;

    fn density(&self, cluster_scale: ClusterScale, offset: Point) -> f64;

    /// A number that the density nowhere exceeds.
    fn density_bound(&self, cluster_scale: ClusterScale) -> f64;

    /// For K, the chance that two siblings are within `r`. For the pair correlation, the density
    /// of their lag, averaged over directions.
    fn siblings(&self, moment: Moment, precision: Precision, radii: &[f64], out: &mut [f64]);

    /// The density of the lag between two siblings.
    fn sibling_density(&self, precision: Precision, lags: &[Point], out: &mut [f64]);

    fn span(&self) -> Span;

    fn unrelated(&self) -> Unrelated;

    /// The standard form, if offspring are independent.
    fn law(&self) -> Option<Box<dyn Law>> {
        None
    }

    /// If the kernel has an edge: one as wide that has none.
    fn softened(&self) -> Option<Arc<dyn Kernel>> {
        None
    }

    /// The same law in a form that is quicker to simulate, if it has one.
    fn stretched_law(&self) -> Option<StretchedLaw> {
        None
    }

    /// The axes, if the kernel is normal and not skewed.
    fn normal_axes(&self) -> Option<Axes> {
        None
    }

    /// The variance of each coordinate, if it is also circular.
    fn circular_variance(&self) -> Option<f64> {
        self.normal_axes()?.radius().map(|sigma| sigma * sigma)
    }

    /// As [`Kernel::siblings`], for the lag plus circular normal noise of the given variance.
    /// Returns `false`, and writes nothing, unless the kernel has a shortcut for that.
    fn widened_siblings(
        &self,
        _variance: f64,
        _: Moment,
        _: Precision,
        _radii: &[f64],
        _out: &mut [f64],
    ) -> bool {
        false
    }

    /// If the kernel is skewed: axes of about its spread, the first along the skew.
    fn skew_axes(&self) -> Option<Axes>;
}

/// The distance beyond which lies 1e-3 of the kernel's squared density, from a fixed sample.
pub fn kernel_reach(kernel: &dyn Kernel) -> f64 {
    let rng = &mut Streams::new(0).get(0);
    let draw = |_| {
        let cluster_scale = kernel.cluster_scale(rng);
        let offset = kernel.sample(cluster_scale, rng);
        (offset.norm(), kernel.density(cluster_scale, offset))
    };
    let mut draws: Vec<(f64, f64)> =
        (0..2000).map(draw).filter(|(r, k)| (r + k).is_finite()).collect();
    sort_by_value(&mut draws, |draw| -draw.0);
    let mut allowed = 1e-3 * draws.iter().map(|(_, density)| density).sum::<f64>();
    let exceeds = |(_, density): &&(f64, f64)| {
        allowed -= density;
        allowed < 0.0
    };
    draws.iter().find(exceeds).map_or(0.0, |(distance, _)| *distance)
}
