//! Threads, progress and cancellation. This is the only file that calls rayon.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};

use crate::{Error, Result};

/// What a running task and whoever waits for it share.
#[derive(Debug, Default)]
pub struct Control {
    cancelled: AtomicBool,
    done: AtomicUsize,
    total: AtomicUsize,
}

impl Control {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Steps done and steps planned.
    pub fn progress(&self) -> (usize, usize) {
        (self.done.load(Relaxed), self.total.load(Relaxed))
    }
}

/// The most points that a simulation may be expected to need.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    pub points: f64,
    pub determinantal: f64,
}

impl Limits {
    pub const NONE: Self = Self { points: f64::INFINITY, determinantal: f64::INFINITY };
}

/// The resources that a computation may use.
#[derive(Debug, Clone)]
pub struct Task {
    control: Arc<Control>,
    threads: usize,
    reports: bool,
    limits: Limits,
    chain_steps: Option<usize>,
    is_nested: bool,
}

impl Default for Task {
    fn default() -> Self {
        Self::new(Arc::default(), 1, Limits::NONE)
    }
}

impl Task {
    pub fn new(control: Arc<Control>, threads: usize, limits: Limits) -> Self {
        Self {
            control,
            threads: threads.max(1),
            reports: true,
            limits,
            chain_steps: None,
            is_nested: false,
        }
    }

    /// The same task with Gibbs processes drawn by chains of this many steps, if any is given.
    pub fn with_chain_steps(self, chain_steps: Option<usize>) -> Self {
        Self { chain_steps, ..self }
    }

    pub fn chain_steps(&self) -> Option<usize> {
        self.chain_steps
    }

    /// The same task for preparing the simulations of a refit, which need not be perfect.
    pub fn nested(&self) -> Self {
        Self { is_nested: true, ..self.clone() }
    }

    pub fn is_nested(&self) -> bool {
        self.is_nested
    }

    pub fn point_limit(&self) -> f64 {
        self.limits.points
    }

    /// The same task with a limit on points that is no higher than `points`.
    pub fn capped(&self, points: f64) -> Self {
        Self {
            limits: Limits { points: points.min(self.limits.points), ..self.limits },
            ..self.clone()
        }
    }

    /// The same task for work that is one step of it, or too small to share out.
    pub fn serial(&self) -> Self {
        Self { threads: 1, reports: false, ..self.clone() }
    }

    /// The same task for preparatory work, which the progress bar leaves out.
    pub fn quiet(&self) -> Self {
        Self { reports: false, ..self.clone() }
    }

    pub fn is_serial(&self) -> bool {
        self.threads == 1
    }

    /// Adds steps to the progress bar.
    pub fn plan(&self, steps: usize) {
        if self.reports {
            self.control.total.fetch_add(steps, Relaxed);
        }
    }

    /// Marks one step as done.
    pub fn advance(&self) {
        if self.reports {
            self.control.done.fetch_add(1, Relaxed);
        }
    }

    /// Fails once the user has interrupted. Cheap enough for inner loops.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.control.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Fails if a pattern of `count` points is over the user's limit.
    #[inline]
    pub fn allow_points(&self, count: f64) -> Result<()> {
        if count <= self.limits.points {
            Ok(())
        } else {
            Err(over_limit(count, self.limits.points, "points"))
        }
    }

    /// The same for the points of a determinantal process, whose cost is cubic in their number.
    pub fn allow_determinantal(&self, count: f64) -> Result<()> {
        if count <= self.limits.determinantal {
            Ok(())
        } else {
            Err(over_limit(count, self.limits.determinantal, "determinantal"))
        }
    }

    /// Runs `step` for each index below `count` and returns the results in order.
    pub fn map<T: Send>(
        &self,
        count: usize,
        step: impl Fn(usize, &Task) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.map_with(count, || (), |(), index, task| step(index, task))
    }

    /// As [`Task::map`], but a lone step keeps all the threads.
    pub fn share<T: Send>(
        &self,
        count: usize,
        step: impl Fn(usize, &Task) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        if count == 1 { Ok(vec![step(0, self)?]) } else { self.map(count, step) }
    }

    /// As [`Task::map`], with buffers from `init` that a worker keeps between steps.
    pub fn map_with<S, T: Send>(
        &self,
        count: usize,
        init: impl Fn() -> S + Sync,
        step: impl Fn(&mut S, usize, &Task) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.map_dyn(count, &init, &step)
    }

    /// It is compiled once for all the callers that have the same types.
    #[inline(never)]
    fn map_dyn<S, T: Send>(
        &self,
        count: usize,
        init: &(dyn Fn() -> S + Sync),
        step: &(dyn Fn(&mut S, usize, &Task) -> Result<T> + Sync),
    ) -> Result<Vec<T>> {
        self.plan(count);
        let threads = self.threads.min(count);
        if threads <= 1 {
            return self.run(&mut init(), 0..count, step);
        }
        // Short runs of steps keep every worker busy when the steps differ in cost.
        let length = (count / (64 * threads)).max(1);
        let runs: Vec<Mutex<Result<Vec<T>>>> =
            (0..count.div_ceil(length)).map(|_| Mutex::new(Ok(Vec::new()))).collect();
        let next = AtomicUsize::new(0);
        on_threads(threads, &|| {
            let mut state = init();
            loop {
                let run_index = next.fetch_add(1, Relaxed);
                let Some(slot) = runs.get(run_index) else { return };
                let indices = run_index * length..count.min((run_index + 1) * length);
                let values = self.run(&mut state, indices, step);
                if values.is_err() {
                    next.store(runs.len(), Relaxed);
                }
                *slot.lock().expect("each run has one worker") = values;
            }
        })?;
        let mut values = Vec::with_capacity(count);
        for slot in runs {
            values.extend(slot.into_inner().expect("each run has one worker")?);
        }
        Ok(values)
    }

    #[inline(never)]
    fn run<S, T>(
        &self,
        state: &mut S,
        indices: Range<usize>,
        step: &dyn Fn(&mut S, usize, &Task) -> Result<T>,
    ) -> Result<Vec<T>> {
        let (inner, mut values) = (self.serial(), Vec::with_capacity(indices.len()));
        for index in indices {
            inner.check()?;
            values.push(step(state, index, &inner)?);
            self.advance();
        }
        Ok(values)
    }
}

/// Runs `work` once on each thread. It is not generic, as each copy of rayon's code takes 12 kB.
fn on_threads(threads: usize, work: &(dyn Fn() + Sync)) -> Result<()> {
    // A pool that outlived the call would hang in a forked child, which has no threads.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(|why| {
        Error::Limit(format!(
            "Could not start {threads} threads ({why}). Lower `options(coppice.threads = )`."
        ))
    })?;
    // If this thread worked too, a new one could wait on its core for longer than a short job takes.
    pool.broadcast(|_| work());
    Ok(())
}

#[cold]
fn over_limit(count: f64, limit: f64, name: &str) -> Error {
    Error::Limit(format!(
        "A simulation needs {count:.3e} points or more in and around the window's frame, over the \
         limit of {limit:.3e}. Check the parameters and their units, or raise \
         `options(coppice.max_{name} = )`."
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_and_count_as_progress() {
        let control = Arc::new(Control::default());
        let squares =
            Task::new(control.clone(), 2, Limits::NONE).map(50, |i, _| Ok(i * i)).unwrap();
        assert_eq!(squares, (0..50).map(|i| i * i).collect::<Vec<_>>());
        assert_eq!(control.progress(), (50, 50));
    }

    #[test]
    fn cancelling_stops_the_remaining_steps() {
        let control = Arc::new(Control::default());
        let outcome = Task::new(control.clone(), 1, Limits::NONE).map(50, |i, _| {
            if i == 9 {
                control.cancel();
            }
            Ok(())
        });
        assert_eq!(outcome, Err(Error::Cancelled));
        assert_eq!(control.progress().0, 10);
    }
}
