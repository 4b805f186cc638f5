//! The sufficient statistics of a Gibbs model whose ranges are fixed, and their distribution in a
//! stored sample.

use nalgebra::{DMatrix, DVector};

use super::Pseudolikelihood;
use crate::Result;
use crate::fitting::sample::{Member, Sample};
use crate::models::multitype::gibbs::{Configuration, Scratch, TypedPotential};
use crate::numerics::lanes;
use crate::numerics::loglinear::Concave;

/// The share of a statistic's variance that the stored draws keep. The rest is normal noise.
const EMPIRICAL: f64 = 0.7;
/// It stands for the variance of a statistic that is the same in every draw.
const RIDGE: f64 = 1e-4;

impl Pseudolikelihood {
    /// The statistics of each pattern, at a trial's values.
    pub(super) fn observed(&self, values: &[f64], sample: &Sample) -> Result<Vec<Vec<f64>>> {
        let potential = self.typed_potential(values)?;
        Ok(sample.members.iter().map(|member| self.statistics(&potential, member)).collect())
    }

    /// The sums of the trend's covariates over a pattern, and then the log of each open strength's
    /// factor at its unit. The points enter one at a time, so any kind of term can be summed.
    fn statistics(&self, potential: &TypedPotential, member: &Member) -> Vec<f64> {
        let (pattern, window, width) =
            (&*member.pattern, &member.domain.window, self.trend.width());
        let mut sums = vec![0.0; width + self.model.strengths.len()];
        let blocks = &self.trend.blocks[member.block..][..self.trend.strata.types];
        let reach = potential.reach + window.resolution();
        let mut earlier = Configuration::new(window.frame(), reach, pattern.len() as f64);
        // A pair exactly at a range is within it.
        earlier.slack = window.resolution();
        let scratch = &mut Scratch::default();
        for (index, &p) in pattern.points.iter().enumerate() {
            let label =
                pattern.types.as_ref().filter(|_| self.has_types()).map_or(0, |types| types[index]);
            let block = &blocks[label as usize];
            sums.iter_mut()
                .zip(block.covariates(block.site(p, 0.0)))
                .for_each(|(sum, x)| *sum += x);
            let mut terms = potential.felt_by(label as usize);
            potential.factors(&earlier, (p, label), usize::MAX, scratch, |factor| {
                let open = terms.next().and_then(|term| self.model.open_strength(term.strength?));
                // A hard core's factor is zero at any strength.
                if let Some(k) = open.filter(|_| factor > 0.0 && factor != 1.0) {
                    sums[width + k] += factor.ln();
                }
            });
            earlier.insert(p, label);
        }
        sums
    }
}

/// The statistics of one stratum's simulated patterns.
pub(super) struct Draws {
    pub mean: DVector<f64>,
    /// A column for each pattern, less the mean.
    centred: DMatrix<f64>,
    covariance: DMatrix<f64>,
}

impl Draws {
    /// Takes each pattern's statistics in turn.
    pub fn new(statistics: &[f64], count: usize) -> Self {
        let mut centred = DMatrix::from_column_slice(count, statistics.len() / count, statistics);
        let mean = centred.column_mean();
        centred.column_iter_mut().for_each(|mut draw| draw -= &mean);
        let weights = vec![(centred.ncols() as f64 - 1.0).recip(); centred.ncols()];
        Self { covariance: second_moments(&centred, &weights), mean, centred }
    }

    pub fn statistics(&self) -> Vec<f64> {
        self.centred.column_iter().flat_map(|draw| Vec::from((draw + &self.mean).data)).collect()
    }
}

fn second_moments(draws: &DMatrix<f64>, weights: &[f64]) -> DMatrix<f64> {
    let mut sums = DMatrix::zeros(draws.nrows(), draws.nrows());
    draws
        .column_iter()
        .zip(weights)
        .for_each(|(draw, &weight)| sums.ger(weight, &draw, &draw, 1.0));
    sums
}

/// The log of the likelihood over that at the coefficients of a sample (Geyer and Thompson 1992).
///
/// Plain importance sampling has no maximum once the data's statistics are beyond the draws', as a
/// replicate's often are. So the draws are shrunk and blurred, which keeps their covariance.
pub(super) struct LikelihoodRatio<'a> {
    origin: &'a [f64],
    /// The data's statistics less their mean at the origin.
    pub slope: DVector<f64>,
    /// Each stratum's draws, the coefficient of each statistic, and its number of patterns.
    strata: Vec<(&'a Draws, Vec<usize>, f64)>,
}

impl<'a> LikelihoodRatio<'a> {
    pub fn new(
        method: &Pseudolikelihood,
        (origin, draws): (&'a [f64], &'a [Draws]),
        sample: &Sample,
        observed: &[Vec<f64>],
    ) -> Self {
        let (strata, width) = (&method.trend.strata, method.trend.width());
        let of_stratum = |(draws, stratum): (&'a Draws, usize)| {
            let first = method.first_strength(strata.each[stratum].group);
            (draws, (0..width).chain(first..first + method.model.strengths.len()).collect(), 0.0)
        };
        let mut each: Vec<(_, Vec<usize>, f64)> = draws.iter().zip(0..).map(of_stratum).collect();
        let mut slope = DVector::zeros(origin.len());
        for (member, observed) in sample.members.iter().zip(observed) {
            let (draws, coefficients, count) = &mut each[member.block / strata.types];
            *count += 1.0;
            coefficients
                .iter()
                .enumerate()
                .for_each(|(k, &at)| slope[at] += observed[k] - draws.mean[k]);
        }
        each.retain(|(.., count)| *count > 0.0);
        Self { origin, slope, strata: each }
    }

    /// The information at the origin.
    pub fn information(&self) -> DMatrix<f64> {
        self.derivatives(&self.origin.to_vec()).1
    }

    /// For each stratum: the change in its coefficients, the draws' weights, and the log of their
    /// mean before they were scaled to sum to one.
    fn tilts(&self, theta: &[f64]) -> impl Iterator<Item = (DVector<f64>, Vec<f64>, f64)> {
        self.strata.iter().map(move |(draws, coefficients, _)| {
            let change = coefficients.iter().map(|&k| theta[k] - self.origin[k]);
            let change = DVector::from_vec(change.collect());
            let logs = draws.centred.tr_mul(&change) * EMPIRICAL.sqrt();
            let most = logs.max();
            let mut weights: Vec<f64> = logs.iter().map(|log| lanes::exp(log - most)).collect();
            let total: f64 = weights.iter().sum();
            weights.iter_mut().for_each(|weight| *weight /= total);
            (change, weights, most + (total / logs.len() as f64).ln())
        })
    }

    fn change(&self, theta: &[f64]) -> DVector<f64> {
        DVector::from_column_slice(theta) - DVector::from_column_slice(self.origin)
    }
}

impl Concave for LikelihoodRatio<'_> {
    type Masses = Vec<f64>;

    fn value(&self, theta: &[f64], place: &mut Vec<f64>) -> f64 {
        *place = theta.into();
        let change = self.change(theta);
        let mut value = change.dot(&(&self.slope - 0.5 * RIDGE * &change));
        for ((draws, _, count), (change, _, ln_mean)) in self.strata.iter().zip(self.tilts(theta)) {
            let blur = 0.5 * (1.0 - EMPIRICAL) * change.dot(&(&draws.covariance * &change));
            value -= count * (ln_mean + blur);
        }
        value
    }

    fn derivatives(&self, theta: &Vec<f64>) -> (DVector<f64>, DMatrix<f64>) {
        let mut slope = &self.slope - self.change(theta) * RIDGE;
        let mut information = DMatrix::identity(theta.len(), theta.len()) * RIDGE;
        for ((draws, coefficients, count), (change, weights, _)) in
            self.strata.iter().zip(self.tilts(theta))
        {
            let mean = &draws.centred * DVector::from_column_slice(&weights);
            let mut spread = second_moments(&draws.centred, &weights);
            spread.ger(-1.0, &mean, &mean, 1.0);
            let shift = mean * EMPIRICAL.sqrt() + &draws.covariance * change * (1.0 - EMPIRICAL);
            for (i, &row) in coefficients.iter().enumerate() {
                slope[row] -= count * shift[i];
                for (j, &column) in coefficients.iter().enumerate() {
                    let blurred = (1.0 - EMPIRICAL) * draws.covariance[(i, j)];
                    information[(row, column)] += count * (EMPIRICAL * spread[(i, j)] + blurred);
                }
            }
        }
        (slope, information)
    }
}
