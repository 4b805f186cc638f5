//! Fits against a pseudolikelihood that is summed by brute force, and against each other.

use std::sync::Arc;

use super::lattice::Lattice;
use super::{PseudoSettings, Pseudolikelihood, Variant};
use crate::Task;
use crate::data::{Domain, Layout, Pattern};
use crate::description::Value::{Fixed, Free};
use crate::description::{Family, Value};
use crate::fitting::{Estimate, Likelihood, Strata, Trend};
use crate::geometry::{Point, Raster};
use crate::models::description;
use crate::numerics::Precision;
use crate::process::Design;
use crate::random::Streams;
use crate::testing::{draw, unit_square};

/// The range is a whole number of steps, so the border splits no cell.
const RANGE: f64 = 0.08;
const SPACING: f64 = 0.02;
const PLAIN: PseudoSettings = PseudoSettings {
    border: None,
    rmax: 0.128,
    tmax: None,
    spacing: SPACING,
    variant: Variant::Plain,
    rounding: 0.0,
    is_penalised: false,
};

fn both_forms() -> [PseudoSettings; 2] {
    [PLAIN, PseudoSettings { variant: Variant::Logistic, ..PLAIN }]
}

fn part(kind: &str, values: &[(&str, Value)], parts: Vec<Family>) -> Family {
    let values = values.iter().map(|(name, value)| (name.to_string(), value.clone())).collect();
    Family::new(description(kind).unwrap(), values, Vec::new(), parts).unwrap()
}

fn strauss(range: Value) -> Family {
    part("strauss", &[("gamma", Free), ("r", range)], vec![])
}

fn gibbs(interaction: Family) -> Family {
    part("gibbs", &[("beta", Free)], vec![interaction])
}

fn strauss_pattern(seed: u64) -> Pattern {
    let process = gibbs(strauss(Free)).build(&[200.0, 0.3, RANGE], Precision::Full).unwrap();
    draw(&*process, &unit_square(), &mut Streams::new(seed).get(0))
}

/// The fit of patterns in the unit square, which is pooled if they have `groups`. Without a
/// `design`, each group and type has its own level.
fn estimate(
    family: Family,
    patterns: &[Pattern],
    groups: Option<&[usize]>,
    design: Option<Design>,
    settings: PseudoSettings,
) -> crate::Result<Estimate<()>> {
    let types = family.as_multitype().map(|_| family.type_count() as u32);
    let layout = &Arc::new(Layout::new(
        vec![Domain { types, ..unit_square().into() }],
        vec![0; patterns.len()],
    )?);
    let trend = Arc::new(Trend::new(match design {
        Some(design) => Strata::new(layout, groups, vec![0], vec![design], true)?,
        None => Strata::constant(layout, groups, &family)?,
    })?);
    let (sample, task) = (&trend.strata.sample(layout.dataset(patterns)?), &Task::default());
    let method = Pseudolikelihood::new(family, trend.clone(), settings, task)?;
    Ok(method.maximise(sample, task)?.map(drop))
}

fn single(interaction: Family, pattern: &Pattern, settings: PseudoSettings) -> Estimate<()> {
    estimate(gibbs(interaction), std::slice::from_ref(pattern), None, None, settings).unwrap()
}

fn typed(interaction: Family, levels: &[&str]) -> Family {
    part(
        "multitype_gibbs",
        &levels.iter().map(|&name| (name, Free)).collect::<Vec<_>>(),
        vec![interaction],
    )
}

/// The points take the types in turn.
fn with_types(pattern: &Pattern, count: u32) -> Pattern {
    Pattern { types: Some((0..count).cycle().take(pattern.len()).collect()), ..pattern.clone() }
}

/// The single, pooled and typed fits of one pattern.
fn all_fits(
    interaction: &Family,
    pattern: &Pattern,
    settings: &PseudoSettings,
    design: impl Fn() -> Option<Design>,
) -> [crate::Result<Estimate<()>>; 3] {
    let fit = |family, pattern: Pattern, groups| {
        estimate(family, &[pattern], groups, design(), settings.clone())
    };
    [
        fit(gibbs(interaction.clone()), pattern.clone(), None),
        fit(gibbs(interaction.clone()), pattern.clone(), Some(&[0])),
        fit(typed(interaction.clone(), &["beta[1]"]), with_types(pattern, 1), None),
    ]
}

/// The log pseudolikelihood of a Strauss process in the unit square. Each type has an activity, and
/// `gammas` are indexed by the sum of two types.
fn brute_force(pattern: &Pattern, betas: &[f64], gammas: &[f64], variant: Variant) -> f64 {
    let type_of = |index: usize| pattern.types.as_ref().map_or(0, |types| types[index] as usize);
    let intensity = |place: Point, label: usize| {
        let near = pattern.points.iter().enumerate();
        let near = near.filter(|&(_, &p)| p != place && (p - place).norm() <= RANGE);
        betas[label] * near.map(|(index, _)| gammas[label + type_of(index)]).product::<f64>()
    };
    let is_interior = |p: Point| p.x.min(p.y).min(1.0 - p.x).min(1.0 - p.y) >= RANGE;
    let is_logistic = variant == Variant::Logistic;
    let lattice = Lattice::new(&unit_square(), SPACING, is_logistic, 0.0, &Task::default());
    let area = SPACING * SPACING;
    let mut sum = 0.0;
    for (index, &p) in pattern.points.iter().enumerate().filter(|&(_, &p)| is_interior(p)) {
        let value = intensity(p, type_of(index));
        sum += value.ln() - if is_logistic { (value * area).ln_1p() } else { 0.0 };
    }
    for node in lattice.unwrap().nodes.iter().filter(|node| is_interior(node.location)) {
        for mass in (0..betas.len()).map(|label| intensity(node.location, label) * area) {
            sum -= if is_logistic { mass.ln_1p() } else { mass };
        }
    }
    sum
}

/// Asserts that the fit has the oracle's value, and that no small change to one of the values at
/// the `open` positions raises that.
#[track_caller]
fn assert_maximises(fit: &Estimate<()>, open: &[usize], oracle: impl Fn(&[f64]) -> f64) {
    let best = oracle(&fit.values);
    assert!((best + fit.loss).abs() < 1e-8, "{best} vs {}", -fit.loss);
    for (&position, factor) in open.iter().flat_map(|k| [(k, 0.9999), (k, 1.0001)]) {
        let mut values = fit.values.clone();
        values[position] *= factor;
        assert!(oracle(&values) < best, "{values:?} is better than {:?}", fit.values);
    }
}

#[track_caller]
fn assert_same(fit: &Estimate<()>, expected: &Estimate<()>) {
    let mut pairs = fit.values.iter().zip(&expected.values).chain([(&fit.loss, &expected.loss)]);
    let is_close = pairs.all(|(a, b)| (a - b).abs() <= 1e-6 * b.abs());
    assert!(is_close, "{:?} vs {:?}", fit.values, expected.values);
    assert_eq!((&fit.on_bound, fit.lacks_interior), (&expected.on_bound, expected.lacks_interior));
}

#[test]
fn a_single_fit_maximises_the_brute_force_sum() {
    let pattern = &strauss_pattern(1);
    for settings in both_forms() {
        let variant = settings.variant;
        let fit = single(strauss(Fixed(RANGE)), pattern, settings);
        assert_maximises(&fit, &[0, 1], |at| brute_force(pattern, &at[..1], &at[1..], variant));
    }
}

#[test]
fn a_pooled_fit_maximises_the_sum_over_its_patterns() {
    let (patterns, groups) = ([1, 2, 3].map(strauss_pattern), [0, 1, 0]);
    for settings in both_forms() {
        let variant = settings.variant;
        let fit = estimate(gibbs(strauss(Fixed(RANGE))), &patterns, Some(&groups), None, settings);
        assert_maximises(&fit.unwrap(), &[0, 1, 3, 4], |at| {
            let term = |(pattern, group): (&Pattern, usize)| {
                brute_force(pattern, &[at[3 * group]], &[at[3 * group + 1]], variant)
            };
            patterns.iter().zip(groups).map(term).sum()
        });
    }
}

#[test]
fn a_typed_fit_maximises_the_sum_over_patterns_that_may_lack_a_type() {
    let whole = |seed| with_types(&strauss_pattern(seed), 2);
    let patterns = [
        whole(1),
        whole(2),
        with_types(&strauss_pattern(3), 1),
        with_types(&Pattern::default(), 2),
    ];
    let values =
        [("gamma[1,1]", Free), ("gamma[1,2]", Free), ("gamma[2,2]", Free), ("r", Fixed(RANGE))];
    let family = typed(part("strauss", &values, vec![]), &["beta[1]", "beta[2]"]);
    for (settings, groups) in
        both_forms().iter().flat_map(|form| [(form, None), (form, Some(&[0; 4][..]))])
    {
        let patterns = &patterns[..groups.map_or(1, <[usize]>::len)];
        let fit = estimate(family.clone(), patterns, groups, None, settings.clone()).unwrap();
        assert_maximises(&fit, &[0, 1, 2, 3, 4], |at| {
            patterns
                .iter()
                .map(|pattern| brute_force(pattern, &at[..2], &at[2..], settings.variant))
                .sum()
        });
    }
}

#[test]
fn one_pattern_or_one_type_gives_the_single_fit() {
    let pattern = &strauss_pattern(4);
    let geyer = part("geyer", &[("gamma", Free), ("r", Fixed(0.07)), ("sat", Fixed(2.0))], vec![]);
    for interaction in [strauss(Free), geyer, part("hardcore", &[("hc", Free)], vec![])] {
        let [single, pooled, typed] =
            all_fits(&interaction, pattern, &PLAIN, || None).map(Result::unwrap);
        assert_same(&pooled, &single);
        assert_same(&typed, &single);
    }
}

#[test]
fn the_profile_finds_the_best_range_inside_one_border() {
    let pattern = &strauss_pattern(4);
    let fit = |range, border| single(strauss(range), pattern, PseudoSettings { border, ..PLAIN });
    let ranges = (1..=64).map(|k| PLAIN.rmax * f64::from(k) / 64.0);
    let fits = ranges.map(|range| fit(Fixed(range), Some(PLAIN.rmax)));
    let best = fits.min_by(|a, b| a.loss.total_cmp(&b.loss)).unwrap();
    assert_same(&fit(Free, None), &fit(Fixed(best.values[2]), None));
}

#[test]
fn a_border_that_leaves_no_point_is_dropped() {
    let pattern = &strauss_pattern(1);
    let fits = |border| {
        let settings = PseudoSettings { border: Some(border), ..PLAIN };
        all_fits(&strauss(Fixed(RANGE)), pattern, &settings, || None).map(Result::unwrap)
    };
    for (dropped, whole) in fits(0.6).iter().zip(fits(0.0)) {
        assert!(dropped.lacks_interior && !whole.lacks_interior);
        assert_eq!(dropped.values, whole.values);
    }
}

#[test]
fn rounding_excuses_a_pair_just_within_a_hard_core() {
    let pattern = &vec![Point::new(0.5, 0.5), Point::new(0.545, 0.5), Point::new(0.2, 0.3)].into();
    let core = &part("hardcore", &[("hc", Fixed(0.05))], vec![]);
    for (rounding, is_possible) in [(0.0, false), (0.002, false), (0.01, true)] {
        let fits = all_fits(core, pattern, &PseudoSettings { rounding, ..PLAIN }, || None);
        assert_eq!(fits.map(|fit| fit.is_ok()), [is_possible; 3]);
    }
}

#[test]
fn a_border_that_hides_a_term_of_the_trend_is_dropped() {
    // The second covariate marks a strip along one edge, narrower than the border.
    let design = || {
        let columns: Vec<f64> = (0..40).map(|k| f64::from(k <= 20)).collect();
        Some(Design::new(
            Raster::new(unit_square().frame(), 20, 1),
            &columns,
            &[0.0; 20],
            &[0.05; 20],
        ))
    };
    let [single, pooled, typed] =
        all_fits(&strauss(Fixed(RANGE)), &strauss_pattern(1), &PLAIN, design).map(Result::unwrap);
    assert!(single.lacks_interior);
    assert_same(&pooled, &single);
    assert_same(&typed, &single);
}
