//! A default range that grows until it holds what was fitted.
//!
//! A fit says little about clusters that are wider than the distances that it uses. So it starts
//! from the usual range, and moves up a ladder of longer ones while its estimate does not lie
//! within the range. The data and every replicate climb the same ladder.

use std::sync::OnceLock;

use crate::description::{Family, Role};
use crate::{Error, Result, Task};

/// How many times the range has been widened, in space and in time.
pub type Rung = [usize; 2];
type Builder<T> = Box<dyn Fn(Rung, &Task) -> Result<T> + Send + Sync>;

/// What a fit needs for each of some increasing ranges. Most fits stay on the first rung, so the
/// others are built when they are first reached.
pub struct Ladder<T> {
    /// The longest distances, and the longest time lags. There is at least one of each.
    reaches: [Vec<f64>; 2],
    rungs: Vec<OnceLock<T>>,
    build: Builder<T>,
}

impl<T> Ladder<T> {
    /// A dimension without `reaches` has one rung.
    pub fn new(
        reaches: [Vec<f64>; 2],
        build: impl Fn(Rung, &Task) -> Result<T> + Send + Sync + 'static,
        task: &Task,
    ) -> Result<Self> {
        let reaches = reaches.map(|each| if each.is_empty() { vec![f64::INFINITY] } else { each });
        let rungs = (0..reaches[0].len() * reaches[1].len()).map(|_| OnceLock::new()).collect();
        let ladder = Self { reaches, rungs, build: Box::new(build) };
        ladder.rung([0; 2], task)?;
        Ok(ladder)
    }

    /// For a fit whose ranges never grow.
    pub fn one(only: T) -> Self {
        let (reaches, rungs) = ([(); 2].map(|()| vec![f64::INFINITY]), vec![OnceLock::from(only)]);
        Self { reaches, rungs, build: Box::new(|_, _| unreachable!("its rung is built")) }
    }

    pub fn first(&self) -> &T {
        self.rungs[0].get().expect("built with the ladder")
    }

    pub fn can_climb(&self) -> bool {
        self.rungs.len() > 1
    }

    pub fn rung(&self, rung: Rung, task: &Task) -> Result<&T> {
        let slot = &self.rungs[rung[0] * self.reaches[1].len() + rung[1]];
        if let Some(built) = slot.get() {
            return Ok(built);
        }
        // Building may use the thread pool, so no thread may wait here for another.
        let built = (self.build)(rung, &task.quiet())?;
        Ok(slot.get_or_init(|| built))
    }

    /// The `fit` on any `given` rung. Otherwise it is the first whose `extent` is within its ranges,
    /// or else the last that can be made. The time lag grows afresh at each distance.
    pub fn climb<R>(
        &self,
        given: Option<Rung>,
        task: &Task,
        fit: impl Fn(&T) -> Result<R>,
        extent: impl Fn(&R) -> [f64; 2],
    ) -> Result<(R, Rung)> {
        let on = |rung: Rung| Ok((fit(self.rung(rung, task)?)?, rung));
        let along = |dimension: usize, attempt: &dyn Fn(usize) -> Result<(R, Rung)>| {
            let mut found = attempt(0)?;
            for (index, pair) in self.reaches[dimension].windows(2).enumerate() {
                // An estimate that stopped at the end of the range has not been seen to lie within it.
                if extent(&found.0)[dimension] <= 0.999 * pair[0] {
                    break;
                }
                match attempt(index + 1) {
                    Ok(wider) => found = wider,
                    Err(Error::Cancelled) => return Err(Error::Cancelled),
                    Err(_) => break,
                }
            }
            Ok(found)
        };
        given.map_or_else(|| along(0, &|space| along(1, &|time| on([space, time]))), on)
    }
}

/// How far a family's open parameters reach in space and in time. `values` are those of each of
/// some groups in turn.
pub fn extent<'a>(family: &Family, values: impl IntoIterator<Item = &'a f64>) -> [f64; 2] {
    let parameters = family.parameters();
    let open =
        parameters.iter().cycle().zip(values).filter(|(parameter, _)| parameter.is_searched());
    open.fold([0.0; 2], |[space, time]: [f64; 2], (parameter, value)| match parameter.role {
        // An interaction ends at its duration, whereas a cluster goes on well past its mean delay.
        Role::Duration => [space, time.max(value * if family.is_gibbs() { 1.0 } else { 2.0 })],
        // A profile is noisy, so a best range near the end may stand for one beyond it.
        Role::Range => [space.max(1.1 * value), time],
        _ => [space.max(parameter.declared.radius * value), time],
    })
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[test]
    fn a_climb_stops_at_the_first_range_that_holds_the_fit() {
        let task = &Task::default();
        static BUILT: AtomicUsize = AtomicUsize::new(0);
        let build = |rung: Rung, _: &Task| {
            BUILT.fetch_add(1, Ordering::Relaxed);
            if rung[0] < 3 { Ok(rung) } else { Err(Error::input("Too long.")) }
        };
        let ladder = Ladder::new([vec![1.0, 2.0, 4.0, 8.0], vec![1.0, 2.0]], build, task).unwrap();
        let end = |extent| ladder.climb(None, task, |&rung| Ok(rung), |_| extent).unwrap().0;
        assert_eq!([0.5, 1.0, 1.9].map(|space| end([space, 0.0])), [[0, 0], [1, 0], [1, 0]]);
        assert_eq!(BUILT.load(Ordering::Relaxed), 2);
        assert_eq!([end([0.5, 5.0]), end([100.0, 5.0])], [[0, 1], [2, 1]]);
    }
}
