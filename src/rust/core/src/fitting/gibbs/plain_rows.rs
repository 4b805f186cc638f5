//! The rows that patterns without types give once the ranges are fixed.

use super::cells::Cell;
use super::classes::Interior;
use super::events::Events;
use super::lattice::Node;
use super::quadrature::Quadrature;
use super::rows::{Row, Rows};
use crate::Result;
use crate::fitting::trend::Site;
use crate::process::Term;

impl Quadrature<'_, '_> {
    /// Each pattern adds its events inside the border and then, unless one is impossible, the nodes.
    pub fn plain_rows<'b>(
        &self,
        terms: &[Term],
        patterns: impl Iterator<Item = &'b Events<'b>>,
        interior: Option<&Interior>,
    ) -> Result<Rows> {
        let Self { method, trend, domain, lattice, cells, border, rounding, task, .. } = *self;
        // Without a trend, the patterns of a stratum have most of their rows in common.
        let merges = method.trend.strata.is_pooled && trend.design.is_flat();
        let (mut rows, row) =
            (self.empty(0..method.model.strengths.len(), merges), &mut Row::default());
        let (period, is_timed) = (domain.period.unwrap_or(0.0), trend.design.time.is_some());
        let is_timely = |time: f64| time.min(period - time) >= border.time;
        // Each term has a factor for every event or node.
        let find_row = |row: &mut Row, site: Site, factors: &[Vec<f64>], index: usize| {
            row.reset(trend, site);
            let each = factors.iter().zip(&method.is_open);
            each.for_each(|(term, &is_open)| row.multiply(term[index], is_open));
        };
        for events @ Events { grid, times, .. } in patterns {
            let counts = |&slot: &usize| {
                border.is_interior(grid.point(slot), &domain.window) && is_timely(times[slot])
            };
            let inner: Vec<usize> = (0..times.len()).filter(counts).collect();
            let factors: Vec<_> =
                terms.iter().map(|term| events.factors(term, &inner, rounding)).collect();
            for (index, &slot) in inner.iter().enumerate() {
                find_row(row, trend.site(grid.point(slot), times[slot]), &factors, index);
                rows.add_event(row);
            }
            if !rows.is_possible() {
                break;
            }

            if let Some((interior, discs)) =
                interior.and_then(|one| Some(one).zip(events.discs(terms)))
            {
                let classes = interior.classes(discs.into_iter(), task)?;
                let places = || classes.iter().map(|cell| cell.node.place());
                let factors = terms.iter().map(|term| events.factors_at(term, places(), task));
                let factors = factors.collect::<Result<Vec<_>>>()?;
                for (class, cell) in classes.iter().enumerate() {
                    find_row(row, Site { row: 0, spell: 0 }, &factors, class);
                    let index = rows.index_of(row);
                    rows.add_node(index, row, cell.share);
                }
                continue;
            }

            let factors = terms.iter().map(|term| {
                let mut factors = lattice.factors(term, events, border.distance, task)?;
                factors.extend(events.factors_at(
                    term,
                    cells.nodes.iter().map(Node::place),
                    task,
                )?);
                Ok(factors)
            });
            let factors = factors.collect::<Result<Vec<_>>>()?;
            // Neighbouring nodes are mostly alike, and then make one row.
            let (mut last, mut index) = (None::<(usize, Site)>, 0);
            let timely = self.nodes().filter(|cell| is_timely(cell.node.time));
            timely.for_each(|Cell { index: pixel, node, design_row, share }| {
                let spell = if is_timed { trend.spell(node.time) } else { 0 };
                let site = Site { row: design_row, spell };
                let is_alike = |(last, last_site): (usize, Site)| {
                    last_site == site && factors.iter().all(|term| term[last] == term[pixel])
                };
                if !last.is_some_and(is_alike) {
                    find_row(row, site, &factors, pixel);
                    (index, last) = (rows.index_of(row), Some((pixel, site)));
                }
                rows.add_node(index, row, share);
            });
        }
        Ok(rows)
    }
}
