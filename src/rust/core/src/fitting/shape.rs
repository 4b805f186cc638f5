//! The symmetries of an elliptical or skewed part.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::models::{Family, Role};

/// The places of a part's parameters of shape, and which of them are open.
pub(super) struct Shape {
    pub width: Option<usize>,
    /// Only if it is open.
    pub angle: Option<usize>,
    /// The first of the skew's two components.
    pub skew: Option<usize>,
    /// The same, if both are open.
    pub free_skew: Option<usize>,
    has_free_axes: bool,
}

impl Shape {
    /// Those of every part that has a shape. `fixed` is NaN for the open parameters.
    pub fn all(family: &Family, fixed: &[f64]) -> Vec<Self> {
        let is_open = |place: usize| fixed[place].is_nan();
        let shape = |(first, part): (usize, &Family)| {
            let find = |wanted: fn(Role) -> bool| {
                part.own.iter().position(|p| wanted(p.role)).map(|own| first + own)
            };
            let (width, skew) =
                (find(|role| role == Role::Width), find(|role| matches!(role, Role::Skew { .. })));
            width.or(skew).map(|_| Self {
                width,
                skew,
                angle: find(|role| role == Role::Angle).filter(|&angle| is_open(angle)),
                free_skew: skew.filter(|&first| is_open(first) && is_open(first + 1)),
                has_free_axes: width.is_some_and(|width| is_open(width - 1) && is_open(width)),
            })
        };
        family.placed_parts(0).into_iter().filter_map(shape).collect()
    }

    /// Puts the longer axis first and the angle in `[0, pi)`, where that leaves the kernel as it
    /// is. To a `blind` criterion, which sees no directions, that is so wherever the skew points.
    pub fn straighten(&self, values: &mut [f64], blind: bool) {
        if let Some(width) = self.width
            && self.has_free_axes
            && values[width] > values[width - 1]
            && (self.angle.is_some() || blind)
            && self.skew == self.free_skew
        {
            values.swap(width - 1, width);
            if let Some(angle) = self.angle.filter(|_| !blind) {
                values[angle] += FRAC_PI_2;
            }
            if let Some(first) = self.skew {
                (values[first], values[first + 1]) = (values[first + 1], -values[first]);
            }
        }
        if let Some(first) = self.free_skew.filter(|_| blind) {
            values[first..first + 2].iter_mut().for_each(|alpha| *alpha = alpha.abs());
        }
    }

    /// The turn that leaves the kernel as it is: half a circle, unless a fixed skew forbids that.
    pub fn period(&self, values: &[f64]) -> f64 {
        let is_skewed =
            self.skew.is_some_and(|first| values[first] != 0.0 || values[first + 1] != 0.0);
        if is_skewed && self.free_skew.is_none() { 2.0 * PI } else { PI }
    }

    /// Turns the axes by whole periods to the angle nearest `centre`. Half a circle reverses the
    /// skew along them.
    pub fn turn_towards(&self, values: &mut [f64], centre: f64) {
        let Some(angle) = self.angle else { return };
        let period = self.period(values);
        let turns = ((values[angle] - centre) / period).round();
        values[angle] -= turns * period;
        if let Some(first) = self.free_skew.filter(|_| turns % 2.0 != 0.0) {
            values[first..first + 2].iter_mut().for_each(|alpha| *alpha = -*alpha);
        }
    }
}
