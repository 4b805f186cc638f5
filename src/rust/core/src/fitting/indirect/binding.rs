//! What simulations in one region teach: one statistic for each coordinate, and its mean as a
//! function of them all.
//!
//! A statistic is the regression of its coordinate on the summaries (Fearnhead and Prangle 2012).
//! That shrinks towards the region's centre. So the estimate is instead the place at which the
//! statistics' means, the binding function of Gouriéroux, Monfort and Renault (1993), are those of
//! the data.

use nalgebra::{DMatrix, DVector};

use super::chart::Chart;
use crate::Result;
use crate::fitting::learned::damaged;
use crate::numerics::loglinear::{Concave, newton};
use crate::numerics::regression::{
    LeastSquares, Regression, add_multiple, combination, dot, products, quadratic_terms, transposed,
};
use crate::random::{Generator, normal};

/// A region's standard deviations are so many standard errors, so that it holds the estimates of
/// replicates, and of their replicates.
const ERRORS: f64 = 2.0;
/// With more coordinates than this, the binding function has no products of two.
const MOST_CROSSED: usize = 9;
/// A count weighs this much more than its error says, so that a model's misfit cannot move its level.
const COUNT_WEIGHT: f64 = 10.0;
const STEP: f64 = 1e-5;

/// A normal distribution of smooth coordinates.
#[derive(Clone)]
pub struct Region {
    pub centre: Vec<f64>,
    /// The lower Cholesky factor of its precision.
    root: DMatrix<f64>,
}

impl Region {
    pub fn new(centre: Vec<f64>, spreads: &[f64]) -> Self {
        let roots = DVector::from_column_slice(spreads).map(f64::recip);
        Self { centre, root: DMatrix::from_diagonal(&roots) }
    }

    /// Coordinates in which it is the standard normal distribution.
    pub fn standard(&self, y: &[f64]) -> Vec<f64> {
        let gaps: Vec<f64> = y.iter().zip(&self.centre).map(|(y, centre)| y - centre).collect();
        self.root.as_slice().chunks(gaps.len()).map(|column| dot(column, &gaps)).collect()
    }

    pub fn distance(&self, y: &[f64]) -> f64 {
        let standard = self.standard(y);
        dot(&standard, &standard).sqrt()
    }

    /// A place in the chart's space. The part of the region that is beyond its bounds is left out.
    pub fn draw(&self, chart: &Chart, rng: &mut Generator) -> Vec<f64> {
        let mut tries = 0..100;
        loop {
            let mut y = DVector::from_fn(self.centre.len(), |_, _| normal(rng));
            self.root.tr_solve_lower_triangular_mut(&mut y);
            let (x, is_within) =
                chart.place((y + DVector::from_column_slice(&self.centre)).as_slice());
            if is_within || tries.next().is_none() {
                return x;
            }
        }
    }

    /// The log of its volume, per coordinate.
    pub fn ln_width(&self) -> f64 {
        -self.root.diagonal().map(f64::ln).mean()
    }
}

/// One simulation.
pub struct Draw {
    pub smooth: Vec<f64>,
    pub features: Vec<f64>,
}

#[derive(Clone)]
pub struct Binding {
    pub region: Region,
    /// It gives the statistics of all coordinates but the levels, whose own are the first summaries.
    projection: Regression,
    /// For each statistic in turn, the coefficient of each of its mean's terms.
    coefficients: Vec<f64>,
    /// The lower Cholesky factor of the statistics' covariance about their means.
    noise: DMatrix<f64>,
}

/// The terms of each statistic's mean.
pub fn terms(standard: &[f64]) -> Vec<f64> {
    quadratic_terms(standard, standard.len() <= MOST_CROSSED)
}

fn cholesky(mut matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    matrix.set_diagonal(&matrix.diagonal().map(|x| x * (1.0 + 1e-8) + 1e-12));
    Some(matrix.cholesky()?.unpack())
}

impl Binding {
    /// The last coordinates are the log levels of so many types.
    pub fn new(region: Region, draws: &[&Draw], levels: usize, observed: &[f64]) -> Option<Self> {
        let columns = |row: &dyn Fn(&Draw) -> Vec<f64>| {
            transposed(&draws.iter().map(|draw| row(draw)).collect::<Vec<_>>())
        };
        let terms = columns(&|draw| terms(&region.standard(&draw.smooth)));
        let first_curved = 1 + region.centre.len();
        let means = LeastSquares::new(terms, first_curved, 0.01)?;
        let terms = &means.terms;

        // The summaries' curvature would pass for noise, and blunt the weights that suit the centre.
        let features = columns(&|draw| draw.features.clone());
        let straightened = features.iter().map(|column| {
            let mut straight = combination(
                &terms[first_curved..],
                means.coefficients(column).iter().skip(first_curved).map(|x| -x),
            );
            add_multiple(&mut straight, column, 1.0);
            straight
        });
        let shapes = &columns(&|draw| draw.smooth.clone())[..region.centre.len() - levels];
        let (projection, optimism) = Regression::new(straightened.collect(), shapes, observed);
        let mut statistics = transposed(
            &draws.iter().map(|draw| projection.predict(&draw.features)).collect::<Vec<_>>(),
        );
        statistics
            .iter_mut()
            .zip(optimism)
            .for_each(|(all, gains)| add_multiple(all, &gains, -1.0));
        statistics.extend_from_slice(&features[..levels]);

        let mut coefficients = Vec::new();
        for statistic in &mut statistics {
            let solved = means.coefficients(statistic);
            add_multiple(statistic, &combination(terms, solved.iter().copied()), -1.0);
            coefficients.extend(&solved);
        }
        let covariance = products(&statistics);
        // A fit matches the mean count, whose log is above the mean of the log.
        for level in shapes.len()..statistics.len() {
            coefficients[level * terms.len()] += 0.5 * covariance[(level, level)];
        }
        Some(Self { region, projection, coefficients, noise: cholesky(covariance)? })
    }

    pub fn rows(&self) -> [Vec<f64>; 7] {
        let Self { region, projection, coefficients, noise } = self.clone();
        let Regression { means, scales, coefficients: slopes } = projection;
        [
            region.centre,
            region.root.data.into(),
            means,
            scales,
            slopes,
            coefficients,
            noise.data.into(),
        ]
    }

    pub fn from_rows(rows: [Vec<f64>; 7]) -> Result<Self> {
        let [centre, root, means, scales, slopes, coefficients, noise] = rows;
        let count = centre.len();
        let square = |entries: Vec<f64>| {
            let is_square = entries.len() == count * count;
            is_square.then(|| DMatrix::from_vec(count, count, entries)).ok_or_else(damaged)
        };
        let projection = Regression { means, scales, coefficients: slopes };
        let region = Region { centre, root: square(root)? };
        Ok(Self { region, projection, coefficients, noise: square(noise)? })
    }

    /// How far some statistics are from their means at `y`, as independent standard errors.
    fn residuals(&self, statistics: &[f64], y: &[f64]) -> DVector<f64> {
        let terms = terms(&self.region.standard(y));
        let means = self.coefficients.chunks(terms.len()).map(|row| dot(row, &terms));
        let mut gaps =
            DVector::from_vec(statistics.iter().zip(means).map(|(t, m)| t - m).collect());
        self.noise.solve_lower_triangular_mut(&mut gaps);
        gaps
    }

    /// The place in the chart's space at which the model has these summaries.
    pub fn solve(&self, chart: &Chart, features: &[f64]) -> Vec<f64> {
        let mut statistics = self.projection.predict(features);
        let levels = self.region.centre.len() - statistics.len();
        let start = chart.place(&[&statistics, &self.region.centre[statistics.len()..]].concat()).0;
        statistics.extend(&features[..levels]);
        newton(&Match { binding: self, chart, statistics, levels }, start, &chart.bounds).theta
    }

    /// The precision of an estimate at `y`.
    fn information(&self, y: &[f64]) -> DMatrix<f64> {
        let zeros = vec![0.0; y.len()];
        let slopes = slopes(&|y| self.residuals(&zeros, y), y);
        slopes.tr_mul(&slopes)
    }

    /// The region about an estimate, within the widest `spreads`.
    pub fn region_at(&self, y: Vec<f64>, spreads: &[f64]) -> Option<Region> {
        let widest = Region::new(y, spreads);
        let precision =
            self.information(&widest.centre) / ERRORS.powi(2) + widest.root.map(|x| x * x);
        Some(Region { root: cholesky(precision)?, ..widest })
    }

    /// The coordinates whose standard errors at `y` are well over the widest `spreads`.
    pub fn undetermined(&self, y: &[f64], spreads: &[f64]) -> Vec<usize> {
        let vague = Region::new(y.into(), spreads).root.map(|x| 0.01 * x * x);
        let covariance = (self.information(y) + vague).cholesky().map(|factor| factor.inverse());
        let is_vague = |&k: &usize| {
            covariance.as_ref().is_none_or(|matrix| matrix[(k, k)].sqrt() > 3.0 * spreads[k])
        };
        (0..y.len()).filter(is_vague).collect()
    }
}

fn slopes(function: &dyn Fn(&[f64]) -> DVector<f64>, place: &[f64]) -> DMatrix<f64> {
    let slope = |k: usize| {
        let [ahead, behind] = [STEP, -STEP].map(|step| {
            let mut moved = place.to_vec();
            moved[k] += step;
            function(&moved)
        });
        (ahead - behind) / (2.0 * STEP)
    };
    DMatrix::from_columns(&(0..place.len()).map(slope).collect::<Vec<_>>())
}

/// Least squares in the statistics and the chart's penalty, for the Gauss-Newton method.
struct Match<'a> {
    binding: &'a Binding,
    chart: &'a Chart,
    statistics: Vec<f64>,
    /// So many of the last statistics are log counts.
    levels: usize,
}

impl Match<'_> {
    fn residuals(&self, x: &[f64]) -> DVector<f64> {
        let y = self.chart.smooth(x);
        let mut all: Vec<f64> = self.binding.residuals(&self.statistics, &y).data.into();
        for row in self.binding.noise.row_iter().skip(y.len() - self.levels) {
            let gap: f64 = row.iter().zip(&all).map(|(a, b)| a * b).sum();
            all.push(COUNT_WEIGHT * gap / row.norm());
        }
        all.extend(self.chart.remoteness(x));
        // This keeps an estimate from going far past the simulations, and is zero among them.
        all.push((self.binding.region.distance(&y) - 2.0 - (y.len() as f64).sqrt()).max(0.0));
        DVector::from_vec(all)
    }
}

impl Concave for Match<'_> {
    type Masses = Vec<f64>;

    fn value(&self, x: &[f64], place: &mut Vec<f64>) -> f64 {
        *place = x.into();
        -0.5 * self.residuals(x).norm_squared()
    }

    fn derivatives(&self, x: &Vec<f64>) -> (DVector<f64>, DMatrix<f64>) {
        let slopes = slopes(&|x| self.residuals(x), x);
        // A direction that means nothing, as a circle's angle does, has no slope.
        let information = slopes.tr_mul(&slopes) + DMatrix::identity(x.len(), x.len()) * 0.01;
        (-slopes.tr_mul(&self.residuals(x)), information)
    }
}
