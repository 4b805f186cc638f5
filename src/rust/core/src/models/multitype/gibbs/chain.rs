//! A Metropolis-Hastings chain of births, deaths and moves of typed points (Geyer and Møller 1994).

use std::sync::Arc;

use super::configuration::Configuration;
use super::potential::{Scratch, TypedPotential};
use crate::geometry::{Frame, Point};
use crate::models::gibbs::pilots::{PilotChain, strip_sides};
use crate::process::Surface;
use crate::random::{Generator, poisson, uniform};
use crate::{Result, Task};

const MOVE_SHARE: f64 = 0.1;
const NOBODY: usize = usize::MAX;

pub(super) struct Torus {
    pub frame: Frame,
    /// At the peak of each surface, if there are any.
    pub activities: Vec<f64>,
    pub surfaces: Vec<Arc<Surface>>,
    pub potential: Arc<TypedPotential>,
}

impl Torus {
    /// The mean number of points that there would be at the peak activities without interaction.
    pub fn birth_rate(&self) -> f64 {
        self.activities.iter().sum::<f64>() * self.frame.area()
    }

    #[inline]
    fn relative(&self, (p, label): (Point, u32)) -> f64 {
        self.surfaces.get(label as usize).map_or(1.0, |surface| surface.relative(p))
    }
}

pub(super) struct Chain<'a> {
    torus: &'a Torus,
    pub points: Configuration,
    scratch: Scratch,
    /// Of each type: the points, the deaths so far, and the steps that its points have lived.
    counts: Vec<f64>,
    deaths: Vec<f64>,
    lived: Vec<f64>,
}

impl<'a> Chain<'a> {
    pub fn new(torus: &'a Torus, capacity: f64) -> Self {
        let zeros = vec![0.0; torus.activities.len()];
        Self {
            torus,
            points: Configuration::new(torus.frame, true, torus.potential.reach, capacity),
            scratch: Scratch::default(),
            counts: zeros.clone(),
            deaths: zeros.clone(),
            lived: zeros,
        }
    }

    /// Offers Poisson points with these intensities in a strip that is a `share` of the torus, and
    /// keeps each as a birth would. None dies.
    pub fn fill(
        &mut self,
        intensities: &[f64],
        share: f64,
        rng: &mut Generator,
        task: &Task,
    ) -> Result<()> {
        if share == 0.0 {
            return Ok(());
        }
        let low = self.torus.frame.sample(rng);
        let strip = Frame { low, high: low + strip_sides(share, self.torus.frame) };
        for _ in 0..poisson(rng, intensities.iter().sum::<f64>() * strip.area()) {
            task.check()?;
            let point = (self.points.wrap(strip.sample(rng)), choose(intensities, rng));
            if uniform(rng) < self.factor(point, NOBODY) {
                self.insert(point);
                task.allow_points(self.points.members().len() as f64)?;
            }
        }
        Ok(())
    }

    /// Adds a pattern, moved round the torus at random.
    pub fn start_from(&mut self, pattern: &[(Point, u32)], rng: &mut Generator) {
        if !pattern.is_empty() {
            let shift = self.torus.frame.sample(rng) - self.torus.frame.low;
            pattern
                .iter()
                .for_each(|&(p, label)| self.insert((self.points.wrap(p + shift), label)));
        }
    }

    fn insert(&mut self, (p, label): (Point, u32)) {
        self.points.insert(p, label);
        self.counts[label as usize] += 1.0;
    }

    #[inline]
    fn factor(&mut self, point: (Point, u32), except: usize) -> f64 {
        let torus = self.torus;
        torus.relative(point)
            * torus.potential.product(&self.points, point, except, &mut self.scratch)
    }

    pub fn run(&mut self, steps: usize, rng: &mut Generator, task: &Task) -> Result<()> {
        const STRIDE: usize = 64;
        let birth_rate = self.torus.birth_rate();
        for first in (0..steps).step_by(STRIDE) {
            task.check()?;
            task.allow_points(self.points.members().len() as f64)?;
            let count = STRIDE.min(steps - first);
            (0..count).for_each(|_| self.step(birth_rate, rng));
            self.lived
                .iter_mut()
                .zip(&self.counts)
                .for_each(|(sum, points)| *sum += points * count as f64);
        }
        Ok(())
    }

    /// A birth takes each type in proportion to its activity.
    #[inline]
    fn step(&mut self, birth_rate: f64, rng: &mut Generator) {
        let count = self.points.members().len() as f64;
        let kind = uniform(rng);
        if kind < 0.5 * (1.0 - MOVE_SHARE) {
            let point = (self.torus.frame.sample(rng), choose(&self.torus.activities, rng));
            if uniform(rng) * (count + 1.0) < birth_rate * self.factor(point, NOBODY) {
                self.insert(point);
            }
            return;
        }
        if count == 0.0 {
            return;
        }
        let index = (uniform(rng) * count) as usize;
        let (p, label) = self.points.members()[index];
        let threshold = uniform(rng) * self.factor((p, label), index);
        if kind < 1.0 - MOVE_SHARE {
            if threshold * birth_rate < count {
                self.points.remove(index);
                self.counts[label as usize] -= 1.0;
                self.deaths[label as usize] += 1.0;
            }
            return;
        }
        let step = Point::new(uniform(rng) - 0.5, uniform(rng) - 0.5) * self.torus.potential.reach;
        let moved = self.points.wrap(p + step);
        if threshold < self.factor((moved, label), index) {
            self.points.remove(index);
            self.points.insert(moved, label);
        }
    }

    /// The number of close pairs, from some of the points. It tells clumps from none.
    fn crowding(&self) -> f64 {
        let members = self.points.members();
        let mut count = 0.0;
        let stride = members.len() / 200 + 1;
        for (index, &(p, label)) in members.iter().enumerate().step_by(stride) {
            self.points.visit(p, self.torus.potential.reach, |found| {
                if found.index != index {
                    count += if found.label == label { 1.0 } else { 0.5 };
                }
                true
            });
        }
        count * stride as f64
    }
}

impl PilotChain for Chain<'_> {
    /// Its age is a mean lifetime, which gives the long-lived points of clusters too little weight.
    const GENERATIONS: f64 = 8.0;

    fn advance(&mut self, steps: usize, rng: &mut Generator, task: &Task) -> Result<()> {
        self.run(steps, rng, task)
    }

    fn count(&self) -> f64 {
        self.points.members().len() as f64
    }

    fn traced(&self) -> impl Iterator<Item = f64> {
        [self.count(), self.crowding()].into_iter().chain(self.counts.iter().copied())
    }

    /// The mean steps that a point of the longest-lived type lasts, by Little's law.
    fn age(&self) -> f64 {
        let lifetimes =
            self.lived.iter().zip(&self.deaths).map(|(lived, deaths)| lived / (deaths + 1.0));
        lifetimes.fold(0.0, f64::max)
    }

    fn empty(&mut self, region: Frame) {
        // A removal moves the last point, which has then been looked at already.
        for index in (0..self.points.members().len()).rev() {
            let (p, label) = self.points.members()[index];
            if region.contains(p) {
                self.points.remove(index);
                self.counts[label as usize] -= 1.0;
            }
        }
    }
}

/// An index, with chances in proportion to the weights.
#[inline]
fn choose(weights: &[f64], rng: &mut Generator) -> u32 {
    let mut left = uniform(rng) * weights.iter().sum::<f64>();
    let passed = weights[..weights.len() - 1].iter().filter(|&&weight| {
        left -= weight;
        left >= 0.0
    });
    passed.count() as u32
}
