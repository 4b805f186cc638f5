//! One set of properties for every registered model, bare and in each wrapper.

use std::sync::Arc;

use super::registry::{description, descriptions};
use crate::Task;
use crate::description::{Category, Description, Family, Role, Slots, Value};
use crate::geometry::{Point, Raster, Window};
use crate::process::{Design, Moment, Process, Source};
use crate::random::Streams;
use crate::testing::{self, Mean};

/// A value that gives about a hundred points in the unit square, and a clear effect.
fn typical(role: Role) -> f64 {
    match role {
        Role::Intensity | Role::Activity => 40.0,
        Role::Size | Role::DegreesOfFreedom | Role::Saturation => 3.0,
        Role::Length | Role::Range | Role::Spacing { .. } => 0.05,
        Role::OuterLength => 0.1,
        Role::Core | Role::SoftCore => 0.02,
        _ => 0.5,
    }
}

/// The part with its necessary parameters, and the first of any that it must choose among.
fn part(description: &'static Description, parts: Vec<Family>) -> Family {
    let mut chosen: Vec<_> = description
        .parameters
        .iter()
        .filter(|declared| !declared.is_optional || declared.is_numbered)
        .collect();
    for role in [Role::Length, Role::Activity] {
        if chosen.iter().all(|declared| declared.role != role) {
            chosen.extend(description.parameters.iter().find(|declared| declared.role == role));
        }
    }
    let values = chosen.iter().map(|declared| {
        (
            declared.name.to_owned() + if declared.is_numbered { "1" } else { "" },
            Value::Fixed(typical(declared.role)),
        )
    });
    Family::new(description, values.collect(), Vec::new(), parts).unwrap()
}

fn named(kind: &str, parts: Vec<Family>) -> Family {
    part(description(kind).unwrap(), parts)
}

/// The simplest spatial model of each kind that is no wrapper.
fn bare_models() -> Vec<Family> {
    let poisson = || named("poisson", vec![]);
    let simplest = |description: &'static Description| match &description.category {
        Category::Multitype(_) => None,
        Category::Kernel(_) => Some(named("cluster", vec![poisson(), part(description, vec![])])),
        Category::Interaction(_) => Some(named("gibbs", vec![part(description, vec![])])),
        Category::Process(process) if process.slots == Slots::NONE => {
            Some(part(description, vec![]))
        }
        Category::Process(process)
            if process.slots.is_wrapper() || process.slots == Slots::Interactions =>
        {
            None
        }
        Category::Process(_) => Some(part(description, vec![poisson(), named("normal", vec![])])),
    };
    descriptions().filter_map(simplest).filter(|model| !model.has_time()).collect()
}

/// The model alone, in each wrapper, and as parents.
fn wrapped(model: &Family) -> Vec<Family> {
    let wrap = |description: &'static Description| match &description.category {
        Category::Process(process) if process.slots == Slots::Numbered => {
            Some(part(description, vec![model.clone(), named("poisson", vec![])]))
        }
        Category::Process(process) if process.slots.is_wrapper() => {
            Some(part(description, vec![model.clone()]))
        }
        _ => None,
    };
    let as_parents = named("cluster", vec![model.clone(), named("normal", vec![])]);
    descriptions().filter_map(wrap).chain([model.clone(), as_parents]).collect()
}

/// K's slope is the pair correlation, which is the mean of its values round a circle.
fn assert_moments_agree(process: &dyn Process) {
    const RADIUS: f64 = 0.061;
    const STEP: f64 = 0.002;
    let mut k = [0.0; 2];
    process.moment(Moment::K, &[RADIUS - STEP, RADIUS + STEP], &mut k);
    let mut pcf = [0.0; 2];
    process.moment(Moment::Pcf, &[RADIUS], &mut pcf[..1]);
    process.pcf_at(&[Point::direction(1.0) * RADIUS], &mut pcf[1..]);
    let slope = (k[1] - k[0]) / (4.0 * std::f64::consts::PI * RADIUS * STEP);
    assert!(pcf.iter().all(|value| (value / slope - 1.0).abs() < 5e-3), "{pcf:?} {slope}");
}

/// Each half of the square gets the intensity that a step in the trend gives it.
fn assert_follows_a_trend(family: &Family) {
    let window = testing::unit_square();
    let design =
        Arc::new(Design::new(Raster::new(window.frame(), 2, 1), &[], &[3.0, 4.5], &[0.5; 2]));
    let process = family
        .clone()
        .with_trend()
        .build_trended(&family.fixed_values().unwrap(), Arc::new(design.surface(&[])))
        .unwrap();
    let task = Task::default();
    let simulator = process.simulator(&window.into(), &task).unwrap();
    let mut counts = [Mean::default(), Mean::default()];
    let mut pattern = Default::default();
    for index in 0..100 {
        simulator.simulate(&mut Streams::new(8).get(index), &task, &mut pattern).unwrap();
        let left = pattern.points.iter().filter(|p| p.x < 0.5).count();
        counts[0].push(left as f64);
        counts[1].push((pattern.len() - left) as f64);
    }
    counts[0].assert_near(0.5 * 3.0_f64.exp());
    counts[1].assert_near(0.5 * 4.5_f64.exp());
}

#[test]
fn every_model_simulates_its_own_intensity_and_moments() {
    let task = Task::default();
    let window = testing::unit_square();
    for family in bare_models().iter().flat_map(wrapped) {
        println!("{}", family.title());
        let mut order = family.root().public_order();
        order.sort_unstable();
        assert!(order.into_iter().eq(0..family.parameter_count()));
        let names = family.public_names();
        assert!((0..names.len()).all(|k| !names[..k].contains(&names[k])));

        let process = family.build_fixed().unwrap();
        if process.source() == Source::Exact {
            assert_moments_agree(&*process);
            testing::assert_simulator(&*process, &window, 0.12, 150);
            if family.clone().opened().check_trend().is_ok() {
                assert_follows_a_trend(&family);
            }
            continue;
        }
        let intensities = |window: &Arc<Window>, seed: u64| {
            let simulator = process.simulator(&window.clone().into(), &task).unwrap();
            let mut pattern = Default::default();
            let draw = |index| {
                simulator
                    .simulate(&mut Streams::new(seed).get(index), &task, &mut pattern)
                    .unwrap();
                pattern.len() as f64 / window.area()
            };
            (0..60).map(draw).collect::<Vec<_>>()
        };
        // A simulated intensity is itself a mean of simulations, so another window serves as well.
        let expected = if process.source() == Source::Simulated {
            intensities(&testing::windows()[0], 10)
        } else {
            vec![process.true_intensity(&task).unwrap(); 60]
        };
        let mut excess = Mean::default();
        intensities(&window, 9)
            .iter()
            .zip(expected)
            .for_each(|(observed, other)| excess.push(observed - other));
        excess.assert_near(0.0);
    }
}

impl Family {
    fn opened(mut self) -> Self {
        self.own_parameters.iter_mut().for_each(|parameter| parameter.value = Value::Free);
        self.parts = self.parts.into_iter().map(Self::opened).collect();
        self
    }
}
