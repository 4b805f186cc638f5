//! Points, which double as vectors, and upright rectangles.

use std::ops::{Add, Mul, Sub};

use crate::numerics::lanes;
use crate::random::{Generator, uniform};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub const ORIGIN: Self = Self::new(0.0, 0.0);

    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// The unit vector at `angle` radians anticlockwise from the x axis.
    pub fn direction(angle: f64) -> Self {
        let (y, x) = angle.sin_cos();
        Self { x, y }
    }

    /// A uniform point of the unit disc.
    #[inline]
    pub fn in_disc(rng: &mut Generator) -> Self {
        loop {
            let p = Self::new(2.0 * uniform(rng) - 1.0, 2.0 * uniform(rng) - 1.0);
            if p.norm_squared() <= 1.0 {
                return p;
            }
        }
    }

    pub fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y
    }

    pub fn cross(self, other: Self) -> f64 {
        self.x * other.y - self.y * other.x
    }

    /// The product as complex numbers, which for a unit vector `turn` is a rotation.
    #[inline(always)]
    pub fn rotated(self, turn: Self) -> Self {
        Self::new(self.x * turn.x - self.y * turn.y, self.x * turn.y + self.y * turn.x)
    }

    pub fn norm_squared(self) -> f64 {
        self.dot(self)
    }

    pub fn norm(self) -> f64 {
        self.norm_squared().sqrt()
    }
}

impl Add for Point {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Point {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

/// A closed rectangle with sides along the axes.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Frame {
    pub low: Point,
    pub high: Point,
}

impl Frame {
    pub fn new(x: [f64; 2], y: [f64; 2]) -> Self {
        Self { low: Point::new(x[0], y[0]), high: Point::new(x[1], y[1]) }
    }

    /// The smallest frame that holds the points.
    pub fn around(points: impl IntoIterator<Item = Point>) -> Self {
        let empty = [f64::INFINITY, f64::NEG_INFINITY];
        points.into_iter().fold(Self::new(empty, empty), |frame, p| Self {
            low: Point::new(frame.low.x.min(p.x), frame.low.y.min(p.y)),
            high: Point::new(frame.high.x.max(p.x), frame.high.y.max(p.y)),
        })
    }

    pub fn size(&self) -> Point {
        self.high - self.low
    }

    pub fn centre(&self) -> Point {
        self.low + self.size() * 0.5
    }

    pub fn area(&self) -> f64 {
        self.size().x * self.size().y
    }

    #[inline]
    pub fn contains(&self, p: Point) -> bool {
        (p.x >= self.low.x) & (p.x <= self.high.x) & (p.y >= self.low.y) & (p.y <= self.high.y)
    }

    /// The distance from a point of the frame to its nearest side.
    #[inline]
    pub fn depth(&self, p: Point) -> f64 {
        let [low, high] = [p - self.low, self.high - p];
        lanes::max(lanes::min(lanes::min(low.x, low.y), lanes::min(high.x, high.y)), 0.0)
    }

    /// As [`Frame::contains`] without the upper sides, so that adjacent frames share no point.
    pub fn holds(&self, p: Point) -> bool {
        self.contains(p) && p.x < self.high.x && p.y < self.high.y
    }

    /// The frame with the same centre whose sides are `extra` longer, and at least `least`.
    pub fn widened(&self, extra: f64, least: f64) -> Self {
        let half =
            Point::new((self.size().x + extra).max(least), (self.size().y + extra).max(least))
                * 0.5;
        Self { low: self.centre() - half, high: self.centre() + half }
    }

    #[inline]
    pub fn sample(&self, rng: &mut Generator) -> Point {
        let size = self.size();
        self.low + Point::new(size.x * uniform(rng), size.y * uniform(rng))
    }

    /// Anticlockwise from the lowest.
    pub fn corners(&self) -> [Point; 4] {
        [
            self.low,
            Point::new(self.high.x, self.low.y),
            self.high,
            Point::new(self.low.x, self.high.y),
        ]
    }

    /// The parts of the frame that are outside `other`, which overlaps it.
    pub fn without(&self, other: Self) -> impl Iterator<Item = Self> + use<> {
        let xs = [self.low.x.max(other.low.x), self.high.x.min(other.high.x)];
        let ys = [self.low.y, self.high.y];
        let strips = [
            Self::new([self.low.x, xs[0]], ys),
            Self::new([xs[1], self.high.x], ys),
            Self::new(xs, [self.low.y, other.low.y]),
            Self::new(xs, [other.high.y, self.high.y]),
        ];
        strips.into_iter().filter(|strip| strip.size().x > 0.0 && strip.size().y > 0.0)
    }

    /// Where `p` is if the frame's opposite sides are joined.
    #[inline]
    pub fn wrap(&self, p: Point) -> Point {
        let offset = p - self.low;
        let size = self.size();
        if self.contains(p) {
            p
        } else {
            self.low + Point::new(offset.x.rem_euclid(size.x), offset.y.rem_euclid(size.y))
        }
    }

    /// The squared distances from `p` to the nearest and the farthest point of the frame.
    pub fn squared_range(&self, p: Point) -> (f64, f64) {
        let a = self.low - p;
        let b = p - self.high;
        let near = Point::new(a.x.max(b.x).max(0.0), a.y.max(b.y).max(0.0));
        (near.norm_squared(), Point::new(a.x.min(b.x), a.y.min(b.y)).norm_squared())
    }
}
