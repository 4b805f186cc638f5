//! The rows that each type of a pattern gives once the ranges are fixed.

use super::cells::Cell;
use super::rows::{Row, Rows};
use super::{Border, Pseudolikelihood};
use crate::fitting::trend::Site;
use crate::geometry::Point;
use crate::models::multitype::gibbs::{Configuration, Scratch, TypedPotential};
use crate::{Result, Task};

impl Pseudolikelihood {
    /// For each term that a type feels, its place among the open strengths if it has one. Only those
    /// appear in the type's rows.
    pub(super) fn felt<'a>(
        &'a self,
        potential: &'a TypedPotential,
        label: usize,
    ) -> impl Iterator<Item = Option<usize>> {
        potential.felt_by(label).map(|term| self.model.open_strength(term.strength?))
    }

    /// Adds the block's points inside the border and then, unless one is impossible, the nodes.
    pub(super) fn add_typed(
        &self,
        rows: &mut Rows,
        block: usize,
        (potential, data): (&TypedPotential, &Configuration),
        border: Border,
        rounding: f64,
        task: &Task,
    ) -> Result<()> {
        let (trend, domain) = (&self.trend.blocks[block], self.trend.strata.domain_of(block));
        let label = block % self.trend.strata.types;
        let is_open: Vec<bool> = self.felt(potential, label).map(|open| open.is_some()).collect();
        let scratch = &mut Scratch::default();
        let mut find_row = |row: &mut Row, p: Point, design_row, others: &Configuration, except| {
            row.reset(trend, Site { row: design_row, spell: 0 });
            let mut is_open = is_open.iter();
            potential.factors(others, (p, label as u32), except, scratch, |factor| {
                row.multiply(factor, is_open.next() == Some(&true))
            });
        };

        let row = &mut Row::default();
        let mut blurred = data.clone();
        for (index, &(p, point_type)) in data.members().iter().enumerate() {
            if point_type as usize != label || !border.is_interior(p, &domain.window) {
                continue;
            }
            // A pair exactly at a range is within it, but rounding may have broken a hard core.
            blurred.slack = domain.window.resolution();
            let design_row = trend.design.row(p);
            find_row(row, p, design_row, &blurred, index);
            if row.fixed == 0.0 && rounding > 0.0 {
                blurred.slack = -rounding;
                find_row(row, p, design_row, &blurred, index);
            }
            rows.add_event(row);
        }
        if !rows.is_possible() {
            return Ok(());
        }

        let inside = |depth| self.model.settings.share_inside(depth);
        for Cell { node, design_row, share, .. } in
            self.cells[block].cells(self.lattice_of(block), border.distance, inside)
        {
            task.check()?;
            find_row(row, node.location, design_row, data, usize::MAX);
            if row.fixed != 0.0 {
                let index = rows.index_of(row);
                task.allow_points((index * row.covariates.len()) as f64 / 2.0)?;
                rows.add_node(index, row, share);
            }
        }
        Ok(())
    }
}
