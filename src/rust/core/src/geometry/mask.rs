//! Pixel masks, which become the polygon that their pixels cover.

use std::collections::BTreeMap;

use super::{Frame, Point, Window};
use crate::Result;

/// `inside[column * rows + row]` says whether a pixel belongs to the window. Row 0 is the lowest.
pub struct Mask {
    pub frame: Frame,
    pub rows: usize,
    pub inside: Vec<bool>,
}

type Corner = (i64, i64);

impl Mask {
    pub fn to_window(&self) -> Result<Window> {
        let size = self.frame.size();
        let position = |&(i, j): &Corner| {
            let fraction = (i as f64 / self.columns() as f64, j as f64 / self.rows as f64);
            self.frame.low + Point::new(size.x * fraction.0, size.y * fraction.1)
        };
        Window::polygon(
            self.outlines().iter().map(|ring| ring.iter().map(position).collect()).collect(),
        )
    }

    fn columns(&self) -> usize {
        self.inside.len() / self.rows.max(1)
    }

    fn covers(&self, (i, j): Corner) -> bool {
        (0..self.columns() as i64).contains(&i)
            && (0..self.rows as i64).contains(&j)
            && self.inside[i as usize * self.rows + j as usize]
    }

    /// The pixel sides between inside and outside, as the steps that leave each corner.
    fn exposed_sides(&self) -> BTreeMap<Corner, Vec<Corner>> {
        // The neighbour across a side, the corner where the side starts, and its direction.
        const SIDES: [[Corner; 3]; 4] = [
            [(0, -1), (0, 0), (1, 0)],
            [(1, 0), (1, 0), (0, 1)],
            [(0, 1), (1, 1), (-1, 0)],
            [(-1, 0), (0, 1), (0, -1)],
        ];
        let mut steps = BTreeMap::<Corner, Vec<Corner>>::new();
        for index in (0..self.inside.len()).filter(|&index| self.inside[index]) {
            let i = (index / self.rows) as i64;
            let j = (index % self.rows) as i64;
            for [across, start, step] in SIDES {
                if !self.covers((i + across.0, j + across.1)) {
                    steps.entry((i + start.0, j + start.1)).or_default().push(step);
                }
            }
        }
        steps
    }

    fn outlines(&self) -> Vec<Vec<Corner>> {
        let mut steps = self.exposed_sides();
        let mut rings = Vec::new();
        while let Some((&start, _)) = steps.first_key_value() {
            let mut here = start;
            let mut heading = (0, 0);
            let mut ring = Vec::new();
            while let Some(step) = steps.get_mut(&here).and_then(Vec::pop) {
                if steps[&here].is_empty() {
                    steps.remove(&here);
                }
                if step != heading {
                    ring.push(here);
                }
                (here, heading) = ((here.0 + step.0, here.1 + step.1), step);
            }
            rings.push(ring);
        }
        rings
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Streams, uniform};

    #[test]
    fn a_random_mask_covers_exactly_its_pixels() {
        let rng = &mut Streams::new(3).get(0);
        let inside: Vec<bool> = (0..12 * 9).map(|_| uniform(rng) < 0.6).collect();
        let mask = Mask { frame: Frame::new([0.0, 12.0], [0.0, 9.0]), rows: 9, inside };
        let window = mask.to_window().unwrap();
        assert!((window.area() - mask.inside.iter().filter(|&&b| b).count() as f64).abs() < 1e-9);
        for _ in 0..2000 {
            let p = mask.frame.sample(rng);
            assert_eq!(window.contains(p), mask.covers((p.x as i64, p.y as i64)));
        }
    }
}
