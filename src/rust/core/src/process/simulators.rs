//! Things that draw patterns, and ways to build one from others.

use super::retention::Retention;
use crate::data::{Domain, Pattern};
use crate::geometry::{Frame, Point, Recording};
use crate::random::{Generator, uniform};
use crate::{Result, Task};

/// Something that draws patterns in one domain.
pub trait Simulator: Send + Sync {
    /// Replaces `pattern` with a new one.
    fn simulate(&self, rng: &mut Generator, task: &Task, pattern: &mut Pattern) -> Result<Route>;

    /// The same, thinned. A simulator can save time by thinning as it draws.
    fn simulate_thinned(
        &self,
        retention: &Retention,
        rng: &mut Generator,
        task: &Task,
        pattern: &mut Pattern,
    ) -> Result<Route> {
        self.simulate(rng, task, pattern).inspect(|_| retention.thin(pattern, 0, rng))
    }

    /// How many types its points have, if they have any.
    fn type_count(&self) -> Option<u32> {
        None
    }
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

/// A function that draws patterns, and the number of their types.
struct Closure<F>(F, Option<u32>);

impl<F> Simulator for Closure<F>
where
    F: Fn(&mut Generator, &Task, &mut Pattern) -> Result<Route> + Send + Sync,
{
    fn simulate(&self, rng: &mut Generator, task: &Task, pattern: &mut Pattern) -> Result<Route> {
        self.0(rng, task, pattern)
    }

    fn type_count(&self) -> Option<u32> {
        self.1
    }
}

pub fn from_fn(
    draw: impl Fn(&mut Generator, &Task, &mut Pattern) -> Result<Route> + Send + Sync + 'static,
) -> Box<dyn Simulator> {
    Box::new(Closure(draw, None))
}

pub fn filtered(
    inner: Box<dyn Simulator>,
    keep: impl Fn(Point, &mut Generator) -> bool + Send + Sync + 'static,
) -> Box<dyn Simulator> {
    from_fn(move |rng, task, pattern| {
        let route = inner.simulate(rng, task, pattern)?;
        pattern.retain(|p| keep(p, rng));
        Ok(route)
    })
}

/// The patterns of `exact`, as they are recorded in a domain. Times that were rounded are spread
/// evenly over their steps, and so are the simulations'.
pub fn recorded(
    exact: Box<dyn Simulator>,
    domain: &Domain,
    recording: Option<Recording>,
) -> Box<dyn Simulator> {
    let (Domain { window, time_steps, .. }, types) = (domain.clone(), exact.type_count());
    let rounded = from_fn(move |rng, task, pattern| {
        let route = exact.simulate(rng, task, pattern)?;
        if let Some((steps, times)) = time_steps.as_ref().zip(pattern.times.as_mut()) {
            steps.spread(times, rng);
        }
        if let Some(recording) = recording {
            pattern.record(recording, &window);
        }
        Ok(route)
    });
    match types {
        Some(count) => typed(rounded, count),
        None => rounded,
    }
}

/// Declares that the points of `inner` have so many types.
pub fn typed(inner: Box<dyn Simulator>, count: u32) -> Box<dyn Simulator> {
    let draw = move |rng: &mut Generator, task: &Task, pattern: &mut Pattern| {
        let route = inner.simulate(rng, task, pattern)?;
        pattern.types.get_or_insert_default();
        Ok(route)
    };
    Box::new(Closure(draw, Some(count)))
}

/// Independent patterns, one for each type, which are drawn in the order given.
pub fn by_type(parts: Vec<(u32, Box<dyn Simulator>)>) -> Box<dyn Simulator> {
    let count = parts.len() as u32;
    let labelled = |(kind, part): (u32, Box<dyn Simulator>)| {
        from_fn(move |rng, task, pattern| {
            let route = part.simulate(rng, task, pattern)?;
            pattern.types = Some(vec![kind; pattern.len()]);
            Ok(route)
        })
    };
    typed(union(parts.into_iter().map(labelled).collect()), count)
}

/// Keeps each point with probability `kept`.
pub fn thinned(inner: Box<dyn Simulator>, kept: f64) -> Box<dyn Simulator> {
    if kept < 1.0 { filtered(inner, move |_, rng| uniform(rng) < kept) } else { inner }
}

/// Independent patterns, one on top of another.
pub fn union(parts: Vec<Box<dyn Simulator>>) -> Box<dyn Simulator> {
    from_fn(move |rng, task, pattern| {
        let mut route = Route::Exact;
        let mut more = Pattern::default();
        pattern.cleared();
        for part in &parts {
            route = route.max(part.simulate(rng, task, &mut more)?);
            pattern.append(&more);
        }
        Ok(route)
    })
}

/// A process that `cover` draws on at least a given frame, seen through the domain's window. Pieces
/// of the window that are more than `gap` apart are independent, so the space between them costs
/// nothing.
pub fn framed(
    domain: &Domain,
    gap: f64,
    cover: impl Fn(Frame) -> Result<Box<dyn Simulator>>,
) -> Result<Box<dyn Simulator>> {
    let piece = |frame: Frame| {
        let window = domain.window.clone();
        Ok(filtered(cover(frame)?, move |p, _| frame.contains(p) && window.contains(p)))
    };
    domain.window.pieces(gap).into_iter().map(piece).collect::<Result<_>>().map(union)
}
