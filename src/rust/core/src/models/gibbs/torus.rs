//! The torus on which a Gibbs process is simulated.

use std::sync::Arc;

use crate::geometry::{Frame, Point};
use crate::process::{Potential, Surface};
use crate::random::{Generator, uniform};

pub(super) struct SimulationTorus {
    /// Distances wrap round this frame.
    frame: Frame,
    pub activity: f64,
    pub potential: Arc<Potential>,
    /// The activity at each place as a fraction of `activity`, if it varies.
    pub profile: Option<Box<dyn Fn(Point) -> f64 + Send + Sync>>,
}

impl SimulationTorus {
    /// The torus is at least four times the potential's reach each way.
    pub fn new(frame: Frame, activity: f64, potential: &Arc<Potential>) -> Self {
        Self { frame, activity, potential: potential.clone(), profile: None }
    }

    /// The same with the activity following `surface` down from its peak, if there is one.
    pub fn under(self, surface: Option<&Arc<Surface>>) -> Self {
        let profile = surface.cloned().map(|surface| Box::new(move |p| surface.relative(p)) as _);
        Self { profile, ..self }
    }

    #[inline]
    pub fn relative(&self, p: Point) -> f64 {
        self.profile.as_ref().map_or(1.0, |profile| profile(p))
    }

    pub fn frame(&self) -> Frame {
        self.frame
    }

    pub fn area(&self) -> f64 {
        self.frame.area()
    }

    /// The mean number of points that there would be without interaction.
    pub fn birth_rate(&self) -> f64 {
        self.activity * self.area()
    }

    /// The mean number of births that one point would suppress, were there no others.
    pub fn pressure(&self) -> f64 {
        self.activity * self.potential.excluded_area()
    }

    pub fn wrap(&self, p: Point) -> Point {
        self.frame.wrap(p)
    }

    /// A uniform point.
    #[inline]
    pub fn uniform_point(&self, rng: &mut Generator) -> Point {
        self.frame.sample(rng)
    }

    /// A symmetric step from `p`, of the size of the gaps between points.
    pub fn displaced(&self, p: Point, rng: &mut Generator) -> Point {
        let step = Point::new(uniform(rng) - 0.5, uniform(rng) - 0.5) * self.potential.reach();
        let (offset, size) = (p + step - self.frame.low, self.frame.size());
        let wrap = |x: f64, side: f64| {
            if x < 0.0 {
                x + side
            } else if x >= side {
                x - side
            } else {
                x
            }
        };
        self.frame.low + Point::new(wrap(offset.x, size.x), wrap(offset.y, size.y))
    }
}
