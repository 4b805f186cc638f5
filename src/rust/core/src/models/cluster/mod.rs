//! Cluster processes: their moments, and their simulators.

mod covariation;
mod direct;
mod general_parents;
mod offspring_sampler;
mod parent_convolution;
mod poisson_parents;
mod process;
mod sizes;
use crate::Result;

use crate::description::{
    Association, Build, Category, Declared, Description, Family, IntensityRule, OFFSPRING, PARENTS,
    Part, ProcessDescription, Role, Slots, TrendRule, enumerate, unconstrained,
};
use crate::numerics::Precision;
use crate::process::Process;
pub use covariation::{Covariation, CovaryingClusters, Factor, ParentCovariates};
pub use process::Cluster;
use std::sync::Arc;

use crate::models::kernels::Varying;

pub(super) static CLUSTER: Description = Description {
    kind: "cluster",
    model_name: None,
    parameters: &[
        Declared::new("mu", Role::Size),
        Declared::new("dispersion", Role::Dispersion).optional(),
        Declared::new("spread", Role::Spread).optional(),
    ],
    switches: &[],
    adjective: |family| plain_title(family).replace(" model", ""),
    settle: unconstrained,
    category: Category::Process(ProcessDescription {
        title: Some(title),
        slots: Slots::Named(&[PARENTS, OFFSPRING]),
        intensity: IntensityRule::Size("mu"),
        association: Association::Clustered,
        trend: TrendRule::Thinned,
        build: Build::Process(build),
    }),
};

/// The model's name by its kernel alone.
fn plain_title(family: &Family) -> String {
    let Some(kernel) = family.part(OFFSPRING) else { return String::new() };
    let is_plain = kernel.root().with_role(|role| role == Role::Angle || role.is_skew()).count()
        == 0
        && !kernel.is("shared");
    match kernel.as_kernel().filter(|_| is_plain) {
        Some(description) => description.title.into(),
        None => {
            let adjective = kernel.adjective();
            format!("{}{} cluster model", adjective[..1].to_uppercase(), &adjective[1..])
        }
    }
}

fn title(family: &Family) -> String {
    let parents = family.part(PARENTS).filter(|parents| !parents.is_poisson());
    let features = [
        parents.map(|parents| parents.adjective() + " parents"),
        family.parameter("dispersion").map(|_| "random weights".into()),
        family.parameter("spread").map(|_| "random bandwidths".into()),
    ];
    let features: Vec<String> = features.into_iter().flatten().collect();
    plain_title(family) + if features.is_empty() { "" } else { " with " } + &enumerate(&features)
}

fn build(part: Part, precision: Precision) -> Result<Arc<dyn Process>> {
    let parents = part.part(PARENTS)?;
    let mu = part.get("mu")?;
    let mut kernel = part.part(OFFSPRING)?.kernel()?;
    if let Some(spread) = part.find("spread") {
        kernel = Arc::new(Varying::new(kernel, spread)?);
    }
    let cluster = if parents.family().is_poisson() {
        Cluster::new(parents.get("lambda")?, mu, kernel, precision)
    } else {
        Cluster::with_parents(parents.process(precision)?, mu, kernel, precision)
    };
    Ok(Arc::new(cluster?.dispersed(part.find("dispersion").unwrap_or(0.0))?))
}
