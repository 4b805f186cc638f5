//! The constructed covariate of Illian, Sørbye and Rue (2012).

use crate::geometry::{Grid, Point, Raster};
use crate::{Result, Task};

/// For each pixel, the distance from its centre to the nearest point in another pixel. It is
/// infinite if there is none.
pub fn distances_beyond_pixels(points: &[Point], raster: Raster, task: &Task) -> Result<Vec<f64>> {
    let mut grid = Grid::default();
    let spacing = (raster.frame.area() / points.len() as f64).sqrt();
    grid.fill(points, raster.frame, spacing);
    let distance = |pixel: usize| {
        let mut reach = spacing;
        loop {
            task.check()?;
            let outside = grid
                .near(raster.centre(pixel), reach)
                .filter(|&(slot, _)| raster.pixel(grid.point(slot)) != pixel);
            let nearest =
                outside.map(|(_, lag)| lag.norm_squared()).fold(f64::INFINITY, f64::min).sqrt();
            if nearest.is_finite() || reach > raster.frame.size().norm() {
                return Ok(nearest);
            }
            reach *= 2.0;
        }
    };
    (0..raster.count()).map(distance).collect()
}
