//! G and J after a shift.

use std::iter::once;

use crate::geometry::{Point, Window};
use crate::summaries::cross::spacing::CrossSpacing;
use crate::summaries::cross::types::{Groups, TypePair};
use crate::summaries::spacing::j_value;
use crate::{Result, Task};

pub(super) struct NearestDistances {
    cross: CrossSpacing,
    is_j: bool,
    locations: Vec<Point>,
    /// For each type: how the test locations' distances to it are tallied.
    cases: Vec<Vec<(u32, u32, bool)>>,
    empty_spaces: Vec<Vec<f64>>,
}

impl NearestDistances {
    pub fn new(
        cross: CrossSpacing,
        groups: &Groups,
        types: usize,
        pixel: Point,
        task: &Task,
    ) -> Result<Self> {
        let plain = &cross.plain;
        let locations = plain.window.pixel_centres(pixel);
        let cases = task.quiet().map(types, |kind, _| {
            let group = groups.of(Some(kind as u32));
            let case = |&p| plain.case(p, group.grid.nearest_to(p, plain.fine.reach(), |_| false));
            Ok(if group.points.is_empty() { vec![] } else { locations.iter().map(case).collect() })
        })?;
        let is_j = plain.locations.is_some();
        let mut nearest = Self { cross, is_j, locations, cases, empty_spaces: Vec::new() };
        nearest.empty_spaces =
            nearest.local_empty_spaces(&nearest.cross.plain.window, Point::ORIGIN);
        Ok(nearest)
    }

    /// Each type's F, from the test locations that a shifted point can reach.
    pub fn local_empty_spaces(&self, window: &Window, shift: Point) -> Vec<Vec<f64>> {
        let plain = &self.cross.plain;
        let is_covered: Vec<bool> =
            self.locations.iter().map(|&p| window.contains(p - shift)).collect();
        let empty_space = |cases: &Vec<(u32, u32, bool)>| {
            let mut tally = plain.empty_tally();
            let covered = cases.iter().zip(&is_covered).filter(|(_, is_covered)| **is_covered);
            tally.add(plain.censoring, 1, covered.map(|(case, _)| *case));
            plain.distribution(&tally)
        };
        self.cases.iter().map(empty_space).collect()
    }

    /// Under independence G is F. A G of zero or one stays so, as a count of zero does.
    pub fn corrected(
        &self,
        pair: TypePair,
        groups: &Groups,
        shift: Point,
        local: &[Vec<f64>],
        task: &Task,
    ) -> Result<Vec<f64>> {
        let plain = &self.cross.plain;
        let centres = &groups.of(pair.from).points;
        let mut tally = plain.empty_tally();
        let mut kept = 0.0;
        for p in centres.iter().map(|&p| p + shift) {
            task.check()?;
            if shift == Point::ORIGIN || plain.window.contains(p) {
                let squared = groups.of(pair.to).grid.nearest_to(p, plain.fine.reach(), |_| false);
                tally.add(plain.censoring, 1, once(plain.case(p, squared)));
                kept += 1.0;
            }
        }
        let scale = f64::sqrt(kept / centres.len() as f64);
        let to = pair.to.unwrap_or_default() as usize;
        let value = |(g, (&near, &whole)): (f64, (&f64, &f64))| {
            let g = match g {
                _ if kept == 0.0 => whole,
                0.0 | 1.0 => g,
                _ => (whole + scale * (g - near)).clamp(0.0, 1.0),
            };
            if self.is_j { j_value(g, whole) } else { g }
        };
        let empty_spaces = local[to].iter().zip(&self.empty_spaces[to]);
        Ok(plain.distribution(&tally).into_iter().zip(empty_spaces).map(value).collect())
    }
}
