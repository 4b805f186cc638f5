//! One fit to several patterns.

mod conditioning;
mod second_order;
mod strata;

use second_order::{Group, PooledMinimiser};
pub(super) use strata::Member;
pub use strata::Strata;

use super::estimator::{Diagnostics, Estimate, Estimator, SimulatedCount};
use super::gibbs::PooledPseudolikelihood;
use super::one_pattern::PatternEstimator;
use super::{ContrastSettings, PairSettings, PseudoSettings};
use crate::data::Dataset;
use crate::description::Family;
use crate::process::Stratified;
use crate::{Error, Result, Task};

pub enum PooledMethod {
    Likelihood,
    /// These two hold the user's start values.
    Contrast(ContrastSettings, Vec<f64>),
    Pairs(PairSettings, Vec<f64>),
    Pseudolikelihood(PseudoSettings),
}

enum Step {
    Poisson,
    SecondOrder(Box<PooledMinimiser>),
    Gibbs(PooledPseudolikelihood),
}

/// Its values are the family's for each group in turn, and then the trend's coefficients.
pub struct PooledEstimator {
    family: Family,
    strata: Strata,
    step: Step,
}

/// An [`Estimate`] without its process. A group that has no pattern has NaN for its values.
#[derive(Default)]
pub(super) struct PooledFit {
    pub values: Vec<f64>,
    pub coefficients: Vec<f64>,
    pub loss: f64,
    pub converged: bool,
    pub on_bound: Vec<usize>,
    pub is_weakened: bool,
    pub lacks_interior: bool,
}

impl PooledEstimator {
    pub fn new(family: Family, strata: Strata, method: PooledMethod, task: &Task) -> Result<Self> {
        let step = match method {
            PooledMethod::Likelihood => Step::Poisson,
            PooledMethod::Contrast(settings, start) => Step::SecondOrder(Box::new(
                PooledMinimiser::contrast(&family, &strata, settings, start, task)?,
            )),
            PooledMethod::Pairs(settings, start) => Step::SecondOrder(Box::new(
                PooledMinimiser::likelihood(&family, &strata, settings, start, task)?,
            )),
            PooledMethod::Pseudolikelihood(settings) => {
                Step::Gibbs(PooledPseudolikelihood::new(&family, &strata, &settings, task)?)
            }
        };
        Ok(Self { family, strata, step })
    }

    fn fit(&self, members: &[Member], task: &Task) -> Result<PooledFit> {
        let strata = &self.strata;
        if let Step::Gibbs(method) = &self.step {
            return method.fit(strata, members, task);
        }
        let poisson = strata.poisson(members);
        let coefficients = strata.coefficients(&poisson.theta);
        let surfaces = &strata.surfaces(&coefficients);
        let mut fit =
            PooledFit { coefficients, converged: poisson.converged, ..Default::default() };
        for group in 0..strata.groups {
            let members = &strata.of_group(members, group);
            match &self.step {
                _ if members.is_empty() => {
                    fit.values.extend(vec![f64::NAN; self.family.parameter_count()])
                }
                Step::SecondOrder(method) => {
                    let estimate = method.estimate(Group { strata, members, surfaces }, task)?;
                    fit.on_bound
                        .extend(estimate.on_bound.iter().map(|place| fit.values.len() + place));
                    fit.values.extend(estimate.values);
                    fit.loss += estimate.loss;
                    fit.converged &= estimate.converged;
                }
                _ => {
                    let fixed = self.family.own_parameters[0].fixed();
                    fit.values.push(fixed.unwrap_or_else(|| strata.mean(surfaces, members)));
                    fit.loss = -poisson.value;
                }
            }
        }
        Ok(fit)
    }

    /// The values without each block of patterns in turn, given each pattern's block. They are NaN
    /// where the other patterns do not determine them.
    pub fn jackknife(&self, data: Dataset, blocks: &[usize], task: &Task) -> Result<Vec<Vec<f64>>> {
        let members = self.strata.members(data);
        let length = self.strata.groups * self.family.parameter_count() + self.strata.width();
        task.map(blocks.iter().max().map_or(0, |last| last + 1), |block, task| {
            let kept = members.iter().zip(blocks).filter(|(_, label)| **label != block);
            let kept: Vec<Member> = kept.map(|(member, _)| *member).collect();
            match self.fit(&kept, task) {
                Ok(PooledFit { values, mut coefficients, .. }) => {
                    self.strata.blank_unseen(&kept, &mut coefficients);
                    Ok([values, coefficients].concat())
                }
                Err(Error::Cancelled) => Err(Error::Cancelled),
                Err(_) => Ok(vec![f64::NAN; length]),
            }
        })
    }
}

impl Estimator for PooledEstimator {
    fn estimate(&self, data: Dataset, task: &Task) -> Result<Estimate<Stratified>> {
        let fit = self.fit(&self.strata.members(data), task)?;
        let values = [fit.values, fit.coefficients].concat();
        let process = self.strata.process(&self.family, &values)?;
        Ok(Estimate {
            converged: fit.converged,
            on_bound: fit.on_bound,
            is_weakened: fit.is_weakened,
            lacks_interior: fit.lacks_interior,
            ..Estimate::of(values, process, fit.loss)
        })
    }

    /// Each group's evidence of clustering stands where each type's would.
    fn diagnose(
        &self,
        data: Dataset,
        estimate: &Estimate<Stratified>,
        task: &Task,
    ) -> Result<Diagnostics> {
        let strata = &self.strata;
        let all = strata.members(data);
        let count = self.family.parameter_count();
        let surfaces = &strata.surfaces(&estimate.values[strata.groups * count..]);
        let mut found = Diagnostics::default();
        for (group, values) in estimate.values.chunks(count).take(strata.groups).enumerate() {
            let members = &strata.of_group(&all, group);
            match &self.step {
                Step::SecondOrder(method) => {
                    let diagnostics =
                        method.diagnose(Group { strata, members, surfaces }, values, task)?;
                    found.clustering_by_type.extend(diagnostics.clustering);
                    found.flat.extend(diagnostics.flat.iter().map(|place| group * count + place));
                }
                Step::Gibbs(method) => {
                    let scale = data.point_count() as f64;
                    let scaled = |simulated: SimulatedCount| SimulatedCount {
                        mean: simulated.mean * scale,
                        error: simulated.error * scale,
                        ..simulated
                    };
                    found.count = method
                        .doubtful_ratio(strata, members, values, task)?
                        .map(scaled)
                        .or(found.count);
                }
                Step::Poisson => {}
            }
        }
        Ok(found)
    }

    fn confounded(&self) -> &[usize] {
        if let Step::SecondOrder(method) = &self.step { method.minimiser.confounded() } else { &[] }
    }
}
