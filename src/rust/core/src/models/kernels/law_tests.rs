//! Checks that every kernel's standard form must pass.

use crate::geometry::{Axes, Frame, Point};
use crate::models::kernels::{Disc, Normal, Skew, Student, Tails};
use crate::process::{ClusterScale, Kernel, Law, MassQuadrature};
use crate::random::Streams;
use crate::testing;

fn kernels() -> Vec<Box<dyn Kernel>> {
    let axes = |a, b, angle| Axes::new([a, b], angle).unwrap();
    let skew = |x, y, tau| Skew::new(Point::new(x, y), tau).unwrap();
    let t = |axes, skew, df| {
        Box::new(Student::new(axes, skew, Tails { df, shared: false, approximate: false }).unwrap())
    };
    vec![
        Box::new(Normal::new(axes(0.08, 0.08, 0.0), Skew::NONE, false)),
        Box::new(Normal::new(axes(0.3, 0.06, 1.0), Skew::NONE, false)),
        Box::new(Normal::new(axes(0.4, 0.02, 2.3), Skew::NONE, false)),
        Box::new(Normal::new(axes(0.1, 0.1, 0.0), skew(10.0, 10.0, 0.0), false)),
        Box::new(Normal::new(axes(0.2, 0.07, 2.0), skew(-2.0, 1.0, 0.0), false)),
        Box::new(Disc { axes: axes(0.3, 0.12, 0.4) }),
        t(axes(0.06, 0.06, 0.0), Skew::NONE, 1.2),
        t(axes(0.15, 0.05, 0.7), Skew::NONE, 6.0),
        t(axes(0.1, 0.06, 2.7), skew(4.0, -3.0, 0.0), 3.0),
        t(axes(0.02, 0.03, 0.3), skew(-1.0, 0.5, 0.0), 1.0),
        t(axes(0.2, 0.1, 1.1), skew(0.0, 9.0, 0.0), 150.0),
        t(axes(0.08, 0.08, 0.0), skew(1.0, 2.0, -1.5), 5.0),
    ]
}

#[test]
fn a_window_has_the_mass_that_a_fine_lattice_gives() {
    let rng = &mut Streams::new(4).get(0);
    for window in testing::windows() {
        // Whole numbers of these pixels fit the sides that run along the axes.
        let step = Point::new(0.002, 0.00125);
        let pixels = window.pixel_centres(step);
        for (index, kernel) in kernels().iter().enumerate() {
            let law = kernel.law().unwrap();
            for _ in 0..2 {
                let parent = window.sample(rng) - kernel.sample(ClusterScale::FIXED, rng);
                // The standard form is quick, and is compared with the kernel's own density
                // below.
                let sum: f64 = standard_densities(&*law, parent, &pixels)
                    .iter()
                    .map(|&value| f64::from(value))
                    .sum();
                let expected = sum * step.x * step.y / law.form().axes.area;
                let mass = MassQuadrature::default().in_window(&*law, 1.0, &window, parent);
                assert!(
                    (mass - expected).abs() < 2.5e-3,
                    "kernel {index} at {parent:?}: {mass} against {expected}"
                );
            }
        }
    }
}

fn standard_densities(law: &dyn Law, parent: Point, locations: &[Point]) -> Vec<f32> {
    let form = law.form();
    let zs = locations.iter().map(|&p| form.axes.standardise(p - form.origin(parent)));
    let (xs, ys): (Vec<f32>, Vec<f32>) = zs.map(|z| (z.x as f32, z.y as f32)).unzip();
    let mut densities = xs.clone();
    law.densities(&xs, &ys, &mut densities);
    densities
}

#[test]
fn the_standard_form_has_the_kernel_s_density_and_its_parents() {
    let rng = &mut Streams::new(5).get(0);
    let frame = Frame::new([-0.1, 0.3], [-0.2, 0.05]);
    for kernel in kernels() {
        let law = kernel.law().unwrap();
        let offsets =
            (0..20_000).map(|_| kernel.sample(ClusterScale::FIXED, rng)).collect::<Vec<_>>();
        for (&offset, density) in
            offsets[..300].iter().zip(standard_densities(&*law, Point::ORIGIN, &offsets))
        {
            let gap = f64::from(density) / law.form().axes.area
                - kernel.density(ClusterScale::FIXED, offset);
            assert!(gap.abs() < 3e-4 * kernel.density_bound(ClusterScale::FIXED));
        }
        let mut inside = testing::Mean::default();
        offsets
            .iter()
            .for_each(|&offset| inside.push(f64::from(frame.contains(Point::ORIGIN - offset))));
        inside
            .assert_within(MassQuadrature::default().of_parent(&*law, frame, Point::ORIGIN), 1e-3);
    }
}
