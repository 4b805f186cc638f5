//! Points, observation windows and neighbour searches.

mod arcs;
mod axes;
mod bare_area;
mod boundary;
mod covariance;
mod coverage_bounds;
mod discs;
mod event_grid;
mod grid;
mod interior;
mod mask;
mod point;
mod raster;
mod recording;
mod rounding;
mod slabs;
mod turned_grid;
mod window;

pub use axes::{Axes, Span};
pub use covariance::SetCovariance;
pub use coverage_bounds::coverage_bounds;
pub use discs::{Coverage, lens};
pub use event_grid::{Event, EventGrid};
pub use grid::{Grid, Neighbours};
pub use mask::Mask;
pub use point::{Frame, Point};
pub use raster::Raster;
pub use recording::Recording;
pub use rounding::Rounding;
pub use window::Window;
