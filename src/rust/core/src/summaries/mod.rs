//! Summary functions: the curves that describe a pattern.

mod aspects;
mod censored;
mod cluster_scale;
mod combined;
mod constructed;
mod corrections;
mod cross;
mod dataset_summary;
mod directional;
mod empty_space;
mod fixed_pairs;
mod intensity;
mod lags;
mod marks;
mod moving_event;
mod nearest;
mod neighbour_counts;
mod neighbourhoods;
mod pair_cells;
mod pair_curves;
mod pairs;
mod pooled;
mod radii;
mod second_order;
mod space_time;
mod spacing;
mod statistic;
mod summary;
mod tiles;
mod timed_pairs;

pub use cluster_scale::ClusterScale;
pub use combined::Combined;
pub use constructed::distances_beyond_pixels;
pub use corrections::{Censoring, PairCorrection, Smoothing, ZeroCorrection};
pub use cross::{
    CrossStatistic, IntensityByType, LabelledPairs, OverlapScaled, Shifted, TypePair, TypeTrends,
    TypedIntensity, WithMerged, WithParents, types_of,
};
pub use dataset_summary::DatasetSummary;
pub use empty_space::TestLocations;
pub use intensity::{LeaveOneOut, PointIntensity};
pub use lags::{LagCell, LagHistogram};
pub use marks::MarkFunction;
pub use moving_event::MovingEvent;
pub use nearest::NearestNeighbours;
pub use neighbour_counts::neighbour_counts;
pub use neighbourhoods::{Detail, Neighbourhoods, RADII, Search};
pub use pair_cells::PairCells;
pub use pair_curves::{PairCurves, Reweighted};
pub use pooled::{PooledSummary, WeightedMean, ordered_pairs};
pub use radii::Radii;
pub use second_order::{Floored, IntensityMap, scattered_angle};
pub use statistic::Statistic;
pub use summary::{OneMore, Shuffled, Summary, appending};
pub use timed_pairs::TimedPairs;

#[cfg(test)]
mod tests;
