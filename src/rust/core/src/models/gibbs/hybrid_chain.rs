//! Birth-death-move Metropolis-Hastings for any hybrid, in space or in space and time.
//!
//! Where points attract, half the births are proposed beside an existing point. Uniform proposals
//! alone would take ages to find a tight cluster, and as long to leave it.

use std::f64::consts::PI;

use super::cell_grid::{CellGrid, Found, NOBODY};
use super::torus::{Period, SimulationTorus, Site};
use crate::geometry::{Coverage, Frame, Point};
use crate::numerics::lanes;
use crate::numerics::packs::count_up_to;
use crate::process::{Area, Factor, Neighbour};
use crate::random::{Generator, uniform};
use crate::{Result, Task};

#[derive(Clone, Copy)]
struct Event {
    site: Site,
    time: f64,
}

/// The neighbours of a site.
struct Nearby {
    site: Site,
    found: Found,
    /// The time from the event to each.
    time_lags: Vec<f64>,
}

impl Nearby {
    fn len(&self) -> usize {
        self.found.slots().len()
    }

    /// Each one's slot, squared distance and time lag, given the square of the reach.
    #[inline]
    fn iter(&self, unit: f64) -> impl Iterator<Item = (usize, f64, f64)> {
        let pairs = self.found.squares().iter().zip(&self.time_lags);
        self.found.slots().iter().zip(pairs).map(move |(&slot, (&squared, &time_lag))| {
            (slot as usize, unit * f64::from(squared), time_lag.abs())
        })
    }
}

/// A side of the Metropolis-Hastings ratio: the event in the first buffer or the second, or none.
type Side = Option<usize>;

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
    /// A step is a birth if a uniform number up to this is below one, and a death if below two.
    kinds: f64,
    grid: CellGrid<'a>,
    block: Option<Block>,
    /// By slot: the time, the step of birth, and the neighbours under each Geyer term.
    times: Vec<f64>,
    births: Vec<u32>,
    counts: Vec<u32>,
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
            kinds: 2.0 / (1.0 - torus.move_share()),
            grid: CellGrid::new(torus, capacity.clamp(200.0, 1e6)),
            block: None,
            times: Vec::new(),
            births: Vec::new(),
            counts: Vec::new(),
            steps: 0,
            pairs: 0,
            neighbours_visited: 0,
            near: [(); 2].map(|()| Nearby {
                site: Site { x: 0, y: 0 },
                found: Found::default(),
                time_lags: Vec::new(),
            }),
            coverage: Coverage::default(),
        }
    }

    /// The places and the times, which may be beyond the period's end.
    pub fn events(&self) -> impl Iterator<Item = (Point, f64)> {
        self.grid.points().zip(self.grid.members().iter().map(|&slot| self.time(slot)))
    }

    pub fn sites(&self) -> impl Iterator<Item = Site> {
        self.grid.members().iter().map(|&slot| self.grid.site(slot))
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
        let age = |&slot: &u32| (self.steps as u32).wrapping_sub(self.births[slot as usize]);
        members.iter().map(age).map(f64::from).sum::<f64>() / (members.len() + 2) as f64
    }

    /// Adds a point whatever its interactions. One that breaks a hard core is the first to die.
    pub fn force(&mut self, site: Site, rng: &mut Generator) {
        let event = Event { site, time: self.any_time(rng) };
        self.gather(0, event, NOBODY);
        self.insert(event, self.steps as u32, 0);
    }

    pub fn clear(&mut self, frame: Frame) {
        for index in (0..self.grid.members().len()).rev() {
            let (event, slot) = self.member(index);
            if frame.contains(self.torus.point(event.site)) {
                self.gather(0, event, slot);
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
            match (self.kinds * uniform(rng)) as u8 {
                0 => self.try_birth(rng),
                _ if self.grid.members().is_empty() => {}
                1 => self.try_death(rng),
                _ => self.try_move(rng),
            }
            task.allow_points(0.5 * self.grid.members().len() as f64)?;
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
            let origin = self.torus.frame().sample(rng);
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

    #[inline]
    fn is_free(&self, site: Site) -> bool {
        self.block.is_none_or(|block| self.torus.is_within(site, block.free))
    }

    fn time(&self, slot: u32) -> f64 {
        if self.period.is_some() { self.times[slot as usize] } else { 0.0 }
    }

    fn member(&self, index: usize) -> (Event, u32) {
        let slot = self.grid.members()[index];
        (Event { site: self.grid.site(slot), time: self.time(slot) }, slot)
    }

    /// Lists the neighbours of `event` in one of the two buffers.
    #[inline]
    fn gather(&mut self, buffer: usize, event: Event, except: u32) {
        let near = &mut self.near[buffer];
        near.site = event.site;
        self.grid.search(event.site, except, &mut near.found);
        if near.time_lags.len() < near.len() {
            near.time_lags.resize(near.len(), 0.0);
        }
        if self.period.is_some() {
            for (time_lag, &slot) in near.time_lags.iter_mut().zip(near.found.slots()) {
                let apart = self.times[slot as usize] - event.time;
                let is_shorter = apart.abs() <= self.cycle - apart.abs();
                *time_lag = if is_shorter { apart } else { apart - self.cycle.copysign(apart) };
            }
        }
        self.neighbours_visited += near.len();
    }

    fn activity(&self, event: Event) -> f64 {
        let Event { site, time } = event;
        let in_time = |period: &Period| period.relative(self.torus.point(site), time, self.cycle);
        self.torus.activity * self.period.map_or_else(|| self.torus.relative(site), in_time)
    }

    /// The log of the gathered event's pairwise factors.
    #[inline]
    fn ln_pairs(&self, buffer: usize) -> f64 {
        f64::from(self.torus.potential.ln_product(self.near[buffer].found.packs()))
    }

    /// The same for its Geyer terms. Its neighbours' counts include it `counted` times.
    #[inline]
    fn ln_geyers(&self, buffer: usize, counted: u32) -> f64 {
        let potential = &self.torus.potential;
        let mut sum = 0.0;
        for (term, geyer) in potential.geyers.iter().enumerate() {
            let neighbour = |(slot, squared, time_lag): (usize, f64, f64)| {
                let others =
                    self.counts[slot * potential.geyers.len() + term].wrapping_sub(counted);
                Neighbour { squared, time_lag, others }
            };
            let near = self.near[buffer].iter(potential.reach().powi(2));
            sum += geyer.ln_value(geyer.tally(near.map(neighbour)));
        }
        sum
    }

    /// Whether the log of the area factors that are `gained` over those `lost` exceeds `needed`.
    #[inline]
    fn outweighs(&mut self, gained: Side, lost: Side, needed: f64) -> bool {
        if self.torus.potential.areas.is_empty() {
            needed < 0.0
        } else {
            self.areas_outweigh([(gained, 1.0), (lost, -1.0)], needed)
        }
    }

    /// Exact areas are slow, so ever closer bounds on them get the chance to decide.
    fn areas_outweigh(&mut self, sides: [(Side, f64); 2], needed: f64) -> bool {
        let Self { torus, grid, near, coverage, .. } = self;
        let lags = |buffer: usize| {
            let Nearby { site, found, time_lags } = &near[buffer];
            found.slots().iter().map(|&slot| grid.lag(*site, slot)).zip(time_lags.iter().copied())
        };
        let mut bounds_at = |stage: usize, area: &Area, buffer: usize| match stage {
            0 => [0.0, area.ln_eta],
            1 => area.ln_factor_bounds(lags(buffer)),
            _ => [area.ln_factor(lags(buffer), coverage); 2],
        };
        for stage in 0..3 {
            let [mut least, mut most] = [0.0; 2];
            for (buffer, sign) in sides {
                let Some(buffer) = buffer.filter(|&index| near[index].len() > 0) else { continue };
                for area in &torus.potential.areas {
                    let [a, b] = bounds_at(stage, area, buffer).map(|bound| sign * bound);
                    least += lanes::min(a, b);
                    most += lanes::max(a, b);
                }
            }
            if needed < least || needed >= most {
                return needed < least;
            }
        }
        false
    }

    /// Adds the gathered event to its neighbours' counts and sets its own, or takes it out.
    #[inline]
    fn count(&mut self, buffer: usize, slot: u32, change: i32) {
        let near = &self.near[buffer];
        self.pairs = self.pairs.saturating_add_signed(change as isize * near.len() as isize);
        let geyers = &self.torus.potential.geyers;
        for (term, geyer) in geyers.iter().enumerate() {
            let mut linked = 0;
            for (other, squared, time_lag) in near.iter(self.torus.potential.reach().powi(2)) {
                let links = geyer.links(squared, time_lag);
                let count = &mut self.counts[other * geyers.len() + term];
                *count = count.wrapping_add_signed(change * i32::from(links));
                linked += u32::from(links);
            }
            self.counts[slot as usize * geyers.len() + term] = linked;
        }
    }

    /// The density with which the event in the first buffer is proposed among `others` points.
    #[inline]
    fn proposal(&self, others: usize) -> f64 {
        let area = self.block.map_or(self.torus.area(), |block| block.proposed.area());
        let even = (area * self.cycle).recip();
        if self.local_births.is_empty() {
            return even;
        }
        let near = &self.near[0];
        let mut density = 0.0;
        for local in &self.local_births {
            let squared = (local.radius / self.torus.potential.reach()).powi(2);
            let is_inside = |neighbour: &(usize, f64, f64)| {
                neighbour.1 <= squared && neighbour.2 <= local.duration
            };
            density += local.per_volume
                * match self.period {
                    Some(_) => near.iter(1.0).filter(is_inside).count() as f64,
                    None => f64::from(count_up_to(near.found.packs(), squared as f32)),
                };
        }
        0.5 * (even + density / (self.local_births.len() * others.max(1)) as f64)
    }

    fn try_birth(&mut self, rng: &mut Generator) {
        let count = self.grid.members().len();
        let pick = (2.0 * self.local_births.len() as f64 * uniform(rng)) as u32;
        let event = match self.local_births.get(pick as usize) {
            None => Event {
                site: match self.block {
                    Some(block) => self.torus.site(block.proposed.sample(rng)),
                    None => Site::uniform(rng),
                },
                time: self.any_time(rng),
            },
            Some(_) if count == 0 => return,
            Some(local) => {
                let (anchor, _) = self.member(self.grid.choose(rng));
                let time_lag = local.duration * (2.0 * uniform(rng) - 1.0);
                Event {
                    site: self.torus.shifted(anchor.site, Point::in_disc(rng) * local.radius),
                    time: self
                        .period
                        .map_or(0.0, |_| (anchor.time + time_lag).rem_euclid(self.cycle)),
                }
            }
        };
        if !self.is_free(event.site) {
            return;
        }
        self.gather(0, event, NOBODY);
        let ln_factor = self.ln_pairs(0);
        if ln_factor == f64::NEG_INFINITY {
            return;
        }
        let cost = uniform(rng) * (count + 1) as f64 * self.proposal(count) / self.activity(event);
        if self.outweighs(Some(0), None, cost.ln() - ln_factor - self.ln_geyers(0, 0)) {
            self.insert(event, self.steps as u32, 0);
        }
    }

    /// Adds a gathered event, which was born at a step.
    #[inline]
    fn insert(&mut self, event: Event, birth: u32, buffer: usize) {
        let slot = self.grid.insert(event.site);
        if slot as usize >= self.births.len() {
            let slots = self.grid.slot_count();
            self.births.resize(slots, 0);
            self.times.resize(self.period.map_or(0, |_| slots), 0.0);
            self.counts.resize(slots * self.torus.potential.geyers.len(), 0);
        }
        self.births[slot as usize] = birth;
        if let Some(time) = self.times.get_mut(slot as usize) {
            *time = event.time;
        }
        self.count(buffer, slot, 1);
    }

    fn try_death(&mut self, rng: &mut Generator) {
        let count = self.grid.members().len();
        let index = self.grid.choose(rng);
        let (event, slot) = self.member(index);
        if !self.is_free(event.site) {
            return;
        }
        self.gather(0, event, slot);
        let cost = uniform(rng) * self.activity(event) / (count as f64 * self.proposal(count - 1));
        if self.outweighs(None, Some(0), cost.ln() + self.ln_pairs(0) + self.ln_geyers(0, 1)) {
            self.remove(index);
        }
    }

    /// Takes out the member whose neighbours are in the first buffer.
    fn remove(&mut self, index: usize) {
        let slot = self.grid.remove(index);
        self.count(0, slot, -1);
    }

    fn try_move(&mut self, rng: &mut Generator) {
        let index = self.grid.choose(rng);
        let (old, slot) = self.member(index);
        let new = Event { site: self.torus.displaced(old.site, rng), ..old };
        if !(self.is_free(old.site) && self.is_free(new.site)) {
            return;
        }
        self.gather(1, new, slot);
        let ln_factor = self.ln_pairs(1);
        if ln_factor == f64::NEG_INFINITY {
            return;
        }
        self.gather(0, old, slot);
        self.count(0, slot, -1);
        let cost = uniform(rng) * self.activity(old) / self.activity(new);
        let lost = cost.ln() + self.ln_pairs(0) + self.ln_geyers(0, 0);
        if self.outweighs(Some(1), Some(0), lost - ln_factor - self.ln_geyers(1, 0)) {
            self.grid.remove(index);
            self.insert(new, self.births[slot as usize], 1);
        } else {
            self.count(0, slot, 1);
        }
    }
}
