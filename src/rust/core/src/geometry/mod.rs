//! Points, observation windows and neighbour searches.

mod boundary;
mod covariance;
mod coverage_bounds;
mod discs;
mod grid;
mod mask;
mod point;
mod raster;
mod slabs;
mod window;

pub use covariance::SetCovariance;
pub use coverage_bounds::coverage_bounds;
pub use discs::{Coverage, lens};
pub use grid::{Grid, Neighbours};
pub use mask::Mask;
pub use point::{Frame, Point};
pub use raster::Raster;
pub use window::Window;
