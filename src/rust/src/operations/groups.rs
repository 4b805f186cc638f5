//! The curves of several patterns, and the test between groups of them.

use coppice_core::inference::PatternCurves;
use coppice_core::inference::groups::{Contrast, Design, GroupTest};
use coppice_core::{Result, Task};
use serde::Deserialize;

use crate::requests::{DomainSpec, PatternSpec, Seed, SummarySpec};
use crate::value::{Value, record};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CurvesRequest {
    domain: DomainSpec,
    pattern: PatternSpec,
    summary: SummarySpec,
    is_relative: bool,
    /// Whether to allow for the windows' areas.
    is_levelled: bool,
    /// For each pattern, the share of each type that a thinning keeps, if there is one.
    kept: Vec<Vec<f64>>,
}

/// Each pattern's curves in turn, as the ratios of `sums` to `weights`.
pub fn curves(request: CurvesRequest, task: &Task) -> Result<Value> {
    let CurvesRequest { summary, is_relative, is_levelled, .. } = &request;
    let layout = request.domain.layout()?;
    let patterns = request.pattern.split_within(&layout)?;
    let data = layout.dataset(&patterns)?;
    let mut thinning = Vec::new();
    let each = if let Some(cross) = summary.cross().filter(|_| *is_relative) {
        let each = task.share(patterns.len(), |index, task| {
            let kept = request.kept.get(index).map_or(&[][..], Vec::as_slice);
            cross.relative(&data.domains[data.of_pattern[index]], &patterns[index], kept, task)
        })?;
        each.iter().for_each(|one| thinning.extend_from_slice(&one.thinning));
        each.into_iter().map(|one| one.counts).collect()
    } else {
        let build = |index: usize, task: &Task| summary.build(&layout.domains[index], task);
        let curves = PatternCurves {
            summaries: &task.quiet().map(layout.domains.len(), build)?,
            statistic: summary.statistic(),
            radii: &summary.r,
            pairs: &summary.type_pairs(),
        };
        let mut each = curves.each(data, task)?;
        if *is_levelled {
            curves.level_windows(data, &mut each);
        }
        each
    };
    let (sums, weights): (Vec<_>, Vec<_>) =
        each.into_iter().map(|one| (one.sums, one.weights)).unzip();
    Ok(record! { sums: sums.concat(), weights: weights.concat(), thinning: thinning })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GroupsRequest {
    design: Design,
    sums: Vec<f64>,
    weights: Vec<f64>,
    clumps: Vec<f64>,
    nsim: usize,
    seed: Seed,
}

pub fn test(request: GroupsRequest, task: &Task) -> Result<Value> {
    let test = GroupTest::new(&request.design, [&request.sums, &request.weights], &request.clumps)?;
    let contrasts = test.contrasts();
    let each = |field: fn(&Contrast) -> f64| contrasts.iter().map(field).collect::<Vec<_>>();
    Ok(record! {
        contrasts: record! {
            first: each(|contrast| contrast.means[0]),
            second: each(|contrast| contrast.means[1]),
            first_variance: each(|contrast| contrast.variances[0]),
            second_variance: each(|contrast| contrast.variances[1]),
            covariance: each(|contrast| contrast.covariance),
            df: each(|contrast| contrast.df),
            z: each(Contrast::deviate),
        },
        maxima: test.maxima(request.nsim, request.seed.streams(), task)?,
    })
}
