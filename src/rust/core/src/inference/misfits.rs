//! How far each of several patterns is from its own simulations.

use super::deviation::{DeviationRule, Deviations};
use super::replicates::Simulations;
use crate::data::{Dataset, Pattern};
use crate::summaries::{DatasetSummary, PooledSummary};
use crate::{Result, Task};

pub struct Misfit {
    /// The simulations' mean count, and the two-sided rank of the pattern's among them.
    pub expected: f64,
    pub p_count: f64,
    /// The curve's deviation over the simulations' mean one, and its plug-in p-value, for the
    /// summary in which that ratio is largest. NaN if the pattern has no curve.
    pub ratio: f64,
    pub p_value: f64,
}

/// One summary of one pattern.
struct Curves {
    values: Vec<f64>,
    /// The information in the curve of each pair of types, which is zero if there is no curve.
    weights: Vec<f64>,
}

/// The patterns share a domain and a model, so `count` simulations of one pattern serve them all.
/// The simulator and the `summaries` are for that domain alone.
pub fn misfits(
    patterns: &[&Pattern],
    summaries: &[PooledSummary],
    Simulations { simulator, streams }: Simulations,
    count: usize,
    rule: DeviationRule,
    task: &Task,
) -> Result<Vec<Misfit>> {
    let domain = &simulator.layout.domains[0];
    let summarise = |pattern: &Pattern, task: &Task| -> Result<Vec<Curves>> {
        let curves = |summary: &PooledSummary| {
            let values = summary.curve(Dataset::one(domain, pattern), task)?;
            Ok(Curves { values, weights: summary.weights(domain, pattern) })
        };
        summaries.iter().map(curves).collect()
    };
    let drawn = task.quiet().map_with(count, Vec::new, |patterns, index, task| {
        simulator.simulate(&mut streams.get(index), task, patterns)?;
        Ok((patterns[0].len(), summarise(&patterns[0], task)?))
    })?;
    let (counts, simulated): (Vec<usize>, Vec<Vec<Curves>>) = drawn.into_iter().unzip();
    let rank = |is_beyond: &dyn Fn(usize) -> bool| {
        (1 + counts.iter().filter(|&&size| is_beyond(size)).count()) as f64 / (1 + count) as f64
    };
    let misfit = |&pattern: &&Pattern| {
        let mut worst = (f64::NAN, f64::NAN);
        for (part, observed) in summarise(pattern, &task.quiet())?.iter().enumerate() {
            // A simulation counts only if it has every curve that the pattern has.
            let is_comparable = |other: &&Curves| {
                observed.weights.iter().zip(&other.weights).all(|(&a, &b)| a == 0.0 || b > 0.0)
            };
            let comparable = simulated.iter().map(|curves| &curves[part]).filter(is_comparable);
            let curves: Vec<&[f64]> = comparable.map(|curves| &curves.values[..]).collect();
            // A pattern whose curve is defined nowhere is reported by its count alone.
            if curves.len() > 1
                && let Ok(deviations) =
                    Deviations::new(&observed.values, &curves, &summaries[part].quadrature(), rule)
            {
                let mean = deviations.simulated.iter().sum::<f64>() / curves.len() as f64;
                if worst.0.is_nan() || deviations.observed / mean > worst.0 {
                    worst = (deviations.observed / mean, deviations.p_value());
                }
            }
        }
        let tail = rank(&|size| size <= pattern.len()).min(rank(&|size| size >= pattern.len()));
        Ok(Misfit {
            expected: counts.iter().sum::<usize>() as f64 / count as f64,
            p_count: (2.0 * tail).min(1.0),
            ratio: worst.0,
            p_value: worst.1,
        })
    };
    patterns.iter().map(misfit).collect()
}
