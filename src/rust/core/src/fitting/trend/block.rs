//! One stratum's design for one type, in the orthonormal covariates.
//!
//! Within a slice the rate is a factor in space times a factor in time. So its integral is a
//! product of two sums, and the derivatives follow by the product rule.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use crate::data::Pattern;
use crate::fitting::sample::Member;
use crate::geometry::Point;
use crate::numerics::lanes;
use crate::numerics::loglinear::{Concave, LogLinear};
use crate::numerics::order::sort_by_value;
use crate::process::{Design, Surface};

/// The rows in space and the spells of one slice. The spells' covariates are centred, and the rows
/// have their mean.
pub(in crate::fitting) struct Slice {
    pub factors: [LogLinear; 2],
    /// Each row's area, and each spell's length.
    pub sizes: [Vec<f64>; 2],
    spells: Vec<usize>,
}

impl Slice {
    pub fn volume(&self) -> f64 {
        self.sizes.iter().map(|sizes| sizes.iter().sum::<f64>()).product()
    }

    /// The integrals of the covariates and of their products, given each row's and spell's mass.
    pub fn moments(&self, masses: [&Vec<f64>; 2]) -> (DVector<f64>, DMatrix<f64>) {
        let [in_space, in_time] = masses.map(|mass| lanes::sum(mass, mass, mass, |m, _, _| m));
        // A problem without data has minus the first moments as its gradient.
        let [(mut first, mut second), (spell_first, spell_second)] =
            [0, 1].map(|k| self.factors[k].derivatives(masses[k]));
        second.zip_apply(&spell_second, |a, b| *a = in_time * *a + in_space * b);
        second.ger(1.0, &first, &spell_first, 1.0);
        second.ger(1.0, &spell_first, &first, 1.0);
        second.fill_upper_triangle_with_lower_triangle();
        first.axpy(-in_space, &spell_first, -in_time);
        (first, second)
    }
}

/// Where a place and a time fall in a block's design.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::fitting) struct Site {
    pub row: usize,
    pub spell: usize,
}

pub(in crate::fitting) struct Block {
    pub design: Arc<Design>,
    pub slices: Vec<Slice>,
    /// Each spell's place among those of its slice.
    ranks: Vec<usize>,
    period: f64,
}

impl Block {
    /// It has the user's covariates until it is given a basis.
    pub fn new(design: Arc<Design>, period: f64) -> Self {
        let slice_of = design.slice_of();
        let mut ranks = vec![0; slice_of.len()];
        let slice = |(index, in_space): (usize, &Design)| {
            let spells: Vec<usize> =
                (0..slice_of.len()).filter(|&k| slice_of[k] == index).collect();
            spells.iter().enumerate().for_each(|(rank, &spell)| ranks[spell] = rank);
            let pick = |column: &Vec<f64>| spells.iter().map(|&k| column[k]).collect::<Vec<_>>();
            let mut rows = in_space.columns.clone();
            let (mut columns, offsets) = match &design.time {
                Some(time) => (time.columns.iter().map(pick).collect(), pick(&time.offsets)),
                None => (vec![vec![0.0]; rows.len()], vec![0.0]),
            };
            for (in_rows, in_spells) in rows.iter_mut().zip(&mut columns) {
                let mean = in_spells.iter().sum::<f64>() / spells.len().max(1) as f64;
                in_rows.iter_mut().for_each(|value| *value += mean);
                in_spells.iter_mut().for_each(|value| *value -= mean);
            }
            let sizes =
                [in_space.areas.clone(), vec![period / slice_of.len() as f64; spells.len()]];
            let factor = |columns: Vec<Vec<f64>>, sizes: &[f64], offsets: &[f64]| {
                let weights = sizes.iter().zip(offsets).map(|(size, x)| size * x.exp()).collect();
                LogLinear { weights, totals: vec![0.0; columns.len()], trials: Vec::new(), columns }
            };
            let factors =
                [factor(rows, &sizes[0], &in_space.offsets), factor(columns, &sizes[1], &offsets)];
            Slice { factors, sizes, spells }
        };
        let slices = design.slices().enumerate().map(slice).collect();
        Self { design, slices, ranks, period }
    }

    /// Sets of covariates with the volume of each row. As the spells are centred, these rows have the
    /// same products as all the pairs of a row and a spell.
    pub fn weighted_rows(&self) -> impl Iterator<Item = (&[Vec<f64>], Vec<f64>)> {
        let count = if self.design.time.is_some() { 2 } else { 1 };
        self.slices.iter().flat_map(move |Slice { factors, sizes, .. }| {
            (0..count).map(|k| {
                let other: f64 = sizes[1 - k].iter().sum();
                (&factors[k].columns[..], sizes[k].iter().map(|size| size * other).collect())
            })
        })
    }

    pub fn change_basis(&mut self, basis: &DMatrix<f64>) {
        for factor in self.slices.iter_mut().flat_map(|slice| &mut slice.factors) {
            let combined = |weights: &[f64]| {
                let mut sum = vec![0.0; factor.weights.len()];
                for (column, weight) in factor.columns.iter().zip(weights) {
                    sum.iter_mut().zip(column).for_each(|(sum, value)| *sum += weight * value);
                }
                sum
            };
            factor.columns =
                basis.column_iter().map(|weights| combined(weights.as_slice())).collect();
        }
    }

    #[inline]
    pub fn spell(&self, time: f64) -> usize {
        self.design.spell(time / self.period)
    }

    #[inline]
    pub fn site(&self, p: Point, time: f64) -> Site {
        let spell = self.spell(time);
        Site { row: self.design.slice(self.design.slice_of()[spell]).row(p), spell }
    }

    #[inline]
    pub fn covariates(&self, Site { row, spell }: Site) -> impl Iterator<Item = f64> {
        let ([rows, spells], rank) =
            (&self.slices[self.design.slice_of()[spell]].factors, self.ranks[spell]);
        rows.columns.iter().zip(&spells.columns).map(move |(rows, spells)| rows[row] + spells[rank])
    }

    #[inline]
    pub fn offset(&self, Site { row, spell }: Site) -> f64 {
        let in_time = self.design.time.as_ref().map_or(0.0, |time| time.offsets[spell]);
        self.design.slice(self.design.slice_of()[spell]).offsets[row] + in_time
    }

    /// The mean over the window of the covariates, with a column for each spell.
    pub fn spell_means(&self) -> DMatrix<f64> {
        let in_space = |(slice, design): (&Slice, &Design)| -> Vec<f64> {
            slice.factors[0].columns.iter().map(|column| design.mean_of(column)).collect()
        };
        let means: Vec<_> = self.slices.iter().zip(self.design.slices()).map(in_space).collect();
        DMatrix::from_fn(means[0].len(), self.ranks.len(), |k, spell| {
            let slice = self.design.slice_of()[spell];
            means[slice][k] + self.slices[slice].factors[1].columns[k][self.ranks[spell]]
        })
    }

    /// The Poisson information under a surface.
    pub fn information(&self, surface: &Surface) -> DMatrix<f64> {
        let of_slice = |(index, slice): (usize, &Slice)| {
            let [areas, lengths] = &slice.sizes;
            let in_space = areas.iter().zip(surface.values_in(index)).map(|(area, x)| area * x);
            let in_time = lengths.iter().zip(&slice.spells).map(|(t, &k)| t * surface.factors[k]);
            slice.moments([&in_space.collect(), &in_time.collect()]).1
        };
        self.slices.iter().enumerate().map(of_slice).sum()
    }

    /// Adds the events' covariates to the `totals`, and returns the sum of their offsets.
    pub fn tally(&self, pattern: &Pattern, totals: &mut [f64]) -> f64 {
        let mut offsets = 0.0;
        let mut add = |site: Site, count: f64| {
            totals.iter_mut().zip(self.covariates(site)).for_each(|(sum, x)| *sum += count * x);
            offsets += count * self.offset(site);
        };
        if self.design.is_flat() && !pattern.is_empty() {
            add(Site { row: 0, spell: 0 }, pattern.len() as f64);
        } else {
            let time = |k: usize| pattern.times.as_ref().map_or(0.0, |times| times[k]);
            pattern.points.iter().enumerate().for_each(|(k, &p)| add(self.site(p, time(k)), 1.0));
        }
        offsets
    }

    /// The same for rounded times. Each event is shared among the spells of its step, in proportion
    /// to their rates on `surface` at its place.
    pub fn share_out(&self, member: &Member, surface: &Surface, totals: &mut [f64]) {
        let Member { domain, pattern, .. } = member;
        let mut events: Vec<_> = domain.spans(pattern).into_iter().zip(&pattern.points).collect();
        sort_by_value(&mut events, |event| event.0.start);
        let mut add = |factor: &LogLinear, row: usize, share: f64| {
            totals.iter_mut().zip(&factor.columns).for_each(|(sum, x)| *sum += share * x[row]);
        };
        let (mut weights, mut rates) = (Vec::new(), Vec::new());
        for tied in events.chunk_by(|a, b| a.0 == b.0) {
            surface.weigh_slices(tied[0].0, self.period, &mut weights);
            let mut counts = vec![0.0; weights.len()];
            for &(_, &p) in tied {
                rates.clear();
                for (slice, weight) in weights.iter().enumerate().filter(|met| *met.1 > 0.0) {
                    let row = self.design.slice(slice).row(p);
                    rates.push((slice, row, (weight * surface.values_in(slice)[row]).max(1e-300)));
                }
                let total: f64 = rates.iter().map(|(.., rate)| rate).sum();
                for &(slice, row, rate) in &rates {
                    counts[slice] += rate / total;
                    add(&self.slices[slice].factors[0], row, rate / total);
                }
            }
            for (spell, weight) in surface.spells_in(tied[0].0, self.period) {
                let slice = self.design.slice_of()[spell];
                let share = counts[slice] * weight / weights[slice].max(f64::MIN_POSITIVE);
                add(&self.slices[slice].factors[1], self.ranks[spell], share);
            }
        }
    }
}
