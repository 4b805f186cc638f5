//! The rows that a pattern without types gives once the ranges are fixed.

use super::cells::Cell;
use super::events::Events;
use super::rows::{Row, Rows};
use super::{Border, Pseudolikelihood};
use crate::fitting::trend::Site;
use crate::process::Term;
use crate::{Result, Task};

impl Pseudolikelihood {
    /// Adds the events inside the border and then, unless one is impossible, the nodes.
    pub(super) fn add_plain(
        &self,
        rows: &mut Rows,
        block: usize,
        (terms, events): (&[Term], &Events),
        border: Border,
        rounding: f64,
        task: &Task,
    ) -> Result<()> {
        let (trend, domain) = (&self.trend.blocks[block], self.trend.strata.domain_of(block));
        let period = domain.period.unwrap_or(0.0);
        let is_timely = |time: f64| time.min(period - time) >= border.time;
        // Each term has a factor for every event or node.
        let find_row = |row: &mut Row, site: Site, factors: &[Vec<f64>], index: usize| {
            row.reset(trend, site);
            factors
                .iter()
                .zip(&self.is_open)
                .for_each(|(term, &is_open)| row.multiply(term[index], is_open));
        };
        let counts = |&slot: &usize| {
            border.is_interior(events.grid.point(slot), &domain.window)
                && is_timely(events.times[slot])
        };
        let interior: Vec<usize> = (0..events.times.len()).filter(counts).collect();
        let factors: Vec<Vec<f64>> =
            terms.iter().map(|term| events.factors(term, &interior, rounding)).collect();
        let row = &mut Row::default();
        for (index, &slot) in interior.iter().enumerate() {
            find_row(row, trend.site(events.grid.point(slot), events.times[slot]), &factors, index);
            rows.add_event(row);
        }
        if !rows.is_possible() {
            return Ok(());
        }

        let (lattice, cells) = (self.lattice_of(block), &self.cells[block]);
        let factors = terms.iter().map(|term| lattice.factors(term, events, &cells.nodes, task));
        let factors = factors.collect::<Result<Vec<_>>>()?;
        let is_timed = trend.design.time.is_some();
        // Neighbouring nodes are mostly alike, and then make one row.
        let mut last = None::<(usize, Site)>;
        let mut index = 0;
        let inside = |depth| self.model.settings.share_inside(depth);
        for Cell { index: pixel, node, design_row, share } in
            cells.cells(lattice, border.distance, inside)
        {
            if !is_timely(node.time) {
                continue;
            }
            let site =
                Site { row: design_row, spell: if is_timed { trend.spell(node.time) } else { 0 } };
            let is_alike = |(last, last_site): (usize, Site)| {
                last_site == site && factors.iter().all(|term| term[last] == term[pixel])
            };
            if !last.is_some_and(is_alike) {
                find_row(row, site, &factors, pixel);
                index = rows.index_of(row);
                last = Some((pixel, site));
            }
            rows.add_node(index, row, share);
        }
        Ok(())
    }
}
