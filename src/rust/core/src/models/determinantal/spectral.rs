//! The spectral method: choose eigenfunctions, and draw from the projection on them.
use crate::data::Pattern;
use crate::geometry::{Frame, Point};
use crate::process::{Route, Simulator};
use crate::random::{Generator, exponential};

use super::projection;
use crate::{Result, Task};

/// The eigenfunctions and eigenvalues of a kernel on a torus.
pub(super) trait Spectrum: Send + Sync {
    type Basis: projection::Basis;

    fn torus(&self) -> Frame;

    /// Keeps each eigenfunction with probability its eigenvalue.
    fn select(&self, rng: &mut Generator) -> Self::Basis;
}

pub(super) struct Spectral<S>(pub S);

impl<S: Spectrum> Simulator for Spectral<S> {
    fn simulate(&self, rng: &mut Generator, task: &Task, pattern: &mut Pattern) -> Result<Route> {
        let points = pattern.cleared();
        projection::sample(&self.0.select(rng), rng, task, points)?;
        let low = self.0.torus().low;
        let size = self.0.torus().size();
        points.iter_mut().for_each(|p| *p = low + Point::new(p.x * size.x, p.y * size.y));
        Ok(Route::Exact)
    }
}

/// Visits each whole number below `count` with probability `chance`. It skips by geometric gaps,
/// so the cost follows the number visited.
pub(super) fn for_each_chosen(
    count: f64,
    chance: f64,
    rng: &mut Generator,
    mut visit: impl FnMut(f64, &mut Generator),
) {
    let rate = -(-chance).ln_1p();
    let mut index = (exponential(rng) / rate).floor();
    while index < count {
        visit(index, rng);
        index += 1.0 + (exponential(rng) / rate).floor();
    }
}
