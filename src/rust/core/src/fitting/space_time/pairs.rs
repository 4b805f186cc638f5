//! The Palm and the composite likelihood of the pairs in cells of distance and time lag.
//!
//! The cells' edge-corrected counts are treated as Poisson. The composite likelihood takes their
//! total as given, so it is not misled when the pattern's count is far from its mean.

use super::{LogAxis, Separable, best_descent};
use crate::data::Pattern;
use crate::description::{Family, Role};
use crate::fitting::estimator::{Diagnostics, Estimate};
use crate::fitting::one_pattern::PatternEstimator;
use crate::numerics::minimise::Objective;
use crate::summaries::PairCells;
use crate::{Error, Result, Task};

/// Along each of distance and time lag: the cells, and the first one's share of the whole range.
const CELLS: i32 = 24;
const FIRST_CELL: f64 = 2e-3;
/// A long period may hold very brief clusters, so the first time lag is cut again at these shares
/// of it.
const BRIEF_TIME_LAGS: [f64; 5] = [1e-3, 4e-3, 0.016, 0.06, 0.25];
/// The search tries this many scales, durations and strengths, and descends from the best few.
const SCREENED: usize = 5;
const DESCENTS: usize = 3;

pub struct PairsInTime {
    family: Family,
    trend: Separable,
    cells: PairCells,
    is_palm: bool,
    /// The cluster size or the intensity, if it is open. It is set to match the count.
    matched: Option<usize>,
}

struct Problem<'a> {
    fit: &'a PairsInTime,
    axes: Vec<LogAxis>,
    rate: f64,
    /// Each cell's number of unordered pairs, and what a Poisson process expects of them.
    counts: Vec<f64>,
    volumes: Vec<f64>,
    pairs_per_k: f64,
    task: &'a Task,
}

impl PairsInTime {
    /// `reach` is the longest distance and the longest time lag.
    pub fn new(
        family: Family,
        trend: Separable,
        reach: [f64; 2],
        is_palm: bool,
        task: &Task,
    ) -> Result<Self> {
        let share = |k: i32| FIRST_CELL.powf(f64::from(CELLS - k) / f64::from(CELLS - 1));
        let [radii, time_lags] =
            reach.map(|end| (1..=CELLS).map(|k| end * share(k)).collect::<Vec<_>>());
        let time_lags =
            [&BRIEF_TIME_LAGS.map(|share| share * time_lags[0]), &time_lags[..]].concat();
        let cells = PairCells::new(&trend.domain, &radii, &time_lags, task)?;
        let levels = family.root().with_role(Role::is_level);
        let matched =
            levels.filter(|&position| family.own_parameters[position].fixed().is_none()).last();
        Ok(Self { family, trend, cells, is_palm, matched })
    }

    /// Each axis, with the part of it in which minima are looked for.
    fn axes(&self, rate: f64) -> Vec<(LogAxis, [f64; 2])> {
        let [reach, longest] =
            [&self.cells.radii, &self.cells.time_lags].map(|edges| edges[edges.len() - 1]);
        let fewest = self.trend.domain.volume().recip();
        let briefest = (1e-6 * longest).max(1e-3 * self.cells.step());
        let ranges = [
            (Role::Length, [1e-3 * reach, 2.0 * reach], [0.01 * reach, 0.5 * reach]),
            (Role::Duration, [briefest, 4.0 * longest], [0.01 * longest, longest]),
            (Role::Intensity, [0.1 * fewest, 30.0 * rate], [(0.01 * rate).max(fewest), 2.0 * rate]),
            (Role::Variance, [1e-3, 12.0], [0.3, 6.0]),
        ];
        let axis =
            |(role, bounds, likely)| Some((LogAxis::of(&self.family, role, bounds)?, likely));
        ranges
            .into_iter()
            .filter_map(axis)
            .filter(|(axis, _)| Some(axis.position) != self.matched)
            .collect()
    }
}

impl Problem<'_> {
    fn values(&self, x: &[f64]) -> Vec<f64> {
        let family = &self.fit.family;
        let mut values = LogAxis::values(&self.axes, family, x);
        if let Some(position) = self.fit.matched {
            let levels = family.root().with_role(Role::is_level);
            values[position] = self.rate / levels.map(|level| values[level]).product::<f64>();
        }
        values
    }

    /// Turns the cells' expected counts into their logs, and gives the loss relative to a Poisson
    /// process's.
    fn loss(&self, expected: &mut [f64]) -> f64 {
        let total: f64 = self.counts.iter().sum();
        let scale = |sum: f64| if self.fit.is_palm || total == 0.0 { 1.0 } else { total / sum };
        let (factor, plain) = (scale(expected.iter().sum()), scale(self.volumes.iter().sum()));
        let mut loss = 0.0;
        for (cell, (count, volume)) in
            expected.iter_mut().zip(self.counts.iter().zip(&self.volumes))
        {
            let mean = factor * *cell;
            *cell = mean.ln();
            loss += mean - plain * volume - count * (mean / (plain * volume)).ln();
        }
        loss
    }
}

impl Objective for Problem<'_> {
    fn evaluate(&self, x: &[f64], terms: &mut Vec<f64>) -> Result<f64> {
        self.task.check()?;
        let model = self.fit.family.build_space_time(&self.values(x))?;
        let model = model.ok_or_else(|| Error::input("The model has no times."))?;
        let PairCells { radii, time_lags, .. } = &self.fit.cells;
        terms.resize(self.counts.len(), 0.0);
        model.excess_k(radii, time_lags, self.fit.cells.step(), terms);
        // Differences along each axis turn K into the cells' shares of it.
        (time_lags.len()..terms.len())
            .rev()
            .for_each(|cell| terms[cell] -= terms[cell - time_lags.len()]);
        terms
            .chunks_mut(time_lags.len())
            .for_each(|row| (1..row.len()).rev().for_each(|k| row[k] -= row[k - 1]));
        terms
            .iter_mut()
            .zip(&self.volumes)
            .for_each(|(term, volume)| *term = volume + self.pairs_per_k * term.max(0.0));
        Ok(Some(self.loss(terms)).filter(|loss| loss.is_finite()).unwrap_or(f64::INFINITY))
    }

    fn unit(&self, _: f64) -> f64 {
        1.0
    }

    fn derivatives(&self, terms: &[f64], slopes: &mut Vec<f64>, curvatures: &mut Vec<f64>) {
        *curvatures = terms.iter().map(|term| term.exp()).collect();
        *slopes = curvatures.iter().zip(&self.counts).map(|(mean, count)| mean - count).collect();
    }
}

impl PatternEstimator for PairsInTime {
    fn estimate(&self, pattern: &Pattern, task: &Task) -> Result<Estimate> {
        let coefficients = self.trend.fit(pattern)?;
        let (rates, rate) =
            self.trend.rates(&coefficients, &pattern.points, &self.trend.spans(pattern)?);
        let count = pattern.len() as f64;
        // Unequal weights make the pairs worth fewer.
        let inverse = |power: i32| rates.iter().map(|rate| rate.powi(-power)).sum::<f64>();
        let pairs_per_k =
            0.5 * (inverse(1).powi(2) / inverse(2)).powi(2) / self.trend.domain.volume();
        let in_pairs = |values: Vec<f64>, factor: f64| {
            values.into_iter().map(|value| value * factor).collect()
        };
        let (axes, likely): (Vec<_>, Vec<_>) = self.axes(rate).into_iter().unzip();
        let counts =
            in_pairs(self.cells.sums(pattern, &rates, task)?, pairs_per_k * count / (count - 1.0));
        let volumes = in_pairs(self.cells.volumes(), pairs_per_k);
        let problem = Problem { fit: self, axes, rate, counts, volumes, pairs_per_k, task };
        let bounds: Vec<_> = problem.axes.iter().map(|axis| axis.bounds).collect();
        let start = |index: usize| -> Vec<f64> {
            let along = |(axis, [low, high]): (usize, &[f64; 2])| {
                let step = index / SCREENED.pow(axis as u32) % SCREENED;
                (low.ln() + (high / low).ln() * step as f64 / (SCREENED - 1) as f64)
                    .clamp(bounds[axis].0, bounds[axis].1)
            };
            likely.iter().enumerate().map(along).collect()
        };
        let starts = (0..SCREENED.pow(bounds.len() as u32)).map(start).collect();
        let best = best_descent(&problem, (starts, DESCENTS), &bounds, 1e-5)?;
        let estimate =
            self.trend.estimate(&self.family, problem.values(&best.x), &coefficients, best.loss)?;
        Ok(Estimate {
            converged: best.converged,
            on_bound: LogAxis::on_bound(&problem.axes, &best.x),
            ..estimate
        })
    }

    /// The pairs of a Poisson process are nearly uncorrelated, so the gain is about a likelihood's.
    fn diagnose(&self, _: &Pattern, estimate: &Estimate, _: &Task) -> Result<Diagnostics> {
        Ok(Diagnostics {
            clustering: Some((-2.0 * estimate.loss).max(0.0).sqrt()),
            ..Diagnostics::default()
        })
    }
}
