//! The coordinates of the covariance's open parameters and of the smooths' penalties.
//!
//! They are logarithms, with independent normal priors. An ellipse whose angle is open has its mean
//! log scale, and a vector as long as half the log of its axes' ratio that points at twice the angle.
//! Those stay regular where the ellipse is a circle.

use nalgebra::{DMatrix, DVector};

use crate::description::{Family, Role};
use crate::fitting::point_estimate::meets_limit;
use crate::fitting::prior::Prior;
use crate::geometry::Point;
use crate::{Error, Result};

/// The prior of each component of that vector. The axes' ratio is under 7 in 95% of its draws.
const STRETCH: Prior = Prior { mean: 0.0, sd: 0.4 };
/// The range in which the model has Matérn's `nu`.
const SMOOTHNESS: [f64; 2] = [0.1, 1e3];
/// The length of the first axes along which the mode is sought.
const FIRST_AXIS: f64 = 0.25;

pub(super) struct Hyperparameters {
    /// One for each coordinate, those of the smooths last.
    pub priors: Vec<Prior>,
    /// The family's values, NaN for the open ones.
    fixed: Vec<f64>,
    /// The index and the role of the parameter behind each of the first coordinates.
    open: Vec<(usize, Role)>,
    /// The indices of the length, the width and the angle, if the angle is open.
    ellipse: Option<[usize; 3]>,
}

impl Hyperparameters {
    /// `priors` has one for each of the family's parameters, and `smooths` one for each smooth.
    pub fn new(family: &Family, priors: &[Prior], smooths: &[Prior]) -> Result<Self> {
        let parameters = family.parameters();
        let fixed: Vec<f64> =
            parameters.iter().map(|parameter| parameter.fixed().unwrap_or(f64::NAN)).collect();
        let is_open = |&(index, role): &(usize, Role)| fixed[index].is_nan() && !role.is_level();
        let open: Vec<_> =
            parameters.iter().map(|parameter| parameter.role).enumerate().filter(is_open).collect();
        let find = |role| family.root().find(role).filter(|&index| fixed[index].is_nan());
        let ellipse = match [Role::Length, Role::Width, Role::Angle].map(find) {
            [Some(length), Some(width), Some(angle)] => Some([length, width, angle]),
            [_, _, None] => None,
            _ => {
                return Err(Error::input(
                    "With `method = \"bayes\"`, an open `angle` needs both scales to be open too.",
                ));
            }
        };
        let prior = |&(index, role): &(usize, Role)| match role {
            Role::Width | Role::Angle if ellipse.is_some() => STRETCH,
            _ => priors[index],
        };
        let priors = open.iter().map(prior).chain(smooths.iter().copied()).collect();
        Ok(Self { priors, fixed, open, ellipse })
    }

    /// The parameters whose `draws` meet a limit of the model.
    pub fn on_bound(&self, draws: &[Vec<f64>]) -> Vec<usize> {
        let is_held = |&&(index, role): &&(usize, Role)| {
            role == Role::DegreesOfFreedom && meets_limit(&draws[index], SMOOTHNESS)
        };
        self.open.iter().filter(is_held).map(|&(index, _)| index).collect()
    }

    /// The coordinates' prior means, with the first axes along which the mode is sought.
    pub fn start(&self) -> (DVector<f64>, DMatrix<f64>) {
        let each = |read: fn(&Prior) -> f64| {
            DVector::from_iterator(self.priors.len(), self.priors.iter().map(read))
        };
        (each(|prior| prior.mean), DMatrix::from_diagonal(&each(|prior| FIRST_AXIS.min(prior.sd))))
    }

    /// The field's shortest scale, among some values of the family.
    pub fn shortest(family: &Family, values: &[f64]) -> f64 {
        let scales = [Role::Length, Role::Width].map(|role| family.root().find(role));
        scales.iter().flatten().map(|&index| values[index]).fold(f64::INFINITY, f64::min)
    }

    pub fn ln_prior(&self, x: &[f64]) -> f64 {
        self.priors.iter().zip(x).map(|(prior, &coordinate)| prior.ln_density(coordinate)).sum()
    }

    /// The family's values with an intensity of one, and each smooth's standard deviation.
    pub fn values(&self, x: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut values: Vec<f64> =
            self.fixed.iter().map(|&value| if value.is_nan() { 1.0 } else { value }).collect();
        for (&(index, role), coordinate) in self.open.iter().zip(x) {
            values[index] = match role {
                Role::DegreesOfFreedom => coordinate.exp().clamp(SMOOTHNESS[0], SMOOTHNESS[1]),
                _ => coordinate.exp(),
            };
        }
        if let Some([length, width, angle]) = self.ellipse {
            let stretch = Point::new(values[width].ln(), values[angle].ln());
            values[width] = values[length] / stretch.norm().exp();
            values[length] *= stretch.norm().exp();
            values[angle] = 0.5 * stretch.y.atan2(stretch.x);
        }
        (values, x[self.open.len()..].iter().map(|coordinate| coordinate.exp()).collect())
    }
}
