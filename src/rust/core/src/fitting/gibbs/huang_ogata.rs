//! One Newton step from the pseudolikelihood estimate towards the maximum likelihood one (Huang and
//! Ogata 1999). The likelihood is that of the interior points, given those in the border.

use nalgebra::{DMatrix, DVector};

use super::{Candidate, Events, Pseudolikelihood};
use crate::geometry::Point;
use crate::models::gibbs::{Potential, Term, sample_interior};
use crate::numerics::loglinear::{ascent, stepped};
use crate::{Error, Result, Task};

/// Their Monte Carlo error adds about 5% to a standard error.
const DRAWS: usize = 400;

pub(super) fn improve(
    method: &Pseudolikelihood,
    fit: &mut Candidate,
    points: &[Point],
    task: &Task,
) -> Result<()> {
    let (values, trend) = method.resolve(&fit.values, &fit.maximum.theta);
    let (potential, border) = (Potential::new(method.family.build_terms(&values)?), fit.border);
    if !potential.is_repulsive() {
        return Err(Error::input(
            "The Huang-Ogata step is for pairs that repel. Use pseudolikelihood.",
        ));
    }
    let pair = |term| if let Term::Pair(pair) = term { Some(pair) } else { None };
    let units: Vec<_> =
        method.family.build_terms(&fit.values)?.into_iter().filter_map(pair).collect();
    let (interior, frozen): (Vec<Point>, Vec<Point>) =
        points.iter().partition(|&&p| method.is_interior(p, border));
    let reach = potential.reach();
    let statistic = |interior: &[Point]| {
        let events = Events::new(&[interior, &frozen].concat(), &[], &method.window);
        let grid = &events.grid;
        let mut sums = vec![0.0; method.strengths.len()];
        for slot in 0..interior.len() + frozen.len() {
            let counts = |other: usize| {
                other < slot && grid.source(slot).min(grid.source(other)) < interior.len()
            };
            for (.., squared) in events.neighbours(slot, reach).filter(|&(other, ..)| counts(other))
            {
                method.split(units.iter().map(|one| one.factor(squared)), |strength, value| {
                    sums[strength] += value
                });
            }
        }
        DVector::from_vec([method.trend.totals(interior), sums].concat())
    };
    let observed = statistic(&interior);
    let mut draws = Vec::new();
    sample_interior(
        potential,
        trend.surface,
        (&method.window, border.distance),
        [&interior, &frozen],
        DRAWS,
        task,
        |points| draws.push(statistic(points)),
    )?;

    let mean = draws.iter().fold(observed.scale(0.0), |sum, draw| sum + draw) / DRAWS as f64;
    let mut covariance = DMatrix::zeros(mean.len(), mean.len());
    draws.iter().for_each(|draw| {
        covariance.ger(1.0 / (DRAWS - 1) as f64, &(draw - &mean), &(draw - &mean), 1.0)
    });
    let (bounds, theta) = (method.bounds(), &fit.maximum.theta);
    let improved = ascent(&covariance, &(observed - mean), theta, &bounds)
        .map(|step| stepped(theta, &step, 1.0, &bounds));
    // Near jamming the chain hardly moves, and a step from its covariance can go anywhere.
    let is_sound = |theta: &Vec<f64>| {
        let expected = method.resolve(&fit.values, theta).1.surface.mean() * method.window.area();
        (0.1..1e30).contains(&(expected / points.len() as f64))
    };
    match improved.filter(is_sound) {
        Some(theta) => fit.maximum.theta = theta,
        None => fit.maximum.converged = false,
    }
    Ok(())
}
