//! The linear predictor of a data set.
//!
//! It has a block for each stratum and type, and one set of coefficients. Its covariates are made
//! orthonormal, so that Newton's method is well conditioned whatever the user's origin and units.

mod block;
mod poisson;
mod refitted;
mod sandwich;

use std::sync::Arc;

use block::Slice;
pub(super) use block::{Block, Site};
use nalgebra::{DMatrix, DVector};
pub(super) use poisson::maximise;
pub use refitted::Refitted;
pub use sandwich::Sandwich;

use super::estimator::Estimate;
use super::sample::Sample;
use super::strata::{Strata, mismatch};
use crate::data::{Domain, Pattern};
use crate::description::Family;
use crate::process::{Design, Surface};
use crate::{Error, Result};

pub struct Trend {
    pub strata: Strata,
    /// One for each of the strata's designs.
    pub(super) blocks: Vec<Block>,
    /// From coefficients of the orthonormal covariates to the user's.
    pub basis: DMatrix<f64>,
    /// Those of the predictor that is nearest to one everywhere.
    unit: Vec<f64>,
    /// The part of those that each block gives.
    block_units: Vec<Vec<f64>>,
    volume: f64,
}

#[derive(Clone, Default)]
pub struct FittedTrend {
    /// The coefficients of the orthonormal covariates, and the user's.
    pub theta: Vec<f64>,
    pub coefficients: Vec<f64>,
    /// One for each block.
    pub surfaces: Vec<Arc<Surface>>,
    /// These two mean something only for the Poisson fit.
    pub log_likelihood: f64,
    pub converged: bool,
}

/// The family's values for each group in turn, with the trend that was fitted along with them.
pub type JointFit = Estimate<FittedTrend>;

impl Trend {
    /// Fails with the number of the first covariate that the earlier ones determine.
    pub fn new(strata: Strata) -> Result<Self> {
        let lacks_types = |domain: &Domain| domain.types != Some(strata.types as u32);
        if strata.types > 1 && strata.layout.domains.iter().any(lacks_types) {
            return Err(mismatch());
        }
        let block = |(k, design): (usize, &Arc<Design>)| {
            Block::new(design.clone(), strata.domain_of(k).duration())
        };
        let mut blocks: Vec<Block> = strata.designs.iter().enumerate().map(block).collect();
        let volume = blocks.iter().flat_map(|block| &block.slices).map(Slice::volume).sum();
        let rows: Vec<_> = blocks.iter().flat_map(Block::weighted_rows).collect();
        let basis = orthonormal_basis(&rows, volume)?;
        blocks.iter_mut().for_each(|block| block.change_basis(&basis));
        let mut unit = vec![0.0; basis.ncols()];
        let mut block_units = vec![unit.clone(); blocks.len()];
        for (block, part) in blocks.iter().zip(&mut block_units) {
            for (columns, volumes) in block.weighted_rows() {
                for (k, column) in columns.iter().enumerate() {
                    let mean =
                        column.iter().zip(&volumes).map(|(x, v)| x * v).sum::<f64>() / volume;
                    (unit[k], part[k]) = (unit[k] + mean, part[k] + mean);
                }
            }
        }
        Ok(Self { strata, blocks, basis, unit, block_units, volume })
    }

    /// That of one pattern, with a design for each of its types.
    #[cfg(test)]
    pub fn one(domain: &Domain, designs: Vec<Design>) -> Result<Self> {
        Self::new(Strata::new(&Arc::new(domain.clone().into()), None, vec![0], designs, true)?)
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
        if *is_pooled || *types > 1 || layout.domains[0].period.is_some() {
            return Err(Error::input("This method takes one pattern, without types or times."));
        }
        Ok(())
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

    /// The nearest that the trend can come to a factor for each type of each group in turn.
    pub(super) fn scaled_by_group(&self, theta: &[f64], factors: &[f64]) -> Vec<f64> {
        let (mut theta, types) = (theta.to_vec(), self.strata.types);
        for (k, unit) in self.block_units.iter().enumerate() {
            let factor = factors[self.strata.each[k / types].group * types + k % types];
            let shift = if factor.is_normal() { factor.ln() } else { 0.0 };
            theta.iter_mut().zip(unit).for_each(|(theta, unit)| *theta += shift * unit);
        }
        theta
    }

    /// The sums of the first block's orthonormal covariates over a pattern.
    pub(super) fn totals(&self, pattern: &Pattern) -> Vec<f64> {
        let mut totals = vec![0.0; self.width()];
        self.blocks[0].tally(pattern, &mut totals);
        totals
    }

    /// Each block, with the number of the sample's patterns that it has.
    fn tally(&self, sample: &Sample) -> impl Iterator<Item = (&Block, f64)> {
        let mut counts = vec![0.0; self.blocks.len()];
        for member in &sample.members {
            counts[member.block..][..sample.types].iter_mut().for_each(|count| *count += 1.0);
        }
        self.blocks.iter().zip(counts)
    }

    /// The Poisson information, in the orthonormal covariates.
    pub fn information(&self, sample: &Sample, surfaces: &[Arc<Surface>]) -> DMatrix<f64> {
        let blocks = self.tally(sample).zip(surfaces);
        blocks.map(|((block, count), surface)| block.information(surface) * count).sum()
    }

    /// The projection on the directions of the orthonormal coefficients about which the sample says
    /// nothing, as when a level of a factor has lost its last pattern. `None` if none is so.
    pub(super) fn unseen(&self, sample: &Sample) -> Option<DMatrix<f64>> {
        let lost = self.tally(sample).filter(|(_, count)| *count == 0.0);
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

    /// Writes each group's open levels, which are the means of its trend. A group without a
    /// pattern gets NaN for all its values.
    pub(super) fn set_levels(&self, family: &Family, sample: &Sample, fit: &mut JointFit) {
        let Estimate { values, process: FittedTrend { surfaces, .. }, .. } = fit;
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

#[cfg(test)]
mod tests;
