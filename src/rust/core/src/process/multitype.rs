//! Tools for processes whose points have types.

use std::sync::Arc;

use super::simulators::{Simulator, from_fn, typed};
use super::traits::{Moment, Multitype};
use super::trend::Surface;
use crate::numerics::order::ascending;
use crate::random::uniform;

/// The levels at which a process is drawn before it is thinned to its surfaces.
pub fn peak_levels(process: &dyn Multitype, surfaces: &[Arc<Surface>]) -> Vec<f64> {
    if surfaces.is_empty() {
        process.levels()
    } else {
        surfaces.iter().map(|surface| surface.peak).collect()
    }
}

/// The types from the rarest to the commonest. Drawn in this order, a seeded pattern does not
/// depend on how they are numbered.
pub fn drawing_order(levels: &[f64]) -> Vec<usize> {
    ascending(levels)
}

/// The patterns of `peak`, which has `count` types, thinned to any surfaces.
pub fn following(
    peak: Box<dyn Simulator>,
    count: usize,
    surfaces: &[Arc<Surface>],
) -> Box<dyn Simulator> {
    let surfaces = surfaces.to_vec();
    let thinned = from_fn(move |rng, task, pattern| {
        let route = peak.simulate(rng, task, pattern)?;
        if let Some(types) = pattern.types.as_ref().filter(|_| !surfaces.is_empty()) {
            let chance = |k: usize| surfaces[types[k] as usize].relative(pattern.points[k]);
            let kept: Vec<usize> = (0..types.len()).filter(|&k| uniform(rng) < chance(k)).collect();
            *pattern = pattern.select(&kept);
        }
        Ok(route)
    });
    typed(thinned, count as u32)
}

/// The moment from the types `from` to the types `to`, if it has a formula.
pub fn merged_moment(
    process: &dyn Multitype,
    [from, to]: [&[usize]; 2],
    moment: Moment,
    radii: &[f64],
) -> Option<Vec<f64>> {
    let levels = process.levels();
    let mut sums = vec![0.0; radii.len()];
    let mut values = sums.clone();
    let share =
        |kind: usize, all: &[usize]| levels[kind] / all.iter().map(|&k| levels[k]).sum::<f64>();
    for (a, b) in from.iter().flat_map(|&a| to.iter().map(move |&b| (a, b))) {
        process.cross_moment([a, b], moment, radii, &mut values).then_some(())?;
        let weight = share(a, from) * share(b, to);
        sums.iter_mut().zip(&values).for_each(|(sum, value)| *sum += weight * value);
    }
    Some(sums)
}
