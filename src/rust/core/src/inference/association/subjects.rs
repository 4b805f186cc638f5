//! Association throughout a study, judged by how well its subjects agree.
//!
//! Pooled counts would reject if one subject had any association. So each shuffle's mean ratio of
//! observed to expected pairs is divided by its error between subjects, as in a bootstrap-t. That
//! is exact if the labels are random, and about right if subjects vary about a ratio of one.

use super::Replicates;

/// Sums over the subjects, who are weighted by the roots of their expected counts.
pub struct Subjects {
    /// For each replicate and position: the sums of a subject's excess times its weight, of the
    /// square of that, and of its product with the weight.
    excesses: Vec<[f64; 3]>,
    /// For each position: the sums of one, the weight, its square, and the variance of the first of
    /// the above under shuffling.
    totals: Vec<[f64; 4]>,
}

impl Subjects {
    pub fn new(count: usize, length: usize) -> Self {
        Self { excesses: vec![[0.0; 3]; count * length], totals: vec![[0.0; 4]; length] }
    }

    /// Takes one subject's counts of pairs.
    pub fn add(&mut self, counts: &Replicates) {
        let expected = counts.means();
        let weights: Vec<f64> = expected.iter().map(|count| count.sqrt()).collect();
        let rows = counts.rows().zip(self.excesses.chunks_mut(weights.len()));
        for (row, excesses) in rows {
            for k in (0..row.len()).filter(|&k| weights[k] > 0.0) {
                let excess = (row[k] - expected[k]) / weights[k];
                let [sum, squares, products] = &mut excesses[k];
                (*sum, *squares) = (*sum + excess, *squares + excess * excess);
                *products += excess * weights[k];
                self.totals[k][3] += excess * excess / counts.count as f64;
            }
        }
        for ([count, total, squares, _], weight) in self.totals.iter_mut().zip(weights) {
            (*count, *total) = (*count + f64::from(weight > 0.0), *total + weight);
            *squares += weight * weight;
        }
    }

    /// What is added to the spread between subjects, as rare types may agree only in having no pair.
    /// It is one subject's variance under shuffling, and fades as each expects more pairs.
    pub fn noise(&self) -> Vec<f64> {
        self.totals.iter().map(|[count, _, pairs, variance]| variance / (count + pairs)).collect()
    }

    /// The mean ratios, with each replicate's departure from one scaled to the data's error. They
    /// are undefined where under two subjects could have a pair.
    pub fn ratios(&self) -> Replicates {
        let (length, noise) = (self.totals.len(), self.noise());
        let departure = |place: usize| {
            let ([sum, squares, products], k) = (self.excesses[place], place % length);
            let [count, total, information, _] = self.totals[k];
            let gap = if count >= 2.0 { sum / total } else { f64::NAN };
            let spread = (squares - 2.0 * gap * products + gap * gap * information).max(0.0);
            (gap, (spread + noise[k]).sqrt().max(f64::MIN_POSITIVE))
        };
        let errors: Vec<f64> = (0..length).map(|k| departure(k).1).collect();
        let ratio = |place: usize| {
            let (gap, error) = departure(place);
            1.0 + gap * (errors[place % length] / error)
        };
        Replicates::joined((0..self.excesses.len()).map(ratio).collect(), length)
    }
}
