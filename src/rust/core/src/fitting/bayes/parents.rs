//! The parents of one chain, and the sums of their densities at the points.

use std::ops::Range;

use fearless_simd::{f32x8, f64x4, prelude::*, u32x8};

use super::kernel_state::Parent;
use super::slots::{WIDTH, join};
use crate::numerics::lanes::{self, vectorised};
use crate::numerics::packs::on_packs;
use crate::random::{Generator, uniform};

/// A ratio below this may be all that rounding left of a point's only parent, and counts as zero.
const LEAST_RATIO: f32 = 1e-6;
/// A lane multiplies this many ratios before its logarithm is taken.
const LONGEST_PRODUCT: usize = 16;

pub(super) const NO_PARENT: u32 = u32::MAX;

#[derive(Clone, Default)]
pub(super) struct Allocation {
    /// By slot: the index of each point's parent, or [`NO_PARENT`].
    pub owners: Vec<u32>,
    lots: Vec<f32>,
}

#[derive(Clone, Default)]
pub(super) struct Parents {
    pub members: Vec<Parent>,
    /// The sum of the members' masses.
    pub mass: f64,
    points: usize,
    /// By slot, and then ones up to the end of the last run.
    sums: Vec<f64>,
    /// Where a move's two parents are put together.
    runs: Vec<Range<usize>>,
    changes: Vec<f32>,
}

impl Parents {
    /// Works the sums out afresh, which also clears their rounding errors.
    pub fn recount(&mut self, points: usize) {
        self.points = points;
        self.sums.clear();
        self.sums.resize(points, 0.0);
        self.sums.resize(points.next_multiple_of(WIDTH), 1.0);
        self.members.iter().for_each(|parent| add(&mut self.sums, parent, 1.0));
        self.mass = self.members.iter().map(Parent::mass).sum();
    }

    /// By slot.
    pub fn sums(&self) -> &[f64] {
        &self.sums[..self.points]
    }

    /// The sum over the points of the log of `floor` plus their sum.
    pub fn ln_total(&self, floor: f64) -> f64 {
        ln_total(self.sums(), floor)
    }

    /// How that changes if `new` takes the position of the member `old`. Either may be absent.
    #[inline(always)]
    pub fn ln_change(&mut self, old: Option<usize>, new: Option<&Parent>, floor: f64) -> f64 {
        let Self { members, sums, runs, changes, .. } = self;
        let (runs, changes, sign) = match (old.map(|index| &members[index]), new) {
            (Some(old), Some(new)) => {
                subtract(new, old, runs, changes);
                (&*runs, &*changes, 1.0)
            }
            (Some(old), None) => (&old.runs, &old.densities, -1.0),
            (None, Some(new)) => (&new.runs, &new.densities, 1.0),
            (None, None) => return 0.0,
        };
        ln_ratio(sums, runs, changes, sign, floor)
    }

    /// Draws the index of each slot's parent. The `floor` gives its share of the points none.
    pub fn allocate(&self, floor: f64, rng: &mut Generator, allocation: &mut Allocation) {
        let Allocation { owners, lots } = allocation;
        lots.clear();
        lots.extend(self.sums.iter().map(|sum| (uniform(rng) * (sum + floor) - floor) as f32));
        owners.clear();
        owners.resize(lots.len(), NO_PARENT);
        (0..).zip(&self.members).for_each(|(index, parent)| claim(index, parent, allocation));
        allocation.owners.truncate(self.points);
    }

    pub fn insert(&mut self, parent: Parent) {
        add(&mut self.sums, &parent, 1.0);
        self.mass += parent.mass();
        self.members.push(parent);
    }

    pub fn remove(&mut self, index: usize) -> Parent {
        let parent = self.members.swap_remove(index);
        add(&mut self.sums, &parent, -1.0);
        self.mass -= parent.mass();
        parent
    }
}

/// Each parent that reaches a point takes it until its lot is spent, so rounding leaves none out.
fn claim(index: u32, parent: &Parent, Allocation { owners, lots }: &mut Allocation) {
    let mut densities = parent.densities.as_chunks::<WIDTH>().0.iter();
    on_packs!(simd => {
        for run in &parent.runs {
            let lots = lots[run.clone()].as_chunks_mut::<WIDTH>().0.iter_mut();
            let owners = owners[run.clone()].as_chunks_mut::<WIDTH>().0;
            for ((lots, owners), density) in lots.zip(owners).zip(&mut densities) {
                let (left, density) =
                    (f32x8::load_array_ref(simd, lots), f32x8::load_array_ref(simd, density));
                (left.simd_ge(0.0) & density.simd_gt(0.0))
                    .select(u32x8::splat(simd, index), u32x8::load_array_ref(simd, owners))
                    .store_array(owners);
                (left - density).store_array(lots);
            }
        }
    });
}

fn add(sums: &mut [f64], parent: &Parent, sign: f32) {
    let mut densities = parent.densities.as_chunks::<WIDTH>().0.iter();
    on_packs!(simd => {
        for run in &parent.runs {
            for (sums, density) in
                sums[run.clone()].as_chunks_mut::<WIDTH>().0.iter_mut().zip(&mut densities)
            {
                let (low, high) = (f32x8::load_array_ref(simd, density) * sign).widen();
                let (first, second) = sums.split_at_mut(WIDTH / 2);
                (low + f64x4::from_slice(simd, first)).store_slice(first);
                (high + f64x4::from_slice(simd, second)).store_slice(second);
            }
        }
    });
}

/// Writes the runs that either parent reaches, and there the densities of `new` less those of `old`.
fn subtract(new: &Parent, old: &Parent, runs: &mut Vec<Range<usize>>, changes: &mut Vec<f32>) {
    runs.clear();
    let mut others = old.runs.iter().cloned().peekable();
    for run in &new.runs {
        while let Some(other) = others.next_if(|other| other.start <= run.start) {
            join(runs, other);
        }
        join(runs, run.clone());
    }
    others.for_each(|other| join(runs, other));
    changes.clear();
    changes.resize(runs.iter().map(Range::len).sum(), 0.0);
    on_packs!(simd => {
        for (parent, sign) in [(new, 1.0), (old, -1.0)] {
            let mut densities = parent.densities.as_chunks::<WIDTH>().0.iter();
            let (mut joined, mut passed) = (0, 0);
            for run in &parent.runs {
                while runs[joined].end <= run.start {
                    passed += runs[joined].len();
                    joined += 1;
                }
                let changes = &mut changes[passed + run.start - runs[joined].start..][..run.len()];
                for (change, density) in
                    changes.as_chunks_mut::<WIDTH>().0.iter_mut().zip(&mut densities)
                {
                    let density = f32x8::load_array_ref(simd, density) * sign;
                    (f32x8::load_array_ref(simd, change) + density).store_array(change);
                }
            }
        }
    });
}

vectorised! { widest
    fn ln_total(sums: &[f64], floor: f64) -> f64 {
        lanes::sum(sums, sums, sums, |sum, _, _| {
            if sum + floor > 0.0 { lanes::ln(sum + floor) } else { f64::NEG_INFINITY }
        })
    }
}

/// The sum over the runs of `ln(1 + sign * change / (sum + floor))`, from products so as to take
/// few logarithms.
fn ln_ratio(sums: &[f64], runs: &[Range<usize>], changes: &[f32], sign: f32, floor: f64) -> f64 {
    let mut changes = changes.as_chunks::<WIDTH>().0.iter();
    on_packs!(simd => {
        let (zero, one) = (f32x8::splat(simd, 0.0), f64x4::splat(simd, 1.0));
        let (mut products, mut length, mut total) = ([one; 2], 0, 0.0);
        for run in runs {
            for (sums, change) in sums[run.clone()].as_chunks::<WIDTH>().0.iter().zip(&mut changes) {
                let low = f64x4::from_slice(simd, &sums[..4]) + floor;
                let sums = low.narrow(f64x4::from_slice(simd, &sums[4..]) + floor);
                let ratios = f32x8::load_array_ref(simd, change) * sign / sums + 1.0;
                let (low, high) = ratios.simd_gt(LEAST_RATIO).select(ratios, zero).widen();
                products = [products[0] * low, products[1] * high];
                length += 1;
                if length % LONGEST_PRODUCT == 0 {
                    total += ln_product([products[0].to_array(), products[1].to_array()]);
                    products = [one; 2];
                }
            }
        }
        total + ln_product([products[0].to_array(), products[1].to_array()])
    })
}

#[inline(always)]
fn ln_product([low, high]: [[f64; WIDTH / 2]; 2]) -> f64 {
    let product =
        ((low[0] * high[0]) * (low[1] * high[1])) * ((low[2] * high[2]) * (low[3] * high[3]));
    if product.is_normal() || low.contains(&0.0) || high.contains(&0.0) {
        product.ln()
    } else {
        low.iter().chain(&high).map(|factor| factor.ln()).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Streams;

    fn parent(rng: &mut Generator, points: usize, share: f64) -> Parent {
        let mut parent = Parent::default();
        for start in (0..points).step_by(WIDTH) {
            if uniform(rng) < share {
                join(&mut parent.runs, start..start + WIDTH);
                let density = |slot| f32::from(slot < points) * (0.1 + uniform(rng) as f32);
                parent.densities.extend((start..start + WIDTH).map(density));
            }
        }
        parent
    }

    #[test]
    fn a_point_is_allocated_in_proportion_to_the_densities() {
        let rng = &mut Streams::new(25).get(0);
        let (points, floor, trials) = (45, 0.3, 4000);
        let members = (0..5).map(|_| parent(rng, points, 0.6)).collect();
        let mut parents = Parents { members, ..Parents::default() };
        parents.recount(points);
        let mut allocation = Allocation::default();
        let mut counts = vec![[0.0; 6]; points];
        for _ in 0..trials {
            parents.allocate(floor, rng, &mut allocation);
            for (counts, &owner) in counts.iter_mut().zip(&allocation.owners) {
                counts[owner.min(5) as usize] += 1.0;
            }
        }
        let mut weights = vec![[0.0, 0.0, 0.0, 0.0, 0.0, floor]; points.next_multiple_of(WIDTH)];
        for (index, parent) in parents.members.iter().enumerate() {
            for (slot, &density) in parent.runs.iter().flat_map(Range::clone).zip(&parent.densities)
            {
                weights[slot][index] = f64::from(density);
            }
        }
        for (counts, weights) in counts.iter().zip(weights) {
            for (count, weight) in counts.iter().zip(weights) {
                let expected = f64::from(trials) * weight / weights.iter().sum::<f64>();
                assert!((count - expected).abs() <= 4.0 * expected.sqrt(), "{count} {expected}");
            }
        }
    }

    #[test]
    fn a_change_is_the_difference_of_the_totals() {
        let rng = &mut Streams::new(24).get(0);
        for trial in 0..600 {
            let (points, floor) = (1 + trial, 0.3);
            let [old, new] = [(); 2].map(|()| parent(rng, points, (trial % 5) as f64 / 4.0));
            let mut parents = Parents { members: vec![old], ..Parents::default() };
            parents.recount(points);
            let (removes, adds) = (trial % 3 != 0, trial % 3 != 1);
            let change = parents.ln_change(removes.then_some(0), adds.then_some(&new), floor);
            let before = parents.ln_total(floor);
            parents.members.truncate(usize::from(!removes));
            parents.members.extend(adds.then_some(new));
            parents.recount(points);
            assert!((parents.ln_total(floor) - before - change).abs() < 1e-4, "{trial}");
        }
    }
}
