//! The grid on which coordinates were recorded.

use coppice_core::Result;
use coppice_core::geometry::Recording;

use crate::requests;
use crate::value::{Value, record};

/// The recording with the given `step`, or else the one detected. Nothing, for exact coordinates.
pub fn resolution(request: &Value) -> Result<Value> {
    let (domain, points) =
        (requests::domain(request)?, requests::coordinates(request.get("points")?)?);
    let recording = match request.find("step") {
        Some(_) => Recording::with_steps(request.pair("step")?, &points, &domain.window),
        None => Recording::detect(&points, &domain.window),
    };
    Ok(recording.map_or(Value::Null, |Recording { axes, keeps_duplicates }| {
        record! {
            step: axes.map(|axis| axis.step).to_vec(),
            origin: axes.map(|axis| axis.origin).to_vec(),
            duplicates: keeps_duplicates,
        }
    }))
}

/// Each of some patterns, as recorded.
pub fn record(request: &Value) -> Result<Value> {
    let (domain, recording) = (requests::domain(request)?, requests::recording(request)?);
    let recorded = |pattern: &Value| {
        let mut points = requests::coordinates(pattern)?;
        recording.inspect(|recording| recording.apply(&mut points, &domain.window));
        let (x, y): (Vec<f64>, Vec<f64>) = points.iter().map(|p| (p.x, p.y)).unzip();
        Ok(record! { x: x, y: y })
    };
    request.items("patterns")?.map(recorded).collect::<Result<Vec<_>>>().map(Value::sequence)
}

/// The indices, from one, of the points whose duplicates were probably removed.
pub fn lost_duplicates(request: &Value) -> Result<Value> {
    let points = requests::coordinates(request.get("points")?)?;
    let lost = requests::recording(request)?.map(|recording| recording.lost_duplicates(&points));
    Ok(lost.into_iter().flatten().map(|index| index as f64 + 1.0).collect::<Vec<_>>().into())
}
