//! The offspring of one parent that land in a window.

use std::sync::Arc;

use crate::geometry::{Point, Window};
use crate::process::{Brood, Kernel};
use crate::random::{Generator, uniform};

pub(super) struct Nursery<K: ?Sized = dyn Kernel> {
    pub kernel: Arc<K>,
    pub window: Arc<Window>,
}

/// One parent. Of `mu * landing_bound` proposals on average, those that succeed are its offspring.
pub(super) struct Litter<'a, K: ?Sized> {
    nursery: &'a Nursery<K>,
    brood: Brood,
    anchor: Point,
    offset: Point,
    /// An offspring lands in the window with no higher probability than this.
    pub landing_bound: f64,
}

impl<K: Kernel + ?Sized> Nursery<K> {
    /// The parent stands at `anchor - offset`. Keeping the two apart keeps precision when the
    /// parent is very far away.
    #[inline]
    pub fn litter(&self, brood: Brood, anchor: Point, offset: Point) -> Litter<'_, K> {
        let landing_bound = (self.kernel.density_bound(brood) * self.window.area()).min(1.0);
        Litter { nursery: self, brood, anchor, offset, landing_bound }
    }
}

impl<K: Kernel + ?Sized> Litter<'_, K> {
    /// A kernel much wider than the window would mostly miss it, so there the window proposes and
    /// the kernel thins.
    #[inline(always)]
    pub fn propose(&self, rng: &mut Generator) -> Option<Point> {
        let Nursery { kernel, window } = self.nursery;
        if self.landing_bound < 1.0 {
            let p = window.sample(rng);
            let density = kernel.density(self.brood, p - self.anchor + self.offset);
            (uniform(rng) * self.landing_bound < density * window.area()).then_some(p)
        } else {
            let p = self.anchor + (kernel.sample(self.brood, rng) - self.offset);
            window.contains(p).then_some(p)
        }
    }
}
