//! One coordinate of a search, free of units, and the parameter that it stands for.

use std::f64::consts::PI;

use crate::description::Role;
use crate::numerics::minimise::{Bounds, UNBOUNDED};

/// A fit expects at least this many parents in the window. With fewer, its simulations would be
/// empty but for a rare, huge cluster.
pub(super) const FEWEST_PARENTS: f64 = 0.1;
/// The most parents for each point, where every one of them must be simulated.
pub(super) const MOST_SIMULATED_PARENTS: f64 = 30.0;

/// The sizes of the problem, which make the search the same in any units.
#[derive(Debug, Clone, Copy)]
pub struct Extent {
    /// With times it is a volume.
    pub area: f64,
    pub count: f64,
    /// The longest distance that the criterion looks at.
    pub reach: f64,
    /// If not, directions are held at a convention: an angle of zero, and a diagonal skew.
    pub directional: bool,
    /// Whether every trial must be simulated, which narrows the ranges to what is affordable.
    pub simulated: bool,
}

impl Extent {
    /// For a likelihood, which sees directions and simulates nothing.
    pub fn new(area: f64, count: f64, reach: f64) -> Self {
        Self { area, count, reach, directional: true, simulated: false }
    }
}

/// How a coordinate gives a parameter.
#[derive(Clone, Copy, PartialEq)]
pub enum Link {
    /// The log of its ratio to a unit.
    Log(f64),
    /// The log of its ratio to the parameter with this index.
    Ratio(usize),
    /// The log of its excess over a bound.
    Excess(f64),
    Identity,
    /// Like a logarithm far above this unit, but it passes through zero.
    Asinh(f64),
    Logit,
    /// The direction of a shape vector, whose length its first component's coordinate gives.
    Bearing,
    /// The log odds of the part of a superposition that it sets the intensity of.
    Share,
}

impl Link {
    /// The parameter at the coordinate `x`, given the `values` of those before it.
    #[inline]
    pub fn value(self, x: f64, values: &[f64]) -> f64 {
        match self {
            Self::Log(unit) => unit * x.exp(),
            Self::Ratio(other) => values[other] * x.exp(),
            Self::Excess(least) => least + x.exp(),
            Self::Identity | Self::Bearing => x,
            Self::Asinh(unit) => unit * x.sinh(),
            Self::Logit => (1.0 + (-x).exp()).recip(),
            Self::Share => x.exp(),
        }
    }

    /// The inverse of that.
    pub fn coordinate(self, value: f64, values: &[f64]) -> f64 {
        match self {
            Self::Log(unit) => (value / unit).ln(),
            Self::Ratio(other) => (value / values[other]).ln(),
            Self::Excess(least) => (value - least).ln(),
            Self::Identity | Self::Bearing => value,
            Self::Asinh(unit) => (value / unit).asinh(),
            Self::Logit => (value / (1.0 - value)).ln(),
            Self::Share => value.ln(),
        }
    }
}

/// A link with the bounds and the likely part of its coordinate.
#[derive(Clone, Copy)]
pub struct Range(Link, Bounds, Bounds);

impl Range {
    /// From the ends of the ratio or the excess whose logarithm the coordinate is.
    pub fn of_ratios(link: Link, bounds: Bounds, likely: Bounds) -> Self {
        Self(link, (bounds.0.ln(), bounds.1.ln()), (likely.0.ln(), likely.1.ln()))
    }

    /// From the ends of the parameter, for a search that brings its own starts.
    pub fn between(link: Link, least: f64, most: f64) -> Self {
        let bounds = (link.coordinate(least, &[]), link.coordinate(most, &[]));
        Self(link, bounds, bounds)
    }

    /// With types, any one set of parents or field may vanish, as others are left.
    pub fn with_zero(role: Role, area: f64, count: f64) -> Option<Self> {
        match role {
            Role::Intensity => {
                Some(Self::between(Link::Asinh(0.5 / area), 0.0, 100.0 * count / area))
            }
            Role::Variance => Some(Self::between(Link::Asinh(0.1), 0.0, 10.0)),
            Role::DegreesOfFreedom => Some(Self::between(Link::Log(1.0), 0.25, 20.0)),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub position: usize,
    pub role: Role,
    pub link: Link,
    pub bounds: Bounds,
    /// Where minima are looked for. A descent may leave this range.
    pub likely: Bounds,
}

impl Axis {
    /// It has the role's usual range, unless another is `given`.
    pub fn new(position: usize, role: Role, extent: Extent, given: Option<Range>) -> Self {
        let Range(link, bounds, likely) = given.unwrap_or_else(|| Self::usual(role, extent));
        Self { position, role, link, bounds, likely }
    }

    fn usual(role: Role, Extent { area, count, reach, simulated, .. }: Extent) -> Range {
        let logs = Range::of_ratios;
        let plain = |bounds, likely| logs(Link::Log(1.0), bounds, likely);
        match role {
            Role::Intensity | Role::Activity if simulated => logs(
                Link::Log(area.recip()),
                (FEWEST_PARENTS, MOST_SIMULATED_PARENTS * count),
                (2.0, count),
            ),
            Role::Intensity | Role::Activity => logs(
                Link::Log(area.recip()),
                (FEWEST_PARENTS, 1e6 * count),
                (0.3, count * count.min(1e3)),
            ),
            Role::Size if simulated => plain((0.05, 1e3), (1.0, 20.0)),
            Role::Size => plain((1e-6, 1e6), (0.1, count)),
            Role::Length if simulated => logs(Link::Log(reach), (2e-3, 2.0), (0.03, 0.7)),
            Role::Length => logs(Link::Log(reach), (1e-5, 1e3), (1e-3, 2.0)),
            // `Space::axis` makes these two ratios to the first length.
            Role::Width => plain((0.01, 100.0), (0.2, 5.0)),
            Role::OuterLength => plain((1.0, 300.0), (1.5, 12.0)),
            Role::Weight => Range(Link::Logit, (-5.0, 5.0), (-1.5, 1.5)),
            Role::Shape { least } => logs(Link::Excess(least), (0.02, 50.0), (0.15, 5.0)),
            Role::DegreesOfFreedom => plain((0.25, 200.0), (1.0, 30.0)),
            // These two can be fractions of what the intensity allows: see `Repulsion`.
            Role::Spacing { .. } => plain((0.01, 1.0), (0.2, 1.0)),
            Role::Strength => Range(Link::Identity, (0.0, 1.0), (0.1, 0.9)),
            Role::Exponent => plain((0.01, 100.0), (0.3, 10.0)),
            Role::Range | Role::Core | Role::SoftCore | Role::Duration => {
                logs(Link::Log(reach), (1e-3, 1.0), (0.04, if simulated { 0.5 } else { 1.0 }))
            }
            Role::Factor => plain((0.01, 30.0), (0.4, 2.5)),
            Role::Saturation => plain((1.0, 8.0), (1.0, 3.0)),
            Role::Variance => plain((1e-4, 12.0), (0.1, 6.0)),
            Role::Dispersion => plain((1e-3, 30.0), (0.1, 2.5)),
            Role::Spread => plain((0.01, 1.5), (0.1, 1.0)),
            // From about 0.02 to 0.993, and from 0.001 to 0.953.
            Role::Retention => Range(Link::Logit, (-4.0, 5.0), (-2.0, 2.0)),
            Role::Branching => Range(Link::Logit, (-7.0, 3.0), (-2.0, 2.0)),
            Role::Angle => Range(Link::Identity, UNBOUNDED, (0.0, PI)),
            Role::Loading => Range(Link::Identity, (-3.0, 3.0), (-1.0, 1.0)),
            Role::Extension => Range(Link::Identity, (-3.0, 10.0), (-1.5, 2.0)),
            Role::Skew { most } => {
                let end = most.asinh();
                Range(Link::Asinh(1.0), (-end, end), (0.1 * end, 0.7 * end))
            }
        }
    }

    pub fn share(position: usize, role: Role) -> Self {
        Self { position, role, link: Link::Share, bounds: (-6.0, 6.0), likely: (-2.0, 2.0) }
    }
}
