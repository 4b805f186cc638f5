//! The patterns from which a chain starts: one denser than any phase of the process, one sparser.
//!
//! Where points attract, a new phase can take ages to nucleate. A strip of it across the torus has
//! no such barrier: it spreads if that phase is the stable one, and otherwise evaporates.

use std::f64::consts::{E, PI};

use super::hybrid_chain::HybridChain;
use super::pilots::{strip_share, strip_sides};
use super::saddlepoint;
use super::torus::{Period, SimulationTorus, Site};
use crate::geometry::{Frame, Point};
use crate::process::Potential;
use crate::random::{Generator, poisson, uniform};
use crate::{Result, Task};

/// Attracting pairs may pack as tightly as their core lets them. A drop of this many points shows
/// whether they do.
const DROP: f64 = 200.0;
/// A core is looked for at this many distances.
const CORE_STEPS: usize = 256;

/// Independent points, thinned by the relative activity.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub intensity: f64,
    /// The share of the torus that they fill.
    pub share: f64,
    /// If they form a square drop, its centre. Otherwise they form a strip, placed at random.
    pub drop: Option<Site>,
}

impl Start {
    pub const EMPTY: Self = Self { intensity: 0.0, share: 0.0, drop: None };

    /// The points of a dense start that fills the torus, if that is so far above the activity that
    /// a drop is worth trying first.
    pub fn remote_count(torus: &SimulationTorus, period: Option<&Period>) -> Option<f64> {
        let activity = torus.activity;
        let even = densest_phase(activity, &torus.potential);
        let count = even * HybridChain::cycle(torus, period) * torus.area();
        (count > 100.0 * DROP && even > 1000.0 * activity).then_some(count)
    }

    /// The sparse start and the dense one, which is no more than a drop if `is_trial`.
    pub fn pair(
        torus: &SimulationTorus,
        period: Option<&Period>,
        is_trial: bool,
        rng: &mut Generator,
        task: &Task,
    ) -> Result<[Self; 2]> {
        let potential = &torus.potential;
        let cycle = HybridChain::cycle(torus, period);
        let activity = torus.activity;
        let [_, most] = saddlepoint::intensity_range(activity, potential);
        if potential.is_saturated_at(most) {
            task.allow_points(most * cycle * torus.area())?;
        }
        let even = cycle * densest_phase(activity, potential);
        let intensity = even.max(potential.packed_intensity().unwrap_or(0.0));
        let wanted = if is_trial { DROP } else { (even * torus.area()).max(DROP) };
        let affordable = wanted.min(task.point_limit());
        let share = affordable / (intensity * torus.area());
        if share < 1.0 {
            let sites = (0..32).map(|_| Site::uniform(rng));
            let drop = sites.max_by(|&a, &b| torus.relative(a).total_cmp(&torus.relative(b)));
            return Ok([Self::EMPTY, Self { intensity, share, drop }]);
        }
        let strip = if potential.is_repulsive() {
            0.0
        } else {
            strip_share(potential.reach(), torus.frame())
        };
        Ok([strip, 1.0].map(|share| Self { intensity, share, drop: None }))
    }

    pub fn count(&self, torus: &SimulationTorus) -> f64 {
        self.intensity * self.share * torus.area()
    }

    fn sides(&self, torus: &SimulationTorus) -> Point {
        match self.drop {
            Some(_) => Point::new(1.0, 1.0) * (self.share * torus.area()).sqrt(),
            None => strip_sides(self.share, torus.frame()),
        }
    }

    pub fn fill(
        &self,
        chain: &mut HybridChain,
        torus: &SimulationTorus,
        rng: &mut Generator,
        task: &Task,
    ) -> Result<()> {
        if self.share == 0.0 {
            return Ok(());
        }
        let sides = self.sides(torus);
        let low = torus.point(self.drop.unwrap_or_else(|| Site::uniform(rng))) - sides * 0.5;
        for _ in 0..poisson(rng, self.count(torus)) {
            task.check()?;
            let site = torus.site(Frame { low, high: low + sides }.sample(rng));
            if uniform(rng) < torus.relative(site) {
                chain.force(site, rng);
            }
        }
        Ok(())
    }
}

/// If a pattern's density is at most `bound^n`, no phase has an intensity over `e * bound`. Where
/// points repel, fewer will do: enough to saturate each term, or to outnumber what pairs allow.
fn densest_phase(activity: f64, potential: &Potential) -> f64 {
    let bound = activity * potential.ln_saturated(|ln_factor| ln_factor.max(0.0)).exp();
    if potential.attraction().is_none() && potential.excluded_area() > 0.0 {
        return E * saddlepoint::intensity(bound, potential);
    }
    if potential.attraction().is_some() {
        // No two points come within a core, so they cannot outnumber its closest packing.
        let radii = (1..=CORE_STEPS).map(|k| potential.reach() * k as f64 / CORE_STEPS as f64);
        let is_excluded = |r: &f64| potential.factor(r * r) * (1.0 + bound * PI * r * r) < 0.01;
        if let Some(core) = radii.take_while(is_excluded).last()
            && 1.2 / (core * core) < E * bound
        {
            return 1.2 / (core * core);
        }
    }
    let saturated = activity * potential.ln_saturated(|ln_factor| ln_factor).exp();
    let saturating = potential.bounded_terms().map(|term| term.saturating_intensity());
    (E * bound).min(saturating.fold(E * saturated, f64::max))
}
