//! Where, when and of what types points can be.

use std::sync::Arc;

use super::pattern::Pattern;
use crate::geometry::{Frame, Window};
use crate::{Error, Result};

#[derive(Clone)]
pub struct Domain {
    pub window: Arc<Window>,
    /// The length of the period, which starts at zero, if points have times.
    pub period: Option<f64>,
    /// The number of types, if points have one.
    pub types: Option<u32>,
}

impl From<Arc<Window>> for Domain {
    fn from(window: Arc<Window>) -> Self {
        Self { window, period: None, types: None }
    }
}

impl Domain {
    /// The same period and types in a rectangle.
    pub fn on_frame(&self, frame: Frame) -> Result<Self> {
        Ok(Self { window: Arc::new(Window::rectangle(frame)?), ..*self })
    }

    /// The area, times the length of any period.
    pub fn volume(&self) -> f64 {
        self.window.area() * self.period.unwrap_or(1.0)
    }

    /// Fails unless the pattern lies in the domain, with the marks that it calls for.
    pub fn check(&self, pattern: &Pattern) -> Result<()> {
        let outside = pattern.points.iter().filter(|&&p| !self.window.admits(p)).count();
        if outside > 0 {
            return Err(Error::input(format!(
                "{outside} of the points lie outside the window. Use `X[Window(X)]`, or a larger \
                 window."
            )));
        }
        self.check_marks(pattern)
    }

    /// The same for the marks alone.
    pub fn check_marks(&self, pattern: &Pattern) -> Result<()> {
        let Pattern { points, times, types, values } = pattern;
        let is_timely =
            |time: &f64| self.period.is_some_and(|end| (time / end - 0.5).abs() < 0.501);
        let is_known = |own: &u32| self.types.is_some_and(|count| *own < count);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Point;
    use crate::testing;

    #[test]
    fn a_pattern_must_have_the_marks_of_its_domain() {
        let domain = Domain { window: testing::unit_square(), period: Some(2.0), types: Some(2) };
        let good = Pattern {
            points: vec![Point::new(0.5, 0.5)],
            times: Some(vec![2.0]),
            types: Some(vec![1]),
            values: None,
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
