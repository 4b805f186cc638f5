//! A default range that grows until it holds what was fitted.
//!
//! A fit says little about clusters that are wider than the distances that it uses. So it starts
//! from the usual range, and moves up a ladder of longer ones while its estimate does not lie
//! within the range. The data and every replicate climb the same ladder.

use std::sync::OnceLock;

use super::estimator::{Diagnostics, Estimate, Estimator};
use crate::data::{Dataset, Domain};
use crate::description::{Family, Parameter, Role};
use crate::geometry::Point;
use crate::process::Stratified;
use crate::summaries::OneMore;
use crate::{Error, Result, Task};

type Builder<'a, T> = Box<dyn Fn(usize, &Task) -> Result<T> + Send + Sync + 'a>;
type Extent = Box<dyn Fn(&[f64]) -> f64 + Send + Sync>;

/// What a fit needs for each of some increasing ranges. Most fits stay on the first rung, so the
/// others are built when they are first reached.
pub struct Ladder<'a, T> {
    reaches: Vec<f64>,
    rungs: Vec<OnceLock<T>>,
    build: Builder<'a, T>,
}

impl<'a, T> Ladder<'a, T> {
    pub fn new(
        reaches: Vec<f64>,
        build: impl Fn(usize, &Task) -> Result<T> + Send + Sync + 'a,
        task: &Task,
    ) -> Result<Self> {
        let rungs = reaches.iter().map(|_| OnceLock::new()).collect();
        let ladder = Self { reaches, rungs, build: Box::new(build) };
        ladder.rung(0, task)?;
        Ok(ladder)
    }

    pub fn first(&self) -> &T {
        self.rungs[0].get().expect("built with the ladder")
    }

    fn rung(&self, index: usize, task: &Task) -> Result<&T> {
        if let Some(rung) = self.rungs[index].get() {
            return Ok(rung);
        }
        // Building may use the thread pool, so no thread may wait here for another.
        let rung = (self.build)(index, &task.quiet())?;
        Ok(self.rungs[index].get_or_init(|| rung))
    }

    /// The first `fit` whose `extent` is within its range, or else the last that can be made. It
    /// comes with the index of its rung.
    pub fn climb<R>(
        &self,
        task: &Task,
        fit: impl Fn(&T) -> Result<R>,
        extent: impl Fn(&R) -> f64,
    ) -> Result<(R, usize)> {
        let (mut found, mut index) = (fit(self.first())?, 0);
        // An estimate that stopped at the end of the range has not been seen to lie within it.
        while index + 1 < self.rungs.len() && extent(&found) > 0.999 * self.reaches[index] {
            match self.rung(index + 1, task).and_then(&fit) {
                Ok(wider) => (found, index) = (wider, index + 1),
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                Err(_) => break,
            }
        }
        Ok((found, index))
    }
}

/// What a ladder's ranges measure.
#[derive(Clone, Copy)]
pub enum Dimension {
    Space,
    Time,
}

/// The longest radius of clusters, or range of interaction, among a family's open parameters.
/// `values` starts with those of each of so many groups.
pub(super) fn spatial_extent(family: &Family, values: &[f64], groups: usize) -> f64 {
    let parameters = family.parameters();
    let length = |(parameter, value): (&&Parameter, &f64)| match parameter.role {
        _ if !parameter.is_searched() => 0.0,
        // A profile is noisy, so a best range near the end may stand for one beyond it.
        Role::Range => 1.1 * value,
        _ => parameter.declared.radius * value,
    };
    let each = parameters.iter().cycle().zip(values).take(groups * parameters.len());
    each.map(length).fold(0.0, f64::max)
}

/// The longest of a family's open delays and durations.
pub fn longest_duration(family: &Family, values: &[f64]) -> f64 {
    let parameters = family.parameters();
    let open = |(parameter, &value): (&&Parameter, &f64)| {
        (parameter.role == Role::Duration && parameter.is_searched()).then_some(value)
    };
    parameters.iter().zip(values).filter_map(open).fold(0.0, f64::max)
}

pub struct Widening<'a> {
    pub ladder: Ladder<'a, Box<dyn Estimator + 'a>>,
    pub dimension: Dimension,
    /// How far an estimate's values reach in that dimension.
    pub extent: Extent,
}

impl<'a> Widening<'a> {
    /// For estimates that start with the family's values in each of so many groups.
    pub fn in_space(
        ladder: Ladder<'a, Box<dyn Estimator + 'a>>,
        family: Family,
        groups: usize,
    ) -> Self {
        let extent = Box::new(move |values: &[f64]| spatial_extent(&family, values, groups));
        Self { ladder, dimension: Dimension::Space, extent }
    }

    fn maker_of(&self, estimate: &Estimate<Stratified>, task: &Task) -> Result<&dyn Estimator> {
        Ok(&**self.ladder.rung(estimate.widenings[self.dimension as usize], task)?)
    }
}

impl Estimator for Widening<'_> {
    fn estimate(&self, data: Dataset, task: &Task) -> Result<Estimate<Stratified>> {
        let (mut estimate, index) = self.ladder.climb(
            task,
            |rung| rung.estimate(data, task),
            |fit| (self.extent)(&fit.values),
        )?;
        estimate.widenings[self.dimension as usize] = index;
        Ok(estimate)
    }

    /// It keeps the range of `near`, so that moving one point cannot make the estimate jump.
    fn with_one_more<'a>(
        &'a self,
        domain: &'a Domain,
        others: &'a [Point],
        near: &'a Estimate<Stratified>,
        task: &'a Task,
    ) -> Result<OneMore<'a, Option<Estimate<Stratified>>>> {
        self.maker_of(near, task)?.with_one_more(domain, others, near, task)
    }

    fn diagnose(
        &self,
        data: Dataset,
        estimate: &Estimate<Stratified>,
        task: &Task,
    ) -> Result<Diagnostics> {
        self.maker_of(estimate, task)?.diagnose(data, estimate, task)
    }

    fn confounded(&self) -> &[usize] {
        self.ladder.first().confounded()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[test]
    fn a_climb_stops_at_the_first_range_that_holds_the_fit() {
        let task = &Task::default();
        let built = AtomicUsize::new(0);
        let build = |index: usize, _: &Task| {
            built.fetch_add(1, Ordering::Relaxed);
            if index < 3 { Ok(index) } else { Err(Error::input("Too long.")) }
        };
        let ladder = Ladder::new(vec![1.0, 2.0, 4.0, 8.0], build, task).unwrap();
        let end = |extent: f64| ladder.climb(task, |&rung| Ok(rung), |_| extent).unwrap();
        assert_eq!([end(0.5), end(1.0), end(1.9)], [(0, 0), (1, 1), (1, 1)]);
        assert_eq!(built.load(Ordering::Relaxed), 2);
        assert_eq!(end(100.0), (2, 2));
    }
}
