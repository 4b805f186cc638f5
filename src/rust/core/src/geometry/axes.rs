//! The linear map that stretches and turns a kernel of unit scale.

use std::f64::consts::PI;

use crate::Result;
use crate::error::positive;
use crate::geometry::Point;
use crate::numerics::lanes;

/// The images of the two unit vectors.
#[derive(Debug, Clone, Copy)]
pub struct Axes {
    first: Point,
    second: Point,
    /// The factor on areas.
    pub area: f64,
}

impl Axes {
    /// The first length lies at `angle` radians anticlockwise from the x axis.
    pub fn new(lengths: [f64; 2], angle: f64) -> Result<Self> {
        let [a, b] = [positive("a length", lengths[0])?, positive("a length", lengths[1])?];
        let along = Point::direction(angle);
        Ok(Self { first: along * a, second: Point::new(-along.y, along.x) * b, area: a * b })
    }

    pub fn circle(length: f64) -> Result<Self> {
        Self::new([length; 2], 0.0)
    }

    /// The same ellipse, with the unit vector `direction` as the first standard axis.
    pub fn turned(self, direction: Point) -> Self {
        let across = Point::new(-direction.y, direction.x);
        Self { first: self.apply(direction), second: self.apply(across), ..self }
    }

    #[inline(always)]
    pub fn apply(&self, standard: Point) -> Point {
        self.first * standard.x + self.second * standard.y
    }

    #[inline(always)]
    pub fn standardise(&self, offset: Point) -> Point {
        Point::new(offset.cross(self.second), self.first.cross(offset)) * self.area.recip()
    }

    /// The half-width and the half-height of the unit circle's image.
    pub fn extent(&self) -> Point {
        Point::new(
            Point::new(self.first.x, self.second.x).norm(),
            Point::new(self.first.y, self.second.y).norm(),
        )
    }

    /// The correlation of x and y, if the standard coordinates are uncorrelated and alike.
    pub fn correlation(&self) -> f64 {
        (self.first.x * self.first.y + self.second.x * self.second.y)
            / (self.extent().x * self.extent().y)
    }

    /// The length of both axes, if they are equal.
    pub fn radius(&self) -> Option<f64> {
        self.ellipse([1.0; 2]).is_circle().then(|| self.area.sqrt())
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self {
            first: self.first * factor,
            second: self.second * factor,
            area: self.area * factor * factor,
        }
    }

    /// The same with the first axis scaled by `factor`.
    pub fn squeezed(self, factor: f64) -> Self {
        Self { first: self.first * factor, area: self.area * factor, ..self }
    }

    /// The span of a kernel whose standard lags are at most `longest`.
    pub fn span(&self, longest: f64, is_skewed: bool) -> Span {
        let ellipse = self.ellipse([1.0; 2]);
        let shortest = ellipse.shortest();
        Span {
            shortest,
            longest: longest * self.area / shortest,
            is_round: ellipse.is_circle() && !is_skewed,
        }
    }

    /// The ellipse of a law whose standard coordinates have the given variances.
    pub fn ellipse(&self, [along, across]: [f64; 2]) -> Ellipse {
        let a = along * self.first.norm_squared();
        let b = across * self.second.norm_squared();
        let spread =
            ((a - b).powi(2) + 4.0 * along * across * self.first.dot(self.second).powi(2)).sqrt();
        let mean_variance = (along * across).sqrt() * self.area;
        let stretch = (0.5 * (a + b + spread) / mean_variance).ln().max(0.0);
        Ellipse { ln_variance: mean_variance.ln(), stretch }
    }
}

/// An ellipse whose squared half-axes are `exp(ln_variance +- stretch)`.
#[derive(Debug, Clone, Copy)]
pub struct Ellipse {
    pub ln_variance: f64,
    pub stretch: f64,
}

impl Ellipse {
    pub fn is_circle(&self) -> bool {
        self.stretch < 1e-9
    }

    pub fn shortest(&self) -> f64 {
        (0.5 * (self.ln_variance - self.stretch)).exp()
    }

    /// How many [`Ellipse::circles`] give a smooth law an error of about `exp(-digits)`.
    pub fn circles_needed(&self, digits: f64) -> usize {
        if self.is_circle() {
            return 1;
        }
        (0.5 * digits / (1.2 / self.stretch).asinh()) as usize + 2
    }

    /// The length of a vector with this elliptical law is distributed as under a mixture of
    /// circular laws, one for each standard direction. Adds `count` of them as
    /// `(ln variance, weight)`, with weights that sum to `mass`.
    ///
    /// The nodes are Chebyshev's in the log variance, which stays accurate for needles.
    #[inline(always)]
    pub fn circles(&self, count: usize, mass: f64, circles: &mut Vec<(f64, f64)>) {
        if self.is_circle() {
            return circles.push((self.ln_variance, mass));
        }
        let start = circles.len();
        let mut node = Point::direction(0.5 * PI / count as f64);
        let turn = node.rotated(node);
        circles.extend((0..count).map(|_| {
            let here = node;
            node = here.rotated(turn);
            (here.x, here.y)
        }));
        let added = &mut circles[start..];
        for (position, weight) in added.iter_mut() {
            let gaps =
                [1.0 - *position, -1.0 - *position].map(|gap| lanes::exp_m1(self.stretch * gap));
            *weight /= (-gaps[0] * gaps[1]).sqrt();
            *position = self.ln_variance + self.stretch * *position;
        }
        let scale = mass / added.iter().map(|(_, weight)| weight).sum::<f64>();
        added.iter_mut().for_each(|(_, weight)| *weight *= scale);
    }
}

/// The lengths that a quadrature over the sibling lag must cover.
#[derive(Debug, Clone, Copy)]
pub struct Span {
    /// The scale of the finest structure.
    pub shortest: f64,
    /// Longer lags are too rare to matter.
    pub longest: f64,
    pub is_round: bool,
}
