//! A sample of a Gibbs model, drawn near the maximum of the data's likelihood.

use nalgebra::DVector;

use super::builder::{RowBuilder, Trial};
use super::model::UNIT_GAMMA;
use super::statistics::{Draws, LikelihoodRatio};
use super::{Border, Pseudolikelihood};
use crate::fitting::estimator::SimulatedCount;
use crate::fitting::learned::{Learned, damaged, numbers};
use crate::fitting::sample::Sample;
use crate::geometry::Recording;
use crate::numerics::loglinear::{ascent, stepped};
use crate::numerics::minimise::Bounds;
use crate::random::Streams;
use crate::{Error, Result, Task};

/// The least number of data sets in a step towards the maximum, and the number for each coefficient.
const STEP_DRAWS: [usize; 2] = [32, 4];
const MOST_STEPS: usize = 30;
/// A search that must retreat more often than this is at a phase transition, where no chain mixes.
const MOST_RETREATS: usize = 5;
/// So is one whose chains of attracting points have failed to settle so often.
const MOST_UNSETTLED: usize = 3;
/// The most that a step changes the log of a strength, or the root mean square of the log activity.
const LONGEST_STEP: f64 = 1.5;

/// How closely a sample must be placed.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// As in [`STEP_DRAWS`], for the sample itself.
    pub draws: [usize; 2],
    /// How far the maximum may be from it, in squared standard errors.
    pub gap: f64,
    /// Its strengths are no stronger than this, so that it has pairs for a replicate to weigh.
    pub least_gamma: f64,
}

pub(super) struct Reference {
    /// The parameters, with the ranges fixed and the open strengths at their units.
    pub values: Vec<f64>,
    pub theta: Vec<f64>,
    pub bounds: Vec<Bounds>,
    /// One for each stratum.
    pub draws: Vec<Draws>,
    pub count: SimulatedCount,
    pub is_near: bool,
}

impl Reference {
    pub fn rows(&self) -> Vec<Vec<f64>> {
        let SimulatedCount { mean, error, is_settled } = self.count;
        let checks = vec![mean, error, is_settled.into(), self.is_near.into()];
        let (least, most) = self.bounds.iter().copied().unzip();
        let mut rows = vec![self.values.clone(), self.theta.clone(), least, most, checks];
        rows.extend(self.draws.iter().map(Draws::statistics));
        rows
    }

    pub fn from_rows(method: &Pseudolikelihood, learned: &mut Learned) -> Result<Self> {
        let [values, theta, least, most, checks] = learned.take()?;
        let [mean, error, is_settled, is_near] = numbers(&checks)?;
        let strata = &method.trend.strata;
        if theta.len() != method.first_strength(strata.groups) {
            return Err(damaged());
        }
        let draws = strata.each.iter().map(|_| {
            learned.take().map(|[statistics]| Draws::new(&statistics, method.first_strength(1)))
        });
        Ok(Self {
            values,
            theta,
            bounds: least.into_iter().zip(most).collect(),
            draws: draws.collect::<Result<_>>()?,
            count: SimulatedCount { mean, error, is_settled: is_settled > 0.0 },
            is_near: is_near > 0.0,
        })
    }
}

/// The search for the maximum of the data's likelihood at some ranges.
pub(super) struct Ascent<'a> {
    pub method: &'a Pseudolikelihood,
    pub sample: &'a Sample<'a>,
    pub values: &'a [f64],
    pub recording: Option<Recording>,
}

impl Ascent<'_> {
    /// Takes Newton's steps, each on a new sample. The start is the pseudolikelihood without a
    /// border, as a border may leave a regular pattern no close pair and no room.
    pub fn reference(&self, effort: Effort, task: &Task) -> Result<Reference> {
        let Self { method, sample, values, .. } = *self;
        let builder = RowBuilder::new(method, sample);
        let trial =
            Trial { values, border: Some(Border::NONE), rounding: method.model.settings.rounding };
        let mut posed = builder.pose(trial, task)?.ok_or_else(super::search::impossible)?;
        let (width, bounds) = (method.trend.width(), posed.problem.bounds.clone());
        let strongest = effort.least_gamma.log(UNIT_GAMMA);
        posed.problem.bounds[width..]
            .iter_mut()
            .for_each(|bounds| bounds.1 = bounds.1.min(strongest));
        let (mut theta, allowed) = (builder.maximise(&posed.problem).theta, &posed.problem.bounds);
        let observed = method.observed(values, sample)?;

        // The last place that was sound, with its slope. Without interaction, any model is.
        let mut last: (Vec<f64>, Option<DVector<f64>>) = (builder.start.clone(), None);
        let (mut is_last, mut best, mut retreats) = (theta.is_empty(), None, 0);
        let mut unsettled = 0;
        for round in 0..MOST_STEPS {
            let [least, each] =
                if is_last || round + 2 >= MOST_STEPS { effort.draws } else { STEP_DRAWS };
            let count = least.max(each * theta.len());
            let change = DVector::from_column_slice(&theta) - DVector::from_column_slice(&last.0);
            let drawn = match self.draw(&theta, count, Streams::new(0).nested(round), task) {
                Err(Error::Limit(_)) => None,
                drawn => drawn?,
            };
            let stepped = drawn.and_then(|(draws, simulated)| {
                let ratio = LikelihoodRatio::new(method, (&theta, &draws), sample, &observed);
                let (step, slope) =
                    (ascent(&ratio.information(), &ratio.slope, &theta, allowed)?, ratio.slope);
                // The likelihood is concave, so it has risen if it does not fall more steeply than it rose.
                let has_risen =
                    last.1.as_ref().is_none_or(|old| (old + &slope).dot(&change) > -2.0);
                has_risen.then_some((draws, simulated, step, slope))
            });
            let Some((draws, simulated, step, slope)) = stepped else {
                (is_last, retreats) = (false, retreats + 1);
                if retreats > MOST_RETREATS && best.is_some() {
                    break;
                }
                let share = if retreats > MOST_RETREATS { 0.0 } else { 0.5 };
                theta
                    .iter_mut()
                    .zip(&last.0)
                    .for_each(|(new, old)| *new = old + share * (*new - old));
                continue;
            };
            let gap = step.dot(&slope) - 2.0 * theta.len() as f64 / count as f64;
            // Past a phase transition, an unsettled sample shows where its chains began. The next step
            // may then land on a model that is all but empty.
            let is_sound = simulated.is_settled || theta[width..].iter().all(|&power| power >= 0.0);
            unsettled += usize::from(!is_sound);
            let (values, bounds, is_near) =
                (values.into(), bounds.clone(), is_last && is_sound && gap <= effort.gap);
            best = Some(Reference {
                values,
                theta: theta.clone(),
                bounds,
                draws,
                count: simulated,
                is_near,
            });
            if is_near || unsettled == MOST_UNSETTLED {
                break;
            }
            let next = self.step(&theta, &step, allowed);
            (last, is_last) = (
                (std::mem::replace(&mut theta, next), Some(slope)),
                is_sound && gap <= 3.0 * effort.gap,
            );
        }
        best.ok_or_else(|| {
            Error::Numerical(
                "The model could not be simulated. Check its fixed parameters, or use `method = \
                 \"pseudolikelihood\"`."
                    .into(),
            )
        })
    }

    fn step(&self, theta: &[f64], step: &DVector<f64>, bounds: &[Bounds]) -> Vec<f64> {
        let (trend, strengths) = step.as_slice().split_at(self.method.trend.width());
        let of_trend = trend.iter().map(|change| change * change).sum::<f64>().sqrt();
        let length = strengths
            .iter()
            .map(|change| (change * UNIT_GAMMA.ln()).abs())
            .fold(of_trend, f64::max);
        stepped(theta, step, (LONGEST_STEP / length).min(1.0), bounds)
    }

    /// The statistics of so many data sets, by stratum. They are recorded as the data were. There are
    /// none if a few simulations have far from the data's count.
    fn draw(
        &self,
        theta: &[f64],
        count: usize,
        streams: Streams,
        task: &Task,
    ) -> Result<Option<(Vec<Draws>, SimulatedCount)>> {
        let Self { method, sample, values, recording } = *self;
        let strata = &method.trend.strata;
        let mut fit = method.estimate(sample, values, theta);
        if !method.is_in_range(sample, &mut fit, task)? {
            return Ok(None);
        }
        let task = &task.capped(sample.affordable_count(&fit.process.surfaces));
        let process =
            strata.process_under(&method.model.family, &fit.values, &fit.process.surfaces)?;
        let simulator = process.simulator(&strata.layout, recording, &task.nested())?;
        // The number of rounds is not known, so a bar for each would mislead.
        let drawn = task.quiet().map_with(count, Vec::new, |patterns, index, task| {
            let route = simulator.simulate(&mut streams.get(index), task, patterns)?;
            let simulated = strata.sample(strata.layout.dataset(patterns)?);
            Ok((method.observed(values, &simulated)?, (simulated.count(), route)))
        })?;
        let mut by_stratum = vec![Vec::new(); strata.each.len()];
        for (statistics, member) in
            drawn.iter().flat_map(|(each, _)| each.iter().zip(&sample.members))
        {
            by_stratum[member.block / strata.types].extend(statistics);
        }
        let counts: Vec<_> = drawn.into_iter().map(|(_, count)| count).collect();
        let draws =
            by_stratum.iter().map(|statistics| Draws::new(statistics, method.first_strength(1)));
        Ok(Some((draws.collect(), SimulatedCount::of(&counts))))
    }
}
