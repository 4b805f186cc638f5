//! Where, when and of what types points can be.

use std::sync::Arc;

use super::pattern::Pattern;
use super::time_steps::{TimeSpan, TimeSteps};
use crate::geometry::{Frame, Window};
use crate::{Error, Result};

#[derive(Clone)]
pub struct Domain {
    pub window: Arc<Window>,
    /// The length of the period, which starts at zero, if points have times.
    pub period: Option<f64>,
    /// If times were rounded: the steps that their values stand for.
    pub time_steps: Option<TimeSteps>,
    /// The number of types, if points have one.
    pub types: Option<u32>,
}

impl From<Arc<Window>> for Domain {
    fn from(window: Arc<Window>) -> Self {
        Self { window, period: None, time_steps: None, types: None }
    }
}

impl Domain {
    /// Its window alone. A model in space hands this to its parts, so that none of them draws times.
    pub fn in_space(&self) -> Self {
        self.window.clone().into()
    }

    /// The same period and types in a rectangle.
    pub fn on_frame(&self, frame: Frame) -> Result<Self> {
        Ok(Self { window: Arc::new(Window::rectangle(frame)?), ..self.clone() })
    }

    /// The area, times the length of any period.
    pub fn volume(&self) -> f64 {
        self.window.area() * self.duration()
    }

    /// The period's length, or one without times.
    pub fn duration(&self) -> f64 {
        self.period.unwrap_or(1.0)
    }

    /// What is known of the time of each of a pattern's events.
    pub fn spans(&self, pattern: &Pattern) -> Vec<TimeSpan> {
        let span = |&time: &f64| TimeSpan::of(time, self.time_steps.as_ref());
        pattern.times.iter().flatten().map(span).collect()
    }

    /// The step of the times, or zero if they are exact.
    pub fn time_step(&self) -> f64 {
        self.time_steps.as_ref().map_or(0.0, TimeSteps::mean_step)
    }

    /// Fails unless the pattern has the marks that the domain calls for.
    pub fn check_marks(&self, pattern: &Pattern) -> Result<()> {
        let Pattern { times, types, .. } = pattern;
        let is_timely =
            |time: &f64| self.period.is_some_and(|end| (time / end - 0.5).abs() < 0.501);
        let is_known = |kind: &u32| self.types.is_some_and(|count| *kind < count);
        let is_valid = pattern.has_whole_marks()
            && times.as_ref().map_or(self.period.is_none(), |times| times.iter().all(is_timely))
            && types.as_ref().map_or(self.types.is_none(), |types| types.iter().all(is_known));
        if is_valid {
            Ok(())
        } else {
            Err(Error::input("The pattern's marks do not match its points, period or types."))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Dataset;
    use crate::geometry::Point;
    use crate::testing;

    #[test]
    fn a_pattern_must_have_the_marks_of_its_domain() {
        let domain = Domain { period: Some(2.0), types: Some(2), ..testing::unit_square().into() };
        let good = Pattern {
            points: vec![Point::new(0.5, 0.5)],
            times: Some(vec![2.0]),
            types: Some(vec![1]),
            ..Pattern::default()
        };
        assert_eq!(Dataset::one(&domain, &good).check(), Ok(()));
        for bad in [
            Pattern { points: vec![Point::new(1.5, 0.5)], ..good.clone() },
            Pattern { times: None, ..good.clone() },
            Pattern { times: Some(vec![2.1]), ..good.clone() },
            Pattern { types: Some(vec![2]), ..good.clone() },
            Pattern { values: Some(vec![1.0, 2.0]), ..good.clone() },
        ] {
            assert!(Dataset::one(&domain, &bad).check().is_err(), "{bad:?}");
        }
    }
}
