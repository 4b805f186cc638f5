//! The second-order moments of a model, whether it has types, times or neither.

use std::sync::Arc;

use crate::Result;
use crate::description::Family;
use crate::geometry::Point;
use crate::numerics::Precision;
use crate::process::{Moment, Multitype, Process, SpaceTime};

/// A model without types has the one pair `[0, 0]`.
#[derive(Clone)]
pub enum ModelMoments {
    Plain(Arc<dyn Process>),
    Timed(Arc<dyn SpaceTime>),
    Dependent(Arc<dyn Multitype>),
    /// Those of each type.
    Independent(Vec<Self>),
}

impl ModelMoments {
    #[inline]
    pub fn new(family: &Family, values: &[f64], precision: Precision) -> Result<Self> {
        Ok(if family.is_by_part() {
            let parts = family.with(values).parts();
            let each = parts.map(|part| Self::new(part.family(), part.values(), precision));
            Self::Independent(each.collect::<Result<_>>()?)
        } else if family.as_multitype().is_some() {
            Self::Dependent(family.build_multitype(values)?)
        } else if let Some(model) = family.build_space_time(values)? {
            Self::Timed(model.into())
        } else {
            Self::Plain(family.build(values, precision)?)
        })
    }

    /// What links two types, or `None` if they are independent.
    pub fn between(&self, [a, b]: [usize; 2]) -> Option<&Self> {
        if let Self::Independent(each) = self { (a == b).then(|| &each[a]) } else { Some(self) }
    }

    /// It is NaN for a model with times.
    #[inline]
    pub fn moment(&self, pair: [usize; 2], moment: Moment, radii: &[f64], out: &mut [f64]) {
        match self.between(pair) {
            None => out.iter_mut().zip(radii).for_each(|(value, &r)| *value = moment.poisson(r)),
            Some(Self::Plain(process)) => process.moment(moment, radii, out),
            Some(Self::Dependent(types)) if types.cross_moment(pair, moment, radii, out) => {}
            Some(_) => out.fill(f64::NAN),
        }
    }

    /// The pair correlation at each lag, up to a factor that depends on the distance alone. Types
    /// that depend on each other have no direction.
    pub fn pcf_at(&self, pair: [usize; 2], lags: &[Point], out: &mut [f64]) {
        match self.between(pair) {
            Some(Self::Plain(process)) => process.pcf_at(lags, out),
            _ => out.fill(1.0),
        }
    }

    /// What each cell of distance and time lag adds to K beyond its volume, by time lag for each
    /// radius in turn. The cells have these outer edges. See [`SpaceTime::excess_k`].
    pub fn excess_in_cells(&self, radii: &[f64], time_lags: &[f64], step: f64, out: &mut Vec<f64>) {
        let width = time_lags.len();
        out.resize(radii.len() * width, 0.0);
        let model = match self {
            Self::Timed(model) => Some(&**model),
            Self::Plain(process) => process.space_time(),
            _ => None,
        };
        let Some(model) = model else { return out.fill(f64::NAN) };
        model.excess_k(radii, time_lags, step, out);
        (width..out.len()).rev().for_each(|cell| out[cell] -= out[cell - width]);
        out.chunks_mut(width).for_each(|row| (1..width).rev().for_each(|k| row[k] -= row[k - 1]));
    }
}
