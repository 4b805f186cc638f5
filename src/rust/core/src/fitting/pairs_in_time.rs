//! The Palm and the composite likelihood of the pairs in cells of distance and time lag.
//!
//! The cells' edge-corrected counts are treated as Poisson. The composite likelihood takes their
//! total as given, so it is not misled when the pattern's count is far from its mean.

use std::sync::Arc;

use super::axis::{Extent, FEWEST_PARENTS, Link, Range};
use super::conditioning::{ConditioningInTime, Distances};
use super::criterion::{Criteria, Criterion, Method};
use super::moments::ModelMoments;
use super::sample::{Member, Sample};
use super::strata::Strata;
use crate::data::Domain;
use crate::description::Role;
use crate::numerics::lanes::{self, vectorised};
use crate::summaries::PairCells;
use crate::{Error, Result, Task};

/// Along each of distance and time lag: the cells, and the first one's share of the whole range.
const CELLS: i32 = 24;
const FIRST_CELL: f64 = 2e-3;
/// A long period may hold very brief clusters, so the first time lag is cut again at these shares
/// of it.
const BRIEF_TIME_LAGS: [f64; 5] = [1e-3, 4e-3, 0.016, 0.06, 0.25];
/// One of several patterns serves for the cells that end within this share of its sides and period.
const FARTHEST: f64 = 0.9;
/// A sketch has about this many cells along each axis.
const SKETCHED: usize = 10;

pub struct PairsInTime {
    /// One for each domain. All have the same edges.
    cells: Vec<PairCells>,
    is_palm: bool,
    distances: Option<Distances>,
}

impl PairsInTime {
    /// `reach` is the longest distance and the longest time lag.
    pub fn new(strata: &Strata, reach: [f64; 2], is_palm: bool, task: &Task) -> Result<Self> {
        let share = |k: i32| FIRST_CELL.powf(f64::from(CELLS - k) / f64::from(CELLS - 1));
        let [radii, time_lags] =
            reach.map(|end| (1..=CELLS).map(|k| end * share(k)).collect::<Vec<_>>());
        let time_lags =
            [&BRIEF_TIME_LAGS.map(|share| share * time_lags[0]), &time_lags[..]].concat();
        let domains = &strata.layout.domains;
        let cells = domains.iter().map(|domain| PairCells::new(domain, &radii, &time_lags, task));
        let cells = cells.collect::<Result<Vec<_>>>()?;
        let is_alike = |other: &PairCells| {
            other.time_lags.len() == cells[0].time_lags.len()
                && (other.step() - cells[0].step()).abs() <= 0.05 * other.step()
        };
        if !cells.iter().all(is_alike) {
            return Err(Error::input("The times of all the patterns must be rounded to one step."));
        }
        // The composite likelihood is the same for any multiple of the pair correlation.
        let distances = if is_palm { Distances::of(strata, task)? } else { None };
        Ok(Self { cells, is_palm, distances })
    }
}

impl Method for PairsInTime {
    /// A pattern's weight is its volume times its squared mean rate, which does not depend on its
    /// points. So the sums estimate the same however small the patterns are.
    fn criteria(&self, sample: &Sample, task: &Task) -> Result<Criteria> {
        let PairCells { radii, time_lags, .. } = &self.cells[0];
        let level = sample.level(0);
        let mean =
            |member: &Member| member.surfaces.first().map_or(level, |surface| surface.mean());
        let weight = |member: &Member| mean(member).powi(2) * member.domain.volume();
        let has_room = |domain: &Domain, cell: usize| {
            let size = domain.window.frame().size();
            !sample.is_pooled
                || radii[cell / time_lags.len()] <= FARTHEST * size.x.min(size.y)
                    && time_lags[cell % time_lags.len()] <= FARTHEST * domain.duration()
        };
        let mut poisson = self.cells[0].volumes();
        let [mut counts, mut weights] = [(); 2].map(|()| vec![0.0; poisson.len()]);
        let (mut sum, mut squares, mut pairs) = (0.0, 0.0, 0.0);
        for member @ Member { pattern, domain, .. } in &sample.members {
            let rates = member.surfaces.first().map(|surface| member.rates(surface));
            let rates = rates.unwrap_or_else(|| vec![level; pattern.len()]);
            let (mean, weight) = (mean(member), weight(member));
            let inverse =
                |power: i32| rates.iter().map(|rate| (mean / rate).powi(power)).sum::<f64>();
            (sum, squares) = (sum + inverse(1), squares + inverse(2));
            pairs += (inverse(1).powi(2) - inverse(2)) / domain.volume();
            let sums = self.cells[member.place].sums(pattern, &rates, task)?;
            for cell in (0..sums.len()).filter(|&cell| has_room(domain, cell)) {
                counts[cell] += weight * sums[cell];
                weights[cell] += weight;
            }
        }
        // The pairs are unordered, and unequal weights make them worth fewer.
        let count = sample.count();
        let worth = 0.5 * (sum * sum / (squares * count)).powi(2);
        let expected = sample.members.iter().map(|member| (member, weight(member)));
        let total: f64 = expected.clone().map(|(_, weight)| weight).sum();
        let [on_counts, on_volumes] = match sample.is_pooled {
            true => [worth, worth * pairs / total],
            false => [worth * count / (count - 1.0), worth],
        };
        let in_time = self.distances.as_ref().map(|distances| distances.in_time(expected));
        counts.iter_mut().for_each(|count| *count *= on_counts);
        poisson.iter_mut().zip(weights).for_each(|(volume, weight)| *volume *= on_volumes * weight);
        let exact = Cells {
            is_palm: self.is_palm,
            radii: radii.clone(),
            time_lags: time_lags.clone(),
            step: self.cells[0].step(),
            volumes: self.cells[0].volumes(),
            counts,
            poisson,
            conditioning: in_time.map(Arc::new),
        };
        let sketch = Arc::new(exact.sketch());
        Ok(Criteria { sketch, exact: Arc::new(exact), observed: Arc::default() })
    }

    fn reach(&self) -> f64 {
        lanes::largest(&self.cells[0].radii)
    }

    /// They are narrow, as a fit must be simulated in three dimensions.
    fn range(&self, role: Role, Extent { area, count, reach, .. }: Extent) -> Option<Range> {
        let longest = lanes::largest(&self.cells[0].time_lags);
        let briefest = (1e-3 * self.cells[0].step() / longest).max(1e-6);
        let parents = ((0.01 * count).max(1.0), 2.0 * count);
        let (unit, bounds, likely) = match role {
            Role::Length => (reach, (1e-3, 2.0), (0.01, 0.5)),
            Role::Duration => (longest, (briefest, 4.0), (0.01, 1.0)),
            Role::Intensity => (area.recip(), (FEWEST_PARENTS, 30.0 * count), parents),
            Role::Variance => (1.0, (1e-3, 12.0), (0.3, 6.0)),
            _ => return None,
        };
        Some(Range::of_ratios(Link::Log(unit), bounds, likely))
    }

    /// The pairs of a Poisson process are nearly uncorrelated, so the gain is about a likelihood's.
    fn clustering(&self, _: &Sample, (_, loss): (&Criteria, f64), _: &Task) -> Result<Vec<f64>> {
        Ok(vec![(-2.0 * loss).max(0.0).sqrt()])
    }
}

/// The terms are the logs of the cells' expected counts over a Poisson process's.
#[derive(Clone)]
struct Cells {
    is_palm: bool,
    radii: Vec<f64>,
    time_lags: Vec<f64>,
    step: f64,
    volumes: Vec<f64>,
    /// Each cell's number of pairs, and what a Poisson process expects of them.
    counts: Vec<f64>,
    poisson: Vec<f64>,
    conditioning: Option<Arc<ConditioningInTime>>,
}

impl Cells {
    /// The same with neighbouring cells merged.
    fn sketch(&self) -> Self {
        let axes = [&self.radii, &self.time_lags];
        let strides = axes.map(|edges| edges.len().div_ceil(SKETCHED));
        let [radii, time_lags]: [Vec<f64>; 2] =
            [0, 1].map(|k| axes[k].chunks(strides[k]).map(lanes::largest).collect());
        let merged = |values: &[f64]| {
            let mut sums = vec![0.0; radii.len() * time_lags.len()];
            for (cell, value) in values.iter().enumerate() {
                let (ring, lag) = (cell / self.time_lags.len(), cell % self.time_lags.len());
                sums[ring / strides[0] * time_lags.len() + lag / strides[1]] += value;
            }
            sums
        };
        let [volumes, counts, poisson] =
            [&self.volumes, &self.counts, &self.poisson].map(|values| merged(values));
        Self { radii, time_lags, volumes, counts, poisson, ..self.clone() }
    }

    /// The factor on the expected counts, given their sum.
    fn scale(&self, expected: f64) -> f64 {
        let total = sum(&self.counts);
        if self.is_palm || total == 0.0 { 1.0 } else { total / expected }
    }
}

fn sum(values: &[f64]) -> f64 {
    lanes::sum(values, values, values, |value, _, _| value)
}

vectorised! {
    fn take_logs(values: &mut [f64], factor: f64) {
        values.iter_mut().for_each(|value| *value = lanes::ln(*value * factor));
    }
}

impl Criterion for Cells {
    fn evaluate(&self, model: &ModelMoments, terms: &mut Vec<f64>) -> f64 {
        let factor = self.conditioning.as_ref().map_or(1.0, |mean| mean.factor(model));
        model.excess_in_cells(&self.radii, &self.time_lags, self.step, terms);
        if terms[0].is_nan() {
            return f64::NAN;
        }
        for (term, volume) in terms.iter_mut().zip(&self.volumes) {
            *term = factor * (1.0 + lanes::max(*term, 0.0) / volume);
        }
        let expected = lanes::sum(&self.poisson, terms, terms, |poisson, ratio, _| poisson * ratio);
        let plain = sum(&self.poisson);
        let [scale, plain_scale] = [expected, plain].map(|total| self.scale(total));
        take_logs(terms, scale / plain_scale);
        scale * expected
            - plain_scale * plain
            - lanes::sum(terms, &self.counts, terms, |log, count, _| log * count)
    }

    fn derivatives(&self, terms: &[f64], slopes: &mut Vec<f64>, curvatures: &mut Vec<f64>) {
        let scale = self.scale(sum(&self.poisson));
        let cells = terms.iter().zip(&self.poisson);
        *curvatures = cells.map(|(term, plain)| scale * plain * term.exp()).collect();
        *slopes = curvatures.iter().zip(&self.counts).map(|(mean, count)| mean - count).collect();
    }
}
