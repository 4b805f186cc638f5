//! The names of the processes and kernels. A new one needs one line here.

use std::sync::Arc;

use super::family::Part;
use super::kernels::{Disc, Kernel, Normal};
use super::{Cluster, Poisson, Process};
use crate::{Error, Result};

pub(super) fn process(part: Part) -> Result<Arc<dyn Process>> {
    Ok(match part.kind() {
        "poisson" => Arc::new(Poisson::new(part.get("lambda")?)?),
        "cluster" => Arc::new(cluster(part)?),
        _ => return Err(unknown(part)),
    })
}

fn kernel(part: Part) -> Result<Arc<dyn Kernel>> {
    Ok(match part.kind() {
        "normal" => Arc::new(Normal::new(part.get("sigma")?)?),
        "disc" => Arc::new(Disc::new(part.get("radius")?)?),
        _ => return Err(unknown(part)),
    })
}

fn cluster(part: Part) -> Result<Cluster> {
    let parents = part.part(0)?;
    if parents.kind() != "poisson" {
        return Err(Error::input("The parents of a cluster model must be a Poisson process."));
    }
    Cluster::new(parents.get("lambda")?, part.get("mu")?, kernel(part.part(1)?)?)
}

fn unknown(part: Part) -> Error {
    Error::input(format!("This version of coppice has no \"{}\". Update coppice.", part.kind()))
}
