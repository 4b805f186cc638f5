//! Birth-death-move Metropolis-Hastings (Geyer and Møller 1994).

use super::burn_in::BurnIn;
use super::cell_grid::{Field, NOBODY};
use super::torus::Habitat;
use crate::geometry::Point;
use crate::process::Route;
use crate::random::{Generator, uniform};
use crate::{Result, Task};

/// Near jamming a life is all but endless. It is taken as this many steps for each point at most,
/// and the moves do the mixing.
const LONGEST_LIFE: f64 = 300.0;

/// Enough steps for every point to be replaced several times over, starting from an empty pattern.
/// The last of `n` points to go takes `ln(n)` lifetimes.
pub(super) fn run_length(habitat: &Habitat, task: &Task) -> Result<usize> {
    let mut pilot = Chain::new(habitat);
    let life = pilot.measure_lifetime(&mut super::pilot_stream(), task)?;
    Ok((life as f64 * (7.0 + (pilot.field.members().len() as f64).ln_1p())) as usize)
}

/// At least as many steps as that, and whether pilots from a sparse and a dense start agreed. They
/// run the general chain, which for pairs that repel is this one.
pub(super) fn burn_in(habitat: &Habitat, task: &Task) -> Result<(usize, Route)> {
    let pilots = BurnIn::new(habitat, None, task)?;
    Ok((run_length(habitat, task)?.max(pilots.steps), pilots.route()))
}

pub(super) struct Chain<'a> {
    habitat: &'a Habitat,
    pub field: Field<'a>,
    labels: u32,
    deaths: usize,
}

impl<'a> Chain<'a> {
    pub fn new(habitat: &'a Habitat) -> Self {
        let crowded = 10.0 * habitat.area() / habitat.potential.excluded_area();
        Self {
            habitat,
            field: Field::new(habitat, habitat.birth_rate().min(crowded)),
            labels: 0,
            deaths: 0,
        }
    }

    pub fn add(&mut self, p: Point) {
        self.field.insert(p, self.labels);
        self.labels = (self.labels + 1) % (NOBODY - 1);
    }

    pub fn run(&mut self, steps: usize, rng: &mut Generator, task: &Task) -> Result<()> {
        (0..steps).try_for_each(|_| task.check().map(|()| self.step(rng)))
    }

    /// The mean number of steps that a point lives, from runs that double until they outlast it.
    pub fn measure_lifetime(&mut self, rng: &mut Generator, task: &Task) -> Result<usize> {
        let mut steps = 1000;
        loop {
            self.deaths = 0;
            self.run(steps, rng, task)?;
            let count = self.field.members().len() as f64 + 2.0;
            let life = count * (steps as f64 / (self.deaths + 1) as f64).min(LONGEST_LIFE);
            if steps as f64 > life {
                return Ok(life as usize);
            }
            steps *= 2;
        }
    }

    #[inline]
    pub fn step(&mut self, rng: &mut Generator) {
        let (count, rate) = (self.field.members().len() as f64, self.habitat.birth_rate());
        let kind = 3.0 * uniform(rng);
        if kind < 1.0 {
            let p = self.habitat.newborn(rng);
            if uniform(rng) * (count + 1.0) < rate * self.field.factor(p, NOBODY) {
                self.add(p);
            }
        } else if count == 0.0 {
        } else if kind < 2.0 {
            let place = self.field.choose(rng);
            let (p, label) = self.field.members()[place];
            if uniform(rng) * rate * self.field.factor(p, label) < count {
                self.field.remove(place);
                self.deaths += 1;
            }
        } else {
            self.relocate(rng, |habitat, p, rng| habitat.nudged(p, rng));
        }
    }

    /// Tries to move a point to where the symmetric `proposal` says. Returns its factor there.
    #[inline]
    pub fn relocate(
        &mut self,
        rng: &mut Generator,
        proposal: impl Fn(&Habitat, Point, &mut Generator) -> Point,
    ) -> f64 {
        let place = self.field.choose(rng);
        let (p, label) = self.field.members()[place];
        let q = proposal(self.habitat, p, rng);
        let factor = self.field.factor(q, label);
        if factor > 0.0 && (factor >= 1.0 || uniform(rng) * self.field.factor(p, label) < factor) {
            self.field.remove(place);
            self.field.insert(q, label);
        }
        factor
    }
}

pub(super) fn sample(
    habitat: &Habitat,
    steps: usize,
    rng: &mut Generator,
    task: &Task,
    points: &mut Vec<Point>,
) -> Result<()> {
    let mut chain = Chain::new(habitat);
    chain.run(steps, rng, task)?;
    points.clear();
    points.extend(chain.field.members().iter().map(|(p, _)| p));
    Ok(())
}
