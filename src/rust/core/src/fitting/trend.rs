//! The Poisson likelihood of a trend, which is also the first step in fitting a cluster model.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::estimator::{Estimate, Estimator};
use crate::data::Dataset;
use crate::description::Family;
use crate::geometry::Point;
use crate::numerics::Precision;
use crate::numerics::loglinear::{LogLinear, Maximum};
use crate::numerics::minimise::UNBOUNDED;
use crate::process::{Design, Surface};
use crate::summaries::PointIntensity;
use crate::{Error, Result, Task};

/// A design with orthonormal covariates, in which Newton's method is well conditioned whatever
/// the origin and units of the user's.
pub struct Trend {
    pub design: Arc<Design>,
    /// Its totals are not set.
    pub(super) problem: LogLinear,
    /// From coefficients of the orthonormal covariates to the user's.
    pub(super) basis: DMatrix<f64>,
}

pub struct FittedTrend {
    pub coefficients: Vec<f64>,
    pub surface: Arc<Surface>,
    pub log_likelihood: f64,
    pub converged: bool,
}

impl Trend {
    /// Fails with the number of the first covariate that the earlier ones determine.
    pub fn new(design: Design) -> Result<Self> {
        let (area, count) = (design.areas.iter().sum::<f64>(), design.columns.len());
        let inner = |a: &[f64], b: &[f64]| {
            (0..a.len()).map(|k| a[k] * b[k] * design.areas[k]).sum::<f64>() / area
        };
        let (mut columns, mut basis) = (design.columns.clone(), DMatrix::identity(count, count));
        for j in 0..count {
            let (done, rest) = columns.split_at_mut(j);
            let (column, before) =
                (&mut rest[0], inner(&design.columns[j], &design.columns[j]).sqrt());
            // The second pass removes what rounding left of the first.
            for i in (0..j).chain(0..j) {
                let overlap = inner(column, &done[i]);
                column
                    .iter_mut()
                    .zip(&done[i])
                    .for_each(|(value, other)| *value -= overlap * other);
                let shifted = basis.column(j) - basis.column(i) * overlap;
                basis.set_column(j, &shifted);
            }
            let length = inner(column, column).sqrt();
            if length <= 1e-11 * before {
                return Err(Error::input(format!(
                    "Column {} of the trend's model matrix is determined by the earlier ones. Drop a \
                     term, or centre the coordinates.",
                    j + 1
                )));
            }
            column.iter_mut().for_each(|value| *value /= length);
            basis.column_mut(j).unscale_mut(length);
        }
        let weights = design
            .areas
            .iter()
            .zip(&design.offsets)
            .map(|(area, offset)| area * offset.exp())
            .collect();
        Ok(Self {
            design: Arc::new(design),
            problem: LogLinear { columns, weights, ..LogLinear::default() },
            basis,
        })
    }

    /// The sums of the orthonormal covariates over `points`.
    pub(super) fn totals(&self, points: &[Point]) -> Vec<f64> {
        let classes: Vec<usize> = points.iter().map(|&p| self.design.class(p)).collect();
        self.problem
            .columns
            .iter()
            .map(|column| classes.iter().map(|&class| column[class]).sum())
            .collect()
    }

    /// The coefficients nearest to the constant that gives `count` points.
    pub(super) fn level(&self, count: f64) -> Vec<f64> {
        let log_level = (count / self.problem.weights.iter().sum::<f64>()).ln();
        let areas = &self.design.areas;
        let mean = |column: &Vec<f64>| {
            column.iter().zip(areas).map(|(x, a)| x * a).sum::<f64>() / areas.iter().sum::<f64>()
        };
        self.problem.columns.iter().map(|column| log_level * mean(column)).collect()
    }

    pub(super) fn coefficients(&self, theta: &[f64]) -> Vec<f64> {
        (&self.basis * DVector::from_column_slice(theta)).iter().copied().collect()
    }

    /// The Poisson fit, in the orthonormal covariates.
    pub(super) fn maximise(&self, points: &[Point]) -> Maximum {
        let problem = LogLinear { totals: self.totals(points), ..self.problem.clone() };
        problem.maximise(self.level(points.len() as f64), &vec![UNBOUNDED; problem.totals.len()])
    }

    pub fn fit(&self, points: &[Point]) -> FittedTrend {
        let maximum = self.maximise(points);
        let coefficients = self.coefficients(&maximum.theta);
        let offsets: f64 = points.iter().map(|&p| self.design.offsets[self.design.class(p)]).sum();
        FittedTrend {
            surface: Arc::new(self.design.surface(&coefficients)),
            coefficients,
            log_likelihood: maximum.value + offsets,
            converged: maximum.converged,
        }
    }
}

impl PointIntensity for Trend {
    fn at_points(&self, points: &[Point], task: &Task) -> Result<Vec<f64>> {
        self.fit(points).surface.at_points(points, task)
    }
}

impl FittedTrend {
    /// Makes the estimate of a stationary `family` follow this trend.
    pub(super) fn attach(self, family: &Family, mut estimate: Estimate) -> Result<Estimate> {
        estimate.process = family.build_trended(&estimate.values, self.surface)?;
        estimate.values.extend(self.coefficients);
        estimate.converged &= self.converged;
        Ok(estimate)
    }
}

/// Maximum likelihood for a Poisson process with a trend.
pub struct PoissonTrend {
    family: Family,
    trend: Arc<Trend>,
}

impl PoissonTrend {
    pub fn new(family: Family, trend: Arc<Trend>) -> Self {
        Self { family: family.with_trend(), trend }
    }
}

impl Estimator for PoissonTrend {
    fn estimate(&self, data: Dataset, _: &Task) -> Result<Estimate> {
        let fitted = self.trend.fit(&data.only()?.points);
        let values = vec![fitted.surface.mean()];
        let estimate = Estimate::new(
            values.clone(),
            self.family.build(&values, Precision::Full)?,
            -fitted.log_likelihood,
        );
        fitted.attach(&self.family, estimate)
    }
}
