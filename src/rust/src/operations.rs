//! The operations that R can ask for: each reads a request, calls the core and packs the result.

use std::sync::Arc;

use coppice_core::geometry::Point;
use coppice_core::inference::{
    Agof, Band, Bootstrap, Envelope, Incidents, MarkedBootstrap, Replicated, Rivals, Verdict,
};
use coppice_core::models::Route;
use coppice_core::models::kernels::{Brood, Outline};
use coppice_core::{Result, Task};

use crate::requests;
use crate::value::{Value, damaged, record};

pub fn run(operation: &str, request: &Value, task: &Task) -> Result<Value> {
    match operation {
        "summary" => summary(request, task),
        "moment" => moment(request),
        "pcf_at" => pcf_at(request),
        "kernel" => kernel(request),
        "simulate" => simulate(request, task),
        "fit" => fit(request, task),
        "agof" => agof(request, task),
        "rough_intensity" => Ok(requests::process(request)?.intensity().into()),
        "intensity" => Ok(requests::process(request)?.true_intensity(task)?.into()),
        "envelope" => envelope(request, task),
        "marked" => marked(request, task),
        "bootstrap" => bootstrap(request, task),
        "losses" | "optimism" => rivals(operation, request, task),
        _ => Err(damaged("operation")),
    }
}

fn summary(request: &Value, task: &Task) -> Result<Value> {
    let window = requests::window(request)?;
    let points = requests::points(request, &window)?;
    Ok(requests::summary(request.get("summary")?, &window, task)?.curve(&points, task)?.into())
}

fn moment(request: &Value) -> Result<Value> {
    let process = requests::process(request)?;
    let radii = request.numbers("r")?;
    let mut values = vec![0.0; radii.len()];
    process.moment(requests::moment(request)?, radii, &mut values);
    Ok(values.into())
}

fn pcf_at(request: &Value) -> Result<Value> {
    let lags = requests::coordinates(request)?;
    let mut values = vec![0.0; lags.len()];
    requests::process(request)?.pcf_at(&lags, &mut values);
    Ok(values.into())
}

/// A kernel's contour levels, and its density at offsets given as fractions of its reach.
fn kernel(request: &Value) -> Result<Value> {
    let kernel = requests::family(request.get("model")?)?.build_kernel()?;
    let Outline { levels, reach } = Outline::new(&*kernel, request.numbers("shares")?);
    let density = |p: Point| kernel.density(Brood(1.0), p * reach);
    let density: Vec<f64> = requests::coordinates(request)?.into_iter().map(density).collect();
    Ok(record! { levels: levels, reach: reach, density: density })
}

fn simulate(request: &Value, task: &Task) -> Result<Value> {
    let window = requests::window(request)?;
    let process = requests::process(request)?;
    let (simulator, streams) = (process.simulator(&window, task)?, requests::streams(request)?);
    let patterns = task.map(request.count("nsim")?, |index, task| {
        let mut points = Vec::new();
        let route = simulator.simulate(&mut streams.get(index), task, &mut points)?;
        let (x, y): (Vec<f64>, Vec<f64>) = points.iter().map(|&Point { x, y }| (x, y)).unzip();
        let method = match route {
            Route::Exact => "exact",
            Route::Chain => "chain",
            Route::StandIn => "stand_in",
        };
        Ok(record! { x: x, y: y, method: method })
    })?;
    Ok(Value::sequence(patterns))
}

fn fit(request: &Value, task: &Task) -> Result<Value> {
    let window = requests::window(request)?;
    let points = requests::points(request, &window)?;
    let estimator = requests::estimator(request, &window, task)?;
    let estimate = estimator.estimate(&points, task)?;
    let on_bound = (0..estimate.values.len()).map(|place| estimate.on_bound.contains(&place));
    Ok(record! {
        clustering: estimator.clustering(&points, &estimate, task)?,
        on_bound: on_bound.collect::<Vec<_>>(),
        values: estimate.values,
        loss: estimate.loss,
        converged: estimate.converged,
        discrepancy: estimate.discrepancy,
        profile: estimate.profile,
    })
}

fn with_bootstrap<T>(
    request: &Value,
    task: &Task,
    body: impl FnOnce(Bootstrap) -> Result<T>,
) -> Result<T> {
    let window = requests::window(request)?;
    body(Bootstrap {
        window: &window,
        simulator: &*requests::process(request)?.simulator(&window, task)?,
        estimator: &*requests::estimator(request, &window, task)?,
        streams: requests::streams(request)?,
    })
}

fn bootstrap(request: &Value, task: &Task) -> Result<Value> {
    with_bootstrap(request, task, |bootstrap| bootstrap.estimates(request.count("nsim")?, task))
        .map(replicated)
}

fn rivals(operation: &str, request: &Value, task: &Task) -> Result<Value> {
    let window = requests::window(request)?;
    let method = requests::method(request.get("estimator")?, &window, task)?;
    let models =
        request.items("rivals")?.map(|spec| requests::minimiser(spec, &window, method.clone()));
    let rivals = Rivals {
        simulator: &*requests::process(request)?.simulator(&window, task)?,
        streams: requests::streams(request)?,
        method: &*method,
        models: &models.collect::<Result<Vec<_>>>()?,
    };
    let measure = if operation == "losses" { Rivals::losses } else { Rivals::optimism };
    measure(&rivals, request.count("nsim")?, task).map(replicated)
}

fn replicated(result: Replicated) -> Value {
    record! { rows: result.rows.concat(), incidents: incidents(result.incidents) }
}

fn agof(request: &Value, task: &Task) -> Result<Value> {
    let test = with_bootstrap(request, task, |bootstrap| {
        let summary = &*requests::summary(request.get("summary")?, bootstrap.window, task)?;
        let (outer, inner) = (request.count("nsim")?, request.count("nsimsub")?);
        Agof { bootstrap, summary, outer, inner }
            .run(&requests::points(request, bootstrap.window)?, task)
    })?;
    let verdict =
        Verdict::new(test.plugin, test.nested.len(), &test.nested, request.number("alpha")?);
    Ok(record! {
        observed: test.observed,
        simulated: test.simulated,
        used: test.used,
        deviation: test.deviation,
        plugin: test.plugin,
        nested: test.nested,
        p_value: verdict.p_value,
        adjusted_level: verdict.adjusted_level,
        incidents: incidents(test.incidents),
    })
}

fn envelope(request: &Value, task: &Task) -> Result<Value> {
    with_bootstrap(request, task, |bootstrap| {
        let summary = &requests::summaries(request, bootstrap.window, task)?;
        let (simulations, refits) = (request.count("nsim")?, request.count("nrefit")?);
        let test =
            Envelope { bootstrap, summary, measure: requests::measure(request)?, simulations };
        let points = requests::points(request, bootstrap.window)?;
        let (ranking, first) =
            test.rank(&points, &if refits > 0 { task.quiet() } else { task.clone() })?;
        let (nested, second) = test.nested(refits, task)?;
        let (plugin, alpha) = (ranking.p_value(), request.number("alpha")?);
        let verdict = match refits {
            0 => Verdict { p_value: plugin, adjusted_level: alpha },
            _ => Verdict::new(plugin, simulations, &nested, alpha),
        };
        let Band { lower, upper, mean } = ranking.band(verdict.adjusted_level);
        Ok(record! {
            obs: ranking.observed().to_vec(),
            lo: lower,
            hi: upper,
            mmean: mean,
            plugin: plugin,
            nested: nested,
            p_value: verdict.p_value,
            adjusted_level: verdict.adjusted_level,
            incidents: incidents(first + second),
        })
    })
}

fn marked(request: &Value, task: &Task) -> Result<Value> {
    let (window, spec) = (&requests::window(request)?, request.get("estimator")?);
    let contrast = Arc::new(requests::contrast(spec, window, task)?);
    let bootstrap = MarkedBootstrap {
        window,
        contrast: &contrast,
        minimiser: &requests::minimiser(spec, window, contrast.clone())?,
        blocks: request.pair("blocks")?.map(|count| count as usize),
        streams: requests::streams(request)?,
    };
    bootstrap
        .estimates(&requests::points(request, window)?, request.count("nsim")?, task)
        .map(replicated)
}

fn incidents(Incidents { redrawn, on_bound, unconverged, chain, stand_in }: Incidents) -> Value {
    record! {
        redrawn: redrawn, on_bound: on_bound, unconverged: unconverged, chain: chain,
        stand_in: stand_in,
    }
}
