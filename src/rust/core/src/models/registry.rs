//! The names of the processes, kernels and interactions. A new one needs one line here.

use std::sync::Arc;

use super::Poisson;
use super::cluster::Cluster;
use super::determinantal::{Determinantal, KernelCorrelation};
use super::family::Part;
use super::fields::{
    Decay, {self},
};
use super::gibbs::interactions::{DiggleGratton, LennardJones, StepBand, Strauss};
use super::gibbs::{Gibbs, Parametrisation};
use super::hawkes::Hawkes;
use super::kernels::{Disc, Normal, Skew, Student, Tails, Varying};
use super::lgcp::{LogGaussian, Nugget};
use super::superposition::Superposition;
use super::thinning::{Thinning, ThinningRule};
use crate::error::positive;
use crate::geometry::{Axes, Point};
use crate::numerics::Precision;
use crate::process::{Area, Geyer, Interaction, Kernel, Potential, Process, Term};
use crate::{Error, Result};

pub(super) fn process(part: Part, precision: Precision) -> Result<Arc<dyn Process>> {
    let determinantal = |correlation| {
        Determinantal::new(correlation, part.get("lambda")?, part.get("beta")?).map(Arc::new)
    };
    let thinned = |rule| {
        Thinning::new(
            process(part.part(0)?, precision)?,
            rule,
            part.find("retention").unwrap_or(1.0),
        )
        .map(Arc::new)
    };
    Ok(match part.kind() {
        "poisson" => Arc::new(Poisson::new(part.get("lambda")?)?),
        "cluster" => Arc::new(cluster(part, precision)?),
        "gauss_dpp" => determinantal(KernelCorrelation::Gaussian)?,
        "ginibre" => determinantal(KernelCorrelation::Ginibre)?,
        "jinc" => determinantal(KernelCorrelation::Jinc)?,
        "gibbs" => Arc::new(gibbs(part)?),
        "lgcp" => Arc::new(log_gaussian(part, precision)?),
        "hawkes" => Arc::new(Hawkes::new(
            part.part(0)?.get("lambda")?,
            part.get("mu")?,
            kernel(part.part(1)?)?,
            precision,
        )?),
        "superposition" => Arc::new(Superposition(
            part.parts().map(|part| process(part?, precision)).collect::<Result<_>>()?,
        )),
        "thin_independent" => thinned(ThinningRule::Independent)?,
        "thin_hardcore" => thinned(ThinningRule::HardCore(positive("hc", part.get("hc")?)?))?,
        "thin_field" => {
            thinned(ThinningRule::Field(correlation(part, Axes::circle(part.get("patch")?)?)?))?
        }
        "thin_discs" => thinned(ThinningRule::Discs { radius: part.get("patch")?, inside: true })?,
        "thin_gaps" => thinned(ThinningRule::Discs { radius: part.get("patch")?, inside: false })?,
        _ => return Err(unknown(part)),
    })
}

fn interaction(part: Part) -> Result<Vec<Term>> {
    fn pair(interaction: impl Interaction + 'static) -> Term {
        Term::Pair(Box::new(interaction))
    }
    let geyer = |duration| {
        Geyer::new(part.get("gamma")?, part.get("r")?, duration, part.get("sat")?).map(Term::Geyer)
    };
    Ok(vec![match part.kind() {
        "hardcore" => pair(Strauss::new(0.0, part.get("hc")?)?),
        "strauss" => pair(Strauss::new(part.get("gamma")?, part.get("r")?)?),
        "diggle_gratton" => {
            pair(DiggleGratton::new(part.get("delta")?, part.get("rho")?, part.get("kappa")?)?)
        }
        "lennard_jones" => pair(LennardJones::new(part.get("epsilon")?, part.get("sigma")?)?),
        "step" => return Ok(StepBand::series(part.own())?.into_iter().map(pair).collect()),
        "geyer" => geyer(f64::INFINITY)?,
        "geyer_time" => geyer(positive("duration", part.get("duration")?)?)?,
        "area" => Term::Area(Area::new(part.get("eta")?, part.get("r")?)?),
        _ => return Err(unknown(part)),
    }])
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
    let (parents, mu, mut kernel) = (part.part(0)?, part.get("mu")?, kernel(part.part(1)?)?);
    if let Some(spread) = part.find("spread") {
        kernel = Arc::new(Varying::new(kernel, spread)?);
    }
    let cluster = match parents.kind() {
        "poisson" => Cluster::new(parents.get("lambda")?, mu, kernel, precision),
        _ => Cluster::with_parents(process(parents, precision)?, mu, kernel, precision),
    };
    cluster?.dispersed(part.find("dispersion").unwrap_or(0.0))
}

fn log_gaussian(part: Part, precision: Precision) -> Result<LogGaussian> {
    let correlation = correlation(part, axes(part, ["scale", "scale1", "scale2"])?)?;
    let nugget = part
        .find("nugget")
        .zip(part.find("cell"))
        .map(|(variance, cell)| Nugget { variance, cell });
    LogGaussian::new(part.get("lambda")?, part.get("var")?, correlation, nugget, precision)
}

fn correlation(part: Part, axes: Axes) -> Result<fields::FieldCorrelation> {
    let decay = match part.find("nu") {
        Some(nu) if (0.1..=1e3).contains(&nu) => Decay::Matern(nu),
        Some(_) => return Err(Error::input("`nu` must be between 0.1 and 1000.")),
        None if part.is("gaussian") => Decay::Gaussian,
        None => Decay::Exponential,
    };
    Ok(fields::FieldCorrelation { decay, axes })
}

fn gibbs(part: Part) -> Result<Gibbs> {
    let level = part
        .find("lambda")
        .map(Parametrisation::Intensity)
        .map_or_else(|| part.get("beta").map(Parametrisation::Activity), Ok)?;
    Gibbs::new(level, Potential::new(terms(part)?))
}

pub(super) fn terms(part: Part) -> Result<Vec<Term>> {
    let lists = part.parts().map(|part| interaction(part?)).collect::<Result<Vec<_>>>()?;
    Ok(lists.into_iter().flatten().collect())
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
