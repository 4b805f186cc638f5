//! A model as the user wrote it: a tree of parts, each with the description of its kind.

use std::sync::Arc;

use super::parameter::{Declared, Parameter, Value};
use super::rules::{Association, Guess, IntensityRule, KnownParents, RangeGrid, Slots, TrendRule};
use crate::geometry::Axes;
use crate::numerics::Precision;
use crate::process::{Kernel, Merged, Multitype, Process, SpaceTime, Term, no_moments};
use crate::{Error, Result};

/// Every part takes this switch, which asks for published approximate moments.
pub const APPROXIMATE: &str = "approx";

/// All that fitting and R know of one kind of part. Each model's file has its own.
#[derive(Debug)]
pub struct Description {
    /// The name under which saved models know it. It never changes.
    pub kind: &'static str,
    /// If given, `pp_model()` builds the simplest model with this part under that name.
    pub model_name: Option<&'static str>,
    pub parameters: &'static [Declared],
    pub switches: &'static [&'static str],
    /// Names the part in a sentence, as "Strauss" does.
    pub adjective: fn(&Family) -> String,
    /// Refuses values that contradict each other, and sets those that follow from others.
    pub settle: fn(&mut Family) -> Result<()>,
    pub category: Category,
}

impl PartialEq for Description {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind
    }
}

/// [`Description::settle`] for a part whose parameters are unrelated.
pub fn unconstrained(_: &mut Family) -> Result<()> {
    Ok(())
}

#[derive(Debug)]
pub enum Category {
    Process(ProcessDescription),
    Kernel(KernelDescription),
    Interaction(InteractionDescription),
    Multitype(MultitypeDescription),
}

#[derive(Debug)]
pub struct ProcessDescription {
    /// The model's full name, unless that is its adjective and "model".
    pub title: Option<fn(&Family) -> String>,
    pub slots: Slots,
    pub intensity: IntensityRule,
    pub association: Association,
    pub trend: TrendRule,
    pub build: Build,
}

/// How a process is made from its values.
#[derive(Debug, Clone, Copy)]
pub enum Build {
    Process(fn(Part, Precision) -> Result<Arc<dyn Process>>),
    /// For a cluster or Cox process with times.
    SpaceTime(fn(Part) -> Result<Box<dyn SpaceTime>>),
}

#[derive(Debug)]
pub struct KernelDescription {
    /// The name of the cluster model with this kernel in its plainest form.
    pub title: &'static str,
    pub build: fn(Part) -> Result<Arc<dyn Kernel>>,
}

#[derive(Debug)]
pub struct InteractionDescription {
    /// How far other points can change a point's factor, as a multiple of the range.
    pub influence: f64,
    pub range_grid: RangeGrid,
    /// Whether it is a product over pairs that can be kept from attracting.
    pub can_only_repel: bool,
    /// Whether, alone, it has approximate moments that are good enough to fit.
    pub has_second_order_fit: bool,
    pub has_time: bool,
    /// One term for each of its strengths, and one if it has none.
    pub build: fn(Part) -> Result<Vec<Term>>,
}

#[derive(Debug)]
pub struct MultitypeDescription {
    pub title: fn(&Family) -> String,
    pub slots: Slots,
    /// The parameter that sets each type's number of points, if the model has one of its own.
    pub level: Option<&'static str>,
    pub method: MultitypeMethod,
    pub build: fn(Part) -> Result<Arc<dyn Multitype>>,
}

#[derive(Debug, Clone, Copy)]
pub enum MultitypeMethod {
    /// Each type is fitted as its part would be alone.
    ByPart,
    Pseudolikelihood,
    Likelihood,
    Contrast(ContrastRules),
}

#[derive(Debug, Clone, Copy)]
pub struct ContrastRules {
    /// A value for every parameter, from which a search can start.
    pub start: fn(&Family, &Guess) -> Vec<f64>,
    /// Picks one of the sets of values that give the same process.
    pub name_alike: fn(&Family, &mut [f64]),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Family {
    pub description: &'static Description,
    pub own_parameters: Vec<Parameter>,
    /// The names of the options that are switched on.
    pub switches: Vec<String>,
    pub parts: Vec<Family>,
    pub known_parents: Option<Arc<KnownParents>>,
}

impl Family {
    /// Fails unless the parameters, switches and parts are those that the description allows.
    pub fn new(
        description: &'static Description,
        values: Vec<(String, Value)>,
        switches: Vec<String>,
        parts: Vec<Family>,
    ) -> Result<Self> {
        let mut family =
            Self { description, own_parameters: Vec::new(), switches, parts, known_parents: None };
        let is_known =
            |name: &&String| *name == APPROXIMATE || description.switches.contains(&name.as_str());
        if let Some(switch) = family.switches.iter().find(|name| !is_known(name)) {
            return Err(family.damaged(&format!("has no option \"{switch}\"")));
        }
        for (name, value) in values {
            let declared =
                description.parameters.iter().find(|declared| declared.answers_to(&name));
            let Some(declared) = declared.filter(|_| family.parameter(&name).is_none()) else {
                return Err(family.damaged(&format!("has no room for `{name}`")));
            };
            let switched = declared.switched.filter(|(switch, _)| family.is(switch));
            let role = switched.map_or(declared.role, |(_, role)| role);
            family.own_parameters.push(Parameter { name, declared, role, value });
        }
        let is_missing = |declared: &&Declared| {
            !declared.is_optional
                && family.own_parameters.iter().all(|given| given.base() != declared.name)
        };
        if let Some(missing) = description.parameters.iter().find(is_missing) {
            return Err(family.damaged(&format!("lacks `{}`", missing.name)));
        }
        if !family.slots().has_room_for(family.parts.len()) {
            return Err(family.damaged("has the wrong parts"));
        }
        Ok(family)
    }

    /// The part with the named parameters, all of them to be estimated.
    pub fn open(
        description: &'static Description,
        names: &[&str],
        parts: Vec<Family>,
    ) -> Result<Self> {
        let values = names.iter().map(|&name| (name.into(), Value::Free)).collect();
        Self::new(description, values, Vec::new(), parts)
    }

    pub fn as_process(&self) -> Option<&'static ProcessDescription> {
        if let Category::Process(process) = &self.description.category {
            Some(process)
        } else {
            None
        }
    }

    pub fn as_kernel(&self) -> Option<&'static KernelDescription> {
        if let Category::Kernel(kernel) = &self.description.category { Some(kernel) } else { None }
    }

    pub fn as_interaction(&self) -> Option<&'static InteractionDescription> {
        if let Category::Interaction(interaction) = &self.description.category {
            Some(interaction)
        } else {
            None
        }
    }

    pub fn slots(&self) -> Slots {
        let typed = self.as_multitype().map_or(Slots::NONE, |multitype| multitype.slots);
        self.as_process().map_or(typed, |process| process.slots)
    }

    /// The part in the named slot.
    pub fn part(&self, slot: &str) -> Option<&Self> {
        self.parts.get(self.slots().position(slot)?)
    }

    pub fn is(&self, switch: &str) -> bool {
        self.switches.iter().any(|name| name == switch)
    }

    /// One of the part's own parameters.
    pub fn parameter(&self, name: &str) -> Option<&Parameter> {
        self.own_parameters.iter().find(|parameter| parameter.name == name)
    }

    /// The value of one of them, if it is given.
    pub fn fixed(&self, name: &str) -> Option<f64> {
        self.parameter(name)?.fixed()
    }

    /// Every parameter: the part's own, then those of each of its parts in turn. Vectors of values
    /// are in this order.
    pub fn parameters(&self) -> Vec<&Parameter> {
        self.own_parameters.iter().chain(self.parts.iter().flat_map(Self::parameters)).collect()
    }

    pub fn parameter_count(&self) -> usize {
        self.own_parameters.len() + self.parts.iter().map(Self::parameter_count).sum::<usize>()
    }

    /// Applies [`Description::settle`] to every part, the innermost first.
    pub fn settle(&mut self) -> Result<()> {
        self.parts.iter_mut().try_for_each(Self::settle)?;
        (self.description.settle)(self)
    }

    pub fn with<'a>(&'a self, values: &'a [f64]) -> Part<'a> {
        Part { family: self, values }
    }

    fn damaged(&self, fault: &str) -> Error {
        Error::input(format!("The model's \"{}\" {fault}. Build it again.", self.description.kind))
    }
}

/// One part of a family, with values for its parameters and those of its own parts.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    family: &'a Family,
    values: &'a [f64],
}

impl<'a> Part<'a> {
    pub fn family(&self) -> &'a Family {
        self.family
    }

    /// Its own values, and then those of its parts.
    pub fn values(&self) -> &'a [f64] {
        &self.values[..self.family.parameter_count()]
    }

    pub fn is(&self, switch: &str) -> bool {
        self.family.is(switch)
    }

    pub fn find(&self, name: &str) -> Option<f64> {
        self.family
            .own_parameters
            .iter()
            .zip(self.values)
            .find(|(p, _)| p.name == name)
            .map(|(_, &v)| v)
    }

    pub fn get(&self, name: &str) -> Result<f64> {
        self.find(name).ok_or_else(|| self.family.damaged(&format!("lacks `{name}`")))
    }

    /// A circle's, if the part has the first of the names, and otherwise an ellipse's.
    pub fn axes(&self, [circular, first, second]: [&str; 3]) -> Result<Axes> {
        match self.find(circular) {
            Some(length) => Axes::circle(length),
            None => Axes::new([self.get(first)?, self.get(second)?], self.get("angle")?),
        }
    }

    pub fn parts(self) -> impl Iterator<Item = Self> {
        self.family.parts.iter().scan(self.family.own_parameters.len(), move |next, family| {
            let start = std::mem::replace(next, *next + family.parameter_count());
            Some(Self { family, values: &self.values[start..] })
        })
    }

    pub fn part(&self, slot: &str) -> Result<Self> {
        let part = self.family.slots().position(slot).and_then(|index| self.parts().nth(index));
        part.ok_or_else(|| self.family.damaged(&format!("lacks its {slot}")))
    }

    pub fn process(self, precision: Precision) -> Result<Arc<dyn Process>> {
        if self.family.as_multitype().is_some() {
            if self.family.has_time() {
                return Err(no_moments());
            }
            let process = self.family.build_multitype(self.values)?;
            return Ok(Arc::new(Merged::<false> { process, surfaces: Vec::new() }));
        }
        let description =
            self.family.as_process().ok_or_else(|| self.family.damaged("is no process"))?;
        match description.build {
            Build::Process(build) => build(self, precision),
            Build::SpaceTime(_) => Err(no_moments()),
        }
    }

    pub fn kernel(self) -> Result<Arc<dyn Kernel>> {
        let description =
            self.family.as_kernel().ok_or_else(|| self.family.damaged("is no kernel"))?;
        (description.build)(self)
    }

    /// The terms of an interaction, or of all those of a Gibbs process.
    pub fn terms(self) -> Result<Vec<Term>> {
        if self.family.slots() == Slots::Interactions {
            let lists = self.parts().map(Self::terms).collect::<Result<Vec<_>>>()?;
            return Ok(lists.into_iter().flatten().collect());
        }
        let description =
            self.family.as_interaction().ok_or_else(|| self.family.damaged("is no interaction"))?;
        (description.build)(self)
    }
}
