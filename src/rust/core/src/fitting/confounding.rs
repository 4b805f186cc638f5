//! Parameters that no second-order criterion can tell apart, found from the moments' slopes.
//!
//! Thinning a Cox process, for one, changes only its intensity. The search then holds one
//! coordinate at a convention, so that every pattern gets the same choice among equal fits.

use nalgebra::{DMatrix, DVector};

use super::axis::{Axis, Link};
use super::space::Space;
use crate::Result;
use crate::description::{Family, Role};
use crate::numerics::Precision;
use crate::process::Moment;

const STEP: f64 = 1e-4;

#[derive(Default)]
pub(super) struct Confounding {
    /// The positions whose axes are held.
    pub held: Vec<usize>,
    /// The positions whose values depend on that.
    pub unidentified: Vec<usize>,
}

impl Confounding {
    pub fn new(family: &Family, space: &Space) -> Self {
        Self::among(family, space, &|axis| {
            axis.link == Link::Share || matches!(axis.role, Role::Retention | Role::Dispersion)
        })
    }

    /// Only the suspects may be held. One part can hide another at some scales, so this is the least
    /// found at several places. Where the model exists at none, there are no conventions.
    pub fn among(family: &Family, space: &Space, is_suspect: &dyn Fn(&Axis) -> bool) -> Self {
        let suspects: Vec<usize> =
            (0..space.dimension()).filter(|&axis| is_suspect(&space.axes[axis])).collect();
        let found = [0.618, 0.279, 0.847]
            .into_iter()
            .filter_map(|stride| Self::at(family, space, &suspects, stride).ok());
        found.min_by_key(|found| found.held.len()).unwrap_or_default()
    }

    fn at(family: &Family, space: &Space, suspects: &[usize], stride: f64) -> Result<Self> {
        let dimension = space.dimension();
        let mut found = Self::default();
        if suspects.is_empty() {
            return Ok(found);
        }
        // Any place will do at which no two scales are alike.
        let centre = space.likely(
            &(0..dimension)
                .map(|k| 0.3 + 0.5 * (stride * (k + 1) as f64).fract())
                .collect::<Vec<_>>(),
        );
        let radii: Vec<f64> =
            (0..90).map(|k| 20.0 * space.extent.reach * (-0.13 * f64::from(k)).exp()).collect();
        let moved = |step: &DVector<f64>| {
            space.values((DVector::from_column_slice(&centre) + step).as_slice())
        };
        let curve = |step: DVector<f64>| {
            let mut pcf = radii.clone();
            family.build(&moved(&step), Precision::Full)?.moment(Moment::Pcf, &radii, &mut pcf);
            Ok(DVector::from_vec(pcf).map(f64::ln_1p))
        };
        let along = |axis: usize| DVector::from_fn(dimension, |k, _| STEP * f64::from(k == axis));
        let slopes = (0..dimension).map(|axis| Ok(curve(along(axis))? - curve(-along(axis))?));
        let mut slopes = DMatrix::from_columns(&slopes.collect::<Result<Vec<_>>>()?);
        for &axis in suspects {
            let slope = slopes.column(axis).into_owned();
            slopes.column_mut(axis).fill(0.0);
            let mimic = slopes
                .clone()
                .svd(true, true)
                .solve(&slope, 1e-12)
                .unwrap_or_else(|_| DVector::zeros(dimension));
            if (&slope - &slopes * &mimic).norm() > 1e-6 * slope.norm() + 1e-13 {
                slopes.set_column(axis, &slope);
                continue;
            }
            let ridge = along(axis) - mimic * STEP;
            let ahead = moved(&ridge);
            let behind = moved(&-ridge);
            let changes = |&position: &usize| {
                (ahead[position] - behind[position]).abs() > 1e-2 * STEP * ahead[position].abs()
            };
            found.unidentified.extend((0..ahead.len()).filter(changes));
            found.held.push(space.axes[axis].position);
        }
        Ok(found)
    }
}
