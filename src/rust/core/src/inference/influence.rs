//! The influence of each event (Dao 2021, chapter 4): how much moving it changes an analysis.

use std::f64::consts::{PI, TAU};

use super::replicates::draw_accepted;
use super::{Replicated, Simulations};
use crate::data::{Domain, OnePattern, Pattern};
use crate::description::{Family, Role};
use crate::fitting::{Estimate, Estimator};
use crate::geometry::{Point, Window};
use crate::numerics::lanes::{
    vectorised, {self},
};
use crate::process::{Design, Moment, Stratified};
use crate::summaries::{OneMore, Summary};
use crate::{Result, Task};

/// How far a pattern with one event moved is from some reference.
pub trait Discrepancy: Sync {
    fn with_one_more<'a>(&'a self, others: &'a [Point], task: &'a Task)
    -> Result<OneMore<'a, f64>>;
}

/// The mean and the largest discrepancy over the moves of one length that stay in the window. Both
/// are NaN if none does.
pub type Strand = [f64; 2];

/// For each event, a strand at each of the radii.
pub fn hairs(
    points: &[Point],
    window: &Window,
    radii: &[f64],
    angles: usize,
    discrepancy: &dyn Discrepancy,
    task: &Task,
) -> Result<Vec<Vec<Strand>>> {
    let directions: Vec<Point> =
        (0..angles).map(|k| Point::direction(TAU * k as f64 / angles as f64)).collect();
    task.map(points.len(), |event, task| {
        let others = [&points[..event], &points[event + 1..]].concat();
        let mut measure = discrepancy.with_one_more(&others, task)?;
        let strand = |&radius: &f64| {
            let mut count = 0.0;
            let mut sum = 0.0;
            let mut largest = f64::NAN;
            let mut value = 0.0;
            let moves = directions.iter().map(|&direction| points[event] + direction * radius);
            for p in moves.take(if radius > 0.0 { angles } else { 1 }).filter(|&p| window.admits(p))
            {
                task.check()?;
                measure(p, &mut value)?;
                (count, sum, largest) = (count + 1.0, sum + value, value.max(largest));
            }
            Ok([sum / count, largest])
        };
        radii.iter().map(strand).collect()
    })
}

/// What `measure` finds from each of `count` simulations.
pub fn simulated(
    Simulations { simulator, streams }: Simulations,
    count: usize,
    task: &Task,
    measure: impl Fn(&Pattern, &Task) -> Result<Vec<f64>> + Sync,
) -> Result<Replicated> {
    let measure = OnePattern(measure);
    Replicated::collect(0..count, task, |patterns, index, task| {
        let rng = &mut streams.get(index);
        draw_accepted(simulator, rng, task, patterns, |data| {
            let (measure, pattern) = measure.with(data)?;
            measure(pattern, task)
        })
    })
}

vectorised! {
    /// Places at which either curve is undefined add nothing.
    fn squared_distance(a: &[f64], b: &[f64], weights: &[f64]) -> f64 {
        lanes::sum(a, b, weights, |a, b, weight| lanes::max(weight * (a - b) * (a - b), 0.0))
    }
}

/// The weighted squared distance of the pattern's curve from a fixed one.
pub struct CurveDiscrepancy<'a> {
    pub summary: &'a dyn Summary,
    pub reference: &'a [f64],
    pub weights: &'a [f64],
}

impl Discrepancy for CurveDiscrepancy<'_> {
    fn with_one_more<'a>(
        &'a self,
        others: &'a [Point],
        task: &'a Task,
    ) -> Result<OneMore<'a, f64>> {
        let mut update = self.summary.with_one_more(others, task)?;
        let mut curve = self.reference.to_vec();
        Ok(Box::new(move |p, out| {
            update(p, &mut curve)
                .map(|()| *out = squared_distance(&curve, self.reference, self.weights))
        }))
    }
}

/// The change in the fit when the model is fitted again.
pub struct RefitDiscrepancy<'a> {
    pub domain: &'a Domain,
    pub estimator: &'a dyn Estimator,
    pub original: &'a Estimate<Stratified>,
    pub change: &'a (dyn Fn(&Estimate<Stratified>) -> Result<f64> + Sync),
}

impl Discrepancy for RefitDiscrepancy<'_> {
    fn with_one_more<'a>(
        &'a self,
        others: &'a [Point],
        task: &'a Task,
    ) -> Result<OneMore<'a, f64>> {
        let mut refit = self.estimator.with_one_more(self.domain, others, self.original, task)?;
        let mut estimate = None;
        Ok(Box::new(move |p, out| {
            refit(p, &mut estimate)?;
            estimate.as_ref().map_or(Ok(f64::NAN), self.change).map(|change| *out = change)
        }))
    }
}

/// The weighted squared distance of a fitted model's curve from the original's. With `as_l`, K is
/// turned into L.
pub fn curve_change(
    original: &Estimate<Stratified>,
    moment: Moment,
    as_l: bool,
    radii: Vec<f64>,
    weights: Vec<f64>,
) -> Result<impl Fn(&Estimate<Stratified>) -> Result<f64> + Sync + use<>> {
    let curve = move |estimate: &Estimate<Stratified>| {
        let mut values = vec![0.0; radii.len()];
        estimate.process.process_of(0).require_moments()?.moment(moment, &radii, &mut values);
        values.iter_mut().filter(|_| as_l).for_each(|value| *value = (*value / PI).sqrt());
        Ok(values)
    };
    let reference = curve(original)?;
    Ok(move |estimate: &Estimate<Stratified>| {
        curve(estimate).map(|values| squared_distance(&values, &reference, &weights))
    })
}

/// The weighted sum of the parameters' squared changes, each on a scale that is free of units. A
/// trend adds the mean squared change of its logarithm over the window, with the last weight.
pub fn coefficient_change(
    original: &Estimate<Stratified>,
    family: &Family,
    weights: Vec<f64>,
    design: Option<Design>,
) -> impl Fn(&Estimate<Stratified>) -> f64 + Sync + use<> {
    let before = original.values.clone();
    let roles: Vec<Role> = family.parameters().iter().map(|parameter| parameter.role).collect();
    // The range of each parameter's interaction.
    let ranges: Vec<Option<usize>> = family
        .root()
        .descendants()
        .into_iter()
        .flat_map(|part| part.own_indices().map(move |_| part.find(Role::Range)))
        .collect();
    let products = design.map(|Design { columns, areas, .. }| {
        // Centring keeps the digits of coordinates that are far from their origin.
        let mean = |a: &[f64], b: &[f64]| {
            lanes::sum(a, b, &areas, |a, b, area| a * b * area) / areas.iter().sum::<f64>()
        };
        let means: Vec<f64> =
            columns.iter().map(|column| mean(column, &vec![1.0; areas.len()])).collect();
        let centred: Vec<Vec<f64>> = columns
            .iter()
            .zip(&means)
            .map(|(column, m)| column.iter().map(|x| x - m).collect())
            .collect();
        (
            means,
            centred
                .iter()
                .map(|a| centred.iter().map(|b| mean(a, b)).collect())
                .collect::<Vec<Vec<f64>>>(),
        )
    });
    move |estimate| {
        let after = &estimate.values;
        let turns = roles
            .iter()
            .position(|&role| role == Role::Angle)
            .map_or(0.0, |angle| ((after[angle] - before[angle]) / PI).round());
        let change = |position: usize| match (roles[position], before[position], after[position]) {
            (_, old, new) if old == new => 0.0,
            (Role::Angle, old, new) => new - old - PI * turns,
            // Half a turn of the axes reverses the skew along them.
            (Role::Skew { .. }, old, new) => (new * (PI * turns).cos()).asinh() - old.asinh(),
            (Role::Strength | Role::Exponent | Role::Extension, old, new) => new - old,
            (Role::Shape { least }, old, new) => ((new - least) / (old - least)).ln(),
            (Role::SoftCore, old, new) => {
                (new - old) / before[ranges[position].unwrap_or(position)]
            }
            (_, old, new) => (new / old).ln(),
        };
        let of_parameters: f64 = (0..roles.len())
            .filter(|&position| weights[position] > 0.0)
            .map(|position| weights[position] * change(position).powi(2))
            .sum();
        let shifts: Vec<f64> = (roles.len()..before.len())
            .map(|position| after[position] - before[position])
            .collect();
        let along = |row: &[f64]| row.iter().zip(&shifts).map(|(x, shift)| x * shift).sum::<f64>();
        of_parameters
            + products.as_ref().map_or(0.0, |(means, covariances)| {
                let spread: Vec<f64> = covariances.iter().map(|row| along(row)).collect();
                weights[roles.len()] * (along(means).powi(2) + along(&spread))
            })
    }
}
