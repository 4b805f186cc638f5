//! The parts of a request, as the core's types. `R/requests.R` writes what these files read.

mod estimators;
mod models;
mod summaries;

use std::ops::Range;
use std::sync::Arc;

use coppice_core::geometry::{Frame, Mask, Point, Recording, Rounding, Window};
use coppice_core::process::{Simulator, recorded_simulator};
use coppice_core::random::Streams;
use coppice_core::{Error, Result, Task};
pub use estimators::{bayes, contrast, estimator, method, minimiser, pseudolikelihood};
pub use models::{design, family, moment, process, raster, surface, trend};
pub use summaries::{measure, rule, summaries, summary};

use crate::value::{Value, damaged};

pub fn coordinates(spec: &Value) -> Result<Vec<Point>> {
    Ok(spec.numbers("x")?.iter().zip(spec.numbers("y")?).map(|(&x, &y)| Point::new(x, y)).collect())
}

pub fn window(request: &Value) -> Result<Arc<Window>> {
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

pub fn points(request: &Value, window: &Window) -> Result<Vec<Point>> {
    let points = coordinates(request.get("points")?)?;
    match points.iter().filter(|&&p| !window.admits(p)).count() {
        0 => Ok(points),
        outside => Err(Error::input(format!(
            "{outside} of the points lie outside the window. Use `X[Window(X)]`, or a larger window."
        ))),
    }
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
pub fn simulator(request: &Value, window: &Arc<Window>, task: &Task) -> Result<Box<dyn Simulator>> {
    recorded_simulator(&*process(request)?, window, recording(request)?, task)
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
