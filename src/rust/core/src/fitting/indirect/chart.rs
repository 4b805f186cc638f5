//! The coordinates in which an indirect fit simulates and regresses.
//!
//! A search's coordinates do not suit a regression. An angle means nothing for a circle, and the
//! summaries stop changing long before the log of a background, or a skew, reaches its end. In a
//! chart, summaries are nearly linear up to those ends.

use crate::description::Role;
use crate::fitting::axis::{Axis, Link};
use crate::fitting::space::Space;
use crate::geometry::Point;
use crate::numerics::minimise::Bounds;

/// The widest spread of any coordinate in a design, and those of a level and of a skew's `delta`.
const MOST_SPREAD: f64 = 0.8;
const LEVEL_SPREAD: f64 = 0.6;
const DIRECTION_SPREAD: f64 = 0.4;

#[derive(Clone, Copy, PartialEq)]
enum Warp {
    None,
    /// The square root of a parameter whose log is the coordinate.
    Root,
    /// The arcsine of the root of a share whose log odds is the coordinate.
    Arcsine,
}

impl Warp {
    fn of(axis: &Axis) -> Self {
        match (axis.link, axis.role) {
            (Link::Share | Link::Logit, _) => Self::Arcsine,
            (Link::Log(_), Role::Dispersion | Role::Spread | Role::Variance) => Self::Root,
            _ => Self::None,
        }
    }

    fn apply(self, x: f64) -> f64 {
        match self {
            Self::None => x,
            Self::Root => (0.5 * x).exp(),
            Self::Arcsine => 2.0 * (0.5 * x).exp().atan(),
        }
    }

    /// It is infinite beyond the ends.
    fn undo(self, y: f64) -> f64 {
        match self {
            Self::None => y,
            Self::Root => 2.0 * y.max(0.0).ln(),
            Self::Arcsine => 2.0 * (0.5 * y.clamp(0.0, std::f64::consts::PI)).tan().ln(),
        }
    }
}

/// Maps a space's coordinates, followed by some log levels, to smooth ones.
pub struct Chart {
    axes: Vec<Axis>,
    /// The axes of each open ellipse: its length, its width and its angle.
    ellipses: Vec<[usize; 3]>,
    /// The axes of each open skew: its length and its bearing, and any angle that this is from.
    skews: Vec<([usize; 2], Option<usize>)>,
    pub bounds: Vec<Bounds>,
}

impl Chart {
    /// Each level may move by a factor of about 400 from its start.
    pub fn new(space: &Space, levels: &[f64]) -> Self {
        let axis = |position: usize| space.axes.iter().position(|axis| axis.position == position);
        let mut bounds = space.bounds();
        bounds.extend(levels.iter().map(|level| (level - 6.0, level + 6.0)));
        let (mut ellipses, mut skews) = (Vec::new(), Vec::new());
        for shape in &space.shapes {
            let angle = shape.angle.and_then(axis);
            let pair = |[first, second]: [usize; 2]| Some([axis(first)?, axis(second)?]);
            let ellipse = shape.axes.and_then(pair).zip(angle);
            // A fixed skew turns with the axes, so that they cannot be swapped.
            let ellipse = ellipse.filter(|_| shape.skew == shape.free_skew);
            ellipses.extend(ellipse.map(|([length, width], angle)| [length, width, angle]));
            skews.extend(shape.free_skew.and_then(pair).map(|pair| (pair, angle)));
        }
        Self { axes: space.axes.clone(), ellipses, skews, bounds }
    }

    /// An ellipse becomes its mean log axis and a vector of its elongation. A skew becomes the
    /// vector of Azzalini's `delta`.
    pub fn smooth(&self, x: &[f64]) -> Vec<f64> {
        let mut y = x.to_vec();
        y.iter_mut().zip(&self.axes).for_each(|(y, axis)| *y = Warp::of(axis).apply(*y));
        for &[length, width, angle] in &self.ellipses {
            let elongation = Point::direction(2.0 * x[angle]) * -x[width];
            (y[length], y[width], y[angle]) =
                (x[length] + 0.5 * x[width], elongation.x, elongation.y);
        }
        for &([length, bearing], angle) in &self.skews {
            let turn = x[bearing] + angle.map_or(0.0, |angle| x[angle]);
            let delta = Point::direction(turn) * x[length].tanh();
            (y[length], y[bearing]) = (delta.x, delta.y);
        }
        y
    }

    /// The inverse of that, moved within the bounds, and whether it was within them.
    pub fn place(&self, y: &[f64]) -> (Vec<f64>, bool) {
        let mut x = y.to_vec();
        x.iter_mut().zip(&self.axes).for_each(|(x, axis)| *x = Warp::of(axis).undo(*x));
        for &[length, width, angle] in &self.ellipses {
            x[width] = -y[width].hypot(y[angle]);
            (x[length], x[angle]) = (y[length] - 0.5 * x[width], 0.5 * y[angle].atan2(y[width]));
        }
        for &([length, bearing], angle) in &self.skews {
            x[length] = y[length].hypot(y[bearing]).min(1.0).atanh();
            x[bearing] = y[bearing].atan2(y[length]) - angle.map_or(0.0, |angle| x[angle]);
        }
        let within = |(x, bounds): (&f64, &Bounds)| x.clamp(bounds.0, bounds.1);
        let kept: Vec<f64> = x.iter().zip(&self.bounds).map(within).collect();
        let is_within = kept == x;
        (kept, is_within)
    }

    fn is_direction(axis: &Axis) -> bool {
        axis.role == Role::Angle || axis.link == Link::Bearing
    }

    /// The widest standard deviation that a design gives each smooth coordinate.
    pub fn spreads(&self) -> Vec<f64> {
        let spread = |axis: &Axis| match Warp::of(axis) {
            _ if Self::is_direction(axis) || axis.role.is_skew() => DIRECTION_SPREAD,
            _ if axis.role == Role::Width => DIRECTION_SPREAD,
            warp => {
                ((warp.apply(axis.likely.1) - warp.apply(axis.likely.0)) / 3.0).min(MOST_SPREAD)
            }
        };
        let mut spreads: Vec<f64> = self.axes.iter().map(spread).collect();
        spreads.resize(self.bounds.len(), LEVEL_SPREAD);
        spreads
    }

    /// How far each coordinate is from the middle of its likely range, in widths of that range. As
    /// a penalty, it moves only an estimate about which the data say little.
    pub fn remoteness(&self, x: &[f64]) -> impl Iterator<Item = f64> {
        self.axes.iter().zip(x).filter(|(axis, _)| !Self::is_direction(axis)).map(|(axis, &x)| {
            let (x, (least, most)) = (if axis.role.is_skew() { x.abs() } else { x }, axis.likely);
            (x - least.midpoint(most)) / (most - least)
        })
    }
}
