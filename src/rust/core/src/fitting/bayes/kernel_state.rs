//! What one parent does to the likelihood, under one kernel and one trend.

use std::f64::consts::TAU;
use std::iter::repeat_n;
use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{f32x8, f64x4, prelude::*};

use super::normalised_trend::NormalisedTrend;
use super::observed::{DensityBuffers, ObservedPattern};
use super::slots::WIDTH;
use crate::geometry::{Frame, Point};
use crate::models::{Covariation, Factor};
use crate::numerics::lanes;
use crate::numerics::packs::on_packs;
use crate::numerics::quadrature::gauss_legendre;
use crate::process::{ClusterScale, Form, Kernel, Law};
use crate::random::{Generator, uniform};
use crate::{Error, Result};

/// A parent, with its standard density at the points that it can reach.
#[derive(Clone, Default)]
pub(super) struct Parent {
    pub location: Point,
    /// The offspring that land in the window as a share of `mu`, and the trend's mean where they do.
    pub landing: f64,
    pub trend_mean: f64,
    pub runs: Vec<Range<usize>>,
    pub densities: Vec<f32>,
    /// Its nearness from before its place changed the densities, if it did.
    plain_nearness: Option<f64>,
}

impl Parent {
    pub fn mass(&self) -> f64 {
        self.landing * self.trend_mean
    }
}

/// Frames that do not overlap.
#[derive(Clone)]
pub(super) struct ParentRegion(Vec<Frame>);

impl ParentRegion {
    pub fn area(&self) -> f64 {
        self.0.iter().map(Frame::area).sum()
    }

    pub fn integral(&self, factor: &Factor) -> f64 {
        self.0.iter().map(|&frame| factor.integral(frame)).sum()
    }

    pub fn contains(&self, p: Point) -> bool {
        self.0.iter().any(|frame| frame.contains(p))
    }

    pub fn sample(&self, rng: &mut Generator) -> Point {
        let mut lot = uniform(rng) * self.area();
        let is_chosen = |frame: &&Frame| {
            lot -= frame.area();
            lot < 0.0
        };
        self.0.iter().find(is_chosen).unwrap_or(&self.0[0]).sample(rng)
    }

    /// What it has beyond the region of another kernel, once that is moved by `shift`.
    pub fn without(&self, other: &Self, shift: Point) -> impl Iterator<Item = Frame> {
        self.0.iter().zip(&other.0).flat_map(move |(frame, other)| {
            frame.without(Frame { low: other.low + shift, high: other.high + shift })
        })
    }
}

#[derive(Clone)]
pub(super) struct KernelState {
    pub kernel: Arc<dyn Kernel>,
    law: Arc<dyn Law>,
    pub form: Form,
    /// Whether the kernel is normal and not skewed, and whether it stands in for one with an edge.
    pub is_normal: bool,
    pub is_softened: bool,
    /// The points in standard coordinates.
    xs: Vec<f64>,
    ys: Vec<f64>,
    /// Where parents are drawn, and the share of the points whose parents are farther out. Those
    /// count as independent points, as such a parent hardly ever has two in the window.
    pub region: ParentRegion,
    pub outside_share: f64,
    pub factors: Covariation,
    /// The expected number of parents in the region, over `kappa`.
    pub weighted_area: f64,
}

impl KernelState {
    /// With `is_soft`, a kernel that has an edge loses it.
    pub fn new(
        observed: &ObservedPattern,
        values: &[f64],
        factors: Covariation,
        is_soft: bool,
        buffers: &mut DensityBuffers,
    ) -> Result<Self> {
        let kernel = observed.kernel.with(values).kernel()?;
        let softened = kernel.softened().filter(|_| is_soft);
        let is_softened = softened.is_some();
        let kernel = softened.unwrap_or(kernel);
        let law = kernel
            .law()
            .ok_or_else(|| Error::input("A likelihood fit needs independent offspring."))?;
        let form = law.form();
        let frame = observed.window.frame();
        let (xs, ys) = (observed.slots.points.iter())
            .map(|&p| form.axes.standardise(p - frame.low))
            .map(|z| (z.x, z.y))
            .chain(repeat_n((0.0, 0.0), WIDTH - 1))
            .unzip();
        let shift = form.axes.apply(form.mean);
        let stretch = factors.scale.peak();
        let margin =
            form.axes.extent() * (form.margin * stretch + form.mean.norm() * (stretch - 1.0));
        let widened = |piece: &Frame| Frame {
            low: piece.low + shift - margin,
            high: piece.high + shift + margin,
        };
        let region = ParentRegion(observed.pieces.iter().map(widened).collect());
        let first = observed.pieces[0];
        let mut outside_share = 0.0;
        for (x, across) in gauss_legendre(3, 0.0, 1.0).filter(|_| form.reach.is_infinite()) {
            for (y, up) in gauss_legendre(3, 0.0, 1.0) {
                let p = first.low + Point::new(x * first.size().x, y * first.size().y);
                outside_share +=
                    across * up * (1.0 - buffers.quadrature.of_parent(&*law, region.0[0], p));
            }
        }
        Ok(Self {
            is_normal: kernel.normal_axes().is_some(),
            is_softened,
            kernel,
            law: law.into(),
            form,
            xs,
            ys,
            weighted_area: region.integral(&factors.parents),
            region,
            outside_share,
            factors,
        })
    }

    /// Makes `parent` the one at `location`.
    pub fn place_parent(
        &self,
        observed: &ObservedPattern,
        normalised: Option<&NormalisedTrend>,
        location: Point,
        buffers: &mut DensityBuffers,
        parent: &mut Parent,
    ) {
        parent.location = location;
        (parent.landing, parent.trend_mean) = self.weigh(observed, normalised, location, buffers);
        self.write_densities(observed, buffers, parent);
    }

    /// The `landing` and the `trend_mean` of a parent at `location`.
    pub fn weigh(
        &self,
        observed: &ObservedPattern,
        normalised: Option<&NormalisedTrend>,
        location: Point,
        buffers: &mut DensityBuffers,
    ) -> (f64, f64) {
        let stretch = self.factors.scale.at(location);
        let share = buffers.quadrature.in_window(&*self.law, stretch, observed.window, location);
        let trend_mean = normalised.map_or(1.0, |trend| self.trend_mean(trend, location, buffers));
        (self.factors.size.at(location) * share, trend_mean)
    }

    /// Gives a parent the runs and the densities of its location.
    pub fn write_densities(
        &self,
        observed: &ObservedPattern,
        buffers: &mut DensityBuffers,
        parent: &mut Parent,
    ) {
        let window = &observed.window;
        let stretch = self.factors.scale.at(parent.location);
        let size = self.factors.size.at(parent.location);
        let origin = self.form.origin(parent.location);
        let radius = self.form.reach.min(1e30) * stretch.max(1.0)
            + if stretch == 1.0 { 0.0 } else { self.form.mean.norm() * (stretch - 1.0).abs() };
        observed.slots.find_runs(origin, &self.form.axes, radius, &mut parent.runs);
        let centre = self.form.axes.standardise(origin - window.frame().low);
        self.write_lags(&parent.runs, centre, buffers);
        parent.densities.resize(buffers.xs.len(), 0.0);
        self.law.densities(&buffers.xs, &buffers.ys, &mut parent.densities);
        let vacant = parent.runs.last().map_or(0, |run| run.end.saturating_sub(observed.count));
        let count = parent.densities.len() - vacant;
        if vacant > 0 {
            parent.densities[count..].fill(0.0);
        }
        parent.plain_nearness = None;
        if stretch != 1.0 || size != 1.0 {
            parent.plain_nearness = Some(self.nearness(parent));
            self.rescale(stretch, size, buffers, &mut parent.densities[..count]);
        }
    }

    /// The log of the prior's odds on moving a parent.
    #[inline]
    pub fn move_odds(&self, from: Point, to: Point) -> f64 {
        let factor = &self.factors.parents;
        if factor.is_constant() { 0.0 } else { (factor.at(to) / factor.at(from)).ln() }
    }

    /// Proposes the parent of the point `p`. Points are already spread about the centres of their
    /// clusters, so a normal kernel is halved in width for this.
    pub fn parent_near(&self, p: Point, rng: &mut Generator) -> Point {
        p - self.kernel.sample(ClusterScale::FIXED, rng) * if self.is_normal { 0.5 } else { 1.0 }
    }

    /// The sum over the points of the standard density of proposing `parent` from each.
    pub fn nearness(&self, parent: &Parent) -> f64 {
        parent.plain_nearness.unwrap_or_else(|| match self.is_normal {
            true => 4.0 * TAU.powi(3) * sum_of_fourth_powers(&parent.densities),
            false => lanes::total(&parent.densities),
        })
    }

    /// Puts the standard lags from `centre` to the points of some runs in the buffers.
    fn write_lags(&self, runs: &[Range<usize>], centre: Point, buffers: &mut DensityBuffers) {
        buffers.xs.clear();
        buffers.ys.clear();
        on_packs!(simd => {
            for run in runs {
                let [xs, ys] = [&self.xs, &self.ys]
                    .map(|coordinates| coordinates[run.clone()].as_chunks::<WIDTH>().0);
                for (x, y) in xs.iter().zip(ys) {
                    for (values, centre, out) in
                        [(x, centre.x, &mut buffers.xs), (y, centre.y, &mut buffers.ys)]
                    {
                        let low = f64x4::from_slice(simd, &values[..4]) - centre;
                        let high = f64x4::from_slice(simd, &values[4..]) - centre;
                        out.extend_from_slice(&low.narrow(high).to_array());
                    }
                }
            }
        });
    }

    /// Turns the densities of the lags in the buffers into those of a larger or wider cluster.
    fn rescale(
        &self,
        stretch: f64,
        size: f64,
        buffers: &mut DensityBuffers,
        densities: &mut [f32],
    ) {
        if stretch != 1.0 {
            let Point { x, y } = self.form.mean;
            for (values, mean) in [(&mut buffers.xs, x as f32), (&mut buffers.ys, y as f32)] {
                values.iter_mut().for_each(|z| *z = (*z - mean) * stretch.recip() as f32 + mean);
            }
            self.law.densities(&buffers.xs, &buffers.ys, densities);
        }
        densities.iter_mut().for_each(|density| *density *= (size / (stretch * stretch)) as f32);
    }

    pub fn trend_mean(
        &self,
        normalised: &NormalisedTrend,
        location: Point,
        buffers: &mut DensityBuffers,
    ) -> f64 {
        normalised.mean_around(&*self.law, &self.form, location, buffers)
    }
}

fn sum_of_fourth_powers(values: &[f32]) -> f64 {
    on_packs!(simd => {
        let mut sums = f32x8::splat(simd, 0.0);
        for chunk in values.as_chunks::<WIDTH>().0 {
            let x = f32x8::load_array_ref(simd, chunk);
            sums += (x * x) * (x * x);
        }
        let [a, b, c, d, e, f, g, h] = sums.to_array();
        f64::from(((a + e) + (c + g)) + ((b + f) + (d + h)))
    })
}
