//! What one parent does to the likelihood, under one kernel and one trend.

use crate::description::OFFSPRING;
use crate::fitting::bayes::Family;
use std::ops::Range;
use std::sync::Arc;

use crate::fitting::trend::Trend;
use crate::geometry::{Frame, Grid, Point, Window};
use crate::numerics::lanes::vectorised;
use crate::numerics::quadrature::gauss_legendre;
use crate::process::{Form, Kernel, Law, MassQuadrature, Surface};
use crate::random::{Generator, uniform};
use crate::{Error, Result};

/// With no more points than this, looking at all of them is quicker than a search.
const FEW_POINTS: usize = 256;
/// The number of places at which a trend is averaged round a parent.
const TREND_NODES: u32 = 144;

/// The pattern, which all the chains share. Points are known by their slots in the grid.
pub(super) struct ObservedPattern<'a> {
    family: &'a Family,
    pub window: &'a Window,
    /// Its first covariate is the intercept.
    pub trend: Option<&'a Trend>,
    pub grid: Grid,
    pub count: usize,
    /// Frames round the window that no kernel can bridge.
    pieces: Vec<Frame>,
    /// The sums of the trend's standardised covariates over the points.
    pub totals: Vec<f64>,
    /// Those covariates' coefficients in a Poisson fit.
    pub slopes: Vec<f64>,
}

impl<'a> ObservedPattern<'a> {
    /// The grid suits a kernel of the given `scale`.
    pub fn new(
        family: &'a Family,
        window: &'a Window,
        trend: Option<&'a Trend>,
        points: &[Point],
        scale: f64,
    ) -> Self {
        let mut grid = Grid::default();
        grid.fill(points, window.frame(), 3.0 * scale);
        let (totals, slopes) = trend
            .map(|trend| (trend, trend.classes(points)))
            .map(|(trend, classes)| (trend.totals(&classes), trend.maximise(&classes).theta))
            .unwrap_or_default();
        Self {
            family,
            window,
            trend,
            grid,
            count: points.len(),
            pieces: window.pieces(8.0 * window.area().sqrt()),
            totals,
            slopes,
        }
    }
}

/// A trend with mean one.
pub(super) struct NormalisedTrend {
    /// The standardised coefficients. The first, the intercept, is zero.
    pub slopes: Vec<f64>,
    surface: Surface,
    pub mean: f64,
    /// The sum of its logarithm over the points.
    pub ln_total: f64,
}

impl NormalisedTrend {
    pub fn new(observed: &ObservedPattern, mut slopes: Vec<f64>) -> Option<Self> {
        let trend = observed.trend?;
        slopes[0] = 0.0;
        let surface = trend.design.surface(&trend.coefficients(&slopes));
        let mean = surface.mean();
        let linear =
            slopes.iter().zip(&observed.totals).map(|(slope, total)| slope * total).sum::<f64>();
        Some(Self { slopes, surface, mean, ln_total: linear - observed.count as f64 * mean.ln() })
    }
}

/// A parent, with its standard density at the points that it can reach.
#[derive(Default)]
pub(super) struct Parent {
    pub location: Point,
    /// The chance that an offspring lands in the window, and the trend's mean where they do.
    pub landing: f64,
    pub trend_mean: f64,
    pub runs: Vec<Range<usize>>,
    pub densities: Vec<f32>,
}

impl Parent {
    pub fn mass(&self) -> f64 {
        self.landing * self.trend_mean
    }

    /// Each run of slots, with its densities.
    pub fn parts(&self) -> impl Iterator<Item = (Range<usize>, &[f32])> {
        self.runs.iter().scan(0, |next, run| {
            let start = std::mem::replace(next, *next + run.len());
            Some((run.clone(), &self.densities[start..start + run.len()]))
        })
    }
}

#[derive(Default)]
pub(super) struct DensityBuffers {
    quadrature: MassQuadrature,
    xs: Vec<f32>,
    ys: Vec<f32>,
}

/// Frames that do not overlap.
pub(super) struct ParentRegion(Vec<Frame>);

impl ParentRegion {
    pub fn area(&self) -> f64 {
        self.0.iter().map(Frame::area).sum()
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
    /// Offsets with their weights, for averaging a trend.
    nodes: Vec<(Point, f64)>,
}

impl KernelState {
    /// With `is_soft`, a kernel that has an edge loses it.
    pub fn new(
        observed: &ObservedPattern,
        values: &[f64],
        is_soft: bool,
        buffers: &mut DensityBuffers,
    ) -> Result<Self> {
        let kernel = observed.family.with(values).part(OFFSPRING)?.kernel()?;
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
        let margin = form.axes.extent() * form.margin;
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
        let nodes = if observed.trend.is_some() { spiral(&*law, &form) } else { Vec::new() };
        Ok(Self {
            kernel,
            law,
            form,
            extent: form.axes.extent() * form.reach.min(1e30),
            xs,
            ys,
            region,
            outside_share,
            nodes,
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
        let origin = self.form.origin(location);
        parent.location = location;
        parent.landing = buffers.quadrature.in_window(&*self.law, &self.form, window, location);
        parent.trend_mean =
            normalised.map_or(1.0, |normalised| self.trend_mean(observed, normalised, location));
        parent.runs.clear();
        let near = Frame { low: origin - self.extent, high: origin + self.extent };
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
    }

    /// The trend's mean over the places in the window where a parent's offspring land.
    pub fn trend_mean(
        &self,
        observed: &ObservedPattern,
        normalised: &NormalisedTrend,
        location: Point,
    ) -> f64 {
        let mut sum = 0.0;
        let mut total = 0.0;
        for &(offset, weight) in &self.nodes {
            // A parent with no node inside gets the trend at the nearest pixels.
            let weight =
                if observed.window.contains(location + offset) { weight } else { 1e-6 * weight };
            (sum, total) =
                (sum + weight * normalised.surface.at(location + offset), total + weight);
        }
        sum / (total * normalised.mean)
    }
}

/// Offsets on a sunflower's spiral, weighted by the law.
fn spiral(law: &dyn Law, form: &Form) -> Vec<(Point, f64)> {
    let radius = |k: u32| form.margin * (f64::from(k) + 0.5) / f64::from(TREND_NODES);
    let zs: Vec<Point> = (0..TREND_NODES)
        .map(|k| Point::direction(2.399_963_23 * f64::from(k)) * radius(k))
        .collect();
    let (xs, ys): (Vec<f32>, Vec<f32>) = zs.iter().map(|z| (z.x as f32, z.y as f32)).unzip();
    let mut densities = xs.clone();
    law.densities(&xs, &ys, &mut densities);
    zs.into_iter()
        .zip(densities)
        .map(|(z, density)| (form.axes.apply(z - form.mean), z.norm() * f64::from(density)))
        .collect()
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
