//! Points, with whatever was recorded at each.

use crate::geometry::{Point, Recording, Window};
use crate::numerics::order::sort_by_value;

/// Each mark that is present has one value for every point.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Pattern {
    pub points: Vec<Point>,
    /// Counted from the start of the domain's period.
    pub times: Option<Vec<f64>>,
    /// Counted from zero.
    pub types: Option<Vec<u32>>,
    pub values: Option<Vec<f64>>,
}

impl From<Vec<Point>> for Pattern {
    fn from(points: Vec<Point>) -> Self {
        Self { points, ..Self::default() }
    }
}

impl Pattern {
    pub fn len(&self) -> usize {
        self.points.len()
    }

    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    /// Whether each mark that is present has a value for every point.
    pub fn has_whole_marks(&self) -> bool {
        let Self { points, times, types, values } = self;
        let lengths = [
            times.as_ref().map(Vec::len),
            types.as_ref().map(Vec::len),
            values.as_ref().map(Vec::len),
        ];
        lengths.into_iter().flatten().all(|length| length == points.len())
    }

    pub fn is_marked(&self) -> bool {
        self.times.is_some() || self.types.is_some() || self.values.is_some()
    }

    /// How many points each of `count` types has.
    pub fn type_counts(&self, count: u32) -> Vec<usize> {
        let mut counts = vec![0; count as usize];
        self.types.iter().flatten().for_each(|&kind| counts[kind as usize] += 1);
        counts
    }

    /// The points of one type, with their other marks.
    pub fn of_type(&self, kind: u32) -> Self {
        let typed = self.types.iter().flatten().enumerate();
        let members: Vec<usize> =
            typed.filter(|(_, other)| **other == kind).map(|(k, _)| k).collect();
        Self { types: None, ..self.select(&members) }
    }

    /// Some parents as the first type, and these points as the second.
    pub fn with_parents(&self, parents: &[Point]) -> Self {
        let mut types = vec![0; parents.len()];
        types.resize(parents.len() + self.len(), 1);
        Self { types: Some(types), ..[parents, &self.points].concat().into() }
    }

    /// Empties the pattern, and gives its buffer of points to be filled again.
    pub fn cleared(&mut self) -> &mut Vec<Point> {
        self.points.clear();
        self.times = None;
        self.types = None;
        self.values = None;
        &mut self.points
    }

    /// Becomes these events, in order of time.
    pub fn set_events(&mut self, mut events: Vec<(Point, f64)>) {
        sort_by_value(&mut events, |event| event.1);
        let (points, times) = events.into_iter().unzip();
        *self = Self { points, times: Some(times), ..Self::default() };
    }

    /// The points with the given indices, with their marks.
    pub fn select(&self, indices: &[usize]) -> Self {
        fn pick<T: Copy>(column: &[T], indices: &[usize]) -> Vec<T> {
            indices.iter().map(|&index| column[index]).collect()
        }
        Self {
            points: pick(&self.points, indices),
            times: self.times.as_ref().map(|times| pick(times, indices)),
            types: self.types.as_ref().map(|types| pick(types, indices)),
            values: self.values.as_ref().map(|values| pick(values, indices)),
        }
    }

    /// Keeps the points that `keep` accepts, which it sees once each and in order.
    #[inline]
    pub fn retain(&mut self, mut keep: impl FnMut(Point) -> bool) {
        if !self.is_marked() {
            // Thinning is unpredictable, so writing every point beats a branch.
            let mut count = 0;
            for index in 0..self.len() {
                let p = self.points[index];
                self.points[count] = p;
                count += usize::from(keep(p));
            }
            return self.points.truncate(count);
        }
        let kept: Vec<usize> = (0..self.len()).filter(|&index| keep(self.points[index])).collect();
        *self = self.select(&kept);
    }

    /// Adds another pattern's points. Unless one of the two is empty, they have the same marks.
    pub fn append(&mut self, other: &Self) {
        fn join<T: Copy>(joined: &mut Option<Vec<T>>, other: &Option<Vec<T>>) {
            if let Some(other) = other {
                joined.get_or_insert_default().extend_from_slice(other);
            }
        }
        self.points.extend_from_slice(&other.points);
        join(&mut self.times, &other.times);
        join(&mut self.types, &other.types);
        join(&mut self.values, &other.values);
    }

    /// Rounds the coordinates. Marked points at one node are no duplicates, so all of them stay.
    pub fn record(&mut self, recording: Recording, window: &Window) {
        let keeps_duplicates = recording.keeps_duplicates || self.is_marked();
        Recording { keeps_duplicates, ..recording }.apply(&mut self.points, window);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Rounding;
    use crate::testing;

    /// Each mark is a function of the point's x.
    fn marked(xs: &[u32]) -> Pattern {
        Pattern {
            points: xs.iter().map(|&x| Point::new(f64::from(x) / 100.0, 0.5)).collect(),
            times: Some(xs.iter().map(|&x| f64::from(2 * x)).collect()),
            types: Some(xs.iter().map(|x| x % 3).collect()),
            values: Some(xs.iter().map(|&x| -f64::from(x)).collect()),
        }
    }

    #[test]
    fn marks_stay_with_their_points() {
        let mut pattern = Pattern::default();
        pattern.append(&marked(&[1, 2, 30]));
        pattern.append(&marked(&[4, 50]));
        assert_eq!(pattern.select(&[4, 0, 0]), marked(&[50, 1, 1]));
        pattern.retain(|p| p.x < 0.2);
        assert_eq!(pattern, marked(&[1, 2, 4]));
        pattern.cleared();
        assert_eq!(pattern, Pattern::default());
    }

    #[test]
    fn rounding_merges_only_unmarked_points() {
        let axes = [Rounding { step: 0.25, origin: 0.0 }; 2];
        let recording = Recording { axes, angle: 0.0, keeps_duplicates: false };
        let events = marked(&[24, 26, 51]);
        for (mut pattern, count) in [(events.points.clone().into(), 2), (events, 3)] {
            Pattern::record(&mut pattern, recording, &testing::unit_square());
            assert_eq!(pattern.len(), count);
            assert_eq!(pattern.points[0].x, 0.25);
        }
    }
}
