//! Cross-type curves after one type is shifted against the other, in a window of any shape.
//!
//! Nothing wraps round. A shifted curve rests on the overlap alone, so it varies more, and its
//! deviation is scaled to the variance of the unshifted one (Mrkvička, Dvořák, González and Mateu
//! 2021). Each count is set against what the two types' intensities in the overlap would give.
//! That takes out the variance that uneven numbers of points would add, which follows no such law.

mod lag_tables;
mod nearest;
mod pair_counts;

use std::sync::Arc;

use nearest::NearestDistances;
use pair_counts::PairCounts;

use super::spacing::CrossSpacing;
use super::types::{CrossStatistic, Groups, TypePair};
use crate::data::{Domain, Pattern};
use crate::geometry::{Point, Recording, SetCovariance, Window};
use crate::random::{Generator, uniform};
use crate::summaries::PairCorrection;
use crate::summaries::second_order::SecondOrder;
use crate::{Error, Result, Task};

/// A shift must keep this share of the window inside it.
const LEAST_OVERLAP: f64 = 1.0 / 3.0;
/// It is at most this many times the root of the area, so far-off pieces stay apart.
const LONGEST_SHIFT: f64 = 2.0;
const MAX_PROPOSALS: usize = 10_000_000;

pub struct Shifted {
    window: Arc<Window>,
    pairs: Vec<TypePair>,
    groups: Groups,
    /// Zero, and then the random ones.
    shifts: Vec<Point>,
    kind: Kind,
}

enum Kind {
    Pairs(Box<PairCounts>),
    Nearest(Box<NearestDistances>),
}

impl Shifted {
    /// Each pair is of two different types. `pixel` is the spacing of test locations, for G and J.
    /// Shifts keep to the grid of any `recording`, as the data's lags do.
    pub fn new(
        cross: &CrossStatistic,
        (domain, pattern): (&Domain, &Pattern),
        (pixel, recording): (Point, Option<Recording>),
        count: usize,
        rng: &mut Generator,
        task: &Task,
    ) -> Result<Self> {
        let window = domain.window.clone();
        let types = cross.type_count(domain)?;
        if !cross.pairs.iter().all(|pair| pair.from.zip(pair.to).is_some_and(|(a, b)| a != b)) {
            return Err(Error::input("A shift needs two different types."));
        }
        let on_grid = |lag: Point| recording.map_or(lag, |grid| grid.round_lag(lag));
        let shifts: Vec<Point> =
            draw_shifts(&window, count, rng, task)?.into_iter().map(on_grid).collect();
        let mut groups = Groups::default();
        let kind = if let Some((curve, _)) = cross.statistic.second_order() {
            let plain = SecondOrder::new(&window, &cross.radii, curve, PairCorrection::None, task)?;
            let side = 0.5 * plain.search.reach;
            groups.fill(pattern, (types, &cross.pairs), window.frame(), |_| side)?;
            let pair_counts =
                PairCounts::new(plain, &groups, (types, &cross.pairs), &shifts, task)?;
            Kind::Pairs(Box::new(pair_counts))
        } else {
            let spacing = CrossSpacing::new(cross, domain)?;
            spacing.fill(&mut groups, pattern)?;
            Kind::Nearest(Box::new(NearestDistances::new(spacing, &groups, types, pixel, task)?))
        };
        Ok(Self { window, pairs: cross.pairs.clone(), groups, shifts, kind })
    }

    /// At each distance, the unshifted curve over the plain one, if types are mixed at random among
    /// some places. Their edge corrections differ, which matters where the places are uneven.
    pub fn over_plain(
        cross: &CrossStatistic,
        (domain, places): (&Domain, &[Point]),
        pixel: Point,
        rng: &mut Generator,
        task: &Task,
    ) -> Result<Vec<f64>> {
        let types = places.iter().map(|_| u32::from(uniform(rng) < 0.5)).collect();
        let halves = &Pattern { types: Some(types), ..places.to_vec().into() };
        let cross = &CrossStatistic {
            pairs: vec![TypePair { from: Some(0), to: Some(1) }],
            ..cross.clone()
        };
        let unshifted =
            Self::new(cross, (domain, halves), (pixel, None), 0, rng, task)?.curves(0, task)?;
        let plain = cross.prepare(domain, None, task)?.curve(halves, task)?;
        Ok(unshifted.iter().zip(plain).map(|(unshifted, plain)| unshifted / plain).collect())
    }

    /// The curves of the data if `index` is zero, and otherwise those of that shift.
    pub fn curves(&self, index: usize, task: &Task) -> Result<Vec<f64>> {
        let shift = self.shifts[index];
        let curves: Result<Vec<Vec<f64>>> = match &self.kind {
            Kind::Pairs(pair_counts) => {
                let expected = pair_counts.expected(shift, &self.pairs);
                let curve = |k: usize| {
                    let counts = pair_counts.count(self.pairs[k], &self.groups, shift, task)?;
                    Ok(pair_counts.corrected(&counts, &expected[k], &pair_counts.unshifted[k]))
                };
                (0..self.pairs.len()).map(curve).collect()
            }
            Kind::Nearest(nearest) => {
                let local = nearest.local_empty_spaces(&self.window, shift);
                let curve = |&pair| nearest.corrected(pair, &self.groups, shift, &local, task);
                self.pairs.iter().map(curve).collect()
            }
        };
        Ok(curves?.concat())
    }
}

/// Zero, and then shifts that are uniform among those allowed. The lag between two uniform points
/// has a density in proportion to the overlap, so it is kept in inverse proportion.
fn draw_shifts(
    window: &Window,
    count: usize,
    rng: &mut Generator,
    task: &Task,
) -> Result<Vec<Point>> {
    let longest = (LONGEST_SHIFT * window.area().sqrt()).min(window.frame().size().norm());
    let covariance = SetCovariance::new(window, longest, task)?;
    let least = LEAST_OVERLAP * window.area();
    let mut shifts = vec![Point::ORIGIN];
    for _ in 0..MAX_PROPOSALS + 100 * count {
        task.check()?;
        if shifts.len() > count {
            return Ok(shifts);
        }
        let shift = window.sample(rng) - window.sample(rng);
        let overlap = if shift.norm() <= longest { covariance.at(shift) } else { 0.0 };
        shifts.extend((overlap >= least && uniform(rng) * overlap < least).then_some(shift));
    }
    Err(Error::input(
        "Almost any shift takes the window off itself, as its parts are too narrow. Use \
         `null = \"model\"`.",
    ))
}
