//! Cluster and Cox processes in space and time.

mod hawkes;
mod lgcp;
#[cfg(test)]
mod tests;
mod thomas;

use crate::Result;
use crate::description::{
    Association, Build, Category, Description, IntensityRule, Part, ProcessDescription, Slots,
    TrendRule,
};
use crate::process::SpaceTime;

pub(super) static SPACE_TIME: &[&Description] = &[&thomas::THOMAS, &hawkes::HAWKES, &lgcp::LGCP];

/// The category of each of them.
const fn clustered_events(build: fn(Part) -> Result<Box<dyn SpaceTime>>) -> Category {
    Category::Process(ProcessDescription {
        title: None,
        slots: Slots::NONE,
        intensity: IntensityRule::Parameter,
        association: Association::Clustered,
        trend: TrendRule::Activity,
        build: Build::SpaceTime(build),
    })
}
