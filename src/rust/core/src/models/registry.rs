//! The names of the processes, kernels and interactions. A new one needs one line here.

use std::sync::Arc;

use super::determinantal::{Correlation, Determinantal};
use super::family::Part;
use super::gibbs::interactions::{DiggleGratton, Interaction, Potential, Strauss};
use super::gibbs::{Gibbs, Level};
use super::kernels::{Axes, Disc, Kernel, Normal, Skew, Student, Tails};
use super::repulsion::Repelling;
use super::{Cluster, Poisson, Process};
use crate::geometry::Point;
use crate::numerics::Precision;
use crate::{Error, Result};

pub(super) fn process(part: Part, precision: Precision) -> Result<Arc<dyn Process>> {
    Ok(match part.kind() {
        "poisson" => Arc::new(Poisson::new(part.get("lambda")?)?),
        "cluster" => Arc::new(cluster(part, precision)?),
        _ => Arc::<dyn Repelling>::from(repelling(part)?),
    })
}

fn repelling(part: Part) -> Result<Box<dyn Repelling>> {
    let determinantal =
        |correlation| Determinantal::new(correlation, part.get("lambda")?, part.get("beta")?);
    Ok(match part.kind() {
        "gauss_dpp" => Box::new(determinantal(Correlation::Gaussian)?),
        "ginibre" => Box::new(determinantal(Correlation::Ginibre)?),
        "jinc" => Box::new(determinantal(Correlation::Jinc)?),
        "gibbs" => Box::new(gibbs(part)?),
        _ => return Err(unknown(part)),
    })
}

fn interaction(part: Part) -> Result<Box<dyn Interaction>> {
    Ok(match part.kind() {
        "hardcore" => Box::new(Strauss::new(0.0, part.get("hc")?)?),
        "diggle_gratton" => {
            Box::new(DiggleGratton::new(part.get("delta")?, part.get("rho")?, part.get("kappa")?)?)
        }
        "strauss" => Box::new(Strauss::new(part.get("gamma")?, part.get("r")?)?),
        _ => return Err(unknown(part)),
    })
}

pub(super) fn kernel(part: Part) -> Result<Arc<dyn Kernel>> {
    const SIGMAS: [&str; 3] = ["sigma", "sigma1", "sigma2"];
    Ok(match part.kind() {
        "normal" => Arc::new(Normal::new(axes(part, SIGMAS)?, skew(part)?, part.is("approx"))),
        "t" => Arc::new(Student::new(axes(part, SIGMAS)?, skew(part)?, tails(part)?)?),
        "disc" => Arc::new(Disc { axes: axes(part, ["radius", "radius1", "radius2"])? }),
        _ => return Err(unknown(part)),
    })
}

fn cluster(part: Part, precision: Precision) -> Result<Cluster> {
    let (parents, mu, kernel) = (part.part(0)?, part.get("mu")?, kernel(part.part(1)?)?);
    match parents.kind() {
        "poisson" => Cluster::new(parents.get("lambda")?, mu, kernel, precision),
        _ => Cluster::repelling(repelling(parents)?, mu, kernel, precision),
    }
}

fn gibbs(part: Part) -> Result<Gibbs> {
    let level = part
        .find("lambda")
        .map(Level::Intensity)
        .map_or_else(|| part.get("beta").map(Level::Activity), Ok)?;
    Gibbs::new(level, Potential::new(interactions(part)?))
}

pub(super) fn interactions(part: Part) -> Result<Vec<Box<dyn Interaction>>> {
    part.parts().map(|part| interaction(part?)).collect()
}

fn axes(part: Part, [circular, first, second]: [&str; 3]) -> Result<Axes> {
    match part.find(circular) {
        Some(length) => Axes::circle(length),
        None => Axes::new([part.get(first)?, part.get(second)?], part.get("angle")?),
    }
}

fn skew(part: Part) -> Result<Skew> {
    let [x, y, tau] = ["alpha1", "alpha2", "tau"].map(|name| part.find(name).unwrap_or(0.0));
    Skew::new(Point::new(x, y), tau)
}

fn tails(part: Part) -> Result<Tails> {
    Ok(Tails { df: part.get("df")?, shared: part.is("shared"), approximate: part.is("approx") })
}

fn unknown(part: Part) -> Error {
    Error::input(format!("This version of coppice has no \"{}\". Update coppice.", part.kind()))
}
