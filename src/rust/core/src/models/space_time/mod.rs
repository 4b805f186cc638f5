//! Cluster and Cox processes in space and time.

mod hawkes;
mod lgcp;
#[cfg(test)]
mod tests;
mod thomas;

use crate::description::Description;

pub(super) static SPACE_TIME: &[&Description] = &[&thomas::THOMAS, &hawkes::HAWKES, &lgcp::LGCP];
