//! Fits by simulation. Each learns from the data once, and R keeps what it learned for the refits.

use coppice_core::data::Dataset;
use coppice_core::fitting::{
    Fitter, Indirect, IndirectSettings, Ladder, Learned, Likelihood, MonteCarloLikelihood, Steps,
};
use coppice_core::{Result, Task};
use serde::Deserialize;

use super::data::RecordingSpec;
use super::estimators::Rungs;

#[derive(Deserialize, Clone)]
#[serde(deny_unknown_fields)]
pub struct SimulatedSpec {
    /// The usual longest distance of an indirect fit, and the user's limit. A likelihood has none.
    reach: Option<[f64; 2]>,
    resolution: Option<RecordingSpec>,
    #[serde(default)]
    learned: Learned,
}

impl SimulatedSpec {
    pub(super) fn learn(
        &self,
        pilot: Rungs,
        start: &[f64],
        data: Dataset,
        task: &Task,
    ) -> Result<Learned> {
        let recording = self.resolution.map(RecordingSpec::build);
        let Some([reach, longest]) = self.reach else {
            return MonteCarloLikelihood::learn(
                pilot.pseudolikelihoods(task)?,
                data,
                recording,
                task,
            );
        };
        let settings = IndirectSettings { reach, longest, start: start.into(), recording };
        Ok(Indirect::learn(pilot.fitter(task)?, data, settings, task)?.learned())
    }

    pub(super) fn fitter(&self, pilot: Rungs, task: &Task) -> Result<Fitter> {
        let (family, trend, learned) =
            (pilot.family.clone(), pilot.trend.clone(), self.learned.clone());
        let likelihood: Box<dyn Likelihood> = if self.reach.is_some() {
            Box::new(Indirect::new(pilot.fitter(task)?, learned)?)
        } else {
            let recording = self.resolution.map(RecordingSpec::build);
            Box::new(MonteCarloLikelihood::new(pilot.pseudolikelihoods(task)?, recording, learned)?)
        };
        Ok(Fitter { family, trend, steps: Steps::Joint(Ladder::one(likelihood)) })
    }
}
