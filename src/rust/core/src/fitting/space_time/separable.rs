//! A rate of events that is a trend in space times a trend in time.

use std::sync::Arc;

use crate::data::{Domain, Pattern, TimeSpan};
use crate::description::Family;
use crate::fitting::{Estimate, Trend};
use crate::geometry::Point;
use crate::numerics::loglinear::LogLinear;
use crate::numerics::minimise::UNBOUNDED;
use crate::process::{Design, Level, Surface};
use crate::{Error, Result};

/// The most rounds in which rounded times are shared out among the spells of their steps.
const MOST_ROUNDS: usize = 200;

/// Its coefficients are those in space, and then those in time but for their intercept.
pub struct Separable {
    pub(super) domain: Domain,
    pub(super) length: f64,
    space: Arc<Trend>,
    /// Over the period, on equal spells.
    time_trend: Option<Arc<Trend>>,
    /// Whether the user asked for a trend. If not, it is an intercept.
    pub(super) is_given: bool,
}

impl Separable {
    /// Each trend's first column is its intercept.
    pub fn new(
        domain: &Domain,
        space: Option<Arc<Trend>>,
        time_trend: Option<Arc<Trend>>,
    ) -> Result<Self> {
        let length = Level::new(None, domain)?.length;
        let is_given = space.is_some();
        let constant = || Trend::new(Design::constant(&domain.window, None)).map(Arc::new);
        let space = space.map_or_else(constant, Ok)?;
        let time_trend = time_trend.filter(|_| is_given);
        Ok(Self { domain: domain.clone(), length, space, time_trend, is_given })
    }

    /// What is known of each event's time.
    pub(super) fn spans(&self, pattern: &Pattern) -> Result<Vec<TimeSpan>> {
        let times = pattern.times.as_deref();
        let times =
            times.ok_or_else(|| Error::input("A space-time model needs events with times."))?;
        Ok(times.iter().map(|&time| TimeSpan::of(time, self.domain.time_steps.as_ref())).collect())
    }

    /// The first and the last of `count` spells that a span meets, each with the share of it that is
    /// in the span.
    fn end_spells(&self, span: TimeSpan, count: usize) -> [(usize, f64); 2] {
        let [start, end] = [span.start, span.end].map(|time| time / self.length * count as f64);
        let [first, last] = [start, end].map(|at| (at as usize).min(count - 1));
        [(first, (first + 1) as f64 - start), (last, end - last as f64)]
    }

    /// The Poisson coefficients in time. By the EM algorithm, a rounded time is shared among the
    /// spells of its step in proportion to their fitted rates.
    fn fit_time_trend(&self, time_trend: &Trend, mut spans: Vec<TimeSpan>) -> Vec<f64> {
        let classes = &time_trend.design.classes;
        let columns = &time_trend.problem.columns;
        let mut problem =
            LogLinear { totals: vec![0.0; columns.len()], ..time_trend.problem.clone() };
        let mut theta = time_trend.level(spans.len() as f64);
        spans.sort_unstable_by(|a, b| a.start.total_cmp(&b.start));
        for _ in 0..if self.domain.time_steps.is_some() { MOST_ROUNDS } else { 1 } {
            let rates = time_trend.design.by_pixel(&time_trend.coefficients(&theta));
            let mut counts = vec![0.0; time_trend.design.areas.len()];
            for tied in spans.chunk_by(|a, b| a == b) {
                let ends = self.end_spells(tied[0], rates.len());
                let [(first, _), (last, _)] = ends;
                let mut masses = rates[first..=last].to_vec();
                if first < last {
                    ends.iter().for_each(|(spell, share)| masses[spell - first] *= share);
                }
                let scale = tied.len() as f64 / masses.iter().sum::<f64>();
                for (&class, mass) in classes[first..].iter().zip(masses) {
                    counts[class as usize] += scale * mass;
                }
            }
            for (total, column) in problem.totals.iter_mut().zip(columns) {
                *total = column.iter().zip(&counts).map(|(x, count)| x * count).sum();
            }
            let last = theta.clone();
            theta = problem.maximise(theta, &vec![UNBOUNDED; columns.len()]).theta;
            if theta.iter().zip(last).all(|(new, old)| (new - old).abs() < 1e-5) {
                break;
            }
        }
        time_trend.coefficients(&theta)
    }

    /// The coefficients of a Poisson process, whose likelihood is a product too.
    pub(super) fn fit(&self, pattern: &Pattern) -> Result<Vec<f64>> {
        let mut coefficients = self.space.fit(&pattern.points).coefficients;
        if let Some(time_trend) =
            self.time_trend.as_ref().filter(|time_trend| time_trend.design.columns.len() > 1)
        {
            coefficients.extend(&self.fit_time_trend(time_trend, self.spans(pattern)?)[1..]);
        }
        coefficients[0] -= (self.length * mean(&self.surface(&coefficients).season)).ln();
        Ok(coefficients)
    }

    pub(super) fn surface(&self, coefficients: &[f64]) -> Arc<Surface> {
        let (in_space, in_time) = coefficients.split_at(self.space.design.columns.len());
        let factors = |trend: &Arc<Trend>| trend.design.by_pixel(&[&[0.0], in_time].concat());
        let time_trend = self.time_trend.as_ref().map_or(vec![1.0], factors);
        Arc::new(Surface { season: time_trend, ..self.space.design.surface(in_space) })
    }

    /// The rate at each of some events, averaged over its span of time, and the mean rate over the domain.
    pub(super) fn rates(
        &self,
        coefficients: &[f64],
        points: &[Point],
        spans: &[TimeSpan],
    ) -> (Vec<f64>, f64) {
        let surface = self.surface(coefficients);
        let mean = surface.mean() * mean(&surface.season);
        let time_trend = &surface.season;
        let mut sums = vec![0.0];
        time_trend.iter().for_each(|factor| sums.push(sums[sums.len() - 1] + factor));
        let in_time = |span: TimeSpan| {
            let [(first, head), (last, tail)] = self.end_spells(span, time_trend.len());
            if first == last {
                return time_trend[first];
            }
            (head * time_trend[first] + (sums[last] - sums[first + 1]) + tail * time_trend[last])
                / (head + (last - first - 1) as f64 + tail)
        };
        (points.iter().zip(spans).map(|(&p, &span)| surface.at(p) * in_time(span)).collect(), mean)
    }

    /// The coefficients after steps along orthonormal covariates, the first of which is the level.
    pub(super) fn moved(&self, coefficients: &[f64], steps: &[f64]) -> Vec<f64> {
        let (in_space, in_time) = steps.split_at(self.space.design.columns.len());
        let mut changes = self.space.coefficients(in_space);
        if let Some(time_trend) = &self.time_trend {
            let time_changes = time_trend.coefficients(&[&[0.0], in_time].concat());
            changes[0] += time_changes[0];
            changes.extend(&time_changes[1..]);
        }
        coefficients.iter().zip(changes).map(|(coefficient, change)| coefficient + change).collect()
    }

    pub(super) fn estimate(
        &self,
        family: &Family,
        values: Vec<f64>,
        coefficients: &[f64],
        loss: f64,
    ) -> Result<Estimate> {
        if !self.is_given {
            let process = family.build_any(&values)?;
            return Ok(Estimate::new(values, process, loss));
        }
        let process =
            family.clone().with_trend().build_trended(&values, self.surface(coefficients))?;
        Ok(Estimate::new([&values, coefficients].concat(), process, loss))
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
