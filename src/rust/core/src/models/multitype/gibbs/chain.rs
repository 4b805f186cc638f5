//! A Metropolis-Hastings chain of births, deaths and moves of typed points (Geyer and Møller 1994).

use std::sync::Arc;

use super::configuration::Searchable;
use super::potential::{Scratch, TypedPotential};
use super::typed_grid::TypedGrid;
use crate::geometry::Frame;
use crate::models::gibbs::pilots::{PilotChain, strip_sides};
use crate::models::gibbs::torus::{SimulationTorus, Site};
use crate::models::interactions::Strauss;
use crate::numerics::order::sort_by_value;
use crate::process::{Potential, Surface, Term};
use crate::random::{Generator, poisson, uniform};
use crate::{Result, Task};

const MOVE_SHARE: f64 = 0.1;
/// Each further trace is another chance for pilots that have settled to disagree.
const TRACED_TYPES: usize = 3;
const NOBODY: usize = usize::MAX;

pub(super) struct Torus {
    /// Its potential says only how far to look for neighbours.
    pub sites: SimulationTorus,
    /// At the peak of each surface, if there are any.
    pub activities: Vec<f64>,
    /// The share of them that each type and those before it have, but for the last.
    shares: Vec<f64>,
    /// The few types with the highest activities. Only such a type could take over a phase
    /// without a change in the total count.
    common: Vec<usize>,
    pub surfaces: Vec<Arc<Surface>>,
    pub potential: Arc<TypedPotential>,
}

impl Torus {
    pub fn new(
        frame: Frame,
        activities: Vec<f64>,
        surfaces: Vec<Arc<Surface>>,
        potential: Arc<TypedPotential>,
    ) -> Result<Self> {
        let reach = potential.reach.max(1e-6 * frame.size().x.min(frame.size().y));
        let outline = Arc::new(Potential::new(vec![Term::pair(Strauss::new(1.0, reach)?)]));
        let sites = SimulationTorus::new(frame, activities.iter().sum(), &outline);
        let mut common: Vec<usize> = (0..activities.len()).collect();
        sort_by_value(&mut common, |&kind| -activities[kind]);
        common.truncate(TRACED_TYPES);
        Ok(Self {
            sites,
            shares: running_shares(&activities),
            common,
            activities,
            surfaces,
            potential,
        })
    }

    #[inline]
    fn relative(&self, (site, label): (Site, u32)) -> f64 {
        self.surfaces
            .get(label as usize)
            .map_or(1.0, |surface| surface.relative(self.sites.point(site)))
    }
}

pub(super) struct Chain<'a> {
    torus: &'a Torus,
    pub points: TypedGrid<'a>,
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
            points: TypedGrid::new(&torus.sites, capacity),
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
        let (frame, shares) = (self.torus.sites.frame(), running_shares(intensities));
        let low = frame.sample(rng);
        let strip = Frame { low, high: low + strip_sides(share, frame) };
        for _ in 0..poisson(rng, intensities.iter().sum::<f64>() * strip.area()) {
            task.check()?;
            let point = (self.torus.sites.site(strip.sample(rng)), choose(&shares, rng));
            if uniform(rng) < self.factor(point, NOBODY) {
                self.insert(point);
                task.allow_points(self.count())?;
            }
        }
        Ok(())
    }

    /// Adds a pattern, moved round the torus at random.
    pub fn start_from(&mut self, pattern: &[(Site, u32)], rng: &mut Generator) {
        let shift = Site::uniform(rng);
        pattern.iter().for_each(|&(site, label)| self.insert((site.moved(shift), label)));
    }

    fn insert(&mut self, (site, label): (Site, u32)) {
        self.points.insert(site, label);
        self.counts[label as usize] += 1.0;
    }

    #[inline]
    fn factor(&mut self, point: (Site, u32), except: usize) -> f64 {
        let torus = self.torus;
        torus.relative(point)
            * torus.potential.product(&self.points, point, except, &mut self.scratch)
    }

    pub fn run(&mut self, steps: usize, rng: &mut Generator, task: &Task) -> Result<()> {
        const STRIDE: usize = 64;
        let birth_rate = self.torus.sites.birth_rate();
        for first in (0..steps).step_by(STRIDE) {
            task.check()?;
            task.allow_points(self.count())?;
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
        let (count, kind) = (self.count(), uniform(rng));
        if kind < 0.5 * (1.0 - MOVE_SHARE) {
            let point = (Site::uniform(rng), choose(&self.torus.shares, rng));
            if uniform(rng) * (count + 1.0) < birth_rate * self.factor(point, NOBODY) {
                self.insert(point);
            }
            return;
        }
        if count == 0.0 {
            return;
        }
        let position = self.points.grid.choose(rng);
        let (site, label, index) = self.points.member(position);
        let threshold = uniform(rng) * self.factor((site, label), index);
        if kind < 1.0 - MOVE_SHARE {
            if threshold * birth_rate < count {
                self.points.grid.remove(position);
                self.counts[label as usize] -= 1.0;
                self.deaths[label as usize] += 1.0;
            }
            return;
        }
        let moved = self.torus.sites.displaced(site, rng);
        if threshold < self.factor((moved, label), index) {
            self.points.grid.remove(position);
            self.points.insert(moved, label);
        }
    }

    /// The number of close pairs, from some of the points. It tells clumps from none.
    fn crowding(&self) -> f64 {
        let mut count = 0.0;
        let stride = self.points.len() / 200 + 1;
        for (site, label, index) in
            (0..self.points.len()).step_by(stride).map(|k| self.points.member(k))
        {
            self.points.visit(site, self.torus.potential.reach, |found| {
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
        self.points.len() as f64
    }

    fn traced(&self) -> impl Iterator<Item = f64> {
        let of_types = self.torus.common.iter().map(|&label| self.counts[label]);
        [self.count(), self.crowding()].into_iter().chain(of_types)
    }

    /// The mean steps that a point of the longest-lived type lasts, by Little's law.
    fn age(&self) -> f64 {
        let lifetimes =
            self.lived.iter().zip(&self.deaths).map(|(lived, deaths)| lived / (deaths + 1.0));
        lifetimes.fold(0.0, f64::max)
    }

    fn visits(&self) -> usize {
        self.points.visits.get()
    }

    fn empty(&mut self, region: Frame) {
        // A removal moves the last point, which has then been looked at already.
        for position in (0..self.points.len()).rev() {
            let (site, label, _) = self.points.member(position);
            if region.contains(self.torus.sites.point(site)) {
                self.points.grid.remove(position);
                self.counts[label as usize] -= 1.0;
            }
        }
    }
}

/// The share of the total that each weight and those before it have, but for the last.
fn running_shares(weights: &[f64]) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    (1..weights.len()).map(|end| weights[..end].iter().sum::<f64>() / total).collect()
}

/// An index, with the chances that such shares give.
#[inline]
fn choose(shares: &[f64], rng: &mut Generator) -> u32 {
    let lot = uniform(rng);
    shares.iter().filter(|&&share| share <= lot).count() as u32
}
