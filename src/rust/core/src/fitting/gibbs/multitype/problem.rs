//! The rows that each type of a pattern gives once the ranges are fixed.

use super::MultitypePseudolikelihood;
use crate::fitting::gibbs::Border;
use crate::fitting::gibbs::cells::Cell;
use crate::fitting::gibbs::rows::{Row, Rows};
use crate::geometry::Point;
use crate::models::multitype::gibbs::{Configuration, Scratch, TypedPotential};
use crate::{Result, Task};

impl MultitypePseudolikelihood {
    /// The block of one type. It gets no nodes, and so has no room, if the type has an impossible
    /// point or none inside the border.
    pub(super) fn rows(
        &self,
        potential: &TypedPotential,
        label: usize,
        data: &Configuration,
        border: Border,
        rounding: f64,
        task: &Task,
    ) -> Result<Rows> {
        let Self { model, domain, trend, lattice, .. } = self;
        let felt: Vec<Option<usize>> =
            potential.felt_by(label).map(|term| model.open_strength(term.strength?)).collect();
        let strengths = felt.iter().flatten().map(|k| self.trend_count() + k);
        let coefficients = (0..self.trend_count()).chain(strengths).collect();
        let mut rows = Rows::new(coefficients, &model.settings, lattice.pixel_area, true);
        let scratch = &mut Scratch::default();
        let mut find_row = |row: &mut Row, p: Point, design_row, others: &Configuration, except| {
            let design_row = trend.joint_class(label, design_row);
            row.reset(trend.joint.problem.columns.iter().map(|column| column[design_row]));
            let mut strengths = felt.iter();
            potential.factors(others, (p, label as u32), except, scratch, |factor| {
                row.multiply(factor, strengths.next().is_some_and(Option::is_some))
            });
            row.offset_by(trend.joint.design.offsets[design_row]);
        };

        let row = &mut Row::default();
        let mut blurred = data.clone();
        for (index, &(p, point_type)) in data.members().iter().enumerate() {
            if point_type as usize != label || !border.is_interior(p, &domain.window) {
                continue;
            }
            // A pair exactly at a range is within it, but rounding may have broken a hard core.
            blurred.slack = domain.window.resolution();
            let design_row = trend.designs[label].class(p);
            find_row(row, p, design_row, &blurred, index);
            if row.fixed == 0.0 && rounding > 0.0 {
                blurred.slack = -rounding;
                find_row(row, p, design_row, &blurred, index);
            }
            rows.add_event(row);
        }
        if !(rows.has_interior && rows.is_possible()) {
            return Ok(rows);
        }

        let inside = |depth| model.settings.share_inside(depth);
        for Cell { node, design_row, share, .. } in
            self.cells[label].cells(lattice, border.distance, inside)
        {
            task.check()?;
            find_row(row, node.location, design_row, data, usize::MAX);
            if row.fixed != 0.0 {
                let index = rows.index_of(row);
                task.allow_points((index * row.covariates.len()) as f64 / 2.0)?;
                rows.add_node(index, row, share);
            }
        }
        Ok(rows)
    }
}
