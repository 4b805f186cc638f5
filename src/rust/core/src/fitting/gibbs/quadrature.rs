//! What the rows of one stratum and type are built from, inside one border.

use super::cells::{Cell, Cells};
use super::classes::Interior;
use super::lattice::Lattice;
use super::rows::Rows;
use super::{Border, Pseudolikelihood};
use crate::Task;
use crate::data::Domain;
use crate::fitting::trend::Block;

pub(super) struct Quadrature<'a, 't> {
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
    pub task: &'t Task,
}

impl<'a, 't> Quadrature<'a, 't> {
    pub fn new(
        method: &'a Pseudolikelihood,
        block: usize,
        border: Border,
        rounding: f64,
        task: &'t Task,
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
        Rows::new(coefficients, width, &self.method.model.settings, volume, merges)
    }

    #[inline]
    pub fn nodes(&self) -> impl Iterator<Item = Cell<'a>> + use<'a> {
        let settings = &self.method.model.settings;
        let inside = |depth| settings.share_inside(depth);
        self.cells.cells(self.lattice, self.border.distance, inside)
    }

    /// `None` unless the nodes are evenly spaced, and differ only in their places.
    pub fn interior(&self) -> Option<Interior<'a>> {
        let is_even = !self.method.model.settings.is_logistic() && self.domain.period.is_none();
        (is_even && self.trend.design.is_flat())
            .then(|| Interior::new(self.lattice, self.border.distance, self.nodes()))
    }
}
