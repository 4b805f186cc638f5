//! The sets of points among which labels may move.
//!
//! To allow for some given types, each label's chance is regressed on the given points nearby.
//! Labels then move only among points with about the same chances, as in stratifying on a
//! propensity score (Rosenbaum 1984). The given points stay, so no shuffle changes the predictors.

use crate::data::Pattern;
use crate::geometry::{Frame, Grid, Point};
use crate::numerics::order::sort_by_value;
use crate::numerics::regression::{LeastSquares, mean, spread};
use crate::summaries::{Radii, neighbour_counts, types_of};
use crate::{Error, Result, Task};

/// The given points are counted within so many distances.
const SCALES: usize = 10;
/// The shortest of them reaches a given point from this share of the other points.
const NEAREST_SHARE: f64 = 0.03;
/// A stratum is halved until it is this small. Smaller ones would keep more of any association.
const STRATUM_SIZE: usize = 16;

pub struct Conditions<'a> {
    /// Each point's compartment, if there are any.
    pub within: Option<&'a [u32]>,
    pub given: &'a [u32],
    /// The longest distance of the test.
    pub reach: f64,
}

impl Conditions<'_> {
    /// `None` if labels may move freely.
    pub fn strata(
        &self,
        pattern: &Pattern,
        frame: Frame,
        task: &Task,
    ) -> Result<Option<Vec<Vec<usize>>>> {
        if self.within.is_none() && self.given.is_empty() {
            return Ok(None);
        }
        if self.within.is_some_and(|within| within.len() != pattern.len()) {
            return Err(Error::input("Each point needs a stratum."));
        }
        let types = types_of(pattern)?;
        let mut free: Vec<usize> =
            (0..types.len()).filter(|&k| !self.given.contains(&types[k])).collect();
        let compartment = |&point: &usize| self.within.map_or(0, |within| within[point]);
        sort_by_value(&mut free, |point| compartment(point).into());
        let chances = self.chances(pattern, &free, frame, task)?;
        let mut rows: Vec<usize> = (0..free.len()).collect();
        let mut strata = Vec::new();
        for rows in rows.chunk_by_mut(|&a, &b| compartment(&free[a]) == compartment(&free[b])) {
            halve(rows, &chances, &mut |rows| {
                strata.push(rows.iter().map(|&row| free[row]).collect())
            });
        }
        Ok(Some(strata))
    }

    /// For each type, the fitted chance at each `free` point, in the label's standard deviations.
    fn chances(
        &self,
        pattern: &Pattern,
        free: &[usize],
        frame: Frame,
        task: &Task,
    ) -> Result<Vec<Vec<f64>>> {
        let Pattern { points, types, .. } = pattern.select(free);
        let mut terms = vec![vec![1.0; free.len()]];
        for &kind in self.given.iter().filter(|_| free.len() > STRATUM_SIZE) {
            for counts in self.counts(&points, &pattern.of_type(kind).points, frame, task)? {
                let is_any = counts.iter().map(|count| count.min(1.0)).collect();
                terms.extend([counts, is_any].into_iter().filter_map(standardised));
            }
        }
        let Some(fit) = LeastSquares::new(terms, 1, 1e-3).filter(|fit| fit.terms.len() > 1) else {
            return Ok(Vec::new());
        };
        let types = types.unwrap_or_default();
        let is_of =
            |kind| standardised(types.iter().map(|&label| f64::from(label == kind)).collect());
        let labels = (0..=types.iter().copied().max().unwrap_or(0)).filter_map(is_of);
        Ok(labels.map(|label| fit.fitted(&label)).collect())
    }

    /// For each of some distances, how many `sources` are that near each point.
    fn counts(
        &self,
        points: &[Point],
        sources: &[Point],
        frame: Frame,
        task: &Task,
    ) -> Result<Vec<Vec<f64>>> {
        if sources.is_empty() {
            return Ok(Vec::new());
        }
        let mut grid = Grid::default();
        grid.fill(sources, frame, self.reach / 4.0);
        let mut nearest: Vec<f64> =
            points.iter().map(|&p| grid.nearest_to(p, self.reach, |_| false)).collect();
        nearest.sort_unstable_by(f64::total_cmp);
        let shortest = nearest[(NEAREST_SHARE * points.len() as f64) as usize].sqrt();
        let share = (shortest / self.reach).clamp(0.005, 0.25);
        let radius = |k: usize| self.reach * share.powf(1.0 - k as f64 / (SCALES - 1) as f64);
        let radii = Radii::new(&(0..SCALES).map(radius).collect::<Vec<_>>(), 0.0);
        neighbour_counts(points, sources, frame, &radii, task)
    }
}

/// `None` if the values are all alike.
fn standardised(mut values: Vec<f64>) -> Option<Vec<f64>> {
    let (centre, scale) = (mean(&values), spread(&values));
    values.iter_mut().for_each(|value| *value = (*value - centre) / scale);
    (scale > 0.0).then_some(values)
}

/// Cuts some rows where the chance that varies most among them passes its mean, and so on.
fn halve(rows: &mut [usize], chances: &[Vec<f64>], keep: &mut dyn FnMut(&[usize])) {
    let of_rows = |chance: &Vec<f64>| rows.iter().map(|&row| chance[row]).collect::<Vec<_>>();
    let spreads = chances.iter().map(|chance| (spread(&of_rows(chance)), chance));
    let widest = spreads.max_by(|a, b| a.0.total_cmp(&b.0));
    let Some((_, chance)) = widest.filter(|widest| widest.0 > 1e-9 && rows.len() > STRATUM_SIZE)
    else {
        return keep(rows);
    };
    let middle = mean(&of_rows(chance));
    sort_by_value(rows, |&row| chance[row]);
    let (low, high) = rows.split_at_mut(rows.partition_point(|&row| chance[row] < middle));
    halve(low, chances, keep);
    halve(high, chances, keep);
}
