//! Goodness-of-fit tests: whole, or step by step for loops that must run in R.

use coppice_core::inference::{self, Agof, Band, Deviations, Envelope, Nesting, Ranking, Verdict};
use coppice_core::{Result, Task};

use super::{incidents, with_bootstrap};
use crate::requests;
use crate::value::{Value, record};

pub fn agof(request: &Value, task: &Task) -> Result<Value> {
    let nesting = match request.text("method")? {
        "plugin" => Nesting::None,
        "balanced" => Nesting::Independent,
        "sequential" => Nesting::Sequential(request.count("stop_after")?),
        _ => Nesting::Shared,
    };
    let (test, nested) = with_bootstrap(request, task, |bootstrap| {
        let summaries = &requests::summaries(request, bootstrap.window, task)?;
        let (outer, inner, rule) =
            (request.count("nsim")?, request.count("nsimsub")?, requests::rule(request)?);
        Agof { bootstrap, summaries, outer, inner, nesting, rule }
            .run(&requests::points(request, bootstrap.window)?, task)
    })?;
    Ok(record! {
        deviations: packed(&test.deviations),
        observed: test.observed,
        simulated: test.simulated,
        nested: nested.concat(),
        incidents: incidents(test.incidents),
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

pub fn is_decided(request: &Value) -> Result<Value> {
    let plugin = request.numbers("plugin")?;
    let nested: Vec<Vec<f64>> =
        request.numbers("nested")?.chunks(plugin.len()).map(<[f64]>::to_vec).collect();
    Ok(inference::is_decided(plugin, &nested, request.count("stop_after")?).into())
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

pub fn envelope(request: &Value, task: &Task) -> Result<Value> {
    with_bootstrap(request, task, |bootstrap| {
        let summary = &requests::summaries(request, bootstrap.window, task)?;
        let (simulations, refits) = (request.count("nsim")?, request.count("nrefit")?);
        let test =
            Envelope { bootstrap, summary, measure: requests::measure(request)?, simulations };
        let points = requests::points(request, bootstrap.window)?;
        let (ranking, first) =
            test.rank(&points, &if refits > 0 { task.quiet() } else { task.clone() })?;
        let (nested, second) = test.nested(refits, task)?;
        Ok(
            record! { band: banded(request, &ranking, nested)?, incidents: incidents(first + second) },
        )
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
    let Band { lower, upper, mean } = ranking.band(verdict.adjusted_level);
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
