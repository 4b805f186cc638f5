//! Monte Carlo maximum likelihood (Geyer and Thompson 1992).
//!
//! At the estimate, the sufficient statistics of the points in the window have the data's values as
//! their means. The count is one of them. The simulations have neighbours beyond the window, as
//! every simulation of the fit does, so no border is lost.
//!
//! The ranges are those of the profile pseudolikelihood. A replicate is fitted by reweighting the
//! data's sample. If its ranges differ, one more sample is drawn for those, and kept.

use std::sync::{Arc, Mutex};

use super::Pseudolikelihood;
use super::reference::{Ascent, Effort, Reference};
use super::statistics::LikelihoodRatio;
use crate::data::{Dataset, Pattern};
use crate::description::Role;
use crate::fitting::estimator::{Diagnostics, Estimate};
use crate::fitting::ladder::{Ladder, extent};
use crate::fitting::learned::Learned;
use crate::fitting::likelihood::Likelihood;
use crate::fitting::sample::Sample;
use crate::fitting::trend::{JointFit, maximise};
use crate::geometry::{Point, Recording};
use crate::{Error, Result, Task};

/// The data's Monte Carlo error is about 7% of a standard error. A replicate's may be larger.
const FOR_DATA: Effort = Effort { draws: [200, 12], gap: 1.5, least_gamma: 0.0 };
const FOR_REPLICATES: Effort = Effort { draws: [128, 8], gap: 4.0, least_gamma: 0.03 };

pub struct MonteCarloLikelihood {
    ladder: Ladder<Pseudolikelihood>,
    data: Vec<Pattern>,
    recording: Option<Recording>,
    /// The first is at the data's ranges.
    references: Mutex<Vec<Arc<Reference>>>,
}

impl MonteCarloLikelihood {
    pub fn learn(
        ladder: Ladder<Pseudolikelihood>,
        data: Dataset,
        recording: Option<Recording>,
        task: &Task,
    ) -> Result<Learned> {
        let method = ladder.first();
        let sample = &method.trend.strata.sample(data);
        let (_, values, _) = ranges(&ladder, sample, task)?;
        let reference =
            Ascent { method, sample, values: &values, recording }.reference(FOR_DATA, task)?;
        let mut rows = reference.rows();
        for Pattern { points, types, .. } in data.patterns {
            rows.push(points.iter().flat_map(|p| [p.x, p.y]).collect());
            rows.push(types.iter().flatten().copied().map(f64::from).collect());
        }
        Ok(Learned(rows))
    }

    pub fn new(
        ladder: Ladder<Pseudolikelihood>,
        recording: Option<Recording>,
        mut learned: Learned,
    ) -> Result<Self> {
        let method = ladder.first();
        let references = Mutex::new(vec![Arc::new(Reference::from_rows(method, &mut learned)?)]);
        let layout = &method.trend.strata.layout;
        let pattern = |_| {
            let [places, types] = learned.take()?;
            let points = places.as_chunks().0.iter().map(|&[x, y]| Point::new(x, y)).collect();
            let types = layout.domains[0].types.map(|_| types.iter().map(|&k| k as u32).collect());
            Ok(Pattern { points, types, ..Pattern::default() })
        };
        let data = layout.of_pattern.iter().map(pattern).collect::<Result<_>>()?;
        Ok(Self { ladder, data, recording, references })
    }

    fn first_reference(&self) -> Arc<Reference> {
        self.references.lock().expect("no thread fails while it holds them")[0].clone()
    }

    /// The sample at the ranges of the data's grid that are nearest to these. It depends on the data
    /// alone, so it is the same whichever replicate asks for it first.
    fn reference(
        &self,
        method: &Pseudolikelihood,
        values: &[f64],
        task: &Task,
    ) -> Result<Arc<Reference>> {
        let strata = &method.trend.strata;
        let sample = &strata.sample(strata.layout.dataset(&self.data)?);
        let values = &method.model.nearest_options(values, sample);
        let references = || self.references.lock().expect("no thread fails while it holds them");
        if let Some(known) = references().iter().find(|known| known.values == *values) {
            return Ok(known.clone());
        }
        let ascent = Ascent { method, sample, values, recording: self.recording };
        let drawn = Arc::new(ascent.reference(FOR_REPLICATES, &task.quiet())?);
        references().push(drawn.clone());
        Ok(drawn)
    }
}

/// The rung that a sample reaches, its values there with the strengths at their units, and the
/// positions of the ranges that ended at the top of their grids.
fn ranges<'a>(
    ladder: &'a Ladder<Pseudolikelihood>,
    sample: &Sample,
    task: &Task,
) -> Result<(&'a Pseudolikelihood, Vec<f64>, Vec<usize>)> {
    let family = &ladder.first().model.family;
    let profile = |method: &Pseudolikelihood| method.ranges(sample, task);
    let ((values, at_end), rung) =
        ladder.climb(None, task, profile, |(values, _)| extent(family, values))?;
    Ok((ladder.rung(rung, task)?, values, at_end))
}

impl Likelihood for MonteCarloLikelihood {
    fn maximise(&self, sample: &Sample, task: &Task) -> Result<JointFit> {
        let (method, mut values, at_end) = ranges(&self.ladder, sample, task)?;
        let reference = self.reference(method, &values, task)?;
        let Reference { theta, bounds, draws, .. } = &*reference;
        let observed = method.observed(&reference.values, sample)?;
        let ratio = LikelihoodRatio::new(method, (theta, draws), sample, &observed);
        let mut maximum =
            maximise(&ratio, theta.clone(), method.trend.unseen(sample).as_ref(), bounds);
        // A hard core changes no statistic, so each pattern keeps its own.
        let parameters = method.model.family.parameters();
        for k in (0..values.len()).filter(|&k| parameters[k].role != Role::Core) {
            values[k] = reference.values[k];
        }
        let mut fit = method.estimate(sample, &values, &maximum.theta);
        // A sample that is far from the maximum may point past a phase transition. So may any, if
        // pairs attract and this pattern's hard core is smaller than the data's.
        let mut powers =
            method.model.strengths.iter().cycle().zip(&maximum.theta[method.trend.width()..]);
        let pairs_attract =
            powers.any(|(&k, &power)| parameters[k].role == Role::Strength && power < 0.0);
        if (pairs_attract || !reference.is_near) && !method.is_in_range(sample, &mut fit, task)? {
            maximum.theta.clone_from(theta);
            fit = method.estimate(sample, &values, theta);
            if values != reference.values && !method.is_in_range(sample, &mut fit, task)? {
                return Err(Error::Numerical("The fitted model's points pile up.".into()));
            }
        }
        fit.on_bound =
            [at_end, method.strengths_at_ends(&fit.values, &maximum.theta, bounds, &[])].concat();
        fit.converged = maximum.converged && reference.is_near;
        Ok(fit)
    }

    fn diagnose(&self, sample: &Sample, fit: &Estimate, task: &Task) -> Result<Diagnostics> {
        let Reference { count, is_near, .. } = *self.first_reference();
        if !is_near {
            return self.ladder.first().diagnose(sample, fit, task);
        }
        Ok(Diagnostics { count: Some(count), ..Diagnostics::default() })
    }
}
