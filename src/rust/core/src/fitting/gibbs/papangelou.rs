//! The factor by which a pattern's interactions multiply the activity, which residuals need.

use super::events::Events;
use crate::data::Pattern;
use crate::geometry::{Coverage, Point, Window};
use crate::process::{Factor, Neighbour, Term};
use crate::{Result, Task};

/// The factors at the pattern's points, given the others, and then at `places`, given them all.
pub fn interaction_factors(
    terms: &[Term],
    pattern: &Pattern,
    window: &Window,
    places: &[Point],
    task: &Task,
) -> Result<Vec<f64>> {
    let events = Events::new(pattern, window);
    let slots: Vec<usize> = (0..pattern.len()).collect();
    let mut factors = vec![1.0; pattern.len() + places.len()];
    let coverage = &mut Coverage::default();
    for term in terms {
        for (slot, factor) in events.factors(term, &slots, 0.0).into_iter().enumerate() {
            factors[events.grid.source(slot)] *= factor;
        }
        let counts =
            if let Term::Geyer(geyer) = term { events.neighbour_counts(geyer) } else { vec![] };
        for (factor, &place) in factors[pattern.len()..].iter_mut().zip(places) {
            task.check()?;
            let near = events.grid.near(place, term.reach());
            *factor *= match term {
                Term::Pair(pair) => near.map(|(_, lag)| pair.factor(lag.norm_squared())).product(),
                Term::Geyer(geyer) => geyer.among(near.map(|(slot, lag)| Neighbour {
                    others: counts[slot],
                    ..Neighbour::at(lag.norm_squared())
                })),
                Term::Area(area) => area.ln_factor(near.map(|(_, lag)| (lag, 0.0)), coverage).exp(),
            };
        }
    }
    Ok(factors)
}
