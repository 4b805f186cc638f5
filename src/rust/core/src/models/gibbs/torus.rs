//! The torus on which a Gibbs process is simulated, in space and in time.

use std::sync::Arc;

use crate::geometry::{Frame, Point};
use crate::numerics::lanes;
use crate::process::{Potential, Surface};
use crate::random::{Generator, Streams, uniform};

pub(super) struct SimulationTorus {
    /// Distances wrap round this frame.
    frame: Frame,
    pub activity: f64,
    pub potential: Arc<Potential>,
    /// The activity at each position as a fraction of `activity`, if it varies.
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

    /// Whether a point of the torus is in a frame that may cross the torus's sides.
    #[inline]
    pub fn is_within(&self, p: Point, frame: Frame) -> bool {
        let lag = p - frame.centre();
        let size = self.frame.size();
        let around = |lag: f64, side: f64| (lag - side * lanes::round(lag / side)).abs();
        2.0 * around(lag.x, size.x) <= frame.size().x
            && 2.0 * around(lag.y, size.y) <= frame.size().y
    }

    /// A uniform point.
    #[inline]
    pub fn uniform_point(&self, rng: &mut Generator) -> Point {
        self.frame.sample(rng)
    }

    /// A symmetric step from `p`, of the size of the gaps between points.
    pub fn displaced(&self, p: Point, rng: &mut Generator) -> Point {
        let step = Point::new(uniform(rng) - 0.5, uniform(rng) - 0.5) * self.potential.reach();
        let offset = p + step - self.frame.low;
        let size = self.frame.size();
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

/// The distance beyond which points are as good as independent. Attraction carries further.
pub fn margin(potential: &Potential) -> f64 {
    potential.reach() * if potential.is_repulsive() { 2.5 } else { 4.0 }
}

pub fn torus_frame(potential: &Potential, frame: Frame, extra: f64) -> Frame {
    frame.widened(extra + extra.max(margin(potential)), 6.0 * potential.reach())
}

/// The stream of every pilot run, so that a model is always set up the same way.
pub(super) fn pilot_stream() -> Generator {
    Streams::new(0).get(0)
}

/// The times from zero to `length`.
#[derive(Debug, Clone)]
pub struct Period {
    pub length: f64,
    /// The factor on the activity in each of some equal spells.
    pub season: Vec<f64>,
}

impl Period {
    /// Between the period's end and `cycle`, where times wrap round, the nearer end's factor holds.
    pub(super) fn season_at(&self, time: f64, cycle: f64) -> f64 {
        let spell = if 2.0 * time > self.length + cycle {
            0.0
        } else {
            time / self.length * self.season.len() as f64
        };
        self.season[(spell as usize).min(self.season.len() - 1)]
    }
}
