//! The trait of a summary function.

use crate::data::Pattern;
use crate::geometry::Point;
use crate::{Result, Task};

/// Something that turns patterns in one domain into curves on one grid.
pub trait Summary: Send + Sync {
    /// The weight of each of the curve's values in an integral over the grid.
    fn quadrature(&self) -> Vec<f64>;

    /// A function from a pattern to its curve, which keeps its buffers between calls.
    fn estimator(&self) -> CurveEstimator<'_>;

    /// Whether the curve depends on the places alone, so that [`Self::with_one_more`] also serves
    /// a pattern with marks.
    fn ignores_marks(&self) -> bool {
        false
    }

    /// A function from a place to the curve of `others` and a point there.
    fn with_one_more<'a>(
        &'a self,
        others: &'a [Point],
        task: &'a Task,
    ) -> Result<OneMore<'a, [f64]>> {
        Ok(recomputed(self, others, task))
    }

    fn curve(&self, pattern: &Pattern, task: &Task) -> Result<Vec<f64>> {
        let mut curve = vec![0.0; self.quadrature().len()];
        self.estimator()(pattern, task, &mut curve)?;
        Ok(curve)
    }
}

/// Writes a pattern's curve, with NaN wherever the estimate is undefined.
pub type CurveEstimator<'a> = Box<dyn FnMut(&Pattern, &Task, &mut [f64]) -> Result<()> + 'a>;

/// Writes some result for a fixed pattern and one more point.
pub type OneMore<'a, T> = Box<dyn FnMut(Point, &mut T) -> Result<()> + 'a>;

/// Lets a function of whole patterns serve as a [`OneMore`], with no saving.
pub fn appending<'a, T: ?Sized>(
    others: &[Point],
    mut whole: impl FnMut(&Pattern, &mut T) -> Result<()> + 'a,
) -> OneMore<'a, T> {
    let mut pattern = Pattern::from([others, &[Point::ORIGIN]].concat());
    let last = others.len();
    Box::new(move |p, out| {
        pattern.points[last] = p;
        whole(&pattern, out)
    })
}

pub(super) fn recomputed<'a, S: Summary + ?Sized>(
    summary: &'a S,
    others: &[Point],
    task: &'a Task,
) -> OneMore<'a, [f64]> {
    let mut estimate = summary.estimator();
    appending(others, move |pattern, out| estimate(pattern, task, out))
}

/// Curves of one set of places, whose marks are shuffled among them.
pub trait Shuffled: Sync {
    type Mark: Clone + Sync;

    /// Those of the data.
    fn marks(&self) -> &[Self::Mark];

    /// How many shuffles to give [`Self::curves`] at once.
    fn batch(&self) -> usize;

    fn curves(&self, shuffles: &[Vec<Self::Mark>], task: &Task) -> Result<Vec<Vec<f64>>>;
}
