//! The parents of one chain, and the sums of their densities at the points.

use super::kernel_state::Parent;
use crate::numerics::lanes::{
    vectorised, {self},
};

#[derive(Default)]
pub(super) struct Parents {
    pub members: Vec<Parent>,
    /// By slot.
    pub sums: Vec<f64>,
    /// The sum of the members' masses.
    pub mass: f64,
    /// Zero between calls.
    changes: Vec<f32>,
}

impl Parents {
    /// Works the sums out afresh, which also clears their rounding errors.
    pub fn recount(&mut self, points: usize) {
        self.sums.clear();
        self.sums.resize(points, 0.0);
        self.changes.resize(points, 0.0);
        self.members.iter().for_each(|parent| add(&mut self.sums, parent, 1.0));
        self.mass = self.members.iter().map(Parent::mass).sum();
    }

    /// The sum over the points of the log of `floor` plus their sum.
    pub fn ln_total(&self, floor: f64) -> f64 {
        ln_total(&self.sums, floor)
    }

    /// How that changes if `new` takes the position of the member `old`. Either may be absent.
    #[inline(always)]
    pub fn ln_change(&mut self, old: Option<usize>, new: Option<&Parent>, floor: f64) -> f64 {
        let sums = &self.sums;
        let changes = &mut self.changes;
        let alone = |parent: &Parent, sign| {
            parent.parts().map(|(run, own)| ln_ratio(&sums[run], own, sign, floor)).sum()
        };
        match (old.map(|index| &self.members[index]), new) {
            (Some(old), Some(new)) => {
                for (parent, sign) in [(old, -1.0), (new, 1.0)] {
                    parent.parts().for_each(|(run, own)| accumulate(&mut changes[run], own, sign));
                }
                // A point's change is cleared once it has counted, so runs may overlap.
                let settle = |run: &std::ops::Range<usize>| {
                    let change = ln_ratio(&sums[run.clone()], &changes[run.clone()], 1.0, floor);
                    changes[run.clone()].fill(0.0);
                    change
                };
                old.runs
                    .iter()
                    .chain(if old.runs == new.runs { &[][..] } else { &new.runs })
                    .map(settle)
                    .sum()
            }
            (Some(old), None) => alone(old, -1.0),
            (None, new) => new.map_or(0.0, |new| alone(new, 1.0)),
        }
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

vectorised! { widest
    fn add(sums: &mut [f64], parent: &Parent, sign: f64) {
        for (run, own) in parent.parts() {
            for (sum, &density) in sums[run].iter_mut().zip(own) {
                *sum += sign * f64::from(density);
            }
        }
    }
}

vectorised! { widest
    fn accumulate(changes: &mut [f32], densities: &[f32], sign: f32) {
        for (change, density) in changes.iter_mut().zip(densities) {
            *change += sign * density;
        }
    }
}

vectorised! { widest
    fn ln_total(sums: &[f64], floor: f64) -> f64 {
        lanes::sum(sums, sums, sums, |sum, _, _| {
            if sum + floor > 0.0 { lanes::ln(sum + floor) } else { f64::NEG_INFINITY }
        })
    }
}

/// A ratio below this may be all that rounding left of a point's only parent, and counts as zero.
const LEAST_RATIO: f32 = 1e-6;

vectorised! { widest
    /// The sum of `ln(1 + sign * change / (sum + floor))`, from products so as to take few
    /// logarithms.
    fn ln_ratio(sums: &[f64], changes: &[f32], sign: f32, floor: f64) -> f64 {
        const LANES: usize = 16;
        let ratio = |sum: f64, change: f32| {
            let ratio = 1.0 + sign * change / (sum + floor) as f32;
            f64::from(if ratio > LEAST_RATIO { ratio } else { 0.0 })
        };
        let mut total = 0.0;
        for (sums, changes) in sums.chunks(256).zip(changes.chunks(256)) {
            let (sums, last_sums) = sums.as_chunks::<LANES>();
            let (changes, last_changes) = changes.as_chunks::<LANES>();
            let mut products = [1.0; LANES];
            let mut last = 1.0;
            for (sums, changes) in sums.iter().zip(changes) {
                for lane in 0..LANES {
                    products[lane] *= ratio(sums[lane], changes[lane]);
                }
            }
            for (&sum, &change) in last_sums.iter().zip(last_changes) {
                last *= ratio(sum, change);
            }
            let quarters: [f64; 4] = std::array::from_fn(|k| {
                (products[k] * products[k + 4]) * (products[k + 8] * products[k + 12])
            });
            let product = (quarters[0] * quarters[1]) * (quarters[2] * quarters[3]) * last;
            total += match product.is_normal() || products.contains(&0.0) {
                true => product.ln(),
                false => products.iter().map(|own| own.ln()).sum::<f64>() + last.ln(),
            };
        }
        total
    }
}
