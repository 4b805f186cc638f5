//! Summaries from the points of one type to those of another.

mod intensity;
mod labelled;
mod overlap;
mod parents;
mod prepare;
mod relative;
mod second_order;
mod shifted;
mod spacing;
mod types;

pub use intensity::{IntensityByType, TypedIntensity, WithMerged};
pub use labelled::LabelledPairs;
pub use overlap::{OverlapScaled, TypeTrends};
pub use parents::WithParents;
pub(super) use second_order::CrossSecondOrder;
pub use shifted::Shifted;
pub(super) use types::Groups;
pub use types::{CrossStatistic, TypePair, types_of};

#[cfg(test)]
mod tests;
