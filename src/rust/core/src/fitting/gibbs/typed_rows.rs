//! The rows that one type gives once the ranges are fixed. Only the terms that it feels appear.

use std::sync::OnceLock;

use super::cells::Cell;
use super::classes::Interior;
use super::events::Disc;
use super::quadrature::Quadrature;
use super::rows::{Row, Rows};
use crate::Result;
use crate::fitting::trend::Site;
use crate::geometry::Point;
use crate::models::multitype::gibbs::{Configuration, Scratch, TypedPotential};

/// A pattern with types, ready to be searched.
pub(super) struct TypedEvents<'a> {
    pub data: Configuration,
    /// The classes of nodes for the first type. They serve every type that has the same steps.
    pub classes: OnceLock<Result<Vec<Cell<'a>>>>,
}

impl<'a> Quadrature<'a, '_> {
    /// Each pattern adds its points inside the border and then, unless one is impossible, the nodes.
    pub fn typed_rows<'b>(
        &self,
        potential: &TypedPotential,
        patterns: impl Iterator<Item = &'b TypedEvents<'a>>,
        interior: Option<&Interior<'a>>,
    ) -> Result<Rows>
    where
        'a: 'b,
    {
        let Self { method, trend, domain, label, border, rounding, task, .. } = *self;
        let felt: Vec<Option<usize>> = potential
            .felt_by(label)
            .map(|term| method.model.open_strength(term.strength?))
            .collect();
        let stepped = interior.filter(|_| trend.design.is_flat()).zip(potential.steps(label));
        let merges = stepped.is_none() || method.trend.strata.is_pooled;
        let (mut rows, row) =
            (self.empty(felt.iter().flatten().copied(), merges), &mut Row::default());
        let scratch = &mut Scratch::default();
        let mut find_row = |row: &mut Row, p: Point, design_row, others: &Configuration, except| {
            row.reset(trend, Site { row: design_row, spell: 0 });
            let mut strengths = felt.iter();
            potential.factors(others, (p, label as u32), except, scratch, |factor| {
                row.multiply(factor, strengths.next().is_some_and(Option::is_some))
            });
        };
        for TypedEvents { data, classes } in patterns {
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

            let mut add = |Cell { node, design_row, share, .. }: Cell| {
                find_row(row, node.location, design_row, data, usize::MAX);
                if row.fixed != 0.0 {
                    let index = rows.index_of(row);
                    task.allow_points((index * row.covariates.len()) as f64 / 2.0)?;
                    rows.add_node(index, row, share);
                }
                task.check()
            };
            let Some((interior, steps)) = &stepped else {
                self.nodes().try_for_each(add)?;
                continue;
            };
            let find = || interior.classes(discs(data, steps), task);
            let is_usual = Some(steps) == potential.steps(0).as_ref();
            let classes = if is_usual { classes.get_or_init(find).clone() } else { find() };
            classes?.into_iter().try_for_each(&mut add)?;
        }
        Ok(rows)
    }
}

/// The discs about each point, whose radii are the `steps` of its type.
fn discs(data: &Configuration, steps: &[Vec<f64>]) -> impl Iterator<Item = Disc> {
    data.members().iter().flat_map(|&(centre, label)| {
        let radii = steps[label as usize].iter().zip(u64::from(label) << 32..);
        radii.map(move |(&radius, kind)| Disc { centre, radius, kind })
    })
}
