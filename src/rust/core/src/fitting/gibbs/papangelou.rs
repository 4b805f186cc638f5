//! The factor by which a pattern's interactions multiply the activity, which residuals need.

use super::events::Events;
use crate::data::{Domain, Pattern};
use crate::description::Part;
use crate::geometry::Window;
use crate::models::multitype::gibbs::{Configuration, Scratch, TypedPotential};
use crate::process::Term;
use crate::summaries::types_of;
use crate::{Error, Result, Task};

/// The factors at the pattern's points, given the others, and then at `places`, given them all.
/// The places have the marks that the pattern has.
pub fn interaction_factors(
    model: Part,
    domain: &Domain,
    pattern: &Pattern,
    places: &Pattern,
    task: &Task,
) -> Result<Vec<f64>> {
    domain.check_marks(places)?;
    let family = model.family();
    let types = family.by_type("beta").len();
    match (family.as_multitype().is_some(), family.has_time()) {
        (false, has_time) if !has_time || domain.period.is_some() => {
            untyped_factors(&model.terms()?, &domain.window, pattern, places, task)
        }
        (true, false) if domain.types == Some(types as u32) => {
            let potential = TypedPotential::new(model, types)?;
            typed_factors(&potential, &domain.window, pattern, places, task)
        }
        _ => Err(Error::input("The model's types or times do not match the pattern's.")),
    }
}

fn untyped_factors(
    terms: &[Term],
    window: &Window,
    pattern: &Pattern,
    places: &Pattern,
    task: &Task,
) -> Result<Vec<f64>> {
    let events = Events::new(pattern, window);
    let slots: Vec<usize> = (0..pattern.len()).collect();
    let mut factors = vec![1.0; pattern.len() + places.len()];
    for term in terms {
        for (slot, factor) in events.factors(term, &slots, 0.0).into_iter().enumerate() {
            factors[events.grid.source(slot)] *= factor;
        }
        let times = places.times.iter().flatten().copied().chain(std::iter::repeat(0.0));
        let found = events.factors_at(term, places.points.iter().copied().zip(times), task)?;
        factors[pattern.len()..].iter_mut().zip(found).for_each(|(all, one)| *all *= one);
    }
    Ok(factors)
}

fn typed_factors(
    potential: &TypedPotential,
    window: &Window,
    pattern: &Pattern,
    places: &Pattern,
    task: &Task,
) -> Result<Vec<f64>> {
    let reach = potential.reach + window.resolution();
    let mut data = Configuration::new(window.frame(), reach, pattern.len() as f64);
    pattern.points.iter().zip(types_of(pattern)?).for_each(|(&p, &label)| data.insert(p, label));
    // A pair exactly at a range is within it, as it is in the fit.
    data.slack = window.resolution();
    let typed_places = places.points.iter().copied().zip(types_of(places)?.iter().copied());
    let scratch = &mut Scratch::default();
    // A point leaves itself out by its index, and the places' indices are beyond the last point's.
    let factor =
        |(index, point)| task.check().map(|()| potential.product(&data, point, index, scratch));
    data.members().iter().copied().chain(typed_places).enumerate().map(factor).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::description::Family;
    use crate::geometry::Coverage;
    use crate::random::{Streams, uniform};
    use crate::testing::{self, family};

    /// Asserts that each factor is the ratio of the densities with and without the point. The
    /// pattern is the first 60 of 80 points, and the rest are the places.
    fn assert_ratios(model: &Family, ln_density: impl Fn(&Pattern) -> f64) {
        let rng = &mut Streams::new(7).get(0);
        let window = testing::unit_square();
        let types = model.as_multitype().map(|_| 2);
        let domain = Domain { period: model.has_time().then_some(1.0), types, ..window.into() };
        let all = Pattern {
            points: testing::binomial(&domain.window, 80, rng),
            times: domain.period.map(|_| (0..80).map(|_| uniform(rng)).collect()),
            types: types.map(|_| [0, 1].repeat(40)),
            values: None,
        };
        let [pattern, places] = [0..60, 60..80].map(|range| all.select(&Vec::from_iter(range)));
        let (values, task) = (model.fixed_values().unwrap(), &Task::default());
        let found = interaction_factors(model.with(&values), &domain, &pattern, &places, task);
        for (index, factor) in found.unwrap().into_iter().enumerate() {
            let others: Vec<usize> = (0..60).filter(|&other| other != index).collect();
            let with_it = all.select(&[&others[..], &[index]].concat());
            let expected = ln_density(&with_it) - ln_density(&all.select(&others));
            assert!((factor.ln() - expected).abs() < 1e-9, "{index}: {factor} {expected}");
        }
    }

    /// The sum over the points of their numbers of neighbours, each counted up to `most`.
    fn sum_over(pattern: &Pattern, links: impl Fn(usize, usize) -> bool, most: usize) -> f64 {
        let count = |a| (0..pattern.len()).filter(|&b| a != b && links(a, b)).count().min(most);
        (0..pattern.len()).map(count).sum::<usize>() as f64
    }

    #[test]
    fn factors_with_types_are_ratios_of_densities() {
        let gammas = [("gamma[1,1]", 0.8), ("gamma[1,2]", 0.3), ("gamma[2,2]", 0.5), ("r", 0.15)];
        let strauss = family("strauss", &gammas, vec![]);
        let model = family("multitype_gibbs", &[("beta[1]", 9.0), ("beta[2]", 7.0)], vec![strauss]);
        let ln_density = |pattern: &Pattern| {
            let (points, types) = (&pattern.points, types_of(pattern).unwrap());
            let of_pair = |sum: u32| {
                let links = |a: usize, b: usize| {
                    types[a] + types[b] == sum && (points[a] - points[b]).norm() <= 0.15
                };
                0.5 * sum_over(pattern, links, usize::MAX) * gammas[sum as usize].1.ln()
            };
            (0..3).map(of_pair).sum()
        };
        assert_ratios(&model, ln_density);
    }

    #[test]
    fn factors_with_times_are_ratios_of_densities() {
        let values = [("gamma", 1.5), ("r", 0.2), ("duration", 0.2), ("sat", 2.0)];
        let model = family("gibbs", &[("beta", 9.0)], vec![family("geyer_time", &values, vec![])]);
        let ln_density = |pattern: &Pattern| {
            let (points, times) = (&pattern.points, pattern.times.as_ref().unwrap());
            let links = |a: usize, b: usize| {
                (points[a] - points[b]).norm() <= 0.2 && (times[a] - times[b]).abs() <= 0.2
            };
            sum_over(pattern, links, 2) * 1.5_f64.ln()
        };
        assert_ratios(&model, ln_density);
    }

    #[test]
    fn a_place_has_the_area_factor_that_an_event_there_would_have() {
        let values = [("eta", 3.0), ("r", 0.1), ("duration", 0.1)];
        let model = family("gibbs", &[("beta", 9.0)], vec![family("area_time", &values, vec![])]);
        let terms = model.with(&model.fixed_values().unwrap()).terms().unwrap();
        let Term::Area(area) = terms[0] else { panic!("it is an area term") };
        // The density is the product of each event's factor, given those listed before it.
        let ln_density = |Pattern { points, times, .. }: &Pattern| {
            let times = times.as_ref().unwrap();
            let lags = |a: usize| (0..a).map(move |b| (points[b] - points[a], times[b] - times[a]));
            (0..points.len()).map(|a| area.ln_factor(lags(a), &mut Coverage::default())).sum()
        };
        assert_ratios(&model, ln_density);
    }
}
