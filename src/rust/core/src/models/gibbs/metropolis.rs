//! Birth-death-move Metropolis-Hastings (Geyer and Møller 1994).

use super::field::{Field, Habitat, NOBODY};
use crate::geometry::Point;
use crate::random::{Generator, uniform};
use crate::{Result, Task};

/// Enough steps for every point to be replaced many times over, starting from an empty pattern.
///
/// A point lives for about `3 * birth_rate` steps times its own factor, and the last of `n` to go
/// takes `ln(n)` such lives. Near jamming a life is all but endless, and the moves do the mixing.
pub(super) fn run_length(habitat: &Habitat, intensity: f64) -> usize {
    let (count, potential) = (intensity * habitat.area(), &habitat.potential);
    let own_factor = (-intensity * potential.integral(|factor| factor * (1.0 - factor))).exp();
    let life = 3.0 * ((habitat.birth_rate() * own_factor).clamp(count, 100.0 * count) + 5.0);
    (life * (7.0 + count.ln_1p())) as usize
}

pub(super) struct Chain<'a> {
    habitat: &'a Habitat,
    pub field: Field<'a>,
    labels: u32,
}

impl<'a> Chain<'a> {
    pub fn new(habitat: &'a Habitat) -> Self {
        let crowded = 10.0 * habitat.area() / habitat.potential.excluded_area();
        Self { habitat, field: Field::new(habitat, habitat.birth_rate().min(crowded)), labels: 0 }
    }

    pub fn add(&mut self, p: Point) {
        self.field.insert(p, self.labels);
        self.labels = (self.labels + 1) % NOBODY;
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
    for _ in 0..steps {
        task.check()?;
        chain.step(rng);
    }
    points.clear();
    points.extend(chain.field.members().iter().map(|(p, _)| p));
    Ok(())
}
