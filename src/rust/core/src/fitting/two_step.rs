//! Fits in two steps (Waagepetersen 2007): the trend as if to a Poisson process, and then the rest by
//! a second-order criterion. Each group, and each of some independent types, is a unit with a
//! second step of its own.

use std::sync::Arc;

use super::criterion::{Criteria, Method};
use super::estimator::Estimate;
use super::minimiser::{Minimiser, Posed};
use super::moments::ModelMoments;
use super::sample::Sample;
use super::trend::Trend;
use crate::data::Dataset;
use crate::description::Family;
use crate::numerics::Precision;
use crate::{Error, Result, Task};

/// A model with its method at one range.
pub struct TwoStep {
    pub family: Family,
    trend: Arc<Trend>,
    pub(super) method: Arc<dyn Method>,
    /// One for each independent type, or else one.
    pub(super) minimisers: Vec<Minimiser>,
}

impl TwoStep {
    /// `start` is the user's start values, NaN where none is given, or empty.
    pub fn new(
        family: Family,
        trend: Arc<Trend>,
        method: Arc<dyn Method>,
        start: &[f64],
    ) -> Result<Self> {
        let volume = trend.strata.domain_of(0).volume();
        let (parts, start) = match family.is_by_part() {
            true => (&family.parts[..], &[][..]),
            false => (std::slice::from_ref(&family), start),
        };
        let minimiser = |part: &Family| Minimiser::new(part.clone(), volume, method.clone(), start);
        let minimisers = parts.iter().map(minimiser).collect::<Result<_>>()?;
        Ok(Self { family, trend, method, minimisers })
    }

    pub(super) fn criteria(&self, unit: &Sample, task: &Task) -> Result<Criteria> {
        let has_pair = |label| unit.of_type(label).with_pairs().next().is_some();
        if unit.is_pooled && !(0..unit.types).all(has_pair) {
            let of_types = if self.trend.strata.types > 1 { " of each type" } else { "" };
            return Err(Error::input(format!(
                "Each group needs a pattern with at least two points{of_types}."
            )));
        }
        self.method.criteria(unit, task)
    }

    /// Does something with the units of a data set and their criteria.
    fn with_criteria<T>(
        &self,
        data: Dataset,
        task: &Task,
        body: impl FnOnce(&[Sample], Vec<Criteria>) -> Result<T>,
    ) -> Result<T> {
        let sample = self.trend.strata.sample(data);
        let fitted = self.trend.fit_if_given(&sample);
        let units = sample.units(self.family.is_by_part(), &fitted.surfaces);
        body(&units, units.iter().map(|unit| self.criteria(unit, task)).collect::<Result<_>>()?)
    }

    /// The least of each unit's criterion.
    fn minimise(&self, units: &[Sample], criteria: &[Criteria], task: &Task) -> Result<Scored> {
        let posed = units.iter().zip(criteria).map(|(unit, criteria)| Posed::new(unit, criteria));
        let parts = self.minimisers.iter().cycle();
        let each = parts.zip(posed).map(|(part, posed)| part.minimise(posed, task));
        // A comparison keeps the fits of all its replicates, so they let go of their criteria.
        Ok(Estimate { units: Vec::new(), ..Estimate::joined(each.collect::<Result<_>>()?) })
    }
}

/// Several models, which are all scored by the criterion of the last.
pub struct Candidates(pub Vec<TwoStep>);

/// A model's fit, with its moments in each unit of the criterion.
pub type Scored = Estimate<Vec<ModelMoments>>;

impl Candidates {
    pub fn judge(&self) -> &TwoStep {
        self.0.last().expect("there is a candidate")
    }

    /// Each model's fit, whose loss is that under the common criterion.
    pub fn fits(&self, data: Dataset, task: &Task) -> Result<Vec<Scored>> {
        let judge = self.judge();
        judge.with_criteria(data, task, |units, criteria| {
            let fit = |model: &TwoStep| {
                if Arc::ptr_eq(&model.method, &judge.method) {
                    return model.minimise(units, &criteria, task);
                }
                // Independent types are fitted one at a time, and then scored on all their pairs.
                let fit = model.with_criteria(data, task, |units, criteria| {
                    model.minimise(units, &criteria, task)
                })?;
                let groups = fit.values.chunks(model.family.parameter_count());
                let moments =
                    groups.map(|values| ModelMoments::new(&model.family, values, Precision::Full));
                let process = moments.collect::<Result<Vec<_>>>()?;
                Ok(Estimate { loss: total_loss(&criteria, &process), process, ..fit })
            };
            self.0.iter().map(fit).collect()
        })
    }

    /// A function from any fit to its loss on a data set.
    pub fn loss_on(&self, data: Dataset, task: &Task) -> Result<impl Fn(&Scored) -> f64 + use<>> {
        let criteria = self.judge().with_criteria(data, task, |_, criteria| Ok(criteria))?;
        Ok(move |fit: &Scored| total_loss(&criteria, &fit.process))
    }
}

fn total_loss(criteria: &[Criteria], models: &[ModelMoments]) -> f64 {
    let terms = &mut Vec::new();
    criteria.iter().zip(models).map(|(criteria, model)| criteria.exact.evaluate(model, terms)).sum()
}
