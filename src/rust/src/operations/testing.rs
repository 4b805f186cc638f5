//! Goodness-of-fit tests: whole, or step by step for loops that must run in R.

use coppice_core::inference::{
    Agof, Deviations, Envelope, EnvelopeBand, Nesting, Ranking, Verdict, {self},
};
use coppice_core::{Result, Task};

use super::{incidents, replicated, with_bootstrap};
use crate::requests;
use crate::value::{Value, record};

/// The refits in `indices`, and before them the data's own test if `first_stage` is set.
pub fn agof(request: &Value, task: &Task) -> Result<Value> {
    let nesting = match request.text("method")? {
        "balanced" => Nesting::Independent,
        "sequential" => Nesting::Sequential(request.count("stop_after")?),
        _ => Nesting::Shared,
    };
    with_bootstrap(request, task, |bootstrap| {
        let (summaries, indices) =
            (&requests::summaries(request, bootstrap.domain, task)?, requests::indices(request)?);
        let (outer, inner, rule) =
            (request.count("nsim")?, request.count("nsimsub")?, requests::rule(request)?);
        let agof = Agof { bootstrap, summaries, outer, inner, nesting, rule };
        if !request.flag("first_stage")? {
            return Ok(record! { nested: replicated(agof.second_stage(indices, None, task)?) });
        }
        let test = agof.first_stage(
            &requests::points(request, bootstrap.domain)?,
            &if indices.is_empty() { task.clone() } else { task.quiet() },
        )?;
        Ok(record! {
            nested: replicated(agof.second_stage(indices, Some(&test.p_values()), task)?),
            deviations: packed(&test.deviations),
            observed: test.observed,
            simulated: test.simulated,
            incidents: incidents(&[test.incidents]),
        })
    })
}

pub fn deviations(request: &Value) -> Result<Value> {
    let quadrature = |part: &Value| part.numbers("weights").map(<[f64]>::to_vec);
    let quadratures = request.items("parts")?.map(quadrature).collect::<Result<Vec<_>>>()?;
    let (observed, simulated) = (request.numbers("observed")?, request.numbers("simulated")?);
    Ok(packed(&Deviations::of_parts(observed, simulated, &quadratures, requests::rule(request)?)?))
}

fn packed(parts: &[Deviations]) -> Value {
    Value::sequence(
        parts
            .iter()
            .map(|part| record! { u: part.observed, p: part.p_value(), used: part.used.clone() }),
    )
}

/// How many of the refits a sequential test needs, or nothing if they do not decide it.
pub fn deciding_count(request: &Value) -> Result<Value> {
    let (plugin, enough) = (request.numbers("plugin")?, request.count("stop_after")?);
    let nested: Vec<Vec<f64>> =
        request.numbers("nested")?.chunks(plugin.len()).map(<[f64]>::to_vec).collect();
    let count =
        (1..=nested.len()).find(|&count| inference::is_decided(plugin, &nested[..count], enough));
    Ok(count.map(|count| count as f64).into())
}

fn decide(request: &Value, plugin: f64, nested: &[f64]) -> Result<Verdict> {
    let alpha = request.number("alpha")?;
    Ok(match nested {
        [] => Verdict { p_value: plugin, adjusted_level: alpha },
        _ => Verdict::new(plugin, request.count("nsim")?, nested, alpha),
    })
}

pub fn verdict(request: &Value) -> Result<Value> {
    let verdict = decide(request, request.number("plugin")?, request.numbers("nested")?)?;
    Ok(record! { p_value: verdict.p_value, adjusted_level: verdict.adjusted_level })
}

/// The refits in `indices` if those are given. Otherwise the data's band, given the `nested`
/// p-values.
pub fn envelope(request: &Value, task: &Task) -> Result<Value> {
    with_bootstrap(request, task, |bootstrap| {
        let summary = &requests::summaries(request, bootstrap.domain, task)?;
        let test = Envelope {
            bootstrap,
            summary,
            measure: requests::measure(request)?,
            simulations: request.count("nsim")?,
        };
        if let Ok(indices) = requests::indices(request) {
            return test.nested(indices, task).map(replicated);
        }
        let (ranking, drawing) = test.rank(&requests::points(request, bootstrap.domain)?, task)?;
        let band = banded(request, &ranking, request.numbers("nested")?.into())?;
        Ok(record! { band: band, incidents: incidents(&[drawing]) })
    })
}

pub fn ranking(request: &Value, task: &Task) -> Result<Value> {
    let observed = request.numbers("observed")?;
    let curves = [observed, request.numbers("simulated")?].concat();
    let ranking = Ranking::new(curves, observed.len(), requests::measure(request)?, &task.quiet())?;
    banded(request, &ranking, request.numbers("nested")?.into())
}

fn banded(request: &Value, ranking: &Ranking, nested: Vec<f64>) -> Result<Value> {
    let verdict = decide(request, ranking.p_value(), &nested)?;
    let EnvelopeBand { lower, upper, mean } = ranking.band(verdict.adjusted_level);
    Ok(record! {
        obs: ranking.observed().to_vec(),
        lo: lower,
        hi: upper,
        mmean: mean,
        plugin: ranking.p_value(),
        nested: nested,
        p_value: verdict.p_value,
        adjusted_level: verdict.adjusted_level,
    })
}
