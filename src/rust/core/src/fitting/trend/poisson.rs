//! The Poisson fit of a trend, which is also the first step in fitting any other model.

use nalgebra::{DMatrix, DVector};

use super::block::Slice;
use super::{FittedTrend, Trend};
use crate::data::{Dataset, Pattern};
use crate::fitting::sample::{Member, Sample};
use crate::numerics::loglinear::{Concave, Maximum, newton};
use crate::numerics::minimise::{Bounds, UNBOUNDED};

/// The most rounds of the EM algorithm in which rounded times are shared out among their spells.
const MOST_ROUNDS: usize = 200;

impl Trend {
    /// Each slice that the sample has, with its number of patterns.
    fn slices(&self, sample: &Sample) -> Vec<(&Slice, f64)> {
        let seen = self.tally(sample).filter(|(_, count)| *count > 0.0);
        seen.flat_map(|(block, count)| block.slices.iter().map(move |k| (k, count))).collect()
    }

    /// The coefficients that are nearest to the constant which gives the sample's count.
    pub(in crate::fitting) fn level(&self, sample: &Sample) -> Vec<f64> {
        let mass = |(slice, count): &(&Slice, f64)| {
            let [rows, spells] = slice.factors.each_ref().map(|k| k.weights.iter().sum::<f64>());
            count * rows * spells
        };
        let level = sample.count().max(1.0) / self.slices(sample).iter().map(mass).sum::<f64>();
        self.scaled(&vec![0.0; self.width()], level)
    }

    pub fn fit(&self, sample: &Sample) -> FittedTrend {
        let is_rounded = |member: &Member| {
            self.blocks[member.block].design.time.is_some() && member.domain.time_steps.is_some()
        };
        let by_block = (0..sample.types).flat_map(|label| sample.of_type(label).members);
        let (rounded, exact): (Vec<_>, Vec<_>) = by_block.partition(is_rounded);
        let mut totals = vec![0.0; self.width()];
        let tally = |member: &Member| self.blocks[member.block].tally(&member.pattern, &mut totals);
        let offsets: f64 = exact.iter().map(tally).sum();
        let mut problem = Poisson { slices: self.slices(sample), totals: Vec::new() };
        let (unseen, bounds) = (self.unseen(sample), vec![UNBOUNDED; self.width()]);
        let mut maximum = Maximum { theta: self.level(sample), value: f64::NAN, converged: false };
        for _ in 0..MOST_ROUNDS {
            problem.totals.clone_from(&totals);
            let last = maximum.theta;
            let surfaces = if rounded.is_empty() { Vec::new() } else { self.at(&last).surfaces };
            for member @ &Member { block, .. } in &rounded {
                self.blocks[block].share_out(member, &surfaces[block], &mut problem.totals);
            }
            maximum = maximise(&problem, last.clone(), unseen.as_ref(), &bounds);
            let moved = maximum.theta.iter().zip(last).any(|(new, old)| (new - old).abs() > 1e-5);
            if rounded.is_empty() || !moved {
                break;
            }
        }
        // A rounded event adds the log of its mean rate, in place of its shares of the covariates.
        let fitted = self.at(&maximum.theta);
        let shares = (0..self.width()).map(|k| fitted.theta[k] * (problem.totals[k] - totals[k]));
        let rates = rounded.iter().flat_map(|member| member.rates(&fitted.surfaces[member.block]));
        let change = rates.map(f64::ln).sum::<f64>() - shares.sum::<f64>();
        let log_likelihood = maximum.value + offsets + change;
        FittedTrend { log_likelihood, converged: maximum.converged, ..fitted }
    }

    /// The same for a data set of one.
    pub fn fit_pattern(&self, pattern: &Pattern) -> FittedTrend {
        self.fit(&self.strata.sample(Dataset::one(self.strata.domain_of(0), pattern)))
    }

    /// The same if the user wrote a formula, and otherwise nothing.
    pub(in crate::fitting) fn fit_if_given(&self, sample: &Sample) -> FittedTrend {
        let nothing = FittedTrend { converged: true, ..Default::default() };
        if self.strata.is_given { self.fit(sample) } else { nothing }
    }
}

/// The log-likelihood, but for the offsets at the events.
struct Poisson<'a> {
    /// Each with its number of patterns.
    slices: Vec<(&'a Slice, f64)>,
    totals: Vec<f64>,
}

impl Concave for Poisson<'_> {
    type Masses = Vec<[Vec<f64>; 2]>;

    fn value(&self, theta: &[f64], masses: &mut Self::Masses) -> f64 {
        masses.resize(self.slices.len(), Default::default());
        let integral = |((slice, count), [rows, spells]): (&(&Slice, f64), &mut [Vec<f64>; 2])| {
            count * slice.factors[0].value(theta, rows) * slice.factors[1].value(theta, spells)
        };
        theta.iter().zip(&self.totals).map(|(theta, total)| theta * total).sum::<f64>()
            - self.slices.iter().zip(masses).map(integral).sum::<f64>()
    }

    fn derivatives(&self, masses: &Self::Masses) -> (DVector<f64>, DMatrix<f64>) {
        let mut gradient = DVector::from_column_slice(&self.totals);
        let mut information = DMatrix::zeros(gradient.len(), gradient.len());
        for (&(slice, count), masses) in self.slices.iter().zip(masses) {
            let (first, second) = slice.moments(masses.each_ref());
            gradient -= first * count;
            information += second * count;
        }
        (gradient, information)
    }
}

/// Newton's method for a problem whose first coefficients are a trend's. It stays still along any
/// directions that are [`Trend::unseen`].
pub(in crate::fitting) fn maximise(
    problem: &impl Concave,
    start: Vec<f64>,
    unseen: Option<&DMatrix<f64>>,
    bounds: &[Bounds],
) -> Maximum {
    match unseen {
        Some(projection) => newton(&Anchored { problem, projection }, start, bounds),
        None => newton(problem, start, bounds),
    }
}

struct Anchored<'a, P> {
    problem: &'a P,
    projection: &'a DMatrix<f64>,
}

impl<P: Concave> Concave for Anchored<'_, P> {
    type Masses = P::Masses;

    fn value(&self, theta: &[f64], masses: &mut P::Masses) -> f64 {
        self.problem.value(theta, masses)
    }

    fn derivatives(&self, masses: &P::Masses) -> (DVector<f64>, DMatrix<f64>) {
        let (gradient, mut information) = self.problem.derivatives(masses);
        let mut corner = information.view_mut((0, 0), self.projection.shape());
        corner += self.projection;
        (gradient, information)
    }
}
