//! The operations that R can ask for: each reads a request, calls the core and packs the result.

use coppice_core::geometry::Point;
use coppice_core::inference::{Agof, Bootstrap, Incidents, Verdict};
use coppice_core::{Result, Task};

use crate::requests;
use crate::value::{Value, damaged, record};

pub fn run(operation: &str, request: &Value, task: &Task) -> Result<Value> {
    match operation {
        "summary" => summary(request, task),
        "moment" => moment(request),
        "simulate" => simulate(request, task),
        "fit" => fit(request, task),
        "agof" => agof(request, task),
        _ => Err(damaged("operation")),
    }
}

fn summary(request: &Value, task: &Task) -> Result<Value> {
    let window = requests::window(request)?;
    let points = requests::points(request, &window)?;
    Ok(requests::summary(request.get("summary")?, &window, task)?.curve(&points, task)?.into())
}

fn moment(request: &Value) -> Result<Value> {
    let process = requests::family(request.get("model")?)?.build_fixed()?;
    let radii = request.numbers("r")?;
    let mut values = vec![0.0; radii.len()];
    process.moment(requests::moment(request)?, radii, &mut values);
    Ok(values.into())
}

fn simulate(request: &Value, task: &Task) -> Result<Value> {
    let window = requests::window(request)?;
    let process = requests::family(request.get("model")?)?.build_fixed()?;
    let (simulator, streams) = (process.simulator(&window, task)?, requests::streams(request)?);
    let patterns = task.map(request.count("nsim")?, |index, task| {
        let mut points = Vec::new();
        simulator.simulate(&mut streams.get(index), task, &mut points)?;
        let (x, y): (Vec<f64>, Vec<f64>) = points.iter().map(|&Point { x, y }| (x, y)).unzip();
        Ok(record! { x: x, y: y })
    })?;
    Ok(Value::sequence(patterns))
}

fn fit(request: &Value, task: &Task) -> Result<Value> {
    let window = requests::window(request)?;
    let points = requests::points(request, &window)?;
    let estimator = requests::estimator(request.get("estimator")?, &window, task)?;
    let estimate = estimator.estimate(&points, task)?;
    let on_bound = (0..estimate.values.len()).map(|place| estimate.on_bound.contains(&place));
    Ok(record! {
        clustering: estimator.clustering(&points, &estimate, task)?,
        on_bound: on_bound.collect::<Vec<_>>(),
        values: estimate.values,
        loss: estimate.loss,
        converged: estimate.converged,
        observed: estimate.observed,
    })
}

fn agof(request: &Value, task: &Task) -> Result<Value> {
    let window = requests::window(request)?;
    let points = requests::points(request, &window)?;
    let fitted = requests::family(request.get("model")?)?.build_fixed()?;
    let bootstrap = Bootstrap {
        window: &window,
        simulator: &*fitted.simulator(&window, task)?,
        estimator: &*requests::estimator(request.get("estimator")?, &window, task)?,
        streams: requests::streams(request)?,
    };
    let summary = &*requests::summary(request.get("summary")?, &window, task)?;
    let (outer, inner) = (request.count("nsim")?, request.count("nsimsub")?);
    let test = Agof { bootstrap, summary, outer, inner }.run(&points, task)?;
    let verdict = Verdict::new(test.plugin, &test.nested, request.number("alpha")?);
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

fn incidents(Incidents { redrawn, on_bound, unconverged }: Incidents) -> Value {
    record! { redrawn: redrawn, on_bound: on_bound, unconverged: unconverged }
}
