//! A multitype chain's changing set of points, on the grid that the other chains use.

use std::cell::Cell;

use super::configuration::{Near, Searchable};
use crate::models::gibbs::cell_grid::CellGrid;
use crate::models::gibbs::torus::{SimulationTorus, Site};

/// A point's index is its slot in the grid.
pub(super) struct TypedGrid<'a> {
    pub grid: CellGrid<'a>,
    /// By slot.
    labels: Vec<u32>,
    /// The neighbours that its searches have met.
    pub visits: Cell<usize>,
}

impl<'a> TypedGrid<'a> {
    pub fn new(torus: &'a SimulationTorus, capacity: f64) -> Self {
        Self { grid: CellGrid::new(torus, capacity), labels: Vec::new(), visits: Cell::new(0) }
    }

    #[inline]
    pub fn insert(&mut self, site: Site, label: u32) {
        let slot = self.grid.insert(site) as usize;
        if slot >= self.labels.len() {
            self.labels.resize(self.grid.slot_count(), 0);
        }
        self.labels[slot] = label;
    }

    /// The site, the type and the slot of the member at a position.
    #[inline]
    pub fn member(&self, position: usize) -> (Site, u32, usize) {
        let slot = self.grid.members()[position];
        (self.grid.site(slot), self.labels[slot as usize], slot as usize)
    }

    pub fn len(&self) -> usize {
        self.grid.members().len()
    }

    pub fn members(&self) -> impl Iterator<Item = (Site, u32, usize)> {
        (0..self.len()).map(|position| self.member(position))
    }
}

impl Searchable for TypedGrid<'_> {
    type Place = Site;

    fn place(&self, index: usize) -> Site {
        self.grid.site(index as u32)
    }

    #[inline]
    fn visit(&self, site: Site, reach: f64, mut visit: impl FnMut(Near) -> bool) {
        self.grid.visit_near(site, |slot| {
            self.visits.set(self.visits.get() + 1);
            let (lag, index) = (self.grid.lag(site, slot), slot as usize);
            let near = Near { lag, squared: lag.norm_squared(), label: self.labels[index], index };
            near.squared > reach * reach || visit(near)
        });
    }
}
