//! The linear predictor of a data set, and its Poisson fit, which is the first step of every fit.
//!
//! It has a block for each stratum and type, and one set of coefficients. Its covariates are made
//! orthonormal, so that Newton's method is well conditioned whatever the user's origin and units.

mod block;
mod refitted;
mod sandwich;

use std::sync::Arc;

use block::Slice;
pub(super) use block::{Block, Site};
use nalgebra::{DMatrix, DVector};
pub use refitted::Refitted;
pub use sandwich::Sandwich;

use super::sample::Sample;
use super::strata::Strata;
use crate::data::{Dataset, Domain, Pattern};
use crate::description::Family;
use crate::numerics::loglinear::{Concave, Maximum, newton};
use crate::numerics::minimise::{Bounds, UNBOUNDED};
use crate::process::{Design, Surface};
use crate::{Error, Result};

/// The most rounds of the EM algorithm in which rounded times are shared out among their spells.
const MOST_ROUNDS: usize = 200;

pub struct Trend {
    pub strata: Strata,
    /// One for each of the strata's designs.
    pub(super) blocks: Vec<Block>,
    /// From coefficients of the orthonormal covariates to the user's.
    pub basis: DMatrix<f64>,
    /// Those of the predictor that is nearest to one everywhere.
    unit: Vec<f64>,
    volume: f64,
}

#[derive(Clone, Default)]
pub struct FittedTrend {
    /// The coefficients of the orthonormal covariates, and the user's.
    pub theta: Vec<f64>,
    pub coefficients: Vec<f64>,
    /// One for each block.
    pub surfaces: Vec<Arc<Surface>>,
    /// These two are those of a Poisson fit.
    pub log_likelihood: f64,
    pub converged: bool,
}

impl Trend {
    /// Fails with the number of the first covariate that the earlier ones determine.
    pub fn new(strata: Strata) -> Result<Self> {
        let block = |(k, design): (usize, &Arc<Design>)| {
            Block::new(design.clone(), strata.domain_of(k).duration())
        };
        let mut blocks: Vec<Block> = strata.designs.iter().enumerate().map(block).collect();
        let volume = blocks.iter().flat_map(|block| &block.slices).map(Slice::volume).sum();
        let rows: Vec<_> = blocks.iter().flat_map(Block::weighted_rows).collect();
        let basis = orthonormal_basis(&rows, volume)?;
        blocks.iter_mut().for_each(|block| block.change_basis(&basis));
        let mut unit = vec![0.0; basis.ncols()];
        for (columns, volumes) in blocks.iter().flat_map(Block::weighted_rows) {
            for (mean, column) in unit.iter_mut().zip(columns) {
                *mean += column.iter().zip(&volumes).map(|(x, v)| x * v).sum::<f64>() / volume;
            }
        }
        Ok(Self { strata, blocks, basis, unit, volume })
    }

    /// That of one pattern, with a design for each of its types.
    pub fn one(domain: &Domain, designs: Vec<Design>) -> Result<Self> {
        Self::new(Strata::one(domain, designs)?)
    }

    /// The first block's, which is the only one for a pattern without types.
    pub fn design(&self) -> &Arc<Design> {
        &self.blocks[0].design
    }

    /// The number of coefficients.
    pub fn width(&self) -> usize {
        self.basis.ncols()
    }

    /// Fails unless it is for one pattern, without types or times.
    pub fn require_plain(&self) -> Result<()> {
        let Strata { layout, is_pooled, types, .. } = &self.strata;
        let refusal = || Error::input("This method takes one pattern, without types or times.");
        (!is_pooled && *types == 1 && layout.domains[0].period.is_none())
            .then_some(())
            .ok_or_else(refusal)
    }

    /// The user's coefficients, from the first of those of the orthonormal covariates.
    pub(super) fn coefficients(&self, theta: &[f64]) -> Vec<f64> {
        (&self.basis * DVector::from_column_slice(&theta[..self.width()])).data.into()
    }

    pub(super) fn at(&self, theta: &[f64]) -> FittedTrend {
        let coefficients = self.coefficients(theta);
        let (theta, surfaces) = (theta[..self.width()].into(), self.strata.surfaces(&coefficients));
        FittedTrend { theta, coefficients, surfaces, log_likelihood: f64::NAN, converged: true }
    }

    /// The coefficients of the trend that is so many `times` that of `theta`.
    pub(super) fn scaled(&self, theta: &[f64], times: f64) -> Vec<f64> {
        theta.iter().zip(&self.unit).map(|(theta, unit)| theta + times.ln() * unit).collect()
    }

    /// The sums of the first block's orthonormal covariates over a pattern.
    pub(super) fn totals(&self, pattern: &Pattern) -> Vec<f64> {
        let mut totals = vec![0.0; self.width()];
        self.blocks[0].tally(pattern, &mut totals);
        totals
    }

    /// How many of the sample's patterns each block has.
    fn tally(&self, sample: &Sample) -> Vec<f64> {
        let mut counts = vec![0.0; self.strata.each.len()];
        sample.members.iter().for_each(|member| counts[member.stratum] += 1.0);
        (0..self.blocks.len()).map(|block| counts[block / self.strata.types]).collect()
    }

    /// The Poisson information, in the orthonormal covariates.
    pub fn information(&self, sample: &Sample, surfaces: &[Arc<Surface>]) -> DMatrix<f64> {
        let blocks = self.blocks.iter().zip(surfaces).zip(self.tally(sample));
        blocks.map(|((block, surface), count)| block.information(surface) * count).sum()
    }

    /// The projection on the directions of the orthonormal coefficients about which the sample says
    /// nothing, as when a level of a factor has lost its last pattern. `None` if none is so.
    pub(super) fn unseen(&self, sample: &Sample) -> Option<DMatrix<f64>> {
        let lost = self.blocks.iter().zip(self.tally(sample)).filter(|(_, count)| *count == 0.0);
        let slices = lost.flat_map(|(block, _)| &block.slices).filter(|_| self.width() > 0);
        let products = slices.map(|slice| slice.moments(slice.sizes.each_ref()).1 / self.volume);
        // The blocks' shares add up to the identity, so those directions have the eigenvalue one.
        let eigen = products.reduce(|a, b| a + b)?.symmetric_eigen();
        let axes = eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues);
        let axes = axes.filter(|(_, value)| **value > 1.0 - 1e-9);
        axes.map(|(axis, _)| axis * axis.transpose()).reduce(|a, b| a + b)
    }

    /// Sets to NaN the user's coefficients that the sample does not determine.
    pub(super) fn blank_unseen(&self, sample: &Sample, coefficients: &mut [f64]) {
        let Some(projection) = self.unseen(sample) else { return };
        let moved = &self.basis * projection;
        for (k, value) in coefficients.iter_mut().enumerate() {
            if moved.row(k).norm() > 1e-6 * self.basis.row(k).norm() {
                *value = f64::NAN;
            }
        }
    }

    /// The maximum of the Poisson likelihood.
    pub fn fit(&self, sample: &Sample) -> FittedTrend {
        let counted = self.blocks.iter().zip(self.tally(sample)).filter(|(_, count)| *count > 0.0);
        let slices =
            counted.flat_map(|(block, count)| block.slices.iter().map(move |slice| (slice, count)));
        let mut problem = Poisson { slices: slices.collect(), totals: vec![0.0; self.width()] };
        let mut rounded = Vec::new();
        let mut offsets = 0.0;
        for label in 0..sample.types {
            for member in sample.of_type(label).members {
                let index = member.stratum * sample.types + label;
                if self.blocks[index].design.time.is_some() && member.domain.time_steps.is_some() {
                    rounded.push((index, member));
                } else {
                    offsets += self.blocks[index].tally(&member.pattern, &mut problem.totals);
                }
            }
        }
        let mass = |(slice, count): &(&Slice, f64)| {
            count
                * slice
                    .factors
                    .iter()
                    .map(|factor| factor.weights.iter().sum::<f64>())
                    .product::<f64>()
        };
        let level = sample.count().max(1.0) / problem.slices.iter().map(mass).sum::<f64>();
        let mut theta = self.scaled(&vec![0.0; self.width()], level);
        let (unseen, bounds) = (self.unseen(sample), vec![UNBOUNDED; self.width()]);
        let exact = problem.totals.clone();
        let mut surfaces = if rounded.is_empty() { Vec::new() } else { self.at(&theta).surfaces };
        for round in 1.. {
            for (index, member) in &rounded {
                self.blocks[*index].share_out(
                    &member.pattern,
                    member.domain,
                    &surfaces[*index],
                    &mut problem.totals,
                );
            }
            let maximum = maximise(&problem, theta.clone(), unseen.as_ref(), &bounds);
            let is_settled = rounded.is_empty()
                || maximum.theta.iter().zip(&theta).all(|(new, old)| (new - old).abs() < 1e-5);
            let fitted = self.at(&maximum.theta);
            problem.totals.clone_from(&exact);
            if is_settled || round == MOST_ROUNDS {
                let mut log_likelihood = offsets
                    + if rounded.is_empty() {
                        maximum.value
                    } else {
                        problem.value(&maximum.theta, &mut Vec::new())
                    };
                for (index, member) in &rounded {
                    let (spans, period) =
                        (member.domain.spans(&member.pattern), member.domain.duration());
                    let rates =
                        fitted.surfaces[*index].rates(&member.pattern.points, &spans, period);
                    log_likelihood += rates.into_iter().map(f64::ln).sum::<f64>();
                }
                return FittedTrend { log_likelihood, converged: maximum.converged, ..fitted };
            }
            (theta, surfaces) = (fitted.theta, fitted.surfaces);
        }
        unreachable!("the rounds have an end")
    }

    /// The same for a data set of one.
    pub fn fit_pattern(&self, pattern: &Pattern) -> FittedTrend {
        self.fit(&self.strata.sample(Dataset::one(self.strata.domain_of(0), pattern)))
    }

    /// The same if the user wrote a formula, and otherwise nothing.
    pub(super) fn fit_if_given(&self, sample: &Sample) -> FittedTrend {
        if self.strata.is_given {
            self.fit(sample)
        } else {
            FittedTrend { converged: true, ..Default::default() }
        }
    }

    /// Writes each group's open levels, which are the means of the `surfaces`. A group without a
    /// pattern gets NaN for all its values.
    pub(super) fn set_levels(
        &self,
        family: &Family,
        sample: &Sample,
        surfaces: &[Arc<Surface>],
        values: &mut [f64],
    ) {
        let (parameters, levels) = (family.parameters(), family.levels());
        for (group, values) in values.chunks_mut(parameters.len()).enumerate() {
            let sample = sample.of_group(group).under(surfaces);
            for (label, &level) in levels.iter().enumerate() {
                values[level] = parameters[level].fixed().unwrap_or_else(|| sample.level(label));
            }
            if sample.members.is_empty() {
                values.fill(f64::NAN);
            }
        }
    }
}

/// The inverse of the triangular factor of some sets of covariates, whose rows are weighted by their
/// shares of the `total` volume.
pub(super) fn orthonormal_basis(
    sets: &[(&[Vec<f64>], Vec<f64>)],
    total: f64,
) -> Result<DMatrix<f64>> {
    let count = sets[0].0.len();
    let roots: Vec<f64> =
        sets.iter().flat_map(|set| &set.1).map(|size| (size / total).sqrt()).collect();
    let mut weighted = DMatrix::zeros(roots.len().max(count), count);
    for (k, mut column) in weighted.column_iter_mut().enumerate() {
        let values = sets.iter().flat_map(|set| &set.0[k]).zip(&roots);
        column.iter_mut().zip(values).for_each(|(entry, (value, root))| *entry = root * value);
    }
    let lengths: Vec<f64> = weighted.column_iter().map(|column| column.norm()).collect();
    let triangle = if count == 0 { weighted.resize(0, 0, 0.0) } else { weighted.qr().unpack_r() };
    if let Some(column) = (0..count).find(|&k| triangle[(k, k)] <= 1e-11 * lengths[k]) {
        return Err(Error::input(format!(
            "Column {} of the trend's model matrix is determined by the earlier ones. Drop a term, or \
             centre the coordinates.",
            column + 1
        )));
    }
    Ok(triangle.solve_upper_triangular(&DMatrix::identity(count, count)).expect("it is regular"))
}

/// The log-likelihood, but for the offsets at the events.
struct Poisson<'a> {
    /// Each with its number of patterns.
    slices: Vec<(&'a Slice, f64)>,
    totals: Vec<f64>,
}

impl Concave for Poisson<'_> {
    type Masses = Vec<[Vec<f64>; 2]>;

    fn value(&self, theta: &[f64], masses: &mut Self::Masses) -> f64 {
        masses.resize(self.slices.len(), Default::default());
        let integral = |((slice, count), [rows, spells]): (&(&Slice, f64), &mut [Vec<f64>; 2])| {
            count * slice.factors[0].value(theta, rows) * slice.factors[1].value(theta, spells)
        };
        theta.iter().zip(&self.totals).map(|(theta, total)| theta * total).sum::<f64>()
            - self.slices.iter().zip(masses).map(integral).sum::<f64>()
    }

    fn derivatives(&self, masses: &Self::Masses) -> (DVector<f64>, DMatrix<f64>) {
        let mut gradient = DVector::from_column_slice(&self.totals);
        let mut information = DMatrix::zeros(gradient.len(), gradient.len());
        for (&(slice, count), masses) in self.slices.iter().zip(masses) {
            let (first, second) = slice.moments(masses.each_ref());
            gradient -= first * count;
            information += second * count;
        }
        (gradient, information)
    }
}

/// Newton's method for a problem whose first coefficients are a trend's. It stays still along any
/// directions that are [`Trend::unseen`].
pub(super) fn maximise(
    problem: &impl Concave,
    start: Vec<f64>,
    unseen: Option<&DMatrix<f64>>,
    bounds: &[Bounds],
) -> Maximum {
    match unseen {
        Some(projection) => newton(&Anchored { problem, projection }, start, bounds),
        None => newton(problem, start, bounds),
    }
}

struct Anchored<'a, P> {
    problem: &'a P,
    projection: &'a DMatrix<f64>,
}

impl<P: Concave> Concave for Anchored<'_, P> {
    type Masses = P::Masses;

    fn value(&self, theta: &[f64], masses: &mut P::Masses) -> f64 {
        self.problem.value(theta, masses)
    }

    fn derivatives(&self, masses: &P::Masses) -> (DVector<f64>, DMatrix<f64>) {
        let (gradient, mut information) = self.problem.derivatives(masses);
        let mut corner = information.view_mut((0, 0), self.projection.shape());
        corner += self.projection;
        (gradient, information)
    }
}

#[cfg(test)]
mod tests;
