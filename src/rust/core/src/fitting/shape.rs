//! The symmetries of an elliptical or skewed part.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::description::{Family, Located, Role};
use crate::geometry::Point;
use crate::numerics::convergence::median;

/// The indices of a part's parameters of shape, and which of them are open.
pub(super) struct Shape {
    /// The ellipse's first axis and its second.
    pub axes: Option<[usize; 2]>,
    /// Only if it is open.
    pub angle: Option<usize>,
    /// The skew's two components.
    pub skew: Option<[usize; 2]>,
    /// The same, if both are open.
    pub free_skew: Option<[usize; 2]>,
    has_free_axes: bool,
}

impl Shape {
    /// Those of every part that has a shape. `fixed` is NaN for the open parameters.
    pub fn all(family: &Family, fixed: &[f64]) -> Vec<Self> {
        let are_open = |pair: &[usize; 2]| pair.iter().all(|&index| fixed[index].is_nan());
        let shape = |part: Located| {
            let axes = part.find(Role::Length).zip(part.find(Role::Width)).map(<[usize; 2]>::from);
            let mut components = part.with_role(Role::is_skew);
            let skew = components.next().zip(components.next()).map(<[usize; 2]>::from);
            axes.or(skew).map(|_| Self {
                axes,
                skew,
                angle: part.find(Role::Angle).filter(|&angle| fixed[angle].is_nan()),
                free_skew: skew.filter(are_open),
                has_free_axes: axes.as_ref().is_some_and(are_open),
            })
        };
        family.root().descendants().into_iter().filter_map(shape).collect()
    }

    /// Puts the longer axis first and the angle in `[0, pi)`, where that leaves the kernel as it
    /// is. To a `blind` criterion, which sees no directions, that is so wherever the skew points.
    pub fn straighten(&self, values: &mut [f64], blind: bool) {
        if let Some([length, width]) = self.axes
            && self.has_free_axes
            && values[width] > values[length]
            && (self.angle.is_some() || blind)
            && self.skew == self.free_skew
        {
            values.swap(length, width);
            if let Some(angle) = self.angle.filter(|_| !blind) {
                values[angle] += FRAC_PI_2;
            }
            if let Some([along, across]) = self.skew {
                values.swap(along, across);
                values[across] = -values[across];
            }
        }
        for component in self.free_skew.filter(|_| blind).into_iter().flatten() {
            values[component] = values[component].abs();
        }
    }

    /// Puts each draw's longer axis first, and the angles round a median in `[0, pi)`.
    pub fn align(&self, rows: &mut [Vec<f64>]) {
        rows.iter_mut().for_each(|row| self.straighten(row, false));
        let Some(angle) = self.angle else { return };
        let period = self.period(&rows[0]);
        let laps = TAU / period;
        let mean =
            rows.iter().fold(Point::ORIGIN, |sum, row| sum + Point::direction(laps * row[angle]));
        let centre = mean.y.atan2(mean.x) / laps;
        rows.iter_mut().for_each(|row| self.turn_towards(row, centre));
        let middle = median(&rows.iter().map(|row| row[angle]).collect::<Vec<_>>());
        let centre = centre + middle.rem_euclid(period) - middle;
        rows.iter_mut().for_each(|row| self.turn_towards(row, centre));
    }

    /// The turn that leaves the kernel as it is: half a circle, unless a fixed skew forbids that.
    pub fn period(&self, values: &[f64]) -> f64 {
        let is_skewed = self.skew.into_iter().flatten().any(|component| values[component] != 0.0);
        if is_skewed && self.free_skew.is_none() { 2.0 * PI } else { PI }
    }

    /// Turns the axes by whole periods to the angle nearest `centre`. Half a circle reverses the
    /// skew along them.
    pub fn turn_towards(&self, values: &mut [f64], centre: f64) {
        let Some(angle) = self.angle else { return };
        let period = self.period(values);
        let turns = ((values[angle] - centre) / period).round();
        values[angle] -= turns * period;
        for component in self.free_skew.filter(|_| turns % 2.0 != 0.0).into_iter().flatten() {
            values[component] = -values[component];
        }
    }
}
