//! Integration over a few coordinates, on a lattice that spreads out from the mode (Rue, Martino and
//! Chopin 2009).
//!
//! The lattice follows the curvature at the mode, and grows wherever the density is still high, so
//! a skewed or bent posterior is covered too.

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

pub(super) struct Lattice<S> {
    /// Their weights sum to one.
    pub nodes: Vec<Node<S>>,
    /// Whether the density is low at every outermost node.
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
                let least: f64 =
                    axis.iter().zip(priors).map(|(own, prior)| (own / prior.sd).powi(2)).sum();
                let spread = spectrum.eigenvalues[k].max(least).max(0.1).sqrt().recip();
                axis *= spread;
                step[k] = spread * spectrum.eigenvectors.column(k).dot(&gradient);
            }
            let is_settled = step.norm() < SHORT_STEP
                && spectrum.eigenvalues.iter().all(|own| *own < 3.0)
                && axes.norm() < 2.0 * self.axes.norm();
            self.axes = axes;
            // A nearly flat direction would otherwise carry the step past any sense.
            let longest = (LONGEST_STEP / step.norm()).min(1.5 / (&self.axes * &step).amax());
            let has_moved = self.advance(density, step * longest.min(1.0), task)?;
            if is_settled || !has_moved && spectrum.eigenvalues.iter().all(|own| *own < 3.0) {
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
        let count = self.centre.len();
        let spacing = SPACINGS[count.min(SPACINGS.len() - 1)];
        let axes = self.axes * spacing;
        // A normal law has about 1% of its mass below this, and the outermost nodes hold most of that.
        let depth = 2.7 + 0.9 * count as f64;
        let mut known = BTreeMap::from([(vec![0; count], Some((self.height, self.state)))]);
        let mut highest = self.height;
        let is_complete = loop {
            let mut next: BTreeMap<Vec<i32>, &(f64, S)> = BTreeMap::new();
            for (steps, own) in known.iter().filter_map(|(steps, own)| Some((steps, own.as_ref()?)))
            {
                let sides = (0..count).flat_map(|axis| [(axis, -1), (axis, 1)]);
                for (axis, side) in sides.filter(|_| own.0 > highest - depth) {
                    let beside = shifted(steps, axis, side);
                    if !known.contains_key(&beside) {
                        next.entry(beside).or_insert(own);
                    }
                }
            }
            if next.is_empty() || known.len() + next.len() > MAX_NODES {
                break next.is_empty();
            }
            let next: Vec<_> = next.into_iter().collect();
            let found = task.map(next.len(), |k, task| {
                let steps = DVector::from_fn(count, |axis, _| f64::from(next[k].0[axis]));
                density.at((&self.centre + &axes * steps).as_slice(), &next[k].1.1, task)
            })?;
            highest = found.iter().flatten().fold(highest, |most, own| most.max(own.0));
            let places: Vec<_> = next.into_iter().map(|(steps, _)| steps).collect();
            known.extend(places.into_iter().zip(found));
        };
        Ok(Lattice {
            nodes: weigh(known, highest, spacing),
            is_complete,
            centre: self.centre,
            axes,
        })
    }
}

fn shifted(steps: &[i32], axis: usize, side: i32) -> Vec<i32> {
    let mut beside = steps.to_vec();
    beside[axis] += side;
    beside
}

/// Within a node's box the log density is a parabola along each axis, through the nodes beside it.
fn weigh<S>(
    known: BTreeMap<Vec<i32>, Option<(f64, S)>>,
    highest: f64,
    spacing: f64,
) -> Vec<Node<S>> {
    let heights: BTreeMap<_, _> =
        known.iter().filter_map(|(steps, own)| Some((steps.clone(), own.as_ref()?.0))).collect();
    let node = |(steps, own): (Vec<i32>, Option<(f64, S)>)| {
        let (height, state) = own?;
        let along = |axis: usize| {
            let rise = |side| heights.get(&shifted(&steps, axis, side)).map(|own| own - height);
            let usual = spacing * spacing;
            let [before, after] = match [rise(-1), rise(1)] {
                [Some(before), Some(after)] => [before, after],
                [Some(before), None] => [before, -usual - before],
                [None, Some(after)] => [-usual - after, after],
                [None, None] => [-1, 1].map(|side| -usual * (0.5 + f64::from(side * steps[axis]))),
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
        let weight = slices.iter().fold((height - highest).exp(), |all, own| all * own[SLICES - 1]);
        Some(Node { state, weight, steps, slices })
    };
    let mut nodes: Vec<_> = known.into_iter().filter_map(node).collect();
    let total: f64 = nodes.iter().map(|node| node.weight).sum();
    nodes.iter_mut().for_each(|node| node.weight /= total);
    nodes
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
