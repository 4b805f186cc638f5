//! Where, when and of what types points can be.

use std::sync::Arc;

use super::pattern::Pattern;
use super::time_steps::TimeSteps;
use crate::geometry::{Frame, Point, Window};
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
    /// If it is for several patterns, joined: their own domains. The rest is then the first's.
    pub layout: Option<Arc<Layout>>,
}

/// The domains of several patterns. Those with one window share a domain, and so whatever is
/// prepared for it.
pub struct Layout {
    pub domains: Vec<Domain>,
    /// Each pattern's place among them.
    pub of_pattern: Vec<usize>,
}

impl Layout {
    pub fn domain(&self, pattern: usize) -> &Domain {
        &self.domains[self.of_pattern[pattern]]
    }

    /// Each pattern's domain, in turn.
    pub fn iter(&self) -> impl Iterator<Item = &Domain> {
        self.of_pattern.iter().map(|&stratum| &self.domains[stratum])
    }
}

impl From<Arc<Window>> for Domain {
    fn from(window: Arc<Window>) -> Self {
        Self { window, period: None, time_steps: None, types: None, layout: None }
    }
}

impl Domain {
    /// The domain of several patterns, each of which has one of `domains`.
    pub fn several(domains: Vec<Self>, of_pattern: Vec<usize>) -> Result<Self> {
        if of_pattern.is_empty() || of_pattern.iter().any(|&stratum| stratum >= domains.len()) {
            return Err(unmatched());
        }
        let first = domains[0].clone();
        Ok(Self { layout: Some(Arc::new(Layout { domains, of_pattern })), ..first })
    }

    /// Fails unless it is for several patterns.
    pub fn layout(&self) -> Result<&Arc<Layout>> {
        self.layout.as_ref().ok_or_else(unmatched)
    }

    /// The same period and types in a rectangle.
    pub fn on_frame(&self, frame: Frame) -> Result<Self> {
        Ok(Self { window: Arc::new(Window::rectangle(frame)?), ..self.clone() })
    }

    /// The area, times the length of any period.
    pub fn volume(&self) -> f64 {
        self.window.area() * self.period.unwrap_or(1.0)
    }

    /// Fails unless the pattern lies in the domain, with the marks that it calls for.
    pub fn check(&self, pattern: &Pattern) -> Result<()> {
        self.check_marks(pattern)?;
        let outside_of = |(domain, points): (&Self, &[Point])| {
            points.iter().filter(|&&p| !domain.window.admits(p)).count()
        };
        let outside = match &self.layout {
            Some(layout) => layout.iter().zip(pattern.parts()).map(outside_of).sum(),
            None => outside_of((self, &pattern.points)),
        };
        if outside > 0 {
            return Err(Error::input(format!(
                "{outside} of the points lie outside the window. Use `X[Window(X)]`, or a larger \
                 window."
            )));
        }
        Ok(())
    }

    /// The same for the marks alone.
    pub fn check_marks(&self, pattern: &Pattern) -> Result<()> {
        let Pattern { points, times, types, values, ends } = pattern;
        if ends.len() != self.layout.as_ref().map_or(0, |layout| layout.of_pattern.len()) {
            return Err(unmatched());
        }
        let is_timely =
            |time: &f64| self.period.is_some_and(|end| (time / end - 0.5).abs() < 0.501);
        let is_known = |kind: &u32| self.types.is_some_and(|count| *kind < count);
        let lengths = [
            times.as_ref().map(Vec::len),
            types.as_ref().map(Vec::len),
            values.as_ref().map(Vec::len),
        ];
        let is_valid = lengths.into_iter().flatten().all(|length| length == points.len())
            && times.as_ref().map_or(self.period.is_none(), |times| times.iter().all(is_timely))
            && types.as_ref().map_or(self.types.is_none(), |types| types.iter().all(is_known));
        if is_valid {
            Ok(())
        } else {
            Err(Error::input("The pattern's marks do not match its points, period or types."))
        }
    }
}

fn unmatched() -> Error {
    Error::input("The patterns do not match their windows. Fit the model again.")
}

#[cfg(test)]
mod tests {
    use super::*;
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
        assert_eq!(domain.check(&good), Ok(()));
        for bad in [
            Pattern { points: vec![Point::new(1.5, 0.5)], ..good.clone() },
            Pattern { times: None, ..good.clone() },
            Pattern { times: Some(vec![2.1]), ..good.clone() },
            Pattern { types: Some(vec![2]), ..good.clone() },
            Pattern { values: Some(vec![1.0, 2.0]), ..good.clone() },
        ] {
            assert!(domain.check(&bad).is_err(), "{bad:?}");
        }
    }
}
