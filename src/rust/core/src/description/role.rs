//! What parameters do, and what follows from that: their domains and their default priors.

/// What a parameter does, which tells a fit how to search for it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    /// Points per unit area. The process's intensity is proportional to it.
    Intensity,
    /// A mean cluster size. The process's intensity is proportional to it.
    Size,
    /// The reach of a cluster.
    Length,
    /// The second axis of an ellipse, whose first is its part's first length.
    Width,
    /// A reach that is at least its part's first length.
    OuterLength,
    /// The share of the offspring in the first part of a mixture.
    Weight,
    /// The direction of an ellipse's first axis.
    Angle,
    /// A component of a shape vector, whose length a fit keeps below `most`.
    Skew { most: f64 },
    /// Degrees of freedom.
    DegreesOfFreedom,
    /// The shape of a kernel's peak, which is above `least`.
    Shape { least: f64 },
    /// The extension parameter of a skew-t law.
    Extension,
    /// A determinantal scale, which its part's intensity caps. If `tied`, it equals that cap.
    Spacing { tied: bool },
    /// The factor of each point in a Gibbs process.
    Activity,
    /// The factor of a close pair.
    Strength,
    /// The distance within which points interact.
    Range,
    /// The power to which a pair's factor is raised.
    Exponent,
    /// A hard core, which is all that its interaction does.
    Core,
    /// A hard core from which the factor rises smoothly.
    SoftCore,
    /// The factor of an interaction that may attract as well as repel.
    Factor,
    /// The number of neighbours beyond which more add nothing.
    Saturation,
    /// The time within which events interact, or over which they are correlated.
    Duration,
    /// The variance of a log intensity.
    Variance,
    /// The share of the points that a thinning keeps.
    Retention,
    /// The mean number of offspring of a point, whose offspring have offspring in turn.
    Branching,
    /// The squared coefficient of variation of the clusters' weights.
    Dispersion,
    /// The standard deviation of the log of the clusters' bandwidths.
    Spread,
    /// The factor of a shared field in a type's log intensity.
    Loading,
}

/// The values that a parameter can take.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Support {
    pub least: f64,
    pub includes_least: bool,
    pub most: f64,
    /// Completes "must be" in an error.
    pub wording: &'static str,
}

impl Support {
    pub const NOT_NEGATIVE: Self = Self::from(0.0, f64::INFINITY, "a number of at least 0");

    pub const fn above(least: f64, most: f64, wording: &'static str) -> Self {
        Self { least, includes_least: false, most, wording }
    }

    pub const fn from(least: f64, most: f64, wording: &'static str) -> Self {
        Self { least, includes_least: true, most, wording }
    }
}

impl Role {
    /// The name by which R knows it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Intensity => "intensity",
            Self::Size => "size",
            Self::Length => "length",
            Self::Width => "width",
            Self::OuterLength => "outer_length",
            Self::Weight => "weight",
            Self::Angle => "angle",
            Self::Skew { .. } => "skew",
            Self::DegreesOfFreedom => "freedom",
            Self::Shape { .. } => "shape",
            Self::Extension => "extension",
            Self::Spacing { .. } => "spacing",
            Self::Activity => "activity",
            Self::Strength => "strength",
            Self::Range => "range",
            Self::Exponent => "exponent",
            Self::Core => "core",
            Self::SoftCore => "soft_core",
            Self::Factor => "factor",
            Self::Saturation => "saturation",
            Self::Duration => "duration",
            Self::Variance => "variance",
            Self::Retention => "retention",
            Self::Branching => "branching",
            Self::Dispersion => "dispersion",
            Self::Spread => "spread",
            Self::Loading => "loading",
        }
    }

    /// The domain of a parameter that declares none of its own.
    pub const fn support(self) -> Support {
        const ENDLESS: f64 = f64::INFINITY;
        match self {
            Self::Retention => Support::above(0.0, 1.0, "a number above 0 and at most 1"),
            Self::Weight => Support::from(0.0, 1.0, "a number from 0 to 1"),
            Self::Branching => Support::above(0.0, 0.99, "a number above 0 and at most 0.99"),
            Self::Dispersion | Self::Spread | Self::Strength | Self::SoftCore | Self::Exponent => {
                Support::NOT_NEGATIVE
            }
            Self::Angle | Self::Loading => Support::from(-ENDLESS, ENDLESS, "a finite number"),
            Self::Skew { .. } => Support::from(-1e5, 1e5, "a number between -1e5 and 1e5"),
            Self::Extension => Support::from(-3.0, ENDLESS, "a number of at least -3"),
            _ => Support::above(0.0, ENDLESS, "a positive number"),
        }
    }

    /// Whether a user may give a grid of values for it.
    pub fn can_be_profiled(self) -> bool {
        self.is_distance()
            || matches!(
                self,
                Self::DegreesOfFreedom
                    | Self::Shape { .. }
                    | Self::Extension
                    | Self::Saturation
                    | Self::Duration
            )
    }

    /// Whether it is a distance at which an interaction changes.
    pub fn is_distance(self) -> bool {
        matches!(self, Self::Range | Self::Core | Self::SoftCore)
    }

    /// Whether a Gibbs density is log-linear in it, or in its logarithm.
    pub fn is_strength(self) -> bool {
        matches!(self, Self::Strength | Self::Exponent | Self::Factor)
    }

    /// Whether it sets how many points there are, and changes nothing else.
    pub fn is_level(self) -> bool {
        matches!(self, Self::Intensity | Self::Activity | Self::Size)
    }

    pub fn is_skew(self) -> bool {
        matches!(self, Self::Skew { .. })
    }

    /// A value on the scale on which its prior is normal.
    pub fn prior_scale(self, value: f64) -> f64 {
        match self {
            Self::Skew { .. } => value.asinh(),
            Self::Angle | Self::Extension => value,
            Self::Weight => (value / (1.0 - value)).ln(),
            _ => value.ln(),
        }
    }
}
