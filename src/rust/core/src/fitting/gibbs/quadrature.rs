//! What the rows of one stratum and type are built from, inside one border.

use super::cells::{Cell, Cells};
use super::lattice::Lattice;
use super::rows::Rows;
use super::{Border, Pseudolikelihood};
use crate::Task;
use crate::data::Domain;
use crate::fitting::trend::Block;

pub(super) struct Quadrature<'a> {
    pub method: &'a Pseudolikelihood,
    pub trend: &'a Block,
    pub domain: &'a Domain,
    pub lattice: &'a Lattice,
    pub cells: &'a Cells,
    pub label: usize,
    group: usize,
    pub border: Border,
    /// A pair within a hard core is taken to be this much farther apart.
    pub rounding: f64,
    pub task: &'a Task,
}

impl<'a> Quadrature<'a> {
    pub fn new(
        method: &'a Pseudolikelihood,
        block: usize,
        border: Border,
        rounding: f64,
        task: &'a Task,
    ) -> Self {
        let (strata, trend) = (&method.trend.strata, &method.trend.blocks[block]);
        let (domain, lattice) = (strata.domain_of(block), method.lattice_of(block));
        let (label, group) = (block % strata.types, strata.each[block / strata.types].group);
        let cells = &method.cells[block];
        Self { method, trend, domain, lattice, cells, label, group, border, rounding, task }
    }

    /// A block without rows, in the trend's covariates and those of the open `strengths`.
    pub fn empty(&self, strengths: impl Iterator<Item = usize>, merges: bool) -> Rows {
        let (width, first) = (self.method.trend.width(), self.method.first_strength(self.group));
        let coefficients = (0..width).chain(strengths.map(|k| first + k)).collect();
        let volume = self.lattice.pixel_area * self.domain.duration();
        Rows::new(coefficients, &self.method.model.settings, volume, merges)
    }

    #[inline]
    pub fn nodes(&self) -> impl Iterator<Item = Cell<'_>> {
        let settings = &self.method.model.settings;
        let inside = |depth| settings.share_inside(depth);
        self.cells.cells(self.lattice, self.border.distance, inside)
    }
}
