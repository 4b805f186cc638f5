//! Checks that every kernel must pass: its sampler, its density and its moments tell one story.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use super::*;
use crate::geometry::{Axes, Point};
use crate::models::cluster::Cluster;
use crate::numerics::Precision;
use crate::numerics::quadrature::gauss_legendre;
use crate::process::{Kernel, Moment};
use crate::random::Streams;
use crate::testing::{self, Mean};

pub fn kernels(scale: f64) -> Vec<(String, Arc<dyn Kernel>)> {
    let ellipse = Axes::new([scale, 0.4 * scale], 0.6).unwrap();
    let skew = |tau| Skew::new(Point::new(3.0, -1.5), tau).unwrap();
    let mut kernels: Vec<(String, Arc<dyn Kernel>)> = vec![
        ("disc".into(), Arc::new(Disc { axes: ellipse })),
        ("skewed disc".into(), Arc::new(skew_disc::SkewDisc::new(ellipse, skew(0.0)))),
        (
            "mixture".into(),
            Arc::new(normal_mixture::NormalMixture::new([0.15 * scale, scale], 0.3).unwrap()),
        ),
        ("Cauchy".into(), Arc::new(cauchy::Cauchy::new(0.5 * scale).unwrap())),
        ("peaked".into(), Arc::new(variance_gamma::VarianceGamma::new(0.5 * scale, 0.25).unwrap())),
        ("normal".into(), Arc::new(Normal::new(ellipse, Skew::NONE, false))),
        ("skew-normal".into(), Arc::new(Normal::new(ellipse, skew(0.0), false))),
    ];
    for (df, skew) in
        [(0.5, Skew::NONE), (1.0, skew(0.0)), (9.0, skew(0.0)), (4.0, skew(2.0)), (2.0, skew(-3.0))]
    {
        for shared in [false, true] {
            let tails = Tails { df, shared, approximate: false };
            kernels.push((
                format!("{tails:?} {skew:?}"),
                Arc::new(Student::new(ellipse, skew, tails).unwrap()),
            ));
        }
    }
    kernels
}

#[test]
fn samples_follow_the_density() {
    let rng = &mut Streams::new(12).get(0);
    let patch = crate::geometry::Frame::new([-0.2, 0.9], [-0.5, 0.3]);
    for (name, kernel) in kernels(1.0) {
        println!("{name}");
        let mut difference = Mean::default();
        for _ in 0..100_000 {
            let cluster_scale = kernel.cluster_scale(rng);
            let density = kernel.density(cluster_scale, patch.sample(rng));
            assert!(density <= kernel.density_bound(cluster_scale) * (1.0 + 1e-12));
            difference.push(
                f64::from(patch.contains(kernel.sample(cluster_scale, rng)))
                    - density * patch.area(),
            );
        }
        difference.assert_near(0.0);
    }
}

#[test]
fn the_sibling_density_is_the_convolution_of_the_kernel() {
    let rng = &mut Streams::new(13).get(0);
    for (name, kernel) in kernels(1.0) {
        println!("{name}");
        for lag in testing::ring(&[(0.0, 0.0), (0.5, 0.4), (-0.3, 0.4), (3.0, 1.0)]) {
            let mut mean = Mean::default();
            let mut value = [0.0];
            for _ in 0..50_000 {
                let cluster_scale = kernel.cluster_scale(rng);
                mean.push(kernel.density(cluster_scale, kernel.sample(cluster_scale, rng) + lag));
            }
            kernel.sibling_density(Precision::Full, &[lag], &mut value);
            mean.assert_near(value[0]);
        }
    }
}

#[test]
fn radial_moments_are_integrals_of_the_sibling_density() {
    let many = testing::radii(4.0, 400);
    for (name, kernel) in kernels(1.0) {
        let tolerance = if name.ends_with("disc") { 2e-5 } else { 3e-6 };
        let [pcf, k, rough] = [
            (Moment::Pcf, Precision::Full),
            (Moment::K, Precision::Full),
            (Moment::K, Precision::Rough),
        ]
        .map(|(moment, precision)| {
            let mut values = vec![0.0; many.len()];
            kernel.siblings(moment, precision, &many, &mut values);
            values
        });
        for position in [1, 37, 130, 400] {
            let r = many[position];
            let ring: Vec<Point> =
                (0..400).map(|k| Point::direction(PI * f64::from(k) / 400.0) * r).collect();
            let mut values = vec![0.0; 400];
            kernel.sibling_density(Precision::Full, &ring, &mut values);
            let average = values.iter().sum::<f64>() / 400.0;
            assert!(
                (pcf[position] - average).abs() < tolerance * pcf[0],
                "{name} {r}: {} {average}",
                pcf[position]
            );

            let (nodes, weights): (Vec<f64>, Vec<f64>) = (0..4)
                .flat_map(|part| {
                    gauss_legendre(50, r * f64::from(part) / 4.0, r * f64::from(part + 1) / 4.0)
                })
                .unzip();
            kernel.siblings(Moment::Pcf, Precision::Full, &nodes, &mut values[..200]);
            let integral: f64 = (0..200).map(|i| TAU * nodes[i] * weights[i] * values[i]).sum();
            assert!(
                (k[position] / integral - 1.0).abs() < tolerance,
                "{name} {r}: {} {integral}",
                k[position]
            );
            assert!(
                (rough[position] / integral - 1.0).abs() < 0.02,
                "{name} {r}: {} {integral}",
                rough[position]
            );
        }
    }
}

#[test]
fn simulations_match_the_moments_at_any_scale() {
    for (scale, kappa, mu) in [(0.06, 15.0, 4.0), (1.5, 0.3, 60.0)] {
        for (name, kernel) in kernels(scale) {
            println!("{name} {scale}");
            let process = Cluster::new(kappa, mu, kernel, Precision::Full).unwrap();
            testing::assert_simulator(&process, &testing::unit_square(), 0.3, 2000);
        }
    }
}
