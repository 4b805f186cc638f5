//! One Newton step from the pseudolikelihood estimate towards the maximum likelihood one (Huang and
//! Ogata 1999). The likelihood is that of the interior points, given those in the border.

use nalgebra::{DMatrix, DVector};

use super::Pseudolikelihood;
use super::pseudolikelihood::Candidate;
use crate::geometry::{Grid, Point};
use crate::models::gibbs::interactions::Potential;
use crate::models::gibbs::sample_interior;
use crate::numerics::loglinear::{ascent, stepped};
use crate::{Result, Task};

/// Their Monte Carlo error adds about 5% to a standard error.
const DRAWS: usize = 400;

pub(super) fn improve(
    method: &Pseudolikelihood,
    fit: &mut Candidate,
    points: &[Point],
    task: &Task,
) -> Result<()> {
    let (values, trend) = method.resolve(&fit.values, &fit.maximum.theta);
    let (units, border) = (method.interactions(&fit.values)?, fit.border);
    let (interior, frozen): (Vec<Point>, Vec<Point>) =
        points.iter().partition(|&&p| method.is_interior(p, border));
    let reach = 1.000_001 * units.iter().map(|one| one.reach()).fold(0.0, f64::max);
    let mut grid = Grid::default();
    let mut statistic = |interior: &[Point]| {
        grid.fill(&[interior, &frozen].concat(), method.window.frame(), reach);
        let mut sums = vec![0.0; method.strengths.len()];
        for slot in 0..interior.len() + frozen.len() {
            let counts = |other: usize| {
                other < slot && grid.source(slot).min(grid.source(other)) < interior.len()
            };
            for (_, lag) in grid.near(grid.point(slot), reach).filter(|&(other, _)| counts(other)) {
                method.split(
                    units.iter().map(|one| one.factor(method.squared(lag))),
                    |strength, value| sums[strength] += value,
                );
            }
        }
        DVector::from_vec([method.trend.totals(interior), sums].concat())
    };
    let observed = statistic(&interior);
    let mut draws = Vec::new();
    let potential = Potential::new(method.interactions(&values)?);
    sample_interior(
        potential,
        trend.surface,
        (&method.window, border),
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
