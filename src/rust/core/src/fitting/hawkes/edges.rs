//! The share of a normal kernel that is inside a window, as a smooth function of its scale.

use std::collections::BTreeMap;

use crate::geometry::{Axes, Point, Window};
use crate::models::kernels::{Normal, Skew};
use crate::process::{Kernel, MassQuadrature};
use crate::{Result, Task};

/// The shares are found at scales whose logarithms are multiples of this, and interpolated. Those
/// scales are relative to the window, so that the units do not matter.
const STEP: f64 = 0.3;

pub(super) struct InsideShares<'a> {
    window: &'a Window,
    centres: Vec<Point>,
    border_distances: Vec<f64>,
    known: BTreeMap<i32, Vec<f32>>,
}

impl<'a> InsideShares<'a> {
    pub fn new(window: &'a Window, centres: Vec<Point>) -> Self {
        let border_distances = centres.iter().map(|&p| window.border_distance(p)).collect();
        Self { window, centres, border_distances, known: BTreeMap::new() }
    }

    /// One for each centre, from a Catmull-Rom spline.
    pub fn at(&mut self, sigma: f64, task: &Task) -> Result<Vec<f64>> {
        let side = self.window.area().sqrt();
        let position = (sigma / side).ln() / STEP;
        let t = position - position.floor();
        let weights = [
            t * (t * (2.0 - t) - 1.0),
            t * t * (3.0 * t - 5.0) + 2.0,
            t * (t * (4.0 - 3.0 * t) + 1.0),
            t * t * (t - 1.0),
        ];
        let mut shares = vec![0.0; self.centres.len()];
        for (node, weight) in (position.floor() as i32 - 1..).zip(weights) {
            if !self.known.contains_key(&node) {
                self.known.insert(node, self.exact(side * (STEP * f64::from(node)).exp(), task)?);
            }
            shares
                .iter_mut()
                .zip(&self.known[&node])
                .for_each(|(sum, &share)| *sum += 0.5 * weight * f64::from(share));
        }
        Ok(shares)
    }

    fn exact(&self, sigma: f64, task: &Task) -> Result<Vec<f32>> {
        let law = Normal::new(Axes::circle(sigma)?, Skew::NONE, false).law().expect("it has one");
        let reach = law.form().reach * sigma;
        let mut quadrature = MassQuadrature::default();
        let share = |(&p, &clear): (&Point, &f64)| {
            task.check()?;
            Ok(if clear > reach {
                1.0
            } else {
                quadrature.in_window(&*law, 1.0, self.window, p) as f32
            })
        };
        self.centres.iter().zip(&self.border_distances).map(share).collect()
    }
}
