//! What a pseudolikelihood prepares once for all the data sets of a layout.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::cells::Cells;
use super::lattice::Lattice;
use super::model::Model;
use super::{Border, PseudoSettings, Variant};
use crate::data::Domain;
use crate::description::{Family, Role};
use crate::fitting::trend::Trend;
use crate::models::multitype::gibbs::TypedPotential;
use crate::{Error, Result, Task};

/// Its coefficients are the trend's, and then each group's strengths. All have the same ranges.
pub struct Pseudolikelihood {
    pub(super) model: Model,
    pub(super) trend: Arc<Trend>,
    /// One for each domain.
    lattices: Vec<Lattice>,
    /// One for each of the trend's blocks.
    pub(super) cells: Vec<Cells>,
    /// For each block that varies in time: its period, and its mean covariates in each spell.
    spell_means: Vec<(f64, DMatrix<f64>)>,
    /// Without types: whether each term's strength is open.
    pub(super) is_open: Vec<bool>,
}

impl Pseudolikelihood {
    pub fn new(
        family: Family,
        trend: Arc<Trend>,
        settings: PseudoSettings,
        task: &Task,
    ) -> Result<Self> {
        let Trend { strata, blocks, .. } = &*trend;
        let domains = &strata.layout.domains;
        if family.root().find(Role::Activity).is_none() {
            return Err(Error::input("A pseudolikelihood needs a Gibbs model."));
        }
        if family.as_multitype().is_some() && domains.iter().any(|domain| domain.period.is_some()) {
            return Err(Error::input("No Gibbs model has both types and times."));
        }
        if settings.variant == Variant::HuangOgata {
            trend.require_plain()?;
        }
        let lattices = task.quiet().share(domains.len(), |place, task| {
            let Domain { window, period, .. } = &domains[place];
            let duration = period.unwrap_or(0.0);
            Lattice::new(window, settings.spacing, settings.is_logistic(), duration, task)
        })?;
        let cells = task.quiet().share(blocks.len(), |k, _| {
            let place = strata.each[k / strata.types].place;
            Ok(Cells::new(&lattices[place], &domains[place].window, &blocks[k]))
        })?;
        let timed = (0..blocks.len()).filter(|&k| blocks[k].design.slice_of().len() > 1);
        let spell_means =
            timed.map(|k| (strata.domain_of(k).duration(), blocks[k].spell_means())).collect();
        let model = Model::new(
            family,
            settings,
            domains.iter().map(Domain::duration).fold(f64::INFINITY, f64::min),
        );
        // A part has one term for each of its strengths, and one if it has none.
        let mut is_open = Vec::new();
        for part in model.family.root().children() {
            let first = is_open.len();
            is_open.extend(
                part.with_role(Role::is_strength).map(|k| model.open_strength(k).is_some()),
            );
            is_open.resize(is_open.len().max(first + 1), false);
        }
        Ok(Self { model, trend, lattices, cells, spell_means, is_open })
    }

    pub(super) fn has_types(&self) -> bool {
        self.model.family.as_multitype().is_some()
    }

    pub(super) fn typed_potential(&self, values: &[f64]) -> Result<TypedPotential> {
        TypedPotential::new(self.model.family.with(values), self.trend.strata.types)
    }

    pub(super) fn lattice_of(&self, block: usize) -> &Lattice {
        &self.lattices[self.trend.strata.each[block / self.trend.strata.types].place]
    }

    /// The coefficient of a group's first open strength.
    pub(super) fn first_strength(&self, group: usize) -> usize {
        self.trend.width() + group * self.model.strengths.len()
    }

    /// The border, without its part in time if the trend would be extrapolated there. That is so if a
    /// spell in the border has more leverage than any spell inside it.
    pub(super) fn without_extrapolation(&self, border: Border) -> Border {
        let is_interpolated = |(period, spells): &(f64, DMatrix<f64>)| {
            let skipped = ((border.time / period * spells.ncols() as f64).round() as usize)
                .min(spells.ncols() / 2);
            let kept = spells.ncols() - 2 * skipped;
            let inner = spells.columns(skipped, kept);
            // The ridge stands in for the covariates that do not vary in time.
            let ridge = DMatrix::identity(spells.nrows(), spells.nrows()) * (1e-9 * kept as f64);
            (inner * inner.transpose() + ridge).cholesky().is_some_and(|factor| {
                let leverages = factor.solve(spells).component_mul(spells).row_sum();
                leverages.max() <= 1.01 * leverages.columns(skipped, kept).max()
            })
        };
        if border.time == 0.0 || self.spell_means.iter().all(is_interpolated) {
            border
        } else {
            Border { time: 0.0, ..border }
        }
    }

    /// Whether some term of the trend cannot be estimated inside the border, as when a region lies
    /// along the window's edge. Without a border, the eigenvalues of the products would all be equal.
    pub(super) fn hides_term(&self, border: Border) -> bool {
        let products = |(k, cells): (usize, &Cells)| {
            cells.products(self.lattice_of(k), border.distance, &self.trend.blocks[k])
        };
        self.trend.width() > 1 && {
            let sum: DMatrix<f64> = self.cells.iter().enumerate().map(products).sum();
            let spreads = sum.symmetric_eigenvalues();
            spreads.min() < 1e-10 * spreads.max()
        }
    }
}
