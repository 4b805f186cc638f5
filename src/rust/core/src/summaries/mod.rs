//! Summary functions: the curves that describe a pattern.

mod censored;
mod combined;
mod constructed;
mod directional;
mod empty_space;
mod intensity;
mod lags;
mod nearest;
mod pairs;
mod radii;
mod second_order;
mod space_time;
mod spacing;
mod tiles;

use std::sync::Arc;

pub use combined::Combined;
pub use constructed::distances_beyond_pixels;
pub use empty_space::TestLocations;
pub use intensity::{LeaveOneOut, PointIntensity};
pub use lags::{LagCell, LagHistogram};
pub use nearest::NearestNeighbours;
pub use radii::Radii;
pub use space_time::SpaceTimeK;

use crate::geometry::{Frame, Point, Window};
use crate::{Error, Result, Task};

/// Something that turns patterns in one window into curves on one grid.
pub trait Summary: Send + Sync {
    /// The weight of each of the curve's values in an integral over the grid.
    fn quadrature(&self) -> Vec<f64>;

    /// A function from a pattern to its curve, which keeps its buffers between calls.
    fn estimator(&self) -> CurveEstimator<'_>;

    /// A function from a place to the curve of `others` and a point there.
    fn with_one_more<'a>(
        &'a self,
        others: &'a [Point],
        task: &'a Task,
    ) -> Result<OneMore<'a, [f64]>> {
        Ok(recomputed(self, others, task))
    }

    fn curve(&self, points: &[Point], task: &Task) -> Result<Vec<f64>> {
        let mut curve = vec![0.0; self.quadrature().len()];
        self.estimator()(points, task, &mut curve)?;
        Ok(curve)
    }
}

/// Writes a pattern's curve, with NaN wherever the estimate is undefined.
pub type CurveEstimator<'a> = Box<dyn FnMut(&[Point], &Task, &mut [f64]) -> Result<()> + 'a>;

/// Writes some result for a fixed pattern and one more point.
pub type OneMore<'a, T> = Box<dyn FnMut(Point, &mut T) -> Result<()> + 'a>;

/// Lets a function of whole patterns serve as a [`OneMore`], with no saving.
pub fn appending<'a, T: ?Sized>(
    others: &[Point],
    mut whole: impl FnMut(&[Point], &mut T) -> Result<()> + 'a,
) -> OneMore<'a, T> {
    let (mut points, last) = ([others, &[Point::ORIGIN]].concat(), others.len());
    Box::new(move |p, out| {
        points[last] = p;
        whole(&points, out)
    })
}

fn recomputed<'a, S: Summary + ?Sized>(
    summary: &'a S,
    others: &[Point],
    task: &'a Task,
) -> OneMore<'a, [f64]> {
    let mut estimate = summary.estimator();
    appending(others, move |points, out| estimate(points, task, out))
}

/// A summary function with its edge correction and smoothing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Statistic {
    K(PairCorrection),
    L(PairCorrection),
    Pcf(PairCorrection, Smoothing),
    /// K in each of this many sectors.
    SectorK(usize),
    /// The pair correlation on a lattice of lags, whose coordinates from zero up are the radii.
    PcfImage,
    G(Censoring),
    /// Test locations are the centres of pixels of the given size.
    F(Censoring, Point),
    J(Censoring, Point),
}

/// How the pairs that the window hides are made up for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum PairCorrection {
    None,
    Border,
    Translation,
    Isotropic,
}

/// How distances that the boundary cuts short are treated.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Censoring {
    None,
    Border,
    KaplanMeier,
}

/// The Epanechnikov kernel of a pair correlation estimate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Smoothing {
    pub half_width: f64,
    /// Whether each pair is divided by its own distance, instead of the whole sum by `r`.
    pub divide_by_distance: bool,
}

impl Statistic {
    /// The part of K or the pair correlation that comes from the neighbours of the points in
    /// `block`.
    pub fn prepare_share(
        self,
        window: &Arc<Window>,
        radii: &[f64],
        block: Frame,
        task: &Task,
    ) -> Result<impl Summary> {
        use second_order::{Curve, SecondOrder};
        let (curve, correction) = match self {
            Self::K(correction) if correction != PairCorrection::Border => (Curve::K, correction),
            Self::Pcf(correction, smoothing) => (Curve::Pcf(smoothing), correction),
            _ => {
                return Err(Error::input(
                    "The border correction is no sum over points. Refit with another `correction`.",
                ));
            }
        };
        Ok(SecondOrder::new(window, radii, curve, correction, task)?.centred_in(block))
    }

    /// Does the work that depends on the window alone. `radii` increase, and none is negative.
    pub fn prepare(
        self,
        window: &Arc<Window>,
        radii: &[f64],
        task: &Task,
    ) -> Result<Box<dyn Summary>> {
        self.prepare_reweighted(window, radii, None, task)
    }

    /// The same, where K, L and the pair correlation divide each pair by its points' `intensity`.
    pub fn prepare_reweighted(
        self,
        window: &Arc<Window>,
        radii: &[f64],
        intensity: Option<Arc<dyn PointIntensity>>,
        task: &Task,
    ) -> Result<Box<dyn Summary>> {
        use second_order::{Curve, SecondOrder};
        use spacing::Spacing;
        let pairs = |curve, correction| {
            SecondOrder::new(window, radii, curve, correction, task)
                .map(|plain| plain.reweighted(intensity))
        };
        Ok(match self {
            Self::K(correction) => Box::new(pairs(Curve::K, correction)?),
            Self::L(correction) => Box::new(pairs(Curve::L, correction)?),
            Self::Pcf(correction, smoothing) => Box::new(pairs(Curve::Pcf(smoothing), correction)?),
            Self::SectorK(sectors) => {
                Box::new(directional::SectorK::new(window, radii, sectors, task)?)
            }
            Self::PcfImage => Box::new(directional::PcfImage::new(window, radii, task)?),
            Self::G(censoring) => Box::new(Spacing::new(window, radii, censoring, true, None)?),
            Self::F(censoring, pixel) => {
                Box::new(Spacing::new(window, radii, censoring, false, Some(pixel))?)
            }
            Self::J(censoring, pixel) => {
                Box::new(Spacing::new(window, radii, censoring, true, Some(pixel))?)
            }
        })
    }
}

#[cfg(test)]
mod tests;
