//! Integration over a few coordinates, on a lattice that spreads out from the mode (Rue, Martino and
//! Chopin 2009).
//!
//! The lattice follows the curvature at the mode, and grows wherever the density is still high, so
//! a skewed or bent posterior is covered too. An axis's steps are halved if the density is much
//! narrower elsewhere than at the mode.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector};

use crate::fitting::prior::Prior;
use crate::random::{Generator, uniform};
use crate::{Result, Task};

const MAX_NEWTON_STEPS: usize = 20;
/// In standard deviations: the longest step towards the mode, and one that is near enough.
const LONGEST_STEP: f64 = 6.0;
const SHORT_STEP: f64 = 0.7;
/// The spacing of the nodes in standard deviations, by the number of coordinates.
const SPACINGS: [f64; 5] = [1.0, 1.0, 1.3, 1.7, 2.2];
const MAX_NODES: usize = 1500;
/// Steps are halved if the log density's mean second difference along them is over this. For a
/// normal law, they are then two standard deviations long and the sum's error is 1.4%.
const ROUGH: f64 = 4.0;
/// Beyond this, a mean can be off by a third of a standard deviation.
const TOO_ROUGH: f64 = 12.0;
/// A node's box has this many slices along each axis.
const SLICES: usize = 8;

/// A log density that is costly, and quicker to find near a place where it is known.
pub(super) trait Density: Sync {
    type State: Send + Sync;

    /// `None` where it cannot be found, which counts as zero.
    fn at(&self, x: &[f64], near: &Self::State, task: &Task) -> Result<Option<(f64, Self::State)>>;
}

/// A place with axes of about one standard deviation.
pub(super) struct Peak<S> {
    pub centre: DVector<f64>,
    pub axes: DMatrix<f64>,
    pub height: f64,
    pub state: S,
}

pub(super) struct Node<S> {
    pub state: S,
    pub weight: f64,
    steps: Vec<i32>,
    /// Along each axis, the running sums of the density in the slices of the node's box.
    slices: Vec<[f64; SLICES]>,
}

/// The log density and the state at each place that was tried, by its steps from the centre.
type Known<S> = BTreeMap<Vec<i32>, Option<(f64, S)>>;

pub(super) struct Lattice<S> {
    /// Their weights sum to one.
    pub nodes: Vec<Node<S>>,
    /// Whether the density is low at every outermost node, and the steps are short enough.
    pub is_complete: bool,
    centre: DVector<f64>,
    axes: DMatrix<f64>,
}

impl<S: Send + Sync> Peak<S> {
    /// Newton's steps, with differences over a standard deviation, which the evidence's small errors
    /// do not disturb. No axis gets longer than the `priors` allow.
    pub fn climb(
        mut self,
        density: &impl Density<State = S>,
        priors: &[Prior],
        task: &Task,
    ) -> Result<Self> {
        let count = priors.len();
        for _ in (0..MAX_NEWTON_STEPS).filter(|_| count > 0) {
            let Some((gradient, curvature)) = self.differences(density, task)? else {
                self.axes *= 0.5;
                continue;
            };
            let spectrum = curvature.symmetric_eigen();
            let mut step = DVector::zeros(count);
            let mut axes = &self.axes * &spectrum.eigenvectors;
            for (k, mut axis) in axes.column_iter_mut().enumerate() {
                let least: f64 = axis
                    .iter()
                    .zip(priors)
                    .map(|(component, prior)| (component / prior.sd).powi(2))
                    .sum();
                let spread = spectrum.eigenvalues[k].max(least).max(0.1).sqrt().recip();
                axis *= spread;
                step[k] = spread * spectrum.eigenvectors.column(k).dot(&gradient);
            }
            let is_settled = step.norm() < SHORT_STEP
                && spectrum.eigenvalues.iter().all(|eigenvalue| *eigenvalue < 3.0)
                && axes.norm() < 2.0 * self.axes.norm();
            self.axes = axes;
            // A nearly flat direction would otherwise carry the step past any sense.
            let longest = (LONGEST_STEP / step.norm()).min(1.5 / (&self.axes * &step).amax());
            let has_moved = self.advance(density, step * longest.min(1.0), task)?;
            if is_settled
                || !has_moved && spectrum.eigenvalues.iter().all(|eigenvalue| *eigenvalue < 3.0)
            {
                break;
            }
        }
        Ok(self)
    }

    /// Takes the step, or a half or a quarter of it, if that gains.
    fn advance(
        &mut self,
        density: &impl Density<State = S>,
        step: DVector<f64>,
        task: &Task,
    ) -> Result<bool> {
        for share in [1.0, 0.5, 0.25] {
            let centre = &self.centre + &self.axes * &step * share;
            if let Some((height, state)) = density.at(centre.as_slice(), &self.state, task)?
                && height > self.height
            {
                (self.centre, self.height, self.state) = (centre, height, state);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The gradient along the axes, and minus the Hessian.
    fn differences(
        &self,
        density: &impl Density<State = S>,
        task: &Task,
    ) -> Result<Option<(DVector<f64>, DMatrix<f64>)>> {
        let count = self.centre.len();
        // Each pair of axes gives a step along both, and each axis a step either way.
        let pairs: Vec<_> = (0..count).flat_map(|i| (0..=i).map(move |j| (i, j))).collect();
        let mut steps: Vec<DVector<f64>> = (0..count).map(|k| -self.axes.column(k)).collect();
        steps.extend(
            pairs
                .iter()
                .map(|&(i, j)| self.axes.column(i) + self.axes.column(j) * f64::from(i != j)),
        );
        let rises = task.quiet().map(steps.len(), |k, task| {
            let found = density.at((&self.centre + &steps[k]).as_slice(), &self.state, task)?;
            Ok(found.map(|(height, _)| height - self.height))
        })?;
        let Some(rises) = rises.into_iter().collect::<Option<Vec<f64>>>() else { return Ok(None) };
        let forward = |i: usize, j: usize| rises[count + i * (i + 1) / 2 + j];
        let curvature = DMatrix::from_fn(count, count, |i, j| match i == j {
            true => -forward(i, i) - rises[i],
            false => forward(i, i) + forward(j, j) - forward(i.max(j), i.min(j)),
        });
        Ok(Some((DVector::from_fn(count, |k, _| 0.5 * (forward(k, k) - rises[k])), curvature)))
    }

    pub fn explore(self, density: &impl Density<State = S>, task: &Task) -> Result<Lattice<S>> {
        let Self { centre, axes, height, state } = self;
        let count = centre.len();
        let mut spacings = vec![SPACINGS[count.min(SPACINGS.len() - 1)]; count];
        // The many coordinates that have the longest steps cannot afford shorter ones as readily.
        let limit = spacings.first().map_or(0.0, |spacing| ROUGH.max(1.35 * spacing * spacing));
        let mut known = BTreeMap::from([(vec![0; count], Some((height, state)))]);
        loop {
            let axes = &axes * DMatrix::from_diagonal(&DVector::from_column_slice(&spacings));
            let is_complete = spread(&mut known, &centre, &axes, density, task)?;
            let roughest = (0..count).map(|axis| (roughness(&known, axis), axis));
            let roughest = roughest.max_by(|a, b| a.0.total_cmp(&b.0));
            let has_room = is_complete && 3 * known.len() < MAX_NODES;
            let Some((_, axis)) = roughest.filter(|rough| has_room && rough.0 > limit) else {
                let is_complete = is_complete && roughest.is_none_or(|rough| rough.0 < TOO_ROUGH);
                return Ok(Lattice { nodes: weigh(known, &spacings), is_complete, centre, axes });
            };
            spacings[axis] *= 0.5;
            let doubled = |(steps, node): (Vec<i32>, _)| (shifted(&steps, axis, steps[axis]), node);
            known = known.into_iter().map(doubled).collect();
        }
    }
}

fn highest<S>(known: &Known<S>) -> f64 {
    known.values().flatten().fold(f64::MIN, |most, node| most.max(node.0))
}

/// Adds nodes beside all that are high. Returns whether there was room for them.
fn spread<S: Send + Sync>(
    known: &mut Known<S>,
    centre: &DVector<f64>,
    axes: &DMatrix<f64>,
    density: &impl Density<State = S>,
    task: &Task,
) -> Result<bool> {
    let count = centre.len();
    // A normal law has about 1% of its mass below this, and the outermost nodes hold most of that.
    let depth = 2.7 + 0.9 * count as f64;
    loop {
        let low = highest(known) - depth;
        let mut next: BTreeMap<Vec<i32>, &(f64, S)> = BTreeMap::new();
        for (steps, node) in known.iter().filter_map(|(steps, node)| Some((steps, node.as_ref()?)))
        {
            let sides = (0..count).flat_map(|axis| [(axis, -1), (axis, 1)]);
            for (axis, side) in sides.filter(|_| node.0 > low) {
                let beside = shifted(steps, axis, side);
                if !known.contains_key(&beside) {
                    next.entry(beside).or_insert(node);
                }
            }
        }
        if next.is_empty() || known.len() + next.len() > MAX_NODES {
            return Ok(next.is_empty());
        }
        let next: Vec<_> = next.into_iter().collect();
        let found = task.map(next.len(), |k, task| {
            let steps = DVector::from_fn(count, |axis, _| f64::from(next[k].0[axis]));
            density.at((centre + axes * steps).as_slice(), &next[k].1.1, task)
        })?;
        let places: Vec<_> = next.into_iter().map(|(steps, _)| steps).collect();
        known.extend(places.into_iter().zip(found));
    }
}

/// Minus the log density's second difference along an axis, on average over the density.
fn roughness<S>(known: &Known<S>, axis: usize) -> f64 {
    let highest = highest(known);
    let height = |steps: &[i32], side| Some(known.get(&shifted(steps, axis, side))?.as_ref()?.0);
    let bend = |steps: &Vec<i32>| {
        let middle = height(steps, 0)?;
        Some(((middle - highest).exp(), 2.0 * middle - height(steps, -1)? - height(steps, 1)?))
    };
    let bends = || known.keys().filter_map(bend);
    let total: f64 = bends().map(|(weight, _)| weight).sum();
    bends().map(|(weight, bend)| weight / total * bend).sum()
}

fn shifted(steps: &[i32], axis: usize, side: i32) -> Vec<i32> {
    let mut beside = steps.to_vec();
    beside[axis] += side;
    beside
}

/// Within a node's box the log density is a parabola along each axis, through the nodes beside it.
fn weigh<S>(known: Known<S>, spacings: &[f64]) -> Vec<Node<S>> {
    let highest = highest(&known);
    let heights: BTreeMap<_, _> = known
        .iter()
        .filter_map(|(steps, evaluation)| Some((steps.clone(), evaluation.as_ref()?.0)))
        .collect();
    let node = |(steps, evaluation): (Vec<i32>, Option<(f64, S)>)| {
        let (height, state) = evaluation?;
        let along = |axis: usize| {
            let rise =
                |side| heights.get(&shifted(&steps, axis, side)).map(|beside| beside - height);
            let usual = spacings[axis].powi(2);
            // Only low nodes lack a neighbour, and a guess must not make them high.
            let [before, after] = match [rise(-1), rise(1)] {
                [Some(before), Some(after)] => [before, after],
                [Some(before), None] => [before, (-usual - before).min(usual)],
                [None, Some(after)] => [(-usual - after).min(usual), after],
                [None, None] => [-0.5 * usual; 2],
            };
            let mut total = 0.0;
            std::array::from_fn(|slice| {
                let t = (slice as f64 + 0.5) / SLICES as f64 - 0.5;
                let rise = 0.5 * t * (after - before + t * (after + before));
                // Beside a cliff, a parabola would overshoot.
                let most = before.max(after).max(0.0) + 0.125 * usual;
                total += rise.min(most).exp() / SLICES as f64;
                total
            })
        };
        let slices: Vec<[f64; SLICES]> = (0..steps.len()).map(along).collect();
        let level = height - highest + twist(&heights, &steps, &slices);
        let weight =
            slices.iter().fold(level.exp(), |all, cumulative| all * cumulative[SLICES - 1]);
        Some(Node { state, weight, steps, slices })
    };
    let mut nodes: Vec<_> = known.into_iter().filter_map(node).collect();
    let total: f64 = nodes.iter().map(|node| node.weight).sum();
    nodes.iter_mut().for_each(|node| node.weight /= total);
    nodes
}

/// What the mixed second differences add to a box's log mass, at its centre of mass. Beside a slanted
/// ridge, each parabola alone would count the whole climb.
fn twist(heights: &BTreeMap<Vec<i32>, f64>, steps: &[i32], slices: &[[f64; SLICES]]) -> f64 {
    let offset = |sums: &[f64; SLICES]| {
        0.5 - (sums.iter().sum::<f64>() / sums[SLICES - 1] - 0.5) / SLICES as f64
    };
    let offsets: Vec<f64> = slices.iter().map(offset).collect();
    let step = |from: &[i32], axis: usize| shifted(from, axis, offsets[axis].signum() as i32);
    let term = |(i, j): (usize, usize)| {
        let diagonal = heights.get(&step(&step(steps, i), j))? + heights[steps];
        let sides = heights.get(&step(steps, i))? + heights.get(&step(steps, j))?;
        Some((diagonal - sides) * (offsets[i] * offsets[j]).abs())
    };
    (0..steps.len()).flat_map(|i| (0..i).map(move |j| (i, j))).filter_map(term).sum()
}

impl<S> Lattice<S> {
    /// A draw of the coordinates, with the state of its node.
    pub fn sample(&self, rng: &mut Generator) -> (DVector<f64>, &S) {
        let mut lot = uniform(rng);
        let is_chosen = |node: &&Node<S>| {
            lot -= node.weight;
            lot < 0.0
        };
        let node = self.nodes.iter().find(is_chosen).unwrap_or(&self.nodes[0]);
        let steps = DVector::from_fn(node.steps.len(), |axis, _| {
            let sums = &node.slices[axis];
            let lot = uniform(rng) * sums[SLICES - 1];
            let slice = sums.partition_point(|&sum| sum < lot) as f64;
            f64::from(node.steps[axis]) + (slice + uniform(rng)) / SLICES as f64 - 0.5
        });
        (&self.centre + &self.axes * steps, &node.state)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Streams;

    /// Two log variances of which the data tell only a weighted sum, and a scale.
    struct Bent {
        prior: Prior,
        error: f64,
    }

    impl Bent {
        fn ln_density(&self, x: &[f64]) -> f64 {
            let total = (x[0].exp() + 0.3 * x[1].exp()).ln();
            x.iter().map(|&coordinate| self.prior.ln_density(coordinate)).sum::<f64>()
                - 0.5 * ((total / self.error).powi(2) + (3.0 * x[2] + x[0]).powi(2))
        }
    }

    impl Density for Bent {
        type State = ();

        fn at(&self, x: &[f64], (): &(), _: &Task) -> Result<Option<(f64, ())>> {
            Ok(Some((self.ln_density(x), ())))
        }
    }

    #[test]
    fn a_bent_ridge_has_the_moments_of_a_fine_grid() {
        let (task, rng) = (&Task::default(), &mut Streams::new(27).get(0));
        for trial in 0..36 {
            let prior = Prior { mean: -0.8 + 0.025 * f64::from(trial), sd: 1.35 };
            let bent = Bent { prior, error: [0.12, 0.2, 0.3][trial as usize % 3] };
            let mut sums = [0.0; 3];
            let along = |count: i32, step: f64| (-count..count).map(move |k| f64::from(k) * step);
            for (a, b) in along(100, 0.06).flat_map(|a| along(100, 0.06).map(move |b| (a, b))) {
                let weight: f64 = along(12, 0.25).map(|c| bent.ln_density(&[a, b, c]).exp()).sum();
                (0..3).for_each(|power| sums[power] += weight * b.powi(power as i32));
            }
            let mean = sums[1] / sums[0];
            let sd = (sums[2] / sums[0] - mean * mean).sqrt();

            let (centre, axes) = (DVector::repeat(3, prior.mean), DMatrix::identity(3, 3) * 0.25);
            let height = bent.ln_density(centre.as_slice());
            let peak = Peak { centre, axes, height, state: () }.climb(&bent, &[prior; 3], task);
            let lattice = peak.unwrap().explore(&bent, task).unwrap();
            let draws: Vec<f64> = (0..10_000).map(|_| lattice.sample(rng).0[1]).collect();
            let found = DVector::from(draws).map(|draw| (draw - mean) / sd);
            // This is the manual's bound. The draws' own standard error is 0.01.
            let errors = [found.mean(), found.variance().sqrt() - 1.0];
            assert!(
                lattice.is_complete && errors.iter().all(|e| e.abs() < 0.2),
                "{trial}: {errors:?}"
            );
        }
    }
}
