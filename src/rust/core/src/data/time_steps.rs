//! The steps to which times were rounded. All that is known of such a time is its step.

use std::sync::Arc;

use crate::geometry::Rounding;
use crate::random::{Generator, uniform};
use crate::{Error, Result};

#[derive(Clone)]
pub struct TimeSteps {
    /// The mean step, and a time at which a step starts.
    even: Rounding,
    /// For steps of unequal length, such as months: the times at which one ends and the next starts.
    edges: Option<Arc<[f64]>>,
    /// The period's length.
    length: f64,
}

/// The part of a step that lies in the period. An exact time is a span of no width.
#[derive(Clone, Copy, PartialEq)]
pub struct TimeSpan {
    pub start: f64,
    pub end: f64,
}

impl TimeSpan {
    /// What is known of a time, which is exact if there are no `steps`.
    pub fn of(time: f64, steps: Option<&TimeSteps>) -> Self {
        steps.map_or(Self { start: time, end: time }, |steps| steps.span(time))
    }

    pub fn width(self) -> f64 {
        self.end - self.start
    }
}

impl TimeSteps {
    pub fn new(even: Rounding, edges: Option<&[f64]>, length: f64) -> Result<Self> {
        if even.step > 0.0 && edges.is_none_or(<[f64]>::is_sorted) {
            Ok(Self { even, edges: edges.map(Arc::from), length })
        } else {
            Err(Error::input("The steps of the fit's times are damaged. Fit the model again."))
        }
    }

    pub fn mean_step(&self) -> f64 {
        self.even.step
    }

    /// The number of a time's step. The period's ends count as just inside it.
    pub fn index(&self, time: f64) -> f64 {
        let margin = 1e-6 * self.even.step.min(self.length);
        let time = time.clamp(margin, self.length - margin);
        match &self.edges {
            Some(edges) => edges.partition_point(|&edge| edge <= time) as f64,
            None => ((time - self.even.origin) / self.even.step).floor(),
        }
    }

    pub fn span(&self, time: f64) -> TimeSpan {
        let index = self.index(time);
        let [start, end] = [index, index + 1.0].map(|index| match &self.edges {
            Some(_) if index == 0.0 => 0.0,
            Some(edges) => edges.get(index as usize - 1).copied().unwrap_or(self.length),
            None => self.even.origin + index * self.even.step,
        });
        TimeSpan { start: start.max(0.0), end: end.min(self.length) }
    }

    /// Moves each time to a uniform one in its step. None comes so near an edge that a change of
    /// units could carry it over.
    pub fn spread(&self, times: &mut [f64], rng: &mut Generator) {
        for time in times {
            let span = self.span(*time);
            *time = span.start + span.width() * uniform(rng).clamp(1e-4, 1.0 - 1e-4);
        }
    }
}
