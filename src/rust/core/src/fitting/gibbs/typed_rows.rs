//! The rows that one type gives once the ranges are fixed. Only the terms that it feels appear.

use super::cells::Cell;
use super::quadrature::Quadrature;
use super::rows::{Row, Rows};
use crate::Result;
use crate::fitting::trend::Site;
use crate::geometry::Point;
use crate::models::multitype::gibbs::{Configuration, Scratch, TypedPotential};

impl Quadrature<'_> {
    /// Each pattern adds its points inside the border and then, unless one is impossible, the nodes.
    pub fn typed_rows<'b>(
        &self,
        potential: &TypedPotential,
        patterns: impl Iterator<Item = &'b Configuration>,
    ) -> Result<Rows> {
        let Self { method, trend, domain, label, border, rounding, task, .. } = *self;
        let felt: Vec<Option<usize>> = potential
            .felt_by(label)
            .map(|term| method.model.open_strength(term.strength?))
            .collect();
        let (mut rows, row) =
            (self.empty(felt.iter().flatten().copied(), true), &mut Row::default());
        let scratch = &mut Scratch::default();
        let mut find_row = |row: &mut Row, p: Point, design_row, others: &Configuration, except| {
            row.reset(trend, Site { row: design_row, spell: 0 });
            let mut strengths = felt.iter();
            potential.factors(others, (p, label as u32), except, scratch, |factor| {
                row.multiply(factor, strengths.next().is_some_and(Option::is_some))
            });
        };
        for data in patterns {
            let mut blurred = data.clone();
            for (index, &(p, point_type)) in data.members().iter().enumerate() {
                if point_type as usize != label || !border.is_interior(p, &domain.window) {
                    continue;
                }
                // A pair exactly at a range is within it, but rounding may have broken a hard core.
                blurred.slack = domain.window.resolution();
                find_row(row, p, trend.design.row(p), &blurred, index);
                if row.fixed == 0.0 && rounding > 0.0 {
                    blurred.slack = -rounding;
                    find_row(row, p, trend.design.row(p), &blurred, index);
                }
                rows.add_event(row);
            }
            if !rows.is_possible() {
                break;
            }

            for Cell { node, design_row, share, .. } in self.nodes() {
                task.check()?;
                find_row(row, node.location, design_row, data, usize::MAX);
                if row.fixed != 0.0 {
                    let index = rows.index_of(row);
                    task.allow_points((index * row.covariates.len()) as f64 / 2.0)?;
                    rows.add_node(index, row, share);
                }
            }
        }
        Ok(rows)
    }
}
