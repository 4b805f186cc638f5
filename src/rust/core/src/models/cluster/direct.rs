//! Exact simulation of clusters with Poisson parents, by drawing the near parents outright.
//!
//! The parents in a frame round the window are drawn with all their offspring. Those beyond it are
//! found from their eldest offspring in the window, as in `poisson_parents`. Only a long offset can
//! lead back to such a parent, so only long offsets are tried, and they are rare.

use std::sync::Arc;

use crate::data::Pattern;
use crate::geometry::{Frame, Point, Window};
use crate::numerics::lanes::vectorised;
use crate::process::{CircularLaw, Retention, Route, Simulator, StretchedLaw};
use crate::random::{Generator, Words, exponential, poisson, uniform};
use crate::{Result, Task};

/// The costs of a near parent, of a long offset and of a point drawn by `poisson_parents`, in
/// offspring of near parents.
const PARENT_COST: f64 = 0.7;
const TAIL_COST: f64 = 16.0;
const INDIRECT_COST: f64 = 20.0;
/// The same under a t kernel, whose far parents it cannot tell from near ones. It then tries
/// hundreds of siblings for each point.
const INDIRECT_HEAVY_COST: f64 = 100.0;
/// Offspring are drawn this many at a time, between checks for an interrupt.
const BATCH: usize = StretchedLaw::BATCH;

pub(super) struct DirectClusters {
    kappa: f64,
    mu: f64,
    kernel: StretchedLaw,
    window: Arc<Window>,
    /// Where parents are drawn outright, and the share of the offsets that can cross its margin.
    near: Frame,
    tail: f64,
    /// The squared length of the kernel's longer axis.
    longest: f64,
}

impl DirectClusters {
    /// With the cheapest margin, or `None` if most of the offspring would miss the window.
    pub fn new(kappa: f64, mu: f64, kernel: StretchedLaw, window: &Arc<Window>) -> Option<Self> {
        let Frame { low, high } = window.frame();
        let with_tail = |tail: f64| {
            let margin = kernel.axes.extent() * kernel.law.squared_length(tail).sqrt();
            let near = Frame { low: low - margin, high: high + margin };
            (near.area() / window.area() * (1.0 + PARENT_COST / mu) + TAIL_COST * tail, near, tail)
        };
        let tails = [1.0, 0.6, 0.3, 0.15, 0.07, 0.03, 0.01, 0.002];
        let (tails, other_cost) = match kernel.law {
            CircularLaw::Disc => (&[0.0][..], INDIRECT_COST),
            CircularLaw::Normal => (&tails[2..], INDIRECT_COST),
            CircularLaw::Student(_) => (&tails[..], INDIRECT_HEAVY_COST),
        };
        let (cost, near, tail) =
            tails.iter().map(|&tail| with_tail(tail)).min_by(|a, b| a.0.total_cmp(&b.0))?;
        let longest = (kernel.axes.area / kernel.axes.span(1.0, false).shortest).powi(2);
        (cost < other_cost).then(|| Self {
            kappa,
            mu,
            kernel,
            window: window.clone(),
            near,
            tail,
            longest,
        })
    }

    fn draw(
        &self,
        retention: Option<&Retention>,
        rng: &mut Generator,
        task: &Task,
        pattern: &mut Pattern,
    ) -> Result<Route> {
        self.draw_near(retention, rng, task, pattern.cleared())?;
        if !self.window.is_rectangle() {
            pattern.retain(|p| self.window.contains(p));
        }
        let near = pattern.len();
        self.draw_far(rng, task, &mut pattern.points)?;
        if let Some(retention) = retention {
            retention.thin(pattern, near, rng);
        }
        Ok(Route::Exact)
    }

    /// Given their total, offspring choose their parents independently.
    fn draw_near(
        &self,
        retention: Option<&Retention>,
        rng: &mut Generator,
        task: &Task,
        points: &mut Vec<Point>,
    ) -> Result<()> {
        let parents: Vec<Point> = (0..poisson(rng, self.kappa * self.near.area()))
            .map(|_| self.near.sample(rng))
            .collect();
        let mut left = poisson(rng, self.mu * parents.len() as f64);
        let mut batch = [Point::ORIGIN; BATCH];
        let mut kept = [true; BATCH];
        while left > 0 {
            task.check()?;
            // A rare, huge cluster can pass the limit that the mean count kept.
            task.allow_points(0.5 * points.len() as f64)?;
            let count = left.min(BATCH);
            let whole = &mut batch[..count.next_multiple_of(16)];
            self.kernel.offsets(rng, whole);
            add_parents(&parents, Words::new(rng), whole);
            if let Some(retention) = retention {
                retention.decide(whole, rng, &mut kept);
            }
            append_kept(&batch[..count], &kept, self.window.frame(), points);
            left -= count;
        }
        Ok(())
    }

    fn draw_far(&self, rng: &mut Generator, task: &Task, points: &mut Vec<Point>) -> Result<()> {
        let StretchedLaw { law, axes } = self.kernel;
        let window = &*self.window;
        'candidates: for _ in 0..poisson(rng, self.kappa * self.mu * window.area() * self.tail) {
            task.check()?;
            let candidate = window.sample(rng);
            let offset = axes.apply(law.sample_tail(self.tail, rng));
            let parent = candidate - offset;
            if self.near.contains(parent) {
                continue;
            }
            // No part of the window has a higher density than its nearest could.
            let peak = law.density(window.frame().squared_range(parent).0 / self.longest);
            let landing_bound = (peak * window.area() / axes.area).min(1.0);
            let last_birth = self.mu * landing_bound;
            let own_birth = last_birth * uniform(rng);
            let mut birth = exponential(rng);
            while birth < last_birth {
                task.check()?;
                let sibling = if landing_bound < 1.0 {
                    let p = window.sample(rng);
                    let density =
                        law.density(axes.standardise(p - candidate + offset).norm_squared());
                    (uniform(rng) * peak < density).then_some(p)
                } else {
                    Some(parent + axes.apply(law.sample(rng))).filter(|&p| window.contains(p))
                };
                if sibling.is_some() && birth < own_birth {
                    continue 'candidates;
                }
                points.extend(sibling);
                task.allow_points(0.5 * points.len() as f64)?;
                birth += exponential(rng);
            }
            points.push(candidate);
        }
        Ok(())
    }
}

vectorised! {
    widest
    fn add_parents(parents: &[Point], words: Words, offsets: &mut [Point]) {
        let mut choices = [0_u32; BATCH];
        for (index, choice) in choices[..offsets.len()].iter_mut().enumerate() {
            *choice = (((words.get(index) >> 32) * u64::from(parents.len() as u32)) >> 32) as u32;
        }
        for (offset, &choice) in offsets.iter_mut().zip(&choices) {
            *offset = *offset + parents[choice as usize];
        }
    }
}

vectorised! {
    widest
    fn append_kept(batch: &[Point], kept: &[bool; BATCH], frame: Frame, points: &mut Vec<Point>) {
        let mut passes = [0_u8; BATCH];
        for ((passes, &p), &kept) in passes.iter_mut().zip(batch).zip(kept) {
            *passes = u8::from(kept & frame.contains(p));
        }
        // Passes come at random: writing every index and advancing on a pass beats a branch.
        let mut indices = [0_u8; BATCH];
        let mut count = 0;
        for (index, &passes) in passes[..batch.len()].iter().enumerate() {
            indices[count % BATCH] = index as u8;
            count += usize::from(passes);
        }
        points.extend(indices[..count].iter().map(|&index| batch[usize::from(index)]));
    }
}

impl Simulator for DirectClusters {
    fn simulate(&self, rng: &mut Generator, task: &Task, pattern: &mut Pattern) -> Result<Route> {
        self.draw(None, rng, task, pattern)
    }

    fn simulate_thinned(
        &self,
        retention: &Retention,
        rng: &mut Generator,
        task: &Task,
        pattern: &mut Pattern,
    ) -> Result<Route> {
        self.draw(Some(retention), rng, task, pattern)
    }
}

#[cfg(test)]
mod tests {
    use super::super::poisson_parents::PoissonClusters;
    use super::super::sizes::Sizes;
    use super::*;
    use crate::geometry::Axes;
    use crate::models::kernels::{Disc, Normal, Skew, Student, Tails};
    use crate::process::Kernel;
    use crate::testing;

    #[test]
    fn its_patterns_are_those_of_the_plain_simulator() {
        let axes = Axes::new([0.08, 0.04], 0.7).unwrap();
        let student = |df, scale| {
            Student::new(
                axes.scaled(scale),
                Skew::NONE,
                Tails { df, shared: false, approximate: false },
            )
            .unwrap()
        };
        let kernels: [Arc<dyn Kernel>; 5] = [
            Arc::new(Normal::new(axes, Skew::NONE, false)),
            Arc::new(Disc { axes }),
            Arc::new(student(1.0, 0.2)),
            Arc::new(student(2.5, 0.6)),
            Arc::new(student(0.25, 0.5)),
        ];
        for window in &testing::windows()[..3] {
            for kernel in &kernels {
                let direct =
                    DirectClusters::new(8.0, 12.0, kernel.stretched_law().unwrap(), window)
                        .unwrap();
                let plain = PoissonClusters::new(8.0, Sizes::equal(12.0), kernel, window);
                testing::assert_alike([&direct, &plain], window, 0.1, 3000);
            }
        }
    }
}
