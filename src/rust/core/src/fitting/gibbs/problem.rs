//! The rows that a pattern without types gives once the ranges are fixed.

use nalgebra::DMatrix;

use super::cells::Cell;
use super::events::Events;
use super::rows::{Row, Rows};
use super::search::Trial;
use super::{Border, Pseudolikelihood, Variant};
use crate::geometry::Point;
use crate::models::gibbs::has_core;
use crate::numerics::minimise::Bounds;
use crate::process::{Potential, Term};
use crate::{Result, Task};

/// A trial's terms, and the border that goes with them.
pub(super) struct Interactions {
    terms: Vec<Term>,
    pub border: Border,
    rounding: f64,
}

impl Pseudolikelihood {
    /// `None` if the model is invalid.
    pub(super) fn interactions(&self, trial: Trial) -> Option<Interactions> {
        let terms = || self.model.family.with(trial.values).terms().ok();
        // A potential consumes its terms, so they are built twice.
        Potential::new(terms()?).check_integrable().ok()?;
        let terms = terms()?;
        let border = trial.border.unwrap_or_else(|| self.model.border_of(terms.iter()));
        let border = self.without_extrapolation(border);
        Some(Interactions { terms, border, rounding: trial.rounding })
    }

    /// The border, without its part in time if the trend would be extrapolated there. That is so if a
    /// spell in the border has more leverage than any spell inside it.
    fn without_extrapolation(&self, border: Border) -> Border {
        let Some(season) =
            self.model.settings.season.as_ref().filter(|_| !self.seasonal().is_empty())
        else {
            return border;
        };
        let (columns, design_rows) = (&season.problem.columns, &season.design.classes);
        let spells = DMatrix::from_fn(columns.len(), design_rows.len(), |column, spell| {
            columns[column][design_rows[spell] as usize]
        });
        let skipped =
            (border.time / self.model.duration * design_rows.len() as f64).round() as usize;
        let skipped = skipped.min(design_rows.len() / 2);
        let kept = design_rows.len() - 2 * skipped;
        let inner = spells.columns(skipped, kept);
        let is_interpolated = (inner * inner.transpose()).cholesky().is_some_and(|factor| {
            let leverages = factor.solve(&spells).component_mul(&spells).row_sum();
            leverages.max() <= 1.01 * leverages.columns(skipped, kept).max()
        });
        if is_interpolated { border } else { Border { time: 0.0, ..border } }
    }

    pub(super) fn bounds(&self, units: &[f64]) -> Vec<Bounds> {
        let may_attract = self.model.settings.variant != Variant::HuangOgata
            && has_core(&self.model.family, units);
        self.model.bounds(self.width(), |_| may_attract)
    }

    /// The period's length, or one without times.
    pub(super) fn span(&self) -> f64 {
        self.domain.period.unwrap_or(1.0)
    }

    fn is_timely(&self, time: f64, border: Border) -> bool {
        time.min(self.model.duration - time) >= border.time
    }

    /// An empty block for patterns that have the strengths of a `group`.
    pub(super) fn rows(&self, group: usize, merges: bool) -> Rows {
        let (width, count) = (self.width(), self.model.strengths.len());
        let coefficients = (0..width).chain((width + group * count..).take(count)).collect();
        Rows::new(coefficients, &self.model.settings, self.lattice.pixel_area * self.span(), merges)
    }

    /// Finds the row of one place and time, from each term's factor there.
    fn find_row(
        &self,
        row: &mut Row,
        design_row: usize,
        time: f64,
        factors: impl Iterator<Item = f64>,
    ) {
        let season = (self.model.settings.season.as_ref())
            .map(|season| (season.design.class(Point::new(time, 0.0)), &season.design.offsets));
        let spatial = self.trend.problem.columns.iter().map(|column| column[design_row]);
        let spell = season.map_or(0, |(spell, _)| spell);
        let seasonal = self.seasonal().iter().map(|column| column[spell]);
        let offset = self.trend.design.offsets[design_row]
            + season.map_or(0.0, |(spell, offsets)| offsets[spell]);
        row.reset(spatial.chain(seasonal));
        factors.zip(&self.is_open).for_each(|(factor, &is_open)| row.multiply(factor, is_open));
        row.offset_by(offset);
    }

    /// Adds the events inside the border and then, unless one is impossible, the nodes.
    pub(super) fn add_pattern(
        &self,
        rows: &mut Rows,
        &Interactions { ref terms, border, rounding }: &Interactions,
        events: &Events,
        task: &Task,
    ) -> Result<()> {
        let counts = |&slot: &usize| {
            border.is_interior(events.grid.point(slot), &self.domain.window)
                && self.is_timely(events.times[slot], border)
        };
        let interior: Vec<usize> = (0..events.times.len()).filter(counts).collect();
        let factors: Vec<Vec<f64>> =
            terms.iter().map(|term| events.factors(term, &interior, rounding)).collect();
        let row = &mut Row::default();
        for (index, &slot) in interior.iter().enumerate() {
            let design_row = self.trend.design.class(events.grid.point(slot));
            self.find_row(
                row,
                design_row,
                events.times[slot],
                factors.iter().map(|term| term[index]),
            );
            rows.add_event(row);
        }
        if !rows.is_possible() {
            return Ok(());
        }

        let factors = terms
            .iter()
            .map(|term| self.lattice.factors(term, events, &self.cells.nodes, task))
            .collect::<Result<Vec<_>>>()?;
        let settings = &self.model.settings;
        let is_seasonal =
            settings.season.as_ref().is_some_and(|season| season.design.areas.len() > 1);
        // Neighbouring nodes are mostly alike, and then make one row.
        let mut last = None::<(usize, usize)>;
        let mut index = 0;
        let cells =
            self.cells.cells(&self.lattice, border.distance, |depth| settings.share_inside(depth));
        for Cell { index: pixel, node, design_row, share } in cells {
            if !self.is_timely(node.time, border) {
                continue;
            }
            let is_alike = |(last, last_design_row): (usize, usize)| {
                !is_seasonal
                    && last_design_row == design_row
                    && factors.iter().all(|term| term[last] == term[pixel])
            };
            if !last.is_some_and(is_alike) {
                self.find_row(row, design_row, node.time, factors.iter().map(|term| term[pixel]));
                index = rows.index_of(row);
                last = Some((pixel, design_row));
            }
            rows.add_node(index, row, share);
        }
        Ok(())
    }
}
