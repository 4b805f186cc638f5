//! The terms of a multitype Gibbs density, and the factors that they give a point.
//!
//! Between two types, a Geyer term counts each point's neighbours of the other type (Rajala,
//! Murrell and Olhede 2018). An area term measures the area that discs of both types cover.

use super::configuration::{Configuration, Near};
use crate::description::{Part, Role};
use crate::geometry::{Coverage, Point};
use crate::numerics::quadrature::gauss_legendre;
use crate::process::{Factor, Geyer, Neighbour, Term};
use crate::{Error, Result};

pub struct TypedTerm {
    /// `None` if it takes no notice of types.
    pub types: Option<[usize; 2]>,
    pub term: Term,
    /// The index of its strength among the model's parameters, if it has one.
    pub strength: Option<usize>,
}

pub struct TypedPotential {
    pub terms: Vec<TypedTerm>,
    /// For each type: the terms that it feels, each with the type that it looks for, if only one.
    felt: Vec<Vec<(usize, Option<u32>)>>,
    pub reach: f64,
}

#[derive(Default)]
pub struct Scratch {
    near: Vec<Near>,
    squares: Vec<f64>,
    coverage: Coverage,
}

impl TypedPotential {
    /// From a Gibbs model of `count` types.
    pub fn new(model: Part, count: usize) -> Result<Self> {
        let mut terms = Vec::new();
        for part in model.family().root().children() {
            let has_types = part
                .family
                .own_parameters
                .iter()
                .any(|parameter| parameter.base() != parameter.name);
            let pairs = (0..count).flat_map(|a| (a..count).map(move |b| [a, b]));
            for pair in pairs.take(if has_types { usize::MAX } else { 1 }) {
                let (plain, kept) = part.family.between(pair);
                let indices: Vec<usize> =
                    kept.iter().map(|k| part.own_indices().start + k).collect();
                let values: Vec<f64> = indices.iter().map(|&k| model.values()[k]).collect();
                let mut strengths = plain.root().with_role(Role::is_strength).map(|k| indices[k]);
                for term in plain.with(&values).terms()? {
                    let types = has_types.then_some(pair);
                    terms.push(TypedTerm { types, term, strength: strengths.next() });
                }
            }
        }
        let felt_by = |label: usize| {
            let partner = |(index, term): (usize, &TypedTerm)| match term.types {
                None => Some((index, None)),
                Some(pair) => {
                    pair.contains(&label).then(|| (index, Some((pair[0] + pair[1] - label) as u32)))
                }
            };
            terms.iter().enumerate().filter_map(partner).collect()
        };
        let felt = (0..count).map(felt_by).collect();
        let reach = terms.iter().map(|typed| typed.term.reach()).fold(0.0, f64::max);
        Ok(Self { terms, felt, reach })
    }

    /// The terms that a type feels, in the order in which [`Self::factors`] gives them.
    pub fn felt_by(&self, label: usize) -> impl Iterator<Item = &TypedTerm> {
        self.felt[label].iter().map(|&(index, _)| &self.terms[index])
    }

    fn between(&self, [a, b]: [usize; 2]) -> impl Iterator<Item = &Term> {
        let links = self.felt[a]
            .iter()
            .filter(move |(_, other)| other.is_none_or(|partner| partner as usize == b));
        links.map(|&(index, _)| &self.terms[index].term)
    }

    /// Whether the points of a type keep some distance from each other.
    pub fn has_core(&self, label: usize) -> bool {
        self.between([label, label]).any(Term::has_core)
    }

    fn pairs_attract(&self, pair: [usize; 2]) -> bool {
        let pairwise = || {
            self.between(pair).filter_map(|term| {
                if let Term::Pair(interaction) = term { Some(interaction) } else { None }
            })
        };
        let mut breaks: Vec<f64> =
            pairwise().flat_map(|interaction| interaction.breaks()).chain([0.0]).collect();
        breaks.sort_unstable_by(f64::total_cmp);
        let mut nodes = breaks.windows(2).flat_map(|piece| gauss_legendre(8, piece[0], piece[1]));
        nodes.any(|(r, _)| {
            pairwise().map(|interaction| interaction.factor(r * r)).product::<f64>() > 1.0 + 1e-12
        })
    }

    fn attracting_pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        let count = self.felt.len();
        let pairs = (0..count).flat_map(move |a| (a..count).map(move |b| [a, b]));
        pairs.filter(|&pair| self.pairs_attract(pair))
    }

    /// The most that the terms which are no products over pairs add to a type's log activity.
    pub fn ln_saturated(&self, label: usize) -> f64 {
        let most = |typed: &TypedTerm| match &typed.term {
            Term::Geyer(geyer) => geyer.outline().ln_saturated,
            Term::Area(area) => area.ln_eta,
            Term::Pair(_) => 0.0,
        };
        self.felt_by(label).map(|typed| most(typed).max(0.0)).sum()
    }

    pub fn attracts(&self) -> bool {
        (0..self.felt.len()).any(|label| self.ln_saturated(label) > 0.0)
            || self.attracting_pairs().next().is_some()
    }

    /// A hard core within either type bounds the number of pairs that a point can be in.
    pub fn check_integrable(&self) -> Result<()> {
        if self.attracting_pairs().all(|[a, b]| self.has_core(a) || self.has_core(b)) {
            return Ok(());
        }
        Err(Error::input(
            "The model is not integrable: two types attract, and neither has a hard core within \
             itself. Keep `gamma` at most 1, add `interaction_hardcore()`, or use \
             `interaction_geyer()`.",
        ))
    }

    /// Visits the factor that each term gives a point of type `label`, among all but `except`.
    #[inline]
    pub fn factors(
        &self,
        others: &Configuration,
        (p, label): (Point, u32),
        except: usize,
        Scratch { near, squares, coverage }: &mut Scratch,
        mut visit: impl FnMut(f64),
    ) {
        near.clear();
        others.visit(p, self.reach, |found| {
            near.extend((found.index != except).then_some(found));
            true
        });
        // With many types, most terms have no partner near. A bit stands for every 64th type.
        let present = near.iter().fold(0_u64, |bits, found| bits | 1 << (found.label % 64));
        for &(index, partner) in &self.felt[label as usize] {
            let partners =
                near.iter().filter(|found| partner.is_none_or(|other| found.label == other));
            visit(match &self.terms[index].term {
                Term::Pair(_) if partner.is_some_and(|other| present >> (other % 64) & 1 == 0) => {
                    1.0
                }
                Term::Pair(pair) => {
                    squares.clear();
                    squares.extend(partners.map(|found| found.squared));
                    if squares.is_empty() { 1.0 } else { pair.product(squares) }
                }
                Term::Geyer(geyer) => {
                    let linked = partners.filter(|found| geyer.links(found.squared, 0.0));
                    geyer.among(linked.map(|found| Neighbour {
                        others: neighbour_count(
                            geyer,
                            others,
                            found.index,
                            partner.map(|_| label),
                            except,
                        ),
                        ..Neighbour::at(found.squared)
                    }))
                }
                Term::Area(area) if partner.is_some_and(|other| other != label) => {
                    let both = near
                        .iter()
                        .filter(|found| found.label == label || Some(found.label) == partner);
                    let alike = near.iter().filter(|found| found.label == label);
                    let ln_both = area.ln_factor(both.map(|found| (found.lag, 0.0)), coverage);
                    (ln_both - area.ln_factor(alike.map(|found| (found.lag, 0.0)), coverage)).exp()
                }
                Term::Area(area) => {
                    area.ln_factor(partners.map(|found| (found.lag, 0.0)), coverage).exp()
                }
            });
        }
    }

    #[inline]
    pub fn product(
        &self,
        others: &Configuration,
        point: (Point, u32),
        except: usize,
        scratch: &mut Scratch,
    ) -> f64 {
        let mut product = 1.0;
        self.factors(others, point, except, scratch, |factor| product *= factor);
        product
    }
}

/// A point's neighbours of the wanted type, but for `except`, counted until they saturate the term.
fn neighbour_count(
    geyer: &Geyer,
    all: &Configuration,
    index: usize,
    wanted: Option<u32>,
    except: usize,
) -> u32 {
    let mut count = 0;
    all.visit(all.members()[index].0, geyer.r, |found| {
        let counts = wanted.is_none_or(|label| found.label == label)
            && ![index, except].contains(&found.index);
        count += u32::from(counts && geyer.links(found.squared, 0.0));
        f64::from(count) < geyer.saturation
    });
    count
}
