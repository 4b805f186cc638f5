//! The proposed changes of a kernel's coordinates.

use super::coordinates::Priors;
use crate::description::Role;
use crate::geometry::Point;

/// A symmetric random change of the kernel's coordinates.
#[derive(Clone, Copy)]
pub(super) enum Change {
    Shift(usize),
    /// Turns the axes, and leaves a free skew pointing where it did.
    Turn(usize),
    /// Turns a free skew.
    Swing,
    /// Reverses the skew. No small steps could, as they would have to pass through a rounder
    /// kernel.
    Flip,
    /// Shifts the slope of a covariate at the parents.
    Slope(usize),
}

impl Priors {
    pub fn changes(&self) -> Vec<Change> {
        let can_flip = self.is_skewed()
            && self
                .open_in_kernel()
                .any(|position| matches!(self.roles[position], Role::Skew { .. } | Role::Angle));
        let change = |position: usize| {
            if self.roles[position] == Role::Angle {
                Change::Turn(position)
            } else {
                Change::Shift(position)
            }
        };
        self.open_in_kernel()
            .map(change)
            .chain(self.free_skew.map(|_| Change::Swing))
            .chain(can_flip.then_some(Change::Flip))
            .chain((self.fixed.len()..self.each.len()).map(Change::Slope))
            .collect()
    }

    pub fn apply(&self, change: Change, step: f64, x: &mut [f64]) {
        if let Change::Shift(position) | Change::Turn(position) | Change::Slope(position) = change {
            x[position] += step;
        }
        if let Change::Flip = change {
            let skews: Vec<usize> = self
                .open_in_kernel()
                .filter(|&position| matches!(self.roles[position], Role::Skew { .. }))
                .collect();
            skews.iter().for_each(|&position| x[position] = -x[position]);
            let angles = self
                .open_in_kernel()
                .filter(|&position| skews.is_empty() && self.roles[position] == Role::Angle);
            angles.for_each(|position| x[position] += std::f64::consts::PI.copysign(step));
        }
        if let (Change::Turn(_) | Change::Swing, Some([first, second])) = (change, self.free_skew) {
            let turned = Point::new(x[first], x[second]).rotated(Point::direction(-step));
            x[first] = turned.x;
            x[second] = turned.y;
        }
    }

    /// Reflects the open coordinates of a normal kernel about the values that best fit some `lags`.
    /// That is its own inverse, and keeps volumes.
    pub fn reflect(&self, lags: &[Point], x: &mut [f64]) {
        let values = self.values(x);
        let find = |role| self.kernel.clone().find(|&position| self.roles[position] == role);
        let back = Point::direction(-find(Role::Angle).map_or(0.0, |angle| values[angle]));
        let [mut along, mut across, mut product] = [0.0; 3];
        for lag in lags.iter().map(|lag| lag.rotated(back)) {
            along += lag.x * lag.x;
            across += lag.y * lag.y;
            product += lag.x * lag.y;
        }
        for position in self.open_in_kernel() {
            let squares = match self.roles[position] {
                Role::Angle => {
                    x[position] += (2.0 * product).atan2(along - across);
                    continue;
                }
                Role::Width => across,
                _ if find(Role::Width).is_some() => along,
                _ => along.midpoint(across),
            };
            x[position] = (squares / lags.len() as f64).ln() - x[position];
        }
    }
}
