//! A hybrid: the product of its terms' factors.

use std::f64::consts::PI;

use super::bounded::{Area, BoundedTerm, Geyer};
use super::pair::Interaction;
use crate::numerics::packs::Pack;
use crate::numerics::quadrature::gauss_legendre;
use crate::{Error, Result};

pub enum Term {
    Pair(Box<dyn Interaction>),
    Geyer(Geyer),
    Area(Area),
}

impl Term {
    pub fn pair(interaction: impl Interaction + 'static) -> Self {
        Self::Pair(Box::new(interaction))
    }

    /// The distance within which a point's neighbours enter its factor.
    pub fn reach(&self) -> f64 {
        match self {
            Self::Pair(pair) => pair.reach(),
            Self::Geyer(geyer) => geyer.r,
            Self::Area(area) => 2.0 * area.r,
        }
    }

    /// The distances at which a pair's factor jumps, if it is constant between them.
    pub fn steps(&self) -> Option<Vec<f64>> {
        match self {
            Self::Pair(pair) if pair.is_stepped() => Some(pair.breaks()),
            _ => None,
        }
    }

    /// Whether no two points can be within some distance.
    pub fn has_core(&self) -> bool {
        matches!(self, Self::Pair(pair) if pair.has_core())
    }

    /// The distance and the time within which other points can change that factor.
    pub fn influence(&self) -> (f64, f64) {
        match self {
            Self::Geyer(geyer) => (2.0 * geyer.r, 2.0 * geyer.duration),
            Self::Area(area) => (self.reach(), 2.0 * area.duration),
            Self::Pair(_) => (self.reach(), f64::INFINITY),
        }
    }
}

pub fn not_integrable() -> Error {
    Error::input(
        "The model is not integrable: pairs attract, and no hard core stops points from piling up \
         without limit. Keep `gamma` at most 1, add `interaction_hardcore()`, or use \
         `interaction_geyer()`.",
    )
}

pub struct Potential {
    interactions: Vec<Box<dyn Interaction>>,
    /// Zero, and then every pairwise interaction's breaks.
    breaks: Vec<f64>,
    pub geyers: Vec<Geyer>,
    pub areas: Vec<Area>,
    reach: f64,
    has_core: bool,
}

impl Potential {
    pub fn new(terms: Vec<Term>) -> Self {
        let reach = terms.iter().map(Term::reach).fold(0.0, f64::max);
        let has_core = terms.iter().any(Term::has_core);
        let mut interactions = Vec::new();
        let mut geyers = Vec::new();
        let mut areas = Vec::new();
        for term in terms {
            match term {
                Term::Pair(pair) => interactions.push(pair),
                Term::Geyer(geyer) => geyers.push(geyer),
                Term::Area(area) => areas.push(area),
            }
        }
        let mut breaks: Vec<f64> =
            interactions.iter().flat_map(|one| one.breaks()).chain([0.0]).collect();
        breaks.sort_unstable_by(f64::total_cmp);
        breaks.dedup();
        Self { interactions, breaks, geyers, areas, reach, has_core }
    }

    /// The outer end of the farthest stretch in which pairs attract, if they do anywhere.
    pub fn attraction(&self) -> Option<f64> {
        let attracts = |piece: &&[f64]| {
            gauss_legendre(8, piece[0], piece[1]).any(|(r, _)| self.factor(r * r) > 1.0 + 1e-12)
        };
        self.breaks.windows(2).rfind(attracts).map(|piece| piece[1])
    }

    /// Whether only pairs interact, and only by repelling.
    pub fn is_repulsive(&self) -> bool {
        self.geyers.is_empty() && self.areas.is_empty() && self.attraction().is_none()
    }

    pub fn bounded_terms(&self) -> impl Iterator<Item = BoundedTerm> {
        self.geyers.iter().map(Geyer::outline).chain(self.areas.iter().map(Area::outline))
    }

    /// The sum of `part` over the log factors that those terms give each point of a pattern so
    /// dense that they are saturated.
    pub fn ln_saturated(&self, part: impl Fn(f64) -> f64) -> f64 {
        self.bounded_terms().map(|term| part(term.ln_saturated)).sum()
    }

    /// Whether every one of them that attracts is saturated at this intensity.
    pub fn is_saturated_at(&self, intensity: f64) -> bool {
        self.bounded_terms()
            .all(|term| term.ln_saturated <= 0.0 || intensity >= term.saturating_intensity())
    }

    /// If pairs attract: the intensity of points packed at the shortest distance that matters.
    pub fn packed_intensity(&self) -> Option<f64> {
        self.attraction().map(|_| self.breaks[1].powi(-2))
    }

    /// The other terms are bounded, so only attracting pairs can make the density infinite.
    pub fn check_integrable(&self) -> Result<()> {
        if self.has_core || self.attraction().is_none() { Ok(()) } else { Err(not_integrable()) }
    }

    /// The product of the pairwise factors.
    #[inline]
    pub fn factor(&self, squared: f64) -> f64 {
        self.interactions.iter().map(|one| one.factor(squared)).product()
    }

    /// The log of its product over several pairs, whose squares are in units of the reach.
    #[inline]
    pub fn ln_product(&self, packs: &[Pack]) -> f32 {
        self.interactions.iter().map(|one| one.ln_product(packs, self.reach)).sum()
    }

    /// The factor of every pair within reach, if it is the same for all and nothing else interacts.
    pub fn plateau(&self) -> Option<f64> {
        let is_flat = self.breaks.len() == 2 && self.is_stepped();
        (is_flat && self.bounded_terms().count() == 0)
            .then(|| self.factor(0.25 * self.reach.powi(2)))
    }

    pub fn breaks(&self) -> &[f64] {
        &self.breaks
    }

    pub fn reach(&self) -> f64 {
        self.reach
    }

    /// The integral of one minus the factor over the plane.
    pub fn excluded_area(&self) -> f64 {
        let count = if self.is_stepped() { 1 } else { 40 };
        let nodes =
            self.breaks.windows(2).flat_map(|piece| gauss_legendre(count, piece[0], piece[1]));
        nodes.map(|(r, weight)| 2.0 * PI * r * weight * (1.0 - self.factor(r * r))).sum()
    }

    fn is_stepped(&self) -> bool {
        self.interactions.iter().all(|one| one.is_stepped())
    }

    /// One minus the factor, as a stack of discs: `(depth, radius)`. A slope becomes thin steps.
    pub fn discs(&self) -> Vec<(f64, f64)> {
        let count = if self.is_stepped() { 1 } else { 40 };
        let mut discs = Vec::new();
        let mut outside = 1.0;
        for piece in self.breaks.windows(2).rev() {
            let edge = |k: usize| piece[0] + (piece[1] - piece[0]) * k as f64 / count as f64;
            for ring in (0..count).rev() {
                let inner = edge(ring).powi(2);
                let outer = edge(ring + 1).powi(2);
                let nodes = gauss_legendre(if count == 1 { 1 } else { 3 }, inner, outer);
                let level = nodes.map(|(squared, w)| w * self.factor(squared)).sum::<f64>()
                    / (outer - inner);
                if level != outside {
                    discs.push((outside - level, edge(ring + 1)));
                }
                outside = level;
            }
        }
        discs
    }
}
