//! The choice of the field's cells, which are made smaller until the posterior's mode settles.
//!
//! Cells hide the field's detail. A covariate that varies at that scale then takes its place, and
//! the covariance comes out too smooth. Only the mode is found on each grid, which costs a small
//! part of the integration that follows.

use nalgebra::DVector;

use super::FieldBayes;
use super::cells::Cells;
use super::hyperparameters::Hyperparameters;
use super::lattice::Peak;
use super::propagation::Conditional;
use super::vecchia::Neighbourhoods;
use crate::description::Family;
use crate::geometry::Point;
use crate::process::Design;
use crate::{Error, Result, Task};

/// The most work in one factorisation.
const MAX_WORK: f64 = 4e9;
/// The estimates have settled if halving the cells moved none by over this many standard deviations.
/// What is left is as much again if the error falls with the cells' side, and a third if with their
/// area.
const SETTLED: f64 = 0.7;
/// Cells are in step with a nugget's if twice the ratio of their sides is this near to 1, 2, 3 or 4.
const IN_STEP: f64 = 0.1;

pub(super) struct Grid {
    block: [usize; 2],
    pub cells: Cells,
    pub neighbourhoods: Neighbourhoods,
}

/// The mode on the grid that was chosen.
pub(super) struct Refined {
    /// `None` if that is the first.
    pub grid: Option<Grid>,
    pub peak: Peak<Conditional>,
    /// If the estimates have not settled: the last `shifts`, for a halving.
    pub drift: Option<[f64; 2]>,
}

impl Grid {
    /// The grid of `block`, or else the largest smaller one that is not in step with a nugget.
    pub fn first(design: &Design, family: &Family, block: [usize; 2]) -> Result<Self> {
        let given = Self::new(design, family, block)?;
        let most = block[0].max(block[1]);
        Ok(match given.is_in_step(family) {
            true => given.first_of((1..most).rev(), design, family).unwrap_or(given),
            false => given,
        })
    }

    fn new(design: &Design, family: &Family, block: [usize; 2]) -> Result<Self> {
        let cells = Cells::new(design, block);
        let neighbourhoods = Neighbourhoods::new(&cells, family);
        if cells.count() as f64 * (neighbourhoods.width as f64 + 100.0).powi(2) > MAX_WORK {
            return Err(Error::Limit(format!(
                "A field of {} cells would take too long. Raise `eps`.",
                cells.count()
            )));
        }
        Ok(Self { block, cells, neighbourhoods })
    }

    /// The grid whose cells are nearest to half as wide, among those that can be afforded.
    fn finer(&self, design: &Design, family: &Family) -> Option<Self> {
        let most = self.block[0].max(self.block[1]);
        let half = most.div_ceil(2);
        self.first_of((half..most).chain((1..half).rev()), design, family)
    }

    /// The first usable grid among those whose cells have such longer `sides`, in pixels.
    fn first_of(
        &self,
        sides: impl Iterator<Item = usize>,
        design: &Design,
        family: &Family,
    ) -> Option<Self> {
        let most = self.block[0].max(self.block[1]);
        let scaled = |side: usize| self.block.map(|pixels| (pixels * side).div_ceil(most));
        sides
            .filter_map(|side| Self::new(design, family, scaled(side)).ok())
            .find(|grid| grid.block == [1, 1] || !grid.is_in_step(family))
    }

    /// A nugget's grid lies at random, and the cells' covariance is the mean over where. If the two
    /// grids keep in step, all cells are cut alike, and a pattern's covariance is far from that mean.
    fn is_in_step(&self, family: &Family) -> bool {
        let step = self.cells.raster.step();
        family.parameter("cell").and_then(|cell| cell.fixed()).is_some_and(|cell| {
            let ratios = [step.x, step.y].map(|side| 2.0 * side / cell);
            ratios.iter().any(|ratio| (ratio - ratio.round().clamp(1.0, 4.0)).abs() < IN_STEP)
        })
    }

    fn side(&self) -> f64 {
        let step = self.cells.raster.step();
        (step.x * step.y).sqrt()
    }
}

impl FieldBayes {
    pub(super) fn refine(&self, points: &[Point], task: &Task) -> Result<Refined> {
        let Self { design, family, hyperparameters, grid: first, .. } = self;
        if !self.settings.refines {
            return Ok(Refined {
                grid: None,
                peak: self.peak(first, points, None, task)?,
                drift: None,
            });
        }
        let coarse = Grid::new(design, family, first.block.map(|pixels| 2 * pixels))?;
        let mut last = (coarse.side(), self.peak(&coarse, points, None, task)?);
        let mut chosen = None;
        loop {
            let grid = chosen.as_ref().unwrap_or(first);
            let peak = self.peak(grid, points, Some(&last.1), task)?;
            // A step short of a halving shows only part of the error.
            let shifts =
                self.shifts(&last.1, &peak).map(|shift| shift / (last.0 / grid.side() - 1.0));
            let values = hyperparameters.values(peak.centre.as_slice()).0;
            let step = grid.cells.raster.step();
            let is_fine = step.x.max(step.y) <= Hyperparameters::shortest(family, &values);
            let drift = shifts.iter().any(|&shift| shift > SETTLED).then_some(shifts);
            let finer = if drift.is_none() && is_fine { None } else { grid.finer(design, family) };
            if finer.is_none() {
                return Ok(Refined { grid: chosen, peak, drift });
            }
            last = (grid.side(), peak);
            chosen = finer;
        }
    }

    /// The largest moves of a slope and of another coordinate, in standard deviations. The
    /// intercept follows the variance, so it is left out.
    fn shifts(&self, old: &Peak<Conditional>, new: &Peak<Conditional>) -> [f64; 2] {
        let [before, after] = [old, new].map(|peak| self.regression.coefficients(&peak.state.mean));
        let slopes = (after - before).component_div(&self.regression.errors(&new.state.root));
        let spreads = DVector::from_fn(new.centre.len(), |k, _| new.axes.row(k).norm());
        let others = (&new.centre - &old.centre).component_div(&spreads);
        [&slopes.as_slice()[1..], others.as_slice()]
            .map(|shifts| shifts.iter().fold(0.0, |most, shift| shift.abs().max(most)))
    }
}
