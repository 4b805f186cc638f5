//! A trend that a summary fits again to each pattern.

use std::sync::Arc;

use super::Trend;
use crate::data::Pattern;
use crate::geometry::Point;
use crate::process::Surface;
use crate::summaries::{Floored, PointIntensity, TypeTrends, TypedIntensity, types_of};
use crate::{Result, Task};

pub struct Refitted {
    pub trend: Arc<Trend>,
    /// The floor under the fitted intensity, as a multiple of its median at the points.
    pub floor: Option<f64>,
}

impl Refitted {
    fn surface(&self, points: &[Point]) -> Arc<Surface> {
        self.trend.fit_pattern(&points.to_vec().into()).surfaces.swap_remove(0)
    }
}

impl PointIntensity for Refitted {
    fn at_points(&self, points: &[Point], task: &Task) -> Result<Vec<f64>> {
        self.surface(points).at_points(points, task)
    }

    fn floored(&self, points: &[Point]) -> Option<Floored> {
        let floor = self.floor.filter(|&floor| floor > 0.0)?;
        Some(Floored::new(self.surface(points), points, floor))
    }
}

impl TypedIntensity for Refitted {
    fn at_typed_points(&self, pattern: &Pattern, _: &Task) -> Result<Vec<f64>> {
        let typed = pattern.points.iter().zip(types_of(pattern)?);
        let surfaces = self.trend.fit_pattern(pattern).surfaces;
        Ok(typed.map(|(&p, &label)| surfaces[label as usize].at(p)).collect())
    }

    fn floored(&self, pattern: &Pattern) -> Result<Option<Vec<Floored>>> {
        Ok(self.floor.map(|floor| {
            let surfaces = (0..).zip(self.trend.fit_pattern(pattern).surfaces);
            surfaces
                .map(|(label, surface)| {
                    Floored::new(surface, &pattern.of_type(label).points, floor)
                })
                .collect()
        }))
    }
}

/// With one design, each type has coefficients of its own.
impl TypeTrends for Trend {
    fn pixel_areas(&self) -> &[f64] {
        &self.design().pixel_areas
    }

    fn by_pixel(&self, pattern: &Pattern, count: u32) -> Result<Vec<Vec<f64>>> {
        let surfaces = match self.strata.types {
            1 => (0..count)
                .flat_map(|label| self.fit_pattern(&pattern.of_type(label)).surfaces)
                .collect(),
            _ => self.fit_pattern(pattern).surfaces,
        };
        let by_pixel = |surface: &Arc<Surface>| {
            surface.design.pixel_rows.iter().map(|&row| surface.values[row as usize]).collect()
        };
        Ok(surfaces.iter().map(by_pixel).collect())
    }
}
