//! The space that a fit searches: one coordinate, free of units, for each open parameter.

use crate::models::{Family, Role};
use crate::numerics::minimise::Bounds;

/// The sizes of the problem, which make the search the same in any units.
#[derive(Debug, Clone, Copy)]
pub struct Extent {
    pub area: f64,
    pub count: f64,
    /// The longest distance that the criterion looks at.
    pub reach: f64,
}

/// How one parameter is searched: as the logarithm of its ratio to `unit`.
struct Axis {
    place: usize,
    role: Role,
    unit: f64,
    bounds: Bounds,
    /// Where minima are looked for. A descent may leave this range.
    likely: Bounds,
}

impl Axis {
    fn new(place: usize, role: Role, Extent { area, count, reach }: Extent) -> Self {
        let (unit, bounds, likely) = match role {
            Role::Intensity => (area.recip(), (1e-6, 1e6 * count), (0.3, count * count.min(1e3))),
            Role::Size => (1.0, (1e-6, 1e6), (0.1, count)),
            Role::Length => (reach, (1e-5, 1e3), (1e-3, 2.0)),
        };
        let log = |(lower, upper): Bounds| (f64::ln(lower), f64::ln(upper));
        Self { place, role, unit, bounds: log(bounds), likely: log(likely) }
    }
}

pub struct Space {
    axes: Vec<Axis>,
    /// The fixed values, with NaN for the open ones.
    template: Vec<f64>,
    /// The parameters whose product is the intensity.
    factors: Vec<usize>,
    /// The open factor that is not searched, but set to match the pattern's intensity.
    matched: Option<usize>,
    intensity: f64,
}

impl Space {
    pub fn new(family: &Family, extent: Extent) -> Self {
        let parameters = family.parameters();
        let is_factor =
            |&place: &usize| matches!(parameters[place].role, Role::Intensity | Role::Size);
        let open = (0..parameters.len()).filter(|&place| parameters[place].value.is_none());
        let matched = open.clone().find(is_factor);
        Self {
            axes: (open.filter(|&place| Some(place) != matched))
                .map(|place| Axis::new(place, parameters[place].role, extent))
                .collect(),
            template: parameters.iter().map(|p| p.value.unwrap_or(f64::NAN)).collect(),
            factors: (0..parameters.len()).filter(is_factor).collect(),
            matched,
            intensity: extent.count / extent.area,
        }
    }

    pub fn dimension(&self) -> usize {
        self.axes.len()
    }

    /// The coordinates along which criteria have separate minima.
    pub fn scale_axes(&self) -> impl Iterator<Item = usize> {
        self.axes.iter().position(|axis| axis.role == Role::Length).into_iter()
    }

    pub fn bounds(&self) -> Vec<Bounds> {
        self.axes.iter().map(|axis| axis.bounds).collect()
    }

    /// Every parameter's value at `x`.
    pub fn values(&self, x: &[f64]) -> Vec<f64> {
        let mut values = self.template.clone();
        for (axis, x) in self.axes.iter().zip(x) {
            values[axis.place] = axis.unit * x.exp();
        }
        if let Some(matched) = self.matched {
            let others = self.factors.iter().filter(|&&place| place != matched);
            values[matched] = self.intensity / others.map(|&place| values[place]).product::<f64>();
        }
        values
    }

    /// The place in the likely region that a point of the unit cube stands for.
    pub fn likely(&self, fractions: &[f64]) -> Vec<f64> {
        let place = |(axis, u): (&Axis, &f64)| axis.likely.0 + u * (axis.likely.1 - axis.likely.0);
        self.axes.iter().zip(fractions).map(place).collect()
    }

    /// `x`, moved to the parameter values that are not NaN in `values`.
    pub fn overlay(&self, x: &[f64], values: &[f64]) -> Vec<f64> {
        let coordinate = |(axis, &x): (&Axis, &f64)| {
            let given = (values[axis.place] / axis.unit).ln();
            if given.is_nan() { x } else { given.clamp(axis.bounds.0, axis.bounds.1) }
        };
        self.axes.iter().zip(x).map(coordinate).collect()
    }

    /// The places of the parameters that `x` has at a bound.
    pub fn on_bound(&self, x: &[f64]) -> Vec<usize> {
        let stopped =
            |(axis, x): &(&Axis, &f64)| (*x - axis.bounds.0).min(axis.bounds.1 - *x) < 1e-3;
        self.axes.iter().zip(x).filter(stopped).map(|(axis, _)| axis.place).collect()
    }
}
