//! One Newton step from the pseudolikelihood estimate towards the maximum likelihood one (Huang and
//! Ogata 1999). The likelihood is that of the interior points, given those in the border.

use nalgebra::{DMatrix, DVector};

use super::builder::{Posed, RowBuilder};
use super::events::Events;
use super::rows::Row;
use crate::geometry::Point;
use crate::models::gibbs::{intensity_range, sample_interior};
use crate::numerics::loglinear::{Maximum, ascent, stepped};
use crate::process::{Potential, Term};
use crate::{Error, Result, Task};

/// Their Monte Carlo error adds about 5% to a standard error.
const DRAWS: usize = 400;
/// A step whose square, in standard errors, is under this cannot overshoot much. A longer one is
/// checked by simulating where it lands, and halved until it is sound.
const SAFE_STEP: f64 = 1.0;
const HALVINGS: usize = 8;

pub(super) fn improve(
    RowBuilder { method, sample, .. }: &RowBuilder,
    (units, posed): (&[f64], &Posed),
    maximum: &mut Maximum,
    task: &Task,
) -> Result<()> {
    let (border, member) = (posed.border, &sample.members[0]);
    let (points, window) = (&member.pattern.points, &member.domain.window);
    let model = |theta: &[f64]| {
        let mut values = units.to_vec();
        method.model.set_strengths(&mut values, &theta[method.first_strength(0)..]);
        let surface = method.trend.at(theta).surfaces.swap_remove(0);
        Ok((Potential::new(method.model.family.with(&values).terms()?), surface))
    };
    let potential = model(&maximum.theta)?.0;
    if !potential.is_repulsive() {
        return Err(Error::input(
            "The Huang-Ogata step is for pairs that repel. Use pseudolikelihood.",
        ));
    }
    let pair = |term| if let Term::Pair(pair) = term { Some(pair) } else { None };
    let units: Vec<_> =
        method.model.family.with(units).terms()?.into_iter().filter_map(pair).collect();
    let (interior, frozen): (Vec<Point>, Vec<Point>) =
        points.iter().partition(|&&p| border.is_interior(p, window));
    let reach = potential.reach();
    let statistic = |interior: &[Point]| {
        let events = Events::new(&[interior, &frozen].concat().into(), window);
        let grid = &events.grid;
        let mut sums = vec![0.0; method.model.strengths.len()];
        let row = &mut Row::default();
        for slot in 0..interior.len() + frozen.len() {
            let counts = |other: usize| {
                other < slot && grid.source(slot).min(grid.source(other)) < interior.len()
            };
            for (.., squared) in events.neighbours(slot, reach).filter(|&(other, ..)| counts(other))
            {
                row.covariates.clear();
                for (unit, &is_open) in units.iter().zip(&method.is_open) {
                    row.multiply(unit.factor(squared), is_open);
                }
                sums.iter_mut().zip(&row.covariates).for_each(|(sum, value)| *sum += value);
            }
        }
        DVector::from_vec([method.trend.totals(&interior.to_vec().into()), sums].concat())
    };
    let observed = statistic(&interior);
    // The likelihood's slope at `theta`, and each draw's statistic about their mean.
    let score = |theta: &[f64], count: usize| {
        let (potential, surface) = model(theta)?;
        let mut draws = Vec::new();
        let region = (window, border.distance);
        sample_interior(potential, surface, region, [&interior, &frozen], count, task, |points| {
            draws.push(statistic(points))
        })?;
        let mean = draws.iter().fold(observed.scale(0.0), |sum, draw| sum + draw) / count as f64;
        draws.iter_mut().for_each(|draw| *draw -= &mean);
        Ok((&observed - mean, draws))
    };

    let bounds = &posed.problem.bounds;
    let theta = &maximum.theta;
    let (slope, draws) = score(theta, DRAWS)?;
    let mut covariance = DMatrix::zeros(slope.len(), slope.len());
    draws.iter().for_each(|draw| covariance.ger(1.0 / (DRAWS - 1) as f64, draw, draw, 1.0));
    let is_sound = |trial: &[f64]| {
        let change = DVector::from_column_slice(trial) - DVector::from_column_slice(theta);
        let (potential, surface) = model(trial)?;
        let expected = intensity_range(surface.mean(), &potential)[0] * window.area();
        if !(0.1..10.0).contains(&(expected / points.len() as f64)) {
            return Ok(false);
        }
        // The likelihood is concave, so it has risen if it does not fall more steeply than it rose.
        Ok(change.dot(&(&covariance * &change)) <= SAFE_STEP
            || score(trial, DRAWS / 10)?.0.dot(&change) >= -0.5 * slope.dot(&change))
    };
    if let Some(step) = ascent(&covariance, &slope, theta, bounds) {
        let mut trial = stepped(theta, &step, 1.0, bounds);
        for _ in 0..HALVINGS {
            if is_sound(&trial)? {
                maximum.theta = trial;
                return Ok(());
            }
            trial.iter_mut().zip(theta).for_each(|(new, old)| *new = new.midpoint(*old));
        }
    }
    maximum.converged = false;
    Ok(())
}
