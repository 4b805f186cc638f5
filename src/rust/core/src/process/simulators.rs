//! Things that draw patterns, and ways to build one from others.

use std::sync::Arc;

use super::traits::Process;
use crate::geometry::{Frame, Point, Recording, Window};
use crate::random::{Generator, uniform};
use crate::{Result, Task};

/// Something that draws patterns in one window.
pub trait Simulator: Send + Sync {
    /// Replaces `points` with a new pattern.
    fn simulate(&self, rng: &mut Generator, task: &Task, points: &mut Vec<Point>) -> Result<Route>;
}

/// How a pattern was drawn. The later a route is listed, the more a user needs to hear of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Route {
    Exact,
    /// With a random field that is constant on pixels much smaller than its scale.
    Grid,
    /// By a Metropolis-Hastings chain.
    Chain,
    /// With Poisson parents, as the real ones were very many and made no detectable difference.
    StandIn,
    /// With a substitute for a random field that is too fine for any grid.
    Coarse,
    /// By a chain whose pilot run had not settled.
    Unsettled,
}

pub fn from_fn(
    draw: impl Fn(&mut Generator, &Task, &mut Vec<Point>) -> Result<Route> + Send + Sync + 'static,
) -> Box<dyn Simulator> {
    struct Closure<F>(F);
    impl<F> Simulator for Closure<F>
    where
        F: Fn(&mut Generator, &Task, &mut Vec<Point>) -> Result<Route> + Send + Sync,
    {
        fn simulate(
            &self,
            rng: &mut Generator,
            task: &Task,
            points: &mut Vec<Point>,
        ) -> Result<Route> {
            self.0(rng, task, points)
        }
    }
    Box::new(Closure(draw))
}

pub fn filtered(
    inner: Box<dyn Simulator>,
    keep: impl Fn(Point, &mut Generator) -> bool + Send + Sync + 'static,
) -> Box<dyn Simulator> {
    from_fn(move |rng, task, points| {
        let route = inner.simulate(rng, task, points)?;
        points.retain(|&p| keep(p, rng));
        Ok(route)
    })
}

/// The simulator of a process as it is recorded in a window.
pub fn recorded_simulator(
    process: &dyn Process,
    window: &Arc<Window>,
    recording: Option<Recording>,
    task: &Task,
) -> Result<Box<dyn Simulator>> {
    let (exact, window) = (process.simulator(window, task)?, window.clone());
    let Some(recording) = recording else { return Ok(exact) };
    Ok(from_fn(move |rng, task, points| {
        exact.simulate(rng, task, points).inspect(|_| recording.apply(points, &window))
    }))
}

/// Keeps each point with probability `kept`.
pub fn thinned(inner: Box<dyn Simulator>, kept: f64) -> Box<dyn Simulator> {
    if kept < 1.0 { filtered(inner, move |_, rng| uniform(rng) < kept) } else { inner }
}

/// Independent patterns, one on top of another.
pub fn union(parts: Vec<Box<dyn Simulator>>) -> Box<dyn Simulator> {
    from_fn(move |rng, task, points| {
        let (mut route, mut more) = (Route::Exact, Vec::new());
        points.clear();
        for part in &parts {
            route = route.max(part.simulate(rng, task, &mut more)?);
            points.extend_from_slice(&more);
        }
        Ok(route)
    })
}

/// A process that `cover` draws on at least a given frame, seen through `window`. Pieces of the
/// window that are more than `gap` apart are independent, so the space between them costs nothing.
pub fn framed(
    window: &Arc<Window>,
    gap: f64,
    cover: impl Fn(Frame) -> Result<Box<dyn Simulator>>,
) -> Result<Box<dyn Simulator>> {
    let piece = |frame: Frame| {
        let window = window.clone();
        Ok(filtered(cover(frame)?, move |p, _| frame.contains(p) && window.contains(p)))
    };
    window.pieces(gap).into_iter().map(piece).collect::<Result<_>>().map(union)
}

pub fn rectangle(frame: Frame) -> Result<Arc<Window>> {
    Window::rectangle(frame).map(Arc::new)
}
