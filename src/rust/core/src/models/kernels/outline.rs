//! What it takes to draw a kernel's contours.
use std::sync::Arc;

use crate::geometry::Point;
use crate::numerics::order::sort_by_value;
use crate::process::{ClusterScale, Kernel};
use crate::random::Streams;

const DRAWS: usize = 20_000;

pub struct Outline {
    /// The kernel, or if it is flat a bell with the same contours.
    bell: Arc<dyn Kernel>,
    /// For each share of the offspring, the height above which they lie.
    pub levels: Vec<f64>,
    /// The largest coordinate inside the outermost contour.
    pub reach: f64,
}

impl Outline {
    /// Estimated from a fixed sample, so that a picture never changes. The kernel's offspring must
    /// be independent.
    pub fn new(kernel: Arc<dyn Kernel>, shares: &[f64]) -> Self {
        let rng = &mut Streams::new(0).get(0);
        let cluster_scale = kernel.cluster_scale(rng);
        let bell = kernel
            .softened()
            .filter(|_| kernel.skew_axes().is_none())
            .unwrap_or_else(|| kernel.clone());
        let mut draws: Vec<(f64, Point)> = (0..DRAWS)
            .map(|_| kernel.sample(cluster_scale, rng))
            .map(|p| (bell.density(cluster_scale, p), p))
            .collect();
        sort_by_value(&mut draws, |draw| -draw.0);
        let position = |share: f64| ((share * DRAWS as f64) as usize).min(DRAWS - 1);
        let inside = &draws[..=position(shares.iter().copied().fold(0.0, f64::max))];
        Self {
            levels: shares.iter().map(|&share| draws[position(share)].0).collect(),
            reach: inside.iter().map(|(_, p)| p.x.abs().max(p.y.abs())).fold(0.0, f64::max),
            bell,
        }
    }

    pub fn height(&self, offset: Point) -> f64 {
        self.bell.density(ClusterScale::FIXED, offset)
    }
}
