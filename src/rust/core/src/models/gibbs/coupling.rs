//! Perfect simulation by dominated coupling from the past (Kendall and Møller 2000).
//!
//! A birth-death process without interaction runs back from the present. Each neighbour that is
//! alive at a birth blocks it with a chance of one minus their factor, and the birth succeeds in the
//! Gibbs process if none of its blockers did. So only the present points, their blockers and theirs
//! in turn need a search: the clan of ancestors (Ferrari, Fernández and Garcia 2002).

use std::ops::Range;

use super::cell_grid::{CellGrid, Found, NOBODY};
use super::torus::{SimulationTorus, Site, pilot_stream};
use crate::geometry::Point;
use crate::random::{Generator, exponential, poisson, uniform};
use crate::{Result, Task};

/// How many lifetimes to go back before giving up.
pub(super) const PATIENCE: f64 = 400.0;
/// The most events to keep in memory.
const MAX_EVENTS: f64 = 5e7;

/// Whether a pilot run coalesces so soon that no real one will run out of patience.
pub(super) fn is_practical(torus: &SimulationTorus, task: &Task) -> Result<bool> {
    let pressure = torus.pressure();
    let is_certain = pressure < 1.0 && torus.birth_rate() < 1e5;
    Ok(is_certain
        || (pressure < 8.0
            && sample(torus, 0.1 * PATIENCE, &mut pilot_stream(), task, &mut Vec::new())?))
}

/// What is known of a point's birth.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Succeeded,
    Failed,
    /// The present depends on it.
    Wanted,
    Unwanted,
}

struct Birth {
    label: u32,
    /// Where its blockers' labels are in `blockers`.
    blockers: Range<usize>,
}

struct DominatingProcess<'a> {
    grid: CellGrid<'a>,
    found: Found,
    /// The mean number of neighbours from one blocker to the next, if every one counts alike.
    spacing: Option<f64>,
    /// By slot: the label of the point that is there, or `NOBODY` if it has blocked no birth.
    labels: Vec<u32>,
    /// By label. The present points come first.
    fates: Vec<Fate>,
    /// The births whose success is still in doubt, from the latest to the earliest.
    births: Vec<Birth>,
    blockers: Vec<u32>,
}

/// Draws a pattern, or returns `false` if it is still in doubt after `patience` lifetimes.
pub(super) fn sample(
    torus: &SimulationTorus,
    patience: f64,
    rng: &mut Generator,
    task: &Task,
    points: &mut Vec<Point>,
) -> Result<bool> {
    let rate = torus.birth_rate();
    let events_per_life = 2.0 * rate + 2.0;
    // All the present points must have been born, which takes about `ln(rate)` lifetimes, and
    // doubt about them lasts longer the more neighbours they have.
    let lives = rate.ln_1p() + 2.0;
    if events_per_life * lives * (1.0 + 0.5 * torus.pressure().min(1.5)) > MAX_EVENTS {
        return Ok(false);
    }
    let count = poisson(rng, rate);
    let mut process = DominatingProcess {
        grid: CellGrid::new(torus, rate),
        found: Found::default(),
        spacing: torus.potential.plateau().map(|factor| factor.ln().abs().recip()),
        labels: Vec::new(),
        fates: vec![Fate::Wanted; count],
        births: Vec::new(),
        blockers: Vec::new(),
    };
    (0..count as u32).for_each(|label| process.undo_death(label, rng));
    let present: Vec<Point> = process.grid.points().collect();
    let mut events = 0.0;
    let mut wanted = 0.5 * events_per_life * lives;
    while wanted < (patience * events_per_life).min(MAX_EVENTS) {
        while events < wanted {
            task.check()?;
            if uniform(rng) * (rate + process.grid.members().len() as f64) < rate {
                process.undo_death(NOBODY, rng);
            } else {
                process.undo_birth(rng);
            }
            events += 1.0;
        }
        process.replay();
        if !process.fates[..count].contains(&Fate::Wanted) {
            let born = present.iter().zip(&process.fates).filter(|pair| *pair.1 == Fate::Succeeded);
            points.clear();
            points.extend(born.map(|pair| pair.0));
            return Ok(true);
        }
        process.prune(count);
        wanted += events_per_life.max(0.1 * wanted);
    }
    Ok(false)
}

impl DominatingProcess<'_> {
    #[inline]
    fn undo_death(&mut self, label: u32, rng: &mut Generator) {
        let slot = self.grid.insert(Site::uniform(rng)) as usize;
        if slot >= self.labels.len() {
            self.labels.resize(self.grid.slot_count(), NOBODY);
        }
        self.labels[slot] = label;
    }

    #[inline]
    fn undo_birth(&mut self, rng: &mut Generator) {
        let slot = self.grid.remove(self.grid.choose(rng));
        let label = self.labels[slot as usize];
        if self.fates.get(label as usize) == Some(&Fate::Wanted) {
            self.find_blockers(self.grid.site(slot), label, rng);
        }
    }

    fn find_blockers(&mut self, site: Site, label: u32, rng: &mut Generator) {
        let torus = self.grid.torus();
        if torus.profile.is_some() && uniform(rng) >= torus.relative(site) {
            self.fates[label as usize] = Fate::Failed;
            return;
        }
        self.grid.search(site, NOBODY, &mut self.found);
        let start = self.blockers.len();
        let mut slots = self.found.slots().iter();
        if let Some(spacing) = self.spacing {
            while slots.len() > 0 {
                self.blockers.extend(slots.nth((spacing * exponential(rng)) as usize));
            }
        } else {
            let area = torus.potential.reach().powi(2);
            let blocks = |&(_, &squared): &(&u32, &f32)| {
                uniform(rng) >= torus.potential.factor(area * f64::from(squared))
            };
            self.blockers.extend(slots.zip(self.found.squares()).filter(blocks).map(|pair| pair.0));
        }
        for blocker in &mut self.blockers[start..] {
            let label = &mut self.labels[*blocker as usize];
            if *label == NOBODY {
                *label = self.fates.len() as u32;
                self.fates.push(Fate::Wanted);
            }
            self.fates[*label as usize] = Fate::Wanted;
            *blocker = *label;
        }
        self.births.push(Birth { label, blockers: start..self.blockers.len() });
    }

    /// Settles what it can, from the earliest birth on. A longer past never unsettles one.
    fn replay(&mut self) {
        for birth in self.births.iter().rev() {
            let [mut is_blocked, mut is_open] = [false; 2];
            for &blocker in &self.blockers[birth.blockers.clone()] {
                is_blocked |= self.fates[blocker as usize] == Fate::Succeeded;
                is_open |= self.fates[blocker as usize] == Fate::Wanted;
            }
            let unblocked = if is_open { Fate::Wanted } else { Fate::Succeeded };
            self.fates[birth.label as usize] = if is_blocked { Fate::Failed } else { unblocked };
        }
    }

    /// Forgets the births on which the first `present` points no longer depend.
    fn prune(&mut self, present: usize) {
        let turn = |fate: &mut Fate, from: Fate, to: Fate| {
            *fate = if *fate == from { to } else { *fate };
        };
        self.fates[present..].iter_mut().for_each(|fate| turn(fate, Fate::Wanted, Fate::Unwanted));
        self.births.retain(|birth| {
            let is_wanted = self.fates[birth.label as usize] == Fate::Wanted;
            if is_wanted {
                for &blocker in &self.blockers[birth.blockers.clone()] {
                    turn(&mut self.fates[blocker as usize], Fate::Unwanted, Fate::Wanted);
                }
            }
            is_wanted
        });
    }
}
