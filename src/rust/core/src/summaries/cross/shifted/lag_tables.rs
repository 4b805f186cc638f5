//! How much of a window, and how many of its points, stay inside it after a shift.

use crate::geometry::{Point, SetCovariance, Window};
use crate::{Result, Task};

/// The lattice has this many steps from zero to each side.
const STEPS: usize = 24;
const SIDE: usize = 2 * STEPS + 1;

/// A function of the lag, interpolated on a lattice that is centred on zero.
pub(super) struct LagTable {
    step: Point,
    values: Vec<f64>,
}

impl LagTable {
    fn new(extent: Point, task: &Task, value: impl Fn(Point) -> f64 + Sync) -> Result<Self> {
        let step = extent * (STEPS as f64).recip();
        let offset = |index: usize| index as f64 - STEPS as f64;
        let columns = task.quiet().map(SIDE, |column, task| {
            let lag = |row| Point::new(offset(column) * step.x, offset(row) * step.y);
            (0..SIDE).map(|row| task.check().map(|()| value(lag(row)))).collect::<Result<Vec<_>>>()
        })?;
        Ok(Self { step, values: columns.concat() })
    }

    pub fn of_area(covariance: &SetCovariance, extent: Point, task: &Task) -> Result<Self> {
        Self::new(extent, task, |lag| covariance.at(lag))
    }

    pub fn of_points(
        points: &[Point],
        window: &Window,
        extent: Point,
        task: &Task,
    ) -> Result<Self> {
        Self::new(extent, task, |lag| {
            points.iter().filter(|&&p| lag == Point::ORIGIN || window.contains(p + lag)).count()
                as f64
        })
    }

    #[inline]
    pub fn at(&self, lag: Point) -> f64 {
        let locate = |position: f64| {
            let position = (position + STEPS as f64).clamp(0.0, (SIDE - 1) as f64);
            let index = (position as usize).min(SIDE - 2);
            (index, position - index as f64)
        };
        let (column, across) = locate(lag.x / self.step.x);
        let (row, up) = locate(lag.y / self.step.y);
        let along = |column: usize| {
            let ends = &self.values[column * SIDE + row..];
            ends[0] + up * (ends[1] - ends[0])
        };
        along(column) + across * (along(column + 1) - along(column))
    }
}
