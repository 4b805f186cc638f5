//! Scales that make the residuals of refits alike, wherever their estimates lie.
//!
//! The data's estimate is in the middle of the replicates'. If the outer ones had wider residuals
//! through no fault of their own, the data would too seldom be the most extreme.

use crate::numerics::regression::{LeastSquares, add_multiple, mean, spread};

/// A fit can leave a summary almost no residual. This is added to its variance, so that the
/// regression's own small errors do not count as misfits.
const LEAST_VARIANCE: f64 = 0.03;

/// A gross misfit must not set the others' scales.
const MOST_EXCESS: f64 = 3.0;
/// From fewer fits than this, a trend in the residuals' spread is partly noise.
const TRUSTED_FITS: f64 = 400.0;

/// A summary's residuals about the regression of the simulations on the estimates.
#[derive(Clone)]
pub(super) struct Residuals {
    /// Each data set's.
    pub each: Vec<f64>,
    /// The mean of those of its fit's first simulations, and of its last.
    pub halves: [Vec<f64>; 2],
    /// The variance that normal scores lose to ties. Without it, a rare count would seem far out.
    pub tied: f64,
}

impl Residuals {
    pub fn zeros(count: usize) -> Self {
        Self { each: vec![0.0; count], halves: [vec![0.0; count], vec![0.0; count]], tied: 0.0 }
    }

    /// What they are standardised by.
    pub fn scale(&self) -> f64 {
        (spread(&self.each).powi(2) + self.tied + LEAST_VARIANCE).sqrt()
    }

    pub fn add(&mut self, other: &Self, weight: f64) {
        add_multiple(&mut self.each, &other.each, weight);
        self.halves
            .iter_mut()
            .zip(&other.halves)
            .for_each(|(sum, half)| add_multiple(sum, half, weight));
        self.tied += weight * weight * other.tied;
    }
}

pub(super) struct Evening {
    /// On the estimates' standardised components.
    pub linear: LeastSquares,
    /// Each fit's leverage in that, and the regression on its square.
    leverages: Vec<f64>,
    outward: LeastSquares,
}

impl Evening {
    /// Takes a regression on a constant, and then on uncorrelated components.
    pub fn new(linear: LeastSquares) -> Option<Self> {
        let count = linear.terms[0].len();
        let squared = |k: usize| linear.terms[1..].iter().map(|term| term[k] * term[k]).sum();
        let squares: Vec<f64> = (0..count).map(squared).collect();
        let terms = vec![vec![1.0; count], squares.iter().map(|x| x * x).collect()];
        let outward = LeastSquares::new(terms, 1, 1.0 / count as f64)?;
        let leverages = squares.iter().map(|x| x / count as f64).collect();
        Some(Self { linear, leverages, outward })
    }

    /// What each residual's distance from their mean should be divided by.
    fn scales(&self, residuals: &Residuals) -> Vec<f64> {
        let Residuals { each, halves: [first, last], .. } = residuals;
        // What two halves of a fit's simulations share is the regression's error there.
        let shared: Vec<f64> = first.iter().zip(last).map(|(a, b)| a * b).collect();
        let errors: Vec<f64> = self.outward.fitted(&shared).iter().map(|x| x.max(0.0)).collect();
        let (centre, whole) = (mean(each), residuals.scale().powi(2));
        let proper = (whole - mean(&errors)).max(0.5 * whole);
        let widths: Vec<f64> = errors.iter().map(|error| (1.0 + error / proper).sqrt()).collect();

        // The share that a fit takes up changes with the parameters. No residual sets its own scale.
        let sizes: Vec<f64> =
            each.iter().zip(&widths).map(|(x, w)| (x - centre).abs() / w).collect();
        let usual = mean(&sizes).max(1e-9);
        let excess: Vec<f64> =
            sizes.iter().map(|size| (size / usual - 1.0).min(MOST_EXCESS)).collect();
        let logs = self.linear.fitted(&excess);
        let trust = (each.len() as f64 / TRUSTED_FITS).min(1.0);
        let scale =
            |k: usize| widths[k] * (trust * (logs[k] - self.leverages[k] * excess[k])).exp();
        (0..each.len()).map(scale).collect()
    }

    /// The residuals as they would be with the data's scale.
    pub fn evened(&self, residuals: &Residuals) -> Vec<f64> {
        let (centre, scales) = (mean(&residuals.each), self.scales(residuals));
        let even = |(x, scale): (&f64, &f64)| centre + (x - centre) * scales[0] / scale;
        residuals.each.iter().zip(&scales).map(even).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Streams, normal};

    #[test]
    fn neither_the_estimate_nor_the_regressions_error_widens_a_residual() {
        let (rng, count) = (&mut Streams::new(2).get(0), 20_000);
        let estimates: Vec<f64> = (0..count).map(|_| normal(rng)).collect();
        let terms = vec![vec![1.0; count], estimates.clone()];
        let evening = Evening::new(LeastSquares::new(terms, 1, 0.0).unwrap()).unwrap();
        for (slope, curvature) in [(0.25, 0.0), (0.0, 0.3)] {
            let mut found = Residuals::zeros(count);
            for (k, z) in estimates.iter().enumerate() {
                let error = curvature * z * z * normal(rng);
                found.each[k] = error + (slope * z).exp() * normal(rng);
                found.halves.iter_mut().for_each(|half| half[k] = error + 0.7 * normal(rng));
            }
            let ratio = |values: &[f64]| {
                let [middle, outer] = [-0.5..0.5, 1.5..4.0].map(|range| {
                    let among = values.iter().zip(&estimates).filter(|(_, z)| range.contains(*z));
                    spread(&among.map(|(value, _)| *value).collect::<Vec<_>>())
                });
                outer / middle
            };
            assert!(ratio(&found.each) > 1.25);
            assert!((ratio(&evening.evened(&found)) - 1.0).abs() < 0.08);
        }
    }
}
