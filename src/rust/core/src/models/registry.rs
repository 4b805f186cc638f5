//! Every kind of part. Kernels, interactions, and models with types or times are listed in their own modules.

use super::interactions::INTERACTIONS;
use super::kernels::KERNELS;
use super::multitype::MULTITYPE;
use super::space_time::SPACE_TIME;
use super::{cluster, determinantal, gibbs, hawkes, lgcp, poisson, superposition, thinning};
use crate::description::Description;
use crate::{Error, Result};

static PROCESSES: &[&Description] = &[
    &poisson::POISSON,
    &cluster::CLUSTER,
    &hawkes::HAWKES,
    &lgcp::LGCP,
    &determinantal::GAUSSIAN,
    &determinantal::GINIBRE,
    &determinantal::JINC,
    &gibbs::GIBBS,
    &superposition::SUPERPOSITION,
    &thinning::INDEPENDENT,
    &thinning::HARD_CORE,
    &thinning::FIELD,
    &thinning::DISCS,
    &thinning::GAPS,
];

pub fn descriptions() -> impl Iterator<Item = &'static Description> {
    [PROCESSES, KERNELS, INTERACTIONS, MULTITYPE, SPACE_TIME].into_iter().flatten().copied()
}

pub fn description(kind: &str) -> Result<&'static Description> {
    descriptions().find(|description| description.kind == kind).ok_or_else(|| {
        Error::input(format!("This version of coppice has no \"{kind}\". Update coppice."))
    })
}
