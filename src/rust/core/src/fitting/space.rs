//! The space that a fit searches: one coordinate, free of units, for each open parameter.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use crate::geometry::Point;
use crate::models::{Family, Role};
use crate::numerics::minimise::{Bounds, UNBOUNDED};

/// The sizes of the problem, which make the search the same in any units.
#[derive(Debug, Clone, Copy)]
pub struct Extent {
    pub area: f64,
    pub count: f64,
    /// The longest distance that the criterion looks at.
    pub reach: f64,
    /// If not, directions are held at a convention: an angle of zero, and a diagonal skew.
    pub directional: bool,
}

/// How a coordinate gives a parameter.
#[derive(Clone, Copy, PartialEq)]
enum Link {
    /// The log of its ratio to a unit.
    Log(f64),
    /// The log of its ratio to the parameter before it.
    Ratio,
    Identity,
    Asinh,
    /// The direction of a shape vector, whose length the coordinate before gave.
    Bearing,
}

struct Axis {
    place: usize,
    role: Role,
    link: Link,
    bounds: Bounds,
    /// Where minima are looked for. A descent may leave this range.
    likely: Bounds,
}

impl Axis {
    fn new(place: usize, role: Role, Extent { area, count, reach, .. }: Extent) -> Self {
        let logs = |link, bounds: Bounds, likely: Bounds| {
            (link, (bounds.0.ln(), bounds.1.ln()), (likely.0.ln(), likely.1.ln()))
        };
        let (link, bounds, likely) = match role {
            Role::Intensity | Role::Activity => {
                logs(Link::Log(area.recip()), (1e-6, 1e6 * count), (0.3, count * count.min(1e3)))
            }
            Role::Size => logs(Link::Log(1.0), (1e-6, 1e6), (0.1, count)),
            Role::Length => logs(Link::Log(reach), (1e-5, 1e3), (1e-3, 2.0)),
            Role::Width => logs(Link::Ratio, (0.01, 100.0), (0.2, 5.0)),
            Role::Freedom => logs(Link::Log(1.0), (0.25, 200.0), (1.0, 30.0)),
            // These two are fractions of what the intensity allows: see `Space::constrain`.
            Role::Spacing { .. } => logs(Link::Log(1.0), (0.01, 1.0), (0.2, 1.0)),
            Role::Strength => (Link::Identity, (0.0, 1.0), (0.1, 0.9)),
            Role::Exponent => logs(Link::Log(1.0), (0.01, 100.0), (0.3, 10.0)),
            Role::Range | Role::Core | Role::SoftCore => {
                logs(Link::Log(reach), (1e-3, 1.0), (0.04, 1.0))
            }
            Role::Angle => (Link::Identity, UNBOUNDED, (0.0, PI)),
            Role::Extension => (Link::Identity, (-3.0, 10.0), (-1.5, 2.0)),
            Role::Skew { most } => {
                let end = most.asinh();
                (Link::Asinh, (-end, end), (0.1 * end, 0.7 * end))
            }
        };
        Self { place, role, link, bounds, likely }
    }
}

pub struct Space {
    axes: Vec<Axis>,
    /// The fixed values, with NaN for the open ones.
    fixed: Vec<f64>,
    /// The parameters whose product is the intensity.
    factors: Vec<usize>,
    /// The open factor that is not searched, but set to match the pattern's intensity.
    matched: Option<usize>,
    width: Option<usize>,
    angle: Option<usize>,
    /// The place of the first of the two components of the skew.
    skew: Option<usize>,
    /// The places of a repelling process's intensity and of the parameter that it caps.
    repulsion: Option<(usize, usize)>,
    roles: Vec<Role>,
    extent: Extent,
}

impl Space {
    pub fn new(family: &Family, fixed: Vec<f64>, extent: Extent) -> Self {
        let roles: Vec<Role> = family.parameters().iter().map(|parameter| parameter.role).collect();
        let first = |wanted: fn(&Role) -> bool| roles.iter().position(wanted);
        let factors: Vec<usize> = (0..roles.len())
            .filter(|&i| matches!(roles[i], Role::Intensity | Role::Size))
            .collect();
        let mut space = Self {
            axes: Vec::new(),
            matched: factors.iter().copied().find(|&place| fixed[place].is_nan()),
            width: first(|role| *role == Role::Width),
            angle: first(|role| *role == Role::Angle),
            skew: first(|role| matches!(role, Role::Skew { .. })),
            repulsion: first(|role| *role == Role::Intensity)
                .zip(first(|role| matches!(role, Role::Spacing { .. } | Role::Strength))),
            roles: roles.clone(),
            fixed,
            factors,
            extent,
        };
        space.axes = (0..roles.len()).filter_map(|place| space.axis(place, roles[place])).collect();
        space
    }

    fn axis(&self, place: usize, role: Role) -> Option<Axis> {
        let blind = !self.extent.directional;
        if !self.is_open(place) || Some(place) == self.matched || (role == Role::Angle && blind) {
            return None;
        }
        let mut axis = Axis::new(place, role, self.extent);
        if role == (Role::Spacing { tied: true }) {
            return None;
        }
        if role == Role::Length && self.repulsion.is_some() {
            // Repelling parents must be simulated as far out as their offspring come from.
            (axis.bounds.1, axis.likely.1) = (0.0, 0.0);
        }
        if self.free_skew().is_some_and(|first| place == first + 1) {
            // Even blind to directions, a criterion sees the skew's bearing against an ellipse.
            let bearing =
                Axis { link: Link::Bearing, bounds: UNBOUNDED, likely: (0.0, PI), ..axis };
            return (!blind || self.width.is_some()).then_some(bearing);
        }
        Some(axis)
    }

    fn is_open(&self, place: usize) -> bool {
        self.fixed[place].is_nan()
    }

    /// The skew, if both its components are open.
    fn free_skew(&self) -> Option<usize> {
        self.skew.filter(|&first| self.is_open(first) && self.is_open(first + 1))
    }

    pub fn dimension(&self) -> usize {
        self.axes.len()
    }

    /// The coordinates along which criteria have separate minima.
    pub fn scale_axes(&self) -> impl Iterator<Item = usize> {
        (0..self.axes.len())
            .filter(|&axis| matches!(self.axes[axis].role, Role::Length | Role::Range))
    }

    pub fn bounds(&self) -> Vec<Bounds> {
        self.axes.iter().map(|axis| axis.bounds).collect()
    }

    /// Every parameter's value at `x`.
    pub fn values(&self, x: &[f64]) -> Vec<f64> {
        self.resolve(x).0
    }

    /// The values at `x`, and the place of any that had to be lowered for the process to exist.
    fn resolve(&self, x: &[f64]) -> (Vec<f64>, Option<usize>) {
        let mut values = self.fixed.clone();
        let mut bearing = FRAC_PI_4;
        if let Some(angle) = self.angle.filter(|&angle| self.is_open(angle)) {
            values[angle] = 0.0;
        }
        for (axis, &x) in self.axes.iter().zip(x) {
            match axis.link {
                Link::Log(unit) => values[axis.place] = unit * x.exp(),
                Link::Ratio => values[axis.place] = values[axis.place - 1] * x.exp(),
                Link::Identity => values[axis.place] = x,
                Link::Asinh => values[axis.place] = x.sinh(),
                Link::Bearing => bearing = x,
            }
        }
        if let Some(first) = self.free_skew() {
            let alpha = Point::direction(bearing) * values[first];
            (values[first], values[first + 1]) = (alpha.x, alpha.y);
        }
        self.match_intensity(&mut values);
        let lowered = self.constrain(&mut values);
        self.match_intensity(&mut values);
        (values, lowered)
    }

    fn match_intensity(&self, values: &mut [f64]) {
        if let Some(matched) = self.matched {
            let others = self.factors.iter().filter(|&&place| place != matched);
            let others: f64 = others.map(|&place| values[place]).product();
            values[matched] = self.extent.count / (self.extent.area * others);
        }
    }

    /// Keeps the area that repelling points exclude within the area that each has. That is the
    /// condition for a determinantal process to exist, and for Isham's approximation to be valid.
    fn constrain(&self, values: &mut [f64]) -> Option<usize> {
        let (intensity, capped) = self.repulsion?;
        let room = (PI * values[intensity]).recip();
        let load = if self.roles[capped] == Role::Strength {
            let full = values[capped + 1].powi(2) / room;
            if self.is_open(capped) {
                values[capped] = 1.0 - values[capped] * full.recip().min(1.0);
                return None;
            }
            let load = full * (1.0 - values[capped]);
            if load > 1.0 && self.is_open(capped + 1) {
                values[capped + 1] /= load.sqrt();
                return Some(capped + 1);
            }
            load
        } else if self.is_open(capped) {
            values[capped] =
                room.sqrt() * if values[capped].is_nan() { 1.0 } else { values[capped] };
            return None;
        } else {
            values[capped].powi(2) / room
        };
        (load > 1.0 && self.is_open(intensity) && self.matched != Some(intensity)).then(|| {
            values[intensity] /= load;
            intensity
        })
    }

    /// Whether a range makes the criterion jump, as it does for a Gibbs process's own pairs.
    pub fn has_jumps(&self) -> bool {
        !self.roles.contains(&Role::Size) && self.axes.iter().any(|axis| axis.role == Role::Range)
    }

    /// The place in the likely region that a point of the unit cube stands for.
    pub fn likely(&self, fractions: &[f64]) -> Vec<f64> {
        let place = |(axis, u): (&Axis, &f64)| axis.likely.0 + u * (axis.likely.1 - axis.likely.0);
        self.axes.iter().zip(fractions).map(place).collect()
    }

    /// `x`, moved to the parameter values that are not NaN in `given`.
    pub fn overlay(&self, x: &[f64], given: &[f64]) -> Vec<f64> {
        let mut values = self.values(x);
        values
            .iter_mut()
            .zip(given)
            .filter(|(_, given)| !given.is_nan())
            .for_each(|(v, g)| *v = *g);
        if let Some(first) = self.free_skew() {
            let (a, b) = (values[first], values[first + 1]);
            (values[first], values[first + 1]) = (a.hypot(b), b.atan2(a));
        }
        let coordinate = |axis: &Axis| {
            let value = values[axis.place];
            let room =
                self.repulsion.map_or(1.0, |(intensity, _)| (PI * values[intensity]).recip());
            let x = match axis.link {
                _ if axis.role == Role::Strength => {
                    (1.0 - value) * (values[axis.place + 1].powi(2) / room).max(1.0)
                }
                _ if matches!(axis.role, Role::Spacing { .. }) => (value / room.sqrt()).ln(),
                Link::Log(unit) => (value / unit).ln(),
                Link::Ratio => (value / values[axis.place - 1]).ln(),
                Link::Identity | Link::Bearing => value,
                Link::Asinh => value.asinh(),
            };
            x.clamp(axis.bounds.0, axis.bounds.1)
        };
        self.axes.iter().map(coordinate).collect()
    }

    /// The places of the parameters that `x` has at a bound.
    pub fn on_bound(&self, x: &[f64]) -> Vec<usize> {
        let stopped =
            |(axis, x): &(&Axis, &f64)| (*x - axis.bounds.0).min(axis.bounds.1 - *x) < 1e-3;
        let mut places: Vec<usize> =
            self.axes.iter().zip(x).filter(stopped).map(|(axis, _)| axis.place).collect();
        places.extend(self.resolve(x).1);
        places
            .extend(self.free_skew().filter(|first| places.contains(first)).map(|first| first + 1));
        places
    }

    /// The values at `x` with the longer axis first, the angle in `[0, pi)` and, where directions
    /// are not seen, the skew in the first quadrant. The criterion is the same there.
    pub fn canonical(&self, x: &[f64]) -> Vec<f64> {
        let mut values = self.values(x);
        let angle = self.angle.filter(|&angle| self.is_open(angle));
        let blind = !self.extent.directional;
        if let Some(width) = self.width
            && self.is_open(width - 1)
            && self.is_open(width)
            && values[width] > values[width - 1]
            && (angle.is_some() || blind)
            && self.skew == self.free_skew()
        {
            values.swap(width - 1, width);
            if let Some(angle) = angle.filter(|_| !blind) {
                values[angle] += FRAC_PI_2;
            }
            if let Some(first) = self.skew {
                (values[first], values[first + 1]) = (values[first + 1], -values[first]);
            }
        }
        if let Some(angle) = angle {
            // The second remainder catches a tiny negative angle that rounded up to pi.
            values[angle] = values[angle].rem_euclid(PI) % PI;
        }
        if let Some(first) = self.free_skew().filter(|_| blind) {
            values[first..first + 2].iter_mut().for_each(|alpha| *alpha = alpha.abs());
        }
        values
    }

    /// The values for the kernel turned by half a circle, if the open parameters allow that and it
    /// makes a difference. No second-order criterion can tell the two apart.
    pub fn mirrored(&self, values: &[f64]) -> Option<Vec<f64>> {
        let components = self.skew?..self.skew? + 2;
        let mut mirrored = values.to_vec();
        if components.clone().all(|place| self.is_open(place) || values[place] == 0.0) {
            components.for_each(|place| mirrored[place] = 0.0 - values[place]);
        } else {
            mirrored[self.angle.filter(|&angle| self.is_open(angle))?] += PI;
        }
        Some(mirrored)
    }
}
