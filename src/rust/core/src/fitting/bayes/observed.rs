//! The pattern as the chains see it, and their working space.

use super::Bayes;
use super::coordinates::{longest_scale, no_likelihood};
use super::slots::Slots;
use crate::Result;
use crate::description::{Located, OFFSPRING};
use crate::fitting::trend::Trend;
use crate::geometry::{Frame, Point, Window};
use crate::models::ParentCovariates;
use crate::process::MassQuadrature;

/// The pattern, which all the chains share. Points are known by their slots.
pub(super) struct ObservedPattern<'a> {
    pub kernel: Located<'a>,
    pub varying: &'a ParentCovariates,
    pub window: &'a Window,
    /// Its first covariate is the intercept.
    pub trend: Option<&'a Trend>,
    pub slots: Slots,
    pub count: usize,
    /// Frames round the window that no kernel can bridge.
    pub pieces: Vec<Frame>,
    /// The sums of the trend's standardised covariates over the points.
    pub totals: Vec<f64>,
    /// Those covariates' coefficients in a Poisson fit.
    pub slopes: Vec<f64>,
}

impl<'a> ObservedPattern<'a> {
    /// The slots suit a kernel of the given `scale`.
    pub fn new(bayes: &'a Bayes, points: &[Point], scale: f64) -> Result<Self> {
        let window = &*bayes.window;
        let trend = bayes.trend.as_deref();
        let clusters = bayes.family.clusters_and_background();
        let pattern = &points.to_vec().into();
        let fitted = trend.map(|trend| (trend.totals(pattern), trend.fit_pattern(pattern).theta));
        let (totals, slopes) = fitted.unwrap_or_default();
        Ok(Self {
            kernel: clusters
                .and_then(|cluster| cluster.0.child(OFFSPRING))
                .ok_or_else(no_likelihood)?,
            varying: &bayes.varying,
            window,
            trend,
            slots: Slots::new(points, window.frame(), scale),
            count: points.len(),
            pieces: window.pieces(16.0 * longest_scale(window)),
            totals,
            slopes,
        })
    }
}

#[derive(Clone, Default)]
pub(super) struct DensityBuffers {
    pub quadrature: MassQuadrature,
    pub xs: Vec<f32>,
    pub ys: Vec<f32>,
    pub weights: Vec<f32>,
}
