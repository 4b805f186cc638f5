//! The terms in which models describe themselves. Fitting and R read these, and name no model.

mod building;
mod family;
mod located;
mod names;
mod parameter;
mod properties;
mod role;
mod rules;
mod typed;

pub use family::{
    APPROXIMATE, Build, Category, ContrastRules, Description, Family, InteractionDescription,
    KernelDescription, MultitypeDescription, MultitypeMethod, Part, ProcessDescription,
    unconstrained,
};
pub use located::Located;
pub use names::enumerate;
pub use parameter::{Declared, Parameter, ParameterId, Value};
pub use role::{Role, Support};
pub use rules::{
    Association, BASE, Guess, IntensityFunction, IntensityRule, KnownParents, OFFSPRING, PARENTS,
    RangeGrid, Slots, TrendRule,
};
