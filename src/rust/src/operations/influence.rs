//! The influence of events.

use coppice_core::data::Dataset;
use coppice_core::inference::influence::{
    CurveDiscrepancy, Discrepancy, RefitDiscrepancy, {self},
};
use coppice_core::process::Moment;
use coppice_core::{Result, Task};

use crate::requests;
use crate::value::Value;

/// The mean and the largest discrepancy, for each radius, for each event.
pub fn hairs(request: &Value, task: &Task) -> Result<Value> {
    let domain = requests::domain(request)?;
    let (points, weights) = (requests::points(request, &domain)?, request.numbers("weights")?);
    let run = |discrepancy: &dyn Discrepancy| {
        let (radii, angles) = (request.numbers("radii")?, request.count("angles")?);
        Ok(influence::hairs(&points.points, &domain.window, radii, angles, discrepancy, task)?
            .concat()
            .concat()
            .into())
    };
    if let Ok(reference) = request.numbers("reference") {
        let summary = &*requests::summary(request.get("summary")?, &domain, task)?;
        return run(&CurveDiscrepancy { summary, reference, weights });
    }
    let estimator = &*requests::estimator(request, &domain, task)?;
    let original = &estimator.estimate(Dataset::one(&domain, &points), &task.quiet())?;
    if let Some(summary) = request.find("summary") {
        let (name, radii) = (summary.text("statistic")?, summary.numbers("r")?.into());
        let moment = if name == "pcf" { Moment::Pcf } else { Moment::K };
        let change = &influence::curve_change(original, moment, name == "L", radii, weights.into());
        return run(&RefitDiscrepancy { domain: &domain, estimator, original, change });
    }
    let spec = request.get("estimator")?;
    let family = &requests::family(spec.get("model")?)?;
    let design = spec.find("trend").map(requests::design).transpose()?;
    let change = &influence::coefficient_change(original, family, weights.into(), design);
    run(&RefitDiscrepancy { domain: &domain, estimator, original, change })
}
