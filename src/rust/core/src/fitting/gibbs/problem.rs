//! The log-linear problem that a pattern poses once the ranges are fixed.

use super::cell_classes::Cell;
use super::{Border, Candidate, Events, Pseudolikelihood, Variant};
use crate::geometry::Point;
use crate::numerics::loglinear::LogLinear;
use crate::numerics::minimise::Bounds;
use crate::process::{Potential, Term};
use crate::{Result, Task};

pub(super) struct Posed {
    pub problem: LogLinear,
    /// What the fixed factors add to the problem's value.
    pub constant: f64,
    /// Whether some point is inside the border, and whether there is room for another.
    pub has_interior: bool,
    pub has_room: bool,
}

impl Pseudolikelihood {
    /// Adds the covariates of one place and time to `columns`, and returns its fixed factor.
    fn add_row(
        &self,
        columns: &mut [Vec<f64>],
        class: usize,
        time: f64,
        factors: impl Iterator<Item = f64>,
    ) -> f64 {
        let season = self
            .settings
            .season
            .as_ref()
            .map(|season| (season.design.class(Point::new(time, 0.0)), &season.design.offsets));
        let spatial = self.trend.problem.columns.iter().map(|column| column[class]);
        let seasonal = self
            .seasonal()
            .iter()
            .zip(season.iter().cycle())
            .map(|(column, (spell, _))| column[*spell]);
        let (own, rest) = columns.split_at_mut(columns.len() - self.strengths.len());
        own.iter_mut().zip(spatial.chain(seasonal)).for_each(|(column, value)| column.push(value));
        let offset = self.trend.design.offsets[class]
            + season.map_or(0.0, |(spell, offsets)| offsets[spell]);
        self.split(factors, |strength, value| rest[strength].push(value))
            * if offset == 0.0 { 1.0 } else { offset.exp() }
    }

    /// The border that some terms need, unless the user gave one.
    pub(super) fn border_of(&self, terms: &[Term]) -> Border {
        let widen = |border: Border, (distance, time): (f64, f64)| Border {
            distance: border.distance.max(distance),
            time: if time.is_finite() { border.time.max(time) } else { border.time },
        };
        terms.iter().map(Term::influence).fold(Border::NONE, widen).or_given(self.settings.border)
    }

    /// `None` if the model is invalid, or the data are impossible under it.
    pub(super) fn candidate(
        &self,
        values: &[f64],
        border: Option<Border>,
        bounds: Vec<Bounds>,
        events: &Events,
        task: &Task,
    ) -> Result<Option<Candidate>> {
        let Ok(terms) = self.family.with(values).terms() else { return Ok(None) };
        let border = self.without_extrapolation(border.unwrap_or_else(|| self.border_of(&terms)));
        let posed = self.pose(&terms, border, events, task)?;
        let Some(posed) = posed.filter(|own| own.has_interior && own.has_room) else {
            return Ok(None);
        };
        let mut start = self.trend.level(events.times.len() as f64 / self.span());
        start.resize(bounds.len(), 0.0);
        let mut maximum = posed.problem.maximise(start, &bounds);
        maximum.value += posed.constant;
        let is_valid = Potential::new(terms).check_integrable().is_ok();
        Ok(is_valid.then(|| Candidate { values: values.to_vec(), border, bounds, maximum }))
    }

    /// The period's length, or one without times.
    fn span(&self) -> f64 {
        self.domain.period.unwrap_or(1.0)
    }

    /// `None` if the data are impossible under the terms.
    pub(super) fn pose(
        &self,
        terms: &[Term],
        border: Border,
        events: &Events,
        task: &Task,
    ) -> Result<Option<Posed>> {
        let counts = |&slot: &usize| {
            self.is_interior(events.grid.point(slot), border)
                && self.is_timely(events.times[slot], border)
        };
        let interior: Vec<usize> = (0..events.times.len()).filter(counts).collect();
        let factors: Vec<Vec<f64>> =
            terms.iter().map(|term| events.factors(term, &interior)).collect();
        let width = self.trend.problem.columns.len() + self.seasonal().len() + self.strengths.len();
        let mut problem = LogLinear { columns: vec![Vec::new(); width], ..LogLinear::default() };
        let volume = self.lattice.pixel_area * self.span();
        let mut constant = 0.0;
        for (index, &slot) in interior.iter().enumerate() {
            let class = self.trend.design.class(events.grid.point(slot));
            let fixed = self.add_row(
                &mut problem.columns,
                class,
                events.times[slot],
                factors.iter().map(|own| own[index]),
            );
            constant += fixed.ln();
            problem.weights.push(fixed * volume);
        }
        if constant == f64::NEG_INFINITY {
            return Ok(None);
        }
        problem.totals = problem.columns.iter().map(|column| column.iter().sum()).collect();
        if self.settings.variant == Variant::Logistic {
            problem.trials = vec![1.0; interior.len()];
        } else {
            problem.columns.iter_mut().chain([&mut problem.weights]).for_each(Vec::clear);
        }
        let data_rows = problem.weights.len();
        self.add_nodes(&mut problem, terms, border, volume, events, task)?;
        let has_room = problem.weights[data_rows..].iter().any(|&weight| weight > 0.0);
        Ok(Some(Posed { problem, constant, has_interior: !interior.is_empty(), has_room }))
    }

    fn add_nodes(
        &self,
        problem: &mut LogLinear,
        terms: &[Term],
        border: Border,
        volume: f64,
        events: &Events,
        task: &Task,
    ) -> Result<()> {
        let factors = terms
            .iter()
            .map(|term| self.lattice.factors(term, events, &self.cells.nodes, task))
            .collect::<Result<Vec<_>>>()?;
        let is_logistic = self.settings.variant == Variant::Logistic;
        let is_seasonal =
            self.settings.season.as_ref().is_some_and(|season| season.design.areas.len() > 1);
        // Neighbouring nodes are mostly alike, and then make one term.
        let mut last = None::<(usize, usize)>;
        let mut density = 0.0;
        let inside = |depth: f64| match is_logistic {
            true => f64::from(depth >= 0.0),
            false => (0.5 + depth / self.settings.spacing).min(1.0),
        };
        let cells = self.cells.cells(&self.lattice, border.distance, inside);
        for Cell { index: pixel, node, class, share } in cells {
            if !self.is_timely(node.time, border) {
                continue;
            }
            let is_alike = |(last, last_class): (usize, usize)| {
                !is_seasonal
                    && last_class == class
                    && factors.iter().all(|own| own[last] == own[pixel])
            };
            if !last.is_some_and(is_alike) {
                density = volume
                    * self.add_row(
                        &mut problem.columns,
                        class,
                        node.time,
                        factors.iter().map(|own| own[pixel]),
                    );
                problem.weights.push(if is_logistic { density } else { 0.0 });
                problem.trials.extend(is_logistic.then_some(0.0));
                last = Some((pixel, class));
            }
            let (sums, addend) = if is_logistic {
                (&mut problem.trials, share)
            } else {
                (&mut problem.weights, share * density)
            };
            *sums.last_mut().expect("just pushed") += addend;
        }
        Ok(())
    }
}
