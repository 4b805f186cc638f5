use std::sync::Arc;

use crate::Task;
use crate::data::{Dataset, Domain, Pattern, TimeSteps};
use crate::description::{Family, KnownParents};
use crate::geometry::{Point, Raster, Recording, Rounding};
use crate::process::{Design, Surface, recorded};
use crate::random::Streams;
use crate::testing::{self, Mean, family};

/// It has one value in the left half of the unit square, and another in the right.
fn step(values: [f64; 2]) -> Arc<Surface> {
    let raster = Raster::new(testing::unit_square().frame(), 2, 1);
    Arc::new(Arc::new(Design::new(raster, &[], &values.map(f64::ln), &[0.5; 2])).surface(&[]))
}

#[test]
fn independent_types_with_times_follow_their_surfaces_and_are_rounded() {
    let task = &Task::default();
    let time_steps = TimeSteps::new(Rounding { step: 0.5, origin: 0.0 }, None, 2.0).ok();
    let domain =
        Domain { period: Some(2.0), types: Some(2), time_steps, ..testing::unit_square().into() };
    let axes = [Rounding { step: 0.1, origin: 0.05 }; 2];
    let recording = Recording { axes, angle: 0.0, keeps_duplicates: false };
    let thomas = [("kappa", 10.0), ("mu", 3.0), ("sigma", 0.05), ("delay", 0.1)];
    let parts =
        [family("poisson", &[("lambda", 30.0)], vec![]), family("st_thomas", &thomas, vec![])];
    for (part, has_trend) in parts.iter().flat_map(|part| [(part, false), (part, true)]) {
        let model = family("independent_types", &[], vec![part.clone(); 2]);
        let rates = if has_trend { [[10.0, 40.0], [25.0, 5.0]] } else { [[30.0; 2]; 2] };
        let surfaces = rates.into_iter().filter(|_| has_trend).map(step).collect();
        let process = model.build_merged(&model.fixed_values().unwrap(), surfaces).unwrap();
        assert_eq!(process.require_moments().is_ok(), part.is_poisson());
        let exact = process.simulator(&domain, task).unwrap();
        let simulator = recorded(exact, &domain, Some(recording));
        assert_eq!(simulator.type_count(), Some(2));
        // By type, by half of the window and by half of the period.
        let mut means = vec![Mean::default(); 8];
        let mut pattern = Pattern::default();
        for index in 0..400 {
            simulator.simulate(&mut Streams::new(3).get(index), task, &mut pattern).unwrap();
            assert_eq!(Dataset::one(&domain, &pattern).check(), Ok(()));
            let marks = pattern.types.iter().flatten().zip(pattern.times.iter().flatten());
            let mut counts = [0.0; 8];
            for (p, (&kind, &time)) in pattern.points.iter().zip(marks) {
                assert!(((10.0 * p.x).fract() - 0.5).abs() < 1e-9);
                counts[4 * kind as usize + 2 * usize::from(p.x > 0.5) + time as usize] += 1.0;
            }
            means.iter_mut().zip(counts).for_each(|(mean, count)| mean.push(count));
        }
        (0..8).for_each(|cell| means[cell].assert_near(0.5 * rates[cell / 4][cell / 2 % 2]));
    }
}

#[test]
fn a_poisson_part_of_a_model_in_space_has_no_times() {
    let task = &Task::default();
    let domain = Domain { period: Some(3.0), ..testing::unit_square().into() };
    let poisson = family("poisson", &[("lambda", 30.0)], vec![]);
    let model = family("superposition", &[], vec![poisson; 2]);
    let simulator = model.build_fixed().unwrap().simulator(&domain, task).unwrap();
    let mut pattern = Pattern::default();
    simulator.simulate(&mut Streams::new(3).get(0), task, &mut pattern).unwrap();
    assert_eq!(pattern.times, None);
}

#[test]
fn a_surface_thins_the_offspring_of_known_parents_and_their_background() {
    let task = &Task::default();
    let points = vec![Point::new(0.25, 0.5), Point::new(0.25, 0.3), Point::new(0.5, 0.5)];
    let kernel = family("normal", &[("sigma", 0.02)], vec![]);
    let model = Family {
        known_parents: Some(Arc::new(KnownParents { points, area: 1.0 })),
        ..family("known_parents", &[("mu", 10.0), ("background", 30.0)], vec![kernel])
    };
    let process = model.build_merged(&[10.0, 30.0, 0.02], vec![step([4.0, 16.0])]).unwrap();
    let simulator = process.simulator(&testing::unit_square().into(), task).unwrap();
    let [mut left, mut right] = [Mean::default(), Mean::default()];
    let mut pattern = Pattern::default();
    for index in 0..1000 {
        simulator.simulate(&mut Streams::new(4).get(index), task, &mut pattern).unwrap();
        left.push(pattern.points.iter().filter(|p| p.x < 0.5).count() as f64);
        right.push(pattern.points.iter().filter(|p| p.x >= 0.5).count() as f64);
    }
    // The halves hold 2.5 and 0.5 of the kernels, and the background is worth 1.5 more in each.
    left.assert_near(4.0 * (2.5 + 1.5));
    right.assert_near(16.0 * (0.5 + 1.5));
}
