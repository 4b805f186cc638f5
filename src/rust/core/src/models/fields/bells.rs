//! A smooth, falling function of distance as a sum of bells, which any kernel can be blurred with.

use std::sync::OnceLock;

use nalgebra::{DMatrix, DVector};

const BELLS: usize = 44;
const SAMPLES: usize = 160;

fn width(bell: usize) -> f64 {
    8.0 * (-0.22 * bell as f64).exp()
}

fn radius(sample: usize) -> f64 {
    30.0 * (-0.075 * sample as f64).exp()
}

/// An error counts by the area of the ring that it is in.
fn emphasis(sample: usize) -> f64 {
    (radius(sample) + 0.01) * (1.0 + radius(sample))
}

/// The `(height, width)` of bells `exp(-r^2 / width^2)` that add up to a function of about unit
/// scale. `function` replaces each distance by its value.
pub fn as_bells(function: impl FnOnce(&mut [f64])) -> Vec<(f64, f64)> {
    static SOLVER: OnceLock<DMatrix<f64>> = OnceLock::new();
    let solver = SOLVER.get_or_init(|| {
        let design = DMatrix::from_fn(SAMPLES, BELLS, |i, j| {
            emphasis(i) * (-(radius(i) / width(j)).powi(2)).exp()
        });
        // A slight ridge keeps the heights from growing in pairs that cancel.
        let normal = design.tr_mul(&design) + DMatrix::identity(BELLS, BELLS) * 1e-11;
        normal.lu().solve(&design.transpose()).expect("the ridge makes it regular")
    });
    let mut values: Vec<f64> = (0..SAMPLES).map(radius).collect();
    function(&mut values);
    let heights = solver * DVector::from_fn(SAMPLES, |i, _| emphasis(i) * values[i]);
    heights.iter().enumerate().map(|(bell, &height)| (height, width(bell))).collect()
}
