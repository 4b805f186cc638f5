//! The parts of a request, as the core's types. `R/requests.R` writes what these files read.

mod data;
mod estimators;
mod models;
mod summaries;

use std::ops::Range;
use std::sync::Arc;

use coppice_core::data::{Domain, Pattern};
use coppice_core::geometry::{Frame, Mask, Point, Recording, Rounding, Window};
use coppice_core::process::{Simulator, recorded};
use coppice_core::random::Streams;
use coppice_core::{Result, Task};
pub use estimators::{bayes, contrast, estimator, method, minimiser};
pub use models::{design, family, moment, process, raster, trend};
pub use summaries::{measure, rule, summaries, summary};

use crate::value::{Value, damaged};

pub fn coordinates(spec: &Value) -> Result<Vec<Point>> {
    Ok(spec.numbers("x")?.iter().zip(spec.numbers("y")?).map(|(&x, &y)| Point::new(x, y)).collect())
}

fn window(request: &Value) -> Result<Arc<Window>> {
    let spec = request.get("window")?;
    let frame = Frame::new(spec.pair("xrange")?, spec.pair("yrange")?);
    let window = match spec.text("type")? {
        "rectangle" => Window::rectangle(frame),
        "polygonal" => {
            Window::polygon(spec.items("rings")?.map(coordinates).collect::<Result<_>>()?)
        }
        "mask" => Mask { frame, rows: spec.count("rows")?, inside: spec.flags("inside")?.into() }
            .to_window(),
        _ => Err(damaged("type")),
    };
    window.map(Arc::new)
}

pub fn domain(request: &Value) -> Result<Domain> {
    let period = request.find("length").map(|_| request.number("length")).transpose()?;
    Ok(Domain { period, ..window(request)?.into() })
}

pub fn pattern(spec: &Value) -> Result<Pattern> {
    let times = spec.find("times").map(|_| spec.numbers("times")).transpose()?;
    Ok(Pattern { times: times.map(Vec::from), ..coordinates(spec)?.into() })
}

pub fn points(request: &Value, domain: &Domain) -> Result<Pattern> {
    let pattern = pattern(request.get("points")?)?;
    domain.check(&pattern).map(|()| pattern)
}

/// How the request's patterns are recorded, unless their coordinates are exact.
pub fn recording(request: &Value) -> Result<Option<Recording>> {
    let read = |spec: &Value| {
        let (step, origin) = (spec.pair("step")?, spec.pair("origin")?);
        let axes = [0, 1].map(|axis| Rounding { step: step[axis], origin: origin[axis] });
        Ok(Recording { axes, keeps_duplicates: spec.flag("duplicates")? })
    };
    request.find("resolution").map(read).transpose()
}

/// The simulator of the request's model, as its patterns are recorded.
pub fn simulator(request: &Value, domain: &Domain, task: &Task) -> Result<Box<dyn Simulator>> {
    Ok(recorded(process(request)?.simulator(domain, task)?, domain, recording(request)?))
}

pub fn streams(request: &Value) -> Result<Streams> {
    let [high, low] = request.pair("seed")?;
    Ok(Streams::new((high as u64) << 32 | low as u64))
}

/// The replicates to run, counted from zero.
pub fn indices(request: &Value) -> Result<Range<usize>> {
    let [first, end] = request.pair("indices")?;
    Ok(first as usize..end as usize)
}
