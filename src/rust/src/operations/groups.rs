//! The test between groups of patterns.

use coppice_core::data::Dataset;
use coppice_core::inference::{GroupCurves, GroupTest, Unit};
use coppice_core::{Error, Result, Task};
use serde::Deserialize;

use crate::requests::{DomainSpec, PatternSpec, Seed, SummarySpec};
use crate::value::{Value, record};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GroupsRequest {
    domain: DomainSpec,
    patterns: Vec<PatternSpec>,
    summary: SummarySpec,
    /// Each pattern's, counted from zero.
    subjects: Vec<usize>,
    groups: Vec<usize>,
    nsim: usize,
    alpha: f64,
    seed: Seed,
}

pub fn test(request: GroupsRequest, task: &Task) -> Result<Value> {
    let GroupsRequest { patterns, summary, subjects, groups, .. } = &request;
    let layout = request.domain.layout()?;
    if [subjects.len(), groups.len(), layout.of_pattern.len()] != [patterns.len(); 3] {
        return Err(Error::input("Each pattern needs a window, a subject and a group."));
    }
    let patterns = patterns.iter().map(PatternSpec::build).collect::<Result<Vec<_>>>()?;
    let data = layout.dataset(&patterns)?;
    // Each is checked alone, so an error counts the points of one pattern.
    data.iter().try_for_each(|(domain, pattern)| Dataset::one(domain, pattern).check())?;
    let summaries = task
        .quiet()
        .map(layout.domains.len(), |index, task| summary.build(&layout.domains[index], task))?;
    let curves = GroupCurves {
        summaries: &summaries,
        statistic: summary.statistic(),
        radii: &summary.r,
        pair: summary.type_pairs()[0],
    };
    let labels: Vec<_> = subjects.iter().copied().zip(groups.iter().copied()).collect();
    let units = curves.units(data, &labels, task)?;
    let test = GroupTest::new(units, &summaries[0].quadrature())?;
    let verdict = test.run(request.nsim, request.alpha, request.seed.streams(), task)?;
    Ok(record! {
        statistic: verdict.statistic,
        p_value: verdict.p_value,
        means: verdict.means,
        differences: verdict.differences,
        parts: verdict.parts,
        p_adjusted: verdict.p_adjusted,
        limit: verdict.limit,
        curves: test.units().iter().flat_map(Unit::curve).collect::<Vec<_>>(),
        groups: test.units().iter().map(|unit| unit.group as f64 + 1.0).collect::<Vec<_>>(),
    })
}
