//! The choices from which a model's description is made.

use crate::geometry::Point;
use crate::process::{ClusterScale, Kernel};

/// The slots of the parts that have a meaning of their own.
pub const PARENTS: &str = "parents";
pub const OFFSPRING: &str = "offspring";
pub const BASE: &str = "base";

/// The parts that a process holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Slots {
    Named(&'static [&'static str]),
    /// Several processes, whose parameters end in their number.
    Numbered,
    /// The interactions of a Gibbs process.
    Interactions,
    /// One process for each type.
    ByType,
}

impl Slots {
    pub const NONE: Self = Self::Named(&[]);

    /// A part that has no name answers to its number, from one.
    pub fn position(self, slot: &str) -> Option<usize> {
        match self {
            Self::Named(names) => names.iter().position(|&name| name == slot),
            Self::Numbered | Self::Interactions | Self::ByType => {
                slot.parse::<usize>().ok()?.checked_sub(1)
            }
        }
    }

    pub(super) fn has_room_for(self, count: usize) -> bool {
        if let Self::Named(names) = self { count == names.len() } else { count > 0 }
    }

    /// Whether the process only thins or superposes its parts.
    pub fn is_wrapper(self) -> bool {
        self == Self::Numbered || self.position(BASE).is_some()
    }
}

/// How a process's intensity follows from its parameters. The base is its first part.
#[derive(Debug, Clone, Copy)]
pub enum IntensityRule {
    /// It is the parameter whose role is the intensity.
    Parameter,
    /// The named cluster size times the base's. A fit sets the size in preference to the base.
    Size(&'static str),
    /// The named share of the base's. A fit sets the share only if it cannot set the base.
    Retention(&'static str),
    Function(IntensityFunction),
    /// The sum of the parts'.
    Sum,
}

/// An intensity that depends on the base's and on a parameter that a fit searches for.
#[derive(Debug, Clone, Copy)]
pub struct IntensityFunction {
    pub parameter: &'static str,
    /// From the parameter and the base's intensity to the process's.
    pub from_base: fn(f64, f64) -> f64,
    /// From the parameter and the process's intensity to the base's.
    pub to_base: fn(f64, f64) -> f64,
}

/// How the points of a process depend on each other.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Association {
    Independent,
    Clustered,
    /// They may repel.
    Interacting,
    /// As those of its parts do.
    AsParts,
    /// As those of its parts do, and in patches besides.
    Patchy,
}

/// How a process follows a trend.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum TrendRule {
    /// It is thinned, which leaves its pair correlation as it is.
    Thinned,
    /// The trend is its activity.
    Activity,
    /// Each of its parts is thinned.
    AsParts,
    /// It cannot. Any text is the whole of the error.
    Refused(Option<&'static str>),
}

/// The values that a pseudolikelihood tries for an interaction's range.
#[derive(Debug, Clone, Copy)]
pub enum RangeGrid {
    /// So many even steps up to the longest range allowed.
    Even(u32),
    /// So many even steps between two multiples of the pattern's least distance.
    NearClosestPair { steps: u32, from: f64, to: f64 },
}

/// A rough picture of a pattern's clustering.
pub struct Guess {
    pub radius: f64,
    /// The share of the clustering that the types have in common.
    pub shared: f64,
    /// The mean of `g - 1` within the radius, for each two types.
    pub excess: Vec<Vec<f64>>,
}

#[derive(Debug, PartialEq)]
pub struct KnownParents {
    pub points: Vec<Point>,
    /// That of the window in which they were mapped.
    pub area: f64,
}

impl KnownParents {
    /// The sum of their kernels at a place.
    pub fn density(&self, kernel: &dyn Kernel, p: Point) -> f64 {
        self.points.iter().map(|&parent| kernel.density(ClusterScale::FIXED, p - parent)).sum()
    }
}
