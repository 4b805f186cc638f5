//! How far each of several patterns is from its own simulations.

use std::slice;

use super::deviation::{DeviationRule, Deviations};
use super::replicates::Simulations;
use crate::data::Pattern;
use crate::summaries::{Combined, DatasetSummary};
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

/// The patterns share a window and a model, so `count` simulations of one pattern serve them all.
pub fn misfits(
    patterns: &[&Pattern],
    summaries: &Combined,
    Simulations { simulator, streams }: Simulations,
    count: usize,
    rule: DeviationRule,
    task: &Task,
) -> Result<Vec<Misfit>> {
    let drawn = task.quiet().map_with(count, Vec::new, |patterns, index, task| {
        simulator.simulate(&mut streams.get(index), task, patterns)?;
        let data = simulator.layout.dataset(patterns)?;
        let size = data.point_count();
        Ok((size, if size > 1 { summaries.curve(data, task)? } else { Vec::new() }))
    })?;
    let (counts, curves): (Vec<usize>, Vec<Vec<f64>>) = drawn.into_iter().unzip();
    let has_curves = counts.iter().filter(|&&size| size > 1).count() > 1;
    let simulated = curves.concat();
    let quadratures: Vec<Vec<f64>> =
        summaries.0.iter().map(|summary| summary.quadrature()).collect();
    let rank = |is_beyond: &dyn Fn(usize) -> bool| {
        (1 + counts.iter().filter(|&&size| is_beyond(size)).count()) as f64 / (1 + count) as f64
    };
    let misfit = |&pattern: &&Pattern| {
        let mut worst = (f64::NAN, f64::NAN);
        if has_curves && pattern.len() > 1 {
            let data = simulator.layout.dataset(slice::from_ref(pattern))?;
            let observed = summaries.curve(data, &task.quiet())?;
            // A pattern whose curve is defined nowhere is reported by its count alone.
            for deviations in
                Deviations::of_parts(&observed, &simulated, &quadratures, rule).iter().flatten()
            {
                let mean =
                    deviations.simulated.iter().sum::<f64>() / deviations.simulated.len() as f64;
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
