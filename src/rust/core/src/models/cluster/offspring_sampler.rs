//! The offspring of one parent that land in a window.

use std::sync::Arc;

use crate::geometry::{Point, Window};
use crate::process::{ClusterScale, Kernel};
use crate::random::{Generator, uniform};

pub(super) struct OffspringSampler<K: ?Sized = dyn Kernel> {
    pub kernel: Arc<K>,
    pub window: Arc<Window>,
}

/// One parent. Of `mu * landing_bound` proposals on average, those that succeed are its offspring.
pub(super) struct ParentProposal<'a, K: ?Sized> {
    sampler: &'a OffspringSampler<K>,
    cluster_scale: ClusterScale,
    anchor: Point,
    offset: Point,
    /// An offspring lands in the window with no higher probability than this.
    pub landing_bound: f64,
}

impl<K: Kernel + ?Sized> OffspringSampler<K> {
    /// The parent stands at `anchor - offset`. Keeping the two apart keeps precision when the
    /// parent is very far away.
    #[inline]
    pub fn proposal(
        &self,
        cluster_scale: ClusterScale,
        anchor: Point,
        offset: Point,
    ) -> ParentProposal<'_, K> {
        let landing_bound =
            (self.kernel.density_bound(cluster_scale) * self.window.area()).min(1.0);
        ParentProposal { sampler: self, cluster_scale, anchor, offset, landing_bound }
    }
}

impl<K: Kernel + ?Sized> ParentProposal<'_, K> {
    /// A kernel much wider than the window would mostly miss it, so there the window proposes and
    /// the kernel thins.
    #[inline(always)]
    pub fn propose(&self, rng: &mut Generator) -> Option<Point> {
        let OffspringSampler { kernel, window } = self.sampler;
        if self.landing_bound < 1.0 {
            let p = window.sample(rng);
            let density = kernel.density(self.cluster_scale, p - self.anchor + self.offset);
            (uniform(rng) * self.landing_bound < density * window.area()).then_some(p)
        } else {
            let p = self.anchor + (kernel.sample(self.cluster_scale, rng) - self.offset);
            window.contains(p).then_some(p)
        }
    }
}
