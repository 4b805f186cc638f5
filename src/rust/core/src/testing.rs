//! Windows, patterns and assertions that the tests share.

use crate::models::description;
use std::sync::Arc;

use crate::Task;
use crate::data::Pattern;
use crate::description::{Family, Value};
use crate::geometry::{Frame, Point, Window};
use crate::process::{Moment, Process, Simulator};
use crate::random::{Generator, Streams};
use crate::summaries::{Censoring, PairCorrection, Statistic};

pub fn ring(vertices: &[(f64, f64)]) -> Vec<Point> {
    vertices.iter().map(|&(x, y)| Point::new(x, y)).collect()
}

pub fn unit_square() -> Arc<Window> {
    Arc::new(Window::rectangle(Frame::new([0.0, 1.0], [0.0, 1.0])).unwrap())
}

/// The unit square with a corner cut off and a triangular hole.
pub fn holed_rings() -> Vec<Vec<Point>> {
    vec![
        ring(&[(0., 0.), (1., 0.), (1., 0.6), (0.7, 1.), (0., 1.)]),
        ring(&[(0.2, 0.2), (0.3, 0.5), (0.5, 0.2)]),
    ]
}

/// A wavy outline of 200 vertices.
pub fn star() -> Arc<Window> {
    let vertex = |k| {
        let angle = std::f64::consts::TAU * f64::from(k) / 200.0;
        Point::direction(angle) * (0.5 + 0.1 * (9.0 * angle).sin())
    };
    Arc::new(Window::polygon(vec![(0..200).map(vertex).collect()]).unwrap())
}

/// A rectangle, a polygon with a hole, a star, a thin diagonal strip and two separate squares.
pub fn windows() -> Vec<Arc<Window>> {
    let polygon = |rings| Arc::new(Window::polygon(rings).unwrap());
    let square = |x, y| ring(&[(x, y), (x + 0.5, y), (x + 0.5, y + 0.5), (x, y + 0.5)]);
    vec![
        Arc::new(Window::rectangle(Frame::new([-1.0, 0.5], [2.0, 2.7])).unwrap()),
        polygon(holed_rings()),
        star(),
        polygon(vec![ring(&[(0., 0.), (0.05, 0.), (1.05, 1.), (1., 1.)])]),
        polygon(vec![square(0.0, 0.0), square(3.0, 2.0)]),
    ]
}

pub fn binomial(window: &Window, count: usize, rng: &mut Generator) -> Vec<Point> {
    (0..count).map(|_| window.sample(rng)).collect()
}

pub fn draw(process: &dyn Process, window: &Arc<Window>, rng: &mut Generator) -> Pattern {
    let task = Task::default();
    let mut pattern = Pattern::default();
    let simulator = process.simulator(&window.clone().into(), &task).unwrap();
    simulator.simulate(rng, &task, &mut pattern).unwrap();
    pattern
}

/// A part with all its values given.
pub fn family(kind: &str, values: &[(&str, f64)], parts: Vec<Family>) -> Family {
    let values = values.iter().map(|&(name, value)| (name.into(), Value::Fixed(value))).collect();
    Family::new(description(kind).unwrap(), values, Vec::new(), parts).unwrap()
}

/// A cluster family with open `mu`, `kappa` and scale, in that order.
pub fn cluster_family(kernel: &str) -> Family {
    let part =
        |kind, name, parts| Family::open(description(kind).unwrap(), &[name], parts).unwrap();
    let scale = if kernel == "disc" { "radius" } else { "sigma" };
    part("cluster", "mu", vec![part("poisson", "lambda", vec![]), part(kernel, scale, vec![])])
}

/// Asserts that simulations have the process's intensity, and its K at four radii up to `reach`.
#[track_caller]
pub fn assert_simulator(process: &dyn Process, window: &Arc<Window>, reach: f64, draws: usize) {
    let task = Task::default();
    let radii = radii(reach, 4);
    let mut pattern = Pattern::default();
    let domain = &window.clone().into();
    let simulator = process.simulator(domain, &task).unwrap();
    let summary = Statistic::K(PairCorrection::Translation).prepare(domain, &radii, &task).unwrap();
    let expected_count = process.intensity() * window.area();
    let mut count = Mean::default();
    let mut k = vec![Mean::default(); radii.len()];
    for index in 0..draws {
        simulator.simulate(&mut Streams::new(99).get(index), &task, &mut pattern).unwrap();
        assert!(pattern.points.iter().all(|&p| window.contains(p)));
        let n = pattern.len() as f64;
        count.push(n);
        // With the true intensity in place of the estimated one, the estimate is unbiased.
        for (mean, value) in k.iter_mut().zip(summary.curve(&pattern, &task).unwrap()) {
            mean.push(if n < 2.0 { 0.0 } else { value * n * (n - 1.0) / expected_count.powi(2) });
        }
    }
    count.assert_near(expected_count);
    let mut expected = vec![0.0; radii.len()];
    process.moment(Moment::K, &radii, &mut expected);
    for (mean, value) in k.iter().zip(expected) {
        mean.assert_near(value);
    }
}

/// Asserts that two simulators agree on the count and its spread, on the points near the edge, and
/// on K and G at four radii up to `reach`.
#[track_caller]
pub fn assert_alike(
    simulators: [&dyn Simulator; 2],
    window: &Arc<Window>,
    reach: f64,
    draws: usize,
) {
    let task = Task::default();
    let summaries =
        [Statistic::K(PairCorrection::None), Statistic::G(Censoring::None)].map(|statistic| {
            statistic.prepare(&window.clone().into(), &radii(reach, 4), &task).unwrap()
        });
    let mut differences = vec![Mean::default(); 13];
    for index in 0..draws {
        let [first, second] = [0, 1].map(|which| {
            let mut pattern = Pattern::default();
            simulators[which]
                .simulate(&mut Streams::new(which as u64).get(index), &task, &mut pattern)
                .unwrap();
            let n = pattern.len() as f64;
            let outer = pattern.points.iter().filter(|&&p| window.border_distance(p) < 0.2 * reach);
            let mut values = vec![n, n * n, outer.count() as f64];
            for summary in &summaries {
                values.extend(
                    summary
                        .curve(&pattern, &task)
                        .unwrap()
                        .into_iter()
                        .map(|value| if n < 2.0 { 0.0 } else { value * n }),
                );
            }
            values
        });
        differences
            .iter_mut()
            .zip(first.iter().zip(second))
            .for_each(|(mean, (a, b))| mean.push(a - b));
    }
    differences.iter().for_each(|mean| mean.assert_near(0.0));
}

/// `steps + 1` even radii from zero to `end`.
pub fn radii(end: f64, steps: usize) -> Vec<f64> {
    (0..=steps).map(|k| end * k as f64 / steps as f64).collect()
}

/// The mean of independent draws, with its standard error.
#[derive(Default, Clone)]
pub struct Mean {
    count: f64,
    sum: f64,
    squares: f64,
}

impl Mean {
    pub fn push(&mut self, value: f64) {
        self.count += 1.0;
        self.sum += value;
        self.squares += value * value;
    }

    /// Asserts that the mean is within four standard errors of `expected`.
    #[track_caller]
    pub fn assert_near(&self, expected: f64) {
        self.assert_within(expected, 1e-12);
    }

    /// The same, where `expected` has a numerical error of up to `slack`.
    #[track_caller]
    pub fn assert_within(&self, expected: f64, slack: f64) {
        let mean = self.sum / self.count;
        let error = ((self.squares / self.count - mean * mean).max(0.0) / self.count).sqrt();
        assert!(
            (mean - expected).abs() <= 4.0 * error + slack,
            "{mean} (se {error}) vs {expected}"
        );
    }
}
