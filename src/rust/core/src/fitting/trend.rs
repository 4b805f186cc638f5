//! The Poisson likelihood of a trend, which is also the first step in fitting a cluster model.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::estimator::Estimate;
use super::one_pattern::PatternEstimator;
use crate::data::Pattern;
use crate::description::Family;
use crate::geometry::Point;
use crate::numerics::Precision;
use crate::numerics::loglinear::{LogLinear, Maximum};
use crate::numerics::minimise::UNBOUNDED;
use crate::process::{Design, Surface};
use crate::summaries::{Floored, PointIntensity};
use crate::{Error, Result, Task};

/// A design with orthonormal covariates, in which Newton's method is well conditioned whatever
/// the origin and units of the user's.
pub struct Trend {
    pub design: Arc<Design>,
    /// Its totals are not set.
    pub(super) problem: LogLinear,
    /// From coefficients of the orthonormal covariates to the user's.
    pub basis: Arc<DMatrix<f64>>,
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
        let basis = Arc::new(orthonormal_basis(&design)?);
        Ok(Self::with_basis(design, basis))
    }

    /// Trends with one set of coefficients, whose covariates are orthonormal over them all.
    pub(super) fn sharing(designs: Vec<Design>) -> Result<Vec<Self>> {
        let basis = Arc::new(orthonormal_basis(&Design::stacked(&designs))?);
        Ok(designs.into_iter().map(|design| Self::with_basis(design, basis.clone())).collect())
    }

    fn with_basis(design: Design, basis: Arc<DMatrix<f64>>) -> Self {
        let combined = |weights: &[f64]| {
            let mut sum = vec![0.0; design.areas.len()];
            for (column, weight) in design.columns.iter().zip(weights) {
                sum.iter_mut().zip(column).for_each(|(sum, value)| *sum += weight * value);
            }
            sum
        };
        let columns = basis.column_iter().map(|weights| combined(weights.as_slice())).collect();
        let weights = design
            .areas
            .iter()
            .zip(&design.offsets)
            .map(|(area, offset)| area * offset.exp())
            .collect();
        Self {
            design: Arc::new(design),
            problem: LogLinear { columns, weights, ..LogLinear::default() },
            basis,
        }
    }

    pub(super) fn classes(&self, points: &[Point]) -> Vec<usize> {
        points.iter().map(|&p| self.design.class(p)).collect()
    }

    /// The sums of the orthonormal covariates over points in these classes.
    pub(super) fn totals(&self, classes: &[usize]) -> Vec<f64> {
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
        (&*self.basis * DVector::from_column_slice(theta)).iter().copied().collect()
    }

    /// The Poisson fit, in the orthonormal covariates.
    pub(super) fn maximise(&self, classes: &[usize]) -> Maximum {
        let problem = LogLinear { totals: self.totals(classes), ..self.problem.clone() };
        problem.maximise(self.level(classes.len() as f64), &vec![UNBOUNDED; problem.totals.len()])
    }

    pub fn fit(&self, points: &[Point]) -> FittedTrend {
        self.fit_classes(&self.classes(points))
    }

    pub(super) fn fit_classes(&self, classes: &[usize]) -> FittedTrend {
        let maximum = self.maximise(classes);
        let coefficients = self.coefficients(&maximum.theta);
        let offsets: f64 = classes.iter().map(|&class| self.design.offsets[class]).sum();
        FittedTrend {
            surface: Arc::new(self.design.surface(&coefficients)),
            coefficients,
            log_likelihood: maximum.value + offsets,
            converged: maximum.converged,
        }
    }
}

/// The inverse of the triangular factor of the covariates, weighted by their shares of the area.
pub(super) fn orthonormal_basis(design: &Design) -> Result<DMatrix<f64>> {
    let count = design.columns.len();
    let area: f64 = design.areas.iter().sum();
    let roots: Vec<f64> =
        design.areas.iter().map(|class_area| (class_area / area).sqrt()).collect();
    let weighted = DMatrix::from_fn(roots.len().max(count), count, |row, column| {
        roots.get(row).map_or(0.0, |root| root * design.columns[column][row])
    });
    let lengths: Vec<f64> = weighted.column_iter().map(|column| column.norm()).collect();
    let triangle = if count == 0 { weighted.resize(0, 0, 0.0) } else { weighted.qr().unpack_r() };
    if let Some(column) = (0..count).find(|&k| triangle[(k, k)] <= 1e-11 * lengths[k]) {
        return Err(Error::input(format!(
            "Column {} of the trend's model matrix is determined by the earlier ones. Drop a term, or \
             centre the coordinates.",
            column + 1
        )));
    }
    Ok(triangle.solve_upper_triangular(&DMatrix::identity(count, count)).expect("it is regular"))
}

impl PointIntensity for Trend {
    fn at_points(&self, points: &[Point], task: &Task) -> Result<Vec<f64>> {
        self.fit(points).surface.at_points(points, task)
    }
}

/// A trend whose fitted intensity has a floor, at this multiple of its median at the points.
pub struct WithFloor<T>(pub Arc<T>, pub f64);

impl PointIntensity for WithFloor<Trend> {
    fn at_points(&self, points: &[Point], task: &Task) -> Result<Vec<f64>> {
        self.0.at_points(points, task)
    }

    fn floored(&self, points: &[Point]) -> Option<Floored> {
        (self.1 > 0.0).then(|| Floored::new(self.0.fit(points).surface, points, self.1))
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

impl PatternEstimator for PoissonTrend {
    fn estimate(&self, pattern: &Pattern, _: &Task) -> Result<Estimate> {
        let fitted = self.trend.fit(&pattern.points);
        let values = vec![fitted.surface.mean()];
        let estimate = Estimate::new(
            values.clone(),
            self.family.build(&values, Precision::Full)?,
            -fitted.log_likelihood,
        );
        fitted.attach(&self.family, estimate)
    }
}
