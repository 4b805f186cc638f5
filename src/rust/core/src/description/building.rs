//! From a family and its values to a process, with or without a trend.

use std::sync::Arc;

use super::family::{Build, Family};
use super::parameter::{Parameter, Value};
use super::role::Role;
use super::rules::TrendRule;
use super::typed::set_by_trend;
use crate::numerics::Precision;
use crate::process::{AnyProcess, Process, Source, SpaceTime, Surface, Timed, Trended};
use crate::{Error, Result, Task};

impl Family {
    /// The process with the given values, in the order of [`Family::parameters`].
    pub fn build(&self, values: &[f64], precision: Precision) -> Result<Arc<dyn Process>> {
        self.with(values).process(precision)
    }

    /// The same for a model that may lack moments.
    pub fn build_any(&self, values: &[f64]) -> Result<Arc<dyn AnyProcess>> {
        Ok(match self.build_space_time(values)? {
            Some(model) => Arc::new(Timed { model, trend: None }),
            None if self.as_multitype().is_some() => self.build_merged(values, Vec::new())?,
            None => self.build(values, Precision::Full)?,
        })
    }

    /// `None` unless it is a cluster or Cox model with times.
    pub fn build_space_time(&self, values: &[f64]) -> Result<Option<Box<dyn SpaceTime>>> {
        match self.as_process().map(|process| process.build) {
            Some(Build::SpaceTime(build)) => build(self.with(values)).map(Some),
            _ => Ok(None),
        }
    }

    /// The process that a family with no open parameter stands for.
    pub fn build_fixed(&self) -> Result<Arc<dyn Process>> {
        self.build(&self.fixed_values()?, Precision::Full)
    }

    pub fn fixed_values(&self) -> Result<Vec<f64>> {
        let lacking = |name: &str| Error::input(format!("`{name}` has no value."));
        self.parameters().iter().map(|p| p.fixed().ok_or_else(|| lacking(&p.name))).collect()
    }

    /// Values at which any model exists, and is no special case of itself.
    pub fn ordinary_values(&self) -> Vec<f64> {
        let ordinary = |(index, parameter): (usize, &&Parameter)| match parameter.role {
            Role::SoftCore => 0.01,
            Role::DegreesOfFreedom | Role::Intensity | Role::Activity => 3.0,
            // Rising values keep ranges in order, and axes unequal.
            _ => 0.1 + 1e-3 * index as f64,
        };
        self.parameters().iter().enumerate().map(ordinary).collect()
    }

    /// Where the moments come from. If some parameters are open, it is when none is special.
    pub fn source(&self) -> Result<Source> {
        if self.as_process().is_some_and(|process| matches!(process.build, Build::SpaceTime(_))) {
            return Ok(Source::Simulated);
        }
        let process =
            self.build_fixed().or_else(|_| self.build(&self.ordinary_values(), Precision::Rough));
        Ok(process?.source())
    }

    /// The same model with its intensity, or a Gibbs activity, log-linear in covariates.
    pub fn with_trend(mut self) -> Self {
        match self.root().level() {
            Some(level) => {
                self.own_parameters[level].value =
                    Value::LogLinear { mean: self.own_parameters[level].fixed() }
            }
            None => self.parts = self.parts.into_iter().map(Self::with_trend).collect(),
        }
        self
    }

    /// The process whose log-linear parameters follow `surface`.
    pub fn build_trended(
        &self,
        values: &[f64],
        surface: Arc<Surface>,
    ) -> Result<Arc<dyn AnyProcess>> {
        if let Some(model) = self.build_space_time(values)? {
            return Ok(Arc::new(Timed { model, trend: Some(surface) }));
        }
        let [typical, peak] = self.build_levels(values, surface.peak)?;
        Ok(Arc::new(Trended { peak, typical, surface }))
    }

    /// The process with the given values, and the same with its log-linear parameters scaled to
    /// give the intensity, or the Gibbs activity, `peak`.
    pub fn build_levels(&self, values: &[f64], peak: f64) -> Result<[Arc<dyn Process>; 2]> {
        let typical = self.build(values, Precision::Full)?;
        let level = match typical.conditional_intensity() {
            Some(gibbs) => gibbs.activity(&Task::default())?,
            None => typical.intensity(),
        };
        let parameters = self.parameters();
        let follows = |parameter: &&Parameter| matches!(parameter.value, Value::LogLinear { .. });
        assert!(parameters.iter().any(follows), "no parameter follows the trend");
        let at_peak = |(parameter, value): (&&Parameter, &f64)| {
            value * if follows(parameter) { peak / level } else { 1.0 }
        };
        let raised: Vec<f64> = parameters.iter().zip(values).map(at_peak).collect();
        Ok([typical, self.build(&raised, Precision::Full)?])
    }

    /// Fails unless a trend can be fitted with the model.
    pub fn check_trend(&self) -> Result<()> {
        if self.as_multitype().is_some() {
            return self.check_typed_trend();
        }
        let refusal = match self.trend_rule() {
            TrendRule::Activity => None,
            TrendRule::Refused(reason) => Some(reason),
            _ => (self.source()? == Source::Simulated).then_some(None),
        };
        if let Some(reason) = refusal {
            return Err(Error::input(reason.map_or_else(|| format!(
                "A {} cannot have a trend. Gibbs models can. So can Poisson, log-Gaussian and \
                 cluster models whose moments have a formula, also when superposed, or thinned \
                 without a hard core.",
                self.title()
            ), String::from)));
        }
        let trended = self.clone().with_trend();
        let mut levels = trended.parameters();
        levels.retain(|parameter| matches!(parameter.value, Value::LogLinear { .. }));
        match levels.first().filter(|_| !levels.iter().any(|level| level.is_searched())) {
            Some(level) => Err(set_by_trend(&level.name)),
            None => Ok(()),
        }
    }

    /// Never [`TrendRule::AsParts`].
    fn trend_rule(&self) -> TrendRule {
        match self.as_process().map_or(TrendRule::Refused(None), |process| process.trend) {
            TrendRule::AsParts => match self
                .parts
                .iter()
                .map(Self::trend_rule)
                .find(|&rule| rule != TrendRule::Thinned)
            {
                Some(TrendRule::Activity) => TrendRule::Refused(None),
                other => other.unwrap_or(TrendRule::Thinned),
            },
            rule => rule,
        }
    }
}
