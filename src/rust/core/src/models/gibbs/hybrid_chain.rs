//! Birth-death-move Metropolis-Hastings for any hybrid, in space or in space and time.
//!
//! Where points attract, half the births are proposed beside an existing point. Uniform proposals
//! alone would take ages to find a tight cluster, and as long to leave it.

use crate::process::{Factor, Neighbour};
use std::f64::consts::PI;

use super::cell_grid::{CellGrid, Found, NOBODY};
use super::torus::{Period, SimulationTorus};
use crate::geometry::{Coverage, Frame, Point};
use crate::random::{Generator, uniform};
use crate::{Result, Task};

#[derive(Clone, Copy)]
struct Event {
    location: Point,
    time: f64,
}

/// The neighbours of an event.
#[derive(Default)]
struct Nearby {
    found: Found,
    /// The time from the event to each.
    waits: Vec<f64>,
}

impl Nearby {
    fn len(&self) -> usize {
        self.found.labels().len()
    }

    /// Each one's label, squared distance and wait.
    fn iter(&self) -> impl Iterator<Item = (usize, f64, f64)> {
        let pairs = self.found.squares().iter().zip(&self.waits);
        self.found
            .labels()
            .iter()
            .zip(pairs)
            .map(|(&label, (&squared, &wait))| (label as usize, squared, wait.abs()))
    }
}

/// A cylinder about a point, in which births are proposed.
struct LocalBirthProposal {
    radius: f64,
    duration: f64,
    per_volume: f64,
}

/// The part of the torus that is being updated, given the rest.
#[derive(Clone, Copy)]
struct Block {
    free: Frame,
    /// The same with every possible neighbour. Proposals are made in this, and refused beyond `free`.
    proposed: Frame,
}

pub(super) struct HybridChain<'a> {
    torus: &'a SimulationTorus,
    /// Without one, every time is zero.
    period: Option<&'a Period>,
    /// Times wrap round at this.
    cycle: f64,
    local_births: Vec<LocalBirthProposal>,
    grid: CellGrid<'a>,
    block: Option<Block>,
    /// By label: the time, the step of birth, and the neighbours under each Geyer term.
    times: Vec<f64>,
    births: Vec<usize>,
    counts: Vec<u32>,
    vacant: Vec<u32>,
    steps: usize,
    /// The pairs within the potential's reach.
    pairs: usize,
    neighbours_visited: usize,
    near: [Nearby; 2],
    coverage: Coverage,
}

impl<'a> HybridChain<'a> {
    /// The time at which times wrap round, or one without a period.
    pub fn cycle(torus: &SimulationTorus, period: Option<&Period>) -> f64 {
        let geyers = torus.potential.geyers.iter().map(|geyer| geyer.duration);
        let areas = torus.potential.areas.iter().map(|area| 2.0 * area.duration);
        let longest = geyers.chain(areas).fold(0.0, f64::max);
        period.map_or(1.0, |period| (period.length + 4.0 * longest).max(6.0 * longest))
    }

    /// An empty chain with room for about `capacity` points.
    pub fn new(torus: &'a SimulationTorus, period: Option<&'a Period>, capacity: f64) -> Self {
        let potential = &torus.potential;
        let local = |radius: f64, duration: f64| {
            let height = if period.is_some() { 2.0 * duration } else { 1.0 };
            LocalBirthProposal {
                radius,
                duration: if period.is_some() { duration } else { 0.0 },
                per_volume: (PI * radius * radius * height).recip(),
            }
        };
        let geyers = potential
            .geyers
            .iter()
            .filter(|geyer| geyer.ln_gamma > 0.0)
            .map(|geyer| local(geyer.r, geyer.duration));
        let areas = potential
            .areas
            .iter()
            .filter(|area| area.ln_eta > 0.0)
            .map(|area| local(1.5 * area.r, 1.5 * area.duration));
        Self {
            torus,
            period,
            cycle: Self::cycle(torus, period),
            local_births: geyers
                .chain(areas)
                .chain(potential.attraction().map(|radius| local(radius, 0.0)))
                .collect(),
            grid: CellGrid::new(torus, (2.0 * capacity).clamp(200.0, 1e6)),
            block: None,
            times: Vec::new(),
            births: Vec::new(),
            counts: Vec::new(),
            vacant: Vec::new(),
            steps: 0,
            pairs: 0,
            neighbours_visited: 0,
            near: Default::default(),
            coverage: Coverage::default(),
        }
    }

    /// The places and the times, which may be beyond the period's end.
    pub fn events(&self) -> impl Iterator<Item = (Point, f64)> {
        self.grid.members().iter().map(|&(location, label)| (location, self.times[label as usize]))
    }

    pub fn steps(&self) -> usize {
        self.steps
    }

    pub fn neighbours_visited(&self) -> usize {
        self.neighbours_visited
    }

    /// The numbers of points and of close pairs.
    pub fn statistics(&self) -> [f64; 2] {
        [self.grid.members().len() as f64, self.pairs as f64]
    }

    /// In steps. Unlike the mean lifetime, it gives the long-lived points of clusters their weight.
    pub fn mean_age(&self) -> f64 {
        let members = self.grid.members();
        let ages = members.iter().map(|&(_, label)| self.steps - self.births[label as usize]);
        ages.sum::<usize>() as f64 / (members.len() + 2) as f64
    }

    /// Adds a point whatever its interactions. One that breaks a hard core is the first to die.
    pub fn force(&mut self, location: Point, rng: &mut Generator) {
        let event = Event { location, time: self.any_time(rng) };
        self.gather(0, event, NOBODY);
        self.insert(event);
    }

    pub fn clear(&mut self, frame: Frame) {
        for index in (0..self.grid.members().len()).rev() {
            let (event, label) = self.member(index);
            if frame.contains(event.location) {
                self.gather(0, event, label);
                self.remove(index);
            }
        }
    }

    fn any_time(&self, rng: &mut Generator) -> f64 {
        self.period.map_or(0.0, |_| self.cycle * uniform(rng))
    }

    pub fn run(&mut self, steps: usize, rng: &mut Generator, task: &Task) -> Result<()> {
        for _ in 0..steps {
            task.check()?;
            self.steps += 1;
            match (3.0 * uniform(rng)) as u8 {
                0 => self.try_birth(rng),
                _ if self.grid.members().is_empty() => {}
                1 => self.try_death(rng),
                _ => self.try_move(rng),
            }
            task.allow_points(0.5 * self.times.len() as f64)?;
        }
        Ok(())
    }

    /// As many steps, in `sweeps` over blocks of about this `side`, which stay in the processor's
    /// cache. Each sweep moves the blocks' borders. The torus is at least two blocks across.
    pub fn run_in_blocks(
        &mut self,
        (steps, sweeps): (usize, usize),
        side: f64,
        rng: &mut Generator,
        task: &Task,
    ) -> Result<()> {
        let size = self.torus.frame().size();
        let [columns, rows] = [size.x, size.y].map(|length| (length / side) as usize);
        let step = Point::new(size.x / columns as f64, size.y / rows as f64);
        for _ in 0..sweeps {
            let origin = self.torus.uniform_point(rng);
            for (row, column) in (0..rows * columns).map(|k| (k / columns, k % columns)) {
                let low = origin + Point::new(step.x * column as f64, step.y * row as f64);
                let free = Frame { low, high: low + step };
                let proposed = free.widened(2.001 * self.torus.potential.reach(), 0.0);
                self.block = Some(Block { free, proposed });
                self.grid.focus(proposed);
                let share = proposed.area() / self.torus.area() / sweeps as f64;
                self.run((share * steps as f64).ceil() as usize, rng, task)?;
            }
        }
        self.block = None;
        self.grid.unfocus();
        Ok(())
    }

    fn is_free(&self, p: Point) -> bool {
        self.block.is_none_or(|block| self.torus.is_within(p, block.free))
    }

    fn proposed_frame(&self) -> Frame {
        self.block.map_or(self.torus.frame(), |block| block.proposed)
    }

    fn member(&self, index: usize) -> (Event, u32) {
        let (location, label) = self.grid.members()[index];
        let time = if self.period.is_some() { self.times[label as usize] } else { 0.0 };
        (Event { location, time }, label)
    }

    /// Lists the neighbours of `event` in one of the two buffers.
    fn gather(&mut self, buffer: usize, event: Event, except: u32) {
        let near = &mut self.near[buffer];
        self.grid.search(event.location, except, &mut near.found);
        if near.waits.len() < near.len() {
            near.waits.resize(near.len(), 0.0);
        }
        if self.period.is_some() {
            for (wait, &label) in near.waits.iter_mut().zip(near.found.labels()) {
                let apart = self.times[label as usize] - event.time;
                let is_shorter = apart.abs() <= self.cycle - apart.abs();
                *wait = if is_shorter { apart } else { apart - self.cycle.copysign(apart) };
            }
        }
        self.neighbours_visited += near.len();
    }

    /// The conditional intensity of the gathered event, but for the area terms. Its neighbours'
    /// counts include it `counted` times.
    fn intensity(&self, buffer: usize, event: Event, counted: u32) -> f64 {
        let potential = &self.torus.potential;
        let near = &self.near[buffer];
        let mut factor = potential.product(near.found.squares());
        if factor == 0.0 {
            return 0.0;
        }
        for (term, geyer) in potential.geyers.iter().enumerate() {
            factor *= geyer.among(near.iter().map(|(label, squared, wait)| {
                let others =
                    self.counts[label * potential.geyers.len() + term].wrapping_sub(counted);
                Neighbour { squared, wait, others }
            }));
        }
        let season = self.period.map_or(1.0, |period| period.season_at(event.time, self.cycle));
        self.torus.activity * self.torus.relative(event.location) * season * factor
    }

    /// Whether `gain` exceeds `cost`, once each has the area factors of the event in its buffer.
    /// Exact areas are slow, and bounds on them nearly always decide.
    fn outweighs(&mut self, gain: (f64, Option<usize>), cost: (f64, Option<usize>)) -> bool {
        let areas = &self.torus.potential.areas;
        let near = &self.near;
        if areas.is_empty() || gain.0 == 0.0 || cost.0 == 0.0 {
            return gain.0 > cost.0;
        }
        let lags = |buffer: usize| {
            near[buffer].found.lags().iter().copied().zip(near[buffer].waits.iter().copied())
        };
        let terms = |buffer: Option<usize>| {
            buffer.into_iter().flat_map(|buffer| areas.iter().map(move |area| (area, buffer)))
        };
        let [gained, lost] = [gain.1, cost.1].map(|buffer| {
            let bounds = terms(buffer).map(|(area, buffer)| area.ln_factor_bounds(lags(buffer)));
            bounds.fold([0.0; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]])
        });
        let needed = (cost.0 / gain.0).ln();
        if needed < gained[0] - lost[1] || needed >= gained[1] - lost[0] {
            return needed < gained[0] - lost[1];
        }
        let mut exact = |buffer: Option<usize>| -> f64 {
            terms(buffer)
                .map(|(area, buffer)| area.ln_factor(lags(buffer), &mut self.coverage))
                .sum()
        };
        needed < exact(gain.1) - exact(cost.1)
    }

    /// Adds the gathered event to its neighbours' counts and sets its own, or takes it out.
    fn count(&mut self, buffer: usize, label: u32, change: i32) {
        self.pairs =
            self.pairs.saturating_add_signed(change as isize * self.near[buffer].len() as isize);
        let geyers = &self.torus.potential.geyers;
        for (term, geyer) in geyers.iter().enumerate() {
            let mut own = 0;
            for (other, ..) in
                self.near[buffer].iter().filter(|&(_, squared, wait)| geyer.links(squared, wait))
            {
                let count = &mut self.counts[other * geyers.len() + term];
                (*count, own) = (count.wrapping_add_signed(change), own + 1);
            }
            self.counts[label as usize * geyers.len() + term] = own;
        }
    }

    /// The density with which the event in the first buffer is proposed among `others` points.
    fn proposal(&self, others: usize) -> f64 {
        let even = (self.proposed_frame().area() * self.cycle).recip();
        let local_density = |local: &LocalBirthProposal| {
            let is_inside = |&(_, squared, wait): &(usize, f64, f64)| {
                squared <= local.radius * local.radius && wait <= local.duration
            };
            self.near[0].iter().filter(is_inside).count() as f64 * local.per_volume
        };
        match self.local_births.len() {
            0 => even,
            local_births => {
                0.5 * (even
                    + self.local_births.iter().map(local_density).sum::<f64>()
                        / (local_births * others.max(1)) as f64)
            }
        }
    }

    fn try_birth(&mut self, rng: &mut Generator) {
        let count = self.grid.members().len();
        let pick = (2.0 * self.local_births.len() as f64 * uniform(rng)) as usize;
        let event = match self.local_births.get(pick) {
            None => Event {
                location: self.torus.wrap(self.proposed_frame().sample(rng)),
                time: self.any_time(rng),
            },
            Some(_) if count == 0 => return,
            Some(local) => {
                let (anchor, _) = self.member(self.grid.choose(rng));
                let time = (anchor.time + local.duration * (2.0 * uniform(rng) - 1.0))
                    .rem_euclid(self.cycle);
                Event {
                    location: self.torus.wrap(anchor.location + Point::in_disc(rng) * local.radius),
                    time,
                }
            }
        };
        if !self.is_free(event.location) {
            return;
        }
        self.gather(0, event, NOBODY);
        let cost = uniform(rng) * (count + 1) as f64 * self.proposal(count);
        if self.outweighs((self.intensity(0, event, 0), Some(0)), (cost, None)) {
            self.insert(event);
        }
    }

    /// Adds the event in the first buffer.
    fn insert(&mut self, event: Event) {
        let label = self.vacant.pop().unwrap_or_else(|| {
            self.times.push(0.0);
            self.births.push(0);
            self.counts.resize(self.times.len() * self.torus.potential.geyers.len(), 0);
            self.times.len() as u32 - 1
        });
        (self.times[label as usize], self.births[label as usize]) = (event.time, self.steps);
        self.grid.insert(event.location, label);
        self.count(0, label, 1);
    }

    fn try_death(&mut self, rng: &mut Generator) {
        let count = self.grid.members().len();
        let index = self.grid.choose(rng);
        let (event, label) = self.member(index);
        if !self.is_free(event.location) {
            return;
        }
        self.gather(0, event, label);
        let cost = uniform(rng) * self.intensity(0, event, 1);
        if self.outweighs((count as f64 * self.proposal(count - 1), None), (cost, Some(0))) {
            self.remove(index);
        }
    }

    /// Takes out the member whose neighbours are in the first buffer.
    fn remove(&mut self, index: usize) {
        let (_, label) = self.grid.remove(index);
        self.count(0, label, -1);
        self.vacant.push(label);
    }

    fn try_move(&mut self, rng: &mut Generator) {
        let index = self.grid.choose(rng);
        let (old, label) = self.member(index);
        let new = Event { location: self.torus.displaced(old.location, rng), ..old };
        if !(self.is_free(old.location) && self.is_free(new.location)) {
            return;
        }
        self.gather(0, old, label);
        self.gather(1, new, label);
        self.count(0, label, -1);
        let cost = uniform(rng) * self.intensity(0, old, 0);
        let is_taken = self.outweighs((self.intensity(1, new, 0), Some(1)), (cost, Some(0)));
        if is_taken {
            self.grid.remove(index);
            self.grid.insert(new.location, label);
        }
        self.count(usize::from(is_taken), label, 1);
    }
}
