//! Tight and wide normal offspring round one parent (Tanaka, Ogata and Stoyan 2008, type A).

use std::sync::Arc;

use super::mixture::Mixture;
use super::normal::Normal;
use super::skew::Skew;
use crate::description::{Category, Declared, Description, Family, KernelDescription, Role};
use crate::geometry::{Axes, Point, Span};
use crate::numerics::Precision;
use crate::process::{ClusterScale, Form, Kernel, Law, Moment, Unrelated};
use crate::random::{Generator, uniform};
use crate::{Error, Result};

pub(super) static NORMAL_MIXTURE: Description = Description {
    kind: "normal_mixture",
    model_name: Some("mixture_thomas"),
    parameters: &[
        Declared::new("sigma_inner", Role::Length).with_radius(2.0),
        Declared::new("sigma_outer", Role::OuterLength).with_radius(2.0),
        Declared::new("weight", Role::Weight),
    ],
    switches: &[],
    adjective: |_| "two-scale normal".into(),
    settle,
    category: Category::Kernel(KernelDescription {
        title: "Mixture Thomas model",
        build: |part| {
            let scales = [part.get("sigma_inner")?, part.get("sigma_outer")?];
            Ok(Arc::new(NormalMixture::new(scales, part.get("weight")?)?))
        },
    }),
};

fn settle(family: &mut Family) -> Result<()> {
    family
        .fixed("sigma_inner")
        .zip(family.fixed("sigma_outer"))
        .map_or(Ok(()), |sigmas| in_order(sigmas.into()))
}

/// A fit may reach equal scales, give or take its rounding.
fn in_order([inner, outer]: [f64; 2]) -> Result<()> {
    let is_ordered = inner <= outer * (1.0 + 1e-12);
    is_ordered
        .then_some(())
        .ok_or_else(|| Error::input("`sigma_inner` must be at most `sigma_outer`."))
}

#[derive(Debug, Clone, Copy)]
pub struct NormalMixture {
    inner: Normal,
    outer: Normal,
    /// The outer scale, and the inner one as a share of it.
    axes: Axes,
    ratio: f64,
    /// The share of the offspring that are tight.
    weight: f64,
}

impl NormalMixture {
    pub fn new(scales: [f64; 2], weight: f64) -> Result<Self> {
        in_order(scales)?;
        let axes = [Axes::circle(scales[0])?, Axes::circle(scales[1])?];
        let [inner, outer] = axes.map(|axes| Normal::new(axes, Skew::NONE, false));
        Ok(Self { inner, outer, axes: axes[1], ratio: scales[0] / scales[1], weight })
    }

    fn blend(&self, value: impl Fn(&Normal) -> f64) -> f64 {
        self.weight * value(&self.inner) + (1.0 - self.weight) * value(&self.outer)
    }

    fn lag(&self, precision: Precision) -> Mixture {
        let (tight, wide, variance) = (self.weight, 1.0 - self.weight, self.ratio * self.ratio);
        let mut lag = Mixture::normal(self.axes, precision);
        lag.add(tight * tight, [2.0 * variance; 2]);
        lag.add(2.0 * tight * wide, [1.0 + variance; 2]);
        lag.add(wide * wide, [2.0; 2]);
        lag
    }
}

impl Kernel for NormalMixture {
    fn cluster_scale(&self, _: &mut Generator) -> ClusterScale {
        ClusterScale::FIXED
    }

    fn sample(&self, scale: ClusterScale, rng: &mut Generator) -> Point {
        if uniform(rng) < self.weight { self.inner } else { self.outer }.sample(scale, rng)
    }

    fn density(&self, scale: ClusterScale, offset: Point) -> f64 {
        self.blend(|kernel| kernel.density(scale, offset))
    }

    fn density_bound(&self, scale: ClusterScale) -> f64 {
        self.blend(|kernel| kernel.density_bound(scale))
    }

    fn siblings(&self, moment: Moment, precision: Precision, radii: &[f64], out: &mut [f64]) {
        self.lag(precision).radial(moment, radii, out);
    }

    fn sibling_density(&self, precision: Precision, lags: &[Point], out: &mut [f64]) {
        self.lag(precision).density(lags, out);
    }

    fn widened_siblings(
        &self,
        variance: f64,
        moment: Moment,
        precision: Precision,
        radii: &[f64],
        out: &mut [f64],
    ) -> bool {
        self.lag(precision).widened(variance).radial(moment, radii, out);
        true
    }

    fn span(&self) -> Span {
        Span { shortest: self.inner.span().shortest, ..self.outer.span() }
    }

    fn unrelated(&self) -> Unrelated {
        Unrelated::Same
    }

    fn law(&self) -> Option<Box<dyn Law>> {
        let parts = [(self.weight, self.inner.law()?), (1.0 - self.weight, self.outer.law()?)];
        Some(Box::new(MixtureLaw { parts, ratio: self.ratio as f32 }))
    }

    fn skew_axes(&self) -> Option<Axes> {
        None
    }
}

/// In the standard coordinates of the outer part, which is the second.
struct MixtureLaw {
    parts: [(f64, Box<dyn Law>); 2],
    ratio: f32,
}

impl Law for MixtureLaw {
    fn form(&self) -> Form {
        self.parts[1].1.form()
    }

    fn densities(&self, xs: &[f32], ys: &[f32], out: &mut [f32]) {
        const BATCH: usize = 64;
        let [(tight, inner), (wide, outer)] = &self.parts;
        outer.densities(xs, ys, out);
        let height = *tight as f32 / (self.ratio * self.ratio);
        for (out, (xs, ys)) in out.chunks_mut(BATCH).zip(xs.chunks(BATCH).zip(ys.chunks(BATCH))) {
            let mut scaled = [[0.0; BATCH]; 2];
            for (scaled, values) in scaled.iter_mut().zip([xs, ys]) {
                scaled.iter_mut().zip(values).for_each(|(z, value)| *z = value / self.ratio);
            }
            let mut near = [0.0; BATCH];
            inner.densities(&scaled[0], &scaled[1], &mut near);
            out.iter_mut()
                .zip(near)
                .for_each(|(value, near)| *value = *wide as f32 * *value + height * near);
        }
    }

    fn parts(&self) -> &[(f64, Box<dyn Law>)] {
        &self.parts
    }
}
