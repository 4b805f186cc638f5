//! The mark correlation function and the mark variogram: the mean of a function of two points'
//! values, given their distance. Both are ratios of sums under a normal kernel.

use std::sync::Arc;

use super::corrections::PairCorrection;
use super::pairs::{BatchBuffers, PairSearch};
use super::summary::{CurveEstimator, Summary};
use crate::data::Pattern;
use crate::geometry::{Grid, Window};
use crate::numerics::lanes;
use crate::numerics::quadrature::trapezoid_weights;
use crate::{Error, Result, Task};

/// Distances are shared between the two nearest of at least this many even nodes.
const LEAST_STEPS: f64 = 2048.0;
const STEPS_PER_BANDWIDTH: f64 = 20.0;
/// The kernel is cut off at this many bandwidths.
const KERNEL_REACH: f64 = 6.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum MarkFunction {
    /// The product, over the square of the mean.
    Correlation,
    /// Half the squared difference.
    Variogram,
}

pub(super) struct MarkSummary {
    window: Arc<Window>,
    radii: Vec<f64>,
    function: MarkFunction,
    /// The default is Silverman's rule for the distances of the close pairs.
    bandwidth: Option<f64>,
    search: PairSearch,
    steps: usize,
}

/// At one node: the pairs, their weights, and their weighted function of the values.
type Sums = [f64; 3];

impl MarkSummary {
    pub fn new(
        window: &Arc<Window>,
        radii: &[f64],
        (function, correction, bandwidth): (MarkFunction, PairCorrection, Option<f64>),
        task: &Task,
    ) -> Result<Self> {
        let reach = radii[radii.len() - 1];
        let steps =
            bandwidth.map_or(0.0, |width| STEPS_PER_BANDWIDTH * reach / width).max(LEAST_STEPS);
        task.allow_points(steps)?;
        Ok(Self {
            window: window.clone(),
            radii: radii.to_vec(),
            function,
            bandwidth,
            search: PairSearch::new(window, reach, correction, task)?,
            steps: steps as usize,
        })
    }

    fn step(&self) -> f64 {
        self.search.reach / self.steps as f64
    }

    fn sums(&self, pattern: &Pattern, values: &[f64], task: &Task) -> Result<Vec<Sums>> {
        let mut grid = Grid::default();
        grid.fill(&pattern.points, self.window.frame(), 0.5 * self.search.reach);
        let values: Vec<f64> = (0..values.len()).map(|slot| values[grid.source(slot)]).collect();
        let mut buffers = BatchBuffers::default();
        let mut sums = vec![[0.0; 3]; self.steps + 2];
        let mut others = Vec::new();
        for (slot, &mark) in values.iter().enumerate() {
            task.check()?;
            let centre = grid.point(slot);
            let found = buffers.search(&grid, centre, self.search.reach);
            found.leave_out(|other| other == slot);
            others.clear();
            others.extend(found.slots().iter().map(|&other| values[other as usize]));
            let batch = self.search.ordered_batch(centre, &mut buffers);
            for ((other, distance), &weight) in
                others.iter().zip(batch.distances).zip(batch.weights)
            {
                let value = match self.function {
                    MarkFunction::Correlation => mark * other,
                    MarkFunction::Variogram => 0.5 * (mark - other).powi(2),
                };
                let position = distance / self.step();
                let node = position as usize;
                let beyond = position - node as f64;
                for (sums, share) in sums[node..].iter_mut().zip([1.0 - beyond, beyond]) {
                    let terms = sums.iter_mut().zip([1.0, weight, weight * value]);
                    terms.for_each(|(sum, term)| *sum += share * term);
                }
            }
        }
        Ok(sums)
    }

    fn rule_of_thumb(&self, sums: &[Sums]) -> f64 {
        let moment = |power: i32| -> f64 {
            sums.iter().enumerate().map(|(k, bin)| bin[0] * (k as f64).powi(power)).sum()
        };
        let count = moment(0);
        let spread = ((moment(2) - moment(1).powi(2) / count) / (count - 1.0)).sqrt();
        let quantile = |share: f64| {
            let mut left = share * count;
            sums.iter()
                .take_while(|bin| {
                    left -= bin[0];
                    left > 0.0
                })
                .count() as f64
        };
        let robust = (quantile(0.75) - quantile(0.25)) / 1.34;
        let least = if robust > 0.0 { spread.min(robust) } else { spread };
        (0.9 * least * count.powf(-0.2)).max(1.0) * self.step()
    }
}

impl Summary for MarkSummary {
    fn quadrature(&self) -> Vec<f64> {
        trapezoid_weights(&self.radii)
    }

    fn estimator(&self) -> CurveEstimator<'_> {
        Box::new(move |pattern, task, out| {
            let values = (pattern.values.as_deref())
                .ok_or_else(|| Error::input("This statistic needs numeric marks."))?;
            let sums = self.sums(pattern, values, task)?;
            let bandwidth =
                self.bandwidth.unwrap_or_else(|| self.rule_of_thumb(&sums)) / self.step();
            let divisor = match self.function {
                MarkFunction::Correlation => {
                    (values.iter().sum::<f64>() / values.len() as f64).powi(2)
                }
                MarkFunction::Variogram => 1.0,
            };
            for (value, r) in out.iter_mut().zip(&self.radii) {
                task.check()?;
                let centre = r / self.step();
                let first = (centre - KERNEL_REACH * bandwidth) as usize;
                let last = ((centre + KERNEL_REACH * bandwidth) as usize).min(sums.len() - 1);
                let mut smoothed = [0.0; 2];
                for (k, bin) in sums.iter().enumerate().take(last + 1).skip(first) {
                    let height = lanes::exp(-0.5 * ((k as f64 - centre) / bandwidth).powi(2));
                    smoothed = [smoothed[0] + height * bin[1], smoothed[1] + height * bin[2]];
                }
                *value = smoothed[1] / (smoothed[0] * divisor);
            }
            Ok(())
        })
    }
}
