//! A model as the user wrote it: a tree of parts, with some parameters left open.

use std::sync::Arc;

use super::registry;
use crate::numerics::Precision;
use crate::process::{Kernel, Potential, Process, Source, Surface, Term, Trended, not_integrable};
use crate::{Error, Result, Task};

/// What a parameter does, which tells a fit how to search for it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    /// Points per unit area. The process's intensity is proportional to it.
    Intensity,
    /// A mean cluster size. The process's intensity is proportional to it.
    Size,
    /// The reach of a cluster.
    Length,
    /// The second axis of an ellipse. The parameter before it is the first.
    Width,
    /// The direction of an ellipse's first axis.
    Angle,
    /// A component of a shape vector, whose length a fit keeps below `most`.
    Skew { most: f64 },
    /// Degrees of freedom.
    DegreesOfFreedom,
    /// The extension parameter of a skew-t law.
    Extension,
    /// A determinantal scale, which the intensity before it caps. If `tied`, it equals that cap.
    Spacing { tied: bool },
    /// The factor of each point in a Gibbs process.
    Activity,
    /// The factor of a close pair. The parameter after it is its range.
    Strength,
    /// The distance within which points interact.
    Range,
    /// The power to which a pair's factor is raised.
    Exponent,
    /// A hard core, which is all that its interaction does.
    Core,
    /// A hard core from which the factor rises smoothly.
    SoftCore,
    /// The factor of an interaction that may attract as well as repel.
    Factor,
    /// The number of neighbours beyond which more add nothing.
    Saturation,
    /// The time within which events interact.
    Duration,
    /// The variance of a log intensity.
    Variance,
    /// The share of the points that a thinning keeps.
    Retention,
    /// The mean number of offspring of a point, whose offspring have offspring in turn.
    Branching,
    /// The squared coefficient of variation of the clusters' weights.
    Dispersion,
    /// The standard deviation of the log of the clusters' bandwidths.
    Spread,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Parameter {
    pub name: String,
    pub role: Role,
    /// `None` if it is to be estimated.
    pub value: Option<f64>,
    /// If not empty, the only values that a fit tries for an open parameter.
    pub grid: Vec<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Family {
    /// The name under which the registry knows this part.
    pub kind: String,
    pub own: Vec<Parameter>,
    /// The names of the options that are switched on.
    pub switches: Vec<String>,
    pub parts: Vec<Family>,
}

impl Family {
    /// Every parameter: the part's own, then those of each of its parts in turn.
    pub fn parameters(&self) -> Vec<&Parameter> {
        self.own.iter().chain(self.parts.iter().flat_map(Self::parameters)).collect()
    }

    /// This part and all those within it, each with the place of its first parameter.
    pub fn placed_parts(&self, first: usize) -> Vec<(usize, &Self)> {
        let inner = self.children(first).flat_map(|(first, part)| part.placed_parts(first));
        [(first, self)].into_iter().chain(inner).collect()
    }

    /// The same for the parts directly within it.
    pub fn children(&self, first: usize) -> impl Iterator<Item = (usize, &Self)> {
        self.parts.iter().scan(first + self.own.len(), |next, part| {
            Some((std::mem::replace(next, *next + part.parameter_count()), part))
        })
    }

    /// Where the moments come from. If some parameters are open, it is when none is special.
    pub fn source(&self) -> Result<Source> {
        if let Ok(process) = self.build_fixed() {
            return Ok(process.source());
        }
        let ordinary = |(place, parameter): (usize, &&Parameter)| match parameter.role {
            Role::SoftCore => 0.01,
            Role::DegreesOfFreedom | Role::Intensity | Role::Activity => 3.0,
            // Rising values keep ranges in order, and axes unequal.
            _ => 0.1 + 1e-3 * place as f64,
        };
        let values: Vec<f64> = self.parameters().iter().enumerate().map(ordinary).collect();
        Ok(self.build(&values, Precision::Rough)?.source())
    }

    pub fn parameter_count(&self) -> usize {
        self.own.len() + self.parts.iter().map(Self::parameter_count).sum::<usize>()
    }

    /// The process with the given values, in the order of [`Family::parameters`].
    pub fn build(&self, values: &[f64], precision: Precision) -> Result<Arc<dyn Process>> {
        registry::process(Part { family: self, values }, precision)
    }

    /// The same, made to follow `surface`.
    pub fn build_trended(&self, values: &[f64], surface: Arc<Surface>) -> Result<Arc<dyn Process>> {
        let typical = self.build(values, Precision::Full)?;
        let mut raised = values.to_vec();
        let level = match typical.conditional_intensity() {
            Some(gibbs) => gibbs.activity(&Task::default())?,
            None => typical.intensity(),
        };
        let factor = surface.peak / level;
        self.scaling_places(0).into_iter().for_each(|place| raised[place] *= factor);
        Ok(Arc::new(Trended { peak: self.build(&raised, Precision::Full)?, typical, surface }))
    }

    /// The places of the parameters that together scale the intensity, or a Gibbs activity, and
    /// leave all else as it is.
    fn scaling_places(&self, first: usize) -> Vec<usize> {
        match self.own.first().map(|own| own.role) {
            Some(Role::Intensity | Role::Activity | Role::Size) => vec![first],
            _ => {
                self.children(first).flat_map(|(first, part)| part.scaling_places(first)).collect()
            }
        }
    }

    /// The terms of a Gibbs family: one for each interaction, or for each band of a step.
    pub fn build_terms(&self, values: &[f64]) -> Result<Vec<Term>> {
        registry::terms(Part { family: self, values })
    }

    /// Whether a Gibbs family with these values has a hard core, whatever its open strengths are.
    pub fn has_core(&self, values: &[f64]) -> bool {
        let weakest = |(parameter, &value): (&&Parameter, &f64)| match parameter.role {
            Role::Exponent if parameter.value.is_none() => 0.0,
            Role::Strength | Role::Factor if parameter.value.is_none() => 1.0,
            _ => value,
        };
        let values: Vec<f64> = self.parameters().iter().zip(values).map(weakest).collect();
        self.build_terms(&values).is_ok_and(|terms| terms.iter().any(Term::has_core))
    }

    /// Fails if a Gibbs family's pairs attract and nothing is sure to hold them apart.
    pub fn check_integrable(&self) -> Result<()> {
        let parameters = self.parameters();
        if let Some(fixed) = parameters[1..].iter().map(|p| p.value).collect::<Option<Vec<_>>>() {
            return Potential::new(self.build_terms(&[&[1.0], &fixed[..]].concat())?)
                .check_integrable();
        }
        // A core is a matter of one interaction, and of none of its ranges.
        let has_core = |part: &Self| {
            let own = |(place, parameter): (usize, &Parameter)| match parameter.role {
                Role::Range => 2.0 + place as f64,
                Role::SoftCore => f64::from(parameter.value != Some(0.0)),
                _ => parameter.value.unwrap_or(1.0),
            };
            let alone = Self { own: vec![], parts: vec![part.clone()], ..self.clone() };
            alone.has_core(&part.own.iter().enumerate().map(own).collect::<Vec<_>>())
        };
        if self.parts.iter().any(has_core) { Ok(()) } else { Err(not_integrable()) }
    }

    /// The process that a family with no open parameter stands for.
    pub fn build_fixed(&self) -> Result<Arc<dyn Process>> {
        self.build(&self.fixed_values()?, Precision::Full)
    }

    /// The kernel that a family with no open parameter stands for.
    pub fn build_kernel(&self) -> Result<Arc<dyn Kernel>> {
        self.build_kernel_with(&self.fixed_values()?)
    }

    pub fn build_kernel_with(&self, values: &[f64]) -> Result<Arc<dyn Kernel>> {
        registry::kernel(Part { family: self, values })
    }

    pub fn fixed_values(&self) -> Result<Vec<f64>> {
        let lacking = |name: &str| Error::input(format!("`{name}` has no value."));
        self.parameters().iter().map(|p| p.value.ok_or_else(|| lacking(&p.name))).collect()
    }
}

/// One part of a family, with values for its parameters and those of its own parts.
#[derive(Clone, Copy)]
pub(super) struct Part<'a> {
    family: &'a Family,
    values: &'a [f64],
}

impl<'a> Part<'a> {
    pub fn kind(&self) -> &'a str {
        &self.family.kind
    }

    pub fn is(&self, switch: &str) -> bool {
        self.family.switches.iter().any(|name| name == switch)
    }

    pub fn find(&self, name: &str) -> Option<f64> {
        self.family.own.iter().zip(self.values).find(|(p, _)| p.name == name).map(|(_, &v)| v)
    }

    /// The values of its own parameters.
    pub fn own(&self) -> &'a [f64] {
        &self.values[..self.family.own.len()]
    }

    pub fn get(&self, name: &str) -> Result<f64> {
        self.find(name).ok_or_else(|| self.lacks(name))
    }

    pub fn part(&self, index: usize) -> Result<Self> {
        let family = self.family.parts.get(index).ok_or_else(|| self.lacks("a part"))?;
        let before: usize = self.family.parts[..index].iter().map(Family::parameter_count).sum();
        Ok(Self { family, values: &self.values[self.family.own.len() + before..] })
    }

    pub fn parts(self) -> impl Iterator<Item = Result<Self>> {
        (0..self.family.parts.len()).map(move |index| self.part(index))
    }

    fn lacks(&self, what: &str) -> Error {
        Error::input(format!("The model's \"{}\" lacks {what}. Build it again.", self.kind()))
    }
}
