//! What one parent does to the likelihood, under one kernel and one trend.

use std::ops::Range;
use std::sync::Arc;

use super::normalised_trend::NormalisedTrend;
use super::observed::{DensityBuffers, ObservedPattern};
use crate::geometry::{Frame, Point};
use crate::models::{Covariation, Factor};
use crate::numerics::lanes::{self, vectorised};
use crate::numerics::quadrature::gauss_legendre;
use crate::process::{Form, Kernel, Law};
use crate::random::{Generator, uniform};
use crate::{Error, Result};

/// With no more points than this, looking at all of them is quicker than a search.
const FEW_POINTS: usize = 256;

/// A parent, with its standard density at the points that it can reach.
#[derive(Default)]
pub(super) struct Parent {
    pub location: Point,
    /// The offspring that land in the window as a share of `mu`, and the trend's mean where they do.
    pub landing: f64,
    pub trend_mean: f64,
    pub runs: Vec<Range<usize>>,
    pub densities: Vec<f32>,
    /// The sum of the densities before its place changed them, if it did.
    plain_total: Option<f64>,
}

impl Parent {
    pub fn mass(&self) -> f64 {
        self.landing * self.trend_mean
    }

    /// The sum over the points of the kernel's own standard density.
    pub fn nearness(&self) -> f64 {
        self.plain_total.unwrap_or_else(|| lanes::total(&self.densities))
    }

    /// Each run of slots, with its densities.
    pub fn parts(&self) -> impl Iterator<Item = (Range<usize>, &[f32])> {
        self.runs.iter().scan(0, |next, run| {
            let start = std::mem::replace(next, *next + run.len());
            Some((run.clone(), &self.densities[start..start + run.len()]))
        })
    }
}

/// Frames that do not overlap.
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

    /// What it has beyond the region of another kernel.
    pub fn without(&self, other: &Self) -> impl Iterator<Item = Frame> {
        self.0.iter().zip(&other.0).flat_map(|(own, other)| own.without(*other))
    }
}

pub(super) struct KernelState {
    pub kernel: Arc<dyn Kernel>,
    law: Box<dyn Law>,
    pub form: Form,
    /// Half the sides of the frame that a parent's offspring keep to.
    extent: Point,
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
        let kernel = kernel.softened().filter(|_| is_soft).unwrap_or(kernel);
        let law = kernel
            .law()
            .ok_or_else(|| Error::input("A likelihood fit needs independent offspring."))?;
        let form = law.form();
        let frame = observed.window.frame();
        let (xs, ys) = (0..observed.count)
            .map(|slot| form.axes.standardise(observed.grid.point(slot) - frame.low))
            .map(|z| (z.x, z.y))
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
            kernel,
            law,
            form,
            extent: form.axes.extent() * form.reach.min(1e30),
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
        let window = &observed.window;
        let stretch = self.factors.scale.at(location);
        let size = self.factors.size.at(location);
        let origin = self.form.origin(location);
        parent.location = location;
        parent.landing = size * buffers.quadrature.in_window(&*self.law, stretch, window, location);
        parent.trend_mean =
            normalised.map_or(1.0, |normalised| self.trend_mean(normalised, location, buffers));
        parent.runs.clear();
        let extent = self.extent * stretch.max(1.0)
            + self.form.axes.extent() * (self.form.mean.norm() * (stretch - 1.0).abs());
        let near = Frame { low: origin - extent, high: origin + extent };
        if observed.count <= FEW_POINTS || near.area() > window.frame().area() {
            parent.runs.push(0..observed.count);
        } else {
            parent.runs.extend(observed.grid.runs_in(near).filter(|run| !run.is_empty()));
        }
        let centre = self.form.axes.standardise(origin - window.frame().low);
        let count = parent.runs.iter().map(Range::len).sum::<usize>();
        // Whole vectors are quicker than a remainder.
        [&mut buffers.xs, &mut buffers.ys, &mut parent.densities]
            .into_iter()
            .for_each(|own| own.resize(count.next_multiple_of(32), 0.0));
        differences([&self.xs, &self.ys], &parent.runs, centre, [&mut buffers.xs, &mut buffers.ys]);
        self.law.densities(&buffers.xs, &buffers.ys, &mut parent.densities);
        parent.densities[count..].fill(0.0);
        parent.plain_total = None;
        if stretch != 1.0 || size != 1.0 {
            parent.plain_total = Some(lanes::total(&parent.densities));
            self.rescale(stretch, size, buffers, &mut parent.densities[..count]);
        }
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
        densities.iter_mut().for_each(|own| *own *= (size / (stretch * stretch)) as f32);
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

vectorised! { widest
    fn differences(
        points: [&[f64]; 2],
        runs: &[Range<usize>],
        centre: Point,
        out: [&mut [f32]; 2],
    ) {
        for ((values, centre), out) in points.into_iter().zip([centre.x, centre.y]).zip(out) {
            let mut next = 0;
            for run in runs {
                for (difference, value) in out[next..].iter_mut().zip(&values[run.clone()]) {
                    *difference = (value - centre) as f32;
                }
                next += run.len();
            }
        }
    }
}
