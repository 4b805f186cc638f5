//! Parameters: as a model declares them, and as a user sets them.

use super::role::{Role, Support};

/// A parameter that a kind of part can have.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Declared {
    pub name: &'static str,
    pub role: Role,
    pub support: Support,
    /// Its value if the user leaves it out. Without one it is estimated.
    pub default: Option<f64>,
    /// Whether a part can do without it.
    pub is_optional: bool,
    /// Whether a part has several, with a number after the name.
    pub is_numbered: bool,
    /// The radius of the clusters or patches that it describes, over its value.
    pub radius: f64,
    /// A switch, and the role that it has while that is on.
    pub switched: Option<(&'static str, Role)>,
}

impl Declared {
    pub const fn new(name: &'static str, role: Role) -> Self {
        Self {
            name,
            role,
            support: role.support(),
            default: None,
            is_optional: false,
            is_numbered: false,
            radius: if matches!(role, Role::Length | Role::Width) { 1.0 } else { 0.0 },
            switched: None,
        }
    }

    pub const fn optional(self) -> Self {
        Self { is_optional: true, ..self }
    }

    pub const fn numbered(self) -> Self {
        Self { is_numbered: true, is_optional: true, ..self }
    }

    pub const fn within(self, support: Support) -> Self {
        Self { support, ..self }
    }

    pub const fn by_default(self, value: f64) -> Self {
        Self { default: Some(value), ..self }
    }

    pub const fn with_radius(self, radius: f64) -> Self {
        Self { radius, ..self }
    }

    pub const fn when(self, switch: &'static str, role: Role) -> Self {
        Self { switched: Some((switch, role)), ..self }
    }

    pub(super) fn answers_to(&self, name: &str) -> bool {
        let name = name.split('[').next().unwrap_or_default();
        self.name == if self.is_numbered { name.trim_end_matches(char::is_numeric) } else { name }
    }
}

/// What a model says of a parameter's value.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Fixed(f64),
    Free,
    /// A fit tries only these values.
    Profiled(Vec<f64>),
    /// Its logarithm is linear in covariates. The number that stands for it is its mean over the
    /// window, which is estimated unless it is given here.
    LogLinear {
        mean: Option<f64>,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub struct Parameter {
    pub name: String,
    pub declared: &'static Declared,
    pub role: Role,
    pub value: Value,
}

impl Parameter {
    /// `None` if it is to be estimated.
    pub fn fixed(&self) -> Option<f64> {
        match self.value {
            Value::Fixed(value) => Some(value),
            Value::LogLinear { mean } => mean,
            Value::Free | Value::Profiled(_) => None,
        }
    }

    /// The values that a fit tries, or none if it searches.
    pub fn candidates(&self) -> Vec<f64> {
        match &self.value {
            Value::Profiled(grid) => grid.clone(),
            _ => self.fixed().into_iter().collect(),
        }
    }

    pub fn is_searched(&self) -> bool {
        matches!(self.value, Value::Free | Value::LogLinear { mean: None })
    }
}

/// Names one parameter of a model, whatever else the model holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ParameterId<'a> {
    /// The slots that lead from the model to the parameter's part.
    pub path: &'a [&'a str],
    pub name: &'a str,
}
