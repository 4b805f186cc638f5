//! One event of a data set, which is moved to find its influence.

use super::summary::{OneMore, Summary};
use crate::data::{Dataset, Domain, Pattern};
use crate::geometry::Point;
use crate::{Result, Task};

/// It keeps its type and its time wherever it goes.
#[derive(Clone, Copy)]
pub struct MovingEvent<'a> {
    pub data: Dataset<'a>,
    /// The position of its pattern among the data's, and its position in that pattern.
    pub pattern: usize,
    pub index: usize,
    /// The places of its pattern's other events.
    pub others: &'a [Point],
}

impl<'a> MovingEvent<'a> {
    pub fn domain(self) -> &'a Domain {
        &self.data.domains[self.data.of_pattern[self.pattern]]
    }

    /// A function from its new place to the curve of its pattern alone.
    pub(super) fn curve(
        self,
        summary: &'a dyn Summary,
        task: &'a Task,
    ) -> Result<OneMore<'a, [f64]>> {
        if summary.ignores_marks() {
            return summary.with_one_more(self.others, task);
        }
        let data = Dataset::one(self.domain(), &self.data.patterns[self.pattern]);
        let mut estimate = summary.estimator();
        let alone = Self { data, pattern: 0, ..self };
        Ok(alone.recomputing(move |data, out| estimate(&data.patterns[0], task, out)))
    }

    /// Lets a function of whole data sets follow the event, with no saving.
    pub fn recomputing<T: ?Sized>(
        self,
        mut whole: impl FnMut(Dataset, &mut T) -> Result<()> + 'a,
    ) -> OneMore<'a, T> {
        let mut patterns: Vec<Pattern> = self.data.patterns.to_vec();
        Box::new(move |p, out| {
            patterns[self.pattern].points[self.index] = p;
            whole(Dataset { patterns: &patterns, ..self.data }, out)
        })
    }
}
