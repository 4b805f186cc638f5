//! The open parameters of a model, on scales on which a step of one is a large one.

use crate::description::{Family, Parameter};
use crate::numerics::minimise::Bounds;

#[derive(Clone, Copy)]
pub(super) enum Link {
    Identity,
    /// Of the excess over this.
    Log(f64),
    /// Like a logarithm far above this, but it reaches zero.
    Asinh(f64),
}

impl Link {
    fn apply(self, value: f64) -> f64 {
        match self {
            Self::Identity => value,
            Self::Log(least) => (value - least).ln(),
            Self::Asinh(unit) => (value / unit).asinh(),
        }
    }

    fn invert(self, x: f64) -> f64 {
        match self {
            Self::Identity => x,
            Self::Log(least) => least + x.exp(),
            Self::Asinh(unit) => unit * x.sinh().max(0.0),
        }
    }
}

pub(super) struct Coordinates {
    /// The fixed values, and one for the others.
    given: Vec<f64>,
    /// The index and the link of each parameter that is searched for.
    open: Vec<(usize, Link)>,
    pub bounds: Vec<Bounds>,
}

impl Coordinates {
    /// `range` gives an open parameter's link and bounds, unless the caller sets it another way.
    pub fn new(family: &Family, range: impl Fn(&Parameter) -> Option<(Link, Bounds)>) -> Self {
        let parameters = family.parameters();
        let searched = |(index, parameter): (usize, &&Parameter)| {
            let (link, (least, most)) = range(parameter).filter(|_| parameter.is_searched())?;
            Some(((index, link), (link.apply(least), link.apply(most))))
        };
        let (open, bounds) = parameters.iter().enumerate().filter_map(searched).unzip();
        Self {
            given: parameters.iter().map(|parameter| parameter.fixed().unwrap_or(1.0)).collect(),
            open,
            bounds,
        }
    }

    pub fn values(&self, x: &[f64]) -> Vec<f64> {
        let mut values = self.given.clone();
        self.open.iter().zip(x).for_each(|(&(index, link), &x)| values[index] = link.invert(x));
        values
    }

    /// The nearest place within the bounds.
    pub fn place(&self, values: &[f64]) -> Vec<f64> {
        let coordinate = |(&(index, link), &(least, most)): (&(usize, Link), &Bounds)| {
            link.apply(values[index]).max(least).min(most)
        };
        self.open.iter().zip(&self.bounds).map(coordinate).collect()
    }

    /// The indices of the values that are at an end of their range.
    pub fn on_bound(&self, values: &[f64]) -> Vec<usize> {
        let at_end = |((&(index, _), &(least, most)), x): ((&(usize, Link), &Bounds), f64)| {
            (x < least + 1e-3 || x > most - 1e-3).then_some(index)
        };
        self.open.iter().zip(&self.bounds).zip(self.place(values)).filter_map(at_end).collect()
    }
}
