//! The torus on which a Gibbs process is simulated, in space and in time.

use std::sync::Arc;

use rand::RngExt;

use crate::geometry::{Frame, Point};
use crate::numerics::lanes;
use crate::process::{Potential, Surface};
use crate::random::{Generator, Streams};

/// The sites along each side of a torus.
const SITES: f64 = 4_294_967_296.0;

/// A place on a torus, in 2^32 steps along each side. Whole numbers wrap round by themselves, and
/// give a pair the same distance from either end.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::models) struct Site {
    pub x: u32,
    pub y: u32,
}

impl Site {
    #[inline]
    pub fn uniform(rng: &mut Generator) -> Self {
        let word: u64 = rng.random();
        Self { x: (word >> 32) as u32, y: word as u32 }
    }

    pub fn moved(self, by: Self) -> Self {
        Self { x: self.x.wrapping_add(by.x), y: self.y.wrapping_add(by.y) }
    }
}

pub(in crate::models) struct SimulationTorus {
    /// Distances wrap round this frame.
    frame: Frame,
    /// The distance between sites, and its reciprocal.
    step: Point,
    per_unit: Point,
    pub activity: f64,
    pub potential: Arc<Potential>,
    /// The activity at each position as a fraction of `activity`, if it varies.
    pub profile: Option<Box<dyn Fn(Point) -> f64 + Send + Sync>>,
}

impl SimulationTorus {
    /// The torus is at least four times the potential's reach each way.
    pub fn new(frame: Frame, activity: f64, potential: &Arc<Potential>) -> Self {
        let step = frame.size() * SITES.recip();
        let per_unit = Point::new(step.x.recip(), step.y.recip());
        Self { frame, step, per_unit, activity, potential: potential.clone(), profile: None }
    }

    /// The same with the activity following `surface` down from its peak, if there is one.
    pub fn under(self, surface: Option<&Arc<Surface>>) -> Self {
        let profile = surface.cloned().map(|surface| Box::new(move |p| surface.relative(p)) as _);
        Self { profile, ..self }
    }

    #[inline]
    pub fn relative(&self, site: Site) -> f64 {
        self.profile.as_ref().map_or(1.0, |profile| profile(self.point(site)))
    }

    pub fn step(&self) -> Point {
        self.step
    }

    #[inline]
    pub fn point(&self, site: Site) -> Point {
        let [x, y] = [site.x, site.y].map(|coordinate| f64::from(coordinate) + 0.5);
        self.frame.low + Point::new(x * self.step.x, y * self.step.y)
    }

    /// The site of `p`, which may be beyond the frame.
    pub fn site(&self, p: Point) -> Site {
        self.shifted(Site { x: 0, y: 0 }, p - self.frame.low - self.step * 0.5)
    }

    #[inline]
    pub fn shifted(&self, site: Site, lag: Point) -> Site {
        Site {
            x: site.x.wrapping_add(lanes::nearest_index(lag.x * self.per_unit.x)),
            y: site.y.wrapping_add(lanes::nearest_index(lag.y * self.per_unit.y)),
        }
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

    /// The share of a chain's steps that try to move a point. A move takes two searches and changes
    /// no count, but near jamming nothing else mixes.
    pub fn move_share(&self) -> f64 {
        if self.pressure() < 50.0 { 0.1 } else { 1.0 / 3.0 }
    }

    /// Whether a site is in a frame that may cross the torus's sides.
    #[inline]
    pub fn is_within(&self, site: Site, frame: Frame) -> bool {
        let low = self.site(frame.low);
        f64::from(site.x.wrapping_sub(low.x)) * self.step.x <= frame.size().x
            && f64::from(site.y.wrapping_sub(low.y)) * self.step.y <= frame.size().y
    }

    /// A symmetric step from a site, of the size of the gaps between points.
    #[inline]
    pub fn displaced(&self, site: Site, rng: &mut Generator) -> Site {
        let Site { x, y } = Site::uniform(rng);
        let [x, y] = [x, y].map(|coordinate| f64::from(coordinate) - 0.5 * (SITES - 1.0));
        self.shifted(site, Point::new(x, y) * (self.potential.reach() / SITES))
    }
}

/// The distance beyond which points are as good as independent. Attraction carries further, and so
/// does saturation.
pub fn margin(potential: &Potential) -> f64 {
    let attracts =
        potential.attraction().is_some() || potential.areas.iter().any(|area| area.ln_eta > 0.0);
    potential.reach() * if attracts || !potential.geyers.is_empty() { 4.0 } else { 2.5 }
}

pub fn torus_frame(potential: &Potential, frame: Frame, extra: f64) -> Frame {
    frame.widened(extra + extra.max(margin(potential)), 6.0 * potential.reach())
}

/// The stream of every pilot run, so that a model is always set up the same way.
pub(super) fn pilot_stream() -> Generator {
    Streams::new(0).get(0)
}

/// The times from zero to `length`.
pub struct Period {
    pub length: f64,
    /// What the activity follows down from its peak, if it varies.
    pub surface: Option<Arc<Surface>>,
}

impl Period {
    /// The activity as a fraction of its peak. Between the period's end and `cycle`, where times
    /// wrap round, it is that at the nearer end.
    #[inline]
    pub(super) fn relative(&self, p: Point, time: f64, cycle: f64) -> f64 {
        let elapsed = if 2.0 * time > self.length + cycle { 0.0 } else { time / self.length };
        self.surface.as_ref().map_or(1.0, |surface| surface.at_time(p, elapsed) / surface.peak)
    }
}
