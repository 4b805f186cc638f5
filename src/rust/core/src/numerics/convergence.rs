//! Rank-normalised diagnostics of Markov chains (Vehtari, Gelman, Simpson, Carpenter and Bürkner
//! 2021).

use statrs::function::erf::erfc_inv;

use super::lanes;

#[derive(Debug, Clone, Copy)]
pub struct Convergence {
    /// The larger of the split R-hats of the draws and of their distances from the median.
    pub rhat: f64,
    /// The bulk effective sample size.
    pub ess: f64,
}

impl Convergence {
    /// `draws` holds `chains` equally long chains, end to end. Both are NaN if it is constant.
    pub fn new(draws: &[f64], chains: usize) -> Self {
        let middle = median(draws);
        let (split, half) = halves(draws, chains);
        let folded: Vec<f64> = split.iter().map(|draw| (draw - middle).abs()).collect();
        let [bulk, tails] = [split, folded].map(|draws| Chains::new(normal_scores(&draws), half));
        Self { rhat: bulk.rhat().max(tails.rhat()), ess: bulk.effective_size() }
    }
}

/// The smaller of the effective sample sizes of the 5% and 95% quantiles, or NaN if neither has one.
pub fn tail_size(draws: &[f64], chains: usize) -> f64 {
    let (split, half) = halves(draws, chains);
    let mut copy = draws.to_vec();
    let [low, high] = [0.05, 0.95].map(|share| {
        let position = (share * (draws.len() - 1) as f64) as usize;
        let quantile = *copy.select_nth_unstable_by(position, f64::total_cmp).1;
        let is_below = split.iter().map(|&draw| f64::from(draw <= quantile));
        Chains::new(is_below.collect(), half).effective_size()
    });
    low.min(high)
}

/// Both halves of each chain, end to end, and their length.
fn halves(draws: &[f64], chains: usize) -> (Vec<f64>, usize) {
    let length = draws.len() / chains;
    let half = length / 2;
    let parts = draws.chunks(length).flat_map(|chain| [&chain[..half], &chain[length - half..]]);
    (parts.flatten().copied().collect(), half)
}

pub fn median(values: &[f64]) -> f64 {
    let mut copy = values.to_vec();
    let count = values.len();
    let mut at = |position: usize| *copy.select_nth_unstable_by(position, f64::total_cmp).1;
    at((count - 1) / 2).midpoint(at(count / 2))
}

fn normal_scores(draws: &[f64]) -> Vec<f64> {
    let mut order: Vec<(f64, usize)> = draws.iter().copied().zip(0..).collect();
    order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut scores = vec![0.0; draws.len()];
    let mut below = 0;
    for tied in order.chunk_by(|a, b| a.0 == b.0) {
        let rank = below as f64 + 0.5 * (tied.len() + 1) as f64;
        let score = -std::f64::consts::SQRT_2
            * erfc_inv(2.0 * (rank - 0.375) / (draws.len() as f64 + 0.25));
        tied.iter().for_each(|&(_, position)| scores[position] = score);
        below += tied.len();
    }
    scores
}

struct Chains {
    /// Each less its own mean.
    centred: Vec<f64>,
    length: usize,
    /// The variance of those means.
    between: f64,
}

impl Chains {
    fn new(mut centred: Vec<f64>, length: usize) -> Self {
        let centre = |chain: &mut [f64]| {
            let mean = chain.iter().sum::<f64>() / chain.len() as f64;
            chain.iter_mut().for_each(|draw| *draw -= mean);
            mean
        };
        let mut means: Vec<f64> = centred.chunks_mut(length).map(centre).collect();
        centre(&mut means);
        Self {
            centred,
            length,
            between: means.iter().map(|mean| mean * mean).sum::<f64>() / (means.len() - 1) as f64,
        }
    }

    fn autocovariance(&self, lag: usize) -> f64 {
        let lagged_sum = |chain: &[f64]| lanes::sum(chain, &chain[lag..], chain, |a, b, _| a * b);
        self.centred.chunks(self.length).map(lagged_sum).sum::<f64>() / self.centred.len() as f64
    }

    /// The mean variance within chains, and the estimate of the whole variance.
    fn variances(&self) -> (f64, f64) {
        let biased = self.autocovariance(0);
        (biased * self.length as f64 / (self.length - 1) as f64, biased + self.between)
    }

    fn rhat(&self) -> f64 {
        let (within, whole) = self.variances();
        (whole / within).sqrt()
    }

    /// Sums the autocorrelations in pairs, for as long as those are positive (Geyer 1992).
    fn effective_size(&self) -> f64 {
        let (within, whole) = self.variances();
        let correlation = |lag: usize| {
            if lag == 0 { 1.0 } else { 1.0 - (within - self.autocovariance(lag)) / whole }
        };
        let mut time = -1.0;
        let mut ceiling = f64::INFINITY;
        for lag in (0..self.length.saturating_sub(3)).step_by(2) {
            let pair = correlation(lag) + correlation(lag + 1);
            if pair <= 0.0 || pair.is_nan() {
                time += correlation(lag).max(0.0);
                break;
            }
            ceiling = pair.min(ceiling);
            time += 2.0 * ceiling;
        }
        let total = self.centred.len() as f64;
        if whole > 1e-20 { total / time.max(total.log10().recip()) } else { f64::NAN }
    }
}
