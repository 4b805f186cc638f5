//! The parents' repulsion as their offspring show it: `1 - g` convolved with the sibling lag.
//!
//! In polar coordinates about the lag's peak, each angular harmonic of the result is a radial
//! integral of that harmonic of the lag's density. So one quadrature serves every kernel and every
//! repulsion. Two common cases have shortcuts.

use std::f64::consts::{PI, TAU};

use crate::geometry::{Point, Span};
use crate::numerics::interpolation::RadialGrid;
use crate::numerics::quadrature::gauss_legendre;
use crate::numerics::{Precision, lanes};
use crate::process::{Kernel, Moment, PcfShape};

/// Beyond this many `beta`, the faint rings of the jinc repulsion are used as they are. They fade
/// into that state over the outer half of the range.
const JINC_RANGE: f64 = 12.0;

pub(super) struct ParentConvolution<'a> {
    pub kernel: &'a dyn Kernel,
    pub repulsion: PcfShape,
    pub precision: Precision,
}

/// Quadrature nodes over the length of the sibling lag, for each of several radii in turn.
#[derive(Default)]
struct Nodes {
    lengths: Vec<f64>,
    weights: Vec<f64>,
    ends: Vec<usize>,
}

impl Nodes {
    /// Adds nodes between two lengths. They crowd towards both ends, where the integrands have
    /// square-root corners, and thin out beyond the kernel's scale.
    fn add(&mut self, [from, to]: [f64; 2], count: usize, span: Span) {
        let [from, to] =
            [from, to].map(|length| lanes::asinh(length.min(span.longest) / span.shortest));
        if from >= to {
            return;
        }
        for (u, weight) in gauss_legendre(count, 0.0, 1.0) {
            let growth = lanes::exp(from + (to - from) * u * u * (3.0 - 2.0 * u));
            let half = 0.5 * span.shortest;
            let shrink = growth.recip();
            self.lengths.push(half * (growth - shrink));
            self.weights
                .push(weight * (to - from) * 6.0 * u * (1.0 - u) * half * (growth + shrink));
        }
    }

    fn of(&self, index: usize) -> std::ops::Range<usize> {
        index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]
    }
}

impl ParentConvolution<'_> {
    /// The distance at which the part that is convolved ends.
    fn range(&self) -> f64 {
        match self.repulsion {
            PcfShape::Step { radius, .. } => radius,
            PcfShape::Bell { width } => self.precision.pick(3.0, 4.0) * width,
            PcfShape::Jinc { beta } => JINC_RANGE * beta,
        }
    }

    /// The share of the repulsion at `r` that is convolved.
    fn share(&self, r: f64) -> f64 {
        let PcfShape::Jinc { .. } = self.repulsion else { return 1.0 };
        let u = (2.0 - 2.0 * r / self.range()).clamp(0.0, 1.0);
        u * u * (3.0 - 2.0 * u)
    }

    fn siblings(&self, moment: Moment, lengths: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; lengths.len()];
        self.kernel.siblings(moment, self.precision, lengths, &mut values);
        values
    }

    /// Writes the result averaged over directions, or for K its integral over a disc.
    pub fn radial(&self, moment: Moment, radii: &[f64], out: &mut [f64]) {
        match (self.repulsion, moment) {
            (PcfShape::Step { depth, radius }, Moment::K) => {
                return self.step_k(depth, radius, radii, out);
            }
            (PcfShape::Step { .. }, _) => {
                return out.copy_from_slice(&self.harmonics(radii, 0)[0]);
            }
            (PcfShape::Bell { width }, _)
                if self.kernel.widened_siblings(
                    0.5 * width * width,
                    moment,
                    self.precision,
                    radii,
                    out,
                ) =>
            {
                return out.iter_mut().for_each(|value| *value *= PI * width * width);
            }
            _ => {}
        }
        let grid = self.grid(lanes::largest(radii));
        let values = &self.harmonics(&grid.radii, 0)[0];
        match moment {
            Moment::Pcf => grid.interpolate(values, radii, out),
            Moment::K => grid.integrate(values, radii, out),
        }
    }

    /// A grid on which the result of a smooth repulsion can be interpolated.
    fn grid(&self, reach: f64) -> RadialGrid {
        match self.repulsion {
            // Its rings keep one wavelength all the way out, so the grid must not widen soon.
            PcfShape::Jinc { beta } => {
                RadialGrid::with_step(6.0 * beta, reach, self.precision.pick(0.06, 0.025))
            }
            _ => RadialGrid::new(0.25 * self.range(), reach, self.precision),
        }
    }

    /// The mean area that two discs share when a sibling lag separates them. By parts, it is an
    /// integral of their common chord against the chance of a longer lag.
    fn step_k(&self, depth: f64, radius: f64, radii: &[f64], out: &mut [f64]) {
        let span = self.kernel.span();
        let mut nodes = Nodes::default();
        for r in radii {
            nodes.add([(r - radius).abs(), r + radius], self.precision.pick(8, 24), span);
            nodes.ends.push(nodes.lengths.len());
        }
        let within = self.siblings(Moment::K, &nodes.lengths);
        for (index, (value, &r)) in out.iter_mut().zip(radii).enumerate() {
            let inner = (r - radius).powi(2);
            let outer = (r + radius).powi(2);
            let lost = nodes.of(index).map(|node| {
                let s = nodes.lengths[node];
                let chord = ((outer - s * s) * (s * s - inner)).max(0.0).sqrt() / s;
                nodes.weights[node] * chord * (1.0 - within[node])
            });
            *value = depth * (PI * r.min(radius).powi(2) - lost.sum::<f64>());
        }
    }

    /// The result's Fourier coefficients in twice the direction, at each radius: the constant,
    /// and then a cosine and a sine for each of `orders` orders.
    fn harmonics(&self, radii: &[f64], orders: usize) -> Vec<Vec<f64>> {
        let nodes = self.nodes(radii);
        let mut lag = vec![self.siblings(Moment::Pcf, &nodes.lengths)];
        lag.extend(self.lag_harmonics(&nodes.lengths, orders));
        let mut result = vec![vec![0.0; radii.len()]; lag.len()];
        let mut ring = vec![0.0; orders + 1];
        for (index, &r) in radii.iter().enumerate() {
            for node in nodes.of(index) {
                let s = nodes.lengths[node];
                self.ring_harmonics(r, s, &mut ring);
                for (term, (result, lag)) in result.iter_mut().zip(&lag).enumerate() {
                    result[index] +=
                        TAU * s * nodes.weights[node] * lag[node] * ring[term.div_ceil(2)];
                }
            }
            result[0][index] += (1.0 - self.share(r)) * self.repulsion.at(r);
        }
        if let PcfShape::Step { depth, radius } = self.repulsion {
            // The lags too short to carry a point out of the disc.
            let slack: Vec<f64> = radii.iter().map(|r| (radius - r).max(0.0)).collect();
            let inside = self.siblings(Moment::K, &slack);
            result[0].iter_mut().zip(inside).for_each(|(value, chance)| *value += depth * chance);
        }
        result
    }

    fn nodes(&self, radii: &[f64]) -> Nodes {
        let span = self.kernel.span();
        let range = self.range();
        let mut nodes = Nodes::default();
        let count = self.precision.pick(10, 24);
        for &r in radii {
            let near = (r - range).max(0.0);
            let far = r + range;
            match self.repulsion {
                PcfShape::Step { .. } => nodes.add([(r - range).abs(), far], count, span),
                smooth => {
                    let count =
                        if matches!(smooth, PcfShape::Jinc { .. }) { 2 * count } else { count };
                    nodes.add([near, r], count, span);
                    nodes.add([r, far], count, span);
                }
            }
            nodes.ends.push(nodes.lengths.len());
        }
        nodes
    }

    /// The cosine and sine coefficients of the sibling density at each length.
    fn lag_harmonics(&self, lengths: &[f64], orders: usize) -> Vec<Vec<f64>> {
        if orders == 0 {
            return Vec::new();
        }
        let grid =
            RadialGrid::new(self.kernel.span().shortest, lanes::largest(lengths), self.precision);
        let count = 4 * orders;
        let angle = |k: usize| PI * k as f64 / count as f64;
        let ring = |&r: &f64| (0..count).map(move |k| Point::direction(angle(k)) * r);
        let lags: Vec<Point> = grid.radii.iter().flat_map(ring).collect();
        let mut density = vec![0.0; lags.len()];
        self.kernel.sibling_density(self.precision, &lags, &mut density);
        let coefficient = |term: usize| {
            let phase =
                |k: usize| 2.0 * (term / 2 + 1) as f64 * angle(k) - (term % 2) as f64 * 0.5 * PI;
            let wave: Vec<f64> = (0..count).map(|k| 2.0 * phase(k).cos() / count as f64).collect();
            let table: Vec<f64> = density
                .chunks(count)
                .map(|ring| lanes::sum(ring, &wave, ring, |f, w, _| f * w))
                .collect();
            let mut values = vec![0.0; lengths.len()];
            grid.interpolate(&table, lengths, &mut values);
            values
        };
        (0..2 * orders).map(coefficient).collect()
    }

    /// The means of the repulsion times `cos(2 m psi)`, where `psi` is the angle between a point
    /// at distance `r` and a lag of length `s`.
    fn ring_harmonics(&self, r: f64, s: f64, out: &mut [f64]) {
        let cosine = ((r * r + s * s - self.range().powi(2)) / (2.0 * r * s)).clamp(-1.0, 1.0);
        let end = if cosine.is_nan() { PI } else { cosine.acos() };
        if let PcfShape::Step { depth, .. } = self.repulsion {
            out[0] = depth * end / PI;
            let mut before = 0.0;
            let mut sine = 2.0 * cosine * (1.0 - cosine * cosine).sqrt();
            for (order, value) in out.iter_mut().enumerate().skip(1) {
                *value = depth * sine / (TAU * order as f64);
                (before, sine) = (sine, (4.0 * cosine * cosine - 2.0) * sine - before);
            }
            return;
        }
        out.fill(0.0);
        let lobes = if matches!(self.repulsion, PcfShape::Jinc { .. }) { 3 } else { 1 };
        let count = self.precision.pick(5, 10) * lobes + out.len();
        // The integrand is even at zero, and even or nil at the end: the midpoint rule is best.
        let mut heading = Point::direction(0.5 * end / count as f64);
        let turn = heading.rotated(heading);
        for _ in 0..count {
            let distance = (r * r + s * s - 2.0 * r * s * heading.x).max(0.0).sqrt();
            let value =
                self.repulsion.at(distance) * self.share(distance) * end / (PI * count as f64);
            let double = 2.0 * heading.x * heading.x - 1.0;
            let mut before = double;
            let mut wave = 1.0;
            for sum in out.iter_mut() {
                *sum += value * wave;
                (before, wave) = (wave, 2.0 * double * wave - before);
            }
            heading = heading.rotated(turn);
        }
    }

    /// Writes the result at each lag.
    pub fn at(&self, lags: &[Point], out: &mut [f64]) {
        let radii: Vec<f64> = lags.iter().map(|lag| lag.norm()).collect();
        let span = self.kernel.span();
        if span.is_round {
            return self.radial(Moment::Pcf, &radii, out);
        }
        let orders = self.precision.pick(3, 10);
        let terms = if let PcfShape::Step { .. } = self.repulsion {
            self.harmonics(&radii, orders)
        } else {
            let grid = self.grid(lanes::largest(&radii));
            let interpolated = |table: Vec<f64>| {
                let mut values = vec![0.0; radii.len()];
                grid.interpolate(&table, &radii, &mut values);
                values
            };
            self.harmonics(&grid.radii, orders).into_iter().map(interpolated).collect()
        };
        for (index, (value, &lag)) in out.iter_mut().zip(lags).enumerate() {
            let turn = lag.rotated(lag) * lag.norm_squared().max(f64::MIN_POSITIVE).recip();
            let mut wave = turn;
            *value = terms[0][index];
            for pair in terms[1..].chunks(2) {
                *value += pair[0][index] * wave.x + pair[1][index] * wave.y;
                wave = wave.rotated(turn);
            }
        }
    }
}
