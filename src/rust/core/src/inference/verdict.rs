//! From the plug-in and the nested p-values to a decision.

/// The decision at one level.
#[derive(Debug, PartialEq)]
pub struct Verdict {
    pub p_value: f64,
    /// The plug-in p-value is below this exactly when `p_value <= alpha`, and never equals it.
    pub adjusted_level: f64,
}

impl Verdict {
    /// The plug-in p-value came from `simulations` simulations.
    pub fn new(plugin: f64, simulations: usize, nested: &[f64], alpha: f64) -> Self {
        let ranks = (nested.len() + 1) as f64;
        let p_value = (1 + nested.iter().filter(|&&p| p <= plugin).count()) as f64 / ranks;
        let mut sorted = nested.to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        let rejecting = (1..=nested.len()).filter(|&rank| rank as f64 / ranks <= alpha).count();
        let quantile = rejecting.checked_sub(1).map_or(0.0, |position| sorted[position]);
        // A plug-in p-value that ties with the quantile does not reject.
        let steps = (simulations + 1) as f64;
        let can_tie = (quantile * steps).round() / steps == quantile;
        let adjusted_level = match can_tie {
            true if quantile > 0.0 => quantile - 0.5 / steps,
            _ if quantile == plugin => quantile.next_down(),
            _ => quantile,
        };
        Self { p_value, adjusted_level }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Streams, uniform};

    #[test]
    fn the_level_and_the_p_value_always_agree() {
        let rng = &mut Streams::new(10).get(0);
        let mut rank = |of: usize| 1 + (uniform(rng).powi(2) * of as f64) as usize;
        for _ in 0..20_000 {
            let outer = 18 + rank(40);
            let inner = [outer, outer - 1, 9][rank(3) - 1];
            let nested: Vec<f64> =
                (0..outer).map(|_| rank(inner + 1) as f64 / (inner + 1) as f64).collect();
            let plugin = rank(outer + 1) as f64 / (outer + 1) as f64;
            let alpha = [0.05, 0.1, 0.5][rank(3) - 1];
            let verdict = Verdict::new(plugin, outer, &nested, alpha);
            assert_eq!(verdict.p_value <= alpha, plugin <= verdict.adjusted_level);
            assert_ne!(plugin, verdict.adjusted_level);
        }
    }
}
