//! The interactions of Gibbs processes.

mod area;
mod diggle_gratton;
mod geyer;
mod lennard_jones;
mod step;
mod strauss;
#[cfg(test)]
mod tests;

use crate::Result;
use crate::description::{Category, Description, InteractionDescription, Part, RangeGrid};
use crate::process::Term;

pub(super) use strauss::Strauss;
#[cfg(test)]
pub(super) use {diggle_gratton::DiggleGratton, lennard_jones::LennardJones, step::StepBand};

pub(super) static INTERACTIONS: &[&Description] = &[
    &strauss::HARD_CORE,
    &strauss::STRAUSS,
    &step::STEP,
    &diggle_gratton::DIGGLE_GRATTON,
    &geyer::GEYER,
    &geyer::GEYER_TIME,
    &area::AREA,
    &area::AREA_TIME,
    &lennard_jones::LENNARD_JONES,
];

/// The category of a product over pairs that ends at its range, and can be kept from attracting.
const fn pairwise(build: fn(Part) -> Result<Vec<Term>>) -> Category {
    Category::Interaction(InteractionDescription {
        influence: 1.0,
        range_grid: RangeGrid::Even(64),
        can_only_repel: true,
        has_second_order_fit: false,
        has_time: false,
        build,
    })
}

/// That of a bounded term, in which points feel each other at twice the range. A fit tries so
/// many `ranges`.
const fn bounded(ranges: u32, has_time: bool, build: fn(Part) -> Result<Vec<Term>>) -> Category {
    Category::Interaction(InteractionDescription {
        influence: 2.0,
        range_grid: RangeGrid::Even(ranges),
        can_only_repel: false,
        has_second_order_fit: false,
        has_time,
        build,
    })
}
