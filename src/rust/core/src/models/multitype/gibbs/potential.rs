//! The terms of a multitype Gibbs density, and the factors that they give a point.
//!
//! Between two types, a Geyer term counts each point's neighbours of the other type (Rajala,
//! Murrell and Olhede 2018). An area term measures the area that discs of both types cover.

use super::configuration::{Near, Searchable};
use crate::description::{Part, Role};
use crate::geometry::Coverage;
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
    /// If every term is a product over pairs: for each type and each partner, the places among
    /// `felt` of the terms between them.
    pairwise: Option<Vec<Vec<Vec<usize>>>>,
    pub reach: f64,
}

#[derive(Default)]
pub struct Scratch {
    near: Vec<Near>,
    products: Vec<f64>,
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
        let felt: Vec<Vec<(usize, Option<u32>)>> = (0..count).map(felt_by).collect();
        let by_partner = |felt: &Vec<(usize, Option<u32>)>| {
            let with =
                |other| (0..felt.len()).filter(move |&k| felt[k].1.is_none_or(|b| b == other));
            (0..count as u32).map(|other| with(other).collect()).collect()
        };
        let is_pairwise = terms.iter().all(|typed| matches!(typed.term, Term::Pair(_)));
        let pairwise = is_pairwise.then(|| felt.iter().map(by_partner).collect());
        let reach = terms.iter().map(|typed| typed.term.reach()).fold(0.0, f64::max);
        Ok(Self { terms, felt, pairwise, reach })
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

    /// For each type: the distances from its points at which the factors of `label` jump. `None`
    /// unless they are constant between those.
    pub fn steps(&self, label: usize) -> Option<Vec<Vec<f64>>> {
        let from =
            |other| self.between([label, other]).map(Term::steps).collect::<Option<Vec<_>>>();
        (0..self.felt.len()).map(|other| Some(from(other)?.concat())).collect()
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
    pub fn factors<S: Searchable>(
        &self,
        others: &S,
        (p, label): (S::Place, u32),
        except: usize,
        Scratch { near, products, coverage }: &mut Scratch,
        mut visit: impl FnMut(f64),
    ) {
        products.clear();
        products.resize(self.felt[label as usize].len(), 1.0);
        let multiply = |place: usize, factor: f64| products[place] *= factor;
        if self.visit_pairs(others, (p, label), except, multiply).is_some() {
            return products.iter().copied().for_each(visit);
        }
        near.clear();
        others.visit(p, self.reach, |found| {
            near.extend((found.index != except).then_some(found));
            true
        });
        for &(index, partner) in &self.felt[label as usize] {
            let partners =
                near.iter().filter(|found| partner.is_none_or(|other| found.label == other));
            visit(match &self.terms[index].term {
                Term::Pair(pair) => partners.map(|found| pair.factor(found.squared)).product(),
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
    pub fn product<S: Searchable>(
        &self,
        others: &S,
        point: (S::Place, u32),
        except: usize,
        scratch: &mut Scratch,
    ) -> f64 {
        let mut product = 1.0;
        if self.visit_pairs(others, point, except, |_, factor| product *= factor).is_none() {
            self.factors(others, point, except, scratch, |factor| product *= factor);
        }
        product
    }

    /// Visits each neighbour's factor under each term, with that term's place among those felt. With
    /// many types, a point has far fewer neighbours than terms. `None` unless all are pairwise.
    #[inline]
    fn visit_pairs<S: Searchable>(
        &self,
        others: &S,
        (p, label): (S::Place, u32),
        except: usize,
        mut visit: impl FnMut(usize, f64),
    ) -> Option<()> {
        let (by_partner, felt) =
            (&self.pairwise.as_ref()?[label as usize], &self.felt[label as usize]);
        others.visit(p, self.reach, |found| {
            for &place in by_partner[found.label as usize].iter().filter(|_| found.index != except)
            {
                if let Term::Pair(pair) = &self.terms[felt[place].0].term {
                    visit(place, pair.factor(found.squared));
                }
            }
            true
        });
        Some(())
    }
}

/// A point's neighbours of the wanted type, but for `except`, counted until they saturate the term.
fn neighbour_count(
    geyer: &Geyer,
    all: &impl Searchable,
    index: usize,
    wanted: Option<u32>,
    except: usize,
) -> u32 {
    let mut count = 0;
    all.visit(all.place(index), geyer.r, |found| {
        let counts = wanted.is_none_or(|label| found.label == label)
            && ![index, except].contains(&found.index);
        count += u32::from(counts && geyer.links(found.squared, 0.0));
        f64::from(count) < geyer.saturation
    });
    count
}
