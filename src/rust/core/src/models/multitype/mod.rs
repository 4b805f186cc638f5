//! Processes with several types of point, and clusters around points that are known.

pub mod gibbs;
mod independent;
mod known_parents;
mod lgcp;
mod shared_thomas;
#[cfg(test)]
mod tests;

use crate::description::{Description, Part};
use crate::{Error, Result};

pub(super) static MULTITYPE: &[&Description] = &[
    &independent::INDEPENDENT,
    &gibbs::GIBBS,
    &shared_thomas::SHARED_THOMAS,
    &lgcp::LGCP,
    &known_parents::KNOWN_PARENTS,
];

/// The number of types, from a parameter that each of them has.
fn type_count(part: Part, base: &str) -> Result<usize> {
    match part.family().by_type(base).len() {
        0 => Err(Error::input("The model's types are not known yet. Name them in its parameters.")),
        count => Ok(count),
    }
}
